import numpy as np
import pytest
from scipy import integrate, stats

import wythe as wy
from wythe.reliability.sampling.nested import is_answer, nested_sampling
from wythe.reliability.updating.nested import nested_update

COSTLY = {"a": wy.Lognormal(mean=1, cov=0.2), "b": wy.Lognormal(mean=1, cov=0.1), "c": 1.0}
CHEAP = {"error": wy.Lognormal(mean=1, cov=0.15), "load": wy.Lognormal(mean=1, cov=0.25)}
VARIANCES = np.log1p(np.array([0.2, 0.1, 0.15, 0.25]) ** 2)


def with_beta(beta, model="c * a * b"):
    """A product of lognormal inputs has a closed form."""
    scale = np.exp(beta * VARIANCES.sum() ** 0.5 + VARIANCES @ [1, 1, 1, -1] / 2)
    costly = wy.Problem(COSTLY | {"c": scale}, model)
    return wy.ComposedProblem(costly, "error * capacity - load", CHEAP)


def test_the_intervals_hold_the_closed_form_from_few_runs():
    held = []
    for beta in (-1, 1, 2.5, 3.5, 5, 7):
        for seed in range(8):
            result = nested_sampling(with_beta(beta), seed=seed)
            assert result.converged
            assert result.beta == pytest.approx(beta, abs=0.3)
            assert result.n_calls < 300
            held.append(result.interval[0] <= stats.norm.sf(beta) <= result.interval[1])
    assert np.mean(held) >= 0.85


def test_certain_failure_and_remote_failure_give_bounds():
    certain = nested_sampling(with_beta(-9), seed=1)
    assert (certain.pf, certain.converged) == (1, True)
    remote = nested_sampling(with_beta(40), seed=1)
    assert (remote.pf, remote.converged, is_answer(remote)) == (0, False, True)
    assert 7.5 < remote.beta_interval[0] < 8.5


def test_failed_runs_that_matter_leave_no_answer():
    problem = with_beta(3.5, "c * a * b + 0 * sqrt(a - 0.7)")
    assert not is_answer(nested_sampling(problem, seed=1, max_calls=200))


@pytest.mark.parametrize("seed", range(3))
def test_a_second_mode_that_one_input_brings_about_is_counted(seed):
    """The capacity collapses in the far tail of an input that otherwise plays no part."""
    unit = wy.Normal(mean=0, std=1)
    costly = wy.Problem(
        dict.fromkeys("abcd", unit), lambda a, b, c, d: np.where(b < -3.6, 1, 10 + a) + 0 * c * d
    )
    problem = wy.ComposedProblem(costly, "capacity - load", {"load": wy.Normal(mean=5, std=1)})
    result = nested_sampling(problem, target_cov=0.1, seed=seed)
    assert result.converged
    assert result.pf == pytest.approx(stats.norm.sf([3.6, 5 / 2**0.5]).sum(), rel=3 * result.cov)


@pytest.mark.parametrize("past_enters_the_model", [False, True])
def test_a_survived_load_matches_quadrature(past_enters_the_model):
    load, strength = wy.Normal(mean=5, std=1), wy.Normal(mean=9, std=1)
    if past_enters_the_model:
        costly = wy.Problem({"r": strength, "load": load}, lambda r, load: r - load)
        problem = wy.ComposedProblem(costly, "capacity", {})
    else:
        costly = wy.Problem({"r": strength}, lambda r: r)
        problem = wy.ComposedProblem(costly, "capacity - load", {"load": load})
    given = [wy.Survived(problem.model, inputs={"load": wy.Normal(mean=7.5, std=0.5)})]
    before = nested_sampling(problem, seed=1)
    result = nested_update(problem, given, before, target_cov=0.1, max_calls=5000, seed=1)
    r = np.linspace(3, 15, 2001)
    survives = stats.norm.pdf(r, 9) * stats.norm.cdf(r, 7.5, 0.5)
    evidence, both = integrate.trapezoid([survives, survives * stats.norm.sf(r, 5)], r)
    assert result.converged
    assert result.pf == pytest.approx(both / evidence, rel=3 * result.cov)
    assert result.evidence == pytest.approx(evidence, rel=0.1)
