import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wythe as wy

pytestmark = pytest.mark.filterwarnings("error::wythe.WytheWarning")
REFERENCES = json.loads((Path(__file__).parents[2] / "data/sensitivity_problems.json").read_text())


def normals(count):
    return wy.Inputs({f"x{i}": wy.Normal(mean=0, std=1) for i in range(count)})


def first_order(pce):
    degrees, shares = pce.multi_indices_, pce.coefficients_**2 / pce.variance_
    alone = np.count_nonzero(degrees, axis=1) == 1
    return shares[alone] @ (degrees[alone] > 0)


@pytest.mark.parametrize("method", ["auto", "ols", "lars", "omp", "sp"])
def test_a_narrow_input_at_high_degree(method):
    inputs = wy.Inputs({"x": wy.Normal(mean=10, std=0.1)})
    X = inputs.sample(30, seed=1)
    pce = wy.PCE(inputs, degree=6, method=method).fit(X, X["x"])
    assert pce.mean_ == pytest.approx(10, abs=1e-10)
    assert np.sqrt(pce.variance_) == pytest.approx(0.1, abs=1e-10)


@pytest.mark.parametrize("seed", range(20))
def test_a_cantilever_with_lognormal_inputs_on_every_seed(seed):
    lognormal = {"w": (0.2, 0.05), "h": (0.4, 0.05), "E": (3e4, 0.12), "F": (0.1, 0.2)}
    variables = {name: wy.Lognormal(mean=mean, cov=cov) for name, (mean, cov) in lognormal.items()}
    inputs = wy.Inputs({"L": wy.Normal(mean=5, std=0.1), **variables})
    X = inputs.sample(60, seed=seed)
    pce = wy.PCE(inputs).fit(X, X.F * X.L**3 / (4 * X.E * X.w * X.h**3))
    assert pce.mean_ == pytest.approx(8.4108e-3, rel=0.005)
    assert np.sqrt(pce.variance_) / pce.mean_ == pytest.approx(0.2925, rel=0.03)
    assert first_order(pce) == pytest.approx([0.042, 0.029, 0.266, 0.168, 0.468], abs=0.01)


def test_ishigami_from_100_runs(true_error):
    reference = REFERENCES[0]
    problem = wy.Problem(wy.Inputs(reference["inputs"]), reference["f"])
    designs = [problem.inputs.sample(100, seed=seed) for seed in range(5)]
    fits = [wy.PCE(problem.inputs).fit(X, problem.evaluate(X)) for X in designs]
    assert np.median([true_error(pce, problem) for pce in fits]) < 7e-8
    assert fits[0].mean_ == pytest.approx(reference["mean"], rel=1e-4)
    assert fits[0].variance_ == pytest.approx(reference["variance"], rel=1e-4)


@pytest.mark.parametrize("method", ["lars", "omp", "sp"])
@settings(derandomize=True, max_examples=10, deadline=None)
@given(seed=st.integers(0, 1000), slope=st.floats(0.5, 5))
def test_every_solver_recovers_a_sparse_polynomial(method, seed, slope):
    inputs = normals(8)
    X = inputs.sample(70, seed=seed)
    pce = wy.PCE(inputs, method=method).fit(X, 2 + slope * X.x0 + X.x1 * X.x5 + X.x7**2)
    assert pce.method_ == method
    assert pce.mean_ == pytest.approx(3)
    assert pce.variance_ == pytest.approx(slope**2 + 3)
    assert len(pce.coefficients_) == 4


def test_many_inputs_and_few_runs():
    inputs = normals(60)
    X = inputs.sample(120, seed=1)
    pce = wy.PCE(inputs).fit(X, X.x3 + 2 * X.x40 + X.x3 * X.x59 + 0.5 * X.x40**3)
    assert pce.variance_ == pytest.approx(1 + 3.5**2 + 1 + 0.25 * 6)


def test_pure_noise_is_not_taken_for_a_signal():
    inputs = normals(10)
    X, random = inputs.sample(60, seed=1), np.random.default_rng(1)
    errors = [wy.PCE(inputs).fit(X, random.normal(size=60)).loo_error_ for _ in range(7)]
    assert np.median(errors) > 0.9


