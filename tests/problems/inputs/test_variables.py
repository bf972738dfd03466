import json

import chaospy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import ndtr

import wythe as wy
from wythe.problems.inputs.foreign import as_variable
from wythe.problems.inputs.specs import variable_from_dict

BY_MOMENTS = [
    wy.Normal,
    wy.Lognormal,
    wy.Gumbel,
    wy.GumbelMin,
    wy.Weibull,
    wy.Gamma,
    wy.Exponential,
]
ENDLESS = [
    *(kind(mean=16, cov=0.24) for kind in BY_MOMENTS[:-1]),
    wy.Exponential(mean=2),
    as_variable(stats.lognorm(0.4, scale=3)),
]
BOUNDED = [
    wy.Uniform(low=-1, high=3),
    wy.Triangular(low=0, mode=1, high=4),
    wy.Triangular(low=0, mode=0, high=1),
    wy.Triangular(low=0, mode=1, high=1),
    wy.Beta(mean=3, std=0.5, low=1, high=6),
    wy.Weibull(mean=10, std=2, shift=4),
    wy.Normal(mean=30, std=8).truncated(low=15),
    wy.Gumbel(mean=1335, std=715).truncated(low=500, high=3000),
    as_variable(chaospy.Triangle(0, 0.2, 1)),
    as_variable(chaospy.LogNormal(0, 0.3)),
]


def test_published_fractiles():
    assert wy.Lognormal(mean=500, std=270).ppf(0.05) == pytest.approx(191.449, abs=1e-3)
    assert wy.Gumbel(mean=1, cov=0.3).ppf(0.98) == pytest.approx(1.777683, abs=1e-6)


@given(st.sampled_from(BY_MOMENTS), st.floats(1e-3, 1e6), st.floats(0.01, 1))
def test_a_variable_has_the_moments_it_was_given(kind, mean, cov):
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    x = kind(mean=mean, cov=cov).from_normal(nodes)
    assert np.average(x, weights=weights) == pytest.approx(mean, rel=1e-6)
    assert np.average((x - mean) ** 2, weights=weights) == pytest.approx(
        (cov * mean) ** 2, rel=1e-6
    )


@pytest.mark.parametrize("variable", ENDLESS, ids=repr)
def test_both_tails_keep_their_digits(variable):
    u = np.array([6.0, 9.0, 12.0])
    assert variable.sf(variable.from_normal(u)) == pytest.approx(ndtr(-u), rel=1e-8, abs=0)
    assert variable.cdf(variable.from_normal(-u)) == pytest.approx(ndtr(-u), rel=1e-8, abs=0)
    assert variable.to_normal(variable.from_normal([*u, *-u])) == pytest.approx([*u, *-u])


@pytest.mark.parametrize("variable", ENDLESS + BOUNDED, ids=repr)
def test_density_fractiles_and_stored_form_agree(variable):
    u = np.linspace(-4, 4, 9)
    x = variable.from_normal(u)
    assert variable.to_normal(x) == pytest.approx(u, abs=1e-7)
    assert variable.ppf(ndtr(u)) == pytest.approx(x)
    slope = (variable.from_normal(u + 1e-4) - variable.from_normal(u - 1e-4)) / 2e-4
    assert variable.pdf(x) * slope == pytest.approx(stats.norm.pdf(u), rel=1e-3)
    restored = variable_from_dict(json.loads(json.dumps(variable.to_dict())))
    assert np.array_equal(restored.from_normal(u), x)


@pytest.mark.parametrize(("low", "high"), [(-1, 2), (9, np.inf), (-np.inf, -9)])
def test_truncation_matches_scipy_even_far_out(low, high):
    ours, theirs = (
        wy.Normal(mean=0, std=1).truncated(low=low, high=high),
        stats.truncnorm(low, high),
    )
    assert (ours.mean, ours.std) == pytest.approx((theirs.mean(), theirs.std()), rel=1e-6)
    assert ours.ppf([0.001, 0.5, 0.999]) == pytest.approx(theirs.ppf([0.001, 0.5, 0.999]))


def test_chaospy_support_tells_true_bounds_from_cut_tails():
    assert as_variable(chaospy.Normal(0, 1)).support == (-np.inf, np.inf)
    assert as_variable(chaospy.LogNormal(0, 0.3)).support == (0, np.inf)
    assert as_variable(chaospy.Uniform(2, 3)).support == (2, 3)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"dist": "normal", "mean": 1, "cov": -0.1}, "cov must be positive"),
        ({"dist": "normal", "mean": 1, "std": 0}, "constant"),
        ({"dist": "normal", "mean": 0, "cov": 0.1}, "give std"),
        ({"dist": "normal", "mean": 1, "cov": 0.1, "std": 1}, "either cov or std"),
        ({"dist": "normal", "mean": "1", "cov": 0.1}, "mean must be a number"),
        ({"dist": "normal", "mean": np.nan, "cov": 0.1}, "mean must be finite"),
        ({"dist": "normal", "maen": 1, "cov": 0.1}, "did you mean 'mean'"),
        ({"dist": "gumble", "mean": 1, "cov": 0.1}, "did you mean 'gumbel'"),
        ({"dist": "lognormal", "mean": -1, "std": 1}, "mean must be positive"),
        ({"dist": "uniform", "low": 2, "high": 1}, "low must be below high"),
        ({"dist": "uniform", "low": 0, "high": 1, "truncate_low": 2}, "no probability"),
        ({"dist": "beta", "mean": 0.5, "std": 0.6}, "std must be below"),
        ({"dist": "triangular", "low": 0, "high": 1}, "mode is missing"),
        ({"dist": "chaospy", "expression": "print(1)"}, "not a chaospy distribution"),
    ],
)
def test_bad_parameters_are_named(spec, message):
    with pytest.raises((ValueError, TypeError), match=f"'fm'.*{message}"):
        wy.Inputs({"fm": spec})


def test_a_discrete_chaospy_distribution_is_refused_with_the_remedy():
    with pytest.raises(TypeError, match=r"wythe\.Discrete"):
        wy.Inputs({"n": chaospy.Binomial(3, 0.5)})
