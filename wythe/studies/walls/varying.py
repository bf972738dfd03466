"""A wall whose strength varies over its height, beside the same wall with one strength."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat

from wythe._core.progress import progress
from wythe._core.typesetting import percent
from wythe.charts.drawing import Sketch
from wythe.problems.inputs.families import Normal
from wythe.problems.inputs.fields import RandomField
from wythe.problems.inputs.joint import Inputs
from wythe.problems.masonry import fibre
from wythe.problems.masonry.reinforced.statistics import check_statistics
from wythe.problems.masonry.wall import Wall
from wythe.problems.problem import Problem
from wythe.reliability.sampling.two_sample import Demands, estimate, sample_capacity
from wythe.reliability.sampling.weighted_sample import WeightedSample
from wythe.studies.files.settings import StudySettings
from wythe.studies.report.caps import note_cap
from wythe.studies.report.content import Part, Report
from wythe.studies.walls.presenting import describe_wall
from wythe.walls.codes import CODES
from wythe.walls.design import WallDesign
from wythe.walls.loads import LOADS
from wythe.walls.vocabulary import label, meaning

_DEMAND_DRAWS = 2**15


class Settings(StudySettings):
    wall: dict[str, Any]
    eccentricities: list[Any] = Field(min_length=1, max_length=6)
    lengths: list[PositiveFloat] = Field(min_length=1, max_length=30)
    varying: list[Literal["fm", "ft", "eps0"]] = Field(["fm", "ft"], min_length=1)
    kernel: str = "exponential"
    bow_ratio: float = Field(0.001, ge=0, le=0.005)
    elements: int = Field(16, ge=2, le=100)
    code: Literal["csa_s304", "tms_402"] = "csa_s304"
    case: int = Field(1, ge=1, le=15)
    runs: int = Field(2048, ge=64, le=1_000_000)
    target_beta: float = 3.5
    statistics: dict[str, Any] = Field(default_factory=dict)


def run(settings: Settings, report: Report) -> None:
    try:
        check_statistics(settings.statistics)
        wall = Wall(**settings.wall)
    except TypeError as error:
        raise ValueError(f"wall or statistics: {error}") from None
    options: Any = settings.model_dump(include={"code", "elements", "statistics"})
    designs = [
        WallDesign(wall, each, load_model="thesis", **options) for each in settings.eccentricities
    ]
    demands = Demands(_DEMAND_DRAWS, settings.seed)
    lengths, rows = [*sorted(set(settings.lengths)), np.inf], []
    with progress(len(designs) * len(lengths), "Correlation lengths") as bar:
        for design in designs:
            demand = demands.of(design.limit_state(settings.case))
            for length in lengths:
                rows.append(_analyse(settings, design, length, demand))
                bar.update()
    table = pd.DataFrame(rows)
    report.results["varying"] = table
    _draw(settings, designs, report)
    _describe(settings, table, report)
    _assume(settings, designs[0], table, report)


def capacity_problem(settings: Settings, design: WallDesign, length: float) -> Problem:
    """The capacity with fields of this correlation length; an infinite one is the uniform wall."""
    height, elements = design.wall.height, settings.elements
    centres = (np.arange(elements) + 0.5) * height / elements
    entries = {name: design.inputs[name] for name in design.inputs}
    fields = [name for name in design.inputs.names if name in settings.varying and length < np.inf]
    for name in fields:
        entries[name] = RandomField(entries[name], centres, length, settings.kernel)
    entries["bow"] = settings.bow_ratio and Normal(mean=0, std=settings.bow_ratio * height)

    def capacity(bow: Any, **values: Any) -> Any:
        along = {name: values[name] for name in fields}
        wall = Wall(**values | {name: each.mean(axis=1) for name, each in along.items()})
        mesh: Any = {"elements": elements, "along": along or None, "capacity_only": True}
        return fibre.eccentric(wall, design.eccentricity, bow=bow, **mesh).capacity

    return Problem(Inputs(entries, units={**design.inputs.units, "bow": "mm"}), capacity)


def _analyse(
    settings: Settings, design: WallDesign, length: float, demand: WeightedSample
) -> dict[str, Any]:
    problem = capacity_problem(settings, design, length)
    sample = sample_capacity(problem, demand, settings.runs, settings.seed)
    capacities, weights, found = sample.values / 1e3, sample.weights, estimate(sample, demand)
    mean, (low, high) = weights @ capacities, found.beta_interval
    fractile = np.quantile(capacities, 0.05, weights=weights, method="inverted_cdf")
    return {
        "wall": f"e = {design.eccentricity:g} mm",
        "correlation length (mm)": length,
        "mean capacity (kN)": mean,
        "cov": np.sqrt(weights @ (capacities - mean) ** 2) / mean,
        "5 % fractile (kN)": float(fractile),
        "beta": found.beta,
        "beta_low": low,
        "beta_high": high,
    }


def _draw(settings: Settings, designs: list[WallDesign], report: Report) -> None:
    wall, first = designs[0].wall, designs[0].eccentricity
    bow = settings.bow_ratio * wall.height
    sketch = Sketch(
        height=f"{wall.height:g} mm",
        axial_load="Axial load, increased to failure",
        eccentricity=f"{first:g} mm",
        offset=float(first / wall.thickness),
        both_ends=True,
        bars=float(wall.depth / wall.thickness) if wall.steel_area else None,
        notes=[
            f"{wall.thickness:g} mm thick, {wall.width:g} mm wide",
            "Self-weight included" if wall.unit_weight else "No self-weight",
            f"Random bow, standard deviation {bow:g} mm" if bow else "Perfectly straight",
            *(f"Varies: {label(name)}" for name in settings.varying),
        ],
    )
    describe_wall(report, sketch, f"The load is drawn at an eccentricity of {first:g} mm.")


def _describe(settings: Settings, table: pd.DataFrame, report: Report) -> None:
    from wythe.charts.varying import against_length

    along = "correlation length (mm)"
    shifts = table["beta"] - table.groupby("wall")["beta"].transform("last")
    report.finding(
        f"Letting the strength vary over the height changes β by at most {shifts.abs().max():.2f}. "
        "The correlation length is the distance over which the strength stays similar."
    )
    for name, rows in table.groupby("wall", sort=False):
        uniform, shortest = rows.iloc[-1], rows.iloc[0]
        change = shortest["mean capacity (kN)"] / uniform["mean capacity (kN)"] - 1
        is_offset = change < 0 and shortest["cov"] < uniform["cov"]
        report.finding(
            f"At a load eccentricity {name}, β is {uniform['beta']:.2f} for a wall of uniform "
            "strength, and "
            f"{rows['beta'][:-1].min():.2f} to {rows['beta'][:-1].max():.2f} when the strength "
            f"varies over the height. At a correlation length of {shortest[along]:g} mm, the mean "
            f"capacity {'falls' if change < 0 else 'rises'} by {percent(abs(change))}, and its "
            f"scatter (CoV) goes from {uniform['cov']:.2f} to {shortest['cov']:.2f}."
            + " These two changes have opposite effects on β."
            * bool(is_offset)
        )
    report.section("Reliability")
    axes = against_length(table, along, "beta", "Reliability index β", settings.target_beta)
    report.chart(
        axes,
        "β over 50 years, with its 95 % interval. The horizontal lines are for walls of uniform "
        "strength.",
    )
    report.section("Capacity")
    names = {
        "mean capacity (kN)": "Mean capacity",
        "5 % fractile (kN)": "5 % fractile of the capacity",
    }
    for column, name in names.items():
        uniform = table.groupby("wall")[column].transform("last")
        ratios = table.assign(ratio=table[column] / uniform)
        axes = against_length(ratios, along, "ratio", f"{name}, relative")
        report.chart(axes, f"{name}, divided by that of a wall of uniform strength.")
    caption = "An infinite correlation length means a wall of uniform strength"
    shown = table.rename(columns={"wall": "load eccentricity"})
    report.table("varying", table, caption, shown=shown)


def _combination(design: WallDesign, case: int) -> str:
    """Such as "1.25 D + 1.5 L, with L = 2 D"."""
    loads, factors = design.nominal_loads(case), design.load_case(case).load_factors
    terms = " + ".join(f"{factors[name]:g} {LOADS[name].symbol}" for name in loads)
    dead = loads.pop("dead")
    ratios = " and ".join(f"{LOADS[n].symbol} = {size / dead:g} D" for n, size in loads.items())
    return f"{terms}, with {ratios}" if ratios else terms


def _assume(settings: Settings, design: WallDesign, table: pd.DataFrame, report: Report) -> None:
    report.section("Inputs", Part.SETTING)
    inputs = capacity_problem(settings, design, np.inf).inputs.to_frame().rename_axis("input")
    shown = inputs.drop("face_shell") if design.wall.grouted_fraction == 1 else inputs
    report.table("inputs", inputs, "The assumed properties", shown=shown.rename(meaning))
    size = design.wall.height / settings.elements
    report.assume(
        f"These properties vary independently up the wall, in steps of {size:g} mm: "
        f"{', '.join(map(label, settings.varying))}. Each is a random field with the "
        f"{settings.kernel} correlation function, and has the same distribution at each point as "
        "in a uniform wall. No further wall-to-wall variation is added to them."
    )
    report.assume(
        "Each wall is pinned, and has the same eccentricity at both ends. Its load is set so that "
        f"it only just passes {CODES[design.code].title} under "
        f"{_combination(design, settings.case)}. Each β is estimated from {settings.runs:,} runs "
        "of the fibre model."
    )
    report.assume(
        "The model error was found by modelling test walls as uniform, so it already includes some "
        "of the effect of varying strength."
    )
    note_cap(report, "model error", design.model_error, table.set_index("wall")["beta"])
