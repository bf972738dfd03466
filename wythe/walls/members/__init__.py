"""The kinds of member that can be checked. Each file of this package defines one."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from wythe.problems.masonry.wall import Values
from wythe.walls.calculation import Step
from wythe.walls.registry import Registry
from wythe.walls.statistics import Statistic

if TYPE_CHECKING:
    from wythe.charts.drawing import Sketch
    from wythe.walls.loading import Loading
    from wythe.walls.settings import Settings
    from wythe.walls.units import Units


@dataclass(frozen=True)
class Check:
    """One rule of a code under one load combination. Units: N, mm and MPa.

    `name` is the row of `result.checks`, such as "flexure". `quantity` says what the demand is,
    such as "axial load", and must have a kind in `Units`. `details` are further columns of
    `result.combinations`. A check that is not `is_permitted` fails whatever its utilisation.
    `steps` are those of the `Calculation` that gave the demand and the capacity. A check that
    `is_service` is made under unfactored loads.
    """

    name: str
    combination: str
    quantity: str
    demand: float
    capacity: float
    clause: str
    is_permitted: bool = True
    details: Mapping[str, float] = field(default_factory=dict)
    steps: Sequence[Step] = field(default=(), repr=False)
    is_service: bool = False

    @property
    def utilisation(self) -> float:
        return self.demand / self.capacity if self.capacity > 0 else math.inf


class Input(NamedTuple):
    """A fixed input of a check, and where it comes from, such as "given" or "default"."""

    value: Any
    origin: str


class Member(ABC):
    """A wall, or a part of one, as its code sees it. It is never changed once it is made.

    `actions` are those that it takes, each with its kind of quantity. `kinds` gives the kinds of
    its own quantities, as for `Units`. Only the abstract methods are required.
    """

    actions: ClassVar[Mapping[str, str]]
    kinds: ClassVar[Mapping[str, str]] = {}
    has_random_weight: ClassVar[bool] = True
    # The one action whose loads lead for β, if the model error does not serve the others.
    leading_action: ClassVar[str | None] = None
    # Whether it has rules of its own, to which the code's notes on one-way walls do not apply.
    has_own_rules: ClassVar[bool] = False
    # Whether it fails without warning, for which a code may ask a higher β.
    is_brittle: bool

    @abstractmethod
    def checks(self, loading: "Loading") -> list[Check]:
        """Every check under every combination. Warns of what lies outside the rules' scope."""

    @abstractmethod
    def inputs(self) -> dict[str, Input]:
        """Every fixed input, with each default filled in."""

    @abstractmethod
    def statistics(self) -> dict[str, Statistic]:
        """Of the fields that `capacity` takes. Without a `model_error` there is no β."""

    @abstractmethod
    def capacity(
        self, fields: Mapping[str, Values], action: str, held: Mapping[str, Any]
    ) -> Values:
        """The most of this action that each sampled member bears, while other actions are held."""

    @abstractmethod
    def assumptions(self) -> list[str]:
        """What the check takes for granted and leaves out, in sentences."""

    def not_checked(self) -> list[str]:
        """What an engineer must still check by other means, each in a few words."""
        return []

    def why_no_beta(self, loading: "Loading") -> str:
        """Why `capacity` cannot describe this member under these loads, if there is a reason."""
        return ""

    def alternatives(self) -> dict[str, dict[float, "Member"]]:
        """For each size that a search may vary, in turn: the members by size, weakest first."""
        return {}

    def variations(self) -> dict[str, dict[str, float]]:
        """Other assumptions for β, by their description, each as fixed values of some fields."""
        return {}

    def sketch(self, loading: "Loading", units: "Units") -> "Sketch | None":
        return None

    def with_tests(self, tested: Mapping[str, Any], values: Mapping[str, Any]) -> "Member":
        """The member whose code check takes account of tests, given as variables and as values."""
        raise ValueError("tests: only a one-way wall can be assessed with tests")


@dataclass(frozen=True)
class MemberKind:
    """`read` makes the member from the settings, and warns of doubtful input.

    A `wall` table with one of the `marks` as a key is of this kind, unless the settings name
    another. `load_keys` are the keys of `loads` that the member reads itself.
    """

    name: str
    read: Callable[["Settings"], Member]
    marks: Sequence[str] = ()
    load_keys: Sequence[str] = ()


MEMBERS: Registry[MemberKind] = Registry(__name__, MemberKind)
