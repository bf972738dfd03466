"""What a surrogate's own error does to a failure probability that was computed on it."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from wythe._core.errors import list_rows
from wythe._core.typesetting import number, percent
from wythe._core.warnings import Caution, muted
from wythe.problems.composed import ComposedProblem, costly_part
from wythe.problems.problem import Problem
from wythe.reliability.limit_state import MOST_INNER, LimitState, surrogate_in
from wythe.reliability.probability import Z_95, beta_from_pf, widened
from wythe.reliability.result import ReliabilityResult
from wythe.surrogates.noise import LEAST_SHARE
from wythe.surrogates.noisy_problem import noise_cautions
from wythe.surrogates.watching import watching

_MOST_POINTS, _LEAST_POINTS = 1000, 30
# The share of an analysis's calls that may be added, to move surrogates inside the model.
_RERUN_SHARE = 0.05
# A surrogate error in β larger than this earns a warning.
_NOTABLE_SHIFT = 0.1
_LEAST_SHARE_STILL_FAILING = 0.02
_MOST_OUTSIDE = 0.2
_LEAST_IMPORTANCE = 0.05
# Leave-one-out errors below which extrapolation earns no warning, and still counts as converged.
_EXACT, _CLOSE = 1e-8, 1e-6
_REMEDY = (
    "Add training runs where failure occurs: next_runs (or `wythe next`) proposes them, given "
    "the limit state. If wythe can run the model, use active_learning."
)

AnyResult = TypeVar("AnyResult", bound=ReliabilityResult)


class Band:
    """A problem's limit state with its surrogates at either end of their 95 % bands.

    The surrogate is the problem's model or costly part, or else `inner` lists those that its
    function calls. Their errors count as independent, so that none cancels another.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        parallel: bool = False,
        modes: Sequence[str] | None = None,
        inner: Sequence[Any] = (),
    ) -> None:
        self._modes, self._inner = modes, inner
        self._join_modes = np.max if parallel else np.min
        self._problem, count = problem, len(inner)
        if not inner:
            self._predictor = _BandEnds(surrogate := surrogate_in(problem))
            self._problem = _on_predictor(problem, self._predictor)
            # A mode that is an output itself feels no other, so all can move at once.
            count = np.size(surrogate.loo_error_) if isinstance(problem, ComposedProblem) else 1
        self._moves = np.eye(count)

    def __call__(self, U: np.ndarray) -> np.ndarray:
        """Two rows: the lowest and the highest g at each point."""
        # The analysis itself has warned of whatever is wrong at these points.
        with muted(), np.errstate(invalid="ignore"):
            ends = np.sort([[self._at(z * m, U) for z in (-Z_95, Z_95)] for m in self._moves], 1)
            if len(ends) > 1:
                middle = self._at(0 * self._moves[0], U)
                below, above = np.hypot.reduce(np.abs(ends - middle), axis=0)
                ends = np.array([[middle - below, middle + above]])
        return np.sort(np.nan_to_num(self._join_modes(ends[0], axis=1), nan=-np.inf), axis=0)

    def _at(self, multiples: np.ndarray, U: np.ndarray) -> np.ndarray:
        def moved(surrogate: Any, points: np.ndarray, mean: np.ndarray) -> np.ndarray:
            multiple = multiples @ [surrogate is each for each in self._inner]
            return mean + multiple * surrogate.predict(points, True)[1] if multiple else mean

        if not self._inner:
            self._predictor.multiple = multiples if len(multiples) > 1 else multiples[0]
        with watching(moved if self._inner else None):
            outputs = self._problem.limit_states(U, keep_failed=True)
        return np.array([outputs[name] for name in self._modes or outputs])


def reported(
    result: AnyResult, g: LimitState, *, parallel: bool = False, modes: Sequence[str] | None = None
) -> AnyResult:
    """A sampling method's result as the user gets it: with every error and warning."""
    result = with_surrogate_error(
        result, g.problem, parallel=parallel, modes=modes, inner=g.inner.found
    )
    return result.with_warnings(g.remarks())


