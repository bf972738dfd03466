"""The bases, the sets of terms and the sparse solvers beneath a PCE."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, special, stats
from sklearn.linear_model import lars_path, orthogonal_mp

import wythe as wy
from wythe.surrogates.polynomial import multi_indices, solvers
from wythe.surrogates.polynomial.bases import basis_values, series_values
from wythe.surrogates.recurrences import HERMITE
from wythe.surrogates.spaces import space_of_inputs


@pytest.mark.parametrize(
    "variable",
    [
        wy.Uniform(low=4990, high=5010),
        wy.Triangular(low=55, mode=55.2, high=56),
        wy.Normal(mean=30, std=8).truncated(low=15),
        wy.Gumbel(mean=1335, std=715).truncated(low=500, high=3000),
        wy.Lognormal(mean=1, cov=1),
        wy.Gumbel(mean=16, cov=0.24),
        stats.beta(0.5, 2),
        stats.cauchy(),
    ],
)
@pytest.mark.filterwarnings("ignore:Error in function boost")
def test_the_basis_is_orthonormal_for_any_marginal(variable):
    inputs = wy.Inputs({"x": variable})
    space = space_of_inputs(inputs)
    u = np.linspace(-10, 10, 30_000)
    points = space.standardise(inputs.from_normal(u), inputs)
    values = basis_values(points, space.recurrence, np.arange(9)[:, None])
    gram = integrate.trapezoid(values[:, None] * values * stats.norm.pdf(u), u)
    assert np.allclose(gram, np.eye(9), atol=1e-4)


@pytest.mark.filterwarnings("ignore")
def test_the_recurrence_matches_chaospy_for_a_beta_variable():
    import chaospy

    beta = stats.beta(2, 5)
    a, b = space_of_inputs(wy.Inputs({"x": beta})).recurrence[0, :, :25]
    their_a, their_b = chaospy.Beta(2, 5).ttr(np.arange(25))
    assert np.allclose(beta.mean() + beta.std() * a, their_a)
    assert np.allclose((beta.std() * b[1:]) ** 2, their_b[1:])


def test_products_of_many_factors_match_scipy():
    random = np.random.default_rng(0)
    points, terms = random.normal(size=(300, 5)), random.integers(0, 4, (40, 5))
    norms = np.sqrt(special.factorial(terms))[:, None]
    expected = (special.eval_hermitenorm(terms[:, None], points) / norms).prod(axis=2)
    recurrence, coefficients = np.array([HERMITE] * 5), random.normal(size=40)
    assert np.allclose(basis_values(points, recurrence, terms), expected)
    assert np.allclose(
        series_values(points, recurrence, terms, coefficients), coefficients @ expected
    )


@pytest.mark.parametrize("q_norm", [1.0, 0.75, 0.5])
def test_hyperbolic_sets_match_a_full_search(q_norm):
    every = itertools.product(range(7), repeat=3)
    expected = {term for term in every if sum(np.power(term, q_norm)) <= 6**q_norm + 1e-9}
    terms = multi_indices.hyperbolic(3, 6, q_norm, 1000)
    assert sorted(map(tuple, terms)) == sorted(expected)
    assert not terms[0].any()


def test_a_set_that_is_too_large_is_never_built():
    assert len(multi_indices.hyperbolic(100, 2, 1.0, 6000)) == math.comb(102, 2)
    assert multi_indices.hyperbolic(100, 10, 1.0, 6000) is None


@pytest.fixture
def regression():
    random = np.random.default_rng(2)
    columns = random.normal(size=(40, 60))
    columns -= columns.mean(axis=0)
    y = columns[:, :8] @ random.normal(size=8) + 0.1 * random.normal(size=40)
    return columns, y - y.mean(), np.vstack([np.ones(40), columns.T])


def test_lars_enters_terms_in_scikit_learns_order(regression):
    columns, y, values = regression
    order, _ = solvers.follow_path(values, y, solvers.LARS, np.ones(61), np.zeros(61), 11)
    assert list(order[1:] - 1) == lars_path(columns, y, max_iter=10)[1]


def test_omp_picks_scikit_learns_terms(regression):
    columns, y, values = regression
    lengths = np.linalg.norm(values, axis=1)
    order, _ = solvers.follow_path(values, y, solvers.OMP, 1 / lengths, np.zeros(61), 11)
    theirs = orthogonal_mp(columns / lengths[1:], y, n_nonzero_coefs=10)
    assert sorted(order[1:] - 1) == list(np.flatnonzero(theirs))


def test_the_score_is_the_corrected_leave_one_out_error(regression):
    _, y, values = regression
    design = values[:6].T
    errors = [
        y[row] - design[row] @ np.linalg.lstsq(np.delete(design, row, 0), np.delete(y, row))[0]
        for row in range(40)
    ]
    correction = 40 / 34 * (1 + np.trace(np.linalg.inv(design.T @ design)))
    _, scores = solvers.in_order(values[:6], y, np.zeros(6))
    assert np.exp(scores[-1]) == pytest.approx(np.mean(np.square(errors)) / y.var() * correction)


def test_dependent_terms_are_skipped(regression):
    values = regression[2][:5].copy()
    values[3] = values[1] - 2 * values[2]
    assert list(solvers.independent_rows(values)) == [0, 1, 2, 4]


@pytest.mark.parametrize("closeness", [1.0, 1e-4, 1e-9, 0.0])
def test_given_terms_score_alike_at_once_and_one_by_one(closeness, monkeypatch):
    """From well conditioned, through one that needs a second pass, to a term given twice."""
    random = np.random.default_rng(3)
    values = np.vstack([np.ones(600), random.normal(size=(59, 600))])
    values[20] = values[5] + closeness * values[20]
    y = random.normal(size=600) + values[[3, 25, 50]].sum(axis=0)
    found = []
    for many in (np.inf, 0):
        monkeypatch.setattr(solvers, "_MANY_VALUES", many)
        found.append(solvers.follow_path(values, y, solvers.OMP, np.ones(60), np.zeros(60), 45, 30))
    (order, scores), (same_order, same_scores) = found
    assert order.tolist() == same_order.tolist()
    assert same_scores == pytest.approx(scores, abs=1e-8)
    assert (20 in order) == (closeness > 1e-7)
