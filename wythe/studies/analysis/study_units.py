"""The unit in which each input of a study must reach the model or the limit state."""

import ast
import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

from wythe._core.syntax import parse_expression
from wythe._core.units import core_unit, core_unit_like, factor, is_known, is_quantity, unit_of
from wythe._core.warnings import warn
from wythe.studies.analysis.built_in import built_in
from wythe.studies.analysis.quantities import Conversion, beside_numbers, first_quantity, sizes_of
from wythe.studies.analysis.schema import Settings

# Partial factors and exponents lie in this range. The factors between units lie outside it.
_MODEST = (0.25, 4.0)


class StudyUnits:
    """A built-in model's inputs go to the units that it takes, and a limit state's to match the
    model's result. A formula may do its own converting, as "capacity - 1000 * load" does, so a
    `unit` is converted only where no formula could. `entries` holds every input's keys.
    """

    def __init__(self, settings: Settings, entries: Mapping[str, Mapping[str, Any]]) -> None:
        self._settings, self._entries = settings, entries
        spec = settings.model
        self.model = built_in(spec.builtin) if spec and spec.builtin else None
        self.result = self.model.unit if self.model else spec.unit if spec else ""

    def conversion(
        self, name: str, entry: Mapping[str, Any], *, is_of_model: bool, width: Any = None
    ) -> Conversion:
        stated, quantity = str(entry.get("unit") or "").strip(), first_quantity(entry)
        is_argument = self.model and name in self.model.arguments() and "builtin" not in entry
        if is_argument and (is_of_model or quantity is not None):
            return self._for_built_in(name, stated, width)
        if "builtin" in entry:
            own = built_in(entry["builtin"]).unit
            is_free = not (self.model or is_of_model) and self._may_convert
            return Conversion(own, (is_free and self._beside_result(own, None)) or own)
        if stated:
            wanted = None if is_of_model else self._beside_result(stated, width)
            if wanted is None or self._stays(name, stated, wanted, width):
                return Conversion(stated, stated, width)
            return Conversion(stated, wanted, width)
        if quantity is None:
            return Conversion("", None)
        typed = unit_of(name, quantity)
        wanted = None if is_of_model else self._beside_result(typed, width)
        if wanted is None or not (self.model or self._may_convert):
            wanted = core_unit(name, quantity)
            self._check_default(name, typed, wanted, is_of_model)
        return Conversion("", wanted, width)

    def _for_built_in(self, name: str, stated: str, width: Any) -> Conversion:
        assert self.model
        wanted = self.model.unit_of(name) or ""
        if stated not in ("", wanted) and not is_known(stated):
            stated = re.sub(r"\s*(,.*|\(.*\))$", "", stated) or stated  # as in "mm (nominal)"
        if stated and not wanted and not is_known(stated):
            return Conversion(stated, stated)  # a word beside a plain number, such as "strain"
        conversion = Conversion(stated, wanted, width)
        if stated and name in self._beside_numbers and conversion.scale != 1:
            warn(
                "unit-mismatch",
                f"{name} was converted from {stated} to {wanted}. A formula adds it to a plain "
                f"number or compares it with one, and that number is taken in {wanted} too.",
                "Make that number an input with a unit of its own.",
            )
        return conversion

    def _beside_result(self, unit: str, width: Any) -> str | None:
        """The unit that goes with the model's result, if that is known."""
        if unit == self.result:
            return unit
        if not self.model:
            is_like = self.result and factor(self.result, "") is None and factor(unit, self.result)
            return self.result if is_like else None
        core = core_unit_like(unit) or None
        is_whole_wall = width and self.result == "N" and "width" not in self._names
        return "N" if core == "N/mm" and is_whole_wall else core

    def _stays(self, name: str, stated: str, wanted: str, width: Any) -> bool:
        """Whether a number must keep its stated unit, because a formula may convert it."""
        scale = factor(stated, wanted, width=width)
        if scale is None or scale == 1 or self._may_convert:
            return False
        if not any(_is_near(number, scale) for number in self._numbers):
            warn(
                "unit-mismatch",
                f"{name} is in {stated}, but the model's result is in {self.result}. It was not "
                "converted, because a formula holds a number that may be meant to convert it.",
                f"If the formula does not convert it, give {name} in {wanted}: multiply its "
                f'values by {scale:.6g}, and write unit = "{wanted}".',
            )
        return True

    def _check_default(self, name: str, typed: str, wanted: str, is_of_model: bool) -> None:
        """N and mm are a guess for the user's own model. Warn if the study speaks against it."""
        scale = factor(typed, wanted)
        if self.model or scale is None or scale == 1 or not wanted:
            return
        spec = self._settings.model
        is_unknown = spec and not (is_of_model or self.result or _is_plain(spec.formula))
        others = [unit for unit in self._stated if _is_foreign(unit)]
        is_undone = any(_is_near(number, scale) for number in self._numbers)
        if (others or is_unknown) and not is_undone:
            reason = f"the study also uses {others[0]}" if others else "the model states no unit"
            warn(
                "unit-mismatch",
                f"{name} was converted from {typed} to {wanted}, but {reason}.",
                f'Add the unit that the formula needs to {name}, as in unit = "{typed}" or '
                f'unit = "{wanted}".',
            )

    def check_model_formula(self) -> None:
        """Warn if the user's formula takes one kind of quantity in two units, and converts none."""
        spec = self._settings.model
        if not (spec and _is_plain(spec.formula)):
            return
        used = {name for tree in _trees(spec.formula) for name in _names(tree)}
        units = {n: str(e["unit"]) for n, e in self._entries.items() if n in used and e.get("unit")}
        if not any(map(_is_foreign, units.values())):
            return
        if any(_is_large(self._entries.get(name, {})) for name in used):
            return
        for name, unit in units.items():
            for other, its in units.items():
                if name < other and (scale := factor(unit, its)) not in (None, 1):
                    warn(
                        "unit-mismatch",
                        f"{name} is in {unit} and {other} in {its}, and the model's formula "
                        "converts neither.",
                        f"Give both in one unit: 1 {unit} is {scale:.6g} {its}.",
                    )
                    return

    @property
    def _stated(self) -> list[str]:
        units = [self.result, *(entry.get("unit") for entry in self._entries.values())]
        return [str(unit) for unit in units if unit]

    @cached_property
    def _formulas(self) -> list[ast.AST]:
        """All that the limit state and the evidence work out."""
        settings, texts = self._settings, list[Any]()
        entries = [self._entries[name] for name in self._entries if name not in settings.inputs]
        texts += [settings.limit_state.formula] if settings.limit_state else []
        for evidence in settings.evidence:
            texts += [evidence.survived, evidence.measured]
        derived = [tree for entry in entries for tree in _derivations(entry)]
        return [*derived, *(tree for text in texts for tree in _trees(text))]

    @cached_property
    def _names(self) -> set[str]:
        return {name for tree in self._formulas for name in _names(tree)}

    @cached_property
    def _numbers(self) -> list[float]:
        """Those in the formulas, and the constants without a unit that they use."""
        used = [self._entries.get(name, {}) for name in self._names - set(self._settings.inputs)]
        named = [entry["value"] for entry in used if _is_large(entry)]
        return [*named, *(number for tree in self._formulas for number in _literals(tree))]

    @cached_property
    def _beside_numbers(self) -> set[str]:
        return {name for tree in self._formulas for name in beside_numbers(tree)}

    @cached_property
    def _may_convert(self) -> bool:
        """Whether the formulas hold in any units, as long as those of their inputs agree."""
        if not all(map(_is_modest, self._numbers)):
            return False
        for name, entry in self._entries.items():
            if not (unit := self._unit(name)) or name in self._settings.inputs:
                continue
            # With g or a speed, a formula makes a force from a mass in units of its own choice.
            if name in self._beside_numbers or factor(unit, "m/s^2") or factor(unit, "m/s"):
                return False
            used = {each for tree in _derivations(entry) for each in _names(tree)}
            if {self._unit(each) for each in used} - {"", unit}:
                return False
        return True

    def _unit(self, name: str) -> str:
        """The stated one, else that which a built-in model takes."""
        stated = str(self._entries.get(name, {}).get("unit") or "")
        return stated or (self.model and self.model.unit_of(name)) or ""


