"""How the model's output scatters, which surrogate fits it, and which inputs matter."""

from typing import Any

import numpy as np
import pandas as pd

from wythe._core.errors import list_rows
from wythe._core.typesetting import number
from wythe.studies.analysis.advice import own_advice
from wythe.studies.analysis.cases import ModelRuns
from wythe.studies.analysis.schema import FROM_ROWS, SensitivitySection
from wythe.studies.report.content import Report

_CURVES_SHOWN = 40
_MATTERS = 0.05
_HOW_TO_READ_ERRORS = (
    "Each error is a relative mean squared error, that is, divided by the output's variance. An "
    "error of 0 is perfect, and 1 is no better than predicting the mean. The cross-validation "
    'error is measured on runs that were left out of the fit. The column "error" sets the ranking. '
    "It combines that measurement with the surrogate's own uncertainty at new points, so it can be "
    "higher or lower. The tail error is the cross-validation error of the runs with the lowest and "
    "highest 5 % of outputs. Coverage is the share of left-out runs inside the surrogate's 95 % "
    "interval, and should be near 0.95. The transform says whether the logarithm was fitted."
)
_HOW_TO_READ_SOBOL = (
    "The first-order Sobol' index is the share of the output's variance that an input causes "
    "alone. The total index adds its interactions with other inputs."
)


