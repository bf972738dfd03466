"""Evidence as a domain of standard normal space, so that any reliability method can measure it.

A likelihood L <= 1 is the chance that a further uniform variable falls below L (Straub 2011;
Straub and Papaioannou 2015). Failure given the evidence is then a ratio of two probabilities.
"""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from wythe._core.citing import cite
from wythe._core.errors import list_rows
from wythe._core.warnings import Caution
from wythe.problems.inputs.families import Normal
from wythe.problems.problem import Problem
from wythe.problems.running.outputs import Outputs, Runs
from wythe.reliability.learning.surrogate_error import Band, can_move, inexact, not_carried
from wythe.reliability.limit_state import LimitState, surrogate_in
from wythe.reliability.modes import JOINS, chosen_modes, scales_of
from wythe.reliability.probability import Z_95
from wythe.reliability.result import ReliabilityResult
from wythe.reliability.sampling.subset import descend
from wythe.reliability.updating.augmented import AugmentedSpace, ObservationResiduals
from wythe.reliability.updating.sites import Batch, Runner, Site, Values, run_model

# Up to this many readings, the least χ² of a model that fits is too small to be worth finding.
FEW_READINGS = 3
MOST_LEVELS = 60
FAR = 1e30
# A surrogate's standard error over a reading's that adds a quarter to its variance.
LARGEST_SHIFT = 0.5
# The share of the posterior whose survival a surrogate's band may leave open.
MOST_FLIPPED = 0.05
# A function that calls a surrogate is run again at this many points of the posterior.
RERUN_POINTS = 40


@dataclass(frozen=True)
class Condition:
    """The structure `fails`, holds or (None) does either, with or without the `evidence`.

    With `test_failed`, the last survival is turned into its opposite. The evidence includes
    the years of a working life that are `past`.
    """

    fails: bool | None = None
    evidence: bool = True
    test_failed: bool = False
    past: bool = True


EVIDENCE = Condition()
FAILURE = Condition(fails=True, evidence=False)
BOTH = Condition(fails=True)
HOLDS = Condition(fails=False)
MODEL_RUNS = Condition(evidence=False)
TEST_FAILED = Condition(test_failed=True)


