"""Slip along head joints (Asenov et al. 2016), and the safety of the wall that it leaves open."""

import math

import pandas as pd

from wythe._core.typesetting import cell, percent
from wythe.charts.elevations import draw_in_plane
from wythe.charts.reliability import beta_against
from wythe.charts.unreinforced import plot_lines
from wythe.problems.inputs.joint import Inputs
from wythe.problems.masonry import head_joint
from wythe.problems.masonry.head_joint.criterion import REGIME_NAMES
from wythe.problems.masonry.head_joint.events import masonry_of, strut_of
from wythe.problems.masonry.quantities import mean_values
from wythe.reliability.result import ReliabilityResult
from wythe.reliability.systems import system_reliability
from wythe.reliability.verdict import Verdict
from wythe.sensitivity.variance.sobol import sobol
from wythe.studies.papers.head_joint_slip.cases import load_cases, probability
from wythe.studies.papers.head_joint_slip.settings import Settings
from wythe.studies.papers.presenting import panels
from wythe.studies.report.content import Part, Report

_FORCES = {"vertical_kN": "N (kN)", "lateral_kN": "V (kN)"}


def run(settings: Settings, report: Report) -> None:
    first = settings.wall(settings.loads.vertical[0], settings.loads.lateral[0])
    cases = load_cases(settings, report)
    report.results["cases"] = cases
    report.table("cases", cases, show=False)
    _describe(first, report)
    _safety(cases, settings.target_beta, report)
    _regimes(cases, first, settings, report)
    _drivers(first, settings, report)
    _criterion(first, settings, report)
    _published(cases, report)
    report.finding(
        "The model is conservative. Tested walls carried about twice the load that it predicts, "
        "and more than that under high axial load, so it overstates the failure probability of a "
        "real wall."
    )
    report.assume(
        "The wall carries its loads through one diagonal compression strut and has no tensile "
        "strength. This is a lower-bound plasticity solution, and no model error is applied."
    )
    report.assume(
        "The inputs are independent, except that the compressive strength across the bed joints "
        "(fx) and the units' cohesion are fixed multiples of the strength along the bed joints "
        "(fy)."
    )
    report.assume(
        "If the loads are so eccentric that no strut fits in the wall, that counts as a failure "
        "in every regime."
    )


def _describe(first: Inputs, report: Report) -> None:
    means = mean_values(first)
    vertical, strut = means["dead"] + means["live"], float(strut_of(means).length)
    chart = draw_in_plane(
        means["length"],
        means["height"],
        vertical=f"N = {vertical / 1e3:.4g} kN, {means['eccentricity']:.0f} mm off centre",
        lateral=f"V = {means['wind'] / 1e3:.4g} kN",
        slab=means["slab"],
        eccentricity=means["eccentricity"],
        strut=(strut, means["wind"] / vertical) if strut > 0 else None,
        notes=[f"{means['thickness']:.0f} mm thick, with no bars and no tensile strength"],
    )
    report.section("The wall and its loads", Part.SETTING)
    fits = "" if strut > 0 else " No strut fits in the wall."
    report.chart(chart, f"The first load case, with every input at its mean.{fits}")
    report.table(
        "inputs",
        first.to_frame().rename_axis("input"),
        "The inputs of the first load case, in N, mm and MPa. fy is the compressive strength "
        "along the bed joints, and fx that across them. c and tan_phi are the cohesion and "
        "friction coefficient of the bed joints, and cb and tan_phi_b those of the units. slab "
        "is the slab's thickness, and separation says which struts inequality 5 applies to.",
    )


def _safety(cases: pd.DataFrame, target: float, report: Report) -> None:
    report.section("Reliability of the wall")
    meets = cases["beta_wall_fails_low"] >= target
    report.finding(
        f"The wall meets the target β = {target:g} in {meets.sum()} of {len(cases)} load cases. "
        f"The highest failure probability is {_pf(cases['pf_wall_fails'].max())}."
    )
    report.text(
        "The failure criterion of Ganz (1985) and Mojsilović (2011) has six inequalities, one "
        "for each failure mode, or regime. The wall fails if the stresses in its strut violate "
        "any of them. It also fails if the resultant of the loads falls outside the wall, so that "
        "no strut fits. N is the mean vertical force and V the mean lateral force."
    )
    betas = cases.rename(columns=lambda name: name.replace("_wall_fails", ""))
    betas["Vertical force"] = betas["vertical_kN"].map("{:g} kN".format)
    chart = beta_against(
        betas, "lateral_kN", by="Vertical force", target=target, xlabel="Mean lateral force V (kN)"
    )
    report.chart(chart, "β of the wall. A negative β means that failure is more likely than not.")
    headings = _FORCES | {"pf": "pf", "beta": "β", "beta_low": "β from", "beta_high": "β to"}
    report.table(
        "wall-failure",
        _headed(betas, headings),
        "Failure in any of the six regimes, for each load case.",
        shown=betas[list(headings)].rename(columns=_FORCES),
    )


