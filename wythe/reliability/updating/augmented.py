"""One standard normal space for a limit state, its history and its evidence."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from wythe._core.errors import list_rows
from wythe._core.warnings import Caution
from wythe.problems.inputs.fractiles import repeatable
from wythe.problems.inputs.joint import Inputs
from wythe.problems.problem import Problem
from wythe.problems.running.outputs import Outputs
from wythe.reliability.failure_sample import FailureSample
from wythe.reliability.sampling.rare_levels import LevelOrder
from wythe.reliability.updating import clock
from wythe.reliability.updating.evidence import Evidence, Fit, Measured, Survived
from wythe.reliability.updating.lasting import LastingValues
from wythe.reliability.updating.sites import Batch, Site, Values
from wythe.reliability.updating.terms import DEFAULT_TIME, Term


@dataclass(frozen=True, eq=False)
class ObservationResiduals:
    """At each point, a row for each survival's margin and for each reading's residual."""

    margins: np.ndarray
    residuals: np.ndarray
    fits: Sequence[Fit] = ()

    @property
    def misfit(self) -> np.ndarray:
        """Minus twice the log-likelihood, relative to its height. For known errors, it is χ²."""
        with np.errstate(over="ignore"):
            return np.sum(self.residuals**2, axis=0) + sum(fit.penalty for fit in self.fits)


class AugmentedSpace:
    """The inputs, and every further random value that the evidence and the years need.

    The columns are, in order: the `inputs`; the unknown parameters of renewed loads and the past
    values of held inputs; the `history` of the limit state's loads; one that accepts or rejects
    the readings, if there are any; and the draws of each piece of evidence.

    The evidence, and the years survived, have the problem's `past_inputs` if it has any.
    """

    def __init__(
        self,
        inputs: Inputs,
        pieces: Sequence[Evidence],
        problem: Problem | None = None,
        *,
        with_future: bool = True,
        life: clock.Life | None = None,
    ) -> None:
        self.inputs, self.pieces, self.problem = inputs, list(pieces), problem
        self.future = Term.of_problem(problem) if problem and with_future else None
        past = problem.past_inputs if problem and problem.past_inputs else inputs
        self._host = problem.with_inputs(past) if problem and past is not inputs else problem
        self._past, self._lasting = past, LastingValues(inputs, past)
        self._order, self._cautions = LevelOrder(inputs), list[Caution]()
        # The limit state as it was in the years survived. It draws the loads of all the years.
        self.elapsed = self.future
        # The steps before `past_steps` were survived, and those from `first_step` are to come.
        self.past_steps = self.first_step = 0
        if life:
            self._run_through(life)
        self.terms = [self._term(piece, life) for piece in pieces]
        self.readings = sum(piece.count for piece in pieces if isinstance(piece, Measured))
        self.survivals = [piece for piece in pieces if isinstance(piece, Survived)]
        self.sites = self._shared_sites()
        self._calls_before = [site.problem.n_calls for site in self.sites]
        lasting = inputs.dimension + self._lasting.width
        self.future_width = lasting + (self.elapsed.width if self.elapsed else 0)
        self.history = slice(lasting, self.future_width)
        first = self.future_width + bool(self.readings)
        ends = list(accumulate((term.width for term in self.terms), initial=first))
        self._columns = [slice(*pair) for pair in pairwise(ends)]
        self.dimension = ends[-1]

    @property
    def n_calls(self) -> int:
        """The runs of all models. Sites that share a model share its count."""
        made = zip(self.sites, self._calls_before, strict=True)
        return sum({id(s.problem.model): s.problem.n_calls - n for s, n in made}.values())

    @property
    def calls_per_point(self) -> int:
        steps = {t.site: len(t.timeline.years) for t in self._all_terms() if t.timeline}
        return max(sum(steps[site] if site.varies else 1 for site in self.sites), 1)

    @property
    def log_height(self) -> float:
        return sum(piece.log_height for piece in self.pieces if isinstance(piece, Measured))

    def shared(self, U: np.ndarray) -> Values:
        """The values by name that all terms have in common."""
        with repeatable(any(site.problem.keeps_runs for site in self.sites)):
            points = self.inputs.from_normal(self._order(U[:, : self.inputs.dimension]))
            return self._lasting.added_to(self.inputs.by_name(points), U)

    def loads(self, shared: Values, U: np.ndarray) -> Values:
        """Each renewed load of a working life, with a row for each of its periods."""
        assert self.elapsed is not None
        return self.elapsed.draws(shared, U[:, self.history])[1]

    def at_step(self, shared: Values, loads: Values, step: int, batch: Batch) -> Outputs:
        """The limit states in one step of a life. A load not in `loads` has its shared value."""
        is_past = step < self.first_step
        term = self.elapsed if is_past else self.future
        assert term is not None
        values = self._lasting.in_the_past(shared) if is_past else shared
        return term.at(values | term.state(loads, step), batch)

    def limit_states(self, shared: Values, U: np.ndarray, batch: Batch) -> Outputs:
        """The limit states; over a life, their lowest values in the years to come."""
        assert self.future is not None
        if self.future.timeline is None:
            return self.future.at(shared, batch)
        steps = range(self.first_step, len(self.future.timeline.years))
        return self._lowest(shared, U, batch, steps)

    def past(self, shared: Values, U: np.ndarray, batch: Batch) -> Outputs:
        """The limit states' lowest values in the years survived. A dropped run did no harm."""
        lowest = self._lowest(shared, U, batch, range(self.past_steps))
        if self.drops_runs:
            return {name: np.where(np.isnan(g), np.inf, g) for name, g in lowest.items()}
        return lowest

    @property
    def drops_runs(self) -> bool:
        """Whether the limit state's failed runs are left out."""
        return self.future is not None and self.future.policy == "drop"

    def _lowest(self, shared: Values, U: np.ndarray, batch: Batch, steps: range) -> Outputs:
        assert self.future is not None
        loads = self.loads(shared, U)
        return self.future.lowest(self.at_step(shared, loads, step, batch) for step in steps)

    def observed(self, shared: Values, U: np.ndarray, batch: Batch) -> ObservationResiduals:
        margins, fits = [np.empty((0, len(U)))], []
        shared = self._lasting.in_the_past(shared)
        for piece, term, columns in zip(self.pieces, self.terms, self._columns, strict=True):
            outputs = term.outputs(shared, U[:, columns], batch)
            if term.policy == "drop":
                outputs = {name: np.nan_to_num(y, nan=-np.inf) for name, y in outputs.items()}
            if not isinstance(piece, Measured):
                margins.append(np.min(list(outputs.values()), axis=0)[None])
            else:
                values = term.values(shared, U[:, columns]) if piece.error_inputs else {}
                fits.append(piece.fit(outputs, values))
        residuals = np.vstack([margins[0], *(fit.residuals for fit in fits)])
        return ObservationResiduals(np.vstack(margins), residuals, fits)

    @property
    def has_unknown_errors(self) -> bool:
        return any(piece.error_inputs for piece in self.pieces)

    def input_points(self, U: np.ndarray) -> np.ndarray:
        """Points of the whole space as points of the inputs' own normal space."""
        return self._order(self._lasting.input_scores(U))

    def of_inputs(
        self, sample: FailureSample | None, baseline: FailureSample | None = None
    ) -> FailureSample | None:
        """A sample of the whole space as one of the shared inputs."""
        if sample is None:
            return None
        points = self.input_points(sample.points)
        redrawn: dict[str, np.ndarray] = {}
        terms = zip([self.elapsed, *self.terms], [self.history, *self._columns], strict=True)
        for term, columns in terms:
            if term is None or columns.stop > sample.points.shape[1]:
                continue
            for name, scores in term.load_scores(sample.points[:, columns]).items():
                if name not in term.own_names:
                    redrawn[name] = np.hstack([redrawn.get(name, scores[:, :0]), scores])
        return FailureSample(
            points,
            sample.effective,
            self.inputs,
            baseline=self.of_inputs(baseline),
            redrawn=redrawn,
        )

    def description(self) -> list[str]:
        """For each piece of evidence, which inputs it shares with the future and which not."""
        lines = []
        for piece, term in zip(self.pieces, self.terms, strict=True):
            same = list_rows(term.shared_names) or "no input"
            fresh = f" It has its own, independent value of {list_rows(term.drawn_names)}."
            lines.append(f"The evidence {piece!r} updates {same}.{fresh * bool(term.drawn_names)}")
        if self._lasting.held and (self.pieces or self.past_steps):
            lines.append(
                f"In the past, {list_rows(self._lasting.held)} is as the problem originally gave "
                "it."
            )
        return lines

    def remarks(self) -> list[Caution]:
        cautions = [
            Caution(
                "evidence-unrelated",
                f"{piece!r} shares no random input with the structure, so it has no effect on the "
                "result.",
                "Use an input of the structure in the evidence. Inputs that are Renewed or named "
                "in inputs= are not shared.",
            )
            for piece, term in zip(self.pieces, self.terms, strict=True)
            if not term.shared_names
        ]
        fates = {"fail": "count as failures", "drop": "were left out, which may bias the result"}
        failed = [
            Caution("runs-failed", f"Some model runs gave no result and {fates[term.policy]}.")
            for term in self._all_terms()
            if term.failed_runs
        ]
        return [*self._cautions, *cautions, *failed]

    def _run_through(self, life: clock.Life) -> None:
        assert self.future is not None
        assert self._host is not None
        held = life.survived and self._lasting.held
        self.elapsed = Term.of_problem(self._host) if held else self.future
        for term in (self.future, self.elapsed):
            term.run_through(life.today + life.years, life.time)
        self.future.timeline = timeline = self.elapsed.timeline
        assert timeline is not None
        self.past_steps = int(np.sum(timeline.years <= life.survived))
        self.first_step = int(np.sum(timeline.years <= life.today))
        self._cautions += life.cautions
        if life.today + life.years > 1:
            self._cautions += clock.time_stands_still(self.elapsed, life.time, self._lasting.held)

    def _term(self, piece: Evidence, life: clock.Life | None) -> Term:
        try:
            term = Term.of_evidence(piece, self._past, self._host, life.time if life else None)
        except ValueError as error:
            raise ValueError(f"{piece!r}: {error}") from None
        if (piece.years or 0) > 1:
            time = life.time if life and piece.time == DEFAULT_TIME else piece.time
            self._cautions += clock.time_stands_still(term, time)
        if life and life.time:
            placeholder = self._past.constants.get(life.time)
            self._cautions += clock.date_evidence(piece, term, life, placeholder)
        elif self.problem and self.future and not life:
            self._cautions += clock.future_before_evidence(self.problem, self.future, piece, term)
        return term

    def _all_terms(self) -> list[Term]:
        terms = dict.fromkeys([self.future, self.elapsed, *self.terms])
        return [term for term in terms if term is not None]

    def _shared_sites(self) -> list[Site]:
        sites: dict[Hashable, Site] = {}
        for term in self._all_terms():
            term.share_site(sites)
        for term in () if sites else self.terms:
            term.as_site(self._past)
            term.share_site(sites)
        return list(sites.values())
