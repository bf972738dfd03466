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
_HEADINGS = {
    "beta": "β",
    "pf": "failure probability",
    "cov": "CoV",
    "std": "standard deviation",
    "n_calls": "model runs",
    "first": "first order",
    "second": "second order",
    "mu_star": "μ*",
    "alpha": "α",
    "cv_error": "cross-validated error",
    "mean_std_error": "standard error of the mean",
    "delta_aic": "ΔAIC",
    "ks_distance": "Kolmogorov-Smirnov distance",
    "p_value": "p-value",
    "gamma_m": "γM",
    "phi": "φ",
    "phi_m": "φm",
    "phi_s": "φs",
    "phi_er": "φer",
}
_WORDS = {"beta": "β", "cov": "CoV", "pf": "failure probability", "std": "standard deviation"}
_JOINING_WORDS = {"of", "to", "at", "in", "on", "by", "no", "p"}
# Shares of a whole, and β, mean nothing beyond so many decimals.
_DECIMALS = {"beta": 2, "alpha": 2, "coverage": 2, "utilisation": 2} | dict.fromkeys(
    ("first", "second", "total", "effect", "share", "importance", "overpredicted", "chance"), 3
)
_TWO_DIGITS = {"pf", "error", "cv_error", "tail_error", "p_value"}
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
    if any(table.index.names) or table.index.dtype.kind not in "iu":
        names = [name or "" for name in table.index.names]
        table = table.reset_index(names=names, allow_duplicates=True)
    names = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in table.columns]
    columns = [column for _, column in table.items()]
    headings, numeric, texts = [], [], []
    for name, column in zip(names, columns, strict=True):
        stem, _, end = name.rpartition("_")
        is_interval = end in ("low", "high") and {f"{stem}_low", f"{stem}_high"} <= set(names)
        if is_interval and end == "high":
            continue
        cells = [cell(value, stem if is_interval else name) for value in column]
        if not is_interval and _is_rounded(column, name):
            cells = [cell(value, "beta") for value in column]
        if is_interval:
            highs = [cell(value, stem) for value in columns[names.index(f"{stem}_high")]]
            cells = [f"{a} to {b}" if a or b else "" for a, b in zip(cells, highs, strict=True)]
        headings.append(f"{heading(stem)}, 95 % interval" if is_interval else heading(name))
        numeric.append(column.dtype.kind in "fiu")
        texts.append(cells)
    return headings, numeric, texts


def _is_rounded(column: pd.Series, name: str) -> bool:
    """Rounded to two decimals, so that 3.8 should read 3.80 beside 3.79."""
    if column.dtype.kind != "f" or _quantity(name) in {*_DECIMALS, *_TWO_DIGITS}:
        return False
    known = column.dropna()
    has_two = known.equals(known.round(2)) and not known.equals(known.round(1))
    return has_two and bool(known.abs().max() < 10)  # 20.7 beside 9.85 has three digits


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
    if not pd.api.types.is_float(value):
        return str(value)
    quantity = _quantity(column)
    if quantity == "pf":
        return probability(value)
    if quantity in _DECIMALS and abs(value) < 100:
        return f"{value:z.{_DECIMALS[quantity]}f}".replace("-", "−")
    return number(value, 2 if quantity in _TWO_DIGITS else 3 if quantity == "cov" else 4)


def _quantity(column: str) -> str:
    """What a column holds, by its name or its heading: "mean β before" holds a beta."""
    words = re.split("[_, ]", column.lower())
    if column in _TWO_DIGITS:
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
    return number(pf, 2)


def number(value: float, digits: int = 4) -> str:
    """So many significant digits, with a power of ten as it is printed in books."""
    if math.isnan(value):
        return "unknown"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if value and not 1e-4 <= abs(value) < 1e7:
        mantissa, _, power = f"{value:.{min(digits, 3) - 1}e}".partition("e")
        return _raised(mantissa, int(power))
    text = f"{value:z.{digits}g}"
    return (f"{value:.0f}" if "e" in text else text).replace("-", "−")


def with_powers(text: str) -> str:
    """A sentence whose computed figures, such as 2.08e-05, have their powers of ten as in books."""
    return re.sub(r"(?<![\w.])\d\.\d+e[-+]\d\d(?!\w)", _with_power, text)


def _with_power(found: re.Match[str]) -> str:
    mantissa, _, power = found[0].partition("e")
    return _raised(mantissa, int(power))


def _raised(mantissa: str, power: int) -> str:
    raised = str(power).translate(str.maketrans("0123456789-", _SUPERSCRIPTS))
    return f"{mantissa} × 10{raised}".replace("-", "−")


def latex_table(
    table: pd.DataFrame, caption: str | None = None, label: str | None = None, note: str = ""
) -> str:
    """A `tabular` for the booktabs package, inside a `table` if it has a caption or a label."""
    if label is not None and not re.fullmatch(r"[\w:.-]+", label):
        raise ValueError(f"label may hold only letters, digits and : . - _, not {label!r}")
    # Times differ from run to run and from machine to machine, so they are no result.
    table = table.loc[:, [not str(name).endswith("_seconds") for name in table.columns]]
    headings, numeric, columns = typeset(table)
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
