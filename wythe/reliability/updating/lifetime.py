"""Reliability over a working life."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from wythe._core.checks import positive, whole_number
from wythe._core.citing import cite
from wythe._core.errors import list_rows
from wythe._core.progress import progress
from wythe._core.result import carries_warnings
from wythe._core.warnings import Caution
from wythe.problems.inputs.designs import Seed
from wythe.problems.problem import Problem
from wythe.reliability.failure_sample import MAX_KEPT
from wythe.reliability.limit_state import LimitState
from wythe.reliability.probability import beta_from_pf
from wythe.reliability.result import ReliabilityResult, progress_row, shortfalls
from wythe.reliability.sampling.gaussian_mixture import GaussianMixture
from wythe.reliability.updating.augmented import AugmentedSpace
from wythe.reliability.updating.clock import life_after
from wythe.reliability.updating.conditional import CHECKED_POINTS, faults_of, no_answer
from wythe.reliability.updating.conflict import conflict
from wythe.reliability.updating.events import EVIDENCE, Events
from wythe.reliability.updating.evidence import listed
from wythe.reliability.updating.first_failure import LifeSampler, Lives
from wythe.reliability.updating.methods import (
    checked_sampling,
    must_learn,
    prepared,
    with_error_of_fit,
)
from wythe.surrogates.noisy_problem import carries_noise

if TYPE_CHECKING:
    from matplotlib.axes import Axes

METHOD = "importance sampling of first failures"
DEFAULT_POINTS = 1_000_000
BATCH_VALUES = 1_000_000
REFITS = 2
GROUPS = 40
# A single year's CoV may be this many times the target, and may prolong sampling by this factor.
YEARLY_SLACK = 3
# The evidence's probability only places the importance density, so it can be rough.
EVIDENCE_COV = 0.1


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class LifetimeResult(ReliabilityResult):
    """The probability of failing in any of the years.

    Attributes
    ----------
    by_year : DataFrame
        For each year, `beta` and `pf` of failing up to its end, and `annual_beta` and `annual_pf`
        of failing in it, having stood until it began. `_low` and `_high` give 95 % intervals.
    """

    by_year: pd.DataFrame

    def plot(
        self, ax: "Axes | None" = None, *, target: float | Mapping[str, float] | None = None
    ) -> "Axes":
        """Cumulative and annual β by year, with one `target` or several by their labels."""
        from wythe.charts.updating import beta_by_year

        return beta_by_year(self.by_year, target=target, ax=ax)

    def record(self) -> dict[str, Any]:
        return super().record() | {"by_year": self.by_year.reset_index()}

    def _verdict(self) -> str:
        years = self.by_year.index
        return f"{super()._verdict()} over the years {years[0]} to {years[-1]}"


@carries_warnings
@carries_noise
def lifetime_reliability(
    problem: Problem,
    years: int,
    *,
    time: str | None = "year",
    survived: int = 0,
    given: Any = None,
    first_year: int | None = None,
    target_cov: float = 0.02,
    max_calls: int | None = None,
    seed: Seed = None,
) -> LifetimeResult:
    """The probability that the model is <= 0 in any year of a working life, and in each year.

    `Renewed` inputs are drawn again in each of their periods, and all others once for the whole
    life. The costly part of a `ComposedProblem` is run once for all the years, unless it takes
    the time or a renewed input. Several outputs are a series system.

    Parameters
    ----------
    problem : Problem
    years : int
        How many more years it must stand.
    time : str, optional
        A constant among the inputs, which is set to 1, 2, ... in turn. If no input has the
        default name, nothing but the renewed loads changes. None says that this is intended.
    survived : int
        How many years it has stood. The years to come are then `survived` + 1 onwards.
    given : Survived, Measured or a list of them, optional
        Other evidence, such as tests. It updates only inputs that are not renewed. If it takes
        the time, it is dated today, unless its own `inputs` give a date.
    first_year : int, optional
        The first of the years to come. By default it follows the years `survived`, or, if the model
        takes the time, those of a `Survived(..., years=)` that has the same model.
    target_cov : float
        The CoV of the whole life's pf at which sampling stops.
    max_calls : int, optional
        The most runs of the costly models. Under 8,000 for each, surrogates are learned.
    seed : int, optional

    Returns
    -------
    LifetimeResult
        A `ReliabilityResult` with `by_year`, whose `plot` shows cumulative and annual β.

    Examples
    --------
    >>> wind = wy.Renewed(wy.Gumbel(mean=60, std=12), every=1)
    >>> inputs = {"R": wy.Lognormal(mean=220, std=33), "W": wind, "year": 1}
    >>> problem = wy.Problem(inputs, "R * (1 - 0.004 * year) - W")
    >>> life = wy.lifetime_reliability(problem, years=50, seed=1)
    >>> round(life.beta), life.by_year["annual_beta"].idxmin().item()
    (3, 50)
    """
    years, survived = whole_number("years", years), whole_number("survived", survived, minimum=0)
    target_cov, rng = positive("target_cov", target_cov), np.random.default_rng(seed)
    first_year = None if first_year is None else whole_number("first_year", first_year)
    problem = LimitState(problem).problem
    life, pieces = life_after(listed(given), problem, years, survived, time, first_year)
    space = AugmentedSpace(problem.inputs, pieces, problem, life=life)
    cost = space.calls_per_point * (3 if any(site.varies for site in space.sites) else 1)
    most = DEFAULT_POINTS * cost if max_calls is None else whole_number("max_calls", max_calls)
    if must_learn(space, most):
        # Imported here, so that sampling alone does not pay for loading scikit-learn.
        from wythe.reliability.updating.active import learned_life

        events, widen = learned_life(space, target_cov, most, rng)
        plain = _sampled(events, target_cov, _countdown(DEFAULT_POINTS), rng)
        return _years_widened(plain, with_error_of_fit(widen(plain), events))
    events = prepared(space, most, rng)
    plain = _sampled(events, target_cov, lambda _: (most - space.n_calls) // cost, rng)
    return _years_widened(plain, with_error_of_fit(plain, events))


def _countdown(points: int) -> Callable[[int], int]:
    return lambda drawn: points - drawn


def _sampled(
    events: Events, target_cov: float, left: Callable[[int], int], rng: np.random.Generator
) -> LifetimeResult:
    """`left` gives the points that may still be spent, once so many have been drawn."""
    space, sampler = events.space, LifeSampler(events, rng)
    years = sampler.timeline.years[sampler.steps.start :]
    tally, evidence, cautions = _Tally(years), None, []
    if space.pieces or space.past_steps:
        evidence = checked_sampling(events, EVIDENCE_COV, lambda: left(0), rng)(
            EVIDENCE, 1 / 4, 1.0
        )
        cautions = conflict(events, evidence, min(CHECKED_POINTS, left(0) // 20 + 1))
        cautions += events.surrogate_doubts(evidence, CHECKED_POINTS)
        if not evidence.pf:
            return _result(no_answer(METHOD), tally.table() * np.nan, events).with_warnings(
                cautions
            )
    n = max(min(4000, BATCH_VALUES // space.dimension, left(0) // 12), 20)
    starts, bound = sampler.starts(max(n // 4, 20), left(0) // 3)
    mixture = _adapted(sampler, starts, sampler.standing(evidence), n)
    kept: list[Lives] = []
    history, met_at = [], math.inf
    with progress(left(0), "Working life") as bar:
        while not kept or (left(tally.size) >= n and tally.size < YEARLY_SLACK * met_at):
            lives = sampler.draw(mixture, n)
            tally.add(lives)
            bar.update(n)
            if sum(each.first.any(axis=0).sum() for each in kept) < 2 * MAX_KEPT and len(kept) < 8:
                kept.append(lives)
            pf, cov, interval, yearly = tally.summary()
            history.append(progress_row(space.n_calls, pf, interval))
            if cov <= target_cov or not pf:
                met_at = min(met_at, tally.size)
            if cov <= target_cov and yearly <= YEARLY_SLACK * target_cov and tally.size > n:
                break
    if tally.is_empty:
        lost = Caution(
            "sampling-error",
            "No sampled history of the structure is consistent with the evidence and the years "
            "survived, so there is no answer.",
            "Check the evidence, or raise max_calls.",
        )
        nothing = _result(no_answer(METHOD), tally.table() * np.nan, events)
        return nothing.with_warnings([*cautions, lost])
    if not pf:
        interval = 0.0, min(bound * len(years) / (evidence.pf if evidence else 1.0), 1.0)
    found = ReliabilityResult(
        method=METHOD,
        pf=pf,
        cov=cov,
        interval=interval,
        n_calls=0,
        converged=True,
        history=pd.DataFrame(history),
        failure_sample=sampler.failure_sample(kept, conditional=evidence is not None),
    )
    result = _result(found, tally.table(), events).with_warnings(cautions)
    faults = faults_of(evidence) if evidence and not evidence.converged else []
    return result.doubted(*shortfalls(result, target_cov, "raise max_calls"), *faults)


def _adapted(
    sampler: LifeSampler, starts: list[GaussianMixture], standing: GaussianMixture, n: int
) -> GaussianMixture:
    """The importance density. A quarter of it covers the survivors, which are the denominator."""
    cite("rubinstein2004")
    if not starts:
        return standing
    start = GaussianMixture.of(starts)
    mixture = GaussianMixture.of([start, standing], [3, 1])
    for _ in range(REFITS):
        if fitted := sampler.refitted(sampler.draw(mixture, n)):
            mixture = GaussianMixture.of([fitted, start, standing], [5, 1, 2])
    return mixture


class _Tally:
    """The weights of first failures and of survivors in each step, summed in independent groups."""

    def __init__(self, years: np.ndarray) -> None:
        self._years, self._firsts = np.unique(years, return_index=True)
        self._sums = np.zeros((2, GROUPS, len(years)))
        self.size = 0

    @property
    def is_empty(self) -> bool:
        """Whether no life has yet reached the years to come."""
        return not self._sums.any()

    def add(self, lives: Lives) -> None:
        for group in range(GROUPS):
            rows = slice((group - self.size) % GROUPS, None, GROUPS)
            for sums, outcome in zip(self._sums, (lives.first, lives.survives), strict=True):
                sums[group] += outcome[:, rows] @ lives.weights[rows]
        self.size += len(lives.weights)

    def summary(self) -> tuple[float, float, tuple[float, float], float]:
        """The whole life's pf, CoV and interval, and the largest CoV of a single year."""
        (annual, yearly), (hazard, error) = self._hazards()
        pf, low, high = (float(each[-1]) for each in _probabilities(hazard, error))
        cov = (
            error[-1] * hazard[-1] / math.expm1(min(hazard[-1], 700))
            if 0 < pf < 1
            else math.inf
            if not pf
            else 0.0
        )
        return pf, cov, (low, high), float(np.max(yearly[(annual > 0) & (hazard < 3)], initial=0))

    def table(self) -> pd.DataFrame:
        columns = {}
        for prefix, estimate in zip(("", "annual_"), reversed(self._hazards()), strict=True):
            pf, low, high = _probabilities(*estimate)
            for name, values in {"beta": pf, "beta_low": high, "beta_high": low}.items():
                columns[prefix + name] = beta_from_pf(values)
            columns[f"{prefix}pf"] = pf
        return pd.DataFrame(columns, index=pd.Index(self._years, name="year"))

    def _hazards(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """-ln(1 - pf) in each year and up to it, with its relative error by the jackknife.

        As a ratio of failures to survivors it needs no other estimate, and keeps pf below 1.
        """
        total = self._sums.sum(axis=1, keepdims=True)
        failures, survivors = np.concatenate([total, np.maximum(total - self._sums, 0)], axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            steps = np.where(failures > 0, np.log1p(failures / survivors), 0.0)
            annual = np.add.reduceat(steps, self._firsts, axis=1)
            return [
                (each[0], math.sqrt(GROUPS - 1) * each[1:].std(axis=0) / each[0])
                for each in (annual, annual.cumsum(axis=1))
            ]


def _probabilities(hazard: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Rows for pf and its interval. Where nothing failed, the upper end is unknown."""
    reach = np.exp(special.stdtrit(GROUPS - 1, 0.975) * error)
    low, high = np.where(hazard > 0, hazard / reach, 0), hazard * reach
    if certain := np.flatnonzero(np.isinf(hazard)).tolist():
        # None of the points stood: only what earlier years have shown is a bound.
        low[certain], high[certain] = np.nanmax(low[: certain[0]], initial=0), np.inf
    return -np.expm1(-np.array([hazard, low, high]))


def _result(found: ReliabilityResult, by_year: pd.DataFrame, events: Events) -> LifetimeResult:
    space, term = events.space, events.space.future
    assert term is not None
    description = [
        f"Constant over the working life: {list_rows(term.shared_names) or 'no input'}. Renewed "
        f"in each period: {list_rows(term.loads) or 'no input'}. "
        + (f"Time in years: {term.time}." if term.time else "No input is the time."),
        *events.description(),
    ]
    whole = replace(found, n_calls=space.n_calls, steps=tuple(description))
    return LifetimeResult(**vars(whole), by_year=by_year).with_warnings(space.remarks())


def _years_widened(plain: LifetimeResult, result: LifetimeResult) -> LifetimeResult:
    """Give each year the error in β that a surrogate has added to the whole life's."""
    if result.interval == plain.interval or not 0 < result.pf < 1:
        return result
    reaches = (np.abs(np.subtract(each.beta_interval, each.beta)) ** 2 for each in (result, plain))
    below, above = np.sqrt(np.maximum(np.subtract(*reaches), 0))
    table = result.by_year.copy()
    for name in ("beta", "annual_beta"):
        table[f"{name}_low"] = table[name] - np.hypot(table[name] - table[f"{name}_low"], below)
        table[f"{name}_high"] = table[name] + np.hypot(table[name] - table[f"{name}_high"], above)
    return replace(result, by_year=table)
