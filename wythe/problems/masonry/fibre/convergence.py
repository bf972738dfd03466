"""Finding the walls whose capacity depends on the size of the steps.

A path ends where its load falls by a fifth, however much the wall could carry later. The steps can
miss such a fall in two ways: weak, brittle masonry sheds its load within the first step, or the
bottom of a deep dip lies between two points.
"""

import numpy as np

from wythe._core.warnings import warn
from wythe.problems.masonry.fibre.batch import trace
from wythe.problems.masonry.fibre.cases import has_table, plain
from wythe.problems.masonry.fibre.path import FIRST_STEP
from wythe.problems.masonry.fibre.results import count_of

TOLERANCE = 0.01
_DEEP_DIP = 0.85
_REFINEMENT = 3.0
_FIRST_STEP = FIRST_STEP / 100  # refined, this is the cracking strain at an ft of about 0.003 MPa


def check_steps(cases: np.ndarray, elements: int, summaries: np.ndarray) -> np.ndarray:
    """Analyse again the walls whose steps may have missed a fall, and mark those where it did."""
    is_deep = summaries["deepest_dip"] < _DEEP_DIP
    if not (has_table(cases, "layout") or has_table(cases, "extra_bars")):
        # In benchmarks/fibre_accuracy.py, the dips of simple walls need no shorter steps.
        own = plain(cases)
        is_deep &= (own["eps_tu"] < FIRST_STEP) | (own["axial_load"] < 0)
    rows = np.flatnonzero(is_deep | (summaries["skipped_cracking"] > 0))
    is_flagged = np.zeros(len(cases), bool)
    if not len(rows):
        return is_flagged
    options = {"refinement": _REFINEMENT, "first_step": _FIRST_STEP}
    usual = summaries["capacity"][rows]
    fine = trace(cases[rows], elements, capacity_only=True, **options).summaries["capacity"]
    differs = np.abs(fine - usual) > TOLERANCE * usual
    if not differs.any():
        return is_flagged
    is_flagged[rows[differs]] = True
    first, which = np.argmax(differs), " for the first of them" if differs.sum() > 1 else ""
    warn(
        "walls-step-dependent",
        f"The capacity depends on the step size for {count_of(is_flagged)}: shorter steps give "
        f"{fine[first]:.4g} instead of {usual[first]:.4g}{which}. The analysis ends when the load "
        "drops by 20 %, and here it drops by about that much as the masonry cracks or crushes.",
        "Use the lower capacity to be safe. For the capacity of the cracked wall, set ft=0.",
    )
    return is_flagged
