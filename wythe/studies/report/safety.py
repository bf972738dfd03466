"""The sections that every study of a structure's safety shares."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from wythe.problems.inputs.joint import Inputs
from wythe.reliability.caps import other_tail as other_tail
from wythe.reliability.probability import Z_95
from wythe.reliability.result import ReliabilityResult, summary_row
from wythe.reliability.verdict import Verdict
from wythe.studies.report.content import Part, Report

# In inches. Charts this narrow keep their text legible on a phone.
CHART_WIDTH = 5.0


def describe_loading(report: Report, load: Any, capacity: Any, unit: str, meaning: str) -> None:
    """`load` and `capacity` are samples of the two sides of the limit state."""
    from wythe.charts.bands import overlap

    sides = pd.DataFrame({"Load": np.ravel(load), "Capacity": np.ravel(capacity)})
    sides = sides[np.isfinite(sides).all(axis=1)]
    if len(sides) < 2:
        return
    report.section("Load against capacity", Part.LOADING)
    report.text(meaning)
    caption = (
        "Histograms of the load and the capacity. This sample is only an illustration, and β does "
        "not come from it. Failures can be too rare to appear in it."
    )
    report.chart(overlap(sides, f"Load and capacity{f' ({unit})' * bool(unit)}"), caption)
    columns = {"mean": sides.mean(), "5 %": sides.quantile(0.05), "95 %": sides.quantile(0.95)}
    table = pd.DataFrame(columns).rename_axis("side")
    table = table.assign(unit=unit) if unit else table
    caption = f"Mean and fractiles of {len(sides):,} samples"
    report.table("load-and-capacity", table, caption, shown=table.rename_axis(None))


def describe_drivers(
    report: Report,
    result: ReliabilityResult,
    inputs: Inputs,
    scope: str = "",
    named: Callable[[str], str] = str,
) -> None:
    from wythe.charts.reliability import importance_factors

    shares, slopes = result.importance.dropna(), result.sensitivities
    if shares.empty:
        return
    report.section(f"What drives failure{scope}", Part.DRIVERS)
    caption = (
        "How much the scatter of each input contributes to failure. The shares add up to 100 %, "
        "and correspond to the importance factors α² of FORM."
    )
    report.chart(importance_factors(shares.rename(named)), caption)
    if slopes.empty:
        return
    # Slopes per unit cannot be compared between a strain and a modulus.
    rows = {}
    for name, row in slopes.reindex(shares.sort_values(ascending=False).index).iterrows():
        variable = inputs[str(name)]
        step = getattr(variable, "marginal", variable).spread
        rows[named(str(name))] = {
            "if its mean rises by half a standard deviation": _change(row, "mean", step / 2),
            "if its standard deviation falls by 20 %": _change(row, "std", -step / 5),
        }
    shown = pd.DataFrame.from_dict(rows, orient="index").rename_axis("input")
    shown = shown[(shown != "").any(axis=1)]  # a discrete input has no slope
    caption = (
        "How much β changes when one input changes. These are linear estimates. "
        + "The ± is the 95 % interval, where it matters. " * ("±" in "".join(shown.to_numpy().flat))
        + "The CSV file holds the derivatives of β"
    )
    report.table("beta-sensitivities", slopes, caption, shown=shown)


def _change(slopes: pd.Series, moment: str, step: float) -> str:
    change, error = slopes[moment] * step, abs(Z_95 * slopes[f"{moment}_error"] * step)
    if not math.isfinite(change):
        return ""
    return f"{change:+z.2f}".replace("-", "−") + f" ± {error:.2f}" * bool(error >= 0.005)


def describe_what_if(
    report: Report,
    stated: ReliabilityResult,
    others: Mapping[str, ReliabilityResult],
    target: float | None,
    note: str,
    scope: str = "",
    named: Callable[[str], str] = str,
) -> None:
    """β as stated, and under each of the `others`, keyed by a phrase such as "without tension".

    `named` gives the printed form of each key.
    """
    if not others:
        return
    results = {"as stated": stated, **others}
    verdicts = {name: Verdict(name, each, target) for name, each in results.items()}
    table = pd.DataFrame.from_dict({n: summary_row(r) for n, r in results.items()}, orient="index")
    table = table.rename_axis("assumption")
    report.results.setdefault("what_if", []).append(table)
    shown = pd.DataFrame(
        [
            (each.beta.removeprefix("β ").removeprefix("= "), each.span)
            for each in verdicts.values()
        ],
        table.index,
        ["β", "95 % interval"],
    )
    if target is not None:
        shown[f"target of {target:g}"] = [each.in_short for each in verdicts.values()]
    report.section(f"How β depends on the assumptions{scope}", Part.WHAT_IF)
    report.text(f"Each row changes one assumption, and keeps the design as it is. {note}")
    report.table("what-if", table, "β under other assumptions", shown=shown.rename(named))
    missing = [name for name in others if verdicts[name].outcome[0] == "bad"]
    all_miss = len(missing) == len(others) > 1
    moves = "; ".join(
        f"{verdicts[name].beta} {named(name)}"
        + ", which misses the target" * (name in missing and not all_miss)
        for name in others
    )
    moves += ". Each of these misses the target" * all_miss
    report.finding(f"Under other assumptions{scope}: {moves}.", Part.WHAT_IF)
