"""A table for readers: headings in words, intervals in one column, and sensible digits."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

# The labels of `journal_style`, by the name of an input or output.
SYMBOLS: ContextVar[Mapping[str, str] | None] = ContextVar("symbols", default=None)
INTERVAL = "95 % interval"
_HEADINGS = {
    "beta": "β",
    "pf": "failure probability",
    "cov": "CoV",
    "std": "standard deviation",
    "n_calls": "model runs",
    "first": "first order",
    "second": "second order",
    "mu_star": "μ*",
    "mu": "μ",
    "sigma": "σ",
    "alpha": "α",
    "cv_error": "cross-validation error",
    "mean_std_error": "standard error of the mean",
    "delta_aic": "ΔAIC",
    "ks_distance": "Kolmogorov-Smirnov distance",
    "p_value": "p-value",
    "p_value_after": "p-value after correction",
    "correlation_after": "correlation after correction",
    "trend_after": "trend after correction",
    "rms miss": "RMS deviation from target",
    "gamma_m": "γM",
    "phi": "φ",
    "phi_m": "φm",
    "phi_s": "φs",
    "phi_er": "φer",
}
_WORDS = {"beta": "β", "cov": "CoV", "pf": "failure probability", "std": "standard deviation"}
_JOINING_WORDS = {"of", "to", "at", "in", "on", "by", "no", "p"}
# Shares of a whole, and β, mean nothing beyond so many decimals.
_SHARES = ("first", "second", "total", "effect", "share", "importance", "overpredicted", "chance")
_DECIMALS = {
    "delta_aic": 1,
    **dict.fromkeys(("beta", "alpha", "coverage", "test_coverage"), 2),
    **dict.fromkeys(("utilisation", "correlation", "rms miss"), 2),
    **dict.fromkeys((*_SHARES, "index"), 3),
}
_COUNTS = {"n_calls", "surrogate evaluations"}
_TWO_DIGITS = {
    "pf",
    "error",
    "cv_error",
    "tail_error",
    "test_error",
    "leave-one-out error",
    "p_value",
    "p_value_after",
    "ks_distance",
}
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_LATEX = (
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "*": "{*}", "\n": " ", "\r": " "}
    | {"×": r"$\times$", "−": "$-$", "±": r"$\pm$", "≤": r"$\leq$", "≥": r"$\geq$"}
    | {"∞": r"$\infty$", "≈": r"$\approx$", "·": r"$\cdot$", "Δ": r"$\Delta$", "Φ": r"$\Phi$"}
    | {"°": r"$^\circ$"}
    | {
        letter: f"$\\{name}$"
        for letter, name in zip(
            "αβγδεηθλμνρστφψω",
            [
                "alpha",
                "beta",
                "gamma",
                "delta",
                "varepsilon",
                "eta",
                "theta",
                "lambda",
                "mu",
                "nu",
                "rho",
                "sigma",
                "tau",
                "phi",
                "psi",
                "omega",
            ],
            strict=True,
        )
    }
)


def typeset(table: pd.DataFrame) -> tuple[list[str], list[bool], list[list[str]]]:
    """The headings, whether each column holds numbers, and the columns as text."""
    n_labels = 0
    if any(table.index.names) or table.index.dtype.kind not in "iu":
        names = [name or "" for name in table.index.names]
        table, n_labels = table.reset_index(names=names, allow_duplicates=True), len(names)
    names = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in table.columns]
    columns = [column for _, column in table.items()]
    headings, numeric, texts = [], [], []
    for place, (name, column) in enumerate(zip(names, columns, strict=True)):
        stem, _, end = name.rpartition("_")
        is_interval = end in ("low", "high") and {f"{stem}_low", f"{stem}_high"} <= set(names)
        if is_interval and end == "high":
            continue
        if is_interval:
            both = _cells([*column, *columns[names.index(f"{stem}_high")]], stem)
            ends = zip(both[: len(column)], both[len(column) :], strict=True)
            cells = [f"{a} to {b}" if a or b else "" for a, b in ends]
        else:
            cells = _labels(list(column)) if place < n_labels else _cells(list(column), name)
        headings.append(f"{heading(stem)}, {INTERVAL}" if is_interval else heading(name))
        numeric.append(column.dtype.kind in "fiu")
        texts.append(cells)
    return headings, numeric, texts


def _cells(values: list[Any], column: str) -> list[str]:
    """Numbers of like size share their decimals, so that 3.8 reads 3.80 beside 3.79."""
    cells = [cell(value, column) for value in values]
    known = [k for k, value in enumerate(values) if isinstance(value, float) and cells[k]]
    sizes = [abs(values[k]) for k in known if values[k]]
    is_plain = all(re.fullmatch(r"−?[\d.]+", cells[k]) for k in known)
    if sizes and _quantity(column) in _TWO_DIGITS - {"pf"} and min(sizes) < 1e-4:
        return [
            _with_power(each, 2) if isinstance(each, float) and 0 < each < math.inf else text
            for each, text in zip(values, cells, strict=True)
        ]
    is_fixed = _quantity(column) in {*_DECIMALS, "pf"}
    if is_fixed or not (sizes and is_plain and max(sizes) <= 10 * min(sizes)):
        return cells
    most = max(0, _digits(_quantity(column)) - 1 - math.floor(math.log10(max(sizes))))
    least = max(0, 1 - math.floor(math.log10(min(sizes))))
    decimals = min(max(most, least), max(len(cells[k].partition(".")[2]) for k in known))
    for k in known:
        cells[k] = f"{values[k]:z.{decimals}f}".replace("-", "−")
    return cells


def _labels(values: list[Any]) -> list[str]:
    """The rows' labels, whatever the user has named them, with the digits that tell them apart."""
    cells = _cells(values, "")
    return cells if len(set(cells)) >= len(set(map(str, values))) else list(map(str, values))


