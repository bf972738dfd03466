"""Calibration of the partial factors of any design rule."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

import numpy as np
import pandas as pd

from wythe._core.checks import finite, one_of, positive
from wythe._core.progress import progress
from wythe._core.result import carries_warnings, summed_up
from wythe._core.warnings import emit, warn
from wythe.problems.inputs.designs import Seed
from wythe.problems.problem import Problem
from wythe.reliability.design.factors import (
    FactorCalibration,
    Factors,
    Objective,
    Ranges,
    as_shares,
    checked_ranges,
    warn_at_bounds,
)
from wythe.reliability.design.tracking import SLOPE_ERROR, TrackedCase
from wythe.reliability.probability import Z_95, Interval
from wythe.reliability.result import ReliabilityResult

MOST_ROUNDS = 30
# How far β may be carried along its slopes: from a rough estimate to the last, and from that.
ROUGH_REACH, FINAL_REACH = 0.25, 0.1
# Slopes are good to a few per cent, so a direction this much weaker than the strongest is noise.
LEAST_DIRECTION = 0.05


class Case(Protocol):
    """One design situation. With `slopes`, `betas` holds only near the factors last analysed."""

    result: ReliabilityResult

    @property
    def n_calls(self) -> int: ...

    @property
    def slopes(self) -> Any:
        """Of β against the logarithm of each factor, or None if `betas` holds for any factors."""

    def analyse(self, factors: Factors) -> ReliabilityResult:
        """β in full, which is kept as `result`."""

    def follow(self, factors: Factors) -> object:
        """The same roughly, on the way to the best factors."""

    def betas(self, factors: Mapping[str, Any]) -> Any:
        """β under arrays of trial factors, with no run of a model."""

    def error(self, factors: Factors) -> float:
        """The standard error of `betas`."""


@carries_warnings
def calibrate_factors(
    rule: Callable[..., Problem],
    cases: Mapping[Any, Any] | Iterable[Any],
    factors: Mapping[str, float],
    *,
    target_beta: float,
    bounds: Ranges,
    weights: Mapping[Any, float] | Sequence[float] | None = None,
    shortfall_penalty: float = 1.0,
    step: float = 0.01,
    target_cov: float = 0.03,
    seed: Seed = None,
) -> FactorCalibration:
    """The partial factors with the least weighted sum of (β - target)² over a set of cases.

    Each case is analysed in full at the first and the last factors. In between, its importance
    sampling density follows the design, and gives β and its slopes from a few thousand points.
    The search is local, from `factors`. For a costly model, let `rule` use a surrogate.

    Parameters
    ----------
    rule : callable
        ``rule(case, **factors)`` designs a member to the limit of those factors, and returns its
        limit state as a Problem, with the same random inputs for any factors.
    cases : dict or sequence
        Whatever `rule` takes, such as load ratios; a dict names them.
    factors : dict
        The current value of every factor, where the search starts.
    target_beta : float
    bounds : dict
        (low, high), above zero, for each factor that may change; at most eight.
    weights : dict or sequence, optional
        How common each case is; 1 where none is given.
    shortfall_penalty : float
        How many times more a β below the target counts than one above.
    step : float
        The factors are multiples of it.
    target_cov : float
        The CoV of each case's pf, before and after. 0.03 gives β to about 0.01.
    seed : int, optional

    Returns
    -------
    FactorCalibration
        With `factors`, their `intervals`, a `table` of the cases, `to_frame()` and `plot()`.

    Examples
    --------
    >>> def rule(share, gamma_m):
    ...     design = gamma_m * (1.35 * (1 - share) + 1.5 * share)
    ...     inputs = {
    ...         "R": wy.Lognormal(mean=1.3 * design, cov=0.15),
    ...         "G": wy.Normal(mean=1 - share, cov=0.1),
    ...         "Q": wy.Gumbel(mean=0.6 * share, cov=0.35),
    ...     }
    ...     return wy.Problem(inputs, "R - G - Q")
    >>> bounds = {"gamma_m": (0.8, 2.0)}
    >>> found = wy.calibrate_factors(
    ...     rule, [0.2, 0.6], {"gamma_m": 1.5}, target_beta=3.8, bounds=bounds, seed=1
    ... )
    >>> round(found.factors["gamma_m"], 1)
    1.0
    """
    named = dict(cases) if isinstance(cases, Mapping) else _named(list(cases))
    if not named:
        raise ValueError("cases must hold at least one case")
    original = {name: finite(name, value) for name, value in factors.items()}
    ranges = checked_ranges(bounds, original)
    objective = Objective(
        finite("target_beta", target_beta),
        as_shares("weights", listed_weights(weights, list(named))),
        positive("shortfall_penalty", shortfall_penalty),
        original,
        positive("step", step),
    )
    target_cov, rngs = (
        positive("target_cov", target_cov),
        np.random.default_rng(seed).spawn(len(named)),
    )
    tracked = [
        TrackedCase(partial(rule, case), ranges, target_cov, rng)
        for case, rng in zip(named.values(), rngs, strict=True)
    ]
    found = calibrate_cases(tracked, objective, ranges)
    found.table.insert(0, "case", list(named))
    held = {str(name): case.result.warnings for name, case in zip(named, tracked, strict=True)}
    emit(*summed_up(held, "for the cases"))
    return replace(
        found,
        intervals=_intervals(tracked, objective, found.factors, ranges),
        converged=found.converged and all(case.result.converged for case in tracked),
    )


def calibrate_cases(
    cases: Sequence[Case], objective: Objective, ranges: Ranges
) -> FactorCalibration:
    """The calibration of any cases. Its table has a row for each, in their order."""
    before = [case.analyse(objective.original).beta for case in cases]
    best, settled = _search(cases, objective, ranges)
    table = pd.DataFrame(
        {
            "weight": objective.weights,
            "beta_before": before,
            "beta_after": [float(c.betas(best)) if c.result.pf else math.inf for c in cases],
            "beta_error": [case.error(best) for case in cases],
        }
    )
    warn_at_bounds(best, ranges)
    if not settled:
        warn(
            "target-not-reached",
            "The search for the factors did not converge. β may jump as they change.",
        )
    n_calls = sum(case.n_calls for case in cases)
    return FactorCalibration(
        best, objective.original, objective.target, table, n_calls, converged=settled
    )


def _named(cases: list[Any]) -> dict[Hashable, Any]:
    plain = all(isinstance(case, str | int | float) for case in cases)
    names = cases if plain and len(set(cases)) == len(cases) else range(1, len(cases) + 1)
    return dict(zip(names, cases, strict=True))


def listed_weights(weights: Any, names: list[Hashable]) -> list[float]:
    if weights is None or isinstance(weights, Mapping):
        given = {one_of("a name in weights", name, names): w for name, w in (weights or {}).items()}
        return [given.get(name, 1.0) for name in names]
    if len(weights) != len(names):
        raise ValueError(f"weights must hold one weight for each of the {len(names)} cases")
    return list(weights)


def _search(cases: Sequence[Case], objective: Objective, ranges: Ranges) -> tuple[Factors, bool]:
    """Gauss-Newton steps in a trust region, which shrinks whenever a step turns back."""

    def betas(factors: Mapping[str, Any]) -> np.ndarray:
        return np.array([case.betas(factors) for case in cases])

    best = at = objective.original | {
        n: float(np.clip(objective.original[n], *ranges[n])) for n in ranges
    }
    if at != objective.original:
        for case in cases:
            case.analyse(at)
    accurate, radius, last_move = True, 1.0, np.zeros(len(ranges))
    with progress(MOST_ROUNDS, "Calibration") as bar:
        for _ in range(MOST_ROUNDS):
            slopes = np.array([case.slopes for case in cases if case.slopes is not None])
            region = _region(at, ranges, slopes, radius, objective.step) if len(slopes) else ranges
            best = objective.best(betas, region)
            if not len(slopes):
                guess = betas(best)
                for case in cases:
                    case.analyse(best)
                if np.array_equal(guess, betas(best)):
                    return best, True
                continue
            change = np.abs(betas(best) - betas(at))[objective.weights > 0].max()
            confined = any(best[n] in region[n] and best[n] not in ranges[n] for n in ranges)
            if accurate and change <= FINAL_REACH and (not confined or radius < 1):
                return best, True
            move = np.log([best[name] / at[name] for name in ranges])
            radius /= 2 if move @ last_move < 0 and change > FINAL_REACH else 1
            accurate, at, last_move = (
                change <= ROUGH_REACH and (not confined or radius < 1),
                best,
                move,
            )
            for case in cases:
                (case.analyse if accurate else case.follow)(at)
            bar.update()
    for case in cases:
        case.analyse(best)
    return best, False


def _region(at: Factors, ranges: Ranges, slopes: np.ndarray, radius: float, step: float) -> Ranges:
    """No factor may move a β by more than `radius`, nor itself by more than a factor of 2."""
    region = {}
    for (name, (low, high)), steepest in zip(
        ranges.items(), np.abs(slopes).max(axis=0), strict=True
    ):
        ratio = math.exp(radius / max(steepest, 1 / math.log(2)))
        ends = step * math.floor(at[name] / ratio / step), step * math.ceil(at[name] * ratio / step)
        region[name] = max(round(ends[0], 12), low), min(round(ends[1], 12), high)
    return region


def _intervals(
    cases: list[TrackedCase], objective: Objective, best: Factors, ranges: Ranges
) -> dict[str, Interval]:
    """The errors of β, carried through the linearised least squares."""
    free = [i for i, name in enumerate(ranges) if best[name] not in ranges[name]]
    if not free:
        return {}
    names = [list(ranges)[i] for i in free]
    betas = np.array([case.betas(best) for case in cases])
    roots = np.sqrt(objective.weights * objective.counts(betas))
    slopes = roots[:, None] * np.array([case.slopes[free] for case in cases])
    strengths = np.linalg.svd(slopes, compute_uv=False)
    if len(strengths) < len(free) or strengths[-1] <= LEAST_DIRECTION * strengths[0]:
        warn(
            "factors-undetermined",
            f"These cases do not determine {', '.join(names)}: other values give about the same β.",
            "Fix one of the factors by leaving it out of bounds, or add cases in which the "
            "factors act differently.",
        )
        return {}
    errors = np.nan_to_num([case.error(best) for case in cases], posinf=0.0)
    # The slopes' errors move the optimum too, wherever a case misses the target.
    errors = np.hypot(errors, SLOPE_ERROR * np.nan_to_num(betas - objective.target))
    reaches = Z_95 * np.linalg.norm(np.linalg.pinv(slopes) * roots * errors, axis=1)
    half = objective.step / 2
    return {
        name: (best[name] / math.exp(reach) - half, best[name] * math.exp(reach) + half)
        for name, reach in zip(names, reaches, strict=True)
    }
