import numpy as np
import pytest
from scipy import stats

import wythe as wy

POINTS = np.linspace(0, 10, 60)
NORMAL = wy.Normal(mean=0, std=1)
pytestmark = pytest.mark.filterwarnings("error::wythe.WytheWarning")


def field(length):
    return wy.RandomField(NORMAL, POINTS, length=length)


def crossing(levels, length):
    """The probability that the field exceeds its level somewhere. It is a Markov chain."""
    rho, (nodes, weights) = np.exp(-POINTS[1] / length), np.polynomial.legendre.leggauss(120)
    z, mass = np.zeros(1), np.ones(1)
    for k, level in enumerate(np.broadcast_to(levels, POINTS.shape)):
        half = (level + 7) / 2
        step = stats.norm(rho * z, np.sqrt(1 - rho**2) if k else 1)
        z = half * (nodes + 1) - 7
        mass = half * weights * (step.pdf(z[:, None]) @ mass)
    return 1 - mass.sum()


PROFILE = 3.8 + (POINTS - 3) ** 2 / 20
CASES = {
    "weakest point": ({"R": field(2)}, "min(R) + 4.5", 4.5, 2),
    "largest load": ({"S": field(0.2)}, "4.5 - max(S)", 4.5, 0.2),
    "two fields": ({"R": field(1), "S": field(1)}, "min(R - S) + 6", 6 / 2**0.5, 1),
    "uneven": ({"R": field(1)}, lambda R: np.min(R + PROFILE, axis=1), PROFILE, 1),
}


@pytest.mark.parametrize("case", CASES)
def test_failure_at_any_point_of_a_field_takes_few_runs(case):
    inputs, model, levels, length = CASES[case]
    result = wy.failure_probability(wy.Problem(inputs, model), seed=1)
    assert result.pf == pytest.approx(crossing(levels, length), rel=3 * 0.02)
    assert result.converged
    assert result.n_calls < 60_000


def test_a_mode_that_no_slope_leads_to_is_found_beside_a_field():
    def margin(R, x):
        return np.where(x > 3.9, -1, R.min(axis=1) + 5)

    problem = wy.Problem({"R": field(2), "x": NORMAL}, margin)
    result = wy.failure_probability(problem, seed=1)
    # The field alone gives a fifth of this.
    assert result.pf == pytest.approx(crossing(5, 2) + stats.norm.sf(3.9), rel=3 * 0.02)


def test_a_field_is_not_missed_where_the_slope_leads_to_another_mode():
    problem = wy.Problem({"R": field(2), "x": NORMAL}, "min((3.7 - x) / 10, min(R) + 4.5)")
    result = wy.failure_probability(problem, target_cov=0.05, seed=1)
    assert result.pf == pytest.approx(crossing(4.5, 2) + stats.norm.sf(3.7), rel=3 * 0.05)


@pytest.mark.parametrize("margin", [0.5, 2.2])
def test_failure_of_the_average_of_a_field(margin):
    result = wy.failure_probability(wy.Problem({"R": field(2)}, f"mean(R) + {margin}"), seed=1)
    exact = stats.norm.sf(margin / np.sqrt(field(2).correlation().mean()))
    assert result.pf == pytest.approx(exact, rel=3 * 0.02)
