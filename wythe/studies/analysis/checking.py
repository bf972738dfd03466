"""Checking a surrogate against the model where failure occurs, before β is taken from it.

A design holds few points in the tails. A surrogate that is excellent on average can still miss,
say, that a capacity levels off there, and be wrong in β by a whole unit.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from wythe.problems.errors import WytheWarning, warn
from wythe.problems.inputs import Inputs
from wythe.problems.problem import Problem
from wythe.reliability.probability import beta_from_pf
from wythe.reliability.stand_in import Band
from wythe.reliability.subset import subset_simulation
from wythe.studies.analysis.cases import Case

_BATCHES = 4
_PILOT_SAMPLES = 1000
# The half-width of the surrogate's band on β that needs no more runs.
_TOLERANCE = 0.03
# The root-mean-square miss, in standard errors, up to which the surrogate's band is believed.
_HONEST_MISS = 2.0


def checked_surrogate(case: Case, *, parallel: bool = False) -> Any:
    """Run the model at doubtful failure points and fit again, until the surrogate holds there."""
    model, settings = case.model, case.model.study.settings
    budget = settings.check_runs
    if not budget or model.problem is None:
        return model.surrogate
    rng = np.random.default_rng(settings.seed)
    surrogate = model.checked or model.surrogate
    believed = model.checked is not None
    for size in filter(None, map(len, np.array_split(np.arange(budget), _BATCHES))):
        points, doubt = _doubtful_failures(case.limit_state(surrogate), parallel, rng)
        if points.empty or (believed and doubt < _TOLERANCE):
            break
        X = points[model.inputs.names].drop_duplicates().head(size)
        surrogate, believed = _learn(case, surrogate, X)
        model.checked = surrogate
    return surrogate


def _doubtful_failures(
    problem: Problem, parallel: bool, rng: np.random.Generator
) -> tuple[pd.DataFrame, float]:
    """Points that may fail, the doubtful ones first, and the half-width of the band on β."""
    band, names = Band(problem, parallel=parallel), problem.inputs.names
    normals = Inputs({name: {"dist": "normal", "mean": 0, "std": 1} for name in names})
    pessimistic = Problem(
        normals, lambda **u: band(np.column_stack(list(u.values())))[0], on_failure="fail"
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", WytheWarning)
        pilot = subset_simulation(pessimistic, n=_PILOT_SAMPLES, seed=rng)
    if pilot.failure_points.empty:
        return pilot.failure_points, 0.0
    U = rng.permutation(pilot.failure_points.to_numpy())
    surely_fail = band(U)[1] <= 0
    doubt = (beta_from_pf(pilot.pf * surely_fail.mean()) - pilot.beta) / 2
    X = problem.inputs.from_normal(U[np.argsort(surely_fail, kind="stable")])
    return pd.DataFrame(X, columns=names), doubt


def _learn(case: Case, surrogate: Any, X: pd.DataFrame) -> tuple[Any, bool]:
    """The surrogate with these runs added, and whether it had foreseen them within its error."""
    model = case.model
    assert model.problem is not None
    known_X, known_y = model.all_runs
    X = X.set_axis(pd.RangeIndex(len(X)) + known_X.index.max() + 1)
    y = model.finite(model.run(X))
    if y.empty:
        warn("Every run that was to check the surrogate failed, so β rests on the design alone.")
        return surrogate, False
    X = X.loc[y.index]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", WytheWarning)
        mean, std = (np.asarray(part) for part in surrogate.predict(X, return_std=True))
    rounding = 1e-9 * np.abs(known_y.to_numpy()).max(axis=0)
    miss = np.sqrt(np.mean(((y.to_numpy() - mean) / (std + rounding)) ** 2))
    model.all_runs = X, y = pd.concat([known_X, X]), pd.concat([known_y, y])
    fresh = clone(surrogate)
    if (y.to_numpy() <= 0).any():
        fresh.set_params(output_transform=None)
    return fresh.fit(X, y), bool(miss < _HONEST_MISS)
