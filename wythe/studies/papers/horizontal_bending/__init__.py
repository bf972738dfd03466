"""Horizontal bending: the weakest link, and stepped cracks (Vaculik and Griffith 2017)."""

from typing import Any

import numpy as np
import pandas as pd

from wythe._core.typesetting import percent
from wythe.charts.elevations import CRACKS, draw_crack
from wythe.charts.unreinforced import plot_lines
from wythe.problems.masonry import horizontal_bending as bending
from wythe.problems.masonry.horizontal_bending.strengths import STRENGTH_FAMILIES
from wythe.reliability.automatic import failure_probability
from wythe.studies.papers.horizontal_bending.experiments import add_experiments
from wythe.studies.papers.horizontal_bending.settings import Settings
from wythe.studies.papers.presenting import panels
from wythe.studies.report.content import Part, Report

_SIMULATED = 2**17
_OVERLAPS = {"half_bond": "(length + joint) / 2", "printed": "(length − joint) / 2"}


def run(settings: Settings, report: Report) -> None:
    if settings.moment is not None:
        problem = bending.failure_problem(
            settings.bricks, **_variables(settings), moment=settings.moment
        )
        result = failure_probability(problem, seed=settings.seed)
        report.reliability("One course cracks", result, target=settings.target_beta)
    elif settings.target_beta is not None:
        raise ValueError("target_beta needs the moment on the brickwork: give moment in N m/m")
    _describe(settings, report)
    _strength(settings, report)
    _reduction_maps(settings, report)
    _largest_reduction(settings, report)
    _stepped_cracks(settings, report)
    if settings.compare_with_tests:
        add_experiments(report)
    report.assume(
        "The wall is a single leaf in stretcher bond, and its head joints carry no moment. The "
        "strengths are those of one course. Load sharing between the courses and model error are "
        "not included."
    )
    report.assume(
        "The bond strength and the brick strength are independent of each other, and independent "
        "from course to course."
    )


def _variables(settings: Settings) -> dict[str, Any]:
    given = settings.strength
    return {
        "fmt": {"dist": given.family, "mean": given.fmt, "cov": given.fmt_cov},
        "fut": {"dist": given.family, "mean": given.fut, "cov": given.fut_cov},
        "sigma_v": given.sigma_v,
    }


def _describe(settings: Settings, report: Report) -> None:
    bricks = settings.bricks
    report.section("The brickwork", Part.SETTING)
    course = float((bricks.unit_height + bricks.joint) / (bricks.unit_length + bricks.joint))
    caption = (
        "The wall bends about a vertical axis. Each course fails in the weaker of two modes: a "
        "stepped crack through the joints, or a line crack through a brick. A real crack is a "
        "mix of both."
    )
    with panels(report, list(CRACKS), caption) as axes:
        for ax, places in zip(axes, CRACKS.values(), strict=True):
            draw_crack(places, course, ax)
    overlap = _OVERLAPS.get(str(bricks.overlap), f"{bricks.overlap} mm")
    report.text(
        f"The bricks are {bricks.unit_length:g} mm long, {bricks.unit_thickness:g} mm thick and "
        f"{bricks.unit_height:g} mm high, with a Poisson's ratio of {bricks.nu:g}. They lie in "
        f"{bricks.joint:g} mm joints and overlap by {overlap}. A bed joint's shear strength is "
        f"r = {bricks.r:g} times the bond strength plus μ = {bricks.mu:g} times the vertical "
        "stress."
    )


def _strength(settings: Settings, report: Report) -> None:
    report.section("The strength of one course")
    given, strength = settings.strength, settings.distribution()
    vertical_moment = given.fmt * settings.bricks.unit_thickness**2 / 6
    mean, characteristic = (
        vertical_moment / 1e3 * eta for eta in (strength.mean(), strength.fractile())
    )
    report.finding(
        f"The horizontal moment capacity has a mean of {mean:.3g} kN m/m and a characteristic "
        f"value (5 % fractile) of {characteristic:.3g} kN m/m. These are "
        f"{percent(1 - strength.mean_reduction)} and "
        f"{percent(1 - strength.characteristic_reduction)} below the conventional values, which "
        "take the lower of the stepped-crack and line-crack strengths. The reason is that each "
        "course fails in whichever mode is weaker in that course."
    )
    report.text(
        "The orthogonal strength ratio η is the horizontal moment capacity divided by the mean "
        f"vertical moment capacity, which is {vertical_moment / 1e3:.3g} kN m/m. The flexural "
        f"bond strength fmt has a mean of {given.fmt:g} MPa and a CoV of {given.fmt_cov:g}. The "
        f"bricks' modulus of rupture fut has a mean of {given.fut:g} MPa and a CoV of "
        f"{given.fut_cov:g}. The vertical stress is {given.sigma_v:g} MPa."
    )
    titles = ["Probability density", "Cumulative probability"]
    caption = f"The distribution of η in each mode, for {given.family.title()} strengths."
    with panels(report, titles, caption, columns=2) as (left, right):
        strength.plot(ax=left)
        strength.plot(cumulative=True, ax=right)
    families = {name: settings.distribution(family=name).to_frame() for name in STRENGTH_FAMILIES}
    table = pd.concat(families, names=["family", "statistic"]).reset_index()
    report.results["strength"] = table
    report.table(
        "strength",
        table,
        "η in each mode, for three distributions of the strengths. The mixed mode is the weaker "
        "of the two in each course. The reduction factor is its η divided by the lower of the "
        "other two.",
    )

    problem = bending.capacity_problem(settings.bricks, **_variables(settings))
    simulated = (
        problem.evaluate(problem.inputs.sample(_SIMULATED, seed=settings.seed)) / vertical_moment
    )
    report.results["simulated"] = {
        "mean": simulated.mean(),
        "characteristic": simulated.quantile(0.05),
    }
    report.text(
        f"As a check, {_SIMULATED:,} simulated courses have a mean η of {simulated.mean():.3f} "
        f"and a characteristic η of {simulated.quantile(0.05):.3f}."
    )