def test_moments_with_correlation():
    variables = {"a": wy.Normal(mean=1, std=2), "b": wy.Normal(mean=0, std=3)}
    inputs = wy.Inputs(variables | {"c": wy.Uniform(low=0, high=1)}, correlation={("a", "b"): 0.5})
    X = inputs.sample(40, seed=1)
    pce = wy.PCE(inputs).fit(X, X.sum(axis=1))
    assert (pce.mean_, pce.variance_) == pytest.approx((1.5, 4 + 9 + 6 + 1 / 12))


def test_moments_under_the_log_transform_are_those_of_y():
    inputs = wy.Inputs({"x": wy.Lognormal(mean=500, std=270)})
    X = inputs.sample(20, seed=1)
    pce = wy.PCE(inputs, output_transform="log").fit(X, X["x"])
    assert (pce.mean_, np.sqrt(pce.variance_)) == pytest.approx((500, 270), rel=2e-3)


def test_least_squares_matches_numpy_and_keeps_every_term():
    inputs = normals(1)
    x = inputs.sample(25, seed=1).to_numpy()
    y = np.abs(x[:, 0])
    pce = wy.PCE(inputs, method="ols", degree=4).fit(x, y)
    assert pce.multi_indices_.ravel().tolist() == [0, 1, 2, 3, 4]
    assert np.allclose(pce.predict(x), np.polynomial.Polynomial.fit(x[:, 0], y, 4)(x[:, 0]))


def test_degree_and_q_norm_bound_the_terms(beam, runs):
    degrees = wy.PCE(beam.inputs, degree=4, q_norm=0.5).fit(*runs).multi_indices_
    assert np.sqrt(degrees).sum(axis=1).max() <= 2


def test_the_bootstrap_matches_the_standard_error_of_a_slope():
    inputs = normals(1)
    X = inputs.sample(400, seed=1)
    y = X.x0 + np.random.default_rng(1).normal(0, 0.5, 400)
    pce = wy.PCE(inputs, degree=1).fit(X, y)
    slopes = [each.coefficients_[1] for each in pce.bootstrap(300, seed=1)]
    assert np.std(slopes) == pytest.approx(0.5 / 20, rel=0.2)
    assert slopes[:5] == [each.coefficients_[1] for each in pce.bootstrap(5, seed=1)]


@pytest.mark.filterwarnings("ignore")
def test_chaospy_agrees_with_the_export(beam, runs):
    import chaospy

    pce = wy.PCE(beam.inputs, degree=3).fit(*runs)
    polynomial, distribution, standardise = pce.to_chaospy()
    assert np.allclose(polynomial(*standardise(runs[0])), pce.predict(runs[0]))
    assert chaospy.E(polynomial, distribution) == pytest.approx(pce.mean_)
    assert chaospy.Var(polynomial, distribution) == pytest.approx(pce.variance_)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "lasso"}, "method must be one of"),
        ({"degree": -1}, "degree must be"),
        ({"degree": 99}, "degree must be at most"),
        ({"q_norm": 1.5}, "q_norm must be at most 1"),
        ({"method": "ols", "degree": 6}, "84 polynomial terms need at least 85"),
    ],
)
def test_bad_settings(beam, runs, options, message):
    with pytest.raises(ValueError, match=message):
        wy.PCE(beam.inputs, **options).fit(*runs)


def test_a_value_that_the_distribution_rules_out_is_refused():
    inputs = wy.Inputs({"E": wy.Lognormal(mean=1, cov=0.3)})
    with pytest.raises(ValueError, match="'E' ranges from -1 to 3"):
        wy.PCE(inputs).fit([[-1.0], [1], [2], [3]], [1, 2, 3, 4])


def test_a_basis_that_counts_as_exact_holds_no_stand_ins_for_a_missing_term(true_error):
    inputs = wy.Inputs({name: wy.Uniform(low=-np.pi, high=np.pi) for name in "abc"})
    problem = wy.Problem(inputs, "sin(a) + 7 * sin(b)**2 + 0.1 * c**4 * sin(a)")
    designs = [inputs.sample(100, seed=seed) for seed in range(100, 130)]
    errors = [true_error(wy.PCE(inputs).fit(X, problem.evaluate(X)), problem) for X in designs]
    assert np.mean(np.array(errors) < 1e-12) >= 0.9
