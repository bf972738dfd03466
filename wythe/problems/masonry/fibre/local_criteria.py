"""The axial loads at which a section or a fibre fails (Metwally 2022, section 4.6)."""

import numpy as np

from wythe.problems.masonry.fibre.batch import map_chunks, trace_chunk
from wythe.problems.masonry.fibre.lanes import WIDTH
from wythe.problems.masonry.fibre.model import allocate
from wythe.problems.masonry.fibre.path import Goal
from wythe.problems.masonry.fibre.section import section_failure

CRUSHING_STRAIN = 0.003
# The loads are read between two points of the path, so these must lie close together.
_GOAL = Goal(load=np.inf, stop_early=False, refinement=6.0)


def local_failure_loads(cases: np.ndarray, elements: int) -> np.ndarray:
    """For each wall, the highest load carried before (section, fibre) failure.

    A load is infinite if the wall passes its capacity first, and NaN if its path is unfinished.
    """
    return np.concatenate(map_chunks(lambda chunk: _loads_of_chunk(chunk, elements), cases))


def _loads_of_chunk(cases: np.ndarray, elements: int) -> np.ndarray:
    summaries, points = trace_chunk(cases, elements, _GOAL)
    paths = np.split(points, np.cumsum(summaries["points"]))
    frame, room = allocate(elements, mirrored=False).frame, np.empty(WIDTH)
    loads = np.full((len(cases), 2), np.inf)
    loads[np.isnan(summaries["capacity"])] = np.nan
    for i in np.flatnonzero(summaries["capacity"] > 0):
        rising = paths[i][: np.argmax(paths[i]["load"]) + 1]
        section = section_failure(cases[i], frame, rising, room)
        loads[i] = [_load_before(rising, index) for index in (section, _fibre_failure(rising))]
    return loads


def _fibre_failure(path: np.ndarray) -> float:
    """The fractional index at which a face first reaches the crushing strain; NaN if never."""
    strains = np.maximum.accumulate(path["face_strain"])
    return float(np.interp(CRUSHING_STRAIN, strains, np.arange(len(path)), right=np.nan))


def _load_before(path: np.ndarray, index: float) -> float:
    if np.isnan(index):
        return np.inf
    carried = np.maximum.accumulate(path["load"])
    return float(np.interp(index, np.arange(len(path)), carried))
