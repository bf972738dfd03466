"""The second-order reliability method, SORM."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from wythe._core.checks import one_of, positive
from wythe._core.citing import cite
from wythe._core.result import carries_warnings
from wythe._core.warnings import Caution
from wythe.problems.problem import Problem
from wythe.reliability.approximation.design_points import DesignPointSearch, tangents
from wythe.reliability.approximation.form import (
    NOTABLE_SHIFT,
    SAMPLE_INSTEAD,
    FormResult,
    approximation,
    checked,
    checked_design_points,
    curvature_correction,
    omissions,
    over_cases,
)
from wythe.reliability.limit_state import LimitState
from wythe.reliability.probability import beta_from_pf, pf_from_beta
from wythe.surrogates.noisy_problem import carries_noise

FORMULAS = ("breitung", "hohenbichler", "tvedt")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SormResult(FormResult):
    """FORM corrected by the main `curvatures`, positive where the failure domain is convex.

    `estimates` holds pf by FORM and by each formula; their scatter hints at the error.
    """

    curvatures: np.ndarray
    estimates: pd.Series

    def record(self) -> dict[str, Any]:
        return super().record() | {
            "curvatures": self.curvatures.tolist(),
            "estimates": self.estimates.to_dict(),
        }


@carries_warnings
@carries_noise
def sorm(
    problem: Problem,
    *,
    formula: str = "breitung",
    starts: int = 10,
    max_iterations: int = 100,
    tolerance: float = 1e-3,
    step: float = 0.01,
    curvature_step: float = 0.2,
) -> SormResult:
    """pf from a paraboloid at the nearest design point.

    Parameters
    ----------
    problem : Problem or ComposedProblem
    formula : {"breitung", "hohenbichler", "tvedt"}
        That of Breitung (1984), that of Hohenbichler and Rackwitz (1988), or Tvedt's three terms.
    starts, max_iterations, tolerance, step
        As in `form`.
    curvature_step : float
        In standard deviations. It is long, so that rounded output does no harm.

    Returns
    -------
    SormResult
        What `form` returns, with `curvatures` and the `estimates` of pf by each formula.

    Examples
    --------
    >>> inputs = {"a": wy.Normal(mean=0, std=1), "b": wy.Normal(mean=0, std=1)}
    >>> round(wy.sorm(wy.Problem(inputs, "3 - a + 0.1 * b**2")).beta, 2)
    3.07
    """
    one_of("formula", formula, FORMULAS)
    curvature_step = positive("curvature_step", curvature_step)
    cite("hohenbichler1988" if formula == "hohenbichler" else "breitung1984")

    def analyse(g: LimitState) -> SormResult:
        found = checked_design_points(g, starts, max_iterations, tolerance, step)
        curvatures, betas = np.empty(0), dict.fromkeys(("form", *FORMULAS), math.nan)
        remarks = []
        if found.found:
            curvatures = _main_curvatures(g, found.found[0], curvature_step)
            betas = _corrected_betas(found.found[0].beta, curvatures)
            cautions = _formula_warnings(betas, formula, found.found[0].beta, curvatures)
            remarks = omissions(found) + (cautions or _misfit(g, found.found[0], curvature_step))
        result = SormResult(
            method="SORM",
            curvatures=curvatures,
            estimates=pd.Series(
                {name: pf_from_beta(beta) for name, beta in betas.items()}, name="pf"
            ),
            **approximation(g, found, betas[formula]),
        )
        return checked(result, g, found, *remarks)

    result, cases = over_cases(problem, analyse, probes=starts > 1)
    if not cases or math.isnan(result.pf):
        return result
    # A case that never reaches the limit surface has no estimates of its own.
    parts = [
        case.probability * (own.estimates.fillna(own.pf) if own.pf in (0, 1) else own.estimates)
        for case, own in cases
    ]
    return replace(result, estimates=sum(parts[1:], parts[0]))


def _main_curvatures(g: LimitState, at: DesignPointSearch, step: float) -> np.ndarray:
    axes = tangents(at.alpha)
    if not len(axes):
        return np.empty(0)

    def second_differences(directions: np.ndarray) -> np.ndarray:
        offsets = step * directions
        values = g.explore(np.vstack([at.point + offsets, at.point - offsets]))
        return (values.reshape(2, -1).sum(axis=0) - 2 * at.value) / step**2

    diagonal = second_differences(axes)
    hessian = np.diag(diagonal)
    for i in range(1, len(axes)):
        mixed = (second_differences(axes[i] + axes[:i]) - diagonal[i] - diagonal[:i]) / 2
        hessian[i, :i] = hessian[:i, i] = mixed
    if not np.isfinite(hessian).all():
        return np.full(len(axes), np.nan)
    return np.linalg.eigvalsh(hessian / at.slope)


def _corrected_betas(beta: float, curvatures: np.ndarray) -> dict[str, float]:
    """The formulas hold for the side away from the origin: the safe one, if β is negative."""
    side = math.copysign(1.0, beta)
    distance, signed = abs(beta), side * curvatures
    tail = pf_from_beta(distance)
    hazard = math.sqrt(2 / math.pi) / special.erfcx(distance / math.sqrt(2))

    def factor(reach: complex) -> float:
        terms = 1 + reach * signed
        return float(np.prod(terms**-0.5).real) if np.all(terms.real > 0) else math.nan

    breitung = factor(distance)
    further = breitung - factor(distance + 1) + (distance + 1) * (breitung - factor(distance + 1j))
    factors = breitung, factor(hazard), breitung + (distance - hazard) * further
    return {"form": beta} | {
        name: side * beta_from_pf(tail * ratio) if 0 < tail * ratio < 1 else math.nan
        for name, ratio in zip(FORMULAS, factors, strict=True)
    }


def _formula_warnings(
    betas: dict[str, float], formula: str, beta: float, curvatures: np.ndarray
) -> list[Caution]:
    if np.isnan(curvatures).any():
        return [
            Caution(
                "curvature-unknown",
                "The curvature is unknown, because the model gives no result near the design "
                "point.",
                "Lower curvature_step.",
            )
        ]
    if math.isnan(betas[formula]):
        return [
            Caution(
                "strong-curvature",
                "SORM has no answer, because the limit surface bends too far towards the origin.",
                SAMPLE_INSTEAD,
            )
        ]
    scatter = np.ptp([betas[name] for name in FORMULAS])
    if not scatter < 0.1 or np.abs(curvatures).sum() > 2 * max(abs(beta), 1):
        return [
            Caution(
                "strong-curvature",
                "The curvature is too strong for SORM's formulas to hold, so β may be wrong.",
                SAMPLE_INSTEAD,
            )
        ]
    return []


def _misfit(g: LimitState, at: DesignPointSearch, step: float) -> list[Caution]:
    near, far = (curvature_correction(g, at, tangents(at.alpha), width) for width in (step, 1.5))
    if abs(far - near) <= NOTABLE_SHIFT:
        return []
    return [
        Caution(
            "strong-curvature",
            "The limit surface departs from SORM's paraboloid away from the design point, so β "
            "may be wrong.",
            SAMPLE_INSTEAD,
        )
    ]
