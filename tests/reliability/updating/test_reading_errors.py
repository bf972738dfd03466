"""Readings whose error is unknown or correlated, against quadrature and closed forms."""

import numpy as np
import pytest
from scipy import special, stats

import wythe as wy

READINGS = np.array([14.2, 17.9, 12.6, 16.1, 11.0])
PRIOR = {"fm": wy.Normal(mean=12, std=3), "sigma": wy.Lognormal(mean=1.5, cov=0.5)}
AT = np.array([0.0, 2.5, 0.5, 1.0, 4.0, 3.0])
CURVE = np.array([0.4, 3.3, 1.0, 1.6, 4.1, 3.6])


def on_grid():
    """The values of fm and sigma, and the prior's mass times the likelihood at each."""
    u = np.linspace(-6, 6, 600)
    fm, sigma = np.meshgrid(*(variable.from_normal(u) for variable in PRIOR.values()))
    likelihood = stats.norm.pdf(READINGS[:, None, None], fm, sigma).prod(axis=0)
    return fm, sigma, likelihood * np.outer(*[special.softmax(-(u**2) / 2)] * 2)


def line():
    return wy.Problem({"k": wy.Normal(mean=1, std=0.5)}, lambda k: np.outer(k, AT), index=AT)


def evidence_of_line(length):
    errors = 0.3**2 * np.exp(-np.abs(AT[:, None] - AT) / length)
    return stats.multivariate_normal(AT, errors + 0.25 * np.outer(AT, AT)).pdf(CURVE)


def test_an_unknown_error_is_learned_with_the_inputs():
    post = wy.posterior(PRIOR, wy.Measured("fm", READINGS, std="sigma"), seed=1)
    fm, sigma, mass = on_grid()
    means = [np.average(each, weights=mass) for each in (fm, sigma)]
    assert post.samples.mean().tolist() == pytest.approx(means, abs=0.05)
    assert post.evidence == pytest.approx(mass.sum(), rel=0.04)
    check = post.predictive_check()
    below = [np.average(special.ndtr((y - fm) / sigma), weights=mass) for y in READINGS]
    assert check.table["probability below"].tolist() == pytest.approx(below, abs=0.04)
    assert check.coverage == 1
    check.plot()
    assert len(post.plot_pairs().figure.axes) == 3


@pytest.mark.parametrize("method", [wy.failure_probability, wy.subset_simulation])
def test_beta_allows_for_an_unknown_error_of_the_evidence_alone(method):
    problem = wy.Problem({"fm": PRIOR["fm"], "S": wy.Normal(mean=9, std=1)}, lambda fm, S: fm - S)
    given = wy.Measured("fm", READINGS, std="sigma", inputs={"sigma": PRIOR["sigma"]})
    fm, _, mass = on_grid()
    exact = -special.ndtri(np.average(special.ndtr(9 - fm), weights=mass))
    result = method(problem, given=given, seed=1)
    assert abs(result.beta - exact) < min(np.ptp(result.beta_interval), 0.3)


def test_correlated_errors_along_a_curve_match_the_normal_closed_form():
    post = wy.posterior(line().inputs, wy.Measured(line(), CURVE, std=0.3, length=2.0), seed=1)
    precision = np.linalg.inv(0.3**2 * np.exp(-np.abs(AT[:, None] - AT) / 2))
    variance = 1 / (4 + AT @ precision @ AT)
    mean = variance * (4 + AT @ precision @ CURVE)
    found = post.samples["k"].mean(), post.samples["k"].std()
    assert found == pytest.approx((mean, variance**0.5), abs=0.005)
    assert post.evidence == pytest.approx(evidence_of_line(2.0), rel=0.04)
    assert post.predictive_check().table["at"].tolist() == AT.tolist()
    post.predictive_check().plot()


def test_the_correlation_length_may_be_unknown_too():
    prior = {"k": line().inputs["k"], "reach": wy.Uniform(low=0.2, high=6)}
    post = wy.posterior(prior, wy.Measured(line(), CURVE, std=0.3, length="reach"), seed=1)
    lengths = np.linspace(0.2, 6, 201)[:-1] + 5.8 / 400
    weights = np.array([evidence_of_line(length) for length in lengths])
    assert post.evidence == pytest.approx(weights.mean(), rel=0.04)
    assert post.samples["reach"].mean() == pytest.approx(
        np.average(lengths, weights=weights), abs=0.1
    )


def test_what_is_missing_is_named():
    with pytest.raises(ValueError, match="'sigm', which is not an input"):
        wy.posterior(PRIOR, wy.Measured("fm", READINGS, std="sigm"))
    with pytest.raises(ValueError, match="give at="):
        wy.Measured("fm", READINGS, std=1, length=2)
    with pytest.raises(ValueError, match="share a position"):
        wy.Measured("fm", [1, 2], std=1, length=2, at=[0, 0])
