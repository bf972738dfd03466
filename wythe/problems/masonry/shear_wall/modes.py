"""The five failure modes of a shear wall, each solved in closed form.

A mode's resistance depends on the compressed length, and so on the shear force itself. Its
capacity is the force that equals its own resistance. The formulas work with x = 2e/l, the shear
force over the one that tips the wall as a rigid body.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wythe._core.checks import one_of
from wythe._core.citing import cite
from wythe._core.result import Result
from wythe._core.units import in_unit
from wythe.problems.masonry.quantities import checked
from wythe.problems.masonry.shear_wall.walls import ShearWall
from wythe.problems.masonry.wall import Values, require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MODES = ("friction", "unit_tension", "shear_compression", "unit_overturning", "flexure")

# l_cal = min(cap l, gain l_c,lin), by eqs. 4 and 5.
_CAP_AND_GAIN = {"wind": (9 / 8, 4 / 3), "other": (1.0, 1.0)}
ACTIONS = tuple(_CAP_AND_GAIN)
READINGS = ("standard", "paper")
_SUSTAINED = 0.85  # ζ on fk, DIN EN 1996-1-1/NA to 6.1.2.1; seen in an independent implementation
_CRACKING = 1 / 3  # x at which the bed joint opens
N_LABEL = "n = N / (t l fk)"
_LEAST_N = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class ShearCapacity(Result):
    """The capacity in N in each of `modes`, which is infinite where a mode does not apply.

    `n` is the axial load over t l fk.
    """

    n: Values
    modes: dict[str, Values]

    @property
    def capacity(self) -> Values:
        """The lowest of the modes, in N."""
        return np.min(list(self.modes.values()), axis=0)

    @property
    def governing(self) -> Values:
        """The name of the lowest mode. Flexure wins a tie, as when nothing is left."""
        names = list(self.modes)[::-1]
        return np.array(names)[np.argmin([self.modes[name] for name in names], axis=0)]

    def to_frame(self) -> pd.DataFrame:
        """One row for each wall or load."""
        columns = (
            {"n": self.n} | self.modes | {"capacity": self.capacity, "governing": self.governing}
        )
        return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each mode's capacity against n, for a range of axial loads on one wall."""
        from wythe.charts.unreinforced import plot_modes

        table = self.to_frame().set_index("n").sort_index().rename_axis(N_LABEL)[list(MODES)]
        if len(table) < 2 or not table.index.is_unique:
            raise ValueError("plot needs an array of different axial loads on one wall")
        table = table.rename(columns=lambda mode: mode.replace("_", " ")) / 1e3
        return plot_modes(table, ylabel="Design capacity (kN)", ax=ax)

    def headline(self) -> str:
        return "Design shear capacity in N. It is infinite for a mode that does not apply."