def _regimes(cases: pd.DataFrame, first: Inputs, settings: Settings, report: Report) -> None:
    report.section("Failure probability of each regime")
    shown = _FORCES | {f"pf_{regime}": name for regime, name in REGIME_NAMES.items()}
    table = _headed(cases, shown)
    report.table(
        "regimes",
        table,
        "The failure probability of each regime on its own. A strut cannot violate inequality 1, "
        "so that column is the probability that no strut fits. Every other column includes this "
        "probability too. A value of 0 means that no sample failed.",
        shown=_with_two_digits(table, list(REGIME_NAMES.values())),
    )
    each = head_joint.wall_failure_problem(first, regime="each")
    system = system_reliability(each, target_cov=settings.target_cov, seed=settings.seed)
    report.results["system"] = system
    if (shares := system.modes["share"]).max() > 0.5:
        report.finding(
            f"In the first load case, {shares.idxmax().replace('_', ' ')} accounts for "
            f"{percent(shares.max())} of the failures."
        )
    correlation = system.correlation.rename(index=REGIME_NAMES)
    report.table(
        "regime-correlation",
        correlation.set_axis(list("123456"), axis=1).rename_axis("Regime").round(2),
        "Correlation between the regimes in the first load case, from their α vectors. "
        "Regimes that occur only when no strut "
        "fits are fully correlated.",
    )


def _drivers(first: Inputs, settings: Settings, report: Report) -> None:
    report.section("Which inputs matter")
    problem = head_joint.wall_failure_problem(first)
    indices = sobol(problem, n=4096, seed=settings.seed)
    failure = probability(problem, settings)
    report.results["sobol"] = indices
    report.results["importance"] = failure.importance
    report.chart(indices.plot(), "Sobol' indices of the safety margin in the first load case.")
    if not failure.importance.dropna().empty:
        report.chart(
            failure.plot_importance(),
            "Importance factors: each input's contribution to failure. They can differ from the "
            "Sobol' indices, because failure happens in the tails of the inputs.",
        )


def _criterion(first: Inputs, settings: Settings, report: Report) -> None:
    report.section("Strength against the strut's angle")
    means = mean_values(first)
    report.chart(
        masonry_of(means).plot(),
        "Compressive strength of the strut in each regime, at mean properties. The lowest curve "
        f"governs. In the first load case the strut's angle is {strut_of(means).angle:.1f}°.",
    )
    if first["separation"] == "flat_struts":
        literal = head_joint.wall_failure_problem(first.replace(separation="all_struts"))
        result = probability(literal, settings)
        report.reliability("The wall fails, with inequality 5 at all angles", result, verdict=False)
        report.finding(
            "β depends on how the paper is read. We follow its text, which checks separation of "
            "the bed joints only where the compression strut is flat: more than 45° + φ/2 from "
            "the vertical, for a friction angle φ. Its equation checks every strut, and would "
            f"give {_beta(result)} in the first load case."
        )


def _published(cases: pd.DataFrame, report: Report) -> None:
    report.section("Comparison with the published values")
    warning = (
        "The values of β published by Asenov et al. (2016) are not the wall's safety: they "
        "describe a different event."
    )
    excess = cases["beta_printed_equation"] - cases["beta_wall_fails"]
    if len(excess := excess[excess.between(0, math.inf, inclusive="neither")]):
        worst = cases.loc[excess.idxmax()]
        warning += (
            f" At N = {worst['vertical_kN']:g} kN and V = {worst['lateral_kN']:g} kN their "
            f"equation gives β = {worst['beta_printed_equation']:.2f}, while the wall fails with "
            f"probability {_pf(worst['pf_wall_fails'])}."
        )
    report.finding(warning)
    report.text(
        "The paper's Table 3 can be reproduced from its eq. 19 as printed, if the live load has "
        "a Gumbel distribution for minima. That equation takes compression as positive, so it "
        "signals failure only when no strut fits in the wall. The other distribution of the live "
        "load makes this far more likely than in the table of regimes. With its sign corrected, "
        "the equation (eq. 14) only tells whether head-joint slip is more critical than shear "
        "failure of the units (regime 3). Neither version describes failure of the wall."
    )
    shown = _FORCES | {
        "beta_published": "β published (not safety)",
        "beta_printed_equation": "β of eq. 19, recomputed (not safety)",
        "p_regime_governs": "P(slip is more critical than regime 3)",
        "beta_wall_fails": "β of the wall",
    }
    table = _headed(cases, shown).dropna(axis=1, how="all")
    report.table(
        "three-events",
        table,
        "The published β, its recomputation, the probability from eq. 14, and β of the wall. "
        "Only the last column measures safety.",
        shown=_with_two_digits(table, [shown["p_regime_governs"]]),
    )
    lines = {
        "beta_wall_fails": "The wall fails",
        "beta_printed_equation": "Eq. 19, recomputed (not safety)",
        "beta_published": "Published (not safety)",
    }
    groups = dict(list(cases.sort_values("lateral_kN").groupby("vertical_kN")))
    caption = "β from the published equation, compared with β for failure of the wall."
    with panels(report, [f"N = {force:g} kN" for force in groups], caption, share_y=True) as axes:
        for ax, rows in zip(axes, groups.values(), strict=True):
            betas = _headed(rows.set_index("lateral_kN"), lines).rename_axis("V (kN)")
            plot_lines(betas, ylabel="β", ax=ax)


def _beta(result: ReliabilityResult) -> str:
    return Verdict("", result, None).beta


def _pf(value: float) -> str:
    return cell(value, "pf")


def _with_two_digits(table: pd.DataFrame, probabilities: list[str]) -> pd.DataFrame:
    return table.assign(**{name: table[name].map(_pf) for name in probabilities})


def _headed(table: pd.DataFrame, headings: dict[str, str]) -> pd.DataFrame:
    return table[list(headings)].rename(columns=headings)
