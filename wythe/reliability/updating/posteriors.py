"""The inputs given evidence."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wythe._core.checks import one_of, positive, whole_number
from wythe._core.result import Result, axes_first, carries_warnings
from wythe._core.typesetting import number
from wythe._core.warnings import Caution
from wythe.problems.inputs.designs import Seed
from wythe.problems.inputs.joint import Inputs
from wythe.problems.problem import Problem
from wythe.reliability.failure_sample import table_of
from wythe.reliability.probability import Z_95, Interval
from wythe.reliability.result import ReliabilityResult
from wythe.reliability.updating.augmented import AugmentedSpace
from wythe.reliability.updating.conditional import CHECKED_POINTS, faults_of, marginal_likelihood
from wythe.reliability.updating.conflict import conflict
from wythe.reliability.updating.events import EVIDENCE, Events
from wythe.reliability.updating.evidence import listed
from wythe.reliability.updating.methods import checked_sampling, must_learn, points_left, prepared
from wythe.reliability.updating.predictive import PredictiveCheck, predictive_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEFAULT_POINTS = 2_000_000
MOST_PANELS = 6
PRIOR_POINTS = 20_000
# A smaller effective sample size gives a mean to no better than a tenth of a standard deviation.
FEW_POINTS = 100


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Posterior(Result):
    """The inputs given evidence. If no inputs agree with the evidence, `samples` is empty.

    Attributes
    ----------
    samples : DataFrame
        Equally likely points, some of which repeat. A field has a column for each of its points.
    effective : float
        Their effective sample size.
    evidence : float
        The marginal likelihood, with each reading's normal density normalised. Its ratio for two
        models is their Bayes factor. `evidence_interval` is its 95 % interval.
    log_evidence : float
        Its natural logarithm, which many readings do not overflow.
    n_calls : int
        The runs of all models together.
    """

    inputs: Inputs
    samples: pd.DataFrame
    effective: float
    evidence: float
    evidence_interval: Interval
    log_evidence: float
    n_calls: int
    converged: bool
    steps: tuple[str, ...]
    warnings: tuple[Caution, ...] = ()
    _predictive: pd.DataFrame | None = None

    def to_frame(self) -> pd.DataFrame:
        """Each numeric input before and after, with the 95 % sampling interval of its new mean."""
        after = self.samples.select_dtypes("number")
        reach = Z_95 * after.std() / math.sqrt(max(self.effective, 1))
        fields = {
            f"{name} at {k}": name
            for name, field in self.inputs.fields.items()
            for k in range(len(field.points))
        }
        prior = self.inputs.to_frame().loc[[fields.get(name, name) for name in after]]
        prior.index = after.columns
        return pd.DataFrame(
            {
                "prior mean": prior["mean"],
                "prior std": prior["std"],
                "mean": after.mean(),
                "std": after.std(),
                "5 %": after.quantile(0.05),
                "95 %": after.quantile(0.95),
                "mean_low": after.mean() - reach,
                "mean_high": after.mean() + reach,
            }
        )

    def plot(self, ax: "Axes | None" = None, *, names: Sequence[str] | None = None) -> "Axes":
        """Prior against posterior for these inputs; by default the six that changed most."""
        from wythe.charts.updating import prior_and_posterior

        prior = self._prior(names)
        return prior_and_posterior(prior, self.samples[list(prior)], self.inputs.units, ax=ax)

    @axes_first
    def plot_pairs(self, names: Sequence[str] | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """The posterior of each input and of each pair; by default of the six that changed most."""
        from wythe.charts.updating import posterior_pairs

        return posterior_pairs(self.samples[list(self._prior(names))], self.inputs.units, ax=ax)

    def predictive_check(self) -> PredictiveCheck:
        """Each reading beside the 95 % interval of a new one, with a `table` and a `plot()`."""
        if self._predictive is None:
            raise ValueError("a predictive check needs a posterior from Measured evidence")
        return PredictiveCheck(table=self._predictive)

    def _prior(self, names: Sequence[str] | None) -> pd.DataFrame:
        if self.samples.empty:
            raise ValueError(" ".join(["there is no posterior to draw:", *self.warnings]))
        prior = table_of(
            self.inputs,
            np.random.default_rng(0).standard_normal((PRIOR_POINTS, self.inputs.dimension)),
        )
        if names is None:
            names = sorted(prior, key=lambda name: -_change(prior[name], self.samples[name]))
            names = [name for name in prior if name in names[:MOST_PANELS]]
        names = [
            one_of("each entry of names", name, prior.columns)
            for name in np.atleast_1d(names).tolist()
        ]
        return prior[names]

    def record(self) -> dict[str, Any]:
        names = "evidence evidence_interval log_evidence effective n_calls converged steps"
        return {name: getattr(self, name) for name in names.split()} | {
            "inputs": self.to_frame().to_dict("index")
        }

    def headline(self) -> str:
        low, high = self.evidence_interval
        verdict = (
            f"Effective sample size: {self.effective:,.0f}. Marginal likelihood: "
            f"{number(self.evidence, 3)} (95 % interval {number(low, 3)} to {number(high, 3)})"
        )
        status = "" if self.converged else "NOT CONVERGED. "
        first = f"{status}{'No answer' if self.samples.empty else verdict}"
        return "\n".join([f"{first}, from {self.n_calls:,} model runs.", *self.steps])


@carries_warnings
def posterior(
    inputs: Inputs | Mapping[str, Any] | Problem,
    given: Any,
    *,
    max_calls: int | None = None,
    target_cov: float = 0.01,
    batch: int = 1,
    seed: Seed = None,
) -> Posterior:
    """The distribution of the inputs given evidence, and how likely the evidence was.

    Independent runs of tempered sequential Monte Carlo (Del Moral et al. 2006) search for the
    modes until they agree, and importance sampling then gives each mode its weight. Evidence
    that conflicts with the prior gets an answer and a warning.

    Parameters
    ----------
    inputs : Inputs, dict or Problem
        The prior. Given a `ComposedProblem`, the evidence may name its costly result.
    given : Survived, Measured or a list of them
        For workers or a run store, give a Problem as the evidence's model.
    max_calls : int, optional
        The most runs of all the models together. Under 8,000 for each model, Kriging surrogates
        are learned from runs that they place where the likelihood is most uncertain.
    target_cov : float
        The sampling CoV of the marginal likelihood.
    batch : int
        How many runs a surrogate asks for at once, to keep several workers busy.
    seed : int, optional

    Returns
    -------
    Posterior
        With `samples`, `evidence`, `n_calls`, `to_frame()`, `plot()`, `plot_pairs()` and
        `predictive_check()`.

    Examples
    --------
    >>> post = wy.posterior({"x": wy.Normal(mean=0, std=1)}, wy.Measured("x", 1.0, 1.0), seed=1)
    >>> round(float(post.samples["x"].mean()), 1), round(post.evidence, 2)
    (0.5, 0.22)
    """
    host = inputs if isinstance(inputs, Problem) else None
    prior = host.inputs if host else inputs if isinstance(inputs, Inputs) else Inputs(inputs)  # type: ignore[arg-type]
    if not (pieces := listed(given)):
        raise ValueError("given must hold at least one Survived or Measured")
    space, rng = AugmentedSpace(prior, pieces, host, with_future=False), np.random.default_rng(seed)
    target_cov, batch = positive("target_cov", target_cov), whole_number("batch", batch)
    most = DEFAULT_POINTS * space.calls_per_point if max_calls is None else max_calls
    most = whole_number("max_calls", most)
    if must_learn(space, most):
        # Imported here, so that sampling alone does not pay for loading scikit-learn.
        from wythe.reliability.updating.active import learned_evidence

        events, found = learned_evidence(space, target_cov, most, batch, rng)
        return _posterior(events, found, rng)
    events, kept = prepared(space, most, rng), CHECKED_POINTS * bool(space.readings)
    estimate = checked_sampling(events, target_cov, lambda: points_left(space, most) - kept, rng)
    found = estimate(EVIDENCE, 1.0, 1.0)
    sound = found.converged or not faults_of(found)
    return _posterior(
        events, replace(found, warnings=tuple(faults_of(found)), converged=sound), rng
    )


def _posterior(events: Events, found: ReliabilityResult, rng: np.random.Generator) -> Posterior:
    space, conflicts = events.space, conflict(events, found, CHECKED_POINTS)
    sample = space.of_inputs(found.failure_sample)
    points = rng.permutation(sample.points) if sample else np.empty((0, space.inputs.dimension))
    doubts = []
    remarks = [*events.surrogate_doubts(found, CHECKED_POINTS), *space.remarks()]
    if sample and (sample.effective < FEW_POINTS or found.cov > 0.1):
        rough = (
            "The posterior is imprecise: the effective sample size is only "
            f"{sample.effective:.0f}, and the marginal likelihood has a CoV of {found.cov:.2g}."
        )
        doubts.append(Caution("sampling-error", rough, "Raise max_calls."))
    predictive = None
    if space.readings and found.failure_sample:
        some = rng.permutation(found.failure_sample.points)[:CHECKED_POINTS]
        predictive = predictive_table(space.pieces, events.observed(some, keep_failed=True))
    low, high = (marginal_likelihood(end, events) for end in found.interval)
    return Posterior(
        inputs=space.inputs,
        samples=table_of(space.inputs, points),
        effective=sample.effective if sample else 0.0,
        evidence=marginal_likelihood(found.pf, events),
        evidence_interval=(low, high),
        log_evidence=math.log(found.pf) + events.log_scale() if found.pf else -math.inf,
        n_calls=space.n_calls,
        converged=sample is not None and found.converged and not doubts,
        steps=(*space.description(), *(found.steps if space.readings else ())),
        warnings=(*conflicts, *found.warnings, *doubts, *remarks),
        _predictive=predictive,
    )


def _change(prior: pd.Series, after: pd.Series) -> float:
    """The Kolmogorov distance between two samples."""
    values = np.unique(prior.to_numpy())
    below = [
        np.searchsorted(np.sort(x.to_numpy()), values, "right") / len(x) for x in (prior, after)
    ]
    return float(np.abs(below[0] - below[1]).max())
