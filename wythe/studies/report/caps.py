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
        f"β cannot exceed {cap:.2f}, because the distribution of the {name} includes negative "
        "values."
    )
    if near := list(betas.index[betas > cap - NEAR_CAP].unique()):
        more = f" and {len(near) - _MOST_NAMED} more" * (len(near) > _MOST_NAMED)
        report.finding(
            f"β is close to its upper limit of {cap:.2f} for: "
            f"{'; '.join(near[:_MOST_NAMED])}{more}. The limit exists because the {name} can be "
            "negative, so such a β says more about that distribution than about the structure. "
            "A lognormal distribution sets no limit."
        )
