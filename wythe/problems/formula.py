"""Models written as text. A formula is parsed against a list of operations, never run as code."""

import ast
import keyword
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import erf, ndtr

from wythe._core.checks import suggestion
from wythe._core.syntax import parse_expression
from wythe._core.warnings import warn
from wythe.problems.running.outputs import TRUTH_HINT

if TYPE_CHECKING:
    from wythe.problems.inputs.joint import Inputs

MAX_LENGTH = 20_000
MAX_NESTING = 50

_QUOTED = re.compile(r""""[^"\n]*"|'[^'\n]*'""")


@dataclass(frozen=True)
class _LevelTest:
    """`mortar == "N"`, `mortar in ("N", "S")`, or their negation."""

    name: str
    levels: tuple[str, ...]
    negated: bool

    def __call__(self, value: Any) -> np.ndarray:
        if np.asarray(value).dtype.kind not in "OU":
            raise ValueError(f"the formula compares {self.name!r} with text, but it is a number")
        return np.isin(value, self.levels, invert=self.negated).astype(float)


Operation = Callable[..., Any]
Step = float | str | _LevelTest | tuple[Operation, int]


def _test(comparison: Operation) -> Operation:
    """A comparison as 1 or 0 that stays NaN on NaN, so that it cannot hide a failed run."""
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, comparison(a, b))


def _where(condition: Any, if_true: Any, if_false: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition, if_true, if_false))


def _folded(operation: Operation) -> Operation:
    return lambda *values: reduce(operation, values)


def _over_points(name: str) -> Operation:
    def reduced(field: Any) -> Any:
        if np.ndim(field) != 2:
            raise ValueError(
                f"{name}() with one argument needs a random field or a curve, in a vectorised "
                "problem"
            )
        return getattr(np, name)(field, axis=0)

    return reduced


@dataclass(frozen=True)
class _Indexing:
    """`f[3]` or `f[2:5]`: the values of a field or a curve at some of its points."""

    name: str
    start: int | None
    stop: int | None = None
    is_slice: bool = False

    def __call__(self, field: Any) -> np.ndarray:
        if np.ndim(field) != 2:
            raise ValueError(
                f"{self.name}[...] needs a random field or a curve, in a vectorised problem"
            )
        self.check(len(field))
        return field[self.start : self.stop] if self.is_slice else field[self.start]

    def check(self, count: int) -> None:
        start = self.start or 0
        if not (range(count)[start : self.stop] if self.is_slice else -count <= start < count):
            raise ValueError(
                f"the formula asks for a point that {self.name} does not have; its points are "
                f"numbered 0 to {count - 1}"
            )


_OF_A_FIELD = {name: _over_points(name) for name in ("min", "max", "mean", "sum")}
_BOTH, _EITHER = _folded(_test(np.logical_and)), _folded(_test(np.logical_or))
_OPERATORS: dict[type, Operation] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: _test(np.less),
    ast.LtE: _test(np.less_equal),
    ast.Gt: _test(np.greater),
    ast.GtE: _test(np.greater_equal),
    ast.Eq: _test(np.equal),
    ast.NotEq: _test(np.not_equal),
    ast.And: _BOTH,
    ast.Or: _EITHER,
    ast.Not: lambda value: _where(value, 0.0, 1.0),
}
_OF_ONE_VALUE = (
    *("abs", "sqrt", "cbrt", "exp", "log", "log10", "log2", "sign", "floor", "ceil"),
    *("sin", "cos", "tan", "arcsin", "arccos", "arctan", "sinh", "cosh", "tanh"),
    *("asin", "acos", "atan", "radians", "degrees"),
)
# Each with its number of arguments; None stands for two or more.
_FUNCTIONS: dict[str, tuple[Operation, int | None]] = {
    **{name: (getattr(np, name), 1) for name in _OF_ONE_VALUE},
    **{name: (getattr(np, name), 2) for name in ("arctan2", "atan2", "hypot")},
    **dict.fromkeys(("min", "minimum"), (_folded(np.minimum), None)),
    **dict.fromkeys(("max", "maximum"), (_folded(np.maximum), None)),
    "ln": (np.log, 1),
    "erf": (erf, 1),
    "Phi": (ndtr, 1),
    "clip": (np.clip, 3),
    "where": (_where, 3),
}
_CONSTANTS = {"pi": np.pi}
_RESERVED = set(keyword.kwlist) - {"if", "else", "and", "or", "not"}


