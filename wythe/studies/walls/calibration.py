"""The resistance factors that bring a weighted set of designs closest to a target β."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wythe._core.checks import finite, one_of, positive, target_of
from wythe._core.citing import cite
from wythe._core.cores import map_on_cores
from wythe._core.result import carries_warnings
from wythe._core.warnings import silenced, warn
from wythe.problems.inputs.designs import Seed
from wythe.problems.masonry.reinforced.design import CODES, WallDesign
from wythe.problems.masonry.reinforced.loads import CaseName, case_label, load_case
from wythe.problems.problem import Problem
from wythe.reliability.design.factors import (
    FactorCalibration,
    Factors,
    Objective,
    as_shares,
    checked_ranges,
    warn_at_bounds,
)
from wythe.studies.walls.direct_sampling import CapacitySample, Fragility, sample_capacity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FACTOR_RANGE = (0.3, 1.0)
_STEP = 0.01  # codes state their factors to two decimals
_LOAD_RATIOS = np.geomspace(0.02, 10, 160)
_LARGEST_ERROR = 0.1  # of a β
# A wind capacity serves for axial loads within this share of the one that it was run for.
_SAME_LOAD = 0.02
_MOST_ROUNDS = 6


@dataclass(frozen=True, repr=False, eq=False)
class Calibration(FactorCalibration):
    """The outcome of `calibrate`.

    Attributes
    ----------
    factors, original_factors : dict
        The resistance factors after and before.
    table : DataFrame
        For each design and case, its weight, β before and after, and β's standard error.
    n_calls : int
        The number of fibre runs.
    """

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each design's range of β over the load cases, before and after."""
        from wythe.charts.walls import plot_beta_ranges

        stages = self.table.set_index("design")[["beta_before", "beta_after"]]
        return plot_beta_ranges(stages.set_axis(["before", "after"], axis=1), self.target, ax=ax)


@carries_warnings
def calibrate(
    designs: Mapping[str, WallDesign],
    *,
    target: float | None = None,
    target_beta: float | None = None,
    cases: Iterable[CaseName] = range(1, 16),
    weights: Mapping[str, float] | None = None,
    case_weights: Sequence[float] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    shortfall_penalty: float = 1.0,
    n: int = 512,
    seed: Seed = None,
) -> Calibration:
    """Find the factors, to two decimals, with the least weighted sum of (β - target)².

    Each wall is loaded to its factored resistance in each case, and its β comes from `n` runs of
    the fibre model with model error. One sample serves all gravity cases and all factors. The
    capacity for wind hangs on the axial load, so it is run again when the factors move that.

    Parameters
    ----------
    designs : dict of WallDesign
        By name, all to one code.
    target, target_beta : float
        Two names for the target; 3.5 by default.
    cases : iterable
        Keys of `LOAD_CASES`, "wind" among them, or `LoadCase` objects.
    weights : dict, optional
        By the design's name; 1 where none is given.
    case_weights : sequence, optional
        One for each of `cases`.
    bounds : dict, optional
        The factors to vary, each with its range; by default all, from 0.3 to 1.
    shortfall_penalty : float
        How many times more a β below the target counts than one above.
    n : int
    seed : int, optional

    Returns
    -------
    Calibration

    Examples
    --------
    >>> from wythe.problems.masonry import Wall, reinforced
    >>> wall = Wall(height=3000, thickness=190, width=1000, steel_area=361, depth=95, fm=10)
    >>> designs = {"stocky": reinforced.WallDesign(wall, 95)}
    >>> found = reinforced.calibrate(designs, cases=[1], bounds={"phi_m": (0.3, 1)}, n=64, seed=1)
    >>> sorted(found.factors)
    ['phi_er', 'phi_m', 'phi_s']
    """
    cases, target = list(cases), finite("target", target_of(target, target_beta, 3.5))
    cite("ellingwood1980")
    original = _shared_factors(designs)
    ranges = _factor_ranges(bounds, original)
    shares = np.outer(*_weights(designs, weights or {}, cases, case_weights)).ravel()
    penalty = positive("shortfall_penalty", shortfall_penalty)
    objective = Objective(target, shares, penalty, original, _STEP)
    walls = _walls(designs.values(), cases, n, seed)

    def betas(factors: Mapping[str, np.ndarray]) -> np.ndarray:
        return np.vstack([wall.betas(factors) for wall in walls])

    for _ in range(_MOST_ROUNDS):
        best = objective.best(betas, ranges)
        if not sum(wall.run_for(best) for wall in walls):
            break
    table = pd.concat([wall.table(best) for wall in walls], ignore_index=True)
    table.insert(0, "design", [name for name in designs for _ in cases])
    table.insert(1, "case", [case_label(case) for case in cases] * len(designs))
    table.insert(2, "weight", shares)
    warn_at_bounds(best, ranges)
    if (error := table["beta_error"].max()) > _LARGEST_ERROR:
        warn(
            "sampling-error",
            f"Some β have a standard error of up to {error:.2f}:",
            "raise n, the runs per wall.",
        )
    return Calibration(
        best, original, target, table, int(n) * sum(wall.n_samples for wall in walls)
    )


