"""Sparse polynomial chaos expansions."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from wythe._core.checks import one_of, positive, whole_number
from wythe.problems.inputs.joint import Inputs
from wythe.surrogates import runs
from wythe.surrogates.base import Surrogate
from wythe.surrogates.fitted import Training
from wythe.surrogates.polynomial.expansion import Expansion
from wythe.surrogates.polynomial.search import SOLVERS, BasisSearch, best_expansion
from wythe.surrogates.recurrences import MAX_DEGREE

_MOMENT_POINTS = 2**16
_SOLVER_SOURCES = {"lars": "efron2004", "omp": "pati1993", "sp": "dai2009"}


class PCE(Surrogate):
    """A sparse polynomial chaos expansion (Blatman and Sudret 2011).

    It has at most 500 terms, and tells at most 31 levels of one input apart.

    Parameters
    ----------
    inputs : Inputs, optional
        The input distributions. With None they are fitted to the columns of X.
    method : {"auto", "ols", "lars", "omp", "sp"}
        Least squares on every term, least angle regression, matching or subspace pursuit; or
        whichever has the best corrected leave-one-out error.
    degree : int or "auto"
        The highest total degree, up to 30.
    q_norm : float or "auto"
        The hyperbolic truncation, up to 1. Lower values drop more interactions.
    output_transform : {None, "log", "negative_log"}
        These fit log y, or log -y. Predictions stay in the units of y.

    Examples
    --------
    >>> inputs = wy.Inputs({"x": wy.Uniform(low=0, high=2)})
    >>> X = inputs.sample(15, seed=1)
    >>> wy.PCE(inputs).fit(X, X["x"] ** 2).predict([[1.5]]).round(2)
    array([2.25])
    """

    label = "PCE"
    stored_as = "PCE"

    def __init__(
        self,
        inputs: Inputs | None = None,
        *,
        method: str = "auto",
        degree: int | str = "auto",
        q_norm: float | str = "auto",
        output_transform: str | None = None,
    ) -> None:
        self.inputs = inputs
        self.method = method
        self.degree = degree
        self.q_norm = q_norm
        self.output_transform = output_transform

    @property
    def references(self) -> tuple[str, ...]:  # type: ignore[override]
        """The BibTeX keys of its search, and of the solvers that found its terms."""
        parts = self.outputs_.values() if self.__sklearn_is_fitted__() else ()
        used = {part.method_ for part in parts}
        solvers = (key for solver, key in _SOLVER_SOURCES.items() if solver in used)
        grown = bool(self.method != "ols" and self.degree == self.q_norm == "auto")
        return ("blatman2011", "chapelle2002", *["jakeman2015"] * grown, *solvers)

    @property
    def method_(self) -> str:
        """The solver that found the terms."""
        return self.expansion_.solver

    @property
    def multi_indices_(self) -> np.ndarray:
        """The degree of each term (row) in each input (column). The constant comes first."""
        return self.expansion_.terms.astype(int)

    @property
    def coefficients_(self) -> np.ndarray:
        """The coefficient of each orthonormal term; of log y under `output_transform="log"`."""
        coefficients = self.expansion_.coefficients * self.fitted_.scale
        coefficients[0] += self.fitted_.centre
        return coefficients

    @property
    def mean_(self) -> float:
        """The mean of y: from the coefficients, or by sampling under a transform."""
        return float(self._sampled().mean() if self._needs_sampling() else self.coefficients_[0])

    @property
    def variance_(self) -> float:
        """The variance of y: from the coefficients, or by sampling under a transform."""
        if self._needs_sampling():
            return float(self._sampled().var())
        return float(np.sum(self.coefficients_[1:] ** 2))

    def bootstrap(self, n: int = 200, *, seed: int | None = None) -> list[Self]:
        """`n` expansions with the same terms, whose scatter shows the error of the coefficients.

        Each is fitted to the predictions plus the leave-one-out residuals with random signs (Wu
        1986). Unlike resampling the runs, this never leaves too few for the terms.
        """
        n = whole_number("n", n)
        fitted, random = self.fitted_, np.random.default_rng(seed)
        centre, _ = fitted.predict(self.X_train_, self.inputs_, False)
        signs = random.choice([-1.0, 1.0], (n, len(centre)))
        if fitted.log:
            outputs = centre * (self.y_train_ / self.loo_predictions_) ** signs
        else:
            outputs = centre + (self.y_train_ - self.loo_predictions_) * signs
        return [self.refit(self.X_train_, y) for y in outputs]

    def to_chaospy(self) -> tuple[Any, Any, Any]:
        """The series as `(polynomial, distribution, standardise)` for chaospy.

        `polynomial(*standardise(X))` is the prediction, or its log under a log transform.
        """
        from wythe.surrogates.polynomial.chaospy_export import export

        expansion = replace(self.expansion_, coefficients=self.coefficients_)
        assert self.inputs_ is not None
        return export(expansion, self.fitted_.space, self.inputs_)

    def check_settings(self) -> None:
        super().check_settings()
        one_of("method", self.method, ("auto", *SOLVERS))
        if self.degree != "auto" and whole_number("degree", self.degree, 0) > MAX_DEGREE:
            raise ValueError(f"degree must be at most {MAX_DEGREE}, not {self.degree}")
        if self.q_norm != "auto" and positive("q_norm", self.q_norm) > 1:
            raise ValueError(f"q_norm must be at most 1, not {self.q_norm}")

    def learn(self, training: Training) -> Expansion:
        if self.method == self.degree == self.q_norm == "auto":
            return best_expansion(training)
        search = BasisSearch(training.points, training.y, training.recurrence, self.method)
        q_norm = None if self.q_norm == "auto" else float(self.q_norm)
        if self.degree == "auto":
            return search.adaptive(q_norm)
        return search.fixed(int(self.degree), q_norm or 1.0)

    def update(self, training: Training) -> Expansion:
        return self.expansion_.refit(training.points, training.y)

    @property
    def expansion_(self) -> Expansion:
        model = self.fitted_.model
        assert isinstance(model, Expansion)
        return model

    def _needs_sampling(self) -> bool:
        """The basis is not orthonormal under a copula, or for correlated inputs with steps."""
        inputs = self.inputs_
        assert inputs is not None
        stepped = any(inputs[name].atoms for pair in inputs.correlation for name in pair)
        return self.fitted_.log or stepped or bool(inputs.copulas)

    def _sampled(self) -> np.ndarray:
        assert self.inputs_ is not None
        X = runs.even_points(self.inputs_, _MOMENT_POINTS)
        return self.fitted_.predict(X, self.inputs_, False)[0]
