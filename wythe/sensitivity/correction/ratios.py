"""Statistics of test-to-prediction ratios."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import stats

from wythe._core.citing import cite
from wythe._core.warnings import silenced
from wythe.problems.inputs.fitting import fit_distribution
from wythe.problems.inputs.likelihood import USUAL
from wythe.problems.inputs.predictive import from_tests, warn_of_few_tests
from wythe.problems.inputs.specs import variable_from_dict
from wythe.problems.inputs.variables import RandomVariable
from wythe.sensitivity.correction.series import (
    Groups,
    as_independent,
    design_effect,
    mean_of_others,
)
from wythe.surrogates.runs import is_constant

SIGNIFICANCE = 0.05
# Another family must beat the lognormal by this much in Akaike's criterion to replace it.
_CLEARLY_BETTER = 2.0


def summary(ratios: Mapping[str, pd.Series], groups: Groups = None) -> pd.DataFrame:
    """For each set of ratios: bias and CoV with 95 % intervals, and the share below one."""
    rows = {}
    for label, series in ratios.items():
        values = series.to_numpy()
        n, bias, cov = len(values), values.mean(), values.std(ddof=1) / values.mean()
        t = stats.t.ppf(0.975, n - 1 if groups is None else groups.max())
        # Both intervals are on a log scale, which suits positive, skewed quantities.
        on_bias = np.exp(t * cov / np.sqrt(n / design_effect(groups, values)))
        on_cov = np.exp(t * _error_of_log_cov(values, cov, groups))
        rows[label] = {
            "bias": bias,
            "bias_low": bias / on_bias,
            "bias_high": bias * on_bias,
            "cov": cov,
            "cov_low": cov / on_cov,
            "cov_high": cov * on_cov,
            "overpredicted": np.mean(values < 1),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def _error_of_log_cov(values: np.ndarray, cov: float, groups: Groups) -> float:
    """By the delta method, and at least that of normal data, as a small sample hides its tails."""
    if is_constant(values):
        return 0.0
    scores = (values - values.mean()) / values.std()
    influence = (scores**2 - 1) / 2 - cov * scores
    # The intraclass correlation of squared normal values is the square of that of the values.
    effect = max(design_effect(groups, influence), design_effect(groups, values, values))
    return float(np.sqrt(effect * max(influence.var(ddof=1), 0.5 + cov**2) / (len(values) - 1)))


def trend_tests(features: pd.DataFrame, ratio: pd.Series, groups: Groups = None) -> pd.DataFrame:
    """For each feature, Spearman's correlation with the ratio and a p-value for any trend.

    The F test is of a parabola in the ranks, so it finds humps too and resists outliers. For a
    category it is of the levels' mean ranks, and there is no correlation. The p-values are
    adjusted for the number of features (Holm 1979).
    """
    cite("holm1979")
    ranks = stats.rankdata(ratio) * (not is_constant(ratio.to_numpy()))
    rows = [_rank_test(column, ranks, groups) for _, column in features.items()]
    table = pd.DataFrame(rows, features.columns.rename("feature"), ["correlation", "p_value"])
    ordered = table["p_value"].sort_values(kind="stable")
    table["p_value"] = (ordered * np.arange(len(ordered), 0, -1)).cummax().clip(upper=1)
    return table.assign(trend=table["p_value"] < SIGNIFICANCE)


def _rank_test(feature: pd.Series, y: np.ndarray, groups: Groups) -> tuple[float, float]:
    is_category = feature.dtype.kind != "f"
    x = pd.factorize(feature)[0] if is_category else stats.rankdata(feature)
    n, degree = len(x), min(len(np.unique(x)) - 1, len(x) if is_category else 2, len(x) - 2)
    if not degree or not np.ptp(y):
        return math.nan if is_category else 0.0, 1.0
    if is_category:
        fitted = (np.bincount(x, y) / np.bincount(x))[x]
    else:
        fitted = np.polynomial.Polynomial.fit(x, y, degree)(x)
    residual_freedom = max(n / design_effect(groups, fitted, y) - degree - 1, 1)
    p_value = stats.beta.cdf(np.var(y - fitted) / np.var(y), residual_freedom / 2, degree / 2)
    # A rank test of n values cannot give a p-value below 2 / n!, which matters for small n.
    least_p_value = 2 * math.exp(-math.lgamma(n + 1))
    correlation = math.nan if is_category else float(np.corrcoef(x, y)[0, 1])
    return correlation, float(max(p_value, least_p_value))


def confirms_trend(
    features: pd.DataFrame, ratio: pd.Series, log_residuals: np.ndarray, groups: Groups
) -> bool:
    """Whether the trend lowers the cross-validated variance of the log ratio.

    The gain must exceed its standard error, unless a trend test is significant too.
    """
    before, after = np.log(ratio.to_numpy()), log_residuals
    if groups is not None:  # the constant, too, has to predict series that it has not seen
        before = before - mean_of_others(before, groups)
    gains = (before - before.mean()) ** 2 - (after - after.mean()) ** 2
    error = stats.sem(gains) * math.sqrt(design_effect(groups, gains))
    needed = 0 if trend_tests(features, ratio, groups)["trend"].any() else error
    return bool(gains.mean() > needed)


def variable_like(
    ratios: pd.Series, mean: float, family: str, predictive: bool, groups: Groups = None
) -> RandomVariable:
    """A variable with this mean and the ratios' CoV. "auto" prefers the lognormal."""
    if is_constant(ratios.to_numpy()):
        raise ValueError(
            "every test has the same ratio, so there is no scatter to describe with a random "
            "variable"
        )
    if family == "auto":
        with silenced("small-sample", "tail-uncertain", "values-piled"):
            delta_aic = fit_distribution(ratios, families=USUAL).to_frame()["delta_aic"]
        family = delta_aic.index[0] if delta_aic["lognormal"] > _CLEARLY_BETTER else "lognormal"
    tests = as_independent(ratios.to_numpy(), groups)
    if predictive:
        return from_tests(tests * (mean / tests.mean()), family)
    subject = (
        "The model error"
        if len(tests) == len(ratios)
        else "Allowing for the correlation within each series, the model error"
    )
    warn_of_few_tests(len(tests), subject, "Pass predictive=True.")
    return variable_from_dict({"dist": family, "mean": mean, "cov": ratios.std() / ratios.mean()})
