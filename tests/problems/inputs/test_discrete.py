import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

import wythe as wy

MORTAR = wy.Discrete({"S": 0.7, "N": 0.3})
IMPACT = wy.Mixture([(0.99, 0.0), (0.01, wy.Gumbel(mean=100, std=30))])
TWO_HUMPS = wy.Mixture(
    [(0.9, wy.Lognormal(mean=300, std=45)), (0.05, wy.Lognormal(mean=210, std=31.5)), (0.05, 250)]
)


def test_the_model_and_the_sample_get_the_levels():
    inputs = wy.Inputs({"mortar": MORTAR, "n": wy.Discrete({4: 0.3, 2: 0.2, 3: 0.5})})
    X = inputs.sample(100, seed=1)
    assert X["mortar"].value_counts().to_dict() == {"S": 70, "N": 30}
    assert X["n"].value_counts().to_dict() == {3: 50, 4: 30, 2: 20}
    expected = np.where(X["mortar"] == "N", 10, 20) + X["n"]
    for model, options in [
        (lambda mortar, n: np.where(mortar == "N", 10, 20) + np.arange(5)[n], {}),
        (lambda mortar, n: {"N": 10, "S": 20}[mortar] + len(range(n)), {"vectorized": False}),
        ("where(mortar == 'N', 10, 20) + n", {}),
        ('20 - 10 * (mortar not in ("S",)) + n', {}),
    ]:
        problem = wy.Problem(inputs, model, workers=0, **options)
        for points in (X, X.to_numpy(), inputs.to_array(X)):
            np.testing.assert_array_equal(problem.evaluate(points), expected)
    pd.testing.assert_frame_equal(inputs.table(inputs.from_normal(inputs.to_normal(X))), X)


def test_a_level_may_hold_any_character():
    level = "M5  (2^3) #1 − é"
    problem = wy.Problem({"m": wy.Discrete({level: 0.5, "2": 0.5})}, f'3 * (m == "{level}")')
    assert problem.evaluate({"m": [level, "2"]}).tolist() == [3, 0]
    assert problem.evaluate({"m": [2]}).tolist() == [0]


@pytest.mark.parametrize(
    "variable",
    [MORTAR, IMPACT, TWO_HUMPS, stats.poisson(3), wy.LogUniform(low=1e-9, high=1e-4)],
    ids=["text", "impact", "humps", "poisson", "decades"],
)
def test_new_variables_are_stored_exactly(variable):
    inputs = wy.Inputs({"x": variable})
    again = wy.Inputs.from_dict(json.loads(json.dumps(inputs.to_dict())))
    pd.testing.assert_frame_equal(again.sample(300, seed=1), inputs.sample(300, seed=1))
    assert np.isfinite([inputs["x"].centre, inputs["x"].spread]).all()
    assert inputs["x"].description in repr(inputs)


def test_scipy_levels_keep_their_far_tail():
    count = wy.Inputs({"n": stats.poisson(3)})["n"]
    assert (count.mean, count.std) == pytest.approx((3, 3**0.5))
    step = -ndtri(stats.poisson(3).sf(24))
    assert count.from_normal([step - 1e-6, step + 1e-6]).tolist() == [24, 25]


@pytest.mark.parametrize("mixture", [IMPACT, TWO_HUMPS], ids=["impact", "humps"])
@pytest.mark.parametrize("size", [301, 5001])
def test_a_mixture_inverts_its_distribution(mixture, size):
    u = np.linspace(-7, 8, size)
    x = mixture.from_normal(u)
    ((atom, mass),) = mixture.atoms.items()
    on_step = x == atom
    np.testing.assert_array_equal(
        on_step, (ndtr(u) >= mixture.cdf(atom) - mass) & (ndtr(u) <= mixture.cdf(atom))
    )
    np.testing.assert_allclose(mixture.to_normal(x[~on_step]), u[~on_step], atol=1e-8)
    assert ndtr(mixture.to_normal(atom)) == pytest.approx(mixture.cdf(atom) - mass / 2)


def test_an_occasional_load_gives_the_reference_beta():
    inputs = {"R": wy.Lognormal(mean=200, std=20), "D": wy.Normal(mean=80, std=8), "Q": IMPACT}
    result = wy.monte_carlo(wy.Problem(inputs, "R - D - Q"), n=2_000_000, seed=1)
    assert result.beta == pytest.approx(2.789, abs=0.03)


def test_a_discrete_input_gets_its_pearson_correlation():
    storeys = wy.Discrete({1: 0.5, 2: 0.3, 5: 0.2})
    inputs = wy.Inputs({"n": storeys, "q": wy.Gumbel(mean=2, cov=0.3)}, {("n", "q"): 0.6})
    assert inputs.sample(2**14, "sobol", seed=1).corr().iloc[0, 1] == pytest.approx(0.6, abs=0.003)
    assert inputs.given("q", 4)["n"].mean > 4


def test_columns_are_taken_for_what_they_are():
    rng = np.random.default_rng(1)
    table = pd.DataFrame(
        {
            "mortar": rng.choice(["N", "S"], 60),
            "grouted": rng.random(60) < 0.5,
            "bars": rng.choice([2, 3, 4], 60),
            "x": rng.random(60),
            "lab": "A",
        }
    )
    inputs = wy.Inputs.from_data(table)
    assert inputs.taken_as == {
        "mortar": "category: N, S",
        "grouted": "flag: 0 or 1",
        "bars": "discrete: 2, 3, 4",
        "x": "uniform",
        "lab": "constant: A",
    }
    assert inputs["grouted"].mean == pytest.approx(table["grouted"].mean())
    with pytest.raises(ValueError, match=r"'x'.*rows \(7\)"):
        wy.Inputs.from_data(table.assign(x=table["x"].astype(object).mask(table.index == 7, "?")))
    with pytest.raises(ValueError, match="looks like row labels"):
        wy.Inputs.from_data(table.assign(name=[f"W{row}" for row in range(60)]))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: wy.Discrete({1: 0.5, 2: 0.4}), "probabilities must sum to 1, not 0.9"),
        (lambda: wy.Discrete({1: 1.5, 2: -0.5}), "negative"),
        (lambda: wy.Discrete({1: 0.5, "a": 0.5}), "all numbers or all text"),
        (lambda: wy.Mixture([(0.5, 0), (0.6, 1)]), "sum to 1, not 1.1"),
        (lambda: wy.LogUniform(low=0, high=1), "low must be positive"),
        (lambda: wy.Inputs({"m": MORTAR}).to_array({"m": ["N", "O"]}), "'m'.*'O' is unknown"),
        (lambda: wy.Inputs({"m": MORTAR}).to_array([[0.5]]), "0.5 is unknown"),
        (lambda: wy.Problem({"m": MORTAR}, "2 * (m == 'n')"), "did you mean 'N'"),
        (lambda: wy.Problem({"m": MORTAR}, "2 * m"), "needs a number for 'm'"),
        (lambda: wy.Inputs({"m": MORTAR, "q": IMPACT}, {("m", "q"): 0.2}), "text levels"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
