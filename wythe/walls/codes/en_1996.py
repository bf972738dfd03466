"""EN 1996-1-1, with the loads of EN 1990."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from wythe.problems.masonry import en_1996
from wythe.walls.codes import FRACTILE, DesignCode
from wythe.walls.load_models import EN_1990
from wythe.walls.loading import Loading
from wythe.walls.loads import LOADS
from wythe.walls.members import Input
from wythe.walls.oneway.en_1996 import En1996Rules
from wythe.walls.statistics import CODECAL, JCSS, JCSS_COVS, Statistic, characteristic, statistic
from wythe.walls.steps.en_1996 import En1996Steps

if TYPE_CHECKING:
    from wythe.walls.members.strip import Strip

_CREEP_FROM = 15  # the slenderness up to which 6.1.2.2 lets creep be left out
_CREEP = 1.5  # the most for clay, and the middle of the range for concrete and calcium silicate


class _En1996(DesignCode):
    def options(self, strip: "Strip", given: dict[str, Any]) -> dict[str, Any]:
        is_slender = given["k"] * strip.wall.height / strip.thickness > _CREEP_FROM
        return {"creep_coefficient": _CREEP * is_slender} | given

    def statistics(self, strip: "Strip") -> dict[str, Statistic]:
        table = super().statistics(strip)
        fm = characteristic(
            strip.specified["fm"], JCSS_COVS["fm"], f"{JCSS}, with fk as the 5 % fractile"
        )
        if fxk1 := strip.given.fxk1:
            table["ft"] = characteristic(
                fxk1, JCSS_COVS["ft"], f"{JCSS}, with fxk1 as the 5 % fractile"
            )
        # The fibre model's modulus is 2 fm / eps0.
        ratio = strip.code_options.get("modulus_ratio", en_1996.MODULUS_RATIO)
        strain, by_modulus = (
            2 * fm.entry["bias"] / ratio,
            (f"{JCSS}; mean from the code's elastic modulus"),
        )
        return table | {
            "fm": fm,
            "eps0": statistic("lognormal", strain / 0.002, JCSS_COVS["eps0"], by_modulus, 0.002),
            "model_error": statistic("lognormal", 1.16, 0.18, CODECAL),
        }

    def accepted(
        self, strip: "Strip", tested: Mapping[str, Any], values: Mapping[str, Any]
    ) -> dict[str, Input]:
        found = super().accepted(strip, tested, values)
        if "ft" in tested and strip.given.fxk1:
            found["fxk1"] = Input(float(tested["ft"].ppf(0.05)), FRACTILE)
        return found

    def doubt_of_model_error(self, loading: Loading, is_brittle: bool) -> str:
        is_bent = any(LOADS[name].action != "axial" for name in loading.nominal)
        return (
            "The model error comes from tests on walls in compression, and this wall is loaded in "
            "bending"
        ) * is_bent


EN_1996 = _En1996(
    "en_1996",
    "EN 1996-1-1",
    en_1996,
    EN_1990,
    target_beta=3.8,
    target_source="EN 1990, class RC2",
    takes_bars=False,
    uses_gross_area=True,
    steps=En1996Steps,
    one_way=En1996Rules(),
    notes=(
        "Unless fxk1 is given, the EN 1996 check counts no flexural strength (6.1.2), so a wall "
        "with little axial load resists little wind.",
        "β always includes the tensile strength of the masonry.",
    ),
)