def scatter_table(model: ModelRuns) -> pd.DataFrame:
    """In the units that the page shows. Runs that count as failures have no value to add."""
    rows, is_sample = {}, not model.study.settings.places_runs
    for name, y in pd.DataFrame(model.sample).rename(columns=str).items():
        values = y[np.isfinite(y)] * model.study.scale
        mean, std = values.mean(), values.std()
        rows[name] = {
            "unit": model.study.unit_of(name),
            "runs": len(values) if is_sample else len(model.table[0]),
            "mean": mean,
            "mean_std_error": std / np.sqrt(len(values)) if is_sample else np.nan,
            "std": std,
            "cov": std / abs(mean) if mean else np.nan,
            "5 %": values.quantile(0.05),
            "95 %": values.quantile(0.95),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("output")


def describe_scatter(model: ModelRuns, report: Report) -> None:
    from wythe.charts.distributions import histogram

    study, (X, y), table = model.study, model.table, scatter_table(model)
    report.section("Scatter of the model's output")
    report.results["scatter"] = table
    is_plain = not (model.inputs.fields or model.inputs.categories)
    has_curves = study.built_in and study.built_in.has_curves and is_plain
    if study.built_in and has_curves:
        points = model.inputs.to_array(X.head(_CURVES_SHOWN))
        if study.settings.places_runs:
            points = model.inputs.to_array(
                model.inputs.sample(len(points), seed=study.settings.seed)
            )
        walls = study.built_in.analyse(**model.inputs.by_name(points))
        report.chart(walls.plot(), "Load against displacement, one curve for each sampled wall.")
    scope = " in the table" if study.given else ""  # which need not be a sample of the inputs
    source = "the surrogate's predictions" if study.settings.places_runs else "the runs"
    for name, values in pd.DataFrame(model.sample).rename(columns=str).items():
        row, unit = table.loc[name], study.unit_of(name)
        digits = 3 if row["cov"] > 0.02 else 5  # a narrow scatter must not be rounded away
        mean, low, high = (
            f"{number(row[key], digits)} {unit}".rstrip() for key in ("mean", "5 %", "95 %")
        )
        report.finding(
            f"The mean of {name}{scope} is {mean}. Its 5 % and 95 % fractiles are {low} and {high}."
        )
        if has_curves and study.settings.reliability:  # the curves and the load's chart show it
            continue
        label = f"{name} ({unit})" if unit else name
        finished = values[np.isfinite(values)].to_numpy() * study.scale
        report.chart(
            histogram(finished, pd.DataFrame(), label=label),
            f"Histogram of {name}, from {source}.",
        )
    report.table("scatter", table, f"Statistics of {source}")
    report.table("runs", pd.concat([X, y], axis=1), show=False)


def describe_comparison(model: ModelRuns, report: Report) -> None:
    comparison, used = model.comparison, model.surrogate_name
    # Times differ from run to run, and the results must not.
    table = comparison.table.drop(columns="fit_seconds")
    error = table.loc[used, "error"]
    report.section("Which surrogate fits best")
    report.results["surrogate"] = {"used": used, "error": error, "comparison": table}
    report.results["surrogate"] |= {"scope": comparison.scope, "unreached": comparison.unreached}
    role = "The best surrogate" if used == table.index[0] else "The chosen surrogate"
    report.finding(
        f"{role} is {used}. Its mean squared error is {number(error, 2)} times the output's "
        f"variance. {comparison.scope}"
    )
    report.text(_HOW_TO_READ_ERRORS)
    report.table("surrogates", table, "The surrogates, best first")
    report.attach("surrogate", model.surrogate)


def describe_surrogates(model: ModelRuns, report: Report) -> None:
    from wythe.charts.surrogates import predicted_against_true

    study, comparison = model.study, model.comparison
    describe_comparison(model, report)
    for name, y in model.outputs.items():
        one = comparison if len(model.outputs) == 1 else comparison.output(name)
        axes = predicted_against_true(
            y * study.scale,
            dict((one.held_out * study.scale).items()),
            errors=one.table["error"].to_dict(),
            name=name,
            unit=study.unit_of(name),
        )
        report.chart(
            axes,
            f"Cross-validation: each run's {name}, predicted by surrogates fitted without it.",
        )


def analysed(model: ModelRuns, analysis: SensitivitySection) -> Any:
    from wythe import sensitivity

    study = model.study
    options = analysis.model_dump(exclude={"method"}, exclude_none=True)
    measure = getattr(sensitivity, analysis.method)
    if study.given and analysis.method in FROM_ROWS and not (study.settings.inputs or analysis.n):
        X, y = model.table
        with own_advice(study.spec, y):
            return measure(X, y, series=study.given.groups, seed=study.settings.seed, **options)
    subject = subject_of(model)
    with own_advice(study.spec, inputs=model.inputs):
        return measure(subject, seed=study.settings.seed, **options)


def subject_of(model: ModelRuns) -> Any:
    """The surrogate if the study has one, and otherwise the problem."""
    settings = model.study.settings
    if not settings.has_surrogate:
        return model.problem
    # A comparison stands for its best surrogate, and saves validating that again.
    return model.comparison if settings.surrogate_use == "best" else model.surrogate


def indices(model: ModelRuns, analysis: SensitivitySection) -> dict[str, Any]:
    """One result for each output."""
    from wythe.sensitivity.results import ByOutput

    result = analysed(model, analysis)
    if isinstance(result, ByOutput):
        return dict(result)
    return {model.study.name if model.problem else result.output: result}


def leading_inputs(shares: pd.Series) -> str:
    ranked = shares.sort_values(ascending=False)
    leading = ranked.head(max(1, (ranked >= _MATTERS).sum()))
    return list_rows((f"{key} ({share:.3f})" for key, share in leading.items()), 5)


def _ranking(result: Any, method: str) -> tuple[str, pd.Series] | None:
    """The measure that ranks the inputs, and its values."""
    if method == "morris":
        return None
    if method == "shapley":
        return "Shapley effect", result.effects
    if method != "sobol":
        return result.measure, result.indices
    if result.dependent:
        return "first-order Kucherenko index", result.first
    return "total Sobol' index", result.total


def describe_sensitivity(model: ModelRuns, analysis: SensitivitySection, report: Report) -> None:
    results = indices(model, analysis)
    report.section("Which inputs matter for the model's output")
    report.results["sensitivity"] = results
    if analysis.method == "sobol" and not any(each.dependent for each in results.values()):
        report.text(_HOW_TO_READ_SOBOL)
    for name, result in results.items():
        if ranking := _ranking(result, analysis.method):
            measure, leading = ranking[0], leading_inputs(ranking[1])
            report.finding(f"The inputs that matter most for {name}, by {measure}: {leading}.")
        for line in result.headline().splitlines()[1:]:  # how to read the indices
            report.text(line)
        report.chart(result.plot(), f"The influence of each input on {name}, with 95 % intervals.")
        report.table(analysis.method, result.to_frame(), f"Sensitivity indices of {name}")
