"""β of the same walls by the original code, the corrected code and the fibre model."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from wythe._core.typesetting import percent
from wythe._core.warnings import silenced, warn
from wythe.charts.reliability import beta_against
from wythe.problems.inputs.fitting import fit_distribution
from wythe.problems.inputs.variables import RandomVariable
from wythe.problems.masonry import fibre
from wythe.problems.masonry.reinforced.statistics import variable
from wythe.problems.problem import Problem
from wythe.reliability.sampling.two_sample import (
    Demands,
    capacity_tail,
    exact_tail,
    paired,
)
from wythe.reliability.sampling.weighted_sample import WeightedSample
from wythe.studies.papers.code_error.correction import Correction
from wythe.studies.papers.code_error.settings import Settings, features
from wythe.studies.papers.presenting import panels, write_parts
from wythe.studies.papers.reinforced_walls.reporting import (
    Betas,
    beta_or_bound,
    shown_betas,
)
from wythe.studies.papers.reinforced_walls.sections import design_name
from wythe.studies.report.caps import note_cap
from wythe.studies.report.content import Report
from wythe.studies.walls.tail_surrogate import fit_tail_surrogate
from wythe.walls.codes import CODES
from wythe.walls.design import WallDesign

_ORIGINAL, _CORRECTED, _FIBRE = "original code", "corrected code", "fibre model"
_CAPACITY_DRAWS = 4096
_LARGEST_MISS = 0.08
_RUNS, _TAIL_RUNS = 150, 210  # as in the packaged wall-reliability study


def compare_betas(
    settings: Settings, correction: Correction, report: Report, rng: np.random.Generator
) -> None:
    residual = _residual_error(settings, correction)
    errors = {_ORIGINAL: False, _CORRECTED: residual, _FIBRE: True}
    cases = list(product(settings.walls, settings.eccentricity_ratios))
    demands = Demands(settings.samples, rng)
    _demand_tails(settings, _design(settings, *cases[0]), errors, demands)  # all designs share it
    parts = [
        partial(_betas, settings, correction, errors, demands, wall, ratio, own)
        for (wall, ratio), own in zip(cases, rng.spawn(len(cases)), strict=True)
    ]
    table = pd.concat(write_parts(report, parts, "Designs"), ignore_index=True)
    _write(settings, correction, table, report)
    with_error = table[table["model"] != _ORIGINAL].set_index("label")
    error = variable("model_error", 1.0, settings.statistics)
    note_cap(report, "model error", error, with_error["beta"])
    report.assume(
        f"The model error that remains in the corrected code is {residual.family}, with CoV "
        f"{residual.cov:.2f}. Where a sampled fm falls outside the training range, the correction "
        "at the nearest end of that range is used."
    )


def _betas(
    settings: Settings,
    correction: Correction,
    errors: dict[str, Any],
    demands: Demands,
    wall: Any,
    ratio: float,
    rng: np.random.Generator,
    report: Report,
) -> pd.DataFrame:
    """One design's β by each model."""
    design = _design(settings, wall, ratio)
    name, exact = design_name(wall.name, ratio), design.capacity_problem()
    factor = _factor_along_fm(settings, correction, design)
    _check_factor(settings, design, factor, name)
    shared = settings.method == "importance_sampling"
    tails = _demand_tails(settings, design, errors, demands)
    fit = fit_tail_surrogate(
        exact, name, rng, runs=_RUNS, tail_runs=_TAIL_RUNS, demands=[tails[_FIBRE]]
    )
    capacities = {
        _ORIGINAL: (design.code_problem(), exact_tail),
        _CORRECTED: (design.code_problem(correction=factor), exact_tail),
        _FIBRE: (fit.surrogate, capacity_tail),
    }
    betas = Betas(settings.samples, settings.target_beta, rng)
    for model, (capacity, tail_of) in capacities.items():
        problem = design.limit_state(settings.case, capacity=capacity, model_error=errors[model])
        tail = tail_of(capacity, settings.samples, rng) if shared else None
        found = paired(problem, tail, tails[model], rng) if tail else None
        columns = {"wall": wall.name, "e/t": ratio, "model": model} | _resistance(problem, rng)
        betas.keep_or_add(f"{name}, {model}", found, problem, **columns)
    betas.record(report, verdicts=[])
    return betas.to_frame()


def _design(settings: Settings, wall: Any, ratio: float) -> WallDesign:
    return WallDesign(
        settings.nominal(wall),
        ratio * settings.masonry.thickness,
        ends=settings.ends,
        code=settings.designed_to,
        reading=settings.reading,
        load_model="thesis",
        statistics=settings.statistics,
    )


