"""β of a strip by the fibre model, with each variable load leading in turn (Turkstra's rule)."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from wythe._core.warnings import silenced
from wythe.problems.composed import ComposedProblem
from wythe.problems.inputs.joint import Inputs
from wythe.problems.inputs.variables import RandomVariable
from wythe.problems.masonry import fibre
from wythe.problems.masonry.wall import UNITS, Values, Wall
from wythe.problems.problem import Problem
from wythe.reliability import Survived, failure_probability
from wythe.reliability.result import ReliabilityResult
from wythe.studies.walls.checking.scatter import MATERIALS, variables_of
from wythe.studies.walls.checking.settings import Survival
from wythe.studies.walls.checking.strip import WIDTH, Strip
from wythe.studies.walls.vocabulary import GRAVITY

BOW = 1 / 450  # of the height, as in EN 1996-1-1: no real wall is straight
_BRITTLE = 1e-6  # the solver raises it to twice the cracking strain
# Fibre runs for a CoV of 0.1 in pf. The sampler sizes its pilot by them, so more would be slower.
_CALLS, _CALLS_WITH_EVIDENCE = 6000, 12_000


def leading_loads(strip: Strip) -> list[str]:
    """The cases to work out. Dead load leads only where no other gravity load acts."""
    gravity: list[str] = [name for name in ("live", "snow") if name in strip.loads]
    return [name for name in (*(gravity or ["dead"]), "wind") if name in strip.loads]


def reliability_of(
    strip: Strip, leading: str, survived: Iterable[Survival] = (), *, settle: bool = True
) -> ReliabilityResult:
    """A quick estimate; to `settle` which side of the target β is on, a finer one may follow."""
    # One model error would not serve both kinds of failure, so each learns from its own kind.
    given = [_evidence(strip, each) for each in survived if bool(each.wind) == (leading == "wind")]
    problem, cov = problem_of(strip, leading), strip.settings.target_cov
    calls = (_CALLS_WITH_EVIDENCE * (1 + len(given)) if given else _CALLS) * max(0.1 / cov, 1) ** 2
    estimate = partial(failure_probability, problem, given=given, seed=strip.settings.seed)
    with silenced():  # the result keeps its warnings
        result = estimate(target_cov=cov, max_calls=round(calls))
        low, high = result.beta_interval
        if settle and low < strip.target_beta < high:
            result = estimate(target_cov=cov / 2, max_calls=round(4 * calls))
        if not result.converged:
            result = estimate(target_cov=cov, max_calls=round(10 * calls))
    return result


def _evidence(strip: Strip, survival: Survival) -> Survived:
    def past_load(**x: Values) -> Values:
        axial = strip.loads.get("dead", 0.0) * np.maximum(x["dead"], 0.0) + survival.load * WIDTH
        return _reserve(strip, x, axial, survival.wind or None)

    return Survived(past_load)


def problem_of(strip: Strip, leading: str) -> Problem:
    variables = _variables(strip, leading)
    units = {name: UNITS[name] for name in MATERIALS if name in variables and UNITS[name]}
    return Problem(Inputs(variables, units=units), partial(_margin, strip))


def split_problem(strip: Strip, leading: str, **changes: Any) -> ComposedProblem | None:
    """The same with the fibre model apart, or None if nothing in that is random.

    `changes` replace the model error, or fields of the wall as built.
    """
    variables = _variables(strip, leading)
    variables["model_error"] = changes.pop("model_error", variables["model_error"])
    # The gravity loads reach the fibre model as its axial load, or as the wall's weight.
    cheap = {n: v for n, v in variables.items() if n == "model_error" or n.startswith("wind")}
    costly = {name: each for name, each in variables.items() if name not in cheap}
    if not any(isinstance(each, RandomVariable) for each in costly.values()):
        return None

    def capacity(**x: Values) -> Values:
        return _capacity(strip, x, _axial(strip, x) if leading == "wind" else None, **changes)

    def margin(capacity: Values, **x: Values) -> Values:
        return x["model_error"] * capacity - leading_load(strip, x)

    return ComposedProblem(Problem(costly, capacity), margin, cheap)


def leading_load(strip: Strip, x: dict[str, Values]) -> Values:
    """The wind's pressure if it acts, and else the axial load."""
    if "wind_speed" not in x:
        return _axial(strip, x)
    return strip.loads["wind"] * x["wind_speed"] ** 2 * x["wind_effect"]


def _variables(strip: Strip, leading: str) -> dict[str, Any]:
    variables = variables_of(strip)
    for name in ("live", "snow"):
        if name in variables:
            companion = variables.pop(f"{name}_companion")
            variables[name] = variables[name] if name == leading else companion
    return {n: v for n, v in variables.items() if leading == "wind" or not n.startswith("wind")}


def _axial(strip: Strip, x: dict[str, Values]) -> Values:
    return sum(
        strip.loads[name] * np.maximum(x[name] * x.get(f"{name}_effect", 1.0), 0.0)
        for name in GRAVITY
        if name in strip.loads
    )


def _margin(strip: Strip, /, **x: Values) -> Values:
    wind = leading_load(strip, x) if "wind_speed" in x else None
    return _reserve(strip, x, _axial(strip, x), wind)


def _reserve(strip: Strip, x: dict[str, Values], axial: Values, wind: Values | None) -> Values:
    """Capacity less load: as a pressure if there is wind, and else as an axial load."""
    if wind is None:
        return x["model_error"] * _capacity(strip, x, None) - axial
    return x["model_error"] * _capacity(strip, x, axial) - wind


def _capacity(strip: Strip, x: dict[str, Values], held: Values | None, **changes: float) -> Values:
    """The pressure resisted under a `held` axial load; without one, the axial capacity."""
    wall = _as_built(strip, x)
    wall = wall.replace(**changes) if changes else wall
    options: dict[str, Any] = {
        "eccentricity": strip.settings.loads.eccentricity,
        "base": "fixed" if strip.has_fixed_base else "pinned",
        "bow": BOW * strip.wall.height,
        "capacity_only": True,
    }
    # A wall that its axial load alone breaks has no capacity, and rightly fails.
    with silenced("walls-overloaded"):
        if held is None:
            return fibre.eccentric(wall, ends="top", **options).capacity
        return fibre.lateral(wall, held, **options).capacity


def _as_built(strip: Strip, x: dict[str, Values]) -> Wall:
    """The limits keep the far tails of the inputs to walls that can exist."""
    wall = strip.wall
    x = {"fy": wall.fy, "depth": wall.depth} | x
    fm = np.clip(x["fm"], 0.01, 500)
    return wall.replace(
        fm=fm,
        ft=np.minimum(x["ft"], 0.5 * fm),
        eps0=np.clip(x["eps0"], 1e-4, 0.04),
        fy=np.clip(x["fy"], 1, 5000),
        depth=np.clip(x["depth"], 1, wall.thickness - 1),
        unit_weight=wall.unit_weight * np.maximum(x["dead"], 0.0),
        # Slow softening would let a wall without bars bear twice its cracking moment.
        eps_tu=wall.eps_tu if strip.spacing else _BRITTLE,
    )
