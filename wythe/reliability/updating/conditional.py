"""The failure probability given evidence, as a ratio of two probabilities."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from wythe._core.typesetting import probability
from wythe._core.warnings import Caution
from wythe.reliability.probability import UNKNOWN, Interval
from wythe.reliability.result import ReliabilityResult, shortfalls, summary_row
from wythe.reliability.updating.conflict import conflict
from wythe.reliability.updating.events import (
    BOTH,
    EVIDENCE,
    FAILURE,
    HOLDS,
    MODEL_RUNS,
    TEST_FAILED,
    Condition,
    Events,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Estimates a condition's probability. Its further arguments are the share of the remaining calls
# that it may use, and its own target CoV as a multiple of the user's.
Estimator = Callable[[Condition, float, float], ReliabilityResult]

# About 1/√2: two independent estimates, each with this share of a CoV, give a ratio that meets it.
HALF = 0.7
# Above this pf, the probability of survival is estimated too, which keeps the ratio below 1.
COMMON = 0.25
CHECKED_POINTS = 200


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class UpdatedResult(ReliabilityResult):
    """A failure probability given evidence. It is NaN if the model rules the evidence out.

    Attributes
    ----------
    before : ReliabilityResult
        The same without the evidence.
    proof_test : ReliabilityResult or None
        The chance that the last `Survived` would have failed, given the rest of the evidence.
    evidence : float
        The marginal likelihood: for survivals alone, their probability.
    """

    before: ReliabilityResult
    proof_test: ReliabilityResult | None
    evidence: float

    def to_frame(self) -> pd.DataFrame:
        """Rows for after and before the evidence, and for the last survival as a test."""
        stages = {"after": self, "before": self.before, "proof test": self.proof_test}
        rows = {name: summary_row(result) for name, result in stages.items() if result is not None}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("evidence")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """β before and after the evidence."""
        from wythe.charts.updating import before_and_after

        return before_and_after(self.to_frame().loc[["before", "after"]], ax=ax)

    def record(self) -> dict[str, Any]:
        more = {"before": self.before, "proof_test": self.proof_test, "evidence": self.evidence}
        return super().record() | more

    def _verdict(self) -> str:
        before = (
            f". Before the evidence, β was {self.before.beta:.2f}"
            if math.isfinite(self.before.beta)
            else ""
        )
        return f"{super()._verdict()}, given the evidence{before}"


def updated(
    events: Events, estimate: Estimator, method: str, target_cov: float | None
) -> UpdatedResult:
    space = events.space
    before = estimate(FAILURE, 1 / 5, 1.0)
    if space.drops_runs and space.future is not None and space.future.failed_runs:
        runs = _ratio(before, estimate(MODEL_RUNS, 1 / 20, HALF), method)
        before = replace(before, pf=runs.pf, cov=runs.cov, interval=runs.interval)
    evidence = estimate(EVIDENCE, 1 / 3, HALF)
    cautions = conflict(events, evidence, CHECKED_POINTS)
    cautions += events.surrogate_doubts(evidence, CHECKED_POINTS)
    test = None
    if not evidence.pf:
        after = no_answer(method).with_warnings(faults_of(evidence))
    else:
        if space.survivals:
            failed = estimate(TEST_FAILED, 1 / 6, 2 * HALF)
            test = _doubted(_odds(failed, evidence, method), None)
        both = estimate(BOTH, 3 / 4, HALF)
        after = _ratio(both, evidence, method)
        if after.pf > COMMON:
            after = _odds(both, estimate(HOLDS, 1.0, HALF), method)
        after = replace(
            _doubted(after, target_cov),
            failure_sample=space.of_inputs(both.failure_sample, evidence.failure_sample),
        )
    result = UpdatedResult(
        **vars(replace(after, n_calls=space.n_calls, steps=tuple(events.description()))),
        before=replace(before, steps=(), failure_sample=space.of_inputs(before.failure_sample)),
        proof_test=test,
        evidence=marginal_likelihood(evidence.pf, events),
    )
    return result.with_warnings([*cautions, *space.remarks()])


def given_evidence(estimate: Estimator, evidence: ReliabilityResult) -> ReliabilityResult:
    """Only the failure probability given evidence, whose own probability is known."""
    if not evidence.pf:
        return no_answer(evidence.method)
    both = estimate(BOTH, 1.0, 1.0)
    return _ratio(both, evidence, both.method)


def marginal_likelihood(probability: float, events: Events) -> float:
    with np.errstate(over="ignore", divide="ignore"):
        return float(np.exp(np.log(probability) + events.log_scale()))


def no_answer(method: str) -> ReliabilityResult:
    return ReliabilityResult(
        method=method, pf=math.nan, cov=math.nan, interval=UNKNOWN, n_calls=0, converged=False
    )


def faults_of(*parts: ReliabilityResult) -> list[Caution]:
    """The parts' warnings, except those about precision, which is checked on the final result."""
    precision = ("sampling-error", "no-failure")
    return [caution for part in parts for caution in part.warnings if caution.code not in precision]


def _ratio(part: ReliabilityResult, whole: ReliabilityResult, method: str) -> ReliabilityResult:
    value, (low, high) = _quotient(part, whole)
    return _from_parts(
        method, value, math.hypot(part.cov, whole.cov), (low, min(high, 1)), part, whole
    )


def _odds(part: ReliabilityResult, rest: ReliabilityResult, method: str) -> ReliabilityResult:
    """part / (part + rest), for independent estimates of events that exclude each other."""
    odds, limits = _quotient(part, rest)
    with np.errstate(divide="ignore"):
        pf, low, high = map(float, special.expit(np.log([odds, *limits])))
    cov = (1 - pf) * math.hypot(part.cov, rest.cov) if pf < 1 else 0.0
    return _from_parts(method, pf, cov, (low, high), part, rest)


def _quotient(top: ReliabilityResult, bottom: ReliabilityResult) -> tuple[float, Interval]:
    """Each side of the interval joins the two errors, in logarithms."""
    if not top.pf or not bottom.pf:
        with np.errstate(divide="ignore"):
            low, high = np.divide(top.interval, bottom.interval[::-1])
        return math.inf if top.pf else 0.0, (float(low), float(high))
    with np.errstate(divide="ignore"):
        reach = np.log(top.interval) - np.log(top.pf), np.log(bottom.interval) - np.log(bottom.pf)
    down, up = np.hypot(reach[0], reach[1][::-1])
    value = top.pf / bottom.pf
    return value, (value * math.exp(-down), value * math.exp(up))


def _from_parts(
    method: str, pf: float, cov: float, interval: Interval, *parts: ReliabilityResult
) -> ReliabilityResult:
    faults = faults_of(*parts)
    return ReliabilityResult(
        method=method,
        pf=min(pf, 1.0),
        cov=cov,
        interval=(min(interval[0], 1.0), interval[1]),
        n_calls=parts[0].n_calls,
        converged=all(part.converged or not faults_of(part) for part in parts),
        warnings=tuple(faults),
    )


def _doubted(result: ReliabilityResult, target_cov: float | None) -> ReliabilityResult:
    if result.pf:
        remedy = "raise n or max_calls" if target_cov is None else "raise max_calls"
        return result.doubted(*shortfalls(result, target_cov, remedy))
    return result.doubted(
        Caution(
            "no-failure",
            "No failure was found that is consistent with the evidence, so only an upper bound "
            f"is known: pf < {probability(result.interval[1])}.",
            "If the future brings new loads, declare them as Renewed. Otherwise the future loads "
            "are taken to be those that were already survived.",
        )
    )
