"""Whether the evidence contradicts the model or the prior."""

import math

import numpy as np
from scipy import special

from wythe._core.warnings import Caution
from wythe.reliability.result import ReliabilityResult
from wythe.reliability.sampling.adaptive_mixture import Sample, fit_components
from wythe.reliability.updating.events import Events

# Evidence is in conflict if the model gives evidence at least as extreme a smaller probability.
UNLIKELY = 1e-4
_FITTED_POINTS, _LEAST_SPLIT = 1000, 1 / 8


def conflict(events: Events, evidence: ReliabilityResult, most: int) -> list[Caution]:
    """A warning if there is a conflict. The check runs the models at up to `most` points."""
    check = "Check the evidence's units and its std."
    if evidence.failure_sample is None:
        return [
            Caution(
                "evidence-impossible",
                "No inputs were found that agree with the evidence, so there is no answer.",
                f"{check} If they are right, the model or the distribution of an input is wrong.",
            )
        ]
    of_prior, of_all = evidence.pf, 1.0
    if events.space.readings:
        of_prior, of_all = _p_values(events, evidence.failure_sample.points, most)
    if of_prior < UNLIKELY:
        what, p_value, cause = (
            "the prior",
            of_prior,
            "the prior is too narrow or centred on the wrong value",
        )
    elif of_all < UNLIKELY:
        what, p_value, cause = "the model", of_all, "the model cannot fit the readings"
    else:
        return []
    chance = f"{p_value:.1g}" if p_value > 1e-15 else "below 1e-15"
    message = (
        f"The evidence conflicts with {what} (p-value {chance}). The result assumes that both are "
        "right, so it may be misleading."
    )
    return [Caution("evidence-unlikely", message, f"{check} If they are right, {cause}.")]


def _p_values(events: Events, points: np.ndarray, most: int) -> tuple[float, float]:
    """Of the shift of the inputs alone, and of that shift together with the residuals.

    Both are taken over the posterior's main mode. In a linear Gaussian model the second is the
    predictive χ², with a degree of freedom for each reading. Many readings would hide a conflict
    with the prior in that sum, so the shift is also checked alone (Evans and Moshonov 2006), with
    a degree of freedom for each direction that the readings inform.
    """
    space = events.space
    inputs = np.delete(points, space.future_width, axis=1)
    sample = Sample.of(inputs, np.ones(len(inputs)), _FITTED_POINTS)
    components, shares = fit_components(sample, _LEAST_SPLIT)
    distances = [each.squared_distance(inputs) + 2 * each.log_volume for each in components]
    rows = np.flatnonzero(np.argmin(distances, axis=0) == np.argmax(shares))
    rows = rows if len(rows) else np.arange(len(inputs))
    variances = inputs[rows].var(axis=0)
    noise = variances.sum() / len(np.unique(inputs[rows, 0]))
    shift = max(np.sum(inputs[rows].mean(axis=0) ** 2) - noise, 0.0)
    residuals = events.observed(points[rows[:: -(-len(rows) // most)]]).residuals
    freedom = space.readings + bool(space.survivals)
    informed = min(max(math.ceil(np.sum(1 - variances)), 1), freedom)
    total = shift + np.sum(residuals.mean(axis=1) ** 2)
    return float(special.chdtrc(informed, shift)), float(special.chdtrc(freedom, total))