def _demand_tails(
    settings: Settings, design: WallDesign, errors: dict[str, Any], demands: Demands
) -> dict[str, WeightedSample]:
    return {
        model: demands.of(design.limit_state(settings.case, model_error=error), model)
        for model, error in errors.items()
    }


def _residual_error(settings: Settings, correction: Correction) -> RandomVariable:
    """The corrected code's error, in the family of the fibre model's, which it inherits.

    A family that fits best by chance would move β by tenths.
    """
    with silenced("tail-uncertain"):
        fit = fit_distribution(correction.ratios["corrected"])
    family = getattr(variable("model_error", 1.0, settings.statistics), "family", "")
    return fit.variables.get(family, fit.best)


def _factor_along_fm(
    settings: Settings, correction: Correction, design: WallDesign
) -> Callable[[Any], Any]:
    """Of a design's features only fm is random, so a table replaces the Gaussian process."""
    fm = np.linspace(*settings.spans["fm"], 40)
    factors = correction.corrector.predict(features(design.wall, design.eccentricity) | {"fm": fm})
    return lambda sampled: np.interp(sampled, fm, factors)


def _check_factor(
    settings: Settings, design: WallDesign, factor: Callable[[Any], Any], name: str
) -> None:
    """A corrector that is right on average can still miss a ridge at this one wall."""
    fm = np.mean(settings.spans["fm"])
    wall = design.wall.replace(fm=fm, ft=settings.masonry.ft)
    loading: dict[str, Any] = {"eccentricity": design.eccentricity, "ends": design.ends}
    mean_error = getattr(design.model_error, "mean", design.model_error)
    expected = mean_error * fibre.eccentric(wall, **loading).capacity
    loading |= {"factored": False, "reading": design.reading}
    with silenced("code-forbids"):
        corrected = factor(fm) * CODES[design.code].formulas.axial_capacity(wall, **loading)
    if abs(miss := corrected / expected - 1) > _LARGEST_MISS:
        warn(
            "correction-off",
            f"{name}: the corrected code's capacity differs by {percent(miss, sign='+')} from the "
            "fibre model's, so its β is biased too.",
            "Increase runs, or narrow [ranges] in the study file.",
        )


def _resistance(problem: Any, rng: np.random.Generator) -> dict[str, float]:
    """The mean and CoV of the capacity times its model error."""
    X = problem.inputs.sample(_CAPACITY_DRAWS, seed=rng)
    costly: Problem = problem.costly
    with silenced("extrapolation"):
        values = costly.evaluate(X) * X.get("model_error", 1.0)
    return {"mean capacity, kN": values.mean() / 1e3, "CoV": values.std() / values.mean()}


def _write(settings: Settings, correction: Correction, table: pd.DataFrame, report: Report) -> None:
    report.section("Effect of the code's error on β")
    first = _design(settings, settings.walls[0], settings.eccentricity_ratios[0])
    loads = first.load_case(settings.case)
    report.text(
        "Each wall carries a factored load equal to its factored resistance by "
        f"{correction.title}, under {loads}. Its β is computed with three models "
        "of its capacity: the original code formula with no model error, the corrected formula "
        "with its model error, and the fibre model with its model error. Neither formula "
        "accounts for the scatter of the masonry's tensile strength or of its strain at peak "
        "stress."
    )
    walls = table.groupby("wall", sort=False)
    caption = "β by each model of the capacity, with its 95 % interval."
    with panels(report, [name for name, _ in walls], caption, columns=2, share_y=True) as axes:
        for ax, (_, rows) in zip(axes, walls, strict=True):
            beta_against(rows, "e/t", by="model", target=settings.target_beta, ax=ax)
    shown = table[["wall", "e/t", "model", "mean capacity, kN", "CoV"]].assign(β=shown_betas(table))
    report.table(
        "beta-by-model",
        shown,
        "Capacity and β by each model. The mean and CoV include the model error, if any.",
    )
    report.table("betas", table.drop(columns="label"), show=False)
    betas = table.assign(beta=beta_or_bound(table)).pivot(
        index=["wall", "e/t"], columns="model", values="beta"
    )
    misses = betas.sub(betas[_FIBRE], axis=0)
    ranges = {m: f"{misses[m].min():+.2f} to {misses[m].max():+.2f}" for m in misses}
    report.finding(
        f"Treating the {correction.title} formula as exact, with no model error, changes β by "
        f"{ranges[_ORIGINAL]} from the fibre model's value. With the corrected formula and its "
        f"model error, the change is {ranges[_CORRECTED]}. A positive change overstates safety."
    )
