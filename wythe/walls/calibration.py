"""The resistance factors that bring a weighted set of designs closest to a target β."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from wythe._core.checks import finite, positive, target_of
from wythe._core.citing import cite
from wythe._core.cores import map_on_cores
from wythe._core.result import carries_warnings
from wythe._core.warnings import silenced, warn
from wythe.problems.inputs.designs import Seed
from wythe.problems.masonry.reinforced.loads import CaseName, case_label, load_case
from wythe.reliability.design.calibration import calibrate_cases, listed_weights
from wythe.reliability.design.factors import (
    FactorCalibration,
    Factors,
    Objective,
    as_shares,
    checked_ranges,
)
from wythe.reliability.probability import Z_95
from wythe.reliability.result import ReliabilityResult
from wythe.reliability.sampling.two_sample import Demands, estimate, sample_capacity
from wythe.reliability.sampling.weighted_sample import WeightedSample
from wythe.walls.codes import CODES
from wythe.walls.design import WallDesign

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FACTOR_RANGE = (0.3, 1.0)
_STEP = 0.01  # codes state their factors to two decimals
_LOAD_RATIOS = np.geomspace(0.02, 10, 160)
_LARGEST_ERROR = 0.1  # of a β
# A wind capacity serves for axial loads within this share of the one that it was run for.
_SAME_LOAD = 0.02
_DEMAND_DRAWS = 2**15

_Curves = dict[float, np.ndarray]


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
    ranges = checked_ranges(
        dict.fromkeys(original, FACTOR_RANGE) if bounds is None else dict(bounds), original
    )
    if high := [name for name in ranges if ranges[name][1] > 2]:
        raise ValueError(f"The bounds of {high[0]} must be (low, high), with 0 < low < high ≤ 2.")
    if not cases or (case_weights is not None and len(case_weights) != len(cases)):
        raise ValueError("cases must hold at least one case, and case_weights one weight for each.")
    shares = np.outer(
        as_shares("weights", listed_weights(weights, list(designs))),
        as_shares("case_weights", [1.0] * len(cases) if case_weights is None else case_weights),
    )
    penalty = positive("shortfall_penalty", shortfall_penalty)
    rows = _cases(list(designs.values()), cases, n, seed)
    found = calibrate_cases(
        rows, Objective(target, shares.ravel(), penalty, original, _STEP), ranges
    )
    table = found.table
    table.insert(0, "design", [name for name in designs for _ in cases])
    table.insert(1, "case", [case_label(case) for case in cases] * len(designs))
    walls = [row.wall for row in rows]
    after = {wall: wall.under(found.factors) for wall in set(walls)}
    clauses = {wall: design.clause for wall, design in after.items()}
    table["resistance_before"] = [wall.design.resistance for wall in walls]
    table["resistance_after"] = [after[wall].resistance for wall in walls]
    table["clause_after"] = [clauses[wall] for wall in walls]
    if (error := table["beta_error"].max()) > _LARGEST_ERROR:
        warn(
            "sampling-error",
            "The calibrated factors may be imprecise, because some values of β have a standard "
            f"error of up to {error:.2f}.",
            "Increase n, the number of model runs for each wall.",
        )
    n_calls = int(n) * sum(len(wall.samples) for wall in after)
    return Calibration(found.factors, original, target, table, n_calls, converged=found.converged)


class _Wall:
    """A design with samples of its capacity, by the factored axial load that each was run for.

    Each holds the factored load under which the capacity would just meet the factored demand. Under
    gravity one sample serves every load and case. Under wind, each serves the loads near its own.
    """

    def __init__(self, design: WallDesign, case: CaseName, n: int, seed: int) -> None:
        self.is_wind = load_case(case).principal == "wind"
        self.design = design.replace(ends="both") if self.is_wind else design
        self.samples: dict[float, WeightedSample] = {}
        self._case, self._n, self._seed = case, n, seed
        self._loads: dict[tuple[bytes, ...], Any] = {}

    def under(self, factors: Factors) -> WallDesign:
        return self.design.replace(code_options={**self.design.code_options, **factors})

    def loads(self, factors: Mapping[str, Any]) -> Any:
        """The factored resistance, which all of the wall's cases ask for in turn."""
        key = tuple(np.asarray(each).tobytes() for each in factors.values())
        if key not in self._loads:
            with silenced():  # what the code says of a wall does not hang on trial factors
                self._loads = {key: self.design.resistance_with(**factors)}
        return self._loads[key]

    def run_for(self, load: float, demand: WeightedSample) -> None:
        """Run the fibre model under this factored axial load, unless a sample serves it."""
        reach = _SAME_LOAD if self.is_wind else math.inf
        if load > 0 and all(abs(math.log(load / known)) > reach for known in self.samples):
            design = self.design.replace(factored_load=load)
            problem, size = design.capacity_problem(self._case), _factored(design, self._case)
            sample = sample_capacity(problem, demand.scaled(size), self._n, self._seed)
            self.samples[load] = sample.scaled(load / size)


