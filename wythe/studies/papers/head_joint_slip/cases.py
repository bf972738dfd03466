"""The three events, and each regime, for every load case."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from wythe._core.progress import progress
from wythe._core.warnings import silenced
from wythe.problems.inputs.joint import Inputs
from wythe.problems.masonry import head_joint
from wythe.problems.problem import Problem
from wythe.reliability.automatic import failure_probability
from wythe.reliability.result import ReliabilityResult
from wythe.reliability.sampling.monte_carlo import monte_carlo
from wythe.studies.papers.head_joint_slip.settings import Settings
from wythe.studies.report.content import Report

# Table 3 of Asenov et al. (2016): β by vertical force, and then by lateral force, in kN.
_LATERAL: tuple[float, ...] = (30, 45, 50, 55, 60)
_PUBLISHED: dict[float, tuple[float, ...]] = {
    150: (4.527, 3.551, 3.177, 2.773, 2.334),
    160: (4.612, 3.781, 3.435, 3.074, 2.703),
    170: (4.754, 3.976, 3.648, 3.330, 2.999),
}
_COMMON = 0.02


def load_cases(settings: Settings, report: Report) -> pd.DataFrame:
    """A row for each load case. Every β also goes into the report's results."""
    forces = list(dict.fromkeys(product(settings.loads.vertical, settings.loads.lateral)))
    rows: list[dict[str, Any]] = []
    systems: dict[str, ReliabilityResult] = {}
    with progress(len(forces), "Load cases") as bar:
        for vertical, lateral in forces:
            inputs = settings.wall(vertical, lateral)
            case = f"N = {vertical / 1e3:g} kN, V = {lateral / 1e3:g} kN"
            systems[case] = probability(head_joint.wall_failure_problem(inputs), settings)
            rows.append(
                {"vertical_kN": vertical / 1e3, "lateral_kN": lateral / 1e3}
                | _system_columns(systems[case])
                | _each_regime(inputs, case, settings, report)
                | _other_events(inputs, case, settings, report)
                | {"beta_published": _published_beta(inputs, vertical, lateral)}
            )
            bar.update()
    opening = {next(iter(systems)), max(systems, key=lambda case: systems[case].pf)}
    for case, system in systems.items():
        label = f"Wall failure in all modes together, {case}"
        report.reliability(label, system, target=settings.target_beta, verdict=case in opening)
    return pd.DataFrame(rows)


def probability(problem: Problem, settings: Settings) -> ReliabilityResult:
    """A probability near 1 meets a target CoV at once, so common events get a fixed sample."""
    if _is_common(problem, settings.seed):
        return monte_carlo(problem, n=settings.samples, seed=settings.seed)
    return failure_probability(problem, target_cov=settings.target_cov, seed=settings.seed)


def _is_common(problem: Problem, seed: int) -> bool:
    return (problem.evaluate(problem.inputs.sample(1000, seed=seed)) <= 0).mean() > _COMMON


def _system_columns(system: ReliabilityResult) -> dict[str, Any]:
    return {
        "pf_wall_fails": system.pf,
        "beta_wall_fails": system.beta,
        "beta_wall_fails_low": system.beta_interval[0],
        "beta_wall_fails_high": system.beta_interval[1],
        "converged": system.converged,
    }


def _each_regime(inputs: Inputs, case: str, settings: Settings, report: Report) -> dict[str, float]:
    row = {}
    for regime in head_joint.REGIMES:
        with silenced("no-failure"):  # the report sums these up
            result = probability(head_joint.wall_failure_problem(inputs, regime=regime), settings)
        report.reliability(f"The wall fails by {regime}, {case}", result, verdict=False)
        row[f"pf_{regime}"] = result.pf
    return row


def _other_events(inputs: Inputs, case: str, settings: Settings, report: Report) -> dict[str, Any]:
    with silenced("no-failure", "not-a-safety-index"):  # the report opens with the latter
        printed = probability(head_joint.published_equation_problem(inputs), settings)
        governs = probability(head_joint.regime_governs_problem(inputs), settings)
    report.reliability(f"Not the wall's safety: eq. 19 as printed, {case}", printed, verdict=False)
    return {"p_regime_governs": governs.pf, "beta_printed_equation": printed.beta}


def _published_beta(inputs: Inputs, vertical: float, lateral: float) -> float:
    """The paper's β, if this is the paper's wall under one of its load cases."""
    betas = dict(zip(_LATERAL, _PUBLISHED.get(vertical / 1e3, ()), strict=False))
    ours = inputs.to_frame().drop("separation")
    theirs = head_joint.wall_inputs(vertical=vertical, lateral=lateral).to_frame().loc[ours.index]
    same = ours["distribution"].equals(theirs["distribution"]) and np.allclose(
        ours[["mean", "std"]], theirs[["mean", "std"]], equal_nan=True
    )
    return betas.get(lateral / 1e3, np.nan) if same else np.nan
