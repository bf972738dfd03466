"""TMS 402-16, with the loads of ASCE 7-16."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from wythe._core.units import in_unit
from wythe._core.warnings import silenced, warn
from wythe.problems.masonry import tms_402
from wythe.walls.codes import FRACTILE, GROUTED_FT, THESIS, DesignCode
from wythe.walls.load_models import ASCE_7
from wythe.walls.loading import Combination, Loading
from wythe.walls.members import Check, Input
from wythe.walls.oneway.tms_402 import Tms402Rules
from wythe.walls.statistics import JCSS, Statistic
from wythe.walls.steps.tms_402 import Tms402Steps

if TYPE_CHECKING:
    from wythe.walls.members.strip import Strip

_LEAST_PRISMS = 3  # of one test, in ASTM C1314


class _Tms402(DesignCode):
    def options(self, strip: "Strip", given: dict[str, Any]) -> dict[str, Any]:
        accepted = strip.accepted.get("rupture_modulus")
        return given | {"rupture_modulus": accepted.value if accepted else _rupture_modulus(strip)}

    def terms(self, strip: "Strip", loading: Loading, combination: Combination) -> dict[str, float]:
        """D + 0.75 L, which counts towards the most steel that is allowed."""
        top = loading.nominal.get("dead", 0.0) + 0.75 * loading.nominal.get("live", 0.0)
        wall = strip.compressed_wall
        weight = wall.unit_weight * wall.net_area * wall.height
        return {"service_load": strip.tributary * top * wall.width + weight / 2}

    def check_strip(self, strip: "Strip", loading: Loading) -> list[Check]:
        """The designer may choose the route, so P-delta stands beside the magnifier."""
        checks = self.by_formulas(strip, loading)
        if strip.spacing and strip.given.bar.diameter > (strip.thickness + 10) / 8:
            warn(
                "rule-not-applied",
                "These bars may be too thick. TMS 402 (9.3.3.1, cited from memory) limits a bar's "
                "diameter to an eighth of the wall's nominal thickness. The verdict does not "
                "include this rule.",
                "Check the clause, or use thinner bars.",
            )
        method = strip.code_options.get("method", "magnifier")
        if not (strip.spacing and strip.is_ordinary and method == "magnifier"):
            return checks
        other: dict[str, dict[str, float]] = {}
        with silenced():
            for each in sorted(
                self.by_formulas(strip, loading, method="p_delta"), key=lambda c: c.utilisation
            ):
                other[each.combination] = {
                    "wind capacity by P-delta": each.details["wind capacity"],
                    "utilisation by P-delta": each.utilisation,
                }
        return [
            replace(each, details={**each.details, **other[each.combination]}) for each in checks
        ]

    def statistics(self, strip: "Strip") -> dict[str, Statistic]:
        """The tensile strength follows the code's rupture modulus, and the modulus its material."""
        table, modulus = super().statistics(strip), _rupture_modulus(strip)
        if strip.spacing:
            # With the thesis's slow softening, its 0.69 MPa stands for grouted block in type S.
            mean = GROUTED_FT * modulus / tms_402.rupture_modulus("S", 1.0)
            source = (
                f"{THESIS}, scaled for the grouting and mortar; this is the fibre model's "
                "strength, not the code's modulus of rupture"
            )
        else:
            mean, source = modulus, f"mean taken as the modulus of rupture; CoV from the {JCSS}"
        ratios = tms_402.MODULUS_RATIOS
        softer = ratios["concrete"] / ratios[strip.code_options.get("material", "concrete")]
        return table | {
            "ft": table["ft"]._replace(nominal=mean, source=source),
            "eps0": table["eps0"]._replace(nominal=softer * table["eps0"].nominal),
        }

    def accepted(
        self, strip: "Strip", tested: Mapping[str, Any], values: Mapping[str, Any]
    ) -> dict[str, Input]:
        found, specified = super().accepted(strip, tested, values), strip.specified["fm"]
        prisms = values.get("fm", ())
        if len(prisms) >= _LEAST_PRISMS and np.mean(prisms) >= specified > found["fm"].value:
            found["fm"] = Input(
                specified, "specified value, since the mean of the prism tests reaches it (TMS 602)"
            )
        # Tests may lower the rupture modulus, but the code lets none raise it.
        if "ft" in tested and (fractile := float(tested["ft"].ppf(0.05))) < _rupture_modulus(strip):
            found["rupture_modulus"] = Input(fractile, FRACTILE)
        return found


def _rupture_modulus(strip: "Strip") -> float:
    """The user's or the table's, before any tests."""
    given, is_solid = strip.settings.code_options, strip.unit_type == "solid"
    tabled = tms_402.rupture_modulus(
        given.get("mortar", "S"), strip.wall.grouted_fraction, is_solid
    )
    return in_unit("rupture_modulus", given.get("rupture_modulus", tabled), "MPa")


TMS_402 = _Tms402(
    "tms_402",
    "TMS 402-16",
    tms_402,
    ASCE_7,
    target_beta=3.0,
    brittle_target_beta=3.5,
    target_source="ASCE 7-16, Table 1.3-1, risk category II (from memory; verify)",
    usual_fy=413.685,  # grade 60
    steps=Tms402Steps,
    one_way=Tms402Rules(),
)
