"""The public functions of a design code: they check their arguments and run a `WallCheck`."""

from collections.abc import Iterable, Mapping
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from wythe._core.checks import one_of, whole_number
from wythe._core.citing import cite
from wythe._core.units import in_unit
from wythe._core.warnings import warn
from wythe.problems.masonry.codes.wall_check import Breach, WallCheck
from wythe.problems.masonry.plausibility import check_axial_load
from wythe.problems.masonry.wall import UNITS, Values, Wall, broadcast_numbers, require

ENDS = ("both", "top")
STANDARD_NOTE = (
    "The code's rules come from teaching texts and independent implementations. They were not "
    "checked against the standard's own text."
)
_SHARED = ("reading", "k", "creep", "weight_factor")


class DesignCode:
    """One code's checks of a wall with nominal properties. Units: N, mm and MPa.

    The wall's fields and every number may be arrays, or have a unit. All methods take:

    - `reading`: "standard" (the default), or "thesis" for the code as Metwally (2022) states it.
    - `factored`: apply the resistance factors, and the limits on the factored axial load.
    - The code's resistance factors by name, in place of its own. They need `factored=True`.
    - `k`: the effective length factor, 1 by default.
    - `creep`: the sustained share of the moment, from 0 (the default) to 1. The critical load is
      divided by 1 + 0.5 `creep`.
    - `weight_factor`: the load factor on the wall's own weight; by default the code's worst.
    - `bar_spacing`: limits the masonry that acts with one bar to `width_per_bar`, 6 t by default.
    """

    def __init__(self, **readings: type[WallCheck]) -> None:
        self._readings = readings

    @property
    def options(self) -> tuple[str, ...]:
        """The names of all keywords that the methods take beside their own."""
        return _option_names(self._readings["standard"])

    def defaults(self, wall: Wall) -> dict[str, Any]:
        """The resistance factors and the choices that one wall gets unless others are given."""
        kind = self._readings["standard"]
        factors = {name: float(value) for name, value in kind.default_factors(wall).items()}
        return factors | {name: choices[0] for name, choices in kind.CHOICES.items()}

    def axial_capacity(
        self,
        wall: Wall,
        eccentricity: Values,
        *,
        ends: str = "both",
        factored: bool = True,
        **options: Values,
    ) -> Values:
        """The first load whose magnified moment reaches the section's, or an axial limit.

        Parameters
        ----------
        wall : Wall
            With specified strengths.
        eccentricity : float or array
            In mm from the middle of the wall.
        ends : {"both", "top"}
            Where the load is eccentric; "both" gives single curvature.
        factored : bool
            Apply the resistance factors, and the limits on the factored axial load.
        **options
            `reading` ("standard" or "thesis"), `k`, `creep`, `weight_factor`, `bar_spacing`,
            `width_per_bar` and the resistance factors by name. TMS 402 also takes `method`
            ("magnifier" or "p_delta"), `material`, `mortar`, `rupture_modulus` and the
            `service_load` D + 0.75 L, which lowers the most steel that it allows; by default
            the least that the factored load implies.

        Returns
        -------
        float or array
            The load on the wall's top, in N. A wall that the code forbids gets a warning.

        Examples
        --------
        >>> from wythe.problems.masonry import Wall, tms_402
        >>> wall = Wall(height=8000, thickness=190, width=1000, steel_area=361, depth=95, fm=10)
        >>> round(tms_402.axial_capacity(wall, 95, factored=False) / 1000)
        85
        >>> round(tms_402.axial_capacity(wall, 95, factored=False, reading="thesis") / 1000)
        106
        """
        checks, (eccentricity,) = self._checks(wall, factored, options, eccentricity=eccentricity)
        one_of("ends", ends, ENDS)
        load = reduce(np.minimum, (check.axial_capacity(eccentricity, ends) for check in checks))
        warn_of(checks[0].breaches(load + checks[0].self_weight))
        return plain(load)

    def governing_clause(
        self,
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
        >>> from wythe.problems.masonry import Wall, csa_s304
        >>> wall = Wall(height=3000, thickness=190, width=1000, steel_area=361, depth=95, fm=10)
        >>> csa_s304.governing_clause(wall, 95)
        'section strength, masonry crushes first'
        """
        checks, (eccentricity,) = self._checks(wall, factored, options, eccentricity=eccentricity)
        one_of("ends", ends, ENDS)
        worst = np.argmin([check.axial_capacity(eccentricity, ends) for check in checks], axis=0)
        return _chosen(worst, [check.governing_clause(eccentricity, ends) for check in checks])

    def wind_capacity(
        self,
        wall: Wall,
        axial_load: Values,
        *,
        eccentricity: Values = 0.0,
        factored: bool = True,
        **options: Values,
    ) -> Values:
        """The uniform pressure that the wall resists at mid-height under an axial load.

        Parameters
        ----------
        wall : Wall
        axial_load : float or array
            In N.
        eccentricity : float or array
            Of that load at the top, in mm. It bends the wall the same way as the wind.
        factored, **options
            As for `axial_capacity`.

        Returns
        -------
        float or array
            In MPa; zero if the axial load alone fails the check.

        Examples
        --------
        >>> from wythe.problems.masonry import Wall, csa_s304
        >>> wall = Wall(height=3000, thickness=190, width=1000, steel_area=361, depth=95, fm=10)
        >>> round(1000 * csa_s304.wind_capacity(wall, 20e3), 1)
        9.6
        """
        checks, loads = self._checks(
            wall, factored, options, axial_load=axial_load, eccentricity=eccentricity
        )
        check_axial_load(wall, loads[0])
        warn_of(checks[0].breaches(loads[0] + checks[0].self_weight))
        return plain(reduce(np.minimum, (check.wind_capacity(*loads) for check in checks)))

    def wind_clause(
        self,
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
        >>> from wythe.problems.masonry import Wall, csa_s304
        >>> wall = Wall(height=3000, thickness=190, width=1000, steel_area=361, depth=95, fm=10)
        >>> csa_s304.wind_clause(wall, 20e3)
        'section strength, bars yield'
        """
        checks, loads = self._checks(
            wall, factored, options, axial_load=axial_load, eccentricity=eccentricity
        )
        worst = np.argmin([check.wind_capacity(*loads) for check in checks], axis=0)
        return _chosen(worst, [check.wind_clause(*loads) for check in checks])

    def section_moment(
        self, wall: Wall, axial_load: Values, *, factored: bool = True, **options: Values
    ) -> Values:
        """The section's moment resistance under an axial load, by the code's stress block.

        Parameters
        ----------
        wall : Wall
        axial_load : float or array
            In N.
        factored, **options
            As for `axial_capacity`.

        Returns
        -------
        float or array
            In N mm; zero above the section's axial strength.

        Examples
        --------
        >>> from wythe.problems.masonry import Wall, csa_s304
        >>> wall = Wall(height=3000, thickness=190, width=1000, steel_area=361, depth=95, fm=10)
        >>> round(csa_s304.section_moment(wall, 0) / 1e6, 1)
        10.2
        """
        (check, *_), (load,) = self._checks(wall, factored, options, axial_load=axial_load)
        holds = load <= check.block.stress * check.block.section.area
        return plain(np.where(holds, np.maximum(check.strength(load), 0.0), 0.0))

    def moment_magnifier(
        self,
        wall: Wall,
        axial_load: Values,
        moment: Values,
        *,
        ends: str = "both",
        factored: bool = True,
        **options: Values,
    ) -> Values:
        """The code's factor on the primary moment, Cm/(1 - P/Pcr).

        Parameters
        ----------
        wall : Wall
        axial_load : float or array
            In N.
        moment : float or array
            The primary moment, in N mm.
        ends, factored, **options
            As for `axial_capacity`.

        Returns
        -------
        float or array
            At least 1, and infinite from Pcr on.

        Examples
        --------
        >>> from wythe.problems.masonry import Wall, csa_s304
        >>> wall = Wall(height=3000, thickness=190, width=1000, steel_area=361, depth=95, fm=10)
        >>> round(csa_s304.moment_magnifier(wall, 50e3, 5e6), 2)
        1.19
        """
        checks, loads = self._checks(wall, factored, options, axial_load=axial_load, moment=moment)
        relief = checks[0].relief(loads[0], loads[1], one_of("ends", ends, ENDS))
        with np.errstate(divide="ignore"):
            return plain(1 / np.maximum(relief, 0.0))

    def interaction_diagram(
        self,
        wall: Wall,
        *,
        n: int = 200,
        ends: str = "both",
        factored: bool = True,
        **options: Values,
    ) -> pd.DataFrame:
        """The P-M diagrams of one wall and of its section.

        Parameters
        ----------
        wall : Wall
        n : int
            The number of loads, up to the axial cap.
        ends, factored, **options
            As for `axial_capacity`.

        Returns
        -------
        DataFrame
            With `axial_load` (N), `section_moment` and `wall_moment` (N mm). The last is the
            primary moment that the wall resists once it is magnified.

        Examples
        --------
        >>> from wythe.problems.masonry import Wall, csa_s304
        >>> wall = Wall(height=3000, thickness=190, width=1000, steel_area=361, depth=95, fm=10)
        >>> csa_s304.interaction_diagram(wall, n=50).shape
        (50, 3)
        """
        (check, *_), (zero,) = self._checks(wall, factored, options, axial_load=0.0)
        if zero.ndim:
            raise ValueError("An interaction diagram needs a single wall, not an array of walls.")
        warn_of(check.breaches(zero))
        cap = check.axial_limits()["axial cap"]
        loads = cap * np.linspace(0, 1, whole_number("n", n, minimum=2)) ** 1.5
        return pd.DataFrame(
            {
                "axial_load": loads,
                "section_moment": np.maximum(check.strength(loads), 0.0),
                "wall_moment": check.primary_moment(loads, one_of("ends", ends, ENDS)),
            }
        )

    def is_permitted(
        self, wall: Wall, axial_load: Values = 0.0, *, factored: bool = True, **options: Values
    ) -> Values:
        """Whether the code allows this wall at all, whatever its capacity.

        Parameters
        ----------
        wall : Wall
        axial_load : float or array
            In N.
        factored, **options
            As for `axial_capacity`.

        Returns
        -------
        bool or array of bool

        Examples
        --------
        >>> from wythe.problems.masonry import Wall, csa_s304
        >>> wall = Wall(height=3000, thickness=190, width=1000, steel_area=361, depth=95, fm=10)
        >>> bool(csa_s304.is_permitted(wall, 20e3))
        True
        """
        (check, *_), (load,) = self._checks(wall, factored, options, axial_load=axial_load)
        breaches = check.breaches(load + check.self_weight)
        forbidden = [each.walls for each in breaches if each.code == "code-forbids"]
        return plain(~reduce(np.logical_or, forbidden, np.zeros(load.shape, bool)))

    def axial_check(
        self,
        wall: Wall,
        eccentricity: Values,
        *,
        ends: str,
        factored: bool = True,
        **options: Values,
    ) -> tuple[Values, Values]:
        """`axial_capacity` and `governing_clause` at the cost of one, for one `weight_factor`."""
        (check,), (e,) = self._checks(wall, factored, options, eccentricity=eccentricity)
        load = check.axial_capacity(e, ends)
        return load, check.clause(load + check.self_weight, load * e, ends)

    def wind_check(
        self, wall: Wall, load: Values, e: Values, *, factored: bool = True, **options: Values
    ) -> tuple[Values, Values]:
        """The same for `wind_capacity` and `wind_clause`."""
        (check,), loads = self._checks(wall, factored, options, axial_load=load, eccentricity=e)
        return check.wind_check(*loads)

    def breaches(
        self, wall: Wall, axial_load: Values, *, factored: bool = True, **options: Values
    ) -> list[Breach]:
        """The rules that set no capacity, each with the walls that break it or lie outside it."""
        (check, *_), (load,) = self._checks(wall, factored, options, axial_load=axial_load)
        return list(check.breaches(load + check.self_weight))

    def _checks(
        self, wall: Wall, factored: bool, options: Mapping[str, Values], **loads: Values
    ) -> tuple[list[WallCheck], list[np.ndarray]]:
        """A check for each factor on the wall's weight, and the loads in the result's shape."""
        loads = wall_loads(wall, factored, **loads)
        kind = self._reading(factored, options)
        cite(*kind.REFERENCES)
        words = {n: one_of(n, options.get(n, each[0]), each) for n, each in kind.CHOICES.items()}
        given = {name: v for name, v in options.items() if name not in ("reading", *words)}
        factors = kind.default_factors(wall) if factored else dict.fromkeys(kind.FACTORS, 1.0)
        defaults = {"wall": wall.height, "k": 1.0, "creep": 0.0, **factors}
        numbers = broadcast_numbers(defaults | loads | given)
        _check_numbers(kind, numbers)
        weights = kind.WEIGHT_FACTORS if factored else (1.0,)
        if "weight_factor" in numbers or not np.any(wall.unit_weight):
            weights = weights[:1]
        checks = [kind(wall, factored, {"weight_factor": w} | numbers | words) for w in weights]
        return checks, [numbers[name] for name in loads]

    def _reading(self, factored: bool, options: Mapping[str, Values]) -> type[WallCheck]:
        kind = self._readings[one_of("reading", options.get("reading", "standard"), self._readings)]
        for name in options:
            if name not in self.options:
                known = ", ".join(self.options)
                raise TypeError(f"Unknown option {name!r}: this code takes {known}.")
            if name not in _option_names(kind):
                raise ValueError(
                    f'{name} is not part of the thesis\'s formulas, so it needs reading="standard".'
                )
            if name in kind.FACTORS and not factored:
                raise ValueError(f"{name} is a resistance factor, so it needs factored=True.")
        if "width_per_bar" in options and "bar_spacing" not in options:
            raise ValueError("width_per_bar needs the bar_spacing too.")
        return kind


def wall_loads(wall: Wall, factored: bool, **loads: Values) -> dict[str, np.ndarray]:
    """Check the arguments that every code takes. A load per length acts over the wall's width."""
    if not isinstance(wall, Wall):
        raise TypeError(f"wall must be a Wall, not {type(wall).__name__}.")
    if not isinstance(factored, bool | np.bool_):
        raise TypeError(f"factored must be True or False, not {factored!r}.")
    for name in loads.keys() - {"eccentricity"}:
        loads[name] = in_unit(name, loads[name], UNITS[name], width=wall.width)
    numbers = broadcast_numbers({"wall": wall.height, **loads})
    for name in loads:
        require(name, numbers[name], numbers[name] >= 0, "not be negative")
    return {name: numbers[name] for name in loads}


def warn_of(breaches: Iterable[Breach]) -> None:
    # The text holds no count, so that the batches of a simulation repeat one warning.
    for breach in breaches:
        if np.any(breach.walls):
            some = " This applies to at least one of the walls." * (np.size(breach.walls) > 1)
            warn(breach.code, breach.message + some, breach.remedy)


def plain(values: Values) -> Values:
    """A Python number or string for a single wall, else the array."""
    return values if np.ndim(values) else np.asarray(values).item()


def _chosen(which: Values, clauses: list[Values]) -> Any:
    return plain(np.where(which == 0, clauses[0], clauses[-1]))


def _option_names(kind: type[WallCheck]) -> tuple[str, ...]:
    return (*_SHARED, *kind.FACTORS, *kind.SIZES, *kind.CHOICES)


def _check_numbers(kind: type[WallCheck], numbers: Mapping[str, np.ndarray]) -> None:
    for name in ("k", "weight_factor", *kind.SIZES):
        if name in numbers:
            is_valid = numbers[name] >= 0 if name == "service_load" else numbers[name] > 0
            require(name, numbers[name], is_valid, "be above zero")
    creep = numbers["creep"]
    require("creep", creep, (creep >= 0) & (creep <= 1), "be a share from 0 to 1")
    for name in kind.FACTORS:
        factor = numbers[name]
        require(name, factor, (factor > 0) & (factor <= 2), "be above 0 and at most 2")