def without_times(table: pd.DataFrame) -> pd.DataFrame:
    """Times differ from run to run and from machine to machine, so they are no result."""
    return table.loc[:, [not str(name).endswith("_seconds") for name in table.columns]]


def heading(name: str) -> str:
    """Words for a column's name. A symbol such as eps_tu stays as it is."""
    if name in _HEADINGS:
        return _HEADINGS[name]
    words = name.split("_")
    if all(
        word in _WORDS or word in _JOINING_WORDS or re.fullmatch("[a-z]{3,}", word)
        for word in words
    ):
        return " ".join(_WORDS.get(word, word) for word in words)
    return name


def cell(value: Any, column: str = "") -> str:
    import pandas as pd

    if pd.isna(value) is True:
        return ""
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if column in _COUNTS and pd.api.types.is_integer(value):
        return f"{value:,}"
    if not pd.api.types.is_float(value):
        return str(value)
    quantity = _quantity(column)
    if quantity == "pf":
        return probability(value)
    if quantity in _DECIMALS and abs(value) < 100:
        return f"{value:z.{_DECIMALS[quantity]}f}".replace("-", "−")
    return number(value, _digits(quantity))


def _digits(quantity: str) -> int:
    return 2 if quantity in _TWO_DIGITS else 3 if quantity == "cov" else 4


def _quantity(column: str) -> str:
    """What a column holds, by its name or its heading: "mean β before" holds a beta."""
    words = re.split("[_, ]", column.lower())
    if column in _TWO_DIGITS or column in _DECIMALS:
        return column
    if column == _HEADINGS["pf"]:
        return "pf"
    if "β" in words:
        return "beta"
    return next((kind for kind in ("cov", "share") if kind in words), words[0])


def probability(pf: float) -> str:
    """Two digits that matter: near one, those of the chance to survive."""
    if 0.9 < pf < 1:
        return f"{pf:.{1 - math.floor(math.log10(1 - pf))}f}"
    return f"{pf:#.2g}" if 1e-4 <= pf <= 0.9 else number(pf, 2)


def number(value: float, digits: int = 4) -> str:
    """So many significant digits, with a power of ten as it is printed in books."""
    if math.isnan(value):
        return "unknown"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if value and not 1e-4 <= abs(value) < 1e7:
        return _with_power(value, min(digits, 3))
    text = f"{value:z.{digits}g}"
    return (f"{value:.0f}" if "e" in text else text).replace("-", "−")


def percent(share: float, decimals: int = 0, sign: str = "") -> str:
    """Such as "28 %". With `sign="+"`, a positive change has its sign too."""
    return f"{100 * share:{sign}z.{decimals}f} %".replace("-", "−")


def with_powers(text: str) -> str:
    """A sentence whose computed figures, such as 2.08e-05, have their powers of ten as in books."""
    return re.sub(r"(?<![\w.])\d\.\d+e[-+]\d\d(?!\w)", lambda found: _raised(found[0]), text)


def _with_power(value: float, digits: int) -> str:
    return _raised(f"{value:.{digits - 1}e}")


def _raised(scientific: str) -> str:
    mantissa, _, power = scientific.partition("e")
    raised = str(int(power)).translate(str.maketrans("0123456789-", _SUPERSCRIPTS))
    return f"{mantissa} × 10{raised}".replace("-", "−")


def latex_table(
    table: pd.DataFrame, caption: str | None = None, label: str | None = None, note: str = ""
) -> str:
    """A `tabular` for the booktabs package, inside a `table` if it has a caption or a label."""
    if label is not None and not re.fullmatch(r"[\w:.-]+", label):
        raise ValueError(f"label may hold only letters, digits and : . - _, not {label!r}")
    headings, numeric, columns = typeset(without_times(table))
    rows = [
        " & ".join(map(_labelled, row)) + r" \\" for row in [headings, *zip(*columns, strict=True)]
    ]
    align = "".join("r" if is_number else "l" for is_number in numeric)
    lines = [rf"\begin{{tabular}}{{{align}}}", r"\toprule", rows[0], r"\midrule", *rows[1:]]
    lines += [r"\bottomrule", r"\end{tabular}"]
    if note:
        lines.append(rf"\par\smallskip{{\footnotesize {_escaped(note)}\par}}")
    if caption is not None or label is not None:
        above = [rf"\caption{{{_escaped(caption or '')}}}", *[rf"\label{{{label}}}"] * bool(label)]
        lines = [r"\begin{table}", r"\centering", *above, *lines, r"\end{table}"]
    return "\n".join(lines) + "\n"


def _labelled(text: str) -> str:
    """A name as its label, whose $mathematics$ is kept. Any other text is escaped."""
    symbols = SYMBOLS.get() or {}
    symbol = symbols.get(text) or {heading(name): each for name, each in symbols.items()}.get(text)
    if not symbol:
        return _escaped(text)
    parts = re.split(r"((?<!\\)\$.+?(?<!\\)\$)", symbol)
    return "".join(
        part if k % 2 else _escaped(part.replace(r"\$", "$")) for k, part in enumerate(parts)
    )


def _escaped(text: str) -> str:
    lowered = str.maketrans(_SUPERSCRIPTS, "0123456789-")
    text = text.translate(str.maketrans(_LATEX))
    return re.sub(f"[{_SUPERSCRIPTS}]+", lambda m: f"$^{{{m[0].translate(lowered)}}}$", text)