def with_surrogate_error(
    result: AnyResult,
    problem: Problem,
    *,
    parallel: bool = False,
    modes: Sequence[str] | None = None,
    inner: Sequence[Any] = (),
) -> AnyResult:
    """Move the whole surrogate to the safe end of its band, and see how much failure is left.

    The change in β is taken to hold on both sides, and is joined to the sampling error as an
    independent one. It needs no new sample, but cannot see a failure mode that the surrogate lacks.
    For surrogates `inner` to the model, the model is run again at some of the failing points.
    """
    result = result.with_warnings(noise_cautions(problem, inner))
    inner, most = inexact(inner), _MOST_POINTS
    if inner:
        most = min(most, int(_RERUN_SHARE * result.n_calls) // (2 * len(inner) + 1))
        if most < _LEAST_POINTS or not can_move(problem, inner) or result.pf == 0:
            return result.with_warnings([not_carried(inner)])
    elif surrogate_in(problem) is None:
        return result
    if result.failure_sample is None or result.pf == 1:
        doubts = _doubts_of_no_failure(problem) if result.pf == 0 else []
        return result.with_warnings(doubts)
    sample, band = result.failure_sample, partial(Band, parallel=parallel, modes=modes, inner=inner)
    stride = -(-len(sample.points) * max(len(sample.dated), 1) // most)
    points, calls = sample.points[::stride], problem.n_calls
    highest = sample.margins(problem, lambda dated, U: band(dated)(U)[1], stride)
    result = replace(result, n_calls=result.n_calls + problem.n_calls - calls)
    share = max(float(np.mean(highest <= 0)), 1 / len(highest))
    shift = beta_from_pf(result.pf * share) - result.beta
    result = replace(result, interval=widened(result.pf, result.interval, shift, shift))
    if share < _LEAST_SHARE_STILL_FAILING:
        return result.doubted(
            Caution(
                "surrogate-error",
                "The surrogate is so uncertain where failure occurs that β cannot be trusted.",
                _REMEDY,
            )
        )
    if inner:
        return result.with_warnings(_wide_band(shift))
    outside, beyond = _extrapolation(problem, points, result.importance)
    doubts = [*_wide_band(shift), *beyond]
    if outside > 0.5 and np.max(surrogate_in(problem).loo_error_) > _CLOSE:
        return result.doubted(*doubts)
    return result.with_warnings(doubts)


def doubts_at_design_point(
    g: LimitState, point: np.ndarray, slope: float, importance: pd.Series
) -> list[Caution]:
    problem, inner = g.problem, inexact(g.inner.found)
    if inner and not can_move(problem, inner):
        return [not_carried(inner), *noise_cautions(problem, inner)]
    if not inner and surrogate_in(problem) is None:
        return []
    lowest, highest = Band(problem, inner=inner)(point[None])[:, 0]
    others = [*noise_cautions(problem, inner), *_without_slopes(inner or [surrogate_in(problem)])]
    beyond = [] if inner else _extrapolation(problem, point[None], importance)[1]
    return [*_wide_band((highest - lowest) / (2 * slope)), *beyond, *others]


def _without_slopes(surrogates: Sequence[Any]) -> list[Caution]:
    message = (
        "A tree-based surrogate is a step function with no useful gradient, so its design point "
        "and β are unreliable."
    )
    stepped = not all(getattr(each, "has_slopes", True) for each in surrogates)
    return [Caution("surrogate-error", message, "Use failure_probability.")] * stepped


def inexact(surrogates: Sequence[Any]) -> list[Any]:
    return [each for each in surrogates if each.loo_error_ > _EXACT]


def can_move(problem: Problem, inner: Sequence[Any]) -> bool:
    """A store would keep the moved runs as the model's own."""
    return len(inner) <= MOST_INNER and not problem.keeps_runs


def not_carried(inner: Sequence[Any]) -> Caution:
    worst = max(inner, key=lambda surrogate: surrogate.loo_error_)
    return Caution(
        "surrogate-inside",
        f"The model calls a fitted {worst.label} surrogate, whose error is not included in the "
        f"interval of β. Its leave-one-out error is {number(worst.loo_error_, 2)}.",
        "Make the surrogate the costly part of a ComposedProblem.",
    )


def _doubts_of_no_failure(problem: Problem) -> list[Caution]:
    doubts = [
        Caution(
            "surrogate-bound",
            "The bound on the failure probability comes from the surrogate, which has not been "
            "checked against the model so far into the tails.",
        )
    ]
    if np.max(surrogate_in(problem).loo_error_) > LEAST_SHARE and not noise_cautions(problem):
        doubts[0] = Caution(
            doubts[0].code,
            doubts[0].message,
            "If the runs are noisy, fit them with compare or Kriging(noise=True), whose noise "
            "counts towards failure.",
        )
    if surrogate_in(problem).output_transform == "log" and costly_part(problem) is problem:
        doubts.append(
            Caution(
                "log-limit-state",
                "The surrogate is fitted to the logarithm of the limit state, so it can never "
                "predict failure and the bound on the failure probability means nothing.",
                "Fit it with output_transform=None.",
            )
        )
    return doubts


def _wide_band(shift: float) -> list[Caution]:
    doubt = f"The surrogate's error where failure occurs makes β uncertain by ±{shift:.2f}."
    return [Caution("surrogate-error", doubt, _REMEDY)] if shift > _NOTABLE_SHIFT else []


def _extrapolation(
    problem: Problem, points: np.ndarray, importance: pd.Series
) -> tuple[float, list[Caution]]:
    """The share of the points beyond the runs, where a surrogate's own band is too narrow."""
    surrogate = surrogate_in(problem)
    model: Any = costly_part(problem).model
    runs = pd.DataFrame(surrogate.X_train_, columns=model.names)
    names = [name for name in runs if importance.get(name, 0.0) > _LEAST_IMPORTANCE]
    X = pd.DataFrame(problem.inputs.from_normal(points), columns=problem.inputs.names)[names]
    outside = X.lt(runs[names].min()) | X.gt(runs[names].max())
    share = float(outside.any(axis=1).mean())
    if share <= _MOST_OUTSIDE or np.max(surrogate.loo_error_) <= _EXACT:
        return share, []
    return share, [
        Caution(
            "failure-beyond-runs",
            f"In {percent(share)} of the simulated failures, an input "
            f"({list_rows(outside.columns[outside.any()])}) lies outside the range of the training "
            "runs. So the error in β may be larger than reported.",
            _REMEDY,
        )
    ]


class _BandEnds:
    """Predicts `multiple` standard errors from the mean. Both ends share one costly prediction."""

    def __init__(self, surrogate: Any) -> None:
        self.multiple: Any = 0.0
        self._surrogate, self._points = surrogate, np.empty(0)

    def predict(self, X: Any) -> Any:
        if not np.array_equal(X, self._points):
            self._mean, self._std = self._surrogate.predict(X, return_std=True)
            self._points = X
        return self._mean + self.multiple * self._std


def _on_predictor(problem: Problem, predictor: _BandEnds) -> Problem:
    if isinstance(problem, ComposedProblem):
        composed = copy.copy(problem)
        composed.costly = _on_predictor(problem.costly, predictor)
        return composed
    model: Any = copy.copy(problem.model)
    model.surrogate = predictor
    changed = Problem(problem.inputs, model, index=problem.index)
    return changed if problem.output is None else changed.select(problem.output)
