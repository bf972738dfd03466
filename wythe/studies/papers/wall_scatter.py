"""How walls under lateral pressure scatter, and why (Metwally 2022, chapter 3)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from operator import call
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from wythe._core.cores import map_on_cores
from wythe._core.progress import progress
from wythe._core.typesetting import percent
from wythe._core.warnings import silenced
from wythe.charts.curves import curve_bands, plot_curves
from wythe.charts.sensitivity import decomposition
from wythe.charts.walls import plot_densities
from wythe.problems.inputs.fitting import fit_distribution
from wythe.problems.inputs.joint import Inputs
from wythe.problems.inputs.likelihood import USUAL
from wythe.problems.inputs.variables import RandomVariable
from wythe.problems.masonry.reinforced.lateral_test import LateralTest
from wythe.problems.masonry.reinforced.statistics import variable
from wythe.reliability.sampling.two_sample import finished_runs
from wythe.sensitivity.variance.sobol import sobol
from wythe.studies.papers.presenting import panels, span, write_parts
from wythe.studies.papers.reinforced_walls.reporting import note_model, show_inputs
from wythe.studies.papers.reinforced_walls.sections import NamedWall, Several, WallStudy
from wythe.studies.papers.reinforced_walls.setting import describe_named_walls
from wythe.studies.report.content import Report
from wythe.surrogates.curves import CurveSurrogate
from wythe.surrogates.polynomial.pce import PCE

_KPA = 1000  # in one MPa
_PRESSURE: dict[str, Any] = {"bands": True, "load_label": "Pressure", "unit": "kPa", "scale": _KPA}
_UNITS = {"capacity": "kPa", "capacity with model error": "kPa", "ductility": ""}
# A PCE of this degree misses about 1 % of the curves' variance.
_STAGE_DEGREE, _STAGE_POINTS = 3, 50
_ALONG = "curve"
_AMPLE_RUNS = 1000  # for all of its terms, which spares the search for the few that count


class LoadedWall(NamedWall):
    axial_load: float = Field(0, ge=0)
    eccentricity: float = Field(0, ge=0)


class Settings(WallStudy):
    walls: Several[LoadedWall]
    runs: int = Field(2000, ge=50, le=50_000)
    runs_for_each_input: int = Field(200, ge=0, le=10_000)


@dataclass(frozen=True)
class _Scatter:
    """One wall's runs. `outputs` holds those of `_UNITS` that vary, by row of `X`."""

    test: LateralTest
    X: pd.DataFrame
    outputs: pd.DataFrame
    curves: pd.DataFrame
    statuses: pd.Series
    alone: dict[str, Any]
    stages: pd.DataFrame


class _Indices(NamedTuple):
    sobol: Any
    pce_error: float


def run(settings: Settings, report: Report) -> None:
    rng = np.random.default_rng(settings.seed)
    error = variable("model_error", 1.0, settings.statistics)
    walls = {}
    with progress(len(settings.walls), "Walls") as bar:
        for entry in settings.walls:
            walls[entry.name] = _simulate(entry, settings, error, rng)
            bar.update(1)
    jobs = {
        (name, output): partial(_indices, wall, output, error)
        for output in _UNITS
        for name, wall in walls.items()
        if output in wall.outputs
    }
    along = {
        (name, _ALONG): partial(_indices_along, wall)
        for name, wall in walls.items()
        if np.ptp(wall.stages.to_numpy(), axis=0).any()
    }
    found = map_on_cores(call, [*jobs.values(), *along.values()], "PCE")
    indices = dict(zip([*jobs, *along], found, strict=True))
    parts: list[Callable[[Report], None]] = [
        partial(_all_together, walls),
        partial(_distributions, walls),
        _introduce_decomposition,
        *(partial(_decomposition, indices, output) for output in _UNITS),
        partial(_stages, {name: indices[name, of] for name, of in along}),
    ]
    if settings.runs_for_each_input:
        parts.append(partial(_one_at_a_time, walls))
        parts += [partial(_each_input_alone, name, wall) for name, wall in walls.items()]
    describe_named_walls(report, settings.walls, settings.statistics, ends=None)
    write_parts(report, parts, "Sections")
    report.section("Random properties of each wall")
    for name, wall in walls.items():
        held = (
            f"The wall carries an axial load of {wall.test.axial_load / 1e3:g} kN at an "
            f"eccentricity of {wall.test.eccentricity:g} mm."
        )
        show_inputs(report, name, wall.test.inputs, held)
        report.table(f"runs-{name}", wall.X.join(wall.outputs), show=False)
    note_model(report, settings.statistics)


