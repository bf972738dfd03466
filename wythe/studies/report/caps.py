"""The note on β that lie near the most that a factor allows."""

import math

import pandas as pd

from wythe.reliability.caps import beta_cap
from wythe.studies.report.content import Report

# In units of β.
NEAR_CAP = 1.0
_MOST_NAMED = 6


def note_cap(report: Report, name: str, factor: object, betas: pd.Series) -> None:
    """State the cap that `factor` sets, and which of `betas`, indexed by label, are near it."""
    if math.isinf(cap := beta_cap(factor)):
        return
    report.results["beta_cap"] = min(cap, report.results.get("beta_cap", cap))
    report.assume(
        f"β cannot exceed {cap:.2f}. The distribution of the {name} gives a small chance of a "
        "negative value, which always counts as failure."
    )
    if near := list(betas.index[betas > cap - NEAR_CAP].unique()):
        more = f" and {len(near) - _MOST_NAMED} more" * (len(near) > _MOST_NAMED)
        report.finding(
            f"The distribution of the {name} allows negative values, which limits β to {cap:.2f}. "
            f"These cases are within {NEAR_CAP:g} of that limit, so their β depends strongly on "
            f"that distribution: {'; '.join(near[:_MOST_NAMED])}{more}. A lognormal distribution "
            "would set no limit."
        )
