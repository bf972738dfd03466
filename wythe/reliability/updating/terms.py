"""A limit state or a piece of evidence, as a function of the shared inputs and its own draws."""

from collections.abc import Hashable, Iterable
from numbers import Real
from typing import Any

import numpy as np

from wythe._core.checks import one_of, suggestion
from wythe._core.errors import list_rows
from wythe._core.warnings import silenced
from wythe.problems.composed import ComposedProblem, costly_part, named_results
from wythe.problems.formula import Formula
from wythe.problems.inputs.fractiles import repeatable
from wythe.problems.inputs.joint import Inputs
from wythe.problems.models import NamedFormulas, SurrogateModel, accepts, as_model, check_arguments
from wythe.problems.problem import Problem
from wythe.problems.running.failures import FailureLog, failed_rows
from wythe.problems.running.outputs import UNNAMED, Model, Outputs, Runs, call_vectorised
from wythe.reliability.limit_state import InnerSurrogates
from wythe.reliability.updating.evidence import Evidence
from wythe.reliability.updating.lasting import unknown_key
from wythe.reliability.updating.own_inputs import entries_of, random_part, with_those_of
from wythe.reliability.updating.renewed import Timeline
from wythe.reliability.updating.sites import Batch, Site, Values

DEFAULT_TIME = "year"


