"""β of a case, with each load leading in turn."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

from scipy.optimize import brentq

from wythe._core.warnings import Caution, muted, silenced
from wythe.problems.composed import ComposedProblem
from wythe.reliability import Survived, failure_probability
from wythe.reliability.caps import other_tail
from wythe.reliability.result import ReliabilityResult
from wythe.reliability.sampling.nested import METHOD, is_answer, nested_sampling
from wythe.reliability.updating.nested import nested_update
from wythe.walls.case import Case

Results = Mapping[str, ReliabilityResult]

# Model runs for a CoV of 0.1 in pf. Direct sampling sizes its pilot by them, so more are slower.
_NESTED_CALLS, _CALLS, _CALLS_WITH_EVIDENCE = 1500, 6000, 12_000
# For a β that cannot govern, or that only illustrates an assumption.
_ROUGH_COV, _ROUGH_CALLS = 0.2, 400
# A load whose β is this far above the lowest does not govern at another size of wall or of loads.
_FAR_ABOVE = 2.0
_MOST_SCALE = 1e4


def by_leading_load(case: Case) -> dict[str, ReliabilityResult]:
    loads, lowest, found = case.leading_loads, math.inf, {}
    for name in reversed(loads):  # lateral loads come last, and govern most often
        found[name] = reliability_of(case, name, enough=lowest)
        lowest = min(lowest, found[name].beta_interval[1])
    return {name: found[name] for name in loads}


def reliability_of(
    case: Case, leading: str, *, settle: bool = True, enough: float = math.inf
) -> ReliabilityResult:
    """To `settle` which side of the target β is on, a finer estimate may follow the first.

    If no run fails, a bound on β above `enough` will do.
    """
    return _settled(partial(_estimate, case.limit_state(leading), case, enough), case, settle)


def given_survival(
    case: Case,
    problem: ComposedProblem,
    given: Sequence[Survived],
    before: ReliabilityResult,
    enough: float,
) -> ReliabilityResult:
    """`before` is the reliability of the case's limit state `problem` without the evidence.

    Survival does not lower β, so a rough estimate will do where β was above `enough` already.
    """
    is_far = before.beta_interval[0] > enough

    def estimate(cov: float) -> ReliabilityResult:
        options: dict[str, Any] = {"target_cov": cov, "seed": case.settings.seed}
        if before.method == METHOD:
            calls = _ROUGH_CALLS if is_far else _calls(_NESTED_CALLS, cov)
            result = nested_update(problem, given, before, max_calls=calls, **options)
            if is_answer(result) or (is_far and result.beta_interval[0] > enough):
                return result
        calls = _calls(_CALLS_WITH_EVIDENCE * (1 + len(given)), cov)
        return _directly(partial(failure_probability, problem, given=given, **options), calls)

    return replace(_settled(estimate, case), before=before)  # type: ignore[call-arg]


def _settled(
    estimate: Callable[[float], ReliabilityResult], case: Case, settle: bool = True
) -> ReliabilityResult:
    cov = case.settings.target_cov
    with silenced():  # the result keeps its warnings
        result = estimate(cov)
        low, high = result.beta_interval
        if settle and low < case.target_beta < high and result.cov > cov / 2:
            finer = estimate(cov / 2)
            return finer if finer.converged or not result.converged else result
    return result


def _estimate(problem: ComposedProblem, case: Case, enough: float, cov: float) -> ReliabilityResult:
    """By nested sampling where that works, and otherwise by sampling the model directly."""
    if not problem.inputs.stepped:
        result = _nested(problem, case, cov)
        # Where most walls fail, β rests on the few that stand, and nested sampling runs too few.
        if is_answer(result) and result.pf < 0.5:
            return result if result.pf else result.with_warnings([_beyond_reach(result)])
    estimate = partial(failure_probability, problem, target_cov=cov, seed=case.settings.seed)
    return _directly(estimate, _calls(_CALLS, cov), enough)


def _nested(problem: ComposedProblem, case: Case, cov: float) -> ReliabilityResult:
    calls, seed = _calls(_NESTED_CALLS, cov), case.settings.seed
    return nested_sampling(problem, target_cov=cov, max_calls=calls, seed=seed)


def _directly(
    estimate: Callable[..., ReliabilityResult], calls: int, enough: float = math.inf
) -> ReliabilityResult:
    result = estimate(max_calls=calls)
    if result.converged or (result.pf == 0 and result.beta_interval[0] > enough):
        return result
    return estimate(max_calls=10 * calls)


def _calls(usual: int, cov: float) -> int:
    return round(usual * max(0.1 / cov, 1) ** 2)


def _beyond_reach(result: ReliabilityResult) -> Caution:
    bound = result.beta_interval[0]
    return Caution("no-failure", f"Failure is too rare to estimate: β is above {bound:.1f}.")


def beta_or_bound(result: ReliabilityResult) -> float:
    return result.beta_interval[0] if result.pf == 0 else result.beta


def governing(results: Results) -> str:
    """The load that gives the lowest β."""
    return min(results, key=lambda name: beta_or_bound(results[name]))


def contenders(results: Results, least: float = -math.inf) -> list[str]:
    """The loads whose β is not far above both the lowest β and `least`."""
    lowest = max(beta_or_bound(results[governing(results)]), least)
    return [name for name, each in results.items() if beta_or_bound(each) <= lowest + _FAR_ABOVE]


def at_limit(case: Case, results: Results) -> ReliabilityResult | None:
    """The reliability once all loads are scaled to a utilisation of 1, if any scale gives that."""
    if (scale := _scale_to_limit(case)) is None:
        return None
    if abs(scale - 1) < 1e-3:
        return results[governing(results)]
    scaled, found = replace(case, scale=scale), {}
    for leading in results:
        if leading in contenders(results):
            found[leading] = reliability_of(scaled, leading, settle=False)
        elif (rough := _roughly(scaled, leading)).converged:
            found[leading] = rough
    if (lowest := governing(found)) in contenders(results):
        return found[lowest]
    return reliability_of(scaled, lowest, settle=False)


def what_if(case: Case, leading: str) -> dict[str, ReliabilityResult]:
    """β under other assumptions, by their description."""
    tails = other_tail("model error", case.variables["model_error"])
    changes = case.member.variations() | {name: {"model_error": e} for name, e in tails.items()}
    return {name: _roughly(case, leading, **each) for name, each in changes.items()}


def _roughly(case: Case, leading: str, **changes: Any) -> ReliabilityResult:
    with muted():
        return _nested(case.limit_state(leading, **changes), case, _ROUGH_COV)


def _scale_to_limit(case: Case) -> float | None:
    @cache
    def excess(log_scale: float) -> float:
        with silenced():
            use = (replace(case, scale=math.exp(log_scale)) if log_scale else case).utilisation
        return math.log(min(max(use, 1 / _MOST_SCALE), _MOST_SCALE))

    near, step = 0.0, math.copysign(min(abs(excess(0.0)), 1.0) + 0.05, -excess(0.0))
    while excess(near) * excess(near + step) > 0:
        near, step = near + step, 2 * step
        if abs(near) > math.log(_MOST_SCALE):
            return None
    return math.exp(brentq(excess, near, near + step, xtol=1e-3))
