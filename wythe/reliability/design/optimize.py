"""Reliability-based design optimisation: the least cost at a target β."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wythe._core.checks import one_of, positive, whole_number
from wythe._core.citing import cite
from wythe._core.result import carries_warnings
from wythe._core.warnings import emit, muted, silenced, warn
from wythe.problems.inputs.designs import Seed
from wythe.problems.problem import Problem
from wythe.reliability.automatic import failure_probability
from wythe.reliability.design.optimum import OptimalDesign
from wythe.reliability.design.quantiles import Target, beta_of, checked_betas, targets_of
from wythe.reliability.design.search import COARSE_SIZE, SETTLED_BETA, Search, Trial
from wythe.reliability.design.variables import DesignSpace, in_words
from wythe.reliability.modes import JOINS
from wythe.reliability.probability import Interval
from wythe.reliability.result import ReliabilityResult, summary_row
from wythe.reliability.small_budget import MOST_RUNS_TO_LEARN
from wythe.reliability.systems import system_reliability

if TYPE_CHECKING:
    from wythe.reliability.design.emulator import DesignEmulator

MOST_CHECKS, LEAST_CALLS = 3, 10
# A checked β may miss its target by this much, or by its own 95 % error.
CLOSE = 0.02
# A β this far above its target needs only a rough check.
AMPLE, ROUGH_COV = 1.0, 0.1


@carries_warnings
def optimize_design(
    problem: Problem | Callable[..., Problem],
    variables: Mapping[str, Any],
    *,
    cost: str | Callable[..., float],
    target_beta: float | Mapping[str, float],
    constraints: Any = (),
    kind: str = "series",
    hold: str | Mapping[str, str] | None = None,
    target_cov: float = 0.02,
    max_calls: int | None = None,
    tolerance: float = 0.05,
    batch: int = 1,
    seed: Seed = None,
) -> OptimalDesign:
    """The design of least cost whose β reaches its target.

    Parameters
    ----------
    problem : Problem or callable
        A function is given the design variables by name, and returns a Problem.
    variables : dict
        For each name, a range as a tuple ``(low, high)``, or a list of the values on offer. A
        name is that of a constant of the problem, or of a random input whose mean is designed.
    cost : formula or callable
        Of the design variables. It may name other inputs, which are taken at their means.
    target_beta : float or dict
        A dict gives outputs their own targets. One number applies to all outputs as a system.
    constraints : formula, callable or a list of them
        Such as ``"h <= 2 * b"``. Without a comparison, the value must be zero or more.
    kind : {"series", "parallel"}
        Whether any or all outputs of a system must be <= 0 for it to fail.
    hold : {"cov", "std"} or dict
        What stays fixed as the mean of a random input moves.
    target_cov : float
        The CoV of pf in the check of the final design.
    max_calls : int, optional
        The most runs of a costly model, up to 1,000. One Kriging surrogate is then learned over
        the design and the random inputs. Without it, the model itself is sampled.
    tolerance : float
        With `max_calls`, the largest acceptable 95 % error in β from the surrogate.
    batch : int
        With `max_calls`, how many runs to ask for at once.
    seed : int or Generator, optional

    Returns
    -------
    OptimalDesign
        With `design`, `cost`, `beta`, their intervals, and `n_calls`. If no design reaches the
        target, `feasible` is False and `design` is the one that comes nearest.

    Notes
    -----
    Each target is a constraint on a quantile of the limit state (Moustapha et al. 2016). SLSQP
    solves the problem from several starts, in turn with importance sampling (after Du and Chen
    2004). An independent analysis checks the design, and corrects the search if they disagree.

    Examples
    --------
    >>> inputs = {"f": wy.Normal(mean=20, std=2), "load": 140.0, "area": 1.0}
    >>> tie = wy.Problem(inputs, "f * area - load")
    >>> best = wy.optimize_design(tie, {"area": (5, 20)}, cost="area", target_beta=3, seed=1)
    >>> round(best.design["area"], 1), round(best.beta, 1)
    (10.0, 3.0)
    """
    cite("moustapha2016", "du2004")
    betas, kind = checked_betas(target_beta), one_of("kind", kind, JOINS)
    target_cov, tolerance = positive("target_cov", target_cov), positive("tolerance", tolerance)
    space, rng = DesignSpace(problem, variables, hold), np.random.default_rng(seed)
    limits = [constraints] if isinstance(constraints, str) or callable(constraints) else constraints
    search = Search(space, space.function("cost", cost), list(map(space.constraint, limits)), rng)
    emulator, counted = None, _CountedProblems(space)
    if max_calls is None:
        search.problem_at = counted
        search.targets = _targets(search, betas, kind, rng)
    else:
        most = min(whole_number("max_calls", max_calls, minimum=LEAST_CALLS), MOST_RUNS_TO_LEARN)
        batch = whole_number("batch", batch)
        emulator, learned = _learned(search, betas, kind, most, tolerance, batch, rng)
    best, checks = _checked_optimum(search, target_cov, emulator is None, rng)
    converged = best.settled
    if emulator is not None:
        checks, error = _with_surrogate_error(emulator, search, best, checks)
        # The last search may move the design a little, and the error is itself an estimate.
        if not learned or error > 2 * tolerance:
            converged = False
            _warn_of_surrogate(emulator.design.n_calls, error, tolerance)
    wanted = np.array([target.beta for target in search.targets])
    feasible = all(map(_reaches, checks, wanted))
    for check, beta in zip(checks, wanted, strict=True):
        # A mode whose failure is too rare to be found precisely needs no warning.
        if check.converged or not check.beta > beta + AMPLE:
            emit(*check.warnings)
            converged &= check.converged
    _warn(best, feasible)
    labels = [target.label for target in search.targets]
    modes = pd.DataFrame(map(summary_row, checks), index=pd.Index(labels, name="mode"))
    return OptimalDesign(
        design=best.design,
        cost=best.cost,
        cost_interval=_cost_interval(search, best, checks) if feasible else (math.nan, math.nan),
        modes=modes.drop(columns="n_calls").assign(target_beta=wanted),
        reliability=dict(zip(labels, checks, strict=True)),
        feasible=feasible,
        converged=bool(converged and (feasible or not best.feasible)),
        profiles=_profiles(search, best, rng),
        n_calls=counted.n_calls if emulator is None else emulator.design.n_calls,
        on_surrogate=emulator is not None,
        labels={name: space.label(name) for name in space.names},
    )


class _CountedProblems:
    """The problem at each design, and the runs made since the first. One is in use at a time."""

    def __init__(self, space: DesignSpace) -> None:
        self._space, self._earlier, self._start = space, 0, 0
        self._problem: Problem | None = None

    @property
    def n_calls(self) -> int:
        return self._earlier + (self._problem.n_calls - self._start if self._problem else 0)

    def __call__(self, design: dict[str, Any]) -> Problem:
        self._earlier, self._problem = self.n_calls, self._space.problem_at(design)
        self._start = self._problem.n_calls
        return self._problem


def _targets(search: Search, betas: Any, kind: str, rng: np.random.Generator) -> list[Target]:
    """A few runs show which outputs the model has."""
    space = search.space
    with muted():
        U = rng.standard_normal((8, space.inputs.dimension))
        outputs = list(search.problem_at(space.centre).limit_states(U, keep_failed=True))
    return targets_of(space.problem_at(space.centre), outputs, betas, kind)


def _learned(
    search: Search,
    betas: Any,
    kind: str,
    max_calls: int,
    tolerance: float,
    batch: int,
    rng: np.random.Generator,
) -> tuple["DesignEmulator", bool]:
    """The surrogate, on which the search then runs, and whether it is accurate enough."""
    # Imported here, so that sampling alone does not pay for loading scikit-learn.
    from wythe.reliability.design.criterion import OptimumCriterion
    from wythe.reliability.design.emulator import DesignEmulator
    from wythe.surrogates.sequential.loop import enrich
    from wythe.surrogates.sequential.schedules import (
        CONFIRMING_RUNS,
        growing_batches,
        within_tolerance,
    )

    emulator = DesignEmulator(search.space, rng)
    emulator.start(max_calls)
    emulator.update()
    search.problem_at = emulator.problem_at
    search.targets = _targets(search, betas, kind, rng)
    history = enrich(
        emulator,
        OptimumCriterion(search, tolerance),
        within_tolerance(tolerance, CONFIRMING_RUNS),
        max_calls=max_calls,
        batch=growing_batches(batch, 0.1),
        rng=rng,
        label="Optimising the design",
    )
    return emulator, history.stopped


def _checked_optimum(
    search: Search, target_cov: float, widely: bool, rng: np.random.Generator
) -> tuple[Trial, list[ReliabilityResult]]:
    """Where the check and the search disagree, the search is repeated with corrected targets."""
    wanted = aims = np.array([target.beta for target in search.targets])
    for _ in range(MOST_CHECKS):
        best = search.best(aims, fine=True, widely=widely)
        problem = search.problem_at(best.design)
        checks = [
            _check(problem, target, ROUGH_COV if excess > AMPLE else target_cov, rng)
            for target, excess in zip(search.targets, best.excess, strict=True)
        ]
        misses = np.array([check.beta for check in checks]) - wanted
        # A β above its target is a miss only if the search took that target to be binding.
        counts = (misses < 0) | (best.excess < CLOSE)
        wrong = counts & (np.abs(misses) > list(map(_allowance, checks)))
        if not best.feasible or not wrong.any():
            break
        aims = np.where(wrong, aims + np.clip(best.excess - misses, -1, 1), aims)
    return best, checks


def _check(
    problem: Problem, target: Target, target_cov: float, rng: np.random.Generator
) -> ReliabilityResult:
    with silenced():
        if len(target.modes) > 1:
            return system_reliability(problem, kind=target.kind, target_cov=target_cov, seed=rng)
        if target.label:
            problem = copy.copy(problem)
            problem.index = None  # the target names a curve's point by its position
            problem = problem.select(target.modes[0])
        return failure_probability(problem, target_cov=target_cov, seed=rng)


def _allowance(check: ReliabilityResult) -> float:
    error = (check.beta_interval[1] - check.beta_interval[0]) / 2
    return max(CLOSE, min(error, SETTLED_BETA)) if math.isfinite(error) else CLOSE


def _reaches(check: ReliabilityResult, target: float) -> bool:
    return bool(check.beta >= target - _allowance(check))


def _with_surrogate_error(
    emulator: "DesignEmulator", search: Search, best: Trial, checks: Sequence[ReliabilityResult]
) -> tuple[list[ReliabilityResult], float]:
    """The checks with wider intervals, and the largest error that could reach a target."""
    from wythe.reliability.design.criterion import error_in_beta, widened

    betas = np.clip([check.beta for check in checks], -1, 7)
    tails = search.sampled(best.design, betas, COARSE_SIZE)
    errors = [error_in_beta(emulator, best.design, tail) for tail in tails]
    at_targets = [error_in_beta(emulator, best.design, tail) for tail in best.tails]
    results = [replace(r, n_calls=emulator.design.n_calls) for r in map(widened, checks, errors)]
    return results, float(np.max(at_targets - np.maximum(best.excess, 0)))


def _cost_interval(search: Search, best: Trial, checks: Sequence[ReliabilityResult]) -> Interval:
    wanted = np.array([target.beta for target in search.targets])
    ends = np.array([check.beta_interval for check in checks]).T - wanted - best.excess
    shifts = np.where(best.excess < AMPLE / 2, np.clip(np.nan_to_num(ends), -2, 2), 0.0)
    dearest, cheapest = (search.shifted(best, each) for each in shifts)
    high = dearest.cost if dearest.feasible or not len(best.x) else math.inf
    return min(cheapest.cost, best.cost), max(high, best.cost)


def _profiles(search: Search, best: Trial, rng: np.random.Generator) -> pd.DataFrame:
    """From the search's last proposals, which hold only near their own β."""
    space, rows = search.space, []
    lines = {name: list(values) for name, values in space.lists.items()}
    for name, step in zip(space.ranges, np.eye(len(best.x)), strict=True):
        ends = [space.design(best.x + side * 0.02 * step, best.choice) for side in (-1, 1)]
        change = np.abs(np.subtract(*(search.excess(end, best.tails) for end in ends))).max()
        moves = np.linspace(-1, 1, 9) * min(0.04 / max(change, 1e-9), 0.5)
        lines[name] = sorted({space.design(best.x + m * step, best.choice)[name] for m in moves})
    samples = [tail.proposal.draw(COARSE_SIZE, rng) for tail in best.tails]
    for name in space.names:
        for value in lines[name]:
            problem = search.problem_at(best.design | {name: value})
            for tail, (points, weights) in zip(best.tails, samples, strict=True):
                beta = beta_of(tail.at(problem, points), weights)
                beta = beta if abs(beta - tail.beta) < 1.5 else math.nan
                rows.append((name, value, tail.target.label, beta))
    return pd.DataFrame(rows, columns=["variable", "value", "mode", "beta"])


def _warn_of_surrogate(n_calls: int, error: float, tolerance: float) -> None:
    doubt = f"the surrogate's error in β is still ±{error:.2g}"
    if error <= tolerance:
        doubt = "the surrogate's accuracy has not been confirmed, and a cheaper design may exist"
    warn(
        "surrogate-error",
        f"After {n_calls:,} model runs, {doubt}.",
        "Raise max_calls, or narrow the ranges.",
    )


def _warn(best: Trial, feasible: bool) -> None:
    if not feasible and not best.feasible:
        warn(
            "design-infeasible",
            f"No design was found that reaches the target. The nearest is {in_words(best.design)}.",
            "Widen the ranges or the lists, or relax the constraints or the target.",
        )
    elif not feasible or not best.settled:
        warn(
            "design-unsettled",
            "The search did not converge, so a better design may exist. The reported β comes "
            "from an independent check of this design.",
            "Narrow the ranges around this design, and run it again.",
        )
