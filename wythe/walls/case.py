"""One member under its loads, as the settings describe it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from wythe._core.checks import one_of, suggestion
from wythe._core.settings import spelled_as
from wythe._core.warnings import warn
from wythe.problems.composed import ComposedProblem
from wythe.problems.masonry.plausibility import REMEDY
from wythe.reliability.targets import convert_beta
from wythe.walls.codes import CODES, DesignCode
from wythe.walls.limit_state import limit_state
from wythe.walls.loading import Loading
from wythe.walls.loads import LOADS
from wythe.walls.members import MEMBERS, Check, Member, MemberKind
from wythe.walls.settings import Settings
from wythe.walls.statistics import Statistic, with_given
from wythe.walls.units import Units, warn_of_misread

# A thousandth of the heaviest loads met in practice: 300 kN/m and 50 kPa.
_LEAST_LOADS = {"line load": 0.3, "pressure": 5e-5}
_MATERIALS = ("fm", "eps0", "ft", "fy", "depth", "model_error")


@dataclass(frozen=True, eq=False)
class Case:
    """`loads` are the user's entries, which `scale` multiplies. `tested` replaces statistics."""

    settings: Settings
    member: Member
    loads: Mapping[str, Any]
    scale: float = 1.0
    tested: Mapping[str, Any] = field(default_factory=dict)

    @property
    def code(self) -> DesignCode:
        return CODES[self.settings.code]

    @cached_property
    def units(self) -> Units:
        actions = self.member.actions
        kinds = {
            name: actions[each.action] for name, each in LOADS.items() if each.action in actions
        }
        return Units(self.settings.units, kinds | dict(self.member.kinds))

    @cached_property
    def loading(self) -> Loading:
        sizes = {name: self.size_of(name, given) for name, given in self.loads.items()}
        if not any(sizes.values()):
            raise ValueError(f"loads: give at least one of {', '.join(LOADS)}")
        nominal = {name: self.scale * sizes[name] for name in LOADS if sizes.get(name)}
        settings = self.settings
        model = self.code.load_model
        return Loading(model, nominal, settings.statistics, settings.years, entries=self.loads)

    def size_of(self, load: str, given: Any, place: str = "") -> float:
        try:
            if LOADS[load].action not in self.member.actions:
                raise ValueError("this kind of member cannot take that load")
            return LOADS[load].nominal(given, self.member)
        except ValueError as error:
            raise ValueError(f"{place or f'loads.{load}'}: {error}") from None

    @cached_property
    def checks(self) -> list[Check]:
        return self.member.checks(self.loading)

    @property
    def utilisation(self) -> float:
        return max(each.utilisation for each in self.checks)

    @property
    def is_permitted(self) -> bool:
        return all(each.is_permitted for each in self.checks)

    @property
    def leading_loads(self) -> list[str]:
        only = self.member.leading_action
        return [name for name in self.loading.leading_loads if only in (None, LOADS[name].action)]

    @property
    def target_beta(self) -> float:
        """The user's, or the code's for 50 years taken to the reference period."""
        beta = (self.member.is_brittle and self.code.brittle_target_beta) or self.code.target_beta
        converted = round(convert_beta(beta, from_years=50, to_years=self.settings.years), 2)
        return self.settings.target_beta or converted

    @cached_property
    def statistics(self) -> dict[str, Statistic]:
        """The member's. The user's replace the defaults, and tests replace both."""
        given, table = self.settings.statistics, self.member.statistics()
        if "model_error" in given:
            table.setdefault("model_error", Statistic(1.0, "given"))
        table = with_given(table, given)
        for name, each in self.tested.items():
            prior = table[name].variable(name)
            mean = self.units.shown(name, getattr(prior, "mean", prior), 3)
            source = f"the mean of {mean} that was expected before the tests, updated by them"
            table[name] = Statistic(each, source)
        return table

    @property
    def missing_statistics(self) -> list[str]:
        """Those that β needs, but for which there is no source and which the user did not give."""
        needed = ["model_error", *map(self.loading.variable_of, self.loading.nominal)]
        return [name for name in needed if name not in self.statistics | self.loading.statistics]

    @cached_property
    def variables(self) -> dict[str, Any]:
        return {name: each.variable(name) for name, each in self.statistics.items()}

    def limit_state(self, leading: str, **changes: Any) -> ComposedProblem:
        return limit_state(self.member, self.loading, leading, self.variables | changes)


def case_of(settings: Settings) -> Case:
    """Read the wall and its loads, and warn of any value that may be in the wrong unit."""
    kind = _kind_of(settings)
    member, entries = kind.read(settings), _load_entries(settings.loads, kind)
    case = Case(settings, member, {name: each for name, each in entries.items() if name in LOADS})
    nominal = case.loading.nominal
    read = {name: each.value for name, each in member.inputs().items()} | dict(nominal)
    given = settings.wall | settings.code_options | entries
    written = {spelled_as(key, read): each for key, each in given.items()}
    pairs = {name: (each, read.get(name)) for name, each in written.items() if each is not None}
    warn_of_misread({n: pair for n, pair in pairs.items() if _is_size(n, pair[0])}, case.units)
    if small := [
        n for n, size in nominal.items() if size < _LEAST_LOADS.get(case.units.kind(n), 0)
    ]:
        warn(
            "load-too-small",
            f"The {' and '.join(small)} load is very small, so it may be in the wrong unit.",
            REMEDY,
        )
    known = [*_MATERIALS, *member.statistics(), "load_effect"]
    known += [name for load in LOADS for name in case.loading.names_of(load)]
    for name in settings.statistics:
        if name not in known:
            raise ValueError(f"statistics has the unknown name {name!r}{suggestion(name, known)}")
    return case


def _is_size(name: str, written: Any) -> bool:
    """A bar has a name, and some loads are tables."""
    return name != "bar" and not isinstance(written, Mapping)


def _kind_of(settings: Settings) -> MemberKind:
    if settings.member:
        return MEMBERS[one_of("member", spelled_as(settings.member, MEMBERS), MEMBERS)]
    for kind in MEMBERS.values():
        if any(spelled_as(key, kind.marks) in kind.marks for key in settings.wall):
            return kind
    return MEMBERS["strip"]


def _load_entries(loads: Mapping[str, Any], kind: MemberKind) -> dict[str, Any]:
    known, entries = [*LOADS, *kind.load_keys], {}
    advice = {
        key: f" (enter {meaning} as {name!r})"
        for name, load in LOADS.items()
        for key, meaning in load.stands_for.items()
    }
    for written, given in loads.items():
        if (key := spelled_as(written, known)) in entries:
            raise ValueError(f"loads: the key {key!r} is given twice")
        if key not in known:
            hint = advice.get(spelled_as(written, advice)) or suggestion(written, known)
            raise ValueError(
                f"loads: unknown key {written!r}{hint}; the keys here are {', '.join(known)}"
            )
        entries[key] = given
    return entries
