"""The partial factor on masonry that reaches the target β."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from wythe._core.progress import progress
from wythe._core.warnings import silenced
from wythe.charts.unreinforced import plot_lines
from wythe.problems.inputs.variables import RandomVariable
from wythe.problems.problem import Problem
from wythe.reliability.caps import beta_cap
from wythe.reliability.design.calibration import calibrate_factors
from wythe.studies.papers.presenting import panels, span
from wythe.studies.papers.shear_wall.settings import MATERIAL_NAMES, Settings
from wythe.studies.report.content import Report

_HIGHEST_FACTOR = 10.0
_STEP = 0.001


def add_calibration(settings: Settings, report: Report) -> None:
    report.section(f"The partial factor γM needed for β = {settings.target_beta:g}")
    table = _factors(settings)
    report.results["calibration"] = table
    report.table("calibration", table, show=False)
    report.text(
        "The calibration uses the non-linear format, in which the actual resistance does not "
        "depend on γM. A single factor for all axial loads must be the largest that any of them "
        "needs. At low n, the capacity is close to the force that overturns the wall. γM hardly "
        "lowers that force, so a small gain in β needs a large factor."
    )
    # A level that cannot reach the target sorts last, and so decides.
    ordered = table.sort_values("gamma_m", na_position="last")
    deciding = ordered.groupby(["material", "model_error"]).tail(1).sort_index()
    report.results["calibrated_gamma_m"] = deciding
    headings = {
        "model_error": "model error",
        "n": "deciding n",
        "gamma_m": "γM",
        "low": "from",
        "high": "to",
    }
    levels = f"for n = {span(table['n'])}"
    shown = deciding.replace({"material": MATERIAL_NAMES}).rename(columns=headings).round(2)
    report.table(
        "calibrated-factors",
        shown,
        f"The γM that meets the target {levels}. The columns “from” and “to” give its 95 % "
        "interval. The deciding n is the axial load that needs the largest factor.",
    )
    for name, rows in shown.groupby("model error", sort=False):
        factors = rows["γM"].map("{:.2f}".format).where(rows["γM"].notna(), "unattainable")
        needs = ", ".join(factors + " (" + rows["material"] + ")")
        report.finding(
            f"The partial factor γM needed for β = {settings.target_beta:g} {levels}, with the "
            f"{name} model error, is {needs}. The design uses {settings.design.gamma_m:g}."
        )
    titles = [MATERIAL_NAMES[material] for material in settings.materials]
    with panels(report, titles, "The γM that each axial load needs.", share_y=True) as axes:
        for ax, material in zip(axes, settings.materials, strict=True):
            rows = table[table["material"] == material]
            factors = rows.pivot(index="n", columns="model_error", values="gamma_m")
            factors = factors[rows["model_error"].unique()].add_suffix(" model error")
            plot_lines(
                factors.assign(**{"as designed": settings.design.gamma_m}), ylabel="γM", ax=ax
            )


def _factors(settings: Settings) -> pd.DataFrame:
    cases = [
        (material, name, error, n)
        for material in settings.materials
        for (name, error), n in product(
            settings.model_errors(material).items(), settings.calibrate_at
        )
    ]
    rows = []
    with progress(len(cases), "Calibration") as bar:
        for material, name, error, n in cases:
            labels = {"material": material, "model_error": name, "n": n}
            rows.append(labels | _factor(settings, material, n, error))
            bar.update()
    return pd.DataFrame(rows)


def _factor(settings: Settings, material: str, n: float, error: RandomVariable) -> dict[str, Any]:
    def rule(n: float, gamma_m: float) -> Problem:
        return settings.problem(material, n, error, gamma_m=gamma_m)

    target = settings.target_beta
    unknown = dict.fromkeys(("gamma_m", "low", "high"), np.nan)
    if (cap := beta_cap(error)) <= target:
        return unknown | {
            "note": f"β cannot exceed {cap:.2f}, because the model error can be negative"
        }
    highest = min(_HIGHEST_FACTOR, 1 + 0.99 * (1 / n - 1))  # no capacity is left at 1/n
    with silenced("factor-at-bound"):  # the note says so
        found = calibrate_factors(
            rule,
            [n],
            {"gamma_m": min(settings.design.gamma_m, (1 + highest) / 2)},
            target_beta=target,
            bounds={"gamma_m": (1.0, highest)},
            step=_STEP,
            target_cov=settings.target_cov,
            seed=settings.seed,
        )
    factor, beta = found.factors["gamma_m"], found.table["beta_after"][0]
    if factor == 1 and beta >= target:
        return unknown | {"gamma_m": 1.0, "note": "the target is met without a factor"}
    if factor == highest and beta < target:
        about = "" if found.converged else "roughly "
        return unknown | {"note": f"β is only {about}{beta:.2f} at γM = {highest:.2f}"}
    low, high = found.intervals.get("gamma_m", (np.nan, np.nan))
    note = "" if found.converged else "not converged"
    return {"gamma_m": factor, "low": low, "high": high, "note": note}