class _Case:
    """β of one design in one case against its factored load, from one sample of capacity."""

    def __init__(self, design: WallDesign, fragility: Fragility, sample: CapacitySample) -> None:
        self.design, self.fragility, self.sample = design, fragility, sample
        loads = design.resistance * _LOAD_RATIOS
        self._curve = np.log(loads), sample.beta(fragility, loads)

    def betas(self, loads: np.ndarray) -> np.ndarray:
        return np.interp(np.log(np.maximum(loads, 1e-300)), *self._curve)

    def at(self, load: float) -> tuple[float, float]:
        """β and its standard error."""
        return self.sample.beta(self.fragility, load), self.sample.beta_error(self.fragility, load)


class _WindCase:
    """The same for wind, from a sample at each of a few axial loads, on the same random numbers.

    Each sample is exact at its own load. Between two, their β are blended; beyond the last, only
    the wind is scaled.
    """

    def __init__(
        self, design: WallDesign, case: CaseName, fragility: Fragility, n: int, seed: int
    ) -> None:
        self.design, self._case, self._fragility = design.replace(ends="both"), case, fragility
        self._n, self._seed = n, seed
        self.samples: dict[float, _Case] = {}
        self.run_for(self.design.resistance)

    def run_for(self, load: float) -> bool:
        """Run the fibre model under this factored axial load, unless that has been done."""
        if load <= 0 or any(abs(math.log(load / known)) <= _SAME_LOAD for known in self.samples):
            return False
        design = self.design.replace(factored_load=load)
        lateral = design.capacity_problem(self._case)
        wind = design.nominal_loads(self._case)["wind"] * load_case(self._case).load_factors["wind"]

        def as_axial_load(**values: Any) -> np.ndarray:
            """The factored load of the design whose factored wind is this wall's capacity."""
            return lateral.model(**values) * load / wind

        sample = sample_capacity(
            design, self._n, self._seed, Problem(lateral.inputs, as_axial_load)
        )
        self.samples[load] = _Case(self.design, self._fragility, sample)
        return True

    def betas(self, loads: np.ndarray) -> np.ndarray:
        known = sorted(self.samples)
        shares = [np.interp(loads, known, row) for row in np.eye(len(known))]
        return sum(s * self.samples[k].betas(loads) for s, k in zip(shares, known, strict=True))  # type: ignore[return-value]

    def at(self, load: float) -> tuple[float, float]:
        nearest = self.samples[min(self.samples, key=lambda known: abs(known - load))]
        return float(self.betas(np.array(load))), nearest.at(load)[1]


