"""The numbers of one entry of a study file, brought to one unit."""

import ast
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wythe._core.syntax import parse_expression
from wythe._core.units import factor, in_unit, is_known, is_quantity, unit_of, with_unit
from wythe.problems.formula import Formula

# These are in the input's own unit.
_SIZES = (
    *("value", "mean", "std", "low", "high", "mode", "shift", "location", "scale"),
    *("truncate_low", "truncate_high", "levels", "data", "values"),
    *("censored_above", "censored_below", "above", "below", "between"),
)
_LENGTHS = ("length", "start", "stop", "points")
_RATIOS = ("cov", "weight")
_PARTS = ("marginal", "variable", "components", "prior")
_WITHOUT_UNIT = (
    "count",
    "every",
    "terms",
    "probabilities",
    "column",
    "reading",
    "n",
    "dof",
    "shape",
)


class Converted(float):
    """A number that is in the wanted unit already."""


@dataclass(frozen=True)
class Conversion:
    """From the `stated` unit of an entry's bare numbers, if it has one, to the `wanted` unit.

    A load per length is taken over the wall's `width`.
    """

    stated: str
    wanted: str | None
    width: Any = None

    @property
    def scale(self) -> float:
        if not self.stated or self.wanted is None or self.stated == self.wanted:
            return 1.0
        return self.of("unit", 1.0, difference=True)

    def of(self, key: str, value: Any, *, difference: bool = False) -> Any:
        """A quantity, or bare numbers, in the wanted unit."""
        if self.wanted is None or isinstance(value, Converted):
            return value
        if not is_quantity(value):
            if self.stated in ("", self.wanted):
                return value
            value = with_unit("unit", np.asarray(value, dtype=float), self.stated)
            if factor(self.stated, self.wanted, width=self.width) is None:
                raise ValueError(
                    f"unit must be convertible to {self.wanted or 'a plain number'}, which the "
                    f"model takes, not {self.stated!r}"
                )
        size = in_unit(key, value, self.wanted, width=self.width, difference=difference)
        return np.asarray(size).tolist()


def in_plain_numbers(
    entry: Mapping[str, Any], conversion: Conversion, units: Mapping[str, str]
) -> dict[str, Any]:
    """The entry without its `unit` and its quantities.

    `units` holds those of the constants, which its formulas see after their own conversion.
    """
    quantity = first_quantity(entry)
    bare = [(key, size) for key, size in _sizes(entry) if type(size) in (int, float) and size]
    if quantity is not None and bare and not conversion.stated:
        key, size = bare[0]
        raise ValueError(f"{key}: {size} needs a unit, as {quantity!r} has one")
    return _converted({k: v for k, v in entry.items() if k != "unit"}, conversion, units)


def first_quantity(entry: Mapping[str, Any]) -> Any:
    return None if "builtin" in entry else next(filter(is_quantity, sizes_of(entry)), None)


def sizes_of(entry: Mapping[str, Any]) -> list[Any]:
    return [size for _, size in _sizes(entry)]


def beside_numbers(tree: ast.AST) -> set[str]:
    """The names that a formula adds to a number, or compares with one, as in "t / 2 - 40"."""
    names: set[str] = set()
    for node in ast.walk(tree):
        terms = list(_terms(node))
        if isinstance(node, ast.Call | ast.Compare):
            terms = node.args if isinstance(node, ast.Call) else [node.left, *node.comparators]
        if any(isinstance(term, ast.Constant) and term.value for term in terms):
            sizes = (term for term in terms if not _is_ratio(term))
            names |= {n.id for term in sizes for n in ast.walk(term) if isinstance(n, ast.Name)}
    return names


def _is_ratio(term: ast.expr) -> bool:
    """As in "1 - load / capacity", where the number has no unit."""
    is_quotient = isinstance(term, ast.BinOp) and isinstance(term.op, ast.Div)
    return is_quotient and not isinstance(term.right, ast.Constant)  # type: ignore[attr-defined]


