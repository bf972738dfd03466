"""Main effects: how the output's mean moves with each input."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from wythe._core.checks import one_of, positive, whole_number
from wythe._core.result import axes_first, carries_warnings
from wythe._core.warnings import warn
from wythe.problems.inputs.fields import RandomField
from wythe.problems.inputs.joint import Inputs
from wythe.sensitivity.estimates import (
    SMALLEST_SAMPLE,
    Estimate,
    from_scores,
    in_blocks,
    normal_stream,
)
from wythe.sensitivity.responses import Response
from wythe.sensitivity.results import ByOutput, SensitivityResult, one_or_several, provenance
from wythe.sensitivity.run_tables import constant_outputs
from wythe.sensitivity.sampling import check_run_count, input_extremes
from wythe.sensitivity.sources import as_response

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PERCENTILES = np.array([1, 2.5, *range(5, 100, 5), 97.5, 99])


@dataclass(frozen=True, repr=False, eq=False)
class MainEffects(SensitivityResult):
    """The output's `mean` given each input's `value`, between `low` and `high`."""

    _units: dict[str, str]

    def _printed_table(self) -> pd.DataFrame:
        return self.table.rename(columns={"low": "mean_low", "high": "mean_high"})

    def record(self) -> dict[str, Any]:
        curves = self.table.groupby("input", sort=False)
        by_input = {name: curve.drop(columns="input").to_dict("list") for name, curve in curves}
        return super().record() | {"curves": by_input}

    @axes_first
    def plot(
        self, name: str | None = None, ax: Axes | None = None, *, unit: str = "", scale: float = 1.0
    ) -> Axes:
        """Every input's curve against its percentile, or the curve of `name` in its own units.

        The output is multiplied by `scale`, so that `unit="kN", scale=1e-3` shows newtons as kN.
        """
        from wythe.charts.sensitivity import effect_curves

        table = self.to_frame()
        table[["mean", "low", "high"]] *= positive("scale", scale)
        label = _with_unit(f"Mean of {self.output}", unit)
        if name is None:
            return effect_curves(table, "percentile", "Percentile of the input", label, ax=ax)
        curve = table[table["input"] == one_of("name", name, table["input"].unique())]
        return effect_curves(curve, "value", _with_unit(name, self._units.get(name)), label, ax=ax)

    def headline(self) -> str:
        return self.described("Main effects", "its mean at given values of each input")


@carries_warnings
def main_effects(
    model: Any,
    y: Any = None,
    *,
    inputs: Inputs | None = None,
    output: Hashable | None = None,
    n: int = 256,
    seed: int | None = 0,
    series: Any = None,
) -> MainEffects | ByOutput:
    """E[y | x] for each input x, at 23 percentiles from 1 to 99, from 23 n d runs.

    Correlated inputs move with x. The band is the 95 % interval of sampling, widened by a
    surrogate's root-mean-square error. A discrete input is shown at its levels, and a field at
    the percentiles of its average over the points. Each mean leaves out dropped runs, and is NaN
    where most runs were dropped.

    Parameters
    ----------
    model, y, inputs, output, seed, series
        As for `sobol`.
    n : int
        The runs behind each mean.

    Returns
    -------
    MainEffects
        A table of the curves; one for each output if there are several.

    Examples
    --------
    >>> problem = wy.Problem({"m": wy.Discrete({"N": 0.3, "S": 0.7})}, "where(m == 'N', 5, 12)")
    >>> wy.main_effects(problem).to_frame()[["value", "mean"]].to_numpy().tolist()
    [['N', 5.0], ['S', 12.0]]
    """
    n = whole_number("n", n, SMALLEST_SAMPLE)
    response = as_response(model, y, inputs, output, series)
    check_run_count(n, len(_PERCENTILES) * len(response.inputs.blocks))
    outputs = response.evaluate(_conditional_samples(response.inputs, n, seed))
    ran = np.logical_and.reduce([np.isfinite(each) for each in outputs.values()])
    _warn_of_failed_runs(ran)
    finished = {name: each[ran][None] for name, each in outputs.items()}
    response.constant |= constant_outputs(finished, input_extremes(response))
    curves = [
        _curves(response, name, np.where(ran, each, 0.0), ran)
        for name, each in outputs.items()
        if name not in response.constant
    ]
    return one_or_several(curves, response)


def _warn_of_failed_runs(ran: np.ndarray) -> None:
    if ran.mean() < 0.5:
        raise ValueError(
            f"failed runs leave only {ran.sum()} of {ran.size} runs usable; fix the model, or fit "
            "a surrogate to the runs that finish"
        )
    if not ran.all():
        warn(
            "runs-failed",
            f"{(~ran).sum():,} of {ran.size:,} runs failed and were dropped. Each mean uses only "
            "the runs that finished, and is NaN where most runs failed.",
        )


def _conditional_samples(inputs: Inputs, n: int, seed: int | None) -> Iterator[np.ndarray]:
    """One sample, shifted to each value of each input, so that the curves come out smooth."""
    rng, dependence = np.random.default_rng(seed), inputs.dependence
    base = dependence.correlate(normal_stream(inputs.dimension, rng)(n))
    for name, block in inputs.blocks.items():
        is_held = np.arange(inputs.dimension) == block.start
        weights = _average_of(inputs[name]) if name in inputs.fields else np.ones(1)
        weights = weights / np.linalg.norm(weights)
        own = base[:, block] @ weights
        for score in _scores(inputs[name], own):
            moved = base.copy()
            moved[:, block] += np.outer(score - own, weights)
            if name in inputs.dependent:
                moved = dependence.redrawn(moved, base, is_held, rng)
            yield from_scores(inputs, moved)


def _average_of(field: RandomField) -> np.ndarray:
    """What each column adds to the mean of the field's normal values."""
    return field.score_slopes().mean(axis=0)


