"""Series and parallel systems of failure modes."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd
from scipy import special

from wythe._core.checks import one_of, positive, whole_number
from wythe._core.result import carries_warnings
from wythe._core.warnings import Caution, silenced
from wythe.problems.composed import costly_part
from wythe.problems.inputs.designs import Seed
from wythe.problems.problem import Problem
from wythe.problems.running.outputs import Outputs
from wythe.reliability.learning.surrogate_error import reported
from wythe.reliability.limit_state import LimitState, surrogate_in
from wythe.reliability.modes import (
    JOINS,
    chosen_modes,
    direction_of,
    scales_of,
    shares_of,
    split_over,
)
from wythe.reliability.result import ReliabilityResult, summary_row
from wythe.reliability.sampling.monte_carlo import require_runs
from wythe.reliability.sampling.rare_levels import hints_from
from wythe.reliability.sampling.selection import choose_and_check
from wythe.reliability.small_budget import LEAST_CALLS, by_learning

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MODE_COV = 0.05
PILOT_SIZE = 2000
LEAST_FOR_SAMPLING = 10_000
# Of a longer curve, only about this many points are analysed alone, as neighbours fail together.
MOST_POINTS_ALONE = 12


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SystemResult(ReliabilityResult):
    """The system's pf, with a row for each of its `modes` and the `correlation` between them.

    The modes' shares sum to 1. In series, each failure is split among the modes that fail in it;
    in parallel, it goes to the mode that came nearest to holding.
    """

    kind: str
    modes: pd.DataFrame
    correlation: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """The system, then each mode."""
        system = pd.DataFrame([summary_row(self)], index=[f"{self.kind} system"])
        return pd.concat([system, self.modes]).rename_axis("mode")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each mode's share."""
        from wythe.charts.reliability import importance_factors

        if self.failure_sample is None:
            raise ValueError("no failure was found, so the modes have no shares to plot")
        return importance_factors(self.modes["share"], label="Share of system failures", ax=ax)

    def record(self) -> dict[str, Any]:
        return super().record() | {
            "kind": self.kind,
            "modes": self.modes.to_dict("index"),
            "correlation": self.correlation.to_dict("index"),
        }


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class LearnedSystemResult(SystemResult):
    """With the runs `X` and `y` and the `surrogate`, as `active_learning` gives them."""

    surrogate: Any
    X: pd.DataFrame
    y: pd.Series | pd.DataFrame


AnySystem = TypeVar("AnySystem", bound=SystemResult)


@carries_warnings
def system_reliability(
    problem: Problem,
    *,
    kind: str = "series",
    modes: Sequence[str] | None = None,
    target_cov: float = 0.02,
    max_calls: int = 5_000_000,
    seed: Seed = None,
) -> SystemResult:
    """The probability that any ("series") or all ("parallel") of a model's outputs are <= 0.

    Each mode is analysed alone first, so that a mode with large units is not overlooked. The
    system as a whole is then analysed as by `failure_probability`.

    Parameters
    ----------
    problem : Problem or ComposedProblem
        With several outputs, a curve, or a formula such as ``min(a, b)``, which sets the `kind`
        itself. Each point of a curve is a mode; of a long curve, only some get their own β.
    kind : {"series", "parallel"}
    modes : list, optional
        The outputs, or the points of the curve, that count; by default all.
    target_cov : float
        The CoV of the system's pf at which sampling stops.
    max_calls : int
        Under 10,000 the modes are learned by `active_learning`, with `target_cov` as the tolerance
        on β. The result then also has its `X`, `y` and `surrogate`.
    seed : int or Generator, optional

    Returns
    -------
    SystemResult
        A `ReliabilityResult` with a table of the `modes` and their `correlation`.

    Examples
    --------
    >>> inputs = {"a": wy.Normal(mean=0, std=1), "b": wy.Normal(mean=0, std=1)}
    >>> both = wy.Problem(inputs, {"bending": "1 - a", "shear": "1e6 * (1 - b)"})
    >>> round(wy.system_reliability(both, kind="parallel", seed=1).beta, 1)
    2.0
    """
    LimitState(problem)  # refuses what is no Problem
    one_of("kind", kind, JOINS)
    target_cov = positive("target_cov", target_cov)
    max_calls = whole_number("max_calls", max_calls, minimum=LEAST_CALLS)
    modes = mode_keys(problem, modes)
    if max_calls < LEAST_FOR_SAMPLING:
        learned = by_learning(problem, target_cov, max_calls, seed, kind=kind, modes=modes)
        return labelled(_as_system(learned), problem)
    problem, kind = with_modes_split(problem, kind)
    return labelled(_by_sampling(problem, kind, modes, target_cov, max_calls, seed), problem)