class Events:
    """Makes limit states of conditions. Each part is divided by its scatter over `n` points, so
    that subset simulation nears them all together.
    """

    def __init__(
        self,
        space: AugmentedSpace,
        n: int,
        rng: np.random.Generator,
        runner: Runner = run_model,
        *,
        kind: str = "series",
        modes: Sequence[str] | None = None,
    ) -> None:
        self.space, self.runner, self.kind, self.modes = space, runner, kind, modes
        U, batch = rng.standard_normal((n, space.dimension)), Batch(n, runner)
        shared = space.shared(U)
        outputs = space.limit_states(shared, U, batch) if space.future else {}
        self._output_scales = {n: _scatter(outputs[n]) for n in chosen_modes(modes, outputs)}
        observed = space.observed(shared, U, batch)
        self._margin_scales = np.array([_scatter(row) for row in observed.margins])[:, None]
        floor = np.nanmin([*observed.misfit, FAR]) if space.has_unknown_errors else 0.0
        self._misfit_scale = max(_scatter(np.sqrt(observed.misfit - floor)), 1.0)
        self.least_misfit = 0.0

    def find_least_misfit(self, n: int, limit: int, rng: np.random.Generator) -> None:
        """Many readings cannot all be met, and a likelihood far below 1 would waste levels.

        The likelihood is taken relative to about its highest value (Betz et al. 2018).
        """
        if self.space.readings:
            cite("straub2011", "straub2015")
        if self.space.readings <= FEW_READINGS and not self.space.has_unknown_errors:
            return
        cite("betz2018")
        g = LimitState(self.problem(EVIDENCE), lambda U, **keep: self.observed(U, **keep).misfit)
        for count, level in enumerate(descend(g.explore, g.dimension, n, 0.1, rng)):
            lowest = float(level.values.min())
            if np.median(level.values) - lowest < 1 or lowest < 2:
                self.least_misfit = max(lowest - 2, 0.0)
                break
            if count >= MOST_LEVELS or g.spent + n > limit:
                if self.space.has_unknown_errors:  # their misfit comes nowhere near zero
                    self.least_misfit = lowest - 2
                break

    def of_system(self, kind: str, modes: Sequence[str]) -> "Events":
        """The same events, for a system of some of the modes."""
        changed = copy.copy(self)
        changed.kind, changed.modes = kind, modes
        changed._output_scales = {name: self._output_scales[name] for name in modes}
        return changed

    def problem(self, condition: Condition) -> "Event":
        def margin(U: np.ndarray, keep_failed: bool) -> np.ndarray:
            return self.margin(condition, U, Batch(len(U), self.runner, keep_failed=keep_failed))

        if not condition.evidence:
            return Event(self.space.future_width, margin)
        return Event(self.space.dimension, margin)

    def observed(self, U: np.ndarray, keep_failed: bool = False) -> ObservationResiduals:
        batch = Batch(len(U), self.runner, keep_failed=keep_failed)
        return self.space.observed(self.space.shared(U), U, batch)

    def margin(self, condition: Condition, U: np.ndarray, batch: Batch) -> np.ndarray:
        """Zero or less where the condition holds. NaN only where a failed run would decide it."""
        parts, misfit = self._parts(condition, U, batch)
        if misfit is not None:
            allowed = np.sqrt(-2 * special.log_ndtr(U[:, self.space.future_width]))
            parts.append((np.sqrt(self._excess(misfit)) - allowed) / self._misfit_scale)
        return _largest(parts, len(U))

    def margin_and_log_likelihood(
        self, condition: Condition, U: np.ndarray, batch: Batch
    ) -> np.ndarray:
        """Two columns: the margin of all but the readings, and their log-likelihood.

        The likelihood is relative to that of a model that meets every reading.
        """
        parts, misfit = self._parts(condition, U, batch)
        misfit = np.zeros(len(U)) if misfit is None else misfit
        return np.column_stack([_largest(parts, len(U)), -misfit / 2])

    def chance(self, condition: Condition, U: np.ndarray, batch: Batch) -> np.ndarray:
        """The chance that the condition holds, over the column that accepts the readings."""
        parts, misfit = self._parts(condition, U, batch)
        holds = np.all(np.reshape(parts, (-1, len(U))) <= 0, axis=0)
        return holds * (1.0 if misfit is None else np.nan_to_num(np.exp(-self._excess(misfit) / 2)))

    def _excess(self, misfit: np.ndarray) -> np.ndarray:
        return np.maximum(misfit - self.least_misfit, 0)

    def _parts(
        self, condition: Condition, U: np.ndarray, batch: Batch
    ) -> tuple[list[np.ndarray], np.ndarray | None]:
        space, shared, parts = self.space, self.space.shared(U), []
        # Without its past, a life is judged step by step, and the sampler handles dropped runs.
        drops = space.drops_runs and condition.past
        if condition.fails is not None or drops:
            g = self.joined(space.limit_states(shared, U, batch))
            part = np.full(len(U), -FAR) if condition.fails is None else _side(g, condition.fails)
            # A dropped run belongs to no event, so every probability is given that the model runs.
            parts.append(np.where(np.isnan(g), FAR, part) if drops else part)
        if not condition.evidence:
            return parts, None
        if condition.past and space.past_steps:
            parts.append(_side(self.joined(space.past(shared, U, batch)), fails=False))
        observed = space.observed(shared, U, batch)
        for count, margin in enumerate(observed.margins / self._margin_scales, 1):
            parts.append(_side(margin, condition.test_failed and count == len(observed.margins)))
        return parts, observed.misfit if space.readings else None

    def joined(self, outputs: Outputs) -> np.ndarray:
        """The structure's modes as one limit state."""
        first = next(iter(outputs.values()))
        rows = [outputs.get(name, first) / scale for name, scale in self._output_scales.items()]
        return JOINS[self.kind](rows, axis=0)

    def description(self) -> list[str]:
        """How the modes were joined, and which inputs the evidence shares."""
        system = f"The outputs {list_rows(self._output_scales)} are taken as a {self.kind} system."
        return [system] * (len(self._output_scales) > 1) + self.space.description()

    def surrogate_doubts(self, evidence: ReliabilityResult, most: int) -> list[Caution]:
        """A warning if the error of a fitted surrogate within the evidence would change it."""
        unsure: dict[Site, list[Any]] = {}
        for site in filter(None, (term.site for term in self.space.terms)):
            if inner := inexact(site.inner.found):
                # A model that had to be learned has no runs to spare.
                if self.runner is not run_model or not can_move(site.problem, inner):
                    return [not_carried(inner)]
                most = RERUN_POINTS
            if inner or surrogate_in(site.problem) is not None:
                unsure[site] = inner
        if evidence.failure_sample is None or not unsure:
            return []
        points = evidence.failure_sample.points
        U = points[:: -(-len(points) // most)]
        low, high = (
            self.space.observed(
                self.space.shared(U),
                U,
                Batch(len(U), _band_end(end, self.runner, unsure), keep_failed=True),
            )
            for end in (0, 1)
        )
        shifts = np.sqrt(np.mean((high.residuals - low.residuals) ** 2, axis=1)) / (2 * Z_95)
        flipped = np.mean(np.any((low.margins > 0) != (high.margins > 0), axis=0))
        if flipped <= MOST_FLIPPED and np.all(shifts <= LARGEST_SHIFT):
            return []
        return [
            Caution(
                "surrogate-error",
                "A surrogate in the evidence is treated as exact, but its error is large enough "
                "to affect the result.",
                "Pass the model itself with a small max_calls, or train the surrogate on more "
                "runs.",
            )
        ]

    def log_scale(self) -> float:
        """The log of what turns the evidence's probability into its marginal likelihood."""
        return self.space.log_height - self.least_misfit / 2


class Event(Problem):
    """A Problem on standard normal inputs, which "fails" where its `margin` is zero or less."""

    def __init__(self, dimension: int, margin: Callable[[np.ndarray, bool], np.ndarray]) -> None:
        standard = Normal(mean=0, std=1)
        super().__init__({f"u{i}": standard for i in range(dimension)}, lambda **_: 0.0)
        self._margin, self._points = margin, 0

    @property
    def n_calls(self) -> int:
        return self._points

    def limit_state(self, U: Any, *, keep_failed: bool = False) -> np.ndarray:
        self._points += len(U)
        return self._margin(U, keep_failed)


def _band_end(end: int, runner: Runner, unsure: Mapping[Site, list[Any]]) -> Runner:
    """Runs the `unsure` sites, with the surrogates that each calls, at an end of the 95 % band."""

    def run(site: Site, values: Values, n: int) -> Runs:
        runs, inputs = runner(site, values, n), site.problem.inputs
        if site not in unsure:
            return runs
        U = inputs.to_normal(inputs.from_names(values))
        band = partial(Band, site.problem, inner=unsure[site])
        return Runs({name: band(modes=[name])(U)[end] for name in runs.outputs})

    return run


def _largest(parts: list[np.ndarray], n: int) -> np.ndarray:
    parts = parts or [np.full(n, -FAR)]
    margin = np.clip(np.fmax.reduce(parts), -FAR, FAR)
    return np.where(np.isnan(parts).any(axis=0) & ~(margin > 0), np.nan, margin)


def _side(g: np.ndarray, fails: bool) -> np.ndarray:
    """Zero or less where g fails, or else where it holds. A g of exactly zero fails."""
    return g if fails else np.where(g == 0, 1 / FAR, -g)


def _scatter(values: np.ndarray) -> float:
    finite = values[np.isfinite(values)]
    return float(scales_of(finite[None])[0] / 2) if len(finite) else 1.0