class Term:
    """A model as a possibly costly `site`, and a cheap function of its result and the inputs.

    Its own draws take `width` standard normal columns: its own lasting variables, the unknown
    parameters of its own loads, and then each of its renewed `loads`, once for each period of its
    `timeline`.
    """

    def __init__(
        self, model: Any, shared: Inputs, own: Any, host: Problem | None, also: Iterable[str] = ()
    ) -> None:
        if isinstance(model, Problem):
            own = with_those_of(model.inputs, shared, own)
        self.entries = entries_of(shared) | entries_of(own)
        self.site: Site | None = None
        self.policy, self.failed_runs = "raise", 0
        self._log = FailureLog()
        self.used: list[str] = []
        self._core: Problem | None = None
        self._outer: Model | None = None
        self._identity: object = None
        self._output: str | None = None
        self._result_name, self._checked = "", False
        self._take_apart(model, host, shared)
        for name in also:
            if name not in self.entries:
                raise ValueError(
                    f"its error is given by {name!r}, which is not an "
                    f"input{suggestion(name, self.entries)}; add it to the inputs, with its prior"
                )
            self.used += [name] * (name not in self.used)
        hidden = set(own)
        self.own_names = [name for name in self.used if name in hidden]
        self._own = random_part(own, [n for n in self.own_names if not self._is_renewed(n)])
        self.loads = {n: self.entries[n] for n in self.used if self._is_renewed(n)}
        self._own_unknown = {n: v.n_unknown for n, v in self.loads.items() if n in hidden}
        self._refuse_correlated_loads(shared, own)
        self._constants = {n: self.entries[n] for n in self.own_names if not self.is_random(n)}
        self.timeline: Timeline | None = None
        self.time: str | None = None
        self.redraws = False

    @classmethod
    def of_problem(cls, problem: Problem) -> "Term":
        return cls(problem, problem.inputs, {}, None)

    @classmethod
    def of_evidence(
        cls, piece: Evidence, shared: Inputs, host: Problem | None, time: str | None = None
    ) -> "Term":
        """`time` is the name that counts the years, where the piece does not give its own."""
        term = cls(piece.model, shared, piece.inputs, host, piece.error_inputs)
        term.redraws = True
        if piece.years:
            inherits = time and piece.time == DEFAULT_TIME and DEFAULT_TIME not in term.used
            term.run_through(piece.years, time if inherits else piece.time)
            if not term.loads and term.time is None and piece.years > 1:
                raise ValueError(
                    "nothing in it changes over the years: make its loads Renewed, or omit years"
                )
        if not any(map(term.is_random, term.used)):
            raise ValueError("it depends on no random input")
        return term

    def run_through(self, last: int, time: str | None) -> None:
        """Evaluate the term in the years 1 to `last`. No input need have the default time name."""
        if time not in (*self.entries, DEFAULT_TIME, None):
            raise ValueError(f"there is no input {time!r}{suggestion(time, self.entries)} for time")
        if time in self.entries and self.is_random(time):
            raise ValueError(f"{time!r} is the time, so it must be a constant among the inputs")
        self.time = time if time in self.used else None
        self.timeline, self.redraws = Timeline.of(self.loads, last), True

    def set_constant(self, name: str, value: float) -> None:
        self.entries[name] = self._constants[name] = value

    def share_site(self, sites: dict[Hashable, Site]) -> None:
        """Share an earlier term's model runs if its inputs are the same; else add a new site."""
        if self._core is None:
            return
        changing = {*self.loads, self.time} if self.timeline else set()
        drawn = {*self.own_names, *changing, *(self.loads if self.redraws else ())}
        feed = tuple(
            (name, self if name in drawn else None)
            if self.is_random(name) or name in changing
            else (name, self.entries[name])
            for name in sorted(self._core.inputs)
        )
        # Terms that select different outputs of one model share its runs.
        whole = self._core.select(None)
        # A surrogate is learned from the site's own problem, which needs the term's constants.
        if constants := {
            name: self.entries[name]
            for name, value in whole.inputs.constants.items()
            if not self.is_random(name) and self.entries[name] != value
        }:
            whole = whole.with_inputs(whole.inputs.replace(**constants))
        site = Site(whole, bool(changing & set(whole.inputs)), self.policy, InnerSurrogates(whole))
        self.site = sites.setdefault((id(self._identity), feed), site)

    @property
    def shared_names(self) -> list[str]:
        """What is the same here as everywhere else: lasting inputs, and loads' parameters."""
        drawn = self.drawn_names
        lasting = [name for name in self.used if self.is_random(name) and name not in drawn]
        return lasting + [
            f"the parameters of {name}"
            for name, load in self.loads.items()
            if load.n_unknown and name in drawn and name not in self.own_names
        ]

    @property
    def drawn_names(self) -> list[str]:
        own = [name for name in self.own_names if self.is_random(name)]
        return list(dict.fromkeys([*own, *(self.loads if self.redraws else ())]))

    @property
    def is_bare(self) -> bool:
        """Whether the site's outputs are the term's own."""
        return self._outer is None

    @property
    def width(self) -> int:
        return self._lasting_width + sum(self._counts().values())

    @property
    def _lasting_width(self) -> int:
        return (self._own.dimension if self._own else 0) + sum(self._own_unknown.values())

    def is_random(self, name: str) -> bool:
        return not isinstance(self.entries[name], Real | str)

    def load_scores(self, U: np.ndarray) -> dict[str, np.ndarray]:
        """The columns of each load among the term's own, one for each period."""
        start, scores = self._lasting_width, {}
        for name, count in self._counts().items():
            scores[name], start = U[:, start : start + count], start + count
        return scores

    def draws(self, shared: Values, U: np.ndarray) -> tuple[Values, Values]:
        """From the term's own columns: its variables, and each load with a row for each period."""
        own, loads = {}, {}
        start = self._own.dimension if self._own else 0
        with repeatable(self.site is not None and self.site.problem.keeps_runs):
            if self._own:
                own = self._own.by_name(self._own.from_normal(U[:, :start]))
            for name, scores in self.load_scores(U).items():
                load, unknown = self.loads[name], shared.get(unknown_key(name), U[:, :0])
                if name in self._own_unknown:
                    unknown, start = U[:, start : start + load.n_unknown], start + load.n_unknown
                values = load.from_normal_given(scores.T, unknown.T)
                loads[name] = load.as_levels(np.ascontiguousarray(values))
        return self._constants | own, loads

    def values(self, shared: Values, U: np.ndarray) -> Values:
        """The inputs as the term sees them, with each load in its first period."""
        own, loads = self.draws(shared, U)
        return shared | own | {name: load[0] for name, load in loads.items()}

    def outputs(self, shared: Values, U: np.ndarray, batch: Batch) -> Outputs:
        """Every output; along a timeline, its lowest value."""
        if self.timeline is None:
            return self.at(self.values(shared, U), batch)
        own, loads = self.draws(shared, U)
        steps = range(len(self.timeline.years))
        return self.lowest(self.at(shared | own | self.state(loads, s), batch) for s in steps)

    def lowest(self, by_step: Iterable[Outputs]) -> Outputs:
        """Each output's least value over the steps. A dropped run leaves out its own step only."""
        least = np.fmin if self.policy == "drop" else np.minimum
        lowest: Outputs = {}
        for now in by_step:
            # A step in which every run failed may lack the outputs' names.
            first, earlier = next(iter(now.values())), next(iter(lowest.values()), None)
            names = lowest if lowest and UNNAMED in now else now
            lowest = (
                now
                if earlier is None
                else {
                    name: least(lowest.get(name, earlier), now.get(name, first)) for name in names
                }
            )
        return lowest

    def state(self, loads: Values, step: int) -> Values:
        """The term's loads and the time at one step of the timeline."""
        assert self.timeline is not None
        periods = self.timeline.periods
        now = {n: load[periods[n][step]] for n, load in loads.items() if n in self.loads}
        return now | {self.time: float(self.timeline.years[step])} if self.time else now

    def at(self, values: Values, batch: Batch) -> Outputs:
        """The outputs at these inputs. A failed run raises, is -inf or is NaN, as for a Problem."""
        runs = batch.run(self.site, values) if self.site else Runs({})
        if self._core is not None:
            runs = self._core.selected(runs)
        if self._outer is not None:
            runs = self._combined(runs, values, batch.n)
        if self._output is not None:
            runs = _selected(runs, self._output)
        strict = self.policy == "raise"
        self.failed_runs += 0 if strict else int(failed_rows(runs).sum())
        with silenced("runs-failed"):
            policy = None if strict and batch.keep_failed else self.policy
            columns = {name: values[name] for name in self.used if np.ndim(values[name]) == 1}
            return self._log.settle(runs, columns, None, policy)

    def _combined(self, costly: Runs, values: Values, n: int) -> Runs:
        assert self._outer is not None
        results = dict(costly.outputs)
        failed = failed_rows(costly) if results else np.zeros(n, dtype=bool)
        if failed.all():
            return Runs({UNNAMED: np.full(n, np.nan)}, costly.errors)
        results = named_results(results, self._result_name, self._outer)
        offered = {name: values[name] for name in self.used} | results
        arguments = {name: value for name, value in offered.items() if accepts(self._outer, name)}
        if not self._checked:
            check_arguments(self._outer, list(arguments))
            self._checked = True
        with np.errstate(invalid="ignore" if failed.any() else None):
            outputs = call_vectorised(self._outer, arguments, n)
        if failed.any():
            outputs = {name: np.where(failed, np.nan, output) for name, output in outputs.items()}
        return Runs(outputs, costly.errors)

    def _take_apart(self, model: Any, host: Problem | None, shared: Inputs) -> None:
        if isinstance(model, Problem):
            self._core, self.policy = costly_part(model), model.on_failure
            self._identity = self._core.model
            self.used = list(model.inputs)
            if isinstance(model, ComposedProblem):
                self._outer, self._result_name, self._output = model.model, model.name, model.output
            return
        function = as_model(model, shared.names)
        self.used = [name for name in self.entries if _takes(function, name)]
        try:
            check_arguments(function, self.used if _is_function(function) else list(self.entries))
        except ValueError:
            if not isinstance(host, ComposedProblem):
                raise
            # The missing argument may be a costly result, whose name is known only after a run.
            self._core, self._outer, self._result_name = host.costly, function, host.name
            self._identity, self.policy = host.costly.model, host.on_failure
            self.used = list(dict.fromkeys([*host.costly.inputs, *self.used]))
            return
        if isinstance(function, Formula | NamedFormulas) or not any(map(self.is_random, self.used)):
            self._outer = function
        else:
            self._core, self._identity = Problem(self.inputs_within(shared), model), model

    def inputs_within(self, shared: Inputs) -> Inputs:
        """The inputs that the term uses, with the dependence that `shared` gives them."""
        entries = {name: self.entries[name] for name in self.used}
        same = {name for name in entries if name in shared and entries[name] is shared[name]}
        with silenced("copula-approximated"):  # only `shared` is sampled for the answer
            return Inputs(entries, **shared.dependence_among(same))

    def as_site(self, shared: Inputs) -> None:
        """Treat a formula like a costly model, so that its runs count and it can be learned."""
        self._core = Problem(self.inputs_within(shared), self._outer)
        self._identity, self._outer = self._outer, None

    def _counts(self) -> dict[str, int]:
        names = self.loads if self.redraws else ()
        return {name: self.timeline.count(name) if self.timeline else 1 for name in names}

    def _is_renewed(self, name: str) -> bool:
        return self.is_random(name) and bool(self.entries[name].renewal_period)

    def _refuse_correlated_loads(self, *parts: Any) -> None:
        dependent = {name for part in parts for name in getattr(part, "dependent", ())}
        if tied := [name for name in self.loads if name in dependent]:
            raise ValueError(
                f"{list_rows(tied)} is Renewed, so it cannot be correlated with other inputs; "
                "compute whatever depends on it inside the model"
            )


def _is_function(model: Model) -> bool:
    return not hasattr(model, "check_names")


def _takes(model: Model, name: str) -> bool:
    if isinstance(model, SurrogateModel):
        constants = getattr(getattr(model.surrogate, "inputs", None), "constants", ())
        return name in model.names or name in constants
    return accepts(model, name)


def _selected(runs: Runs, output: str) -> Runs:
    if output not in runs.outputs and failed_rows(runs).all():
        return Runs({output: next(iter(runs.outputs.values()))}, runs.errors)
    return Runs({output: runs.outputs[one_of("output", output, runs.outputs)]}, runs.errors)
