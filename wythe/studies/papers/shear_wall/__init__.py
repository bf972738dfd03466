"""How safe Eurocode 6 makes an unreinforced shear wall (Montazerolghaem and Jäger 2016)."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from itertools import groupby, product

import numpy as np
import pandas as pd

from wythe._core.progress import progress
from wythe._core.typesetting import cell
from wythe._core.warnings import warn
from wythe.charts.elevations import draw_in_plane
from wythe.charts.reliability import beta_against
from wythe.charts.unreinforced import plot_lines
from wythe.problems.masonry import shear_wall
from wythe.problems.masonry.shear_wall.limit_state import COVS, FORMATS
from wythe.problems.masonry.shear_wall.modes import ACTIONS, N_LABEL, ShearCapacity
from wythe.reliability.automatic import failure_probability
from wythe.reliability.result import ReliabilityResult, summary_row
from wythe.studies.papers.presenting import for_a_table, panels, span, write_parts
from wythe.studies.papers.shear_wall.calibration import add_calibration
from wythe.studies.papers.shear_wall.combination_rules import add_generic_member
from wythe.studies.papers.shear_wall.settings import MATERIAL_NAMES, Settings
from wythe.studies.report.caps import note_cap
from wythe.studies.report.content import Part, Report

_FIELDS = {
    "length": "Length l, mm",
    "height": "Height h, mm",
    "thickness": "Thickness t, mm",
    "fk": "Compressive strength fk, MPa",
    "fvk0": "Initial shear strength fvk0, MPa",
    "fbt": "Units' tensile strength fbt, MPa",
    "psi": "Shear span / height, ψ (1 for a cantilever)",
    "filled_head_joints": "Filled head joints",
    "unit_length": "Units' length, mm",
    "unit_height": "Units' height, mm",
    "overlap": "Overlap, mm",
    "friction": "Friction coefficient",
}
_READINGS = {"paper": "those printed in the paper", "standard": "those of the standard"}


def run(settings: Settings, report: Report) -> None:
    levels = _usable_levels(settings)
    parts: list[Callable[[Report], None]] = [
        partial(_describe, settings),
        partial(_capacities, settings),
        partial(_capacity_table, settings, levels),
        lambda part: _reliability(settings, _betas(settings, levels, part), part),
    ]
    if settings.calibrate_at:
        parts.append(partial(add_calibration, settings))
    if settings.generic_member.load_ratios:
        parts.append(partial(add_generic_member, settings))
    write_parts(report, parts, "Sections")
    _assumptions(settings, report)


def _usable_levels(settings: Settings) -> list[float]:
    limit = 1 / settings.design.gamma_m
    levels = sorted(n for n in settings.n if n < limit)
    reason = f"a wall has no design shear capacity at or above n = 1/gamma_m = {limit:.3g}"
    if not levels:
        raise ValueError(f"n: give a lower value, because {reason}")
    if len(levels) < len(settings.n):
        left_out = sorted(set(settings.n) - set(levels))
        warn(
            "case-left-out",
            f"The axial load n = {left_out} is left out, because {reason}.",
            "Remove it from n.",
        )
    return levels


def _describe(settings: Settings, report: Report) -> None:
    walls = {MATERIAL_NAMES[name]: settings.wall_of(name) for name in settings.materials}
    name, wall = next(iter(walls.items()))
    chart = draw_in_plane(
        float(wall.length),
        float(wall.height),
        vertical="Axial load n t l fk",
        lateral="Shear force",
        notes=[f"{wall.thickness:g} mm thick, with no bars", _support(float(wall.psi))],
    )
    report.section("The wall and its loads", Part.SETTING)
    report.chart(
        chart,
        f"{name} wall. The axial load N is given as the ratio n = N / (t l fk). At each n, the "
        "wall is designed so that its design shear force equals its design capacity.",
    )
    table = pd.DataFrame({name: asdict(each) for name, each in walls.items()})
    table = table.map(cell).rename(index=_FIELDS).rename_axis("property")
    report.table(
        "walls", table, "Properties of the walls. The strengths are characteristic values."
    )


def _support(psi: float) -> str:
    named = {1.0: "A cantilever", 0.5: "Both ends fixed"}
    return f"{named.get(psi, 'No moment at a height of ψ h')}: ψ = {psi:g}"


def _capacity(settings: Settings, material: str, levels: np.ndarray, action: str) -> ShearCapacity:
    wall = settings.wall_of(material)
    options = settings.design.model_dump(include={"gamma_m", "reading"})
    return shear_wall.capacity(wall, axial_load=levels * wall.squash_load, action=action, **options)


def _capacities(settings: Settings, report: Report) -> None:
    report.section("Design capacity and the governing mode")
    action, titles = settings.design.action, [MATERIAL_NAMES[name] for name in settings.materials]
    fine = np.linspace(0, 1 / settings.design.gamma_m, 1001)[1:-1]
    curves = {
        (m, a): _capacity(settings, m, fine, a) for m, a in product(settings.materials, ACTIONS)
    }
    caption = f"Design shear capacity in each failure mode, under {action} actions."
    with panels(report, titles, caption) as axes:
        for ax, material in zip(axes, settings.materials, strict=True):
            curves[material, action].plot(ax=ax)
    ranges = [
        {
            "material": MATERIAL_NAMES[material],
            "action": name,
            "governing mode": _mode_ranges(curve),
        }
        for (material, name), curve in curves.items()
    ]
    report.table(
        "governing-modes",
        pd.DataFrame(ranges),
        "The governing failure mode as the axial load ratio n rises.",
    )
    with panels(
        report,
        titles,
        "Design capacity under wind and under other actions. For wind, the code allows a "
        "compressed length that is up to a third longer.",
    ) as axes:
        for ax, material in zip(axes, settings.materials, strict=True):
            by_action = {
                f"{name} actions": curves[material, name].capacity / 1e3 for name in ACTIONS
            }
            plot_lines(
                pd.DataFrame(by_action, pd.Index(fine, name=N_LABEL)),
                ylabel="Design capacity (kN)",
                ax=ax,
            )


def _capacity_table(settings: Settings, levels: list[float], report: Report) -> None:
    tables = {
        (material, action): _capacity(settings, material, np.array(levels), action)
        .to_frame()
        .assign(n=levels)
        for material, action in product(settings.materials, ACTIONS)
    }
    table = pd.concat(tables, names=["material", "action"]).droplevel(-1).reset_index()
    forces = [*shear_wall.MODES, "capacity"]
    table[forces] = table[forces].replace(np.inf, np.nan) / 1e3
    table = table.rename(columns={name: f"{name}_kN" for name in forces})
    report.results["capacities"] = table
    report.table("capacities", table, show=False)


def _mode_ranges(curve: ShearCapacity) -> str:
    runs = groupby(zip(curve.n, curve.governing, strict=True), key=lambda item: item[1])
    return ", ".join(f"{_in_words(mode)} up to n = {list(run)[-1][0]:.2f}" for mode, run in runs)


def _betas(settings: Settings, levels: list[float], report: Report) -> pd.DataFrame:
    cases = [
        (material, name, error, safety_format, n)
        for material in settings.materials
        for (name, error), safety_format, n in product(
            settings.model_errors(material).items(), FORMATS, levels
        )
    ]
    rows = []
    results: dict[str, ReliabilityResult] = {}
    with progress(len(cases), "Walls") as bar:
        for material, name, error, safety_format, n in cases:
            problem = settings.problem(material, n, error, safety_format=safety_format)
            result = failure_probability(
                problem, target_cov=settings.target_cov, seed=settings.seed
            )
            label = (
                f"{MATERIAL_NAMES[material]}, n = {n:g}, {name} model error, "
                f"{_in_words(safety_format)} format"
            )
            results[label] = result
            labels = {"material": material, "model_error": name, "format": safety_format, "n": n}
            rows.append(labels | summary_row(result))
            bar.update()
    table = pd.DataFrame(rows, index=list(results))
    lowest = set(table[table["format"] == "non_linear"].groupby("material")["beta"].idxmin())
    for label, found in results.items():
        if label in lowest:
            name = f"Lowest β: {label.removesuffix(', non-linear format')}"
            report.reliability(name, found, target=settings.target_beta)
        else:
            report.reliability(
                label, for_a_table(found), target=settings.target_beta, verdict=False
            )
    return table.reset_index(drop=True)


def _reliability(settings: Settings, table: pd.DataFrame, report: Report) -> None:
    report.section("Reliability of a wall designed to its capacity")
    report.results["betas"] = table
    report.table("betas", table, show=False)
    report.text(
        "The limit state needs the wall's actual resistance, and Montazerolghaem and Jäger "
        "(2016) define it in two ways. In the non-linear format, it is the code's formula "
        "with a partial factor γM of 1. In the linear format, it is the design capacity "
        "multiplied by γM. They differ because the capacity is not proportional to the strength. "
        "The linear format wrongly predicts crushing at n = 1/γM, so its β falls sharply at high "
        "n. The findings above use the non-linear format."
    )
    report.text(
        "The model error is the ratio of tested to predicted capacity. The paper gives two "
        "distributions for it: a lognormal one, and the best fit to a refined database of tests, "
        "called “refined” here. Both are listed under the assumptions."
    )
    titles = [MATERIAL_NAMES[material] for material in settings.materials]
    for safety_format, rows in table.groupby("format", sort=False):
        named = rows.assign(model_error=rows["model_error"] + " model error")
        caption = f"β against the axial load in the {_in_words(safety_format)} format."
        with panels(report, titles, caption, share_y=True) as axes:
            for ax, (_, own) in zip(axes, named.groupby("material", sort=False), strict=True):
                beta_against(
                    own, "n", by="model_error", target=settings.target_beta, xlabel=N_LABEL, ax=ax
                )
    wide = table.pivot_table("beta", ["material", "model_error", "format"], "n", sort=False).round(
        2
    )
    wide = wide.rename(index=MATERIAL_NAMES).rename(index=_in_words).rename(columns="n {:g}".format)
    report.table(
        "beta-against-n",
        wide.reset_index().rename(columns=_in_words),
        "β at each axial load ratio n. The 95 % intervals are in betas.csv.",
    )
    for material, rows in table[table["format"] == "non_linear"].groupby("material", sort=False):
        spans = (
            f"{span(betas)} with the {name} model error"
            for name, betas in rows.groupby("model_error", sort=False)["beta"]
        )
        report.finding(
            f"{MATERIAL_NAMES[material]}: over the axial loads, β is {' and '.join(spans)}."
        )
        for name, error in settings.model_errors(material).items():
            own = rows[rows["model_error"] == name]
            betas = own["beta"].set_axis(own["n"].map("n = {:g}".format))
            note_cap(report, f"{name} model error of {MATERIAL_NAMES[material]}", error, betas)


def _assumptions(settings: Settings, report: Report) -> None:
    design = settings.design
    covs = ", ".join(f"{name} {cov:g}" for name, cov in (COVS | design.covs).items())
    report.assume(
        f'The code\'s formulas are {_READINGS[design.reading]} (reading = "{design.reading}"). '
        "They were not checked against the text of the standard."
    )
    report.assume(
        "Strengths are lognormal, and the given values are their "
        f"{100 * design.strength_fractile:g} % fractiles. The axial load is normal, with the "
        f"design value as its mean. The CoVs are {covs}."
    )
    report.assume(
        f"The shear load has a Gumbel distribution, whose {100 * design.load_fractile:g} % "
        f"fractile equals the design capacity divided by the load factor {design.gamma_q:g}. "
        "The paper takes this load as a 50-year maximum, for which the target β is 3.8. If it is "
        "an annual maximum, compare β with 4.7 instead."
    )
    for material in settings.materials:
        errors = "; ".join(
            f"{error.description} with mean {error.mean:.3g} and CoV {error.cov:.2g} (labelled "
            f"“{name}”)"
            for name, error in settings.model_errors(material).items()
        )
        report.assume(f"Model errors of {MATERIAL_NAMES[material]}: {errors}.")


def _in_words(name: str) -> str:
    return name.replace("non_", "non-").replace("_", " ")