def _terms(node: Any) -> Iterator[ast.expr]:
    waiting = [node]
    while waiting:
        match waiting.pop():
            case ast.BinOp(left, ast.Add() | ast.Sub(), right):
                waiting += [left, right]
            case ast.UnaryOp(ast.USub(), operand):
                waiting.append(operand)
            case term:
                yield term


def _sizes(entry: Any) -> Iterator[tuple[str, Any]]:
    for part in entry if isinstance(entry, list) else [entry]:
        for key, value in part.items() if isinstance(part, Mapping) else ():
            if key in _PARTS:
                yield from _sizes(value)
            elif key in _SIZES and not _is_label(key, value):
                yield key, value


def _is_label(key: str, value: Any) -> bool:
    """A file may be called 2024.csv, and a category 15M or "8 in block"."""
    if key == "levels" and isinstance(value, list):
        return not all(isinstance(level, int | float) or _is_spaced(level) for level in value)
    return key in ("data", "levels") and not isinstance(value, list)


def _is_spaced(level: Any) -> bool:
    if not (isinstance(level, str) and " " in level and is_quantity(level)):
        return False
    try:
        unit = unit_of("levels", level)
    except ValueError:
        return True  # an ambiguous number, which the conversion will name
    return is_known(unit)


def _converted(entry: Any, conversion: Conversion, units: Mapping[str, str]) -> Any:
    if isinstance(entry, list) and not is_quantity(entry):
        return [_converted(part, conversion, units) for part in entry]
    if not isinstance(entry, Mapping):
        return entry
    keys, rescales = dict(entry), conversion.scale != 1
    if rescales and str(entry.get("dist")).lower() == "beta":
        keys.setdefault("high", 1.0)
    for key, value in list(keys.items()):
        if key in (*_LENGTHS, *_RATIOS) and is_quantity(value):
            keys[key] = np.asarray(in_unit(key, value, "mm" if key in _LENGTHS else "")).tolist()
        elif key in (*_PARTS, "points"):
            keys[key] = _converted(value, conversion, units) if key != "points" else _points(value)
        elif key == "data" and not isinstance(value, list):
            keys["conversion"] = conversion  # the file is yet to be read
        elif key == "levels" and isinstance(value, Mapping) and rescales:
            keys[key] = {conversion.of(key, float(level)): p for level, p in value.items()}
        elif key in (*_SIZES, "formula") and not _is_label(key, value):
            if isinstance(value, str) and (key == "formula" or not is_quantity(value)):
                is_word = key == "value" or not rescales
                keys[key] = value if is_word else _formula(key, value, conversion, units)
            elif not isinstance(value, bool):
                keys[key] = conversion.of(key, value, difference=key in ("std", "scale"))
        elif rescales and key not in (*_LENGTHS, *_RATIOS, *_WITHOUT_UNIT) and _has_number(value):
            raise ValueError(
                f"{key} cannot be converted from {conversion.stated}; give the whole entry in "
                f"{conversion.wanted}"
            )
    return keys


def _points(points: Any) -> Any:
    return _converted(points, Conversion("", None), {})


def _has_number(value: Any) -> bool:
    return isinstance(value, int | float | list | Mapping) and not isinstance(value, bool)


def _formula(key: str, text: str, conversion: Conversion, units: Mapping[str, str]) -> str:
    """A formula of bare numbers gives the stated unit, and one of quantities the wanted one."""
    used = {name: units[name] for name in Formula(text).names if units.get(name)}
    if not used:
        return f"({text}) * {conversion.scale!r}"
    tree = parse_expression(" ".join(text.replace("^", "**").split()))
    if beside_numbers(tree) & set(used) or set(used.values()) != {conversion.wanted}:
        seen = ", ".join(f"{name} in {unit}" for name, unit in used.items())
        raise ValueError(
            f"{key}: the formula uses {seen}, so its result may not have the unit "
            f'"{conversion.stated}"; write the formula and the rest of the entry in '
            f"{conversion.wanted}"
        )
    return text