def _map_options(settings: Settings) -> dict[str, Any]:
    given = settings.strength
    own = (given.fut / given.fmt, given.sigma_v / given.fmt)
    return given.model_dump(include={"fmt_cov", "fut_cov", "family"}) | {"mark": own}


def _reduction_maps(settings: Settings, report: Report) -> None:
    report.section("Where the reduction is largest")
    statistics = ("mean", "characteristic")
    critical = settings.bricks.critical_ratio
    report.results["critical_ratio"] = critical
    caption = (
        "The mixed mode's strength over the conventional one, with this brickwork marked. It is "
        "lowest where the two modes are equally strong. "
        f"Without vertical stress, that is at fut / fmt = {critical:.2f}."
    )
    with panels(
        report, [f"On the {name} strength" for name in statistics], caption, columns=2
    ) as axes:
        for ax, name in zip(axes, statistics, strict=True):
            bending.plot_map(settings.bricks, f"{name}_reduction", **_map_options(settings), ax=ax)


def _largest_reduction(settings: Settings, report: Report) -> None:
    covs = pd.Index(np.arange(1, 11) / 20, name="CoV of bond and brick strength")
    critical = {"fmt": 1, "fut": settings.bricks.critical_ratio, "sigma_v": 0}
    columns = {}
    for family in ("lognormal", "weibull"):
        worst = [
            settings.distribution(**critical, fmt_cov=c, fut_cov=c, family=family) for c in covs
        ]
        columns[f"{family.title()}, mean"] = [one.mean_reduction for one in worst]
        columns[f"{family.title()}, characteristic"] = [
            one.characteristic_reduction for one in worst
        ]
    table = pd.DataFrame(columns, index=covs)
    report.results["largest_reduction"] = table
    report.table("largest-reduction", table, show=False)
    report.chart(
        plot_lines(table, ylabel="Reduction factor"),
        "The lowest possible reduction factor, against the CoV of the strengths. For Weibull "
        "strengths the mean and characteristic factors coincide.",
    )


def _stepped_cracks(settings: Settings, report: Report) -> None:
    report.section("How much of a crack is stepped")
    given, courses = settings.strength.model_dump(exclude={"family"}), settings.courses
    p_step = bending.stepped_probability(settings.bricks, **given)
    low, high = bending.stepped_share(p_step, courses=courses, fractile=[0.05, 0.95])
    in_family = settings.distribution().stepped_probability
    report.results["stepped"] = {
        "p_step": p_step,
        "p_step_in_family": in_family,
        "share_5": low,
        "share_95": high,
    }
    report.finding(
        f"By the paper's formula, a course fails by a stepped crack with probability {p_step:.2f}. "
        f"In a crack {courses} courses high, {percent(low)} to {percent(high)} of the courses are "
        "then stepped (90 % range)."
    )
    report.text(
        "After cracking, a stepped crack still resists moment by friction, and a line crack does "
        "not. The formula of Vaculik and Griffith (2017) assumes normally distributed strengths, "
        f"and gives a stepped crack a probability of {p_step:.2f}. With the distributions of this "
        f"study, the probability is {in_family:.2f}."
    )
    options = _map_options(settings)
    options["family"] = "normal"
    chart = bending.plot_map(settings.bricks, "stepped_probability", **options)
    report.chart(chart, "The probability that a course fails by a stepped crack.")
    chances = pd.Index(np.linspace(0, 1, 1001), name="Probability of a stepped course")
    shares = {
        f"{n} courses": bending.stepped_share(chances, courses=n) for n in sorted({5, 100, courses})
    }
    report.chart(
        plot_lines(
            pd.DataFrame(shares | {"very many": chances}, chances),
            ylabel="Characteristic stepped share",
        ),
        "The 5 % fractile of the share of stepped courses. It is lower for short cracks, which "
        "scatter more.",
    )
