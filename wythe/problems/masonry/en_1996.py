"""Unreinforced walls in compression to EN 1996-1-1:2005, 6.1.2 and Annex G. Units: N, mm, MPa.

`Wall.fm` stands for fk. The standard's own text was not at hand: the formulas are those of an
open-source checker, whose values they meet. The masonry takes no tension.
"""

from dataclasses import dataclass
from functools import reduce
from types import MappingProxyType
from typing import Any

import numpy as np

from wythe._core.checks import one_of
from wythe._core.citing import cite
from wythe.problems.masonry import fibre
from wythe.problems.masonry.codes.crossing import first_crossing
from wythe.problems.masonry.codes.design_code import ENDS, plain, wall_loads, warn_of
from wythe.problems.masonry.codes.wall_check import Breach
from wythe.problems.masonry.plausibility import check_axial_load
from wythe.problems.masonry.quantities import checked
from wythe.problems.masonry.wall import Values, Wall, require

__all__ = [
    "FACTORS",
    "axial_capacity",
    "fibre_reduction_factor",
    "governing_clause",
    "reduction_factor",
    "wind_capacity",
    "wind_clause",
]

# Each country sets these two; 2.4.3 and 3.7.2 recommend 1.5 to 3, and 1000.
FACTORS = MappingProxyType({"gamma_m": 1.7})
MODULUS_RATIO = 1000.0  # E / fk, the recommended K_E
OPTIONS = ("k", "gamma_m", "modulus_ratio", "creep_coefficient", "weight_factor")
_WEIGHT_FACTORS = (1.35, 1.0)  # EN 1990, Table A1.2(B)
_LEAST_ECCENTRICITY = 0.05  # of t, eqs. 6.5 and 6.6
_BOW = 1 / 450  # of the effective height, 5.5.1.1
_MOST_SLENDERNESS = 27  # 5.5.1.4
_END, _MIDDLE = "compression at the end", "compression and slenderness at mid-height"


def defaults(wall: Wall) -> dict[str, float]:
    """What a wall gets unless other values are given."""
    return {**FACTORS, "modulus_ratio": MODULUS_RATIO, "creep_coefficient": 0.0}


def reduction_factor(
    slenderness: Values, eccentricity_ratio: Values, modulus_ratio: Values = MODULUS_RATIO
) -> Values:
    """Φ at mid-height, by eqs. G.1 to G.4: the wall's capacity over t fk.

    Parameters
    ----------
    slenderness : float or array
        The effective height over the thickness. Above 27 it gets a warning.
    eccentricity_ratio : float or array
        The whole eccentricity over the thickness, with the initial one in it; at least 0.05 counts.
    modulus_ratio : float or array
        E over fk.

    Returns
    -------
    float or array

    Examples
    --------
    >>> from wythe.problems.masonry import en_1996
    >>> round(en_1996.reduction_factor(17.5, 0.05, modulus_ratio=700), 3)
    0.605
    """
    ratios = _ratios(slenderness, eccentricity_ratio, modulus_ratio)
    warn_of([_too_slender(ratios[0])])
    return plain(_middle_factor(*ratios))


def fibre_reduction_factor(
    slenderness: Values, eccentricity_ratio: Values, modulus_ratio: Values = MODULUS_RATIO
) -> Values:
    """Φ by the fibre model with no tension. Over `reduction_factor`, it is the code's error.

    The load is eccentric at both ends, and the masonry's parabola starts at the slope E.

    Parameters
    ----------
    slenderness, eccentricity_ratio, modulus_ratio
        As for `reduction_factor`.

    Returns
    -------
    float or array

    Examples
    --------
    >>> from wythe.problems.masonry import en_1996
    >>> round(en_1996.fibre_reduction_factor(17.5, 0.05, modulus_ratio=700), 2)
    0.63
    """
    slenderness, ratio, modulus = _ratios(slenderness, eccentricity_ratio, modulus_ratio)
    # Only the softening depends on the size of fm, and not below 8 MPa.
    wall = Wall(height=100 * slenderness, thickness=100, width=1000, fm=6, ft=0, eps0=2 / modulus)
    eccentricity = 100 * np.maximum(ratio, _LEAST_ECCENTRICITY)
    load = fibre.eccentric(wall, eccentricity, capacity_only=True).capacity
    return load / (wall.fm * wall.net_area)