class Formula:
    """A vectorised model from text such as `"theta * R - S"`."""

    def __init__(self, text: str) -> None:
        self.text = text
        tree = _parse(text)
        self._steps = _postfix(tree)
        if isinstance(tree, ast.Compare | ast.BoolOp):
            warn(
                "true-or-false",
                f"The formula {text!r:.80} gives true or false, not a number.",
                TRUTH_HINT,
            )
        used = (step.name if isinstance(step, _LevelTest) else step for step in self._steps)
        operations = [step[0] for step in self._steps if isinstance(step, tuple)]
        self._indexings = [each for each in operations if isinstance(each, _Indexing)]
        self._reduces = bool(self._indexings) or any(f in operations for f in _OF_A_FIELD.values())
        self.names = list(dict.fromkeys(name for name in used if isinstance(name, str)))

    def check_names(self, available: Iterable[str]) -> None:
        known = [_normalised(name) for name in available]
        for name in self.names:
            if name not in known and name not in _CONSTANTS:
                raise ValueError(
                    f"the formula uses {name!r}, which is not an input{suggestion(name, known)}"
                )

    def check_kinds(self, inputs: "Inputs") -> None:
        categories = {_normalised(name): each for name, each in inputs.categories.items()}
        fields = {_normalised(name): field for name, field in inputs.fields.items()}
        self.check_reduced(fields, "field")
        for indexing in self._indexings:
            if indexing.name in fields:
                indexing.check(len(fields[indexing.name].points))
        for step in self._steps:
            if isinstance(step, str) and step in categories:
                _number(step, categories[step].levels[0])
            elif isinstance(step, _LevelTest) and step.name in categories:
                known = categories[step.name].levels
                categories[step.name].refuse([each for each in step.levels if each not in known])

    def check_reduced(self, names: Iterable[str], kind: str) -> None:
        """Refuse a formula whose result would have a value for each point of one of `names`."""
        arrays = {_normalised(name) for name in names}
        stack: list[str | None] = []  # for each intermediate result, an array that it still spans
        for step in self._steps:
            if not isinstance(step, tuple):
                stack.append(step if isinstance(step, str) and step in arrays else None)
                continue
            operation, count = step
            picks = isinstance(operation, _Indexing) and not operation.is_slice
            spanned = next(filter(None, stack[-count:]), None)
            stack[-count:] = [None if picks or operation in _OF_A_FIELD.values() else spanned]
        if name := stack[0]:
            raise ValueError(
                f"the formula must take the min, max, mean or sum of the {kind} {name!r}, or one "
                f"of its points, as in {name}[0]"
            )

    def uses(self, name: str) -> bool:
        return _normalised(name) in self.names

    def __call__(self, /, **inputs: Any) -> Any:
        values = _CONSTANTS | {_normalised(name): value for name, value in inputs.items()}
        if self._reduces:  # with a field's points first, it broadcasts against the other inputs
            values = {name: np.transpose(value) for name, value in values.items()}
        stack: list[Any] = []
        # What cannot be computed comes out as NaN, and is reported as a failed run.
        with np.errstate(all="ignore"):
            for step in self._steps:
                if isinstance(step, tuple):
                    operation, count = step
                    stack[-count:] = [operation(*stack[-count:])]
                elif isinstance(step, _LevelTest):
                    stack.append(step(values[step.name]))
                else:
                    stack.append(_number(step, values[step]) if isinstance(step, str) else step)
        return stack[0]

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Formula, (self.text,)

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"


def _normalised(name: str) -> str:
    """Python's parser reads the micro sign as mu, and so on; names must be compared its way."""
    return name if name.isascii() else unicodedata.normalize("NFKC", name)


def _number(name: str, value: Any) -> np.ndarray:
    if np.asarray(value).dtype.kind == "U":
        text = str(np.ravel(value)[0])
        raise ValueError(
            f"the formula needs a number for {name!r}, not the text {text!r}; "
            f"test it, as in where({name} == {text!r}, 1, 0)"
        )
    return np.asarray(value, dtype=float)


