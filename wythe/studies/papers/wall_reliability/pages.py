"""The wall-reliability report."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from wythe.charts.reliability import beta_against
from wythe.charts.walls import plot_densities, plot_interaction
from wythe.problems.inputs.variables import RandomVariable
from wythe.problems.masonry.codes.design_code import STANDARD_NOTE
from wythe.problems.masonry.reinforced.loads import case_label
from wythe.studies.papers.presenting import panels, span, write_parts
from wythe.studies.papers.reinforced_walls.reporting import (
    CODES_NOTE,
    beta_or_bound,
    note_model,
    show_inputs,
    shown_betas,
)
from wythe.studies.papers.reinforced_walls.sections import design_name
from wythe.studies.papers.reinforced_walls.setting import describe_named_walls
from wythe.studies.papers.wall_reliability.analysis import Analysis
from wythe.studies.report.caps import note_cap
from wythe.studies.report.content import Report
from wythe.walls.codes import CODES

_METHODS = {
    "importance_sampling": (
        "Each β is estimated by importance sampling of the capacity and of the loads. Where the "
        "surrogate is not accurate enough, the fibre model is run directly."
    ),
    "subset_simulation": "Each β is estimated by subset simulation.",
}
_MOST_VERDICTS = 4
_NO_DIFFERENCE = 0.05  # in β: about the sampling error


def write(analysis: Analysis, report: Report) -> None:
    table = analysis.betas.to_frame()
    table["design"] = [design_name(*key) for key in zip(table["wall"], table["e/t"], strict=True)]
    overall = table[table["criterion"] == "global"]
    parts: list[Callable[[Report], None]] = [
        partial(part, analysis, overall=overall) for part in (_verdicts, _load_cases, _model_error)
    ]
    if analysis.criterion_rows:
        parts.append(partial(_criteria, analysis, table=table))
    if analysis.softening_rows:
        parts.append(partial(_softening, analysis))
    parts.append(partial(_designs, analysis))
    settings = analysis.settings
    describe_named_walls(
        report,
        settings.walls,
        settings.statistics,
        ends=settings.ends,
        load_model=settings.load_model,
    )
    write_parts(report, parts, "Charts")
    report.table("betas", table.drop(columns=["label", "design"]), show=False)
    note_model(report, analysis.settings.statistics)
    report.assume(STANDARD_NOTE if analysis.settings.reading == "standard" else CODES_NOTE)
    report.assume(
        "β refers to a period of 50 years: the principal load is a 50-year maximum, and the "
        "companion loads are point-in-time values. The eccentricity is not random."
    )


def _verdicts(analysis: Analysis, report: Report, overall: pd.DataFrame) -> None:
    rows, target = overall[overall["model_error"]], analysis.settings.target_beta
    lowest = rows.sort_values("beta").drop_duplicates("wall").head(_MOST_VERDICTS)
    analysis.betas.record(report, list(lowest["label"]))
    below = rows[rows["beta"] < target]
    where = f". All of those are for {' or '.join(below['design'].unique())}" if len(below) else ""
    bounds = "" if rows["pf"].between(0, 1, "neither").all() else " (some are only bounds)"
    report.finding(
        "Over all walls, eccentricities and load cases, β is "
        f"{span(beta_or_bound(rows))}{bounds}, with model error included. The lowest β of each "
        f"wall is shown above. Of the {len(rows)} values, {len(below)} are below the target of "
        f"{target:g}{where}."
    )
    names = rows["design"].mask(rows["principal"] == "wind", rows["design"] + " under wind")
    note_cap(report, "model error", analysis.model_error, rows["beta"].set_axis(names))


def _load_cases(analysis: Analysis, report: Report, overall: pd.DataFrame) -> None:
    rows = overall[overall["model_error"]]
    report.section("β in each load case")
    report.text(
        "A design is one wall at one eccentricity ratio e/t. Its axial capacity is predicted by "
        f"a PC-Kriging surrogate of the fibre model. {_METHODS[analysis.settings.method]} In the "
        "wind case, the axial load P is concentric and the capacity is a lateral pressure. There "
        "e/t only sets the size of the wind, whose factored moment equals P e."
    )
    _by_case(analysis, report, rows, "β with model error, and its 95 % interval.")
    report.table("beta-with-model-error", _case_table(analysis, rows), "β with model error.")
    names = _short_names(analysis)
    design = next(iter(analysis.designs.values()))
    loads = {
        names[case_label(case)]: str(design.load_case(case)) for case in analysis.settings.all_cases
    }
    cases = pd.Series(loads, name="factored loads, and nominal ratios").rename_axis("case")
    report.table(
        "cases",
        cases.to_frame(),
        "The load combination of each case, and the ratios of its nominal loads. D is dead load, "
        "L live load, S snow and W wind.",
    )


def _model_error(analysis: Analysis, report: Report, overall: pd.DataFrame) -> None:
    rows = overall[~overall["model_error"]]
    both = overall.pivot_table("beta", ["design", "case"], "model_error", sort=False)
    gain = (both[False] - both[True]).replace([np.inf, -np.inf], np.nan).dropna()
    if len(gain) and isinstance(analysis.model_error, RandomVariable):
        report.finding(
            f"Ignoring the model error changes β by a median of {gain.median():+.2f}, and by up "
            f"to {gain.max():+.2f}."
        )
    report.section("β without model error")
    _by_case(analysis, report, rows, "β if the fibre model were exact.")
    report.table(
        "beta-without-model-error",
        _case_table(analysis, rows),
        "β without model error. Values above about 8 are shown as a lower bound, and a question "
        "mark means that the estimate did not converge.",
    )
    case = analysis.settings.key_cases[0]
    titles = [design_name(*key) for key in analysis.capacities]
    caption = f"Probability densities of the capacity and of the load in case {case}."
    with panels(report, titles, caption) as axes:
        for ax, samples in zip(axes, analysis.capacities.values(), strict=True):
            plot_densities(samples / 1e3, label="Axial load (kN)", ax=ax)


def _criteria(analysis: Analysis, report: Report, table: pd.DataFrame) -> None:
    case = analysis.settings.key_cases[-1]
    rows = table[table["model_error"] & (table["case"] == case_label(case))]
    report.section("Failure criteria")
    report.text(
        "This section compares three definitions of failure. The global criterion, used in the "
        "rest of the report, is the peak load of the wall. The section criterion is met when any "
        "cross-section reaches the peak of its moment-curvature curve. The fibre criterion is "
        "met when the masonry reaches a compressive strain of 0.003. A wall that becomes "
        "unstable first counts as failed by all three, so β by a local criterion cannot truly be "
        "higher than the global one."
    )
    betas = rows.assign(beta=beta_or_bound(rows)).pivot_table("beta", "design", "criterion")
    drop = betas["global"] - betas.min(axis=1)
    if drop.max() < _NO_DIFFERENCE:
        report.finding(
            "The definition of failure hardly matters: judging it by a section's moment or the "
            "masonry's strain, instead of the wall's peak load, lowers β by less than "
            f"{_NO_DIFFERENCE:g}."
        )
    else:
        report.finding(
            "Judging failure by a section's moment or the masonry's strain, instead of the "
            f"wall's peak load, lowers β by up to {drop.max():.2f} ({drop.idxmax()}, case {case})."
        )
    details = pd.DataFrame(analysis.criterion_rows)
    shown = (
        rows[["wall", "e/t", "criterion"]].assign(β=shown_betas(rows)).merge(details, how="left")
    )
    report.table(
        "criteria",
        shown.round(3),
        f"β in case {case}, with model error. “Met first” is the share of sampled walls that meet "
        "the local criterion before they become unstable. “Load / capacity” is the mean load at "
        "which it is met, as a fraction of the peak load. A wall that never meets it counts as 1.",
    )


def _softening(analysis: Analysis, report: Report) -> None:
    rows, case = pd.DataFrame(analysis.softening_rows), analysis.settings.key_cases[0]
    report.results["softening"] = rows
    report.section("Effect of the masonry's tensile behaviour")
    report.text(
        "These values of β come from direct runs of the fibre model, so the column “as given” is "
        f"also a check on the surrogate's β for case {case}. The other columns change the strain "
        "ε at which cracked masonry has lost all its tensile stress, or remove the tensile "
        "strength altogether. In those columns, the capacity is never taken to be lower than "
        "with no tensile strength."
    )
    betas = rows.pivot_table("beta", ["wall", "e/t"], "assumption", sort=False)
    drop = betas["as given"] - betas.get("no tension", betas["as given"])
    if drop.max() > _NO_DIFFERENCE:
        worst = betas.loc[drop.idxmax()]
        report.finding(
            "Removing the masonry's tensile strength lowers β most for "
            f"{design_name(*drop.idxmax())}: from {worst['as given']:.2f} to "
            f"{worst['no tension']:.2f} in case {case}, by direct runs of the fibre model."
        )
    if betas.shape[1] > 1:
        caption = f"β in case {case}, with model error, for each assumption about tension."
        _by_wall(analysis, report, rows, "assumption", "Strain at zero tensile stress", caption)
    report.table(
        "softening",
        betas.round(2).rename_axis(columns=None).reset_index(),
        f"β in case {case}, with model error."
        + " A value of 8 means 8 or more." * bool((betas >= 8).any(axis=None)),
    )


def _designs(analysis: Analysis, report: Report) -> None:
    settings, first_ratio = analysis.settings, analysis.settings.eccentricity_ratios[0]
    report.section("Resistance and capacity of each design")
    designs = pd.DataFrame(analysis.design_rows)
    report.results["designs"] = designs
    report.table(
        "designs",
        designs,
        f"The factored resistance by {CODES[settings.code].title} with its governing clause, and "
        "the capacity by the fibre model. The last two columns give the surrogate's mean "
        "leave-one-out error as a percentage of the capacity: over all sampled walls, and over the "
        "weak ones that decide β.",
    )
    caption = (
        "Factored interaction diagrams. The points mark each design's load and first-order moment."
    )
    with panels(report, [wall.name for wall in settings.walls], caption, columns=2) as axes:
        for ax, wall in zip(axes, settings.walls, strict=True):
            diagram = analysis.designs[wall.name, first_ratio].interaction_diagram()
            points = {
                f"e/t {ratio:g}": (design.load * design.eccentricity, design.load)
                for (name, ratio), design in analysis.designs.items()
                if name == wall.name
            }
            plot_interaction(diagram, points=points, ax=ax)
    for wall in settings.walls:
        design = analysis.designs[wall.name, first_ratio]
        show_inputs(report, wall.name, design.inputs)
    for key, surrogate in analysis.surrogates.items():
        report.attach(f"capacity-{design_name(*key)}", surrogate)


def _short_names(analysis: Analysis) -> dict[int | str, int | str]:
    """Names for an axis: a user's own cases are numbered."""
    names = [case_label(case) for case in analysis.settings.all_cases]
    own = [name for name in names if len(str(name)) > len("wind")]
    return {name: f"own {own.index(name) + 1}" if name in own else name for name in names}


def _by_case(analysis: Analysis, report: Report, rows: pd.DataFrame, caption: str) -> None:
    rows = rows.assign(case=rows["case"].map(_short_names(analysis) | {"wind": "W"}).astype(str))
    _by_wall(analysis, report, rows, "case", "Load case (W: wind)", caption)


def _by_wall(
    analysis: Analysis, report: Report, rows: pd.DataFrame, x: str, xlabel: str, caption: str
) -> None:
    walls = rows.assign(line=rows["e/t"].map("e/t {:g}".format)).groupby("wall", sort=False)
    options: dict[str, Any] = {"target": analysis.settings.target_beta, "xlabel": xlabel}
    with panels(report, [name for name, _ in walls], caption, columns=2, share_y=True) as axes:
        for ax, (_, wall) in zip(axes, walls, strict=True):
            beta_against(wall, x, by="line", ax=ax, **options).tick_params("x", labelsize="small")


def _case_table(analysis: Analysis, rows: pd.DataFrame) -> pd.DataFrame:
    table = rows.assign(text=shown_betas(rows)).pivot_table(
        "text", "case", "design", aggfunc="first", sort=False
    )
    return table.rename(index=_short_names(analysis)).rename_axis(columns=None)
