"""What the fibre solver returns."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wythe._core.checks import one_of
from wythe._core.errors import list_rows
from wythe._core.result import Result
from wythe._core.warnings import warn
from wythe.problems.masonry.fibre.batch import Paths, trace
from wythe.problems.masonry.fibre.cases import has_table, plain
from wythe.problems.masonry.fibre.local_criteria import early_figures, local_failure_loads
from wythe.problems.masonry.fibre.path import OVERLOADED, STATUSES, UNFINISHED
from wythe.problems.masonry.wall import Values

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class FibreResult(Result):
    """Each figure is a number for a single wall, and otherwise an array in the walls' shape.

    Displacements are those at mid-height, or at the top of a cantilever.
    """

    _cases: np.ndarray
    _elements: int
    _paths: Paths
    _capacity_only: bool
    _is_step_dependent: np.ndarray

    _LOAD: ClassVar[str]
    _UNIT: ClassVar[str]
    _CHART_UNIT: ClassVar[tuple[str, float]]

    @property
    def capacity(self) -> Values:
        """The highest load before it falls to 80 % of its peak, or the wall bows by height/5."""
        return self._shaped(self._paths.summaries["capacity"])

    @property
    def status(self) -> Values:
        """One of "ok", "displacement_limit", "overloaded" and "unfinished"."""
        return self._shaped(np.array(STATUSES)[self._paths.summaries["status"]])

    @property
    def finished(self) -> Values:
        """Whether the capacity is known. Where it is not, it is NaN."""
        return self._shaped(self._paths.summaries["status"] != UNFINISHED)

    @property
    def is_step_dependent(self) -> Values:
        """Whether shorter steps were found to change the capacity by over 1 %."""
        return self._shaped(self._is_step_dependent)

    @property
    def peak_displacement(self) -> Values:
        """The mid-height displacement at the capacity, in mm."""
        return self._shaped(self._paths.summaries["peak_displacement"])

    @property
    def yield_displacement(self) -> Values:
        """The mid-height displacement, in mm, as the bars first yield; NaN if they never do."""
        return self._shaped(self._whole_paths.summaries["yield_displacement"])

    @property
    def ductility(self) -> Values:
        """The largest displacement on the path over that at first yield; 1 with no yield."""
        return self._shaped(self._whole_paths.summaries["ductility"])

    @property
    def cracking_load(self) -> Values:
        """The load at which a face first reaches `ft`: 0 if the held loads crack it, and NaN if
        the wall reaches its capacity uncracked.
        """
        return self._shaped(self._early_figures[:, 0])

    @property
    def initial_stiffness(self) -> Values:
        """The load for each mm of mid-height displacement, as the load starts to rise."""
        return self._shaped(self._early_figures[:, 1])

    def load_at(self, displacements: ArrayLike, *, beyond: float | str = np.nan) -> np.ndarray:
        """The load at common mid-height displacements, with the shape (*walls, displacements).

        It is the load when each is first reached, so a snap-back is the sudden drop that a test
        under displacement control shows.

        Parameters
        ----------
        displacements : array
            In mm from where the held loads left the wall, in the direction in which it moves.
        beyond : float or "last"
            The load past the end of a path, such as 0; "last" keeps the path's final load.
        """
        at = np.asarray(displacements, dtype=float)
        if at.ndim != 1 or not np.all(at >= 0):
            raise ValueError("displacements must be a list of numbers, none of them negative.")
        if isinstance(beyond, str):
            one_of("beyond, if not a number,", beyond, ("last",))
        summaries, points = self._whole_paths
        paths = np.split(points, np.cumsum(summaries["points"]))[:-1]
        loads = np.reshape([_first_passage(path, at, beyond) for path in paths], (-1, len(at)))
        loads[summaries["status"] == UNFINISHED] = np.nan
        return loads.reshape(*self._cases.shape, len(at))

    @cached_property
    def curves(self) -> pd.DataFrame:
        """The paths as one long table: the wall's row, mid-height displacement (mm) and load."""
        summaries, points = self._whole_paths
        walls = np.repeat(np.arange(len(summaries)), summaries["points"])
        columns = {name: points[name] for name in ("displacement", "load")}
        return pd.DataFrame({"wall": walls, **columns})

    def to_frame(self) -> pd.DataFrame:
        """One row for each wall."""
        later = [] if self._capacity_only else ["yield_displacement", "ductility"]
        names = ["capacity", "peak_displacement", *later, "status"]
        table = pd.DataFrame({name: np.ravel(getattr(self, name)) for name in names})
        return table.rename_axis("wall")

    def plot(self, ax: Axes | None = None, *, bands: bool = False) -> Axes:
        """The load-displacement curves; with `bands`, also their mean and 5 and 95 % points."""
        from wythe.charts.curves import plot_curves

        unit, scale = self._CHART_UNIT
        ax = plot_curves(
            self.curves, ax=ax, bands=bands, load_label=self._LOAD, unit=unit, scale=scale
        )
        if np.any(plain(self._cases)["free_top"]):
            ax.set_xlabel("Displacement at the top (mm)")
        return ax

    def headline(self) -> str:
        walls = "1 wall" if self._cases.size == 1 else f"{self._cases.size} walls"
        unit = f" in {self._UNIT}" if self._UNIT else ""
        return f"Fibre analysis of {walls}: {self._LOAD.lower()}{unit}, lengths in mm"

    @cached_property
    def _whole_paths(self) -> Paths:
        if not self._capacity_only:
            return self._paths
        paths = trace(self._cases.ravel(), self._elements)
        warn_of_unfinished(paths.summaries["status"] == UNFINISHED, "ductility")
        return paths

    @cached_property
    def _early_figures(self) -> np.ndarray:
        return early_figures(self._cases.ravel(), self._elements)

    def _shaped(self, values: np.ndarray) -> Any:
        return values.reshape(self._cases.shape).copy() if self._cases.ndim else values.item()


