"""Parts written side by side, panels of charts, and ranges in words, for the papers' reports."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import replace
from typing import TypeVar

import pandas as pd
from matplotlib.axes import Axes

from wythe._core.cores import map_on_cores
from wythe.charts.style import carried_style, columns_for, current_style, new_figure, plain
from wythe.reliability.result import ReliabilityResult
from wythe.studies.report.content import Report

T = TypeVar("T")


def write_parts(report: Report, parts: Sequence[Callable[[Report], T]], label: str) -> list[T]:
    """Run parts that do not read each other's results on all cores, and add them in order."""

    def written(part: Callable[[Report], T]) -> tuple[Report, T]:
        own = Report(report.title, report.seed)
        own.section("")  # until a part opens its own section, it goes on with the one before
        with carried_style(deepcopy(style)):
            return own, part(own)

    style = current_style()
    done = map_on_cores(written, parts, label)
    for own, _ in done:
        report.extend(own)
    return [value for _, value in done]


@contextmanager
def panels(
    report: Report,
    titles: Sequence[object],
    caption: str,
    *,
    columns: int = 3,
    share_y: bool = False,
    one_legend: bool = True,
) -> Iterator[list[Axes]]:
    """Titled axes to draw on, which then go into the report as one chart."""
    import matplotlib.pyplot as plt

    columns = columns_for(len(titles), columns)
    rows = math.ceil(len(titles) / columns)
    size = (9.0, 0.5 + rows * (3.3 if columns < 3 else 2.6))
    if columns == 1:
        size = 6.4, 1.0 + 3.2 * rows
    figure = new_figure(size)
    grid = figure.subplots(rows, columns, squeeze=False, sharey=share_y)
    axes = list(grid.flat)
    for unused in axes[len(titles) :]:
        unused.remove()
    del axes[len(titles) :]
    try:
        yield axes
        for index, (ax, title) in enumerate(zip(axes, titles, strict=True)):
            ax.set_title(plain(title), fontsize="medium")
            if index % columns:
                ax.set_ylabel("")
        if one_legend:
            figure.legend_below(axes, most_columns=3 if len(axes) == 1 else 6, titled=False)
        report.chart(figure, caption)
    finally:
        plt.close(figure)


def for_a_table(result: ReliabilityResult) -> ReliabilityResult:
    """Without the draws that only sharpen its sensitivities, which costs as much as its β."""
    sample = result.failure_sample
    return replace(result, failure_sample=sample and replace(sample, drawn=None))


def span(values: pd.Series) -> str:
    """The range of some values in words."""
    low, high = f"{values.min():.2f}", f"{values.max():.2f}"
    return low if low == high else f"{low} to {high}"
