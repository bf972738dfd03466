"""`given=` for the reliability methods, added here once around each."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from wythe._core.checks import positive, whole_number
from wythe._core.result import carries_warnings
from wythe._core.warnings import silenced
from wythe.problems.problem import Problem
from wythe.reliability import automatic
from wythe.reliability.learning.surrogate_error import with_surrogate_error
from wythe.reliability.limit_state import LimitState
from wythe.reliability.result import ReliabilityResult
from wythe.reliability.sampling import subset
from wythe.reliability.sampling.selection import choose_and_check
from wythe.reliability.updating.augmented import AugmentedSpace
from wythe.reliability.updating.conditional import CHECKED_POINTS, Estimator, UpdatedResult, updated
from wythe.reliability.updating.events import EVIDENCE, Condition, Events
from wythe.reliability.updating.evidence import listed
from wythe.reliability.updating.readings import by_tempering
from wythe.surrogates.noisy_problem import noise_cautions, with_noise

AnyResult = TypeVar("AnyResult", bound=ReliabilityResult)
AnyUpdate = TypeVar("AnyUpdate", bound=UpdatedResult)

PILOT_SIZE = 1000
# Several probabilities are needed, and each needs about as many points as a plain analysis.
LEAST_POINTS = 4 * automatic.LEAST_FOR_SAMPLING
FEWEST_POINTS = 1000
_GIVEN = """given : Survived, Measured or a list of them, optional
    Evidence. The result is then conditional on it, and holds `before` and `proof_test`.
    Inputs are the same in the evidence as in the future, except those that are `Renewed`
    or that the evidence lists as its own. `max_calls` is for all the models together.
    Several outputs are a system, in series unless `kind` says otherwise.
"""


def taking_evidence(
    method: Callable[..., AnyResult],
    given_evidence: Callable[..., ReliabilityResult],
    *,
    samples: bool,
) -> Callable[..., AnyResult]:
    """`method` with the option `given`. With evidence, `given_evidence` gets all its options.

    If it `samples`, its default budget is for points, each of which may run several models.
    """
    signature = inspect.signature(method)

    @functools.wraps(method)
    def run(problem: Problem, *, given: Any = None, **options: Any) -> Any:
        problem = with_noise(problem)
        if not (pieces := listed(given)):
            return method(problem, **options)
        bound = signature.bind(LimitState(problem).problem, **options)
        bound.apply_defaults()
        space = AugmentedSpace(problem.inputs, pieces, problem)
        if samples and "max_calls" not in options:
            bound.arguments["max_calls"] *= space.calls_per_point
        return carries_warnings(given_evidence)(space, **bound.kwargs)

    given = inspect.Parameter("given", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Any)
    parameters = [*signature.parameters.values(), given]
    cast(Any, run).__signature__ = signature.replace(parameters=parameters)
    run.__module__, run.__doc__ = (
        given_evidence.__module__,
        _with_given(inspect.getdoc(method) or ""),
    )
    return run


def _with_given(doc: str) -> str:
    head, returns, rest = doc.partition("\nReturns\n-------")
    return f"{head}{_GIVEN}{returns}{rest}" if returns else f"{doc}\n\n{_GIVEN}"


def prepared(space: AugmentedSpace, max_calls: int, rng: np.random.Generator) -> Events:
    """The events of a model that can be sampled, for a small share of the calls."""
    points = max_calls // space.calls_per_point
    if points < FEWEST_POINTS:
        raise ValueError(
            f"max_calls must be at least {FEWEST_POINTS * space.calls_per_point:,} here. Fewer "
            "runs need a surrogate, which works only for a model with at most "
            f"{automatic.MOST_INPUTS_TO_LEARN} inputs, none of which changes over the years: put "
            "those that do in the cheap part of a ComposedProblem"
        )
    return Events(space, max(min(PILOT_SIZE, points // 50), 20), rng)


def points_left(space: AugmentedSpace, max_calls: int) -> int:
    return (max_calls - space.n_calls) // space.calls_per_point - CHECKED_POINTS


def checked_sampling(
    events: Events, target_cov: float, left: Callable[[], int], rng: np.random.Generator
) -> Estimator:
    """Estimates as `failure_probability` does, within a share of the points that are `left`."""

    def estimate(condition: Condition, share: float, precision: float) -> ReliabilityResult:
        cov, budget = precision * target_cov, max(int(share * left()), 100)
        if condition.evidence and events.space.readings:
            return by_tempering(events, condition, cov, budget, rng)
        return choose_and_check(LimitState(events.problem(condition)), cov, budget, rng)

    return estimate


def must_learn(space: AugmentedSpace, max_calls: int) -> bool:
    learnable = all(
        site.problem.inputs.dimension <= automatic.MOST_INPUTS_TO_LEARN and not site.varies
        for site in space.sites
    )
    return max_calls < LEAST_POINTS * space.calls_per_point and learnable


def _by_subsets(
    space: AugmentedSpace,
    *,
    n: int,
    target_cov: float | None,
    max_calls: int,
    seed: Any,
    **options: Any,
) -> ReliabilityResult:
    rng, max_calls = np.random.default_rng(seed), whole_number("max_calls", max_calls)
    if max_calls < 10 * whole_number("n", n) * space.calls_per_point:
        raise ValueError(
            f"with evidence, max_calls ({max_calls}) must allow ten levels of n = {n} points, "
            f"at {space.calls_per_point} run(s) a point: lower n"
        )
    events, floor = prepared(space, max_calls, rng), positive("min_pf", options.pop("min_pf"))
    points = max_calls // space.calls_per_point
    events.find_least_misfit(max(min(PILOT_SIZE, points // 60), 20), points // 6, rng)
    known = {EVIDENCE: subset.LEAST_THIN / floor if space.readings else 1.0}

    def estimate(condition: Condition, share: float, precision: float) -> ReliabilityResult:
        with silenced():
            result = subset.subset_simulation(
                events.problem(condition),
                n=n,
                target_cov=target_cov and precision * target_cov,
                max_calls=max(int(share * points_left(space, max_calls)), n),
                min_pf=floor * (known[EVIDENCE] if condition.evidence else 1.0),
                seed=rng,
                **options,
            )
        known[condition] = result.pf
        return result

    return with_errors_of_fit(updated(events, estimate, "subset simulation", target_cov), events)


def with_error_of_fit(result: AnyResult, events: Events) -> AnyResult:
    """With the error of a fitted surrogate that the limit state is, or calls."""
    space, parallel = events.space, events.kind == "parallel"
    assert space.problem is not None
    inner = space.sites[0].inner.found  # the limit state's site comes first
    for site in space.sites[1:]:
        result = result.with_warnings(noise_cautions(site.problem, site.inner.found))
    return with_surrogate_error(
        result, space.problem, parallel=parallel, modes=events.modes, inner=inner
    )


def with_errors_of_fit(result: AnyUpdate, events: Events) -> AnyUpdate:
    """`with_error_of_fit`, before and after the evidence."""
    before = with_error_of_fit(result.before, events)
    return with_error_of_fit(replace(result, before=before), events)


subset_simulation = taking_evidence(subset.subset_simulation, _by_subsets, samples=True)
