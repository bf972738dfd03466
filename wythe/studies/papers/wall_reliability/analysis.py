"""Every β of the wall-reliability study."""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from wythe._core.cores import map_on_cores
from wythe._core.warnings import silenced, warn
from wythe.problems.inputs.variables import RandomVariable
from wythe.problems.masonry.reinforced.loads import CaseName, case_label, load_case
from wythe.problems.problem import Problem
from wythe.reliability.result import ReliabilityResult
from wythe.reliability.sampling.two_sample import (
    Demands,
    capacity_tail,
    estimate,
    finished_runs,
    paired,
    run_directly,
    sample_capacity,
)
from wythe.reliability.sampling.weighted_sample import WeightedSample
from wythe.studies.papers.reinforced_walls.reporting import Betas
from wythe.studies.papers.reinforced_walls.sections import design_name
from wythe.studies.papers.wall_reliability.settings import Settings
from wythe.studies.walls.tail_surrogate import TailSurrogate, fit_tail_surrogate
from wythe.walls.design import CRITERIA, WallDesign

Key = tuple[str, float]  # the wall's name and e/t
# Of the demand, by case and by whether it has model error.
Tails = dict[tuple[str, bool], WeightedSample]
_LARGEST_DISAGREEMENT = 0.1  # in β, beyond what sampling explains
_SAME_LOAD = 0.002  # loads this near the capacity give its β to 0.01
_HIGHEST_BETA = 8.0
_HIGHEST_CHECKED = 6.0  # beyond it, a few hundred fibre runs are less accurate than the surrogate
_DENSITY_DRAWS = 20_000
_CAPACITY_DRAWS, _DEMAND_DRAWS = 4, 2  # times `samples`, for a CoV near 0.03
_RUNS_IF_IN_DOUBT = 4  # times `direct_runs`


class _Capacity(NamedTuple):
    surrogate: Any
    tail: WeightedSample | None


class Analysis:
    """Runs the study's designs on all cores, and gathers their results as tables."""

    def __init__(self, settings: Settings) -> None:
        self.settings, rng = settings, np.random.default_rng(settings.seed)
        self.designs = {
            (wall.name, ratio): settings.design(wall, ratio)
            for wall in settings.walls
            for ratio in settings.eccentricity_ratios
        }
        first = next(iter(self.designs.values()))
        self.model_error = first.model_error
        demands = Demands(_DEMAND_DRAWS * settings.samples, rng)
        _tails(settings, first, demands)  # draws the points that all designs share
        generators = dict(zip(self.designs, rng.spawn(len(self.designs)), strict=True))

        def analysed(key: Key) -> _OneDesign:
            one = _OneDesign(settings, key, self.designs[key], generators[key])
            return one.run(_tails(settings, one.design, demands))

        done = map_on_cores(analysed, self.designs, "Designs")
        self.betas = Betas(settings.samples, settings.target_beta, rng)
        for one in done:
            self.betas.extend(one.betas)
        self.surrogates = {one.key: one.surrogate for one in done}
        self.capacities = {one.key: one.capacities for one in done}
        self.design_rows = [one.row for one in done]
        self.criterion_rows = [row for one in done for row in one.criterion_rows]
        self.softening_rows = [row for one in done for row in one.softening_rows]


def _tails(settings: Settings, design: WallDesign, demands: Demands) -> Tails:
    return {
        (str(case), error): demands.of(
            design.limit_state(case, model_error=error), (str(case), error)
        )
        for case in settings.all_cases
        for error in (True, False)
    }


