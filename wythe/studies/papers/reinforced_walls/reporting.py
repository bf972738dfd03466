"""β results and remarks that the reinforced walls' reports share."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from wythe._core.errors import list_rows
from wythe._core.warnings import silenced
from wythe.problems.inputs.joint import Inputs
from wythe.problems.inputs.variables import RandomVariable
from wythe.problems.masonry.reinforced.statistics import Statistics, variable
from wythe.problems.problem import Problem
from wythe.reliability.automatic import failure_probability
from wythe.reliability.result import ReliabilityResult, summary_row
from wythe.reliability.sampling.subset import subset_simulation
from wythe.reliability.sampling.weighted_sample import LEAST_PF
from wythe.studies.report.content import Report

_LARGEST_COV, _LARGEST_SHARED_COV = 0.25, 0.15
CODES_NOTE = (
    "The code formulas follow the thesis of Metwally (2022). They were not checked against the "
    "text of the standards."
)


class Betas:
    """Runs subset simulations, and keeps each result with the labels that say what it is of."""

    def __init__(self, samples: int, target: float, rng: Any) -> None:
        self._samples, self._target, self._rng = samples, target, rng
        self._rows: list[dict[str, Any]] = []
        self._results: dict[str, ReliabilityResult] = {}

    def add(
        self, label: str, problem: Problem, target_cov: float | None = None, **columns: Any
    ) -> ReliabilityResult:
        # A result keeps its own warnings, and the report sums them up.
        with silenced():
            result = subset_simulation(
                problem, n=self._samples, target_cov=target_cov, min_pf=LEAST_PF, seed=self._rng
            )
            # Its levels can lose their way where a weak wall and a rare load compete as causes.
            is_advised = any(
                each.code in ("few-families", "region-missed") for each in result.warnings
            )
            if result.pf > 0 and (is_advised or result.cov > _LARGEST_COV):
                result = failure_probability(problem, target_cov=0.05, seed=self._rng)
        self.keep(label, result, **columns)
        return result

    def keep_or_add(
        self,
        label: str,
        found: ReliabilityResult | None,
        problem: Problem,
        target_cov: float | None = None,
        **columns: Any,
    ) -> ReliabilityResult:
        """Keep what the shared samples `found`, unless it is too rough or too far out."""
        most = target_cov or _LARGEST_SHARED_COV
        if not (found and found.converged) or found.pf < LEAST_PF or found.cov > most:
            return self.add(label, problem, target_cov, **columns)
        self.keep(label, found, **columns)
        return found

    def keep(self, label: str, result: ReliabilityResult, **columns: Any) -> None:
        self._results[label] = result
        self._rows.append(
            {"label": label, **columns, "method": result.method, **summary_row(result)}
        )

    def extend(self, other: "Betas") -> None:
        self._results |= other._results
        self._rows += other._rows

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows)

    def record(self, report: Report, verdicts: Sequence[str]) -> None:
        """Put every result in the report, and those with these labels at its top."""
        for label, result in self._results.items():
            report.reliability(
                label, result, target=self._target, verdict=label in verdicts, period="50 years"
            )


def beta_or_bound(rows: pd.DataFrame) -> pd.Series:
    """β, or its bound where no run failed or every run did."""
    return (
        rows["beta"]
        .mask(rows["pf"] == 0, rows["beta_low"])
        .mask(rows["pf"] == 1, rows["beta_high"])
    )


def shown_betas(rows: pd.DataFrame) -> pd.Series:
    """β to two decimals, with > or < before a bound, and ? after a value in doubt."""
    sign = rows["pf"].map({0: "> ", 1: "< "}).fillna("").astype(str)
    doubt = (~rows["converged"] & (sign == "")).map({True: "?", False: ""})
    if not (sign + doubt).str.len().any():
        return rows["beta"].round(2)
    return sign + beta_or_bound(rows).map("{:.2f}".format) + doubt


def show_inputs(report: Report, name: str, inputs: Inputs, remark: str = "") -> None:
    """A table of a wall's random fields, with the fixed ones in its caption."""
    fixed = ", ".join(
        f"{field} {value:g} {inputs.units.get(field, '')}".strip()
        for field, value in inputs.constants.items()
    )
    caption = f"{name}: the random properties of the wall. The fixed ones are {fixed}. {remark}"
    report.table(
        f"inputs-{name}", inputs.to_frame().loc[inputs.names].rename_axis("input"), caption.strip()
    )


def note_model(report: Report, statistics: Statistics) -> None:
    """The assumptions behind every fibre-model result."""
    error = variable("model_error", 1.0, statistics)
    if isinstance(error, RandomVariable):
        report.assume(
            "The model error is the ratio of a wall's true capacity to the fibre model's. For "
            f"every wall it is taken as {error.description}, with mean {error.mean:.3g} and CoV "
            f"{error.cov:.2g}."
        )
    report.assume(
        "The fibre model is a nonlinear finite-element model of the wall as a plane beam-column, "
        "without creep. After its peak, the masonry's compressive stress falls along the "
        "Kent-Park slope. After cracking, its tensile stress falls linearly to zero at the "
        "strain eps_tu."
    )
    if statistics:
        report.assume(
            f"The statistics of {list_rows(statistics)} come from the study file, in place of the "
            "defaults. The tables show the values that were used."
        )