def axial_capacity(
    wall: Wall,
    eccentricity: Values,
    *,
    ends: str = "both",
    factored: bool = True,
    **options: Values,
) -> Values:
    """N_Rd = Φ t fk / γM (eq. 6.2), at the worst of the wall's ends and its mid-height.

    Parameters
    ----------
    wall : Wall
        Its `fm` is fk. Any bars are ignored.
    eccentricity : float or array
        Of the load, in mm. The initial eccentricity of h_ef/450 is added to it.
    ends : {"both", "top"}
        Where the load is eccentric. With "top", half the eccentricity is left at mid-height.
    factored : bool
        Apply `gamma_m`, and the load factor on the wall's own weight.
    **options
        `k`, the effective over the clear height (1); `gamma_m` (1.7); `modulus_ratio`, E over fk
        (1000); the final `creep_coefficient` (0); `weight_factor` (the worse of 1.35 and 1).

    Returns
    -------
    float or array
        The load on the wall's top, in N.

    Examples
    --------
    >>> from wythe.problems.masonry import Wall, en_1996
    >>> wall = Wall(height=2100, thickness=120, width=1000, fm=5.94)
    >>> round(en_1996.axial_capacity(wall, 5, modulus_ratio=700) / 1000)
    226
    """
    check, (eccentricity,) = _check(wall, factored, options, eccentricity=eccentricity)
    warn_of(check.breaches())
    return plain(np.minimum(*check.axial_capacities(eccentricity, ends)))


def governing_clause(
    wall: Wall,
    eccentricity: Values,
    *,
    ends: str = "both",
    factored: bool = True,
    **options: Values,
) -> Any:
    """What sets `axial_capacity`, in words.

    Parameters
    ----------
    wall, eccentricity, ends, factored, **options
        As for `axial_capacity`.

    Returns
    -------
    str or array of str

    Examples
    --------
    >>> from wythe.problems.masonry import Wall, en_1996
    >>> wall = Wall(height=2800, thickness=175, width=1000, fm=6)
    >>> en_1996.governing_clause(wall, 10)
    'compression and slenderness at mid-height'
    """
    check, (eccentricity,) = _check(wall, factored, options, eccentricity=eccentricity)
    end, middle = check.axial_capacities(eccentricity, ends)
    return plain(np.where(end < middle, _END, _MIDDLE))


def wind_capacity(
    wall: Wall,
    axial_load: Values,
    *,
    eccentricity: Values = 0.0,
    factored: bool = True,
    **options: Values,
) -> Values:
    """The uniform pressure whose eccentricity at mid-height (eq. 6.7) uses up N_Rd.

    Flexural strength and arching (6.3) are left out, so a wall with little load resists little
    wind.

    Parameters
    ----------
    wall : Wall
    axial_load : float or array
        In N.
    eccentricity : float or array
        Of that load at the top, in mm.
    factored, **options
        As for `axial_capacity`.

    Returns
    -------
    float or array
        In MPa.

    Examples
    --------
    >>> from wythe.problems.masonry import Wall, en_1996
    >>> wall = Wall(height=2800, thickness=175, width=1000, fm=6)
    >>> round(1000 * en_1996.wind_capacity(wall, 100e3), 1)
    5.1
    """
    check, loads = _check(wall, factored, options, axial_load=axial_load, eccentricity=eccentricity)
    check_axial_load(wall, loads[0])
    warn_of(check.breaches())
    return plain(check.wind_capacity(*loads))


def wind_clause(
    wall: Wall,
    axial_load: Values,
    *,
    eccentricity: Values = 0.0,
    factored: bool = True,
    **options: Values,
) -> Any:
    """What sets `wind_capacity`, in words.

    Parameters
    ----------
    wall, axial_load, eccentricity, factored, **options
        As for `wind_capacity`.

    Returns
    -------
    str or array of str

    Examples
    --------
    >>> from wythe.problems.masonry import Wall, en_1996
    >>> wall = Wall(height=2800, thickness=175, width=1000, fm=6)
    >>> en_1996.wind_clause(wall, 100e3)
    'compression and slenderness at mid-height'
    """
    check, loads = _check(wall, factored, options, axial_load=axial_load, eccentricity=eccentricity)
    return plain(np.where(check.wind_capacity(*loads) > 0, _MIDDLE, "axial load alone"))


def axial_check(
    wall: Wall, eccentricity: Values, *, ends: str, factored: bool = True, **options: Values
) -> tuple[Values, Values]:
    """`axial_capacity` and `governing_clause` together."""
    check, (eccentricity,) = _check(wall, factored, options, eccentricity=eccentricity)
    end, middle = check.axial_capacities(eccentricity, ends)
    return np.minimum(end, middle), np.where(end < middle, _END, _MIDDLE)


def wind_check(
    wall: Wall, load: Values, e: Values, *, factored: bool = True, **options: Values
) -> tuple[Values, Values]:
    """`wind_capacity` and `wind_clause` together."""
    check, loads = _check(wall, factored, options, axial_load=load, eccentricity=e)
    pressure = check.wind_capacity(*loads)
    return pressure, np.where(pressure > 0, _MIDDLE, "axial load alone")


def breaches(
    wall: Wall, axial_load: Values, *, factored: bool = True, **options: Values
) -> list[Breach]:
    """The rules that set no capacity, each with the walls that break it or lie outside it."""
    return _check(wall, factored, options, axial_load=axial_load)[0].breaches()


