import json

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import wythe as wy

STRENGTH = wy.Lognormal(mean=0.6, std=0.18)
JOINTS = 0.2 * np.arange(50)


def test_the_weakest_of_fifty_joints():
    field, stress = wy.RandomField(STRENGTH, JOINTS, length=1), wy.Gumbel(mean=0.12, std=0.024)
    pf = stress.sf(field.sample(200_000, seed=1).min(axis=1)).mean()
    assert -wy.Normal(mean=0, std=1).ppf(pf) == pytest.approx(3.450, abs=0.03)


def test_a_span_under_a_random_load():
    x = 0.05 * (np.arange(100) + 0.5)
    load = wy.RandomField(wy.Normal(mean=10, std=3), points=x, length=1)
    lever = 0.05 * np.minimum(x, 5 - x) / 2
    problem = wy.Problem({"q": load, "M": wy.Normal(mean=60, std=5)}, lambda q, M: M - q @ lever)
    assert wy.form(problem).beta == pytest.approx(3.668, abs=0.002)
    assert list(problem.inputs) == list(problem.to_frame().index) == ["q", "M"]


@pytest.mark.parametrize("kernel", ["exponential", "matern32", "matern52", "squared_exponential"])
def test_a_surface_has_its_kernel_and_says_what_it_leaves_out(kernel):
    from sklearn.gaussian_process.kernels import Matern

    points = np.mgrid[0:3:8j, 0:2:8j].reshape(2, -1).T
    field = wy.RandomField(STRENGTH, points, (2, 1), kernel)
    modes = STRENGTH.to_normal(field.from_normal(np.eye(field.terms)))
    smoothness = {"exponential": 0.5, "matern32": 1.5, "matern52": 2.5}.get(kernel, np.inf)
    np.testing.assert_allclose(modes.T @ modes, Matern([2, 1], nu=smoothness)(points), atol=1e-3)
    assert field.variance_left_out == pytest.approx(1 - (modes**2).sum() / 64, abs=1e-12)
    assert field.variance_left_out <= 1e-4


def test_the_terms_of_a_square_do_not_rest_on_rounding():
    points = np.mgrid[0:1:6j, 0:1:6j].reshape(2, -1).T
    one, other = (wy.RandomField(STRENGTH, points + shift, 0.7) for shift in (0, np.pi))
    np.testing.assert_allclose(one.sample(3, seed=1), other.sample(3, seed=1), rtol=1e-8)


def test_a_formula_reduces_a_field_over_its_points():
    inputs = wy.Inputs({"f": wy.RandomField(STRENGTH, JOINTS, 1), "s": wy.Normal(mean=0, std=1)})
    X = inputs.sample(50, seed=1)
    f, s = inputs.by_name(inputs.to_array(X)).values()
    expected = (f * s[:, None]).min(axis=1) + np.mean(f < 0.5, axis=1)
    np.testing.assert_allclose(
        wy.Problem(inputs, "min(f * s) + mean(f < 0.5)").evaluate(X), expected
    )
    for text, message in [
        ("f - s", "min, max, mean or sum"),
        ("min(f) - max(s)", "needs a random"),
    ]:
        with pytest.raises(ValueError, match=message):
            wy.Problem(inputs, text).evaluate(X)


def test_few_terms_earn_a_warning():
    with pytest.warns(wy.WytheWarning, match=r"loses .* of its variance") as caught:
        field = wy.RandomField(STRENGTH, JOINTS, 1, terms=5)
    assert (caught[0].message.code, field.terms) == ("field-truncated", 5)


def test_a_field_is_one_input_that_is_stored_and_inverted():
    smooth = wy.RandomField(STRENGTH, JOINTS, 3, "gaussian")
    scalars = {"a": wy.Normal(mean=1, std=1), "b": wy.Gumbel(mean=1, std=1)}
    inputs = wy.Inputs({"f": smooth, **scalars, "c": 2}, [[1, 0.5], [0.5, 1]], units={"f": "MPa"})
    points = inputs.to_array(inputs.sample(5, seed=1))
    again = wy.Inputs.from_dict(json.loads(json.dumps(inputs.to_dict())))
    np.testing.assert_array_equal(again.by_name(points)["f"], inputs.by_name(points)["f"])
    np.testing.assert_allclose(inputs.from_names(inputs.by_name(points)), points, atol=1e-10)
    assert inputs.given("a", 0).groups == inputs.subset(["f"]).groups == inputs.groups


def test_large_samples_reach_the_model_in_batches(monkeypatch):
    monkeypatch.setattr("wythe.problems.problem._FIELD_VALUES_AT_ONCE", 200)
    sizes = []

    def weakest(f):
        sizes.append(len(f))
        return np.where(f[:, 0] > 0.6, np.nan, f.min(axis=1))

    problem = wy.Problem({"f": wy.RandomField(STRENGTH, JOINTS, 1)}, weakest, on_failure="drop")
    X = problem.inputs.sample(30, seed=1)
    with pytest.warns(wy.WytheWarning, match="failed"):
        y = problem.evaluate(X)
    assert max(sizes) == 4
    np.testing.assert_allclose(y, problem.inputs["f"].from_normal(X.loc[y.index]).min(axis=1))
    assert sorted([*y.index, *problem.failures.index]) == list(range(30))


@pytest.mark.parametrize("marginal", [wy.Normal(mean=1, std=0.3), STRENGTH], ids=["normal", "log"])
def test_a_singular_correlation_matrix_is_accepted(marginal):
    z = np.linspace(0, 3, 50)[:, None]
    matrix = np.exp(-cdist(z, z, "sqeuclidean"))
    inputs = wy.Inputs({f"x{i}": marginal for i in range(50)}, matrix)
    np.testing.assert_allclose(inputs.sample(2**13, "sobol", seed=1).corr(), matrix, atol=0.02)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"length": -1}, "length must be positive"),
        ({"length": [1, 2]}, "length"),
        ({"kernel": "cubic"}, "kernel"),
        ({"points": np.zeros((4, 4))}, "points"),
        ({"points": [0, np.nan]}, "points"),
    ],
)
def test_a_bad_field_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        wy.RandomField(STRENGTH, **{"points": JOINTS, "length": 1} | changes)
