"""The result of active learning, and the reasons why it may not have converged."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wythe._core.errors import FailedRunsError
from wythe._core.typesetting import percent
from wythe._core.warnings import Caution
from wythe.reliability.failure_sample import FailureSample
from wythe.reliability.learning.candidates import CandidatePool, rare_levels
from wythe.reliability.learning.emulator import LimitStateEmulator
from wythe.reliability.learning.exploration import explored_distance
from wythe.reliability.learning.start import reported_runs
from wythe.reliability.limit_state import NEGLIGIBLE
from wythe.reliability.modes import direction_of, shares_of
from wythe.reliability.probability import (
    Z_95,
    Interval,
    beta_from_pf,
    cov_of,
    lognormal_interval,
    pf_from_beta,
    widened,
)
from wythe.reliability.result import ReliabilityResult, summary_row
from wythe.reliability.sampling.proposals import ImportanceEstimate
from wythe.reliability.sampling.selection import choose_and_check
from wythe.surrogates.sequential.design import ExperimentalDesign
from wythe.surrogates.sequential.loop import History

MAX_SPAN = 100
# The target CoV of the sampling on the surrogate, for the final pf and for that of each mode.
FINAL_COV, MODE_COV = 0.01, 0.05
FINAL_CALLS = 500_000


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class LearningResult(ReliabilityResult):
    """The result of active learning. `interval` includes the surrogate and sampling errors.

    `surrogate` approximates the costly part, and is accurate only near the limit surface.
    `X` and `y` are the runs in order, with NaN for a failed one. `modes` has a row for each mode
    of a system of `kind`, with its share of failure, and `correlation` is that between them. A
    mode is learned only where it decides, so its own β may not have converged.
    """

    surrogate: Any
    X: pd.DataFrame
    y: pd.Series | pd.DataFrame
    kind: str
    modes: pd.DataFrame
    correlation: pd.DataFrame

    def _cost(self) -> str:
        earlier = len(self.X) - self.n_calls
        return super()._cost() + f", besides {earlier:,} earlier ones" * (earlier > 0)

    def headline(self) -> str:
        shares = self.modes.get("share", pd.Series(dtype=float)).dropna().nlargest(3)
        if shares.empty:
            return super().headline()
        listed = ", ".join(f"{name} {percent(share)}" for name, share in shares.items())
        return (
            f"{super().headline()}\nShare of each mode in the {self.kind} system's failure: "
            f"{listed}."
        )

    def record(self) -> dict[str, Any]:
        system = {"kind": self.kind, "modes": self.modes.to_dict("index")}
        return super().record() | {"history": self.history} | (system if len(self.modes) else {})


def conclude(history: History, tolerance: float, n_calls: int) -> LearningResult:
    """A careful estimate on the last surrogate with its error added, or the corrected one."""
    last, pool, emulator = history.last, history.last.pool, history.last.pool.emulator
    pf, interval, failures = _on_surrogate(pool, history.rng)
    steps: tuple[str, ...] = ()
    if last.corrected:
        uncorrected, (pf, interval, count) = pf, last.corrected
        steps = (
            f"The surrogate converged slowly, so its β = {beta_from_pf(uncorrected):.2f} was "
            f"corrected by importance sampling with {count:,} model runs near the limit surface.",
        )
    elif 0 < pf < 1 and math.isfinite(last.errors[0]):
        # At a kink the errors share a sign, so the whole bounds count as far as they are tolerated.
        whole = np.minimum(np.diff(pool.bounds()), 0.95 * tolerance)
        interval = widened(pf, interval, *np.maximum(last.errors, whole))
    elif not any(np.ptp(output.y) for output in emulator.outputs.values()):
        interval = (0.0, 1.0)
    else:
        # Beyond its runs a surrogate is a guess, so a bound reaches no further than they do.
        untested = pf_from_beta(explored_distance(emulator.design)) if pf < 0.5 else 0.0
        interval = min(interval[0], pool.pf(-Z_95)), max(interval[1], pool.pf(Z_95), untested)
    fields = _estimate(emulator, pf, interval, n_calls)
    low, beta, high = beta_from_pf([fields["interval"][1], fields["pf"], fields["interval"][0]])
    history.rows[-1].update(beta=beta, beta_low=low, beta_high=high)
    X, y = reported_runs(emulator.design)
    result = LearningResult(
        **fields,
        converged=True,
        steps=steps,
        history=pd.DataFrame(history.rows),
        failure_sample=failures,
        surrogate=emulator.surrogate(),
        X=X,
        y=y,
        kind=emulator.structure.kind,
        **_modes(history, tolerance, failures, n_calls),
    )
    _require_numbers(emulator, failures)
    reasons = _shortcomings(result, history, tolerance)
    return result.doubted(*reasons).with_warnings(failed_run_remarks(emulator.design))


def _on_surrogate(
    pool: CandidatePool, rng: np.random.Generator
) -> tuple[float, Interval, FailureSample | None]:
    g = pool.emulator.limit_state()
    if pool.pf() and rare_levels(g, pool.pf()):
        # Only the pool's own mixture knows the way to a rare level.
        sample = ImportanceEstimate.draw(g, pool.mixture, FINAL_CALLS // 2, rng, lenient=True)
        failures = FailureSample.resampled(sample.points, sample.weights, g.inputs)
        return sample.pf, sample.interval, failures
    final = choose_and_check(g, FINAL_COV, FINAL_CALLS, rng)
    return final.pf, final.interval, final.failure_sample


def _estimate(
    emulator: LimitStateEmulator, pf: float, interval: Interval, n_calls: int
) -> dict[str, Any]:
    running = emulator.share_that_runs()
    pf, low, high = (min(value / running, 1.0) for value in (pf, *interval))
    cov = cov_of((low, high))
    method = "active learning"
    return {"method": method, "pf": pf, "cov": cov, "interval": (low, high), "n_calls": n_calls}


def _modes(
    history: History, tolerance: float, failures: FailureSample | None, n_calls: int
) -> dict[str, pd.DataFrame]:
    emulator = history.last.pool.emulator
    if len(names := emulator.structure.names) == 1:
        return {"modes": pd.DataFrame(), "correlation": pd.DataFrame()}
    rows, directions = [], []
    for mode in range(len(names)):
        pool = CandidatePool.draw(emulator.only(mode), 1.0, history.rng)
        pool = pool.refined(MODE_COV, history.rng)
        pf, errors, interval = pool.pf(), pool.beta_and_errors()[1], (pool.pf(-Z_95), pool.pf(Z_95))
        if 0 < pf < 1:
            sampling = lognormal_interval(pf, pool.cov, len(pool.sources))
            interval = widened(pf, sampling, *errors)
        settled = history.stopped and max(errors) <= tolerance
        fields = _estimate(emulator, pf, interval, n_calls)
        rows.append(summary_row(ReliabilityResult(**fields, converged=settled)))
        # The failing points of a plane lie this far out on average.
        depth = math.exp(-(beta_from_pf(pf) ** 2) / 2) / math.sqrt(2 * math.pi) / max(pf, 1e-300)
        directions.append(direction_of(pool.centre() / max(depth, 1e-300)))
    table = pd.DataFrame(rows, index=pd.Index(names, name="mode")).assign(share=np.nan)
    if failures is not None:
        margins = emulator.margins(failures.points, with_std=False).mean
        table["share"] = shares_of(margins, emulator.structure.kind)
    cosines = np.clip(np.inner(directions, directions), -1, 1)
    return {"modes": table, "correlation": pd.DataFrame(cosines, index=names, columns=names)}


def _require_numbers(emulator: LimitStateEmulator, failures: FailureSample | None) -> None:
    if failures is None or emulator.problem.on_failure == "fail":
        return
    undefined = np.mean(np.isinf(emulator.limit_state()(failures.points)))
    if undefined > NEGLIGIBLE:
        raise FailedRunsError(
            f"the limit state is not a number at {percent(undefined, 1)} of the failing points; "
            "correct it, or count these points as failures with on_failure='fail'"
        )


def _shortcomings(result: LearningResult, history: History, tolerance: float) -> list[Caution]:
    last, emulator = history.last, history.last.pool.emulator
    if result.pf == 0:
        return [
            Caution(
                "no-failure",
                f"No failure was found in {len(result.y):,} model runs. The bound pf < "
                f"{result.interval[1]:.1e} comes from the most extreme of these runs, and holds "
                "only if the model does not fail between them.",
                "Check the limit state and its units.",
            )
        ]
    if result.pf == 1 and result.interval[0] > 0.99:
        return []
    if last.error > tolerance:
        return [
            Caution(
                "surrogate-error",
                f"After {len(result.y):,} model runs, the surrogate's error in β is "
                f"±{last.error:.2g}, which is more than the tolerance of {tolerance:g}.",
                "To continue, call active_learning with runs=(result.X, result.y).",
            )
        ]
    if abs(last.beta - beta_from_pf(result.pf * emulator.share_that_runs())) > 0.2:
        return [
            Caution(
                "region-missed",
                "The training runs cover only part of the failure domain, so β may be wrong.",
                "Raise n, the size of the initial design.",
            )
        ]
    span = _widest_span(emulator)
    if span > MAX_SPAN and not last.corrected:
        return [
            Caution(
                "output-scales",
                f"Some outputs are {span:,.0f} times as large as a typical one, so the surrogate "
                "may be less accurate than the interval of β suggests.",
                "Scale the model's failure modes to a similar size, or return each as a separate "
                "output.",
            )
        ]
    if not history.stopped:
        return [
            Caution(
                "bounds-untested",
                "The error in β is within the tolerance, but the model runs were used up before "
                "the checks for a missed failure region were complete.",
                "Raise max_calls.",
            )
        ]
    return []


def _widest_span(emulator: LimitStateEmulator) -> float:
    outputs = emulator.outputs.values()
    sizes = [np.abs(each.y) for each in outputs if each.fit.is_plain and not each.fit.in_log]
    return max((size.max() / max(np.median(size[:10]), 1e-300) for size in sizes), default=0.0)


def failed_run_remarks(design: ExperimentalDesign) -> list[Caution]:
    if not design.fails_somewhere:
        return []
    fate = (
        "counts as failure"
        if design.on_failure == "fail"
        else "is left out of the failure probability"
    )
    return [
        Caution(
            "runs-failed",
            f"{design.n_failed:,} of {len(design):,} model runs gave no result. A classifier "
            f"estimates the region where this happens, and that region {fate}.",
        )
    ]
