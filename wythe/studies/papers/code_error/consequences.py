"""β of the same walls by the original code, the corrected code and the fibre model."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from wythe.charts.reliability import beta_against
from wythe.problems.fitting import fit_distribution
from wythe.problems.masonry.reinforced.design import WallDesign
from wythe.problems.problem import Problem
from wythe.studies.papers.code_error.correction import Correction
from wythe.studies.papers.code_error.settings import Settings, features
from wythe.studies.papers.reinforced_walls.reporting import Betas, beta_text, note_cap, panels
from wythe.studies.papers.reinforced_walls.sections import design_name
from wythe.studies.papers.reinforced_walls.tail_surrogate import fit_tail_surrogate, probing
from wythe.studies.report import Report

_ORIGINAL, _CORRECTED, _FIBRE = "original code", "corrected code", "fibre model"
_CAPACITY_DRAWS = 4096


def compare_betas(
    settings: Settings, correction: Correction, report: Report, rng: np.random.Generator
) -> None:
    residual = fit_distribution(correction.ratios["corrected"]).best
    betas = Betas(report, settings.samples, settings.target_beta, rng)
    for wall in settings.walls:
        for ratio in settings.eccentricity_ratios:
            design = WallDesign(
                settings.nominal(wall),
                ratio * settings.masonry.thickness,
                ends=settings.ends,
                code=settings.designed_to,
                statistics=settings.statistics,
            )
            name, fibre = design_name(wall.name, ratio), design.capacity_problem()
            factor = _factor_along_fm(settings, correction, design)
            models = {
                _ORIGINAL: (design.code_problem(), False),
                _CORRECTED: (design.code_problem(correction=factor), residual),
                _FIBRE: (fit_tail_surrogate(fibre, name, rng).surrogate, True),
            }
            for model, (capacity, error) in models.items():
                problem = design.limit_state(settings.case, capacity=capacity, model_error=error)
                columns = {"wall": wall.name, "e/t": ratio, "model": model}
                betas.add(f"{name}, {model}", problem, **columns, **_resistance(problem, rng))
    betas.record(verdicts=[])
    table = betas.to_frame()
    _write(settings, correction, table, report)
    note_cap(report, design.model_error, table.set_index("label").query("model == @_FIBRE")["beta"])
    report.assume(
        f"The corrected code's own error is {residual.family}, with CoV {residual.cov:.3f}. Where a "
        "sampled fm lies outside the range learned, the correction at that range's end is used."
    )


def _factor_along_fm(
    settings: Settings, correction: Correction, design: WallDesign
) -> Callable[[Any], Any]:
    """Of a design's features only fm is random, so a table stands in for the Gaussian process."""
    fm = np.linspace(*settings.spans["fm"], 40)
    factors = correction.corrector.predict(features(design.wall, design.eccentricity) | {"fm": fm})
    return lambda sampled: np.interp(sampled, fm, factors)


def _resistance(problem: Any, rng: np.random.Generator) -> dict[str, float]:
    """The mean and CoV of the capacity times its model error."""
    X = problem.inputs.sample(_CAPACITY_DRAWS, seed=rng)
    costly: Problem = problem.costly
    with probing():
        values = costly.evaluate(X) * X.get("model_error", 1.0)
    return {"mean capacity, kN": values.mean() / 1e3, "CoV": values.std() / values.mean()}


def _write(settings: Settings, correction: Correction, table: pd.DataFrame, report: Report) -> None:
    report.section("What the error does to β")
    report.text(
        f"Each wall is loaded to the limit of {correction.title} in case {settings.case}. The "
        "original code is taken as exact; the other two carry their model error. Neither code "
        "model sees the scatter of the masonry's tensile strength or of its stiffness."
    )
    walls = table.groupby("wall", sort=False)
    caption = "β by three models of one wall's capacity, in its 95 % interval."
    with panels(report, [name for name, _ in walls], caption, columns=2, share_y=True) as axes:
        for ax, (_, rows) in zip(axes, walls, strict=True):
            beta_against(rows, "e/t", by="model", target=settings.target_beta, ax=ax)
    shown = table[["wall", "e/t", "model", "mean capacity, kN", "CoV"]].assign(β=beta_text(table))
    report.table("beta-by-model", shown, "The capacity includes its model error.")
    report.table("betas", table.drop(columns="label"), show=False)
    betas = table.assign(beta=table["beta"].where(table["pf"] > 0, table["beta_low"])).pivot(
        index=["wall", "e/t"], columns="model", values="beta"
    )
    misses = betas.sub(betas[_FIBRE], axis=0)
    ranges = {m: f"{misses[m].min():+.2f} to {misses[m].max():+.2f}" for m in misses}
    report.finding(
        f"Against the fibre model, β by the original {correction.title} is off by "
        f"{ranges[_ORIGINAL]}, and by the corrected one {ranges[_CORRECTED]}."
    )
