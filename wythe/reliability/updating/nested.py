"""Failure given survived loads, by nested importance sampling."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wythe.problems.inputs.designs import Seed
from wythe.problems.problem import Problem
from wythe.problems.running.outputs import UNNAMED, Runs
from wythe.reliability.limit_state import LimitState
from wythe.reliability.result import ReliabilityResult
from wythe.reliability.sampling.nested import METHOD, NestedSampler, is_answer
from wythe.reliability.updating.augmented import AugmentedSpace
from wythe.reliability.updating.conditional import UpdatedResult, updated
from wythe.reliability.updating.events import BOTH, FAILURE, Condition, Event, Events
from wythe.reliability.updating.evidence import Survived
from wythe.reliability.updating.sites import Batch, Site, Values, run_model

_SCALING_RUNS = 20


def nested_update(
    problem: Problem,
    given: Sequence[Survived],
    before: ReliabilityResult,
    *,
    target_cov: float,
    max_calls: int,
    seed: Seed,
) -> UpdatedResult:
    """It has converged only if each probability is found within `max_calls` runs of each model.

    Each model must have one result, continuous inputs, and no timeline.
    """
    space, rng = AugmentedSpace(problem.inputs, given, problem), np.random.default_rng(seed)
    events = Events(space, _SCALING_RUNS, rng)
    costly = _feeds_a_model(events)

    def results(points: np.ndarray, _: bool) -> np.ndarray:
        U = np.zeros((len(points), space.dimension))
        U[:, costly] = points
        runs = [run_model(*each, len(U)) for each in _model_inputs(events, U).items()]
        return np.column_stack([each.outputs[UNNAMED] for each in runs])

    models = LimitState(Event(int(costly.sum()), results), shape=(len(space.sites),))
    sampler, found = NestedSampler(models.explore, costly, rng), []

    def estimate(condition: Condition, _: float, precision: float) -> ReliabilityResult:
        def margin(results: np.ndarray, U: np.ndarray) -> np.ndarray:
            known = dict(zip(space.sites, results.T, strict=True))
            batch = Batch(len(U), lambda site, *_: Runs({UNNAMED: known[site]}), keep_failed=True)
            return events.margin(condition, U, batch)

        if condition == FAILURE:
            return before
        inputs = events.problem(condition).inputs
        found.append(sampler.estimate(margin, inputs, precision * target_cov, max_calls))
        return found[-1]

    result = updated(events, estimate, METHOD, target_cov)
    return replace(result, converged=result.converged and all(map(is_answer, found)))


def _model_inputs(events: Events, U: np.ndarray) -> dict[Site, Values]:
    """The values at which each model would be run."""
    points = {}

    def note(site: Site, values: Values, n: int) -> Runs:
        points[site] = values
        return Runs({UNNAMED: np.ones(n)})

    events.margin(BOTH, U, Batch(len(U), note, keep_failed=True))
    return {site: points[site] for site in events.space.sites}


def _feeds_a_model(events: Events) -> np.ndarray:
    """For each column of the space, whether an input of some model changes with it."""
    dimension = events.space.dimension
    U = np.vstack([np.zeros(dimension), np.eye(dimension)])
    sites = _model_inputs(events, U).items()
    X = np.hstack([site.problem.inputs.from_names(values) for site, values in sites])
    return (X[1:] != X[0]).any(axis=1)
