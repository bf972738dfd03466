"""The design codes, each with its loading standard. Each file of this package defines one.

The clause formulas are in `problems.masonry`. A code here says how they apply to a real wall, with
which defaults, and which statistics describe that same wall.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from wythe._core.warnings import silenced, warn
from wythe.problems.masonry.reinforced.statistics import STATISTICS
from wythe.walls.load_models import LoadModel
from wythe.walls.loading import Combination, Loading
from wythe.walls.members import Check, Input
from wythe.walls.oneway.rules import OneWayRules
from wythe.walls.registry import Registry
from wythe.walls.statistics import JCSS, JCSS_COVS, Statistic, statistic
from wythe.walls.steps import StripSteps

if TYPE_CHECKING:
    from wythe.walls.members.strip import Strip

THESIS = "Metwally (2022), Table 4-2"
FRACTILE = "5 % fractile from the tests, as in EN 1990 Annex D"
# Mean tensile strengths in MPa: of grouted block in the thesis, and of ungrouted in the JCSS code.
GROUTED_FT, UNGROUTED_FT = 0.69, 0.33


@dataclass(frozen=True)
class DesignCode:
    """`formulas` has `axial_check`, `wind_check`, `breaches` and `defaults`, as `tms_402` does.

    The targets are for 50 years. A code that `uses_gross_area` takes its strengths over it, so a
    wall counts as solid. `steps` writes out the checks that the formulas make, and `one_way`
    adds those of shear and deflection.
    """

    name: str
    title: str
    formulas: Any
    load_model: LoadModel
    target_beta: float
    target_source: str
    references: tuple[str, ...] = ()
    brittle_target_beta: float | None = None
    takes_bars: bool = True
    takes_plain_walls: bool = True
    uses_gross_area: bool = False
    usual_fy: float = 400.0
    notes: tuple[str, ...] = ()
    steps: type[StripSteps] | None = None
    one_way: OneWayRules = field(default_factory=OneWayRules)

    def options(self, strip: "Strip", given: dict[str, Any]) -> dict[str, Any]:
        """The keywords of the formulas, with the defaults that a real wall needs."""
        return given

    def terms(self, strip: "Strip", loading: Loading, combination: Combination) -> dict[str, float]:
        """The keywords that depend on the loads."""
        return {}

    def check_strip(self, strip: "Strip", loading: Loading) -> list[Check]:
        """Compression under each combination, and flexure under each that has a lateral load."""
        return self.by_formulas(strip, loading)

    def by_formulas(self, strip: "Strip", loading: Loading, **route: Any) -> list[Check]:
        # All combinations go through each formula at once, which takes as long as one would.
        formulas, wall, e = self.formulas, strip.compressed_wall, strip.eccentricity
        cases = [strip.in_formulas(each) for each in loading.combinations]
        axial, lateral = np.array([(c.total("axial"), c.total("lateral")) for c in cases]).T
        upright = self._keywords(strip, loading, [c.only("axial") for c in cases]) | route
        blown = self._keywords(strip, loading, cases) | route
        load, is_permitted = axial * wall.width, np.ones(len(cases), bool)
        # Whether the wall is permitted depends on its actual load, not on its capacity.
        for breach in formulas.breaches(wall, load, **blown):
            if np.any(breach.walls):
                warn(breach.code, breach.message, breach.remedy)
            if breach.code == "code-forbids":
                is_permitted &= ~np.asarray(breach.walls)
        with silenced():
            capacities, clauses = formulas.axial_check(wall, e, ends="top", **upright)
            if lateral.any():
                pressures, rules = formulas.wind_check(wall, load, e, **blown)
        capacities = capacities / wall.width
        checks = []
        for i, case in enumerate(cases):
            details = {"axial load": axial[i], "axial capacity": capacities[i]}
            if strip.is_ordinary:
                details["wind"] = lateral[i] or math.nan
                details["wind capacity"] = pressures[i] if lateral[i] else math.nan
            found = [("compression", "axial load", axial[i], capacities[i], clauses[i])]
            # Where the axial load alone fails the wall, it says more than an infinite ratio.
            if lateral[i] and (pressures[i] > 0 or axial[i] <= capacities[i]):
                found.append(("flexure", "wind", lateral[i], pressures[i], rules[i]))
            for n, q, d, c, rule in found:
                check = Check(
                    n, case.label, q, float(d), float(c), str(rule), bool(is_permitted[i]), details
                )
                if self.steps:
                    keywords = formulas.defaults(wall) | (upright if n == "compression" else blown)
                    own = {name: v[i] if np.ndim(v) else v for name, v in keywords.items()}
                    loads, system = (axial[i], lateral[i]), strip.settings.units
                    described = wall, e, own, system, strip.carried
                    steps = self.steps.of(n, case, loads, check.capacity, *described)
                    check = replace(check, steps=steps)
                checks.append(check)
        return checks

    def statistics(self, strip: "Strip") -> dict[str, Statistic]:
        """The thesis's, from grouted block masonry with bars."""
        nominal = strip.specified | {"eps0": strip.wall.eps0, "depth": strip.wall.depth}
        names = ("fm", "eps0", "fy", "depth") if strip.spacing else ("fm", "eps0")
        table = {name: Statistic(dict(STATISTICS[name]), THESIS, nominal[name]) for name in names}
        if strip.spacing:
            grouted = strip.wall.grouted_fraction
            source = THESIS + f"; for ungrouted cells, the {JCSS}" * (grouted < 1)
            mean = UNGROUTED_FT + (GROUTED_FT - UNGROUTED_FT) * grouted
            table["ft"] = Statistic(dict(STATISTICS["ft"]), source, mean)
        else:
            table["ft"] = statistic("lognormal", 1.0, JCSS_COVS["ft"], JCSS, UNGROUTED_FT)
        error = Statistic(dict(STATISTICS["model_error"]), "Metwally (2022), 69 reinforced walls")
        return table | {"model_error": error}

    def doubt_of_model_error(self, loading: Loading, is_brittle: bool) -> str:
        """Why the usual model error may not suit a member, if there is a reason."""
        return (
            "The model error comes from tests on reinforced walls, and this wall has no bars"
            * is_brittle
        )

    def accepted(
        self, strip: "Strip", tested: Mapping[str, Any], values: Mapping[str, Any]
    ) -> dict[str, Input]:
        """The inputs of the code's check that follow from tests."""
        return {
            name: Input(float(each.ppf(0.05)), FRACTILE)
            for name, each in tested.items()
            if name in strip.specified
        }

    def _keywords(
        self, strip: "Strip", loading: Loading, cases: list[Combination]
    ) -> dict[str, Any]:
        rows = [self.terms(strip, loading, c) | {"weight_factor": c.factors["dead"]} for c in cases]
        columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        # The user's options come last, and k gives every result a value for each combination.
        return columns | strip.code_options | {"k": np.full(len(cases), strip.code_options["k"])}


CODES: Registry[DesignCode] = Registry(__name__, DesignCode)