class _Case:
    """One wall in one load case. `demand` is over the factored load.

    `curves` holds β at `_LOAD_RATIOS` for each of the wall's samples, as far as it is known.
    """

    result: ReliabilityResult
    slopes, n_calls = None, 0

    def __init__(self, wall: _Wall, curves: _Curves, demand: WeightedSample) -> None:
        self.wall, self.curves, self._demand = wall, curves, demand
        self._loads = wall.design.resistance * _LOAD_RATIOS
        self._run_for(wall.design.resistance)

    def analyse(self, factors: Factors) -> ReliabilityResult:
        self._run_for(load := max(float(self.wall.loads(factors)), 1e-300))
        nearest = self.wall.samples[min(self.wall.samples, key=lambda known: abs(known - load))]
        self.result = estimate(nearest.scaled(1 / load), self._demand)
        return self.result

    follow = analyse

    def betas(self, factors: Mapping[str, Any]) -> Any:
        """Between two samples, their β are blended. Beyond the last, only the wind is scaled."""
        loads, known = self.wall.loads(factors), sorted(self.curves)
        logs = np.log(np.maximum(loads, 1e-300))
        return sum(
            np.interp(loads, known, share) * np.interp(logs, np.log(self._loads), self.curves[load])
            for load, share in zip(known, np.eye(len(known)), strict=True)
        )

    def error(self, factors: Factors) -> float:
        return float(np.ptp(self.result.beta_interval)) / (2 * Z_95)

    def _run_for(self, load: float) -> None:
        self.wall.run_for(load, self._demand)
        for known in self.wall.samples.keys() - self.curves.keys():
            sample = self.wall.samples[known]
            # A sorted search is fastest where each value lies just above the one before.
            pf = sample.weights @ self._demand.below(-sample.values[:, None] / self._loads)
            self.curves[known] = -ndtri(np.clip(pf, 1e-300, 1 - 1e-16))


def _factored(design: WallDesign, case: CaseName) -> float:
    """The factored axial load, or the factored wind."""
    if load_case(case).principal != "wind":
        return design.load
    return design.nominal_loads(case)["wind"] * design.load_case(case).load_factors["wind"]


def _cases(designs: list[WallDesign], cases: list[CaseName], n: int, seed: Seed) -> list[_Case]:
    rng = np.random.default_rng(seed)
    demands: list[list[WeightedSample]] = []
    loads = [(each.statistics, each.load_model, each.reading) for each in designs]
    for at, design in enumerate(designs):
        if (first := loads.index(loads[at])) < at:
            demands.append(demands[first])
            continue
        samples = (Demands(_DEMAND_DRAWS, rng).of(design.limit_state(case)) for case in cases)
        demands.append(
            [d.scaled(1 / _factored(design, c)) for d, c in zip(samples, cases, strict=True)]
        )

    def of_design(
        item: tuple[WallDesign, list[WeightedSample], int],
    ) -> list[tuple[_Wall, _Curves]]:
        """Without the demands, which are large, and would come back as a copy for each design."""
        design, by_case, own = item
        gravity = _Wall(design, 1, n, own)
        walls = [
            _Wall(design, c, n, own) if load_case(c).principal == "wind" else gravity for c in cases
        ]
        return [(w, _Case(w, {}, demand).curves) for w, demand in zip(walls, by_case, strict=True)]

    seeds = rng.integers(2**63, size=len(designs)).tolist()
    done = map_on_cores(of_design, zip(designs, demands, seeds, strict=True), "Designs")
    return [
        _Case(wall, curves, demand)
        for found, by_case in zip(done, demands, strict=True)
        for (wall, curves), demand in zip(found, by_case, strict=True)
    ]


def _shared_factors(designs: Mapping[str, WallDesign]) -> dict[str, float]:
    if not isinstance(designs, Mapping) or not designs:
        raise ValueError("designs must be a dict from names to at least one WallDesign.")
    found = []
    for name, design in designs.items():
        if not isinstance(design, WallDesign):
            raise TypeError(f"designs[{name!r}] must be a WallDesign, not {type(design).__name__}.")
        if design.factored_load is not None:
            raise ValueError(
                f"{name} has a factored_load, but calibration sets the load from the resistance "
                "factors. Leave factored_load out."
            )
        defaults = CODES[design.code].formulas.FACTORS
        found.append({key: design.code_options.get(key, defaults[key]) for key in defaults})
        if found[-1] != found[0]:
            raise ValueError(
                f"All designs must have the same code and resistance factors, but {name} differs."
            )
    return found[0]