def _simulate(
    wall: LoadedWall, settings: Settings, error: Any, rng: np.random.Generator
) -> _Scatter:
    test = LateralTest(
        wall.to_wall(),
        **wall.model_dump(include={"axial_load", "eccentricity", "base"}),
        elements=wall.elements or LateralTest.elements,
        statistics=settings.statistics,
    )
    X = _with_model_error(test.inputs, error).sample(settings.runs, seed=rng)
    result = test.analyse(X)
    outputs = pd.DataFrame({"capacity": _KPA * result.capacity, "ductility": result.ductility})
    if not outputs["capacity"].max() > 0:
        raise ValueError(
            f"{wall.name} cannot hold its axial_load, so it resists no pressure. Reduce "
            "axial_load, which is in N."
        )
    if "model_error" in X:
        outputs.insert(1, "capacity with model error", outputs["capacity"] * X["model_error"])
    outputs = outputs[finished_runs(result.capacity)]
    alone = {
        name: test.analyse(_only(name, test.inputs, settings.runs_for_each_input))
        for name in (test.inputs.names if settings.runs_for_each_input else ())
    }
    stages = _at_common_displacements(result).loc[outputs.index].dropna()
    varying = outputs.loc[:, outputs.nunique() > 1]
    return _Scatter(test, X, varying, result.curves, pd.Series(result.status), alone, stages)


def _at_common_displacements(result: Any) -> pd.DataFrame:
    """The pressure in kPa, as far as nine in ten of the walls get; closer where they crack."""
    paths = result.curves.groupby("wall")["displacement"]
    reach = np.quantile(paths.max() - paths.min(), 0.1)
    at = pd.Index(reach * np.linspace(0, 1, _STAGE_POINTS + 1)[1:] ** 2, name="displacement")
    return pd.DataFrame(_KPA * result.load_at(at, beyond="last"), columns=at)


def _with_model_error(inputs: Inputs, error: Any) -> Inputs:
    is_random = isinstance(error, RandomVariable)
    return Inputs(inputs.variables | ({"model_error": error} if is_random else {}))


def _only(name: str, inputs: Inputs, n: int) -> pd.DataFrame:
    """Evenly spaced fractiles of one input, with the others at their means."""
    means = {other: each.mean for other, each in inputs.variables.items()}
    return pd.DataFrame(means | {name: inputs[name].ppf((np.arange(n) + 0.5) / n)})


def _all_together(walls: dict[str, _Scatter], report: Report) -> None:
    report.section("Pressure-displacement curves")
    caption = (
        "Pressure against mid-height displacement with all inputs random: the sampled curves, "
        "their mean, and the 5 % and 95 % quantiles."
    )
    with panels(report, list(walls), caption) as axes:
        for ax, (name, wall) in zip(axes, walls.items(), strict=True):
            plot_curves(wall.curves, ax=ax, **_PRESSURE)
            report.table(f"bands-{name}", curve_bands(wall.curves), show=False)
    endless = {name: (wall.statuses == "displacement_limit").mean() for name, wall in walls.items()}
    if listed := ", ".join(
        f"{percent(share, 1)} for {name}" for name, share in endless.items() if share
    ):
        report.text(
            f"Some runs ({listed}) reach a displacement of a fifth of the height before the "
            "pressure falls by 20 %. Their ductility is a lower bound."
        )
    for name, wall in walls.items():
        if (share := (wall.statuses == "overloaded").mean()) > 0:
            report.finding(
                f"{name}: {percent(share, 1)} of the sampled walls fail under the axial load alone."
            )


def _distributions(walls: dict[str, _Scatter], report: Report) -> None:
    report.section("Capacity and ductility")
    report.text(
        "Capacity is the highest pressure that a wall resists. Ductility is the displacement at "
        "which the pressure has fallen 20 % below its peak, divided by the displacement at which "
        "the bars first yield. It is 1 if the bars never yield. It depends on the number of "
        "elements, so compare it only between walls with the same mesh."
    )
    with silenced("tail-uncertain", "values-piled"):  # these fits only describe the scatter
        fits = {
            (name, output): fit_distribution(
                values.dropna().rename(f"{output} of {name}"), families=USUAL
            )
            for name, wall in walls.items()
            for output, values in wall.outputs.items()
        }
    table = pd.DataFrame([_summary(*key, fit) for key, fit in fits.items()])
    report.results["scatter"] = table
    report.table(
        "scatter",
        table,
        "Statistics of each result, with its 5 % and 95 % quantiles and the best-fitting "
        "distribution. KS is the Kolmogorov-Smirnov distance of that fit.",
    )
    covs = {output: span(rows["CoV"]) for output, rows in table.groupby("quantity", sort=False)}
    listed = ", ".join(f"{cov} for {output}" for output, cov in covs.items())
    report.finding(f"Across the walls, the coefficient of variation (CoV) is {listed}.")
    for output in ("capacity", "ductility"):
        if names := [name for name in walls if (name, output) in fits]:
            with panels(
                report,
                names,
                f"Histogram of the {output}, with the best-fitting distributions.",
                one_legend=False,
            ) as axes:
                for ax, name in zip(axes, names, strict=True):
                    fits[name, output].plot(ax=ax).legend(frameon=False, fontsize="x-small")
                    ax.set_xlabel("Capacity (kPa)" if _UNITS[output] else "Ductility")
    if "capacity with model error" in covs:
        with panels(report, list(walls), "Capacity with and without model error.") as axes:
            for ax, wall in zip(axes, walls.values(), strict=True):
                plot_densities(wall.outputs.filter(like="capacity"), label="Capacity (kPa)", ax=ax)


