"""PC-Kriging: a sparse polynomial trend with a Gaussian process on what it leaves."""

import numpy as np

from wythe.problems.checks import one_of
from wythe.problems.inputs import Inputs
from wythe.surrogates import tuning
from wythe.surrogates.basis_search import BasisSearch, term_costs
from wythe.surrogates.expansion import Expansion
from wythe.surrogates.fitted import Training
from wythe.surrogates.kriging import ProcessSurrogate, sample_with_trend
from wythe.surrogates.process import Covariance, Process, condition


class PCKriging(ProcessSurrogate):
    """Kriging with the terms of a sparse PCE as its trend (Schoebi, Sudret and Wiart 2015).

    Args:
        inputs: The input distributions. With None they are fitted to the columns of X.
        method: "sequential" takes all the terms. "optimal" adds them in order of strength, and
            keeps the trend with the best leave-one-out error.
        kernel, noise, output_transform: As for `Kriging`.
    """

    label = "PC-Kriging"

    def __init__(
        self,
        inputs: Inputs | None = None,
        *,
        method: str = "optimal",
        kernel: str = "auto",
        noise: str | bool | float = "auto",
        output_transform: str | None = None,
    ) -> None:
        self.inputs = inputs
        self.method = method
        self.kernel = kernel
        self.noise = noise
        self.output_transform = output_transform

    @property
    def multi_indices_(self) -> np.ndarray:
        """The degree of each term of the trend (row) in each input (column)."""
        return self._process().terms.astype(int)

    def _check_settings(self) -> None:
        super()._check_settings()
        one_of("method", self.method, ("optimal", "sequential"))

    def _learn(
        self,
        training: Training,
        like: Covariance | None = None,
        expansion: Expansion | None = None,
    ) -> Process:
        if expansion is None:
            search = BasisSearch(training.points, training.y, training.recurrence, "auto")
            expansion = search.adaptive(None)
        terms = expansion.terms
        if like is not None:
            terms = terms[: self._best_size(training, terms, like)[1]]
            covariance = tuning.retune(sample_with_trend(training, terms), like)
        elif self.method == "optimal":
            terms, covariance = self._optimal(training, terms)
        else:
            sample = sample_with_trend(training, terms)
            covariance = tuning.tune(sample, self.kernel, self._noise(training))
        return condition(covariance, training.points, training.y, training.recurrence, terms)

    def _optimal(self, training: Training, terms: np.ndarray) -> tuple[np.ndarray, Covariance]:
        """Tune the process at a few trend sizes; each tuning scores every size in closed form."""
        noise = self._noise(training)
        options = []
        for size in sorted({1, (len(terms) + 2) // 3, len(terms)}):
            sample = sample_with_trend(training, terms[:size])
            covariance = tuning.tune(sample, self.kernel, noise)
            options.append((*self._best_size(training, terms, covariance), covariance))
        _, size, covariance = min(options, key=lambda option: option[0])
        sample = sample_with_trend(training, terms[:size])
        return terms[:size], tuning.retune(sample, covariance, noise)

    def _best_size(
        self, training: Training, terms: np.ndarray, covariance: Covariance
    ) -> tuple[float, int]:
        """The best score over the leading parts of `terms`, and how many terms give it.

        The terms were picked on these same runs, so they are charged as in the PCE's search.
        """
        if self.method == "sequential":
            return 0.0, len(terms)
        errors = tuning.errors_by_trend_size(sample_with_trend(training, terms), covariance)
        spare = np.maximum(len(training.y) - np.arange(1, len(terms) + 1), 1)
        scores = np.log(errors) + np.cumsum(term_costs(terms) + 2) / spare
        return float(scores.min()), int(scores.argmin()) + 1