def _trees(text: Any) -> Iterator[ast.AST]:
    for each in text.values() if isinstance(text, Mapping) else [text]:
        try:
            if isinstance(each, str):
                yield parse_expression(" ".join(each.replace("^", "**").split()))
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            continue  # Formula names the fault.


def _derivations(entry: Mapping[str, Any]) -> list[ast.AST]:
    texts = [entry.get("formula"), *(size for size in sizes_of(entry) if not is_quantity(size))]
    return [tree for text in texts for tree in _trees(text)]


def _names(tree: ast.AST) -> set[str]:
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


def _literals(tree: ast.AST) -> list[float]:
    values = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return [value for value in values if isinstance(value, int | float) and value]


def _is_modest(number: float) -> bool:
    return not number or _MODEST[0] <= abs(number) <= _MODEST[1]


def _is_large(entry: Mapping[str, Any]) -> bool:
    value = entry.get("value")
    return isinstance(value, int | float) and not entry.get("unit") and not _is_modest(value)


def _is_plain(formula: Any) -> bool:
    return bool(formula) and all(_is_modest(n) for tree in _trees(formula) for n in _literals(tree))


def _is_near(number: float, scale: float) -> bool:
    return any(abs(abs(number) / each - 1) < 0.005 for each in (scale, 1 / scale))


def _is_foreign(unit: str) -> bool:
    core = core_unit_like(unit)
    return bool(core) and factor(unit, str(core)) != 1
