"""The part of the code-error report that describes the error itself."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from wythe._core.typesetting import percent
from wythe.charts.model_error import correction_slices, ratios_against
from wythe.charts.sensitivity import decomposition
from wythe.charts.walls import plot_ratio_map
from wythe.problems.inputs.families import Uniform
from wythe.problems.inputs.joint import Inputs
from wythe.sensitivity.variance.sobol import sobol
from wythe.studies.papers.code_error.correction import Correction, by_quarter
from wythe.studies.papers.code_error.settings import Settings
from wythe.studies.papers.presenting import panels, span, write_parts
from wythe.studies.report.content import Report

Spans = dict[str, tuple[float, float]]
_UNITS = {"fm": "MPa"}
_GRID = 50
_FAR_BELOW = 0.9
_HEADINGS = {
    "least correction": "smallest fitted ratio",
    "greatest correction": "largest fitted ratio",
    "share below 1": "share of walls with a fitted ratio below 1",
}


def write(
    settings: Settings, fresh: pd.DataFrame, by_code: dict[str, Correction], report: Report
) -> None:
    corrections, spans = list(by_code.values()), settings.spans
    _summary(corrections, report)
    parts = [partial(part, corrections, spans) for part in (_maps, _slices, _sensitivity)]
    parts.append(partial(Report.section, title="Before and after the correction"))
    parts += [partial(_residuals, each, fresh, spans) for each in corrections]
    write_parts(report, parts, "Charts")
    corrected = {f"{c}_corrected": fresh[c] * each.factors for c, each in by_code.items()}
    report.table("fresh-walls", fresh.assign(**corrected), show=False)


def _summary(corrections: list[Correction], report: Report) -> None:
    rows = {}
    report.finding(
        "The “tests” in this report are simulated: each is the fibre model's capacity times a "
        "random model error."
    )
    for each in corrections:
        mean, cov = each.ratios.mean(), each.ratios.std() / each.ratios.mean()
        below, far_below = (each.factors < 1).mean(), (each.factors < _FAR_BELOW).mean()
        rows[each.title] = {
            "mean": mean["original"],
            "CoV": cov["original"],
            "corrected mean": mean["corrected"],
            "corrected CoV": cov["corrected"],
            "least correction": each.factors.min(),
            "greatest correction": each.factors.max(),
            "share below 1": below,
            "kernel": each.corrector.kernel_ or "none",
        }
        how_often = f"below {_FAR_BELOW:g} for {percent(far_below)} of them"
        how_often = how_often if far_below else f"never below {_FAR_BELOW:g}"
        report.finding(
            f"{each.title} is unconservative on average for {percent(below)} of the walls. The "
            f"expected ratio of test to code capacity is {span(each.factors)}, depending on the "
            f"wall. It is {how_often}. After correction, the ratio "
            f"has mean {mean['corrected']:.2f} and CoV {cov['corrected']:.2f}."
        )
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("code")
    report.results["codes"] = table
    report.section("Ratio of test to code capacity")
    report.text(
        "Each code's unfactored capacity is compared with simulated tests. A ratio of test to "
        "code below 1 means that the code is unconservative. A Gaussian process predicts the "
        "expected ratio from the eccentricity ratio e/t, the slenderness h/t, the masonry "
        "strength fm and the steel ratio rho. The corrected code is the code's capacity times "
        "that expected ratio, which is called the correction."
    )
    fresh = len(corrections[0].ratios)
    report.table(
        "codes",
        table,
        f"The ratio of test to code before and after correction, on {fresh:,} validation walls. "
        "They are spread evenly over the ranges of those four parameters, and were not used in "
        "training.",
        shown=table.rename(columns=_HEADINGS),
    )


def _maps(corrections: list[Correction], spans: Spans, report: Report) -> None:
    e, h = np.geomspace(*spans["e/t"], _GRID), np.linspace(*spans["h/t"], _GRID)
    grid = dict(zip(("e/t", "h/t"), map(np.ravel, np.meshgrid(e, h)), strict=True))
    fm, cells = np.mean(spans["fm"]), list(product(corrections, _levels(spans["rho"])))
    report.section("Where each code is unconservative")
    titles = [f"{each.title}, rho {rho:g}" for each, rho in cells]
    caption = (
        f"Expected ratio of test to code at fm = {fm:g} MPa. In the hatched red areas it is below "
        "1, so the code is unconservative."
    )
    with panels(report, titles, caption, share_y=True) as axes:
        for ax, (each, rho) in zip(axes, cells, strict=True):
            ratios = each.corrector.predict(grid | {"fm": fm, "rho": rho}).reshape(_GRID, _GRID)
            axes_names = {"index": "h/t", "columns": "e/t"}
            plot_ratio_map(pd.DataFrame(ratios, h, e).rename_axis(**axes_names), ax=ax)


def _slices(corrections: list[Correction], spans: Spans, report: Report) -> None:
    report.section("How the ratio varies with each parameter")
    held = {"fm": float(np.mean(spans["fm"])), "rho": float(np.clip(0.002, *spans["rho"]))}
    e_levels, h_levels = _levels(spans["e/t"]), [*np.linspace(*spans["h/t"], 3)]
    pairs = [{"e/t": e, "h/t": h} for h, e in product(h_levels[::2], e_levels)]
    lines = {
        "e/t": [{"h/t": h} for h in h_levels],
        "h/t": [{"e/t": e} for e in e_levels],
        "fm": pairs,
        "rho": pairs,
    }
    for name, levels in lines.items():
        at = " and ".join(f"{other} = {value:g}" for other, value in held.items() if other != name)
        titles = [each.title for each in corrections]
        caption = f"Expected ratio of test to code against {name}, at {at}."
        with panels(report, titles, caption, share_y=True) as axes:
            for ax, each in zip(axes, corrections, strict=True):
                curves = {
                    ", ".join(f"{key} {value:g}" for key, value in level.items()): (
                        each.corrector.slices(name, at=held | level).squeeze("columns")
                    )
                    for level in levels
                }
                correction_slices(pd.DataFrame(curves), unit=_UNITS.get(name, ""), ax=ax)
                ax.locator_params("x", nbins=6)


def _sensitivity(corrections: list[Correction], spans: Spans, report: Report) -> None:
    inputs = Inputs({name: Uniform(low=low, high=high) for name, (low, high) in spans.items()})
    indices = {
        each.title: sobol(each.corrector, inputs=inputs, second_order=False, n=4096)
        for each in corrections
        if not each.corrector.is_constant_
    }
    if not indices:
        return
    report.section("Which parameters drive the code's error")
    report.results["sobol"] = indices
    first = pd.DataFrame({title: each.first for title, each in indices.items()}).T
    report.chart(
        decomposition(first),
        "Each parameter's share of the variance of the expected ratio, with the parameters "
        "uniform over their ranges.",
    )
    tables = {title: each.to_frame() for title, each in indices.items()}
    table = pd.concat(tables, names=["code"]).round(3)
    report.table("sobol", table, "Sobol' indices with their 95 % intervals.")


def _residuals(each: Correction, fresh: pd.DataFrame, spans: Spans, report: Report) -> None:
    caption = (
        f"{each.title}: the ratio of test to prediction for each validation wall, before and "
        "after correction. The lines are moving averages."
    )
    with panels(report, [""] * len(spans), caption, columns=2, share_y=True) as axes:
        for ax, name in zip(axes, spans, strict=True):
            ratios_against(fresh[name], each.ratios, unit=_UNITS.get(name, ""), ax=ax)
            ax.locator_params("x", nbins=6)
    quarters = by_quarter(each.ratios, fresh, spans)
    report.results["quarters"] = {each.title: quarters}
    caption = (
        f"{each.title}: mean and CoV of the ratio of test to prediction, in each quarter of each "
        "parameter's range."
    )
    report.table(f"quarters-{each.title}", quarters.round(3), caption)


def _levels(span: tuple[float, float]) -> list[float]:
    """Low, middle and high values of a parameter that acts on a log scale."""
    return [float(np.clip(float(f"{level:.2g}"), *span)) for level in np.geomspace(*span, 3)]