@dataclass(frozen=True)
class _Check:
    """`strength` is t fk / γM over the wall's width, and `weights` its factored weights."""

    wall: Wall
    slenderness: Values
    strength: Values
    modulus_ratio: Values
    creep_coefficient: Values
    weights: list[Values]

    def axial_capacities(self, eccentricity: Values, ends: str) -> tuple[Values, Values]:
        """At the ends and at mid-height. The wall's weight adds load, and eases no eccentricity."""
        ratio = eccentricity / self.wall.thickness
        share = 1.0 if one_of("ends", ends, ENDS) == "both" else 0.5
        weight = self.weights[0]
        end = np.minimum(self._end(ratio), self._end(ratio if ends == "both" else 0.0) - weight)
        return np.maximum(end, 0.0), np.maximum(self._middle(share * ratio) - weight / 2, 0.0)

    def wind_capacity(self, load: Values, eccentricity: Values) -> Values:
        wall = self.wall
        allowed = reduce(np.minimum, (self._moment(load + weight / 2) for weight in self.weights))
        moment = np.maximum(allowed - load * eccentricity / 2, 0.0)
        ends_hold = load <= self.axial_capacities(eccentricity, "top")[0]
        return ends_hold * 8 * moment / (wall.width * wall.height**2)

    def breaches(self) -> list[Breach]:
        has_bars = Breach(
            self.wall.steel_area > 0,
            "code-not-covered",
            "EN 1996-1-1 (6.1.2) is for unreinforced walls, so the bars are ignored.",
            "Use csa_s304 or tms_402 for a reinforced wall.",
        )
        return [_too_slender(self.slenderness), has_bars]

    def _end(self, ratio: Values) -> Values:
        """Eqs. 6.4 and 6.5."""
        whole = np.maximum(ratio + _BOW * self.slenderness, _LEAST_ECCENTRICITY)
        return self.strength * (1 - 2 * whole)

    def _middle(self, ratio: Values) -> Values:
        """Eqs. 6.6 to 6.8. The last, for creep, is as recalled."""
        loaded = ratio + _BOW * self.slenderness
        creep = 0.002 * self.creep_coefficient * self.slenderness * np.sqrt(loaded)
        return self.strength * _middle_factor(self.slenderness, loaded + creep, self.modulus_ratio)

    def _moment(self, load: Values) -> Values:
        """The moment that mid-height resists under this load."""
        ratio = first_crossing(lambda ratio: self._middle(ratio) - load, [0.5])
        return load * ratio * self.wall.thickness


def _check(
    wall: Wall, factored: bool, options: dict[str, Values], **loads: Values
) -> tuple[_Check, list[np.ndarray]]:
    cite("cen2005")
    loads = wall_loads(wall, factored, **loads)
    for name in options:
        if name not in OPTIONS:
            raise TypeError(f"Unknown option {name!r}: this code takes {', '.join(OPTIONS)}.")
    if "gamma_m" in options and not factored:
        raise ValueError("gamma_m is a partial factor, so it needs factored=True.")
    factors = _WEIGHT_FACTORS if factored else (1.0,)
    usual = {"k": 1.0, **defaults(wall), "weight_factor": factors[0], "wall": wall.height}
    k, gamma, modulus, creep, factor, _ = checked(
        **usual | (options if factored else options | {"gamma_m": 1.0}),
        positive=("k", "modulus_ratio", "weight_factor"),
        not_negative=("creep_coefficient",),
    )
    require("gamma_m", gamma, gamma >= 1, "be at least 1")
    weight = wall.unit_weight * wall.net_area * wall.height
    weights = [each * weight for each in ([factor] if "weight_factor" in options else factors)]
    slenderness, strength = k * wall.height / wall.thickness, wall.net_area * wall.fm / gamma
    return _Check(wall, slenderness, strength, modulus, creep, weights), list(loads.values())


def _ratios(slenderness: Values, eccentricity_ratio: Values, modulus_ratio: Values) -> list[Values]:
    return checked(
        slenderness=slenderness,
        eccentricity_ratio=eccentricity_ratio,
        modulus_ratio=modulus_ratio,
        positive=("modulus_ratio",),
        not_negative=("slenderness", "eccentricity_ratio"),
    )


def _middle_factor(slenderness: Values, eccentricity_ratio: Values, modulus: Values) -> Values:
    ratio = np.clip(eccentricity_ratio, _LEAST_ECCENTRICITY, 0.5)
    u = np.maximum(slenderness / np.sqrt(modulus) - 0.063, 0.0) / (0.73 - 1.17 * ratio)
    return (1 - 2 * ratio) * np.exp(-(u**2) / 2)


def _too_slender(slenderness: Values) -> Breach:
    return Breach(
        slenderness > _MOST_SLENDERNESS,
        "code-forbids",
        "The wall is too slender for EN 1996-1-1 (5.5.1.4), which allows h_ef/t of at most 27.",
        "Use a thicker wall, or brace it.",
    )