def mode_keys(problem: Problem, modes: Any) -> Any:
    """The chosen points of a curve, under the names that its outputs have."""
    if problem.index is None or modes is None or isinstance(modes, str):
        return modes
    return [problem.output_key(mode) for mode in modes]


def labelled(result: AnySystem, problem: Problem) -> AnySystem:
    """The result with the modes of a curve labelled by its index, and not by their position."""
    if problem.index is None:
        return result
    labels = {str(position): label for position, label in enumerate(problem.index)}
    correlation = result.correlation.rename(index=labels, columns=labels)
    return replace(result, modes=result.modes.rename(index=labels), correlation=correlation)


def with_modes_split(problem: Problem, kind: str) -> tuple[Problem, str]:
    """A formula such as `min(a, b)` as a problem with an output for each mode, and its kind."""
    split = costly_part(problem) is problem and split_over(problem.model, problem.inputs)
    if not split:
        return problem, kind
    parts = Problem(problem.inputs, split.modes, on_failure=problem.on_failure)
    parts.past_inputs = problem.past_inputs
    return parts, split.kind


def _as_system(learned: Any) -> SystemResult:
    if learned.modes.empty:  # the runs are paid for, so one mode is no reason to refuse
        alone = pd.DataFrame([summary_row(learned)], index=["only mode"]).assign(share=1.0)
        learned = replace(learned, modes=alone)
    return LearnedSystemResult(**vars(learned))


