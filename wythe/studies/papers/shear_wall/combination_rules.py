"""The generic member under the three combination rules of EN 1990."""

from itertools import product

import pandas as pd

from wythe.charts.reliability import beta_against
from wythe.problems.masonry.shear_wall.generic_member import FACTORS, RULES, generic_member_problem
from wythe.reliability.automatic import failure_probability
from wythe.reliability.result import summary_row
from wythe.studies.papers.presenting import for_a_table, panels
from wythe.studies.papers.shear_wall.settings import Settings
from wythe.studies.report.content import Report


def add_generic_member(settings: Settings, report: Report) -> None:
    member, rows = settings.generic_member, []
    options = member.model_dump(include={"wind_ratio", "gamma_m", "factors"}) | member.inputs
    for cov, rule, ratio in product(member.resistance_covs, RULES, member.load_ratios):
        problem = generic_member_problem(ratio, rule=rule, resistance_cov=cov, **options)
        result = failure_probability(problem, target_cov=settings.target_cov, seed=settings.seed)
        label = f"Generic member, rule {rule}, χ = {ratio:g}, resistance CoV {cov:g}"
        report.reliability(label, for_a_table(result), target=settings.target_beta, verdict=False)
        rows.append(
            {"resistance_cov": cov, "rule": rule, "load_ratio": ratio} | summary_row(result)
        )
    table = pd.DataFrame(rows)
    report.results["generic_member"] = table
    report.table("generic-member", table, show=False)

    report.section("A generic member under the rules of EN 1990")
    factors = ", ".join(f"{name} {value:g}" for name, value in (FACTORS | member.factors).items())
    report.text(
        "This separate example does not involve the walls above. "
        "It compares three load combination rules of EN 1990: expression 6.10; the "
        "worse of 6.10a and 6.10b; and the same pair with only permanent load in 6.10a "
        "(“6.10a-mod”). A member of any material is designed to resist exactly its design load. "
        f"Its resistance is lognormal, with γM = {member.gamma_m:g} applied to the 5 % fractile. "
        "Gk, Qk and Wk are the characteristic permanent, imposed and wind loads, with Wk/Qk = "
        f"{member.wind_ratio:g}. The load and combination factors are {factors}."
    )
    groups = dict(list(table.groupby("resistance_cov")))
    titles = [f"CoV of resistance {cov:g}" for cov in groups]
    with panels(
        report,
        titles,
        "β over 50 years against the share of variable load.",
        columns=2,
        share_y=True,
    ) as axes:
        for ax, group in zip(axes, groups.values(), strict=True):
            xlabel = "Load ratio χ = (Qk + Wk) / (Gk + Qk + Wk)"
            beta_against(
                group, "load_ratio", by="rule", target=settings.target_beta, xlabel=xlabel, ax=ax
            )
    loads = problem.inputs.to_frame().drop(["resistance", "Gk", "Qk", "Wk"])
    report.table(
        "generic-member-statistics",
        loads[["distribution", "mean", "cov"]].rename_axis("input"),
        "The assumed statistics. Each load is divided by its characteristic value. Either "
        "variable load may take its 50-year maximum while the other takes its companion value "
        "(Turkstra's rule). theta_e is the model error of the load effect.",
    )
    report.assume("The paper gives no statistics for its generic member; those listed are assumed.")
