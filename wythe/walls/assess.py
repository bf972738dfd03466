"""`assess_wall`: an existing wall, given tests on it and loads that it has survived."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wythe._core.result import carries_warnings
from wythe._core.settings import validated
from wythe._core.warnings import warn
from wythe.problems.composed import ComposedProblem
from wythe.problems.inputs.predictive import from_tests
from wythe.problems.masonry.reinforced.statistics import STATISTICS
from wythe.problems.masonry.wall import Values
from wythe.problems.problem import Problem
from wythe.reliability import Survived
from wythe.walls.case import Case, case_of
from wythe.walls.check import code_check, wants_beta, with_betas
from wythe.walls.loads import LOADS
from wythe.walls.result import WallCheckResult
from wythe.walls.safety import beta_or_bound, by_leading_load, given_survival, governing
from wythe.walls.settings import ExistingSettings, Survival, Tests
from wythe.walls.statistics import JCSS_COVS
from wythe.walls.units import warn_of_misread

# What tests start from. Block masonry takes the JCSS code's largest CoV for a strength.
_PRIOR_COVS = {"fm": 0.20, "ft": JCSS_COVS["ft"], "fy": STATISTICS["fy"]["cov"]}
# The JCSS code gives no weight for a CoV. With ten degrees of freedom a few tests that happen to
# agree cannot shrink it much, while many that scatter widely can raise it.
_PRIOR_DOF = 10
# The load as which each key of a survival is read.
_READ_AS = {"wind": "wind", "pressure": "wind", "load": "live"}


@carries_warnings
def assess_wall(
    wall: Mapping[str, Any],
    loads: Mapping[str, Any],
    *,
    code: str,
    tests: Mapping[str, Any] | None = None,
    survived: Sequence[Mapping[str, Any]] | Mapping[str, Any] = (),
    **options: Any,
) -> WallCheckResult:
    """Check an existing wall, using tests on it and loads that it has survived.

    Parameters
    ----------
    wall, loads, code, **options
        As for `check_wall`, but no size is searched for. The strengths in `wall` set the priors.
    tests : dict, optional
        Lists of results for `fm`, `ft` and `fy`. The priors' scatter is that of the JCSS
        Probabilistic Model Code, and their means are worth `prior_weight` tests (1). The result's
        headline says which strengths the code's check takes from them, and by which rule.
    survived : dict or list of dict, optional
        Each has the `years` for which the wall has stood under its loads, or one past load:
        a storm's `wind` as the code would calculate it, a measured `pressure`, and a `load`
        per length on top of the dead load.

    Returns
    -------
    WallCheckResult
        Its `stages` hold the reliability before and after each kind of evidence.

    Examples
    --------
    >>> wall, tests = {"height": "3 m", "thickness": 200, "fm": 4}, {"fm": [7.9, 8.8, 7.1, 9.4]}
    >>> result = wy.assess_wall(wall, {"dead": "350 kN/m"}, code="en_1996", tests=tests)
    >>> result.stages["with the tests"].beta > result.stages["before the evidence"].beta
    True
    """
    listed = [survived] if isinstance(survived, Mapping) else list(survived)
    keys = {"wall": wall, "loads": loads, "code": code, "tests": tests or {}, "survived": listed}
    return assess(validated(ExistingSettings, keys | options))


@carries_warnings
def assess(settings: ExistingSettings) -> WallCheckResult:
    specified = case_of(settings)
    case = _with_tests(specified, settings.tests)
    survived = [_in_numbers(case, each) for each in settings.survived]
    result = replace(code_check(case), survived=survived)
    if not wants_beta(case):
        return result
    # Each stage has an estimate of its own, so that later evidence cannot move an earlier stage.
    loads = case.leading_loads
    stages = {"before the evidence": by_leading_load(specified)}
    if case.tested:
        stages["with the tests"] = by_leading_load(case)
    by_load = before = list(stages.values())[-1]
    used = {name: [each for each in survived if _bears_on(each, name)] for name in loads}
    if any(used.values()):
        by_load = stages["with the survived loads"] = dict(before)
    enough = math.inf
    for name in sorted(loads, key=lambda name: beta_or_bound(before[name])):
        if used[name]:
            problem = case.limit_state(name)
            given = [_evidence(case, problem, each, name) for each in used[name]]
            by_load[name] = given_survival(case, problem, given, before[name], enough)
        enough = min(enough, by_load[name].beta_interval[1])
    if any(all(each not in listed for listed in used.values()) for each in survived):
        warn(
            "survival-unused",
            "One of the survived entries does not change β, because the wall has no load of that "
            "kind. A survived wind or pressure needs a wind load, a survived load needs a gravity "
            "load, and survived years need a load that varies in time.",
        )
    lowest = {stage: results[governing(results)] for stage, results in stages.items()}
    return replace(with_betas(result, by_load, before), stages=lowest)


def _with_tests(case: Case, tests: Tests) -> Case:
    """Each tested strength is what the next specimen would give, from the tests and its prior."""
    values = {name: getattr(tests, name) for name in _PRIOR_COVS if getattr(tests, name)}
    tested = {}
    for name, results in values.items():
        if name not in case.variables:
            raise ValueError(
                f"tests: this wall has no {name}" + ", as it has no bars" * (name == "fy")
            )
        mean = getattr(case.variables[name], "mean", case.variables[name])
        if not mean / 20 < np.median(results) < 20 * mean:
            raise ValueError(
                f"tests.{name}: the results were read as about {np.median(results):.3g} MPa, but "
                f"about {mean:.3g} MPa was expected. Write the unit on each result, as in "
                '"2400 psi"'
            )
        prior = {"mean": mean, "cov": _PRIOR_COVS[name], "n": tests.prior_weight, "dof": _PRIOR_DOF}
        tested[name] = from_tests(results, prior=prior)
    if not tested:
        return case
    return replace(case, member=case.member.with_tests(tested, values), tested=tested)


def _in_numbers(case: Case, survival: Survival) -> Survival:
    written = {key: getattr(survival, key) for key in _READ_AS}
    sizes = {k: case.size_of(_READ_AS[k], each, f"survived.{k}") for k, each in written.items()}
    warn_of_misread({key: (written[key], size) for key, size in sizes.items()}, case.units)
    return survival.model_copy(update=sizes)


def _bears_on(survival: Survival, leading: str) -> bool:
    """One model error would not serve two kinds of failure, so each learns from its own kind."""
    if survival.years:
        return not LOADS[leading].is_permanent
    if survival.wind and leading != "wind":
        return False
    return LOADS[leading].action == ("lateral" if survival.wind or survival.pressure else "axial")


def _evidence(case: Case, problem: ComposedProblem, survival: Survival, leading: str) -> Survived:
    """The strengths, the dead load and the effect factors are the same in past and future."""
    loading, action = case.loading, LOADS[leading].action
    if survival.years:
        past = {
            loading.variable_of(load): own[loading.variable_of(load)]
            for load, own in loading.variables(leading, survival.years).items()
            if not LOADS[load].is_permanent
        }
        return Survived(problem.model, inputs=past)

    def axial(x: Mapping[str, Values]) -> Values:
        return loading.actions({"dead": x["dead"]}).get("axial", 0.0) + survival.load

    def under_gravity(capacity: Values, **x: Values) -> Values:
        return x["model_error"] * capacity - x.get("load_effect", 1.0) * axial(x)

    def lateral_capacity(**x: Values) -> Values:
        return case.member.capacity(x, action, {"axial": axial(x)})

    def under_wind(capacity: Values, **x: Values) -> Values:
        pressure = survival.wind * x.get("wind_effect", 1.0) + survival.pressure
        return x["model_error"] * capacity - x.get("load_effect", 1.0) * pressure

    if action == "axial":
        return Survived(under_gravity)
    inputs = problem.inputs
    cheap = {name: inputs[name] for name in inputs if name not in list(problem.costly.inputs)}
    costly = Problem(problem.costly.inputs, lateral_capacity)
    return Survived(ComposedProblem(costly, under_wind, cheap))
