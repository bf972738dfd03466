"""What every result shares: a table, plain data, a chart and its warnings."""

from __future__ import annotations

import copy
import functools
from collections.abc import Callable, Iterable, Mapping
from html import escape
from typing import TYPE_CHECKING, Any, ParamSpec, Self, TypeVar

from wythe._core.citing import bibtex, citations
from wythe._core.errors import list_rows
from wythe._core.pinning import one_version
from wythe._core.plain_data import json_ready
from wythe._core.printing import html_table, text_table
from wythe._core.reuse import Reuse, counting_reuse
from wythe._core.typesetting import latex_table, with_powers
from wythe._core.warnings import (
    Caution,
    as_data,
    as_line,
    collected,
    distinct,
    emit,
    watching_shown,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def format_number(value: float) -> str:
    """Four significant digits, with no exponent for everyday magnitudes."""
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}"


class Displayed:
    """Shows a headline over a table, in a terminal and in a notebook."""

    def to_frame(self) -> pd.DataFrame:
        raise NotImplementedError

    def headline(self) -> str:
        """The main point, in words."""
        raise NotImplementedError

    def _lines(self) -> list[str]:
        return self.headline().splitlines()

    def _printed_table(self) -> pd.DataFrame:
        return self.to_frame()

    def __repr__(self) -> str:
        return "\n".join([*map(with_powers, self._lines()), text_table(self._printed_table())])

    def _repr_html_(self) -> str:
        first, *others = (escape(with_powers(line)) for line in self._lines() or [""])
        text = "<br>".join([f"<strong>{first}</strong>", *others])
        return f"<div><p>{text}</p>{html_table(self._printed_table())}</div>"


class Result(Displayed):
    """The base of every result: `to_frame()`, `to_dict()`, `plot(ax)` and `warnings`.

    A subclass gives `headline`, `to_frame` and `plot`, and `record` if it has more than its table.

    Attributes
    ----------
    warnings : tuple of Caution
        Each is text, with a stable `code`, a `message` and a `remedy`.
    references : tuple of str
        The BibTeX keys of the methods that were used.
    n_reused : int
        How many model runs were answered from a run store.

    Examples
    --------
    >>> result = wy.form(wy.Problem({"R": wy.Normal(mean=3, std=1)}, "R"))
    >>> isinstance(result, wy.Result), result.warnings
    (True, ())
    """

    warnings: tuple[Caution, ...] = ()
    references: tuple[str, ...] = ()
    _reuse = Reuse()
    _on_surrogate = False
    _shown: tuple[Caution, ...] = ()  # raised to the user already, so printing only names them

    @property
    def n_reused(self) -> int:
        return self._reuse.reused

    def plot(self, ax: Axes | None = None) -> Axes:
        """The result's main chart, on `ax` or on a new figure."""
        raise NotImplementedError

    def record(self) -> dict[str, Any]:
        """The figures that `to_dict` turns into plain data."""
        return {"table": self.to_frame()}

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON: what is unknown or infinite becomes None."""
        return json_ready(self.record() | as_data(self.warnings))

    def to_latex(self, caption: str | None = None, label: str | None = None) -> str:
        """The table for LaTeX's booktabs, with headings in words and each interval in one column.

        With a `caption` or a `label`, it is wrapped in a `table`. All text is escaped.
        """
        return latex_table(self._printed_table(), caption, label)

    def to_bibtex(self) -> str:
        """The sources of the methods that were used."""
        return bibtex(self.references)

    def with_warnings(self, cautions: Iterable[Caution]) -> Self:
        """A copy that holds these warnings too."""
        result = copy.copy(self)
        vars(result)["warnings"] = distinct([*self.warnings, *cautions])
        return result

    def _lines(self) -> list[str]:
        reuse = [str(self._reuse)] if self.n_reused else []
        unseen = [as_line(each) for each in self.warnings if each not in self._shown]
        codes = dict.fromkeys(f"[{each.code}]" for each in self._shown if each in self.warnings)
        reminder = [f"This result has warnings: {' '.join(codes)}"] if codes else []
        return [*super()._lines(), *reuse, *unseen, *reminder]

    def _printed_table(self) -> pd.DataFrame:
        names = {"n_calls": "surrogate evaluations"} if self._on_surrogate else {}
        return self.to_frame().rename(columns=names)


def calls_in_words(result: Result, count: int) -> str:
    call = "surrogate evaluation" if result._on_surrogate else "model run"
    return f"{count:,} {call}{'s' * (count != 1)}"


P = ParamSpec("P")
R = TypeVar("R", bound=Result)
T = TypeVar("T")


def carries_warnings(analysis: Callable[P, R]) -> Callable[P, R]:
    """Make the result hold each warning given on the way, and give each one that it holds.

    It holds the sources that were cited on the way too, and rests on one version of its model.
    """

    @functools.wraps(analysis)
    def run(*arguments: P.args, **options: P.kwargs) -> R:
        with (
            watching_shown() as shown,
            collected() as captured,
            citations() as cited,
            counting_reuse() as reuse,
            one_version(),
        ):
            result = analysis(*arguments, **options)
            emit(*distinct(result.warnings))
        result = result.with_warnings(captured)
        vars(result)["_shown"] = tuple(shown)
        vars(result)["references"] = tuple(dict.fromkeys([*result.references, *cited]))
        subject = arguments[0] if arguments else options.get("problem")
        if getattr(subject, "is_on_surrogate", False):
            vars(result)["_on_surrogate"] = True
        if reuse.reused:
            vars(result)["_reuse"] = reuse
        return result

    return run


def axes_first(plot: Callable[..., T]) -> Callable[..., T]:
    """Let `plot(ax)` work on a method whose first argument is something else."""

    @functools.wraps(plot)
    def draw(self: Any, *arguments: Any, **options: Any) -> T:
        if len(arguments) == 1 and hasattr(type(arguments[0]), "get_figure"):
            return plot(self, ax=arguments[0], **options)
        return plot(self, *arguments, **options)

    return draw


def summed_up(
    results: Mapping[str, Iterable[Caution]], place: str, most: int = 10
) -> list[Caution]:
    """One warning for each code among those of many results, with the results' labels."""
    by_code: dict[str, dict[str, Caution]] = {}
    for label, held in results.items():
        for caution in held:
            by_code.setdefault(caution.code, {}).setdefault(label, caution)
    cautions = []
    for code, found in by_code.items():
        first = next(iter(found.values()))
        where = f"The results {place} {list_rows(found, most)} need care."
        cautions.append(
            Caution(
                code,
                f"{where} At the first: {first.removesuffix(first.remedy).strip()}",
                first.remedy,
            )
        )
    return cautions