class _Wall:
    """One design under all the load cases."""

    def __init__(self, cases: list[_Case | _WindCase]) -> None:
        self._cases, self._winds = cases, [case for case in cases if isinstance(case, _WindCase)]
        self._designs = list(dict.fromkeys(case.design for case in cases))

    @property
    def n_samples(self) -> int:
        return (len(self._winds) < len(self._cases)) + sum(
            len(wind.samples) for wind in self._winds
        )

    def betas(self, factors: Mapping[str, np.ndarray]) -> np.ndarray:
        with silenced():  # what the code says of a wall does not hang on trial factors
            loads = {design: design.resistance_with(**factors) for design in self._designs}
        return np.array([case.betas(loads[case.design]) for case in self._cases])

    def run_for(self, factors: Factors) -> int:
        """Sample each wind case under these factors. Returns how many needed it."""
        return sum(
            wind.run_for(float(wind.design.resistance_with(**factors))) for wind in self._winds
        )

    def table(self, factors: Factors) -> pd.DataFrame:
        changed = {d: d.replace(code_options={**d.code_options, **factors}) for d in self._designs}
        clauses, rows = {design: after.clause for design, after in changed.items()}, []
        for case in self._cases:
            before, after = case.design.resistance, changed[case.design].resistance
            beta, error = case.at(after)
            rows.append((case.at(before)[0], beta, error, before, after, clauses[case.design]))
        names = "beta_before beta_after beta_error resistance_before resistance_after clause_after"
        return pd.DataFrame(rows, columns=names.split())


def _walls(designs: Iterable[WallDesign], cases: list[CaseName], n: int, seed: Seed) -> list[_Wall]:
    rng, designs = np.random.default_rng(seed), list(designs)
    is_wind = [load_case(case).principal == "wind" for case in cases]
    fragilities: list[list[Fragility]] = []
    for at, design in enumerate(designs):
        is_same = at and design.statistics == designs[at - 1].statistics
        fragilities.append(
            fragilities[-1] if is_same else [Fragility(c, design.statistics, rng) for c in cases]
        )

    def wall(item: tuple[WallDesign, list[Fragility], int]) -> _Wall:
        design, by_case, own = item[0], item[1], np.random.default_rng(item[2])
        sample: Any = None
        if not all(is_wind):
            sample = sample_capacity(design, n, own, fragility=by_case[is_wind.index(False)])
        return _Wall(
            [
                _WindCase(design, case, fragility, n, int(own.integers(2**63)))
                if wind
                else _Case(design, fragility, sample)
                for case, fragility, wind in zip(cases, by_case, is_wind, strict=True)
            ]
        )

    seeds = rng.integers(2**63, size=len(designs)).tolist()
    return map_on_cores(wall, zip(designs, fragilities, seeds, strict=True), "Designs")


def _shared_factors(designs: Mapping[str, WallDesign]) -> dict[str, float]:
    if not isinstance(designs, Mapping) or not designs:
        raise ValueError("designs must be a dict from names to at least one WallDesign.")
    found = []
    for name, design in designs.items():
        if not isinstance(design, WallDesign):
            raise TypeError(f"designs[{name!r}] must be a WallDesign, not {type(design).__name__}.")
        if design.factored_load is not None:
            raise ValueError(f"{name} has a factored_load, but here the factors set the load.")
        defaults = CODES[design.code].FACTORS
        found.append({key: design.code_options.get(key, defaults[key]) for key in defaults})
        if found[-1] != found[0]:
            raise ValueError(f"All designs need one code and the same factors, but {name} differs.")
    return found[0]


def _factor_ranges(
    bounds: Mapping[str, tuple[float, float]] | None, factors: Mapping[str, float]
) -> dict[str, tuple[float, float]]:
    ranges = checked_ranges(
        dict.fromkeys(factors, FACTOR_RANGE) if bounds is None else dict(bounds), factors
    )
    for name, (_, high) in ranges.items():
        if high > 2:
            raise ValueError(f"The bounds of {name} must rise, from above 0 to at most 2.")
    return ranges


def _weights(
    designs: Mapping[str, WallDesign],
    weights: Mapping[str, float],
    cases: list[CaseName],
    case_weights: Sequence[float] | None,
) -> list[np.ndarray]:
    for name in weights:
        one_of("a name in weights", name, designs)
    if not cases or (case_weights is not None and len(case_weights) != len(cases)):
        raise ValueError("cases must hold at least one case, and case_weights one weight for each.")
    return [
        as_shares("weights", [weights.get(name, 1.0) for name in designs]),
        as_shares("case_weights", [1.0] * len(cases) if case_weights is None else case_weights),
    ]