def _by_sampling(
    problem: Problem,
    kind: str,
    modes: Sequence[str] | None,
    target_cov: float,
    max_calls: int,
    seed: Seed,
) -> SystemResult:
    tally = LimitState(problem)
    rng = np.random.default_rng(seed)
    size = min(PILOT_SIZE, max_calls // 20)
    system = System(problem, kind, modes, rng.standard_normal((size, tally.dimension)))
    chosen = system.analysed_alone()
    budget = whole_number("max_calls for each mode", max_calls // (2 * len(chosen)), 200)
    alone = {
        name: choose_and_check(
            LimitState(system.mode(name)), max(target_cov, MODE_COV), budget, rng
        )
        for name in chosen
    }
    likeliest = max(mode.pf for mode in alone.values())
    notable = [mode for mode in alone.values() if mode.pf > 1e-3 * likeliest]
    hints = [start for mode in notable for start in hints_from(mode)] if kind == "series" else []
    g = LimitState(problem, system)
    whole = choose_and_check(g, target_cov, max_calls - tally.n_calls - size, rng, hints)
    table = system.table(alone, whole, size)
    directions = np.array([system.direction(i, alone.get(n)) for i, n in enumerate(system.names)])
    correlation = np.clip(directions @ directions.T, -1, 1)
    result = SystemResult(
        **vars(replace(whole, n_calls=tally.n_calls)),
        kind=kind,
        modes=table,
        correlation=pd.DataFrame(correlation, index=system.names, columns=system.names),
    )
    result = result.doubted(*contradictions(result))
    return reported(result, g, parallel=kind == "parallel", modes=system.names)


class System:
    """The modes as one limit state, each divided by its scatter over the `typical` points."""

    def __init__(
        self, problem: Problem, kind: str, modes: Sequence[str] | None, typical: np.ndarray
    ) -> None:
        self.problem, self.kind = problem, kind
        outputs = self._outputs(typical, keep_failed=problem.on_failure != "raise")
        ran = np.all(np.isfinite(list(outputs.values())), axis=0)
        require_runs(int(ran.sum()), len(typical), needed=2)
        self.names = chosen_modes(modes, outputs)
        if len(self.names) < 2:
            raise ValueError(
                "a system needs two modes or more: the model must return a dict or a curve"
            )
        self._typical = typical[ran]
        self._margins = np.array([outputs[name][ran] for name in self.names])
        self._scales = scales_of(self._margins)

    def __call__(self, U: np.ndarray, keep_failed: bool = False) -> np.ndarray:
        return JOINS[self.kind](self._scaled(U, keep_failed), axis=0)

    def mode(self, name: str) -> Problem:
        index = self.problem.index
        return self.problem.select(name if index is None else index[int(name)])

    def analysed_alone(self) -> list[str]:
        """Every mode; of a long curve, evenly spaced points and the one with the least margin."""
        count = len(self.names)
        if self.problem.index is None or count <= MOST_POINTS_ALONE:
            return self.names
        weakest = np.argmin(np.median(self._margins, axis=1) / self._scales)
        spaced = np.linspace(0, count - 1, MOST_POINTS_ALONE).round().astype(int)
        return [self.names[row] for row in np.unique([weakest, *spaced])]

    def table(
        self, alone: Mapping[str, ReliabilityResult], whole: ReliabilityResult, most: int
    ) -> pd.DataFrame:
        """A row for each mode, with its own result if it has one, and its share of `whole`."""
        table = pd.DataFrame([summary_row(mode) for mode in alone.values()], index=list(alone))
        table = table.reindex(self.names).assign(share=self._shares(whole, most))
        return table.rename_axis("mode")

    def rank_correlation(self, U: np.ndarray) -> pd.DataFrame:
        """The correlation of the modes' normal scores over these points."""
        ranks = pd.DataFrame(self._scaled(U, keep_failed=True).T, columns=self.names).rank()
        return (ranks / (ranks.count() + 1)).apply(special.ndtri).corr()

    def _shares(self, whole: ReliabilityResult, most: int) -> np.ndarray:
        if whole.failure_sample is None:
            return np.full(len(self.names), np.nan)
        points = whole.failure_sample.points
        margins = self._scaled(points[:: -(-len(points) // most)], keep_failed=True)
        return shares_of(margins, self.kind)

    def direction(self, index: int, mode: ReliabilityResult | None) -> np.ndarray:
        """The unit vector towards the mode's failure, FORM's α; NaN if it has no one direction.

        For a rare mode it is the mean of the failing points, and otherwise the margin's slope.
        """
        if mode is not None and mode.failure_sample is not None and mode.beta > 1:
            trend = mode.failure_sample.points.mean(axis=0) / mode.beta
        else:
            ranks = pd.Series(self._margins[index]).rank().to_numpy()
            scores = special.ndtri(ranks / (len(ranks) + 1))
            trend = -np.linalg.lstsq(self._typical, scores)[0]
        return direction_of(trend)

    def _outputs(self, U: np.ndarray, keep_failed: bool) -> Outputs:
        # A surrogate's extrapolation is judged once, where failure occurs.
        is_surrogate = surrogate_in(self.problem) is not None
        with silenced("extrapolation") if is_surrogate else nullcontext():
            return self.problem.limit_states(U, keep_failed=keep_failed)

    def _scaled(self, U: np.ndarray, keep_failed: bool) -> np.ndarray:
        outputs = self._outputs(U, keep_failed)
        # A batch in which every run failed may come back without the outputs' names.
        rows = [outputs.get(name, next(iter(outputs.values()))) for name in self.names]
        return np.array(rows) / self._scales[:, None]


def contradictions(result: SystemResult) -> list[Caution]:
    """A series system is at least as likely to fail as any mode, a parallel one at most."""
    low, high = result.interval
    if result.kind == "series":
        clashing = result.modes["pf_low"] > 1.1 * high
    else:
        clashing = 1.1 * result.modes["pf_high"] < low
    return [
        Caution(
            "methods-disagree",
            "The failure probability of the system is inconsistent with that of its mode "
            f"{name!r}, so one of them is wrong.",
            "Raise max_calls.",
        )
        for name in result.modes.index[clashing]
    ]