def _summary(name: str, output: str, fit: Any) -> dict[str, Any]:
    values = fit.values
    return {
        "wall": name,
        "quantity": output,
        "unit": _UNITS[output],
        "mean": values.mean(),
        "CoV": values.std(ddof=1) / values.mean(),
        "5 %": np.quantile(values, 0.05),
        "95 %": np.quantile(values, 0.95),
        "best fit": fit.best.family,
        "KS": fit.to_frame()["ks_distance"].iloc[0],
    }


def _introduce_decomposition(report: Report) -> None:
    report.section("Where the variance comes from")
    report.text(
        "A first-order Sobol' index is the share of a result's variance that one input causes on "
        "its own. The indices come from a sparse polynomial chaos expansion (PCE) fitted to the "
        "runs above."
    )


def _decomposition(found: dict[tuple[str, str], _Indices], output: str, report: Report) -> None:
    fitted = {name: each for (name, of), each in found.items() if of == output}
    if not fitted:
        return
    indices = {name: each.sobol for name, each in fitted.items()}
    report.results["sobol"] = {output: indices}
    first = pd.DataFrame({name: each.first for name, each in indices.items()}).T
    report.chart(decomposition(first), f"Each input's share of the variance of {output}.")
    errors = {name: each.pce_error for name, each in fitted.items()}
    table = first.assign(interactions=1 - first.sum(axis=1), **{"PCE error": errors})
    caption = (
        "First-order Sobol' indices. “PCE error” is the leave-one-out error, as a share of the "
        "variance. Values below 0.0005 are shown as 0."
    )
    report.table(f"sobol-{output}", table.round(3).rename_axis(index="wall", columns=None), caption)
    leaders = first.mean().nlargest(3).index
    shares = ", ".join(f"{name} ({span(first[name])})" for name in leaders)
    report.finding(
        f"These inputs cause the largest shares of the variance of {output}, given as ranges "
        f"across the walls: {shares}."
    )


def _indices(wall: _Scatter, output: str, error: Any) -> _Indices:
    inputs = _with_model_error(wall.test.inputs, error if "model error" in output else None)
    values = wall.outputs[output].dropna()
    pce = PCE(inputs).fit(wall.X.loc[values.index], values)
    return _Indices(sobol(pce), pce.loo_error_)


def _indices_along(wall: _Scatter) -> Any:
    is_ample = len(wall.stages) >= _AMPLE_RUNS
    pce = PCE(method="ols" if is_ample else "auto", degree=_STAGE_DEGREE, q_norm=1)
    curves = CurveSurrogate(wall.test.inputs, surrogate=pce)
    return sobol(curves.fit(wall.X.loc[wall.stages.index], wall.stages), seed=0)


def _stages(indices: dict[str, Any], report: Report) -> None:
    if not indices:
        return
    report.section("Which inputs matter along the curve")
    report.text(
        "These are the Sobol' indices of the pressure at each displacement. They come from a PCE "
        "of the curves' principal components. After failure, a wall's pressure is held at its "
        "last value."
    )
    report.results["stages"] = indices
    caption = "Total Sobol' index of each input along the curve, with its 95 % interval."
    with panels(report, list(indices), caption, columns=2, one_legend=False) as axes:
        for ax, (name, along) in zip(axes, indices.items(), strict=True):
            along.plot(ax=ax, unit="mm").set(xscale="log", ylabel="Total Sobol' index")
            report.table(f"stages-{name}", along.total.T, show=False)
    for name, along in indices.items():
        leaders = _leaders(along.total)
        report.finding(f"For the wall “{name}”, the pressure depends most on {leaders}.")


def _leaders(total: pd.DataFrame) -> str:
    """The input with the largest index, stage by stage. A stage has at least two points."""
    leader = total.dropna(axis=1).idxmax()
    leader = leader[(leader == leader.shift()) | (leader == leader.shift(-1))]
    ends = leader[leader != leader.shift(-1)]
    return ", then on ".join(
        f"{name} until a deflection of {end:.3g} mm" for end, name in ends.items()
    )


def _one_at_a_time(walls: dict[str, _Scatter], report: Report) -> None:
    report.section("One input at a time")
    covs = {
        name: {
            varied: np.nanstd(result.capacity) / np.nanmean(result.capacity)
            for varied, result in wall.alone.items()
        }
        for name, wall in walls.items()
    }
    table = pd.DataFrame(covs).T.rename_axis("wall")
    report.results["one_at_a_time"] = table
    caption = "CoV of capacity when one input varies and the others stay at their means."
    report.table("one-at-a-time", table.round(3), caption)


def _each_input_alone(name: str, wall: _Scatter, report: Report) -> None:
    caption = f"{name}: pressure against displacement when only the named input varies."
    with panels(report, list(wall.alone), caption, share_y=True) as axes:
        for ax, result in zip(axes, wall.alone.values(), strict=True):
            plot_curves(result.curves, ax=ax, **_PRESSURE)