def _parse(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise ValueError(f"the formula has {len(text)} characters; the limit is {MAX_LENGTH}")
    # Levels are set aside, so that they may hold any character.
    levels = iter([quoted[1:-1] for quoted in _QUOTED.findall(text)])
    text = _QUOTED.sub('"_"', text)
    if max(accumulate((c == "(") - (c == ")") for c in text), default=0) > MAX_NESTING:
        raise ValueError(f"the formula nests brackets deeper than the limit of {MAX_NESTING}")
    if "^" in text:
        raise ValueError("the formula uses ^; write a power as x**2")
    if stray := re.search(r"""[#'"\\\x00]""", text.replace('"_"', "")):
        raise ValueError(f"the formula may not contain {stray.group()!r}")
    line = " ".join(text.replace("−", "-").split())
    try:
        tree = parse_expression(line)
    except SyntaxError as error:
        near = line[max((error.offset or 0) - 15, 0) :][:30]
        reserved = [word for word in re.findall(r"\w+", line) if word in _RESERVED]
        reason = f"{reserved[0]!r} is a reserved word; rename that input" if reserved else error.msg
        raise ValueError(f"the formula cannot be read near {near!r}: {reason}") from None
    except (RecursionError, MemoryError):
        raise ValueError("the formula chains too many operations; group them in brackets") from None
    texts = [n for n in ast.walk(tree) if isinstance(n, ast.Constant) and isinstance(n.value, str)]
    for node in sorted(texts, key=lambda node: node.col_offset):
        if node.value != "_":
            raise ValueError("the formula has two pieces of text side by side")
        node.value = next(levels)
    return tree


def _postfix(tree: ast.expr) -> list[Step]:
    """Flatten the tree without recursion, since a long sum is a deep tree."""
    steps: list[Step] = []
    pending = [tree]
    while pending:
        step, operands = _translate(pending.pop())
        steps.append(step)
        pending.extend(operands)
    return steps[::-1]


def _level_test(node: ast.expr) -> _LevelTest | None:
    match node:
        case ast.Compare(
            ast.Name(id=name), [ast.Eq() | ast.NotEq() as op], [ast.Constant(str(level))]
        ) | ast.Compare(
            ast.Constant(str(level)), [ast.Eq() | ast.NotEq() as op], [ast.Name(id=name)]
        ):
            return _LevelTest(name, (level,), isinstance(op, ast.NotEq))
        case ast.Compare(
            ast.Name(id=name),
            [ast.In() | ast.NotIn() as op],
            [ast.Tuple(listed) | ast.List(listed)],
        ):
            levels = [
                e.value for e in listed if isinstance(e, ast.Constant) and isinstance(e.value, str)
            ]
            if len(levels) == len(listed):
                return _LevelTest(name, tuple(levels), isinstance(op, ast.NotIn))
    return None


def _translate(node: ast.expr) -> tuple[Step, list[ast.expr]]:
    if level_test := _level_test(node):
        return level_test, []
    match node:
        case ast.Constant(value=str(text)):
            raise ValueError(
                f"the formula may only compare text with an input, as in kind == {text!r}"
            )
        case ast.Constant(value=int() | float() as value) if abs(value) < 1e308:
            return float(value), []
        case ast.Name(id=name):
            return name, []
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if (
            type(op) in _OPERATORS
        ):
            return (_OPERATORS[type(op)], 2), [left, right]
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            return (_OPERATORS[type(op)], 1), [operand]
        case ast.BoolOp(op, values):
            return (_OPERATORS[type(op)], len(values)), values
        case ast.IfExp(test, body, orelse):
            return (_where, 3), [test, body, orelse]
        case ast.Call(ast.Name(id=name), arguments, []):
            return (_function(name, len(arguments)), len(arguments)), arguments
        case ast.Subscript(ast.Name(id=name) as field, ast.Slice(start, stop, None)):
            return (_Indexing(name, _position(start), _position(stop), is_slice=True), 1), [field]
        case ast.Subscript(ast.Name(id=name) as field, position):
            return (_Indexing(name, _position(position)), 1), [field]
        case ast.Compare(ops=[_, _, *_]):
            raise ValueError("the formula chains comparisons; write a < x and x < b")
        case ast.Tuple():
            raise ValueError("the formula has a stray comma; write decimals with a point")
        case ast.Call(ast.Attribute(attr=name)):
            raise ValueError(f"the formula may call only plain functions; try {name}(...)")
    raise ValueError(
        "the formula may contain only numbers, inputs, arithmetic, comparisons and the built-in "
        f"functions; the part at character {node.col_offset + 1} is none of these"
    )


def _position(node: ast.expr | None) -> int | None:
    match node:
        case None:
            return None
        case ast.Constant(value=int(value)):
            return int(value)
        case ast.UnaryOp(ast.USub(), ast.Constant(value=int(value))):
            return -value
    raise ValueError("the formula may contain only whole numbers in square brackets, as in f[3]")


def _function(name: str, count: int) -> Operation:
    if name in _OF_A_FIELD and count == 1:
        return _OF_A_FIELD[name]
    if name not in _FUNCTIONS:
        raise ValueError(
            f"the formula calls {name!r}, which is not allowed{suggestion(name, _FUNCTIONS)}; "
            f"it may call {', '.join(sorted(_FUNCTIONS))}"
        )
    operation, expected = _FUNCTIONS[name]
    if count != expected and (expected is not None or count < 2):
        raise ValueError(
            f"{name} takes {expected or 'two or more'} argument{'s' * (expected != 1)}, not {count}"
        )
    return operation
