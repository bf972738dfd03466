"""The resistance factors that bring a weighted set of walls closest to a target β."""

from itertools import product
from typing import Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from wythe._core.typesetting import heading, percent
from wythe.problems.masonry.codes.design_code import STANDARD_NOTE
from wythe.problems.masonry.reinforced.loads import load_case
from wythe.studies.papers.reinforced_walls.reporting import CODES_NOTE, note_model
from wythe.studies.papers.reinforced_walls.sections import (
    Case,
    DesignStudy,
    NamedWall,
    Several,
    design_name,
)
from wythe.studies.papers.reinforced_walls.setting import describe_named_walls
from wythe.studies.report.caps import note_cap
from wythe.studies.report.content import Report
from wythe.walls.calibration import Calibration, calibrate
from wythe.walls.codes import CODES
from wythe.walls.design import WallDesign


class WeightedWall(NamedWall):
    weight: NonNegativeFloat = 1


class Settings(DesignStudy):
    walls: Several[WeightedWall]
    eccentricity_weights: list[NonNegativeFloat] | None = None
    cases: Several[Case] = Field(default_factory=lambda: list(range(1, 16)))
    case_weights: list[NonNegativeFloat] | None = None
    bounds: dict[str, tuple[float, float]] | None = None
    shortfall_penalty: PositiveFloat = 1
    runs: int = Field(512, ge=32)

    @model_validator(mode="after")
    def _has_a_weight_for_each(self) -> Self:
        weights = self.eccentricity_weights
        if weights is not None and len(weights) != len(self.eccentricity_ratios):
            raise ValueError(
                "eccentricity_weights: give one weight for each of eccentricity_ratios"
            )
        return self


def run(settings: Settings, report: Report) -> None:
    designs, weights = _weighted_designs(settings)
    result = calibrate(
        designs,
        target=settings.target_beta,
        cases=settings.cases,
        weights=weights,
        case_weights=settings.case_weights,
        bounds=settings.bounds,
        shortfall_penalty=settings.shortfall_penalty,
        n=settings.runs,
        seed=settings.seed,
    )
    report.results["calibration"] = {
        "target_beta": result.target,
        "factors": result.factors,
        "original_factors": result.original_factors,
        "spread": result.to_frame().to_dict("index"),
        "betas": result.table,
        "n_calls": result.n_calls,
    }
    describe_named_walls(
        report,
        settings.walls,
        settings.statistics,
        ends=settings.ends,
        load_model=settings.load_model,
    )
    _factors(settings, result, report)
    _each_design(result, report)
    betas = result.table.set_index("design")[["beta_before", "beta_after"]].max(axis=1)
    note_cap(report, "model error", next(iter(designs.values())).model_error, betas)
    note_model(report, settings.statistics)
    report.assume(STANDARD_NOTE if settings.reading == "standard" else CODES_NOTE)
    has_wind = any(load_case(case).principal == "wind" for case in settings.cases)
    loading = "eccentric gravity load and wind" if has_wind else "eccentric gravity load only"
    report.assume(
        f"The factors apply only to these walls, weights and load factors, under {loading}. They "
        "illustrate the method and are not a proposal for a standard."
    )


def _weighted_designs(settings: Settings) -> tuple[dict[str, WallDesign], dict[str, float]]:
    ratios = settings.eccentricity_ratios
    shares = zip(ratios, settings.eccentricity_weights or [1.0] * len(ratios), strict=True)
    designs, weights = {}, {}
    for wall, (ratio, share) in product(settings.walls, shares):
        name = design_name(wall.name, ratio)
        designs[name], weights[name] = settings.design(wall, ratio), wall.weight * share
    return designs, weights


def _factors(settings: Settings, result: Calibration, report: Report) -> None:
    spread = result.to_frame()
    changes = ", ".join(
        f"{heading(name)} = {value:.2f} (the code has {result.original_factors[name]:.2f})"
        for name, value in result.factors.items()
    )
    report.finding(
        f"Within their bounds, the resistance factors of {CODES[settings.code].title} that come "
        f"closest to the target β = {result.target:g} are {changes}."
    )
    for stage, row in spread.iterrows():
        mean, std, low, high = row[["mean β", "std of β", "lowest β", "highest β"]]
        report.finding(
            f"{str(stage).capitalize()} calibration, β ranges from {low:.2f} to {high:.2f}, with "
            f"mean {mean:.2f} and standard deviation {std:.2f}. It is below the target in "
            f"{percent(row['share below target'])} of the design situations."
        )
    report.finding("Calibration narrows the spread of β about the target. It sets no minimum.")
    report.section("Calibrated resistance factors")
    report.text(
        "A design situation is one wall at one eccentricity in one load case, with a factored "
        "load equal to its factored resistance. The calibrated factors, rounded to two decimals, "
        "minimise the weighted sum of (β − target)² over all situations. All statistics use the "
        f"same weighting. Each design uses {settings.runs:,} runs of the fibre model. Its β "
        "includes model error, and has a standard error of at most "
        f"{result.table['beta_error'].max():.2f}."
        + " The factor φer applies to the stiffness."
        * ("phi_er" in result.factors)
    )
    report.table(
        "spread",
        spread.round(2),
        "The resistance factors and the weighted statistics of β, before and after calibration.",
    )
    report.chart(
        result.plot(), "The range of β over the load cases, for each wall and eccentricity."
    )


def _each_design(result: Calibration, report: Report) -> None:
    groups = result.table.groupby("design", sort=False)
    table = groups.agg(
        **{
            "weight": ("weight", "sum"),
            "mean β before": ("beta_before", "mean"),
            "mean β after": ("beta_after", "mean"),
            "resistance before, kN": ("resistance_before", lambda loads: loads.iloc[0] / 1e3),
            "resistance after, kN": ("resistance_after", lambda loads: loads.iloc[0] / 1e3),
            "clause after": ("clause_after", "first"),
        }
    )
    report.section("Results for each wall and eccentricity")
    report.table(
        "designs",
        table.round(3),
        "The mean β over the load cases (unweighted) and the factored resistance, before and "
        "after calibration.",
        shown=table.round(3).rename(columns={"clause after": "governing rule after calibration"}),
    )
    report.table("betas", result.table, show=False)