class LateralResult(FibreResult):
    """Walls under a rising pressure. Loads are in MPa."""

    _LOAD, _UNIT, _CHART_UNIT = "Pressure", "MPa", ("kPa", 1e3)


class PatternResult(LateralResult):
    """Walls under a rising pattern of lateral loads. Loads are factors on that pattern."""

    _LOAD, _UNIT, _CHART_UNIT = "Load factor", "", ("", 1.0)


class EccentricResult(FibreResult):
    """Walls under a rising axial load. Loads are in N.

    The local criteria are worked out when first read. Where a wall loses equilibrium before a
    criterion is met, that criterion's capacity is the wall's own, and it does not govern.
    """

    _LOAD, _UNIT, _CHART_UNIT = "Axial load", "N", ("kN", 1e-3)

    @property
    def section_capacity(self) -> Values:
        """The load at which a moment first reaches the peak of the moment-curvature curve."""
        if np.any(plain(self._cases)["parapet"]):
            raise ValueError(
                "section_capacity is not defined for a wall with a `parapet`: use capacity."
            )
        if has_table(self._cases, "profile"):
            raise ValueError(
                "section_capacity is not defined for a wall that varies `along` its height: use "
                "capacity."
            )
        return self._shaped(self._local_capacities[:, 0])

    @property
    def fibre_capacity(self) -> Values:
        """The load at which a masonry face first reaches a compressive strain of 0.003."""
        return self._shaped(self._local_capacities[:, 1])

    @property
    def section_governs(self) -> Values:
        """Whether a section fails before the wall reaches its capacity."""
        return self.section_capacity < self.capacity

    @property
    def fibre_governs(self) -> Values:
        """Whether a face crushes before the wall reaches its capacity."""
        return self.fibre_capacity < self.capacity

    @cached_property
    def _local_capacities(self) -> np.ndarray:
        loads = local_failure_loads(self._cases.ravel(), self._elements)
        warn_of_unfinished(np.isnan(loads[:, 0]), "section and fibre capacity")
        return np.minimum(loads, self._paths.summaries["capacity"][:, None])


def _first_passage(path: np.ndarray, at: np.ndarray, beyond: float | str) -> np.ndarray:
    if len(path) < 2:
        return np.zeros(len(at))
    x, load = path["displacement"] - path["displacement"][0], path["load"]
    x = x * np.sign(x[np.argmax(np.abs(x))])
    reached = np.maximum.accumulate(x)
    after = np.clip(np.searchsorted(reached, at), 1, len(x) - 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.nan_to_num((at - x[after - 1]) / (x[after] - x[after - 1]))
    loads = load[after - 1] + share * (load[after] - load[after - 1])
    return np.where(at <= reached[-1], loads, load[-1] if beyond == "last" else beyond)


def warn_of_unfinished(is_unfinished: np.ndarray, figure: str) -> None:
    if is_unfinished.any():
        warn(
            "walls-unfinished",
            f"The solver could not follow {count_of(is_unfinished)} to failure, so the {figure} is "
            "NaN there.",
            "Try a different value of elements.",
        )


def warn_of_statuses(statuses: np.ndarray) -> None:
    warn_of_unfinished(statuses == UNFINISHED, "capacity")
    if np.any(statuses == OVERLOADED):
        warn(
            "walls-overloaded",
            f"The capacity is 0 for {count_of(statuses == OVERLOADED)}. Either the constant loads "
            "alone cause failure, or the wall needs tension and has neither bars nor tensile "
            "strength.",
        )


def count_of(chosen: np.ndarray) -> str:
    if len(chosen) == 1:
        return "the wall"
    rows = np.flatnonzero(chosen).tolist()
    return f"{len(rows)} of {len(chosen)} walls (rows {list_rows(rows)})"