def capacity(
    wall: ShearWall,
    *,
    axial_load: Values,
    gamma_m: Values = 1.5,
    action: str = "wind",
    reading: str = "standard",
    sustained: bool = True,
) -> ShearCapacity:
    """The design shear capacity by DIN EN 1996-1-1/NA, Annex K.

    Parameters
    ----------
    wall : ShearWall
        With characteristic strengths.
    axial_load : float or array
        The compression, in N.
    gamma_m : float or array
        The partial factor on the masonry.
    action : {"wind", "other"}
        For wind the code counts a longer compressed length.
    reading : {"standard", "paper"}
        The standard takes the shear stress factor c from psi h/l, and 0.85 fk under sustained
        load. Montazerolghaem and Jäger (2016) take h/l and fk.
    sustained : bool
        False leaves out the 0.85, as for a test or an axial load of short duration.

    Returns
    -------
    ShearCapacity
        In N. It is zero without compression, and once the axial load alone crushes the wall.

    Examples
    --------
    >>> from wythe.problems.masonry import shear_wall
    >>> str(shear_wall.capacity(shear_wall.example_wall(), axial_load=2e5).governing)
    'unit_tension'
    """
    cite("din2012", "montazerolghaem2016")
    is_standard = one_of("reading", reading, READINGS) == "standard"
    one_of("sustained", sustained, (True, False))
    cap, gain = _CAP_AND_GAIN[one_of("action", action, ACTIONS)]
    axial_load = in_unit("axial_load", axial_load, "N", width=wall.length)
    load, gamma, squash = checked(axial_load=axial_load, gamma_m=gamma_m, wall=wall.squash_load)
    require("gamma_m", gamma, gamma >= 1, "be at least 1")
    n = load / squash
    squash = squash * (_SUSTAINED if is_standard and sustained else 1.0)
    is_loaded = n > _LEAST_N
    load = np.where(is_loaded, load, squash)
    tipping = load * wall.length / (2 * wall.psi * wall.height)
    # c of eq. 3, whose h/l is Annex K's shear slenderness psi h/l for a cantilever only.
    slenderness = (wall.psi if is_standard else 1.0) * wall.height / wall.length
    spread = np.clip(0.5 * (1 + slenderness), 1.0, 1.5)
    area, reserve = wall.thickness * wall.length, np.maximum(1 - gamma * load / squash, 0)
    stress, per_strength = load / area, area / (spread * gamma * tipping)

    cohesion = np.where(wall.filled_head_joints, 1.0, 0.5) * wall.fvk0
    friction = _friction(per_strength * cohesion, per_strength * wall.friction * stress, cap, gain)
    squared = (0.45 * per_strength) ** 2 * wall.fbt
    tension = _unit_tension(squared * wall.fbt, squared * stress, cap, gain)
    lap = wall.overlap / wall.unit_height
    compression = reserve * squash / (gamma * spread / lap + squash / tipping)  # eq. 12, mended
    overturning = 2 / 3 * wall.unit_length * (1 / wall.unit_height + 1 / wall.height) * load / gamma
    can_overturn = (wall.unit_height > wall.unit_length) & np.logical_not(wall.filled_head_joints)
    forces = (
        is_loaded * friction * tipping,
        is_loaded * tension * tipping,
        np.where(lap < 0.4, is_loaded * compression, np.inf)[()],
        np.where(can_overturn, is_loaded * overturning, np.inf)[()],
        is_loaded * reserve * tipping,
    )
    return ShearCapacity(n, dict(zip(MODES, forces, strict=True)))


def _friction(bond: Values, grip: Values, cap: float, gain: float) -> Values:
    """Solve x = (bond + grip / λ) min(cap, gain λ), where λ = l_c,lin / l = min(1, 1.5 (1 - x))."""
    closed = cap * (bond + grip)
    gap = 1 - cap * bond
    # (x - cap bond)(1 - x) = cap grip / 1.5, at its lower root.
    capped = 1 - (gap + np.sqrt(np.maximum(gap**2 - 4 * cap * grip / 1.5, 0))) / 2
    cracked = gain * (1.5 * bond + grip) / (1 + 1.5 * gain * bond)  # eq. 10
    return _in_own_range(closed, capped, cracked, cap, gain)


def _unit_tension(bond: Values, grip: Values, cap: float, gain: float) -> Values:
    """Solve x² = (bond + grip / λ) min(cap, gain λ)², with λ as for friction."""
    closed = cap * np.sqrt(bond + grip)
    # (x² - p)(1 - x) = q is a cubic with three real roots, of which the middle one is wanted.
    p, q = cap**2 * bond, cap**2 * grip / 1.5
    radius = np.sqrt(1 + 3 * p) / 3
    phase = np.arccos(np.clip((2 - 18 * p - 27 * q) / (54 * radius**3), -1, 1))
    capped = 1 / 3 + 2 * radius * np.cos((phase - 2 * np.pi) / 3)
    # x² = a (1 - x)² + b (1 - x), in the form that has no cancellation.
    a, b = (1.5 * gain) ** 2 * bond, 1.5 * gain**2 * grip
    cracked = 2 * (a + b) / (2 * a + b + np.sqrt(b**2 + 4 * (a + b)))
    return _in_own_range(closed, capped, cracked, cap, gain)


def _in_own_range(
    closed: Values, capped: Values, cracked: Values, cap: float, gain: float
) -> Values:
    """The solution that lies where its formula holds. Beyond x = 1 nothing is compressed."""
    end_of_cap = 1 - cap / (1.5 * gain)
    beyond = np.where(cracked >= end_of_cap, np.minimum(cracked, 1), capped)
    return np.where(closed <= _CRACKING, closed, beyond)
