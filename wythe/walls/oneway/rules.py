"""What a code adds to the checks of a wall that spans one way. Each code has a file beside this."""

from typing import TYPE_CHECKING, ClassVar

from wythe.problems.masonry.codes.section import CrossSection
from wythe.walls.calculation import Calculation
from wythe.walls.load_models import Factors
from wythe.walls.members import Check
from wythe.walls.oneway.statics import Place

if TYPE_CHECKING:
    from wythe.walls.members.strip import Strip


class OneWayRules:
    """Each method goes on with the calculation of a place. As it stands, it adds no check."""

    # The units that its formulas for shear are bound to, if any.
    shear_units: ClassVar[str] = ""
    checks_shear: ClassVar[bool] = False
    # The option that is the resistance factor of the bars.
    steel_factor: ClassVar[str] = "phi_s"
    # The keys of a wall that only this code reads.
    own_keys: ClassVar[tuple[str, ...]] = ()
    # Whether the outer leaf of a cavity wall helps. If not, it is a veneer.
    shares_with_outer_leaf: ClassVar[bool] = False
    has_basement_method: ClassVar[bool] = False
    # The combinations under which deflection is checked, each with its principal load second.
    service: ClassVar[tuple[Factors, ...]] = ()

    def section_terms(self, place: Place, thickness: float) -> dict[str, float]:
        """The keywords of the code's formulas that depend on the forces at a section."""
        return {}

    def better_resistance(
        self, strip: "Strip", place: Place, moment: float
    ) -> tuple[float, str] | None:
        """A moment above that of the code's formulas, and its clause, if another rule gives one."""
        return None

    def basement(self, strip: "Strip", place: Place) -> list[Check]:
        """Checks that replace flexure under soil."""
        return []

    def shear(self, strip: "Strip", place: Place) -> tuple[float, str]:
        """The resistance to shear, and its clause."""
        raise NotImplementedError

    def cracked(self, strip: "Strip", c: Calculation, acting: CrossSection) -> None:
        """Adds E_m, f_r, the neutral axis c and the steel area A_se, all under the load n."""
        raise NotImplementedError

    def deflection_limit(self, c: Calculation) -> tuple[float, str]:
        """For the span l_s, and its clause."""
        raise NotImplementedError


def shear_area(strip: "Strip", place: Place) -> None:
    """Adds A_nv: the masonry between the compressed face and the bars, or all if there are none."""
    c, wall, kind = place.c, strip.wall, "area per length"
    c.given("f_m", wall.fm, "stress", "Compressive strength f'm")
    if not strip.spacing:
        c.given("A_nv", wall.net_area / wall.width, kind, "Net area")
        return
    c.given("d", place.depth, "length", "Effective depth of the bars")
    if wall.grouted_fraction < 1:
        c.given("t_f", wall.face_shell, "length", "Face shell thickness")
        c.given("g", wall.grouted_fraction, "", "Grouted fraction of the width")
        c.step(
            "A_nv",
            "g * d + (1 - g) * min(t_f, d)",
            kind,
            "Net shear area, from the compression face to the bars",
        )
    else:
        c.step("A_nv", "d", kind, "Shear area, from the compression face to the bars")