class _OneDesign:
    """The β of one wall at one eccentricity."""

    def __init__(
        self, settings: Settings, key: Key, design: WallDesign, rng: np.random.Generator
    ) -> None:
        self.settings, self.key, self.design, self._rng = settings, key, design, rng
        self.betas = Betas(settings.samples, settings.target_beta, rng)
        self.criterion_rows: list[dict[str, Any]] = []
        self.softening_rows: list[dict[str, Any]] = []

    def run(self, demands: Tails) -> Self:
        settings, results = self.settings, {}
        winds = [case for case in settings.all_cases if load_case(case).principal == "wind"]
        gravity = [case for case in settings.all_cases if case not in winds]
        fit = self._surrogate(gravity, demands)
        self.surrogate, shared = fit.surrogate, self._capacity(fit.surrogate)
        for case in settings.all_cases:
            capacity = shared
            if case in winds:
                capacity = self._capacity(self._surrogate([case], demands).surrogate)
            results[str(case)] = self._beta(case, capacity, demands[str(case), True])
            self._beta(case, capacity, demands[str(case), False], model_error=False)
        first, last = (str(settings.key_cases[at]) for at in (0, -1))
        if settings.criteria:
            self._local_criteria(results[last], demands[last, True])
        self._describe(fit)
        if isinstance(self.design.model_error, RandomVariable):
            self._direct_checks(results[first], demands[first, True])
        return self

    def _surrogate(self, cases: list[CaseName], demands: Tails) -> TailSurrogate:
        is_wind = load_case(cases[0]).principal == "wind"
        return fit_tail_surrogate(
            self.design.capacity_problem(cases[0]),
            design_name(*self.key) + (f", case {cases[0]}" if is_wind else ""),
            self._rng,
            runs=self.settings.runs,
            tail_runs=self.settings.tail_runs,
            demands=[demands[str(case), error] for case in cases for error in (True, False)],
        )

    def _capacity(self, surrogate: Any) -> _Capacity:
        if self.settings.method == "subset_simulation":
            return _Capacity(surrogate, None)
        n = _CAPACITY_DRAWS * self.settings.samples
        return _Capacity(surrogate, capacity_tail(surrogate, n, self._rng))

    def _beta(
        self,
        case: CaseName,
        capacity: _Capacity,
        demand: WeightedSample,
        *,
        model_error: bool = True,
        criterion: str = "global",
    ) -> ReliabilityResult:
        """From the shared samples, or by subset simulation where they do not suffice."""
        design = self.design
        problem = design.limit_state(case, capacity=capacity.surrogate, model_error=model_error)
        is_key = model_error and case in self.settings.key_cases
        target_cov = self.settings.target_cov if is_key else None
        label, columns = _labels(self.key, case, model_error, criterion)
        result = paired(problem, capacity.tail, demand, self._rng) if capacity.tail else None
        if capacity.tail and result and result.warnings:
            exact = design.capacity_problem(case, criterion=criterion)
            n = _RUNS_IF_IN_DOUBT * self.settings.direct_runs
            walls = run_directly(exact, capacity.tail, demand, n, self._rng)
            direct = design.limit_state(case, capacity=exact, model_error=model_error)
            result = paired(direct, walls, demand, self._rng)
        return self.betas.keep_or_add(label, result, problem, target_cov, **columns)

    def _local_criteria(self, overall: ReliabilityResult, demand: WeightedSample) -> None:
        """The same walls again, for the load at which each local criterion is first met."""
        case, surrogate = self.settings.key_cases[-1], self.surrogate
        runs = self.design.analyse(surrogate.X_train_)
        for criterion in self.settings.criteria:
            loads = getattr(runs, CRITERIA[criterion])
            finished = finished_runs(loads)
            ratios = loads[finished] / runs.capacity[finished]
            if np.sqrt(np.mean((1 - ratios) ** 2)) < _SAME_LOAD:
                label, columns = _labels(self.key, case, True, criterion)
                self.betas.keep(label, overall, **columns)
            else:
                local = surrogate.refit(surrogate.X_train_[finished], loads[finished])
                self._beta(case, self._capacity(local), demand, criterion=criterion)
            typical = slice(self.settings.runs)
            self.criterion_rows.append(
                {
                    "wall": self.key[0],
                    "e/t": self.key[1],
                    "criterion": criterion,
                    "met first": np.mean(getattr(runs, f"{criterion}_governs")[typical]),
                    "load / capacity": np.mean(ratios[typical]),
                }
            )

    def _describe(self, fit: TailSurrogate) -> None:
        design, surrogate = self.design, fit.surrogate
        problem = design.limit_state(self.settings.key_cases[0], capacity=surrogate)
        X = problem.inputs.sample(_DENSITY_DRAWS, seed=self._rng)
        with silenced("extrapolation"):
            capacity = surrogate.predict(X)
        self.capacities = pd.DataFrame(
            {
                "Capacity": capacity,
                "With model error": capacity * X.get("model_error", self.design.model_error),
                "Load": -problem.combine(np.zeros(len(X)), X),
            }
        )
        self.row = {
            "wall": self.key[0],
            "e/t": self.key[1],
            "resistance, kN": design.resistance / 1e3,
            "factored load, kN": design.load / 1e3,
            "clause": design.clause,
            "mean capacity, kN": capacity.mean() / 1e3,
            "CoV": capacity.std() / capacity.mean(),
            "surrogate error, %": round(100 * fit.error, 2),
            "among weak walls, %": round(100 * fit.tail_error, 2),
        }

    def _direct_checks(self, by_surrogate: ReliabilityResult, demand: WeightedSample) -> None:
        """β with no surrogate: as a check on it, and under other assumptions about tension."""
        design = self.design
        seed = int(self._rng.integers(2**32))  # shared, so the assumptions meet the same walls
        for assumption, variant in self._tension_variants(design).items():
            runs = self.settings.direct_runs
            sample = sample_capacity(variant or design.capacity_problem(), demand, runs, seed)
            found = estimate(sample, demand)
            # β and its interval are infinite where no wall fails, or where all do.
            beta, *ends = np.clip([found.beta, *found.beta_interval], -_HIGHEST_BETA, _HIGHEST_BETA)
            margin = np.ptp(ends) / 2
            row = {"wall": self.key[0], "e/t": self.key[1], "assumption": assumption, "beta": beta}
            self.softening_rows.append(
                row | {"beta_low": beta - margin, "beta_high": beta + margin}
            )
            low, high = by_surrogate.beta_interval
            gap = max(low - beta, beta - high) - margin
            is_checkable = variant is None and 0 < beta < _HIGHEST_CHECKED
            if is_checkable and gap > _LARGEST_DISAGREEMENT:
                warn(
                    "surrogate-check-failed",
                    f"{design_name(*self.key)}: β is {by_surrogate.beta:.2f} with the surrogate "
                    f"but {beta:.2f} from direct runs of the fibre model, so the surrogate may be "
                    "inaccurate for weak walls.",
                    "Increase runs and tail_runs in the study file.",
                )

    def _tension_variants(self, design: WallDesign) -> dict[str, Problem | None]:
        strains = sorted(self.settings.softening_strains, reverse=True)
        given = design.capacity_problem()
        reserves: dict[tuple[bytes, ...], Any] = {}  # half the walls are the same for each strain

        # Brittle masonry loses over 20 % of the load as it cracks, which would end the path.
        # Under a real load the wall snaps through, and carries what it can with no tension.
        def with_cracked_reserve(**fields: Any) -> Any:
            cracked = fields | {"ft": 0.0, "eps_tu": strains[0]}
            key = tuple(np.asarray(values).tobytes() for values in cracked.values())
            if key not in reserves:
                reserves[key] = given.model(**cracked)
            return np.maximum(given.model(**fields), reserves[key])

        variants: dict[str, Problem | None] = {"as given": None}
        for strain in strains:
            inputs = design.inputs.replace(eps_tu=strain)
            variants[f"ε = {strain:g}"] = Problem(inputs, with_cracked_reserve)
        if strains:
            variants["no tension"] = given.with_inputs(design.inputs.replace(ft=0.0))
        return variants


def _labels(
    key: Key, case: CaseName, model_error: bool, criterion: str
) -> tuple[str, dict[str, Any]]:
    parts = [design_name(*key), f"case {case}"]
    if criterion != "global":
        parts.append(f"{criterion} criterion")
    if not model_error:
        parts.append("no model error")
    return ", ".join(parts), {
        "wall": key[0],
        "e/t": key[1],
        "case": case_label(case),
        "principal": load_case(case).principal,
        "model_error": model_error,
        "criterion": criterion,
    }