def _by_level(variable: Any) -> bool:
    levels = getattr(variable, "levels", None)
    return bool(levels) and (variable.is_categorical or len(variable.levels) <= len(_PERCENTILES))


def _scores(variable: Any, own: np.ndarray) -> np.ndarray:
    """The normal scores to hold it at. A level's are spread over its step, as `own` is over all."""
    if not _by_level(variable):
        return special.ndtri(_PERCENTILES / 100)
    values, shares = np.array(list(variable.atoms.items())).T
    below = variable.cdf(values)[:, None] - np.outer(shares, special.ndtr(own))
    scores, values = special.ndtri(below), values[:, None]
    return np.where(variable.from_normal(scores) == values, scores, variable.to_normal(values))


def _places(inputs: Inputs, name: str) -> pd.DataFrame:
    percentiles, variable = _PERCENTILES, inputs[name]
    if name in inputs.fields:
        spread = np.linalg.norm(_average_of(variable))
        values = variable.marginal.from_normal(spread * special.ndtri(_PERCENTILES / 100))
    elif _by_level(variable):
        percentiles = 100 * special.ndtr(variable.to_normal(list(variable.atoms)))
        values = variable.levels if variable.is_categorical else list(variable.atoms)
    else:
        values = variable.ppf(_PERCENTILES / 100)
    return pd.DataFrame({"input": name, "percentile": percentiles, "value": values})


def _means(outputs: np.ndarray, ran: np.ndarray) -> Estimate:
    """Each row's mean over the runs that ended. `outputs` is zero at the others."""
    share = np.where(ran.mean(axis=1) >= 0.5, ran.mean(axis=1), np.nan)
    means = outputs.mean(axis=1) / share
    # A ratio's error is that of its linearisation, to which every block can contribute.
    residuals = ran * (outputs - means[:, None]) / share[:, None]
    return Estimate.from_blocks(means, in_blocks(residuals).mean(axis=-2))


def _curves(response: Response, name: str, outputs: np.ndarray, ran: np.ndarray) -> MainEffects:
    inputs, means = response.inputs, _means(outputs, ran)
    variance = float(outputs[ran].var())
    error = response.error(name, variance)
    margin = means.margin + np.sqrt(error.relative * variance)
    places = pd.concat([_places(inputs, each) for each in inputs.blocks], ignore_index=True)
    table = places.assign(mean=means.value, low=means.value - margin, high=means.value + margin)
    fields = provenance(response, name, f"sampling {response.label}", error)
    return MainEffects(**fields, table=table, _units=dict(inputs.units))


def _with_unit(label: str, unit: str | None) -> str:
    return f"{label} ({unit})" if unit else label
