"""The result of a design optimisation."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from wythe._core.result import Result
from wythe._core.typesetting import number
from wythe.reliability.design.variables import Design, in_words
from wythe.reliability.probability import Interval
from wythe.reliability.result import ReliabilityResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class OptimalDesign(Result):
    """The cheapest design that was found or, if none is `feasible`, the nearest.

    Attributes
    ----------
    design : dict
    cost : float
    cost_interval : (float, float)
        The 95 % interval on β, carried over to the least cost. Listed values stay as chosen.
    beta, beta_interval
        From the independent check, of the target that has the least to spare.
    modes : DataFrame
        The same for each target, with the column `target_beta`.
    reliability : dict
        The check of each target, as a `ReliabilityResult`.
    feasible, converged : bool
        Whether every β reaches its target within its error, and whether the search and the check
        were completed.
    profiles : DataFrame
        A rough β near the design, as each variable moves alone. `plot()` draws it.
    labels : dict
        Each variable in words, with its unit.
    n_calls : int
        The runs of the model, those of the check included.
    """

    design: Design
    cost: float
    cost_interval: Interval
    modes: pd.DataFrame
    reliability: dict[str, ReliabilityResult]
    feasible: bool
    converged: bool
    profiles: pd.DataFrame
    n_calls: int
    on_surrogate: bool
    labels: dict[str, str]

    @property
    def _governing(self) -> pd.Series:
        return self.modes.iloc[int((self.modes["beta"] - self.modes["target_beta"]).argmin())]

    @property
    def beta(self) -> float:
        return float(self._governing["beta"])

    @property
    def beta_interval(self) -> Interval:
        return float(self._governing["beta_low"]), float(self._governing["beta_high"])

    def to_frame(self) -> pd.DataFrame:
        """The design, its cost, and each β beside its target."""
        rows = {self.labels[name]: {"value": value} for name, value in self.design.items()}
        columns = ["value", "low", "high", "target"]
        rows["cost"] = dict(zip(columns[:3], (self.cost, *self.cost_interval), strict=True))
        for name, row in self.modes[["beta", "beta_low", "beta_high", "target_beta"]].iterrows():
            rows[f"β, {name}" if name else "β"] = dict(zip(columns, row, strict=True))
        return pd.DataFrame(list(rows.values()), index=list(rows), columns=columns)

    def _printed_table(self) -> pd.DataFrame:
        table, betas = super()._printed_table(), slice(-len(self.modes), None)
        table.iloc[betas] = table.iloc[betas].map(lambda beta: round(beta, 2))
        return table.rename(columns={"low": "value_low", "high": "value_high"})

    def record(self) -> dict[str, Any]:
        names = "design cost cost_interval beta beta_interval feasible converged n_calls"
        record = {name: getattr(self, name) for name in names.split()}
        return record | {"modes": self.modes.reset_index()}

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """β against each design variable, with the others at their optimal values."""
        from wythe.charts.design import design_profiles

        return design_profiles(self.profiles, self.design, self.modes, self.labels, ax=ax)

    def headline(self) -> str:
        status = "" if self.converged else "NOT CONVERGED. "
        lead = "The cheapest design is" if self.feasible else "NO FEASIBLE DESIGN. The nearest is"
        row, (low, high) = self._governing, self.beta_interval
        beta = f"β = {self.beta:.2f} (95 % interval {low:.2f} to {high:.2f})"
        beta = beta if row["pf"] else f"β > {low:.2f}"
        return (
            f"{status}{lead} {in_words(self.design)}, at a cost of {number(self.cost)}.\n"
            f"An independent check{' on the surrogate' * self.on_surrogate} gives {beta}"
            f"{f' for {row.name}' if row.name else ''}, against a target of "
            f"{row['target_beta']:g}.\nThe search and the check took {self.n_calls:,} model runs."
        )
