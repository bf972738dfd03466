"""A wall designed to the limit of a code, and the limit states that say how safe it is."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from wythe._core.checks import finite, one_of, positive
from wythe._core.result import Displayed
from wythe._core.units import in_unit
from wythe._core.warnings import silenced
from wythe.problems.composed import ComposedProblem
from wythe.problems.inputs.joint import Inputs
from wythe.problems.masonry.plausibility import check_load_share
from wythe.problems.masonry.reinforced.loads import CaseName, LoadCase, load_case
from wythe.problems.masonry.reinforced.statistics import Statistics, variable, wall_inputs
from wythe.problems.masonry.wall import Values, Wall
from wythe.problems.problem import Problem
from wythe.walls.codes import CODES
from wythe.walls.fibre_wall import FibreWall
from wythe.walls.limit_state import limit_state
from wythe.walls.load_models import LOAD_MODELS, NBCC, THESIS, LoadModel
from wythe.walls.loading import Loading
from wythe.walls.loads import LOADS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CRITERIA = {"global": "capacity", "section": "section_capacity", "fibre": "fibre_capacity"}
_UNUSED_BY_CODES = ("eps0", "ft", "eps_tu", "hardening")


@dataclass(frozen=True, eq=False, repr=False)
class WallDesign(Displayed):
    """A nominal wall whose factored load equals its factored resistance (Metwally 2022, ch. 4).

    Parameters
    ----------
    wall : Wall
        The nominal wall. It scatters as ``wall_inputs(wall, statistics=statistics)``.
    eccentricity : float
        Of the axial load, in mm.
    ends : {"both", "top"}
        Where the load is eccentric.
    code : {"csa_s304", "tms_402"}
    reading : {"standard", "thesis"}
        "thesis" is that code as Metwally (2022) states it.
    load_model : {"nbcc", "asce_7", "en_1990", "thesis"}, optional
        The load factors and statistics; by default those that `check_wall` takes with the code.
        The thesis's reading takes the thesis's factors with NBCC's statistics. Only "thesis"
        applies the statistic of the wind's speed to its pressure.
    code_options : dict
        The code's `k`, `creep`, resistance factors and other keywords.
    factored_load : float, optional
        In N, for a wall that is not loaded exactly to the code's limit.
    statistics : dict, optional
        Entries that replace those of `STATISTICS`: materials, loads or model error.
    elements : int, optional
        Of the fibre model; by default one for each 200 mm of height, from 16 to 40.
    base : {"pinned", "fixed"} or float
        Of the fibre model. A number is a spring, in N mm/rad.

    Examples
    --------
    >>> from wythe.problems.masonry import Wall, reinforced
    >>> wall = Wall(height=3000, thickness=190, width=1000, steel_area=361, depth=95, fm=10)
    >>> round(reinforced.WallDesign(wall, 95, reading="thesis").resistance / 1000)
    113
    """

    wall: Wall
    eccentricity: float
    _: KW_ONLY
    ends: str = "both"
    code: str = "csa_s304"
    reading: str = "standard"
    load_model: str | None = None
    code_options: Mapping[str, Any] = field(default_factory=dict)
    factored_load: float | None = None
    statistics: Statistics = None
    elements: int | None = None
    base: str | float = "pinned"

    def __post_init__(self) -> None:
        one_of("code", self.code, [name for name, code in CODES.items() if code.takes_bars])
        one_of("load_model", self.load_model, [None, *LOAD_MODELS])
        width = getattr(self.wall, "width", None)
        vars(self)["eccentricity"] = in_unit("eccentricity", self.eccentricity, "mm")
        vars(self)["factored_load"] = in_unit("factored_load", self.factored_load, "N", width=width)
        positive("eccentricity", finite("eccentricity", self.eccentricity))
        if self.factored_load is not None:
            positive("factored_load", self.factored_load)
        if self.inputs and self.resistance > 0:
            check_load_share("factored_load", self.load / self.resistance)
        elif self.factored_load is None or self.resistance_with(reading="thesis") <= 0:
            raise ValueError(f"This wall has no axial capacity under {CODES[self.code].title}.")

    @cached_property
    def inputs(self) -> Inputs:
        """The wall's fields as built."""
        return wall_inputs(self.wall, statistics=self.statistics)

    @cached_property
    def resistance(self) -> float:
        """The code's factored axial capacity, in N."""
        return self.resistance_with()

    @property
    def clause(self) -> str:
        """What sets `resistance`."""
        return self._formulas.governing_clause(
            self.wall, self.eccentricity, ends=self.ends, **self._options
        )

    @property
    def load(self) -> float:
        """The factored axial load, in N."""
        return self.factored_load or self.resistance

    @property
    def model_error(self) -> Any:
        """Test over fibre-model prediction."""
        return variable("model_error", 1.0, self.statistics)

    def replace(self, **changes: Any) -> "WallDesign":
        """A copy with some arguments changed."""
        return dataclasses.replace(self, **changes)

    def resistance_with(self, **factors: Values) -> Values:
        """The factored axial capacity in N under other resistance factors, which may be arrays."""
        return self._formulas.axial_capacity(
            self.wall, self.eccentricity, ends=self.ends, **self._options | factors
        )

    def interaction_diagram(self) -> pd.DataFrame:
        """The code's factored P-M diagrams of the wall and its section, in N and N mm."""
        return self._formulas.interaction_diagram(self.wall, ends=self.ends, **self._options)

    def load_case(self, case: CaseName = 1) -> LoadCase:
        """The case with the factors of the heaviest combination that its principal load leads."""
        case = load_case(case)
        ratios = {"dead": 1.0, "live": case.live, "snow": case.snow}
        led = [each for each in self._loads.combinations if list(each)[:2][-1] == case.principal]
        heaviest = max(led, key=lambda each: sum(each.get(n, 0.0) * r for n, r in ratios.items()))
        factors = {n: factor for n, factor in heaviest.items() if n in (*ratios, case.principal)}
        return dataclasses.replace(case, factors=factors | dict(case.factors or {}))

    def nominal_loads(self, case: CaseName = 1) -> dict[str, float]:
        """The loads of a case in N, and the wind in MPa, worked back from the factored load.

        In a wind case the axial load is concentric, and the wind gives the design moment.
        """
        case = self.load_case(case)
        if case.principal != "wind":
            return case.gravity_loads(self.load)
        # Wind bends the wall as equal end moments do, whatever `ends` says of gravity loads.
        load = (self if self.ends == "both" else self.replace(ends="both")).load
        pressure = 8 * load * self.eccentricity / (self.wall.width * self.wall.height**2)
        return case.gravity_loads(load) | {"wind": pressure / case.load_factors["wind"]}

    def analyse(self, X: Any) -> Any:
        """The fibre model's result for each row of a sample of `inputs`."""
        random = zip(self.inputs.names, self.inputs.to_array(X).T, strict=True)
        return self._member("dead").analyse(self.inputs.constants | dict(random), "axial", {})

    def capacity_problem(self, case: CaseName = 1, *, criterion: str = "global") -> Problem:
        """The fibre model's capacity: an axial load in N, the same for all gravity cases.

        For a wind case it is a pressure in MPa, and depends on the gravity loads too.
        `criterion` is "global", "section" or "fibre".
        """
        principal = load_case(case).principal
        if one_of("criterion", criterion, CRITERIA) != "global" and principal == "wind":
            raise ValueError('For a wind case, criterion must be "global".')
        return self._limit_state(case, self.model_error, criterion=criterion).costly

    def code_problem(self, *, correction: Any = None) -> Problem:
        """The code's unfactored axial capacity of the wall as built, in N.

        `correction` is a function of the `fm` array whose result multiplies the capacity.
        """
        options = {k: v for k, v in self._options.items() if k not in self._formulas.FACTORS}

        def capacity(**fields: Any) -> Values:
            # The code's rules are for the nominal wall, which has been checked.
            with silenced("code-forbids", "code-not-covered", "rule-not-applied"):
                value = self._formulas.axial_capacity(
                    Wall(**fields), self.eccentricity, ends=self.ends, factored=False, **options
                )
            return value * correction(fields["fm"]) if correction else value

        unused = {name: getattr(self.wall, name) for name in _UNUSED_BY_CODES}
        return Problem(self.inputs.replace(**unused), capacity)

    def limit_state(
        self, case: CaseName = 1, *, capacity: Any = None, model_error: Any = True
    ) -> ComposedProblem:
        """Model error × capacity - load effect, for a key of `LOAD_CASES` or a `LoadCase`.

        `capacity` is a Problem or a fitted surrogate; by default `capacity_problem(case)`.
        `model_error` is True for that of the fibre model, False for none, or a random variable.
        """
        _check_kind_of_capacity(capacity, load_case(case).principal == "wind")
        if isinstance(model_error, bool):
            model_error = self.model_error if model_error else 1.0
        return self._limit_state(case, model_error, capacity)

    def to_frame(self) -> pd.DataFrame:
        return self.inputs.to_frame()

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The code's factored interaction diagrams, with this design's load and primary moment."""
        from wythe.charts.walls import plot_interaction

        point = {"Factored load": (self.load * self.eccentricity, self.load)}
        return plot_interaction(self.interaction_diagram(), points=point, ax=ax)

    def headline(self) -> str:
        wall = self.wall
        return (
            f"Wall with h/t {wall.height / wall.thickness:.0f} at e/t "
            f"{self.eccentricity / wall.thickness:.2g}: {CODES[self.code].title} allows a "
            f"factored load of {self.resistance / 1000:.1f} kN ({self.clause})"
        )

    @property
    def _options(self) -> dict[str, Any]:
        return {"reading": self.reading, **self.code_options}

    @property
    def _formulas(self) -> Any:
        return CODES[self.code].formulas

    @cached_property
    def _loads(self) -> LoadModel:
        model = CODES[self.code].load_model
        if self.load_model:
            model = LOAD_MODELS[self.load_model]
        elif self.reading == "thesis":
            model = dataclasses.replace(NBCC, combinations=THESIS.combinations)
        # The user's own statistic of the wind says whether it is of the pressure or the speed.
        for name, like in (("wind", THESIS), ("wind_speed", NBCC)):
            if name in (self.statistics or {}):
                model = dataclasses.replace(model, growth=like.growth)
        return model

    def _member(self, principal: str, criterion: str = "global") -> FibreWall:
        usual = min(max(2 * math.ceil(self.wall.height / 400), 16), 40)
        mesh = {"elements": usual if self.elements is None else self.elements, "base": self.base}
        eccentricity = self.eccentricity * (LOADS[principal].action == "axial")
        return FibreWall(eccentricity, self.ends, mesh, CRITERIA[criterion])

    def _limit_state(
        self, case: CaseName, model_error: Any, capacity: Any = None, criterion: str = "global"
    ) -> ComposedProblem:
        principal = load_case(case).principal
        loading = Loading(
            self._loads, self.nominal_loads(case), self.statistics or {}, in_units=True
        )
        variables = {name: self.inputs[name] for name in self.inputs} | {"model_error": model_error}
        member = self._member(principal, criterion)
        return limit_state(member, loading, principal, variables, capacity)


def _check_kind_of_capacity(capacity: Any, is_wind: bool) -> None:
    """An axial capacity in N set against a wind in MPa would look perfectly safe."""
    inputs = getattr(capacity, "inputs", None)
    if isinstance(inputs, Inputs) and ("dead" in inputs) != is_wind:
        raise ValueError(
            "Wind and gravity cases have different capacities: "
            "build this one from capacity_problem(case)."
        )
