import tracemalloc

import numpy as np
import pytest
from sklearn.gaussian_process import kernels as their_kernels

import wythe as wy
from wythe.surrogates.gaussian import kernels, process, tuning
from wythe.surrogates.gaussian.covariance import Covariance
from wythe.surrogates.gaussian.likelihood import Likelihood, Sample

pytestmark = pytest.mark.filterwarnings("error")
THEIRS = {
    "squared_exponential": their_kernels.RBF(),
    "rational_quadratic": their_kernels.RationalQuadratic(alpha=2),
    "matern52": their_kernels.Matern(nu=2.5),
    "matern32": their_kernels.Matern(nu=1.5),
    "exponential": their_kernels.Matern(nu=0.5),
    "separable_matern32": lambda a, b=None: np.prod(
        [
            their_kernels.Matern(nu=1.5)(a[:, [k]], b if b is None else b[:, [k]])
            for k in range(a.shape[1])
        ],
        axis=0,
    ),
}


def wavy(X):
    return np.sin(4 * X[:, 0]) + X[:, 1] ** 2


def noisy_table(n, noise=0.1):
    random = np.random.default_rng(n)
    X = random.random((n, 2))
    return X, wavy(X) + noise * random.normal(size=n)


@pytest.mark.parametrize("kernel", kernels.KERNELS)
@pytest.mark.parametrize("dimension", [1, 2, 4, 7, 9])
def test_kernels_match_scikit_learn(kernel, dimension):
    random = np.random.default_rng(0)
    points = random.normal(size=(300, dimension)) * np.geomspace(0.01, 1000, 300)[:, None]
    centres, weights = points[::10], random.normal(size=30)
    expected = THEIRS[kernel](centres, points)
    assert np.allclose(kernels.correlations(kernel, centres, points), expected, 0, 2e-15)
    assert np.allclose(kernels.weighted_sum(kernel, centres, points, weights), weights @ expected)
    lower, _ = kernels.lower_triangles(kernel, centres, 1.0)
    assert np.allclose(lower, np.tril(THEIRS[kernel](centres)), 0, 2e-15)


@pytest.mark.parametrize("spread", [0.05, 1.0, 1000.0])
def test_the_separable_kernel_neither_overflows_nor_saturates_in_many_inputs(spread):
    points = spread * np.random.default_rng(0).normal(size=(6, 1500))
    found = kernels.correlations(kernels.SEPARABLE, points, points)
    assert np.allclose(found, THEIRS[kernels.SEPARABLE](points), rtol=1e-11, atol=1e-40)


@pytest.mark.parametrize("kernel", kernels.KERNELS)
@pytest.mark.parametrize("known_noise", [0.0, 0.02])
def test_the_gradient_matches_finite_differences(kernel, known_noise):
    X, y = noisy_table(60)
    sample = Sample(3 * X - 1.5, y, np.column_stack([np.ones(60), X[:, 0]]))
    blocks = [sample.rows(np.arange(30)), sample.rows(np.arange(30, 60))]
    at = np.array([0.2, 0.7, 0.5, -0.3, -4.0])

    def likelihood(parameters):
        return Likelihood(blocks, Covariance(kernel, parameters, True, known_noise))

    steps = 1e-5 * np.eye(5)
    differences = [(likelihood(at + s).value - likelihood(at - s).value) / 2e-5 for s in steps]
    gradient, curvature = likelihood(at).gradient_and_curvature(warping=True)
    assert np.allclose(gradient, differences, atol=1e-5)
    assert np.linalg.eigvalsh(curvature).min() > 0


def test_mean_and_covariance_match_the_textbook_kriging_system():
    X, y = noisy_table(40)
    kriging = wy.Kriging(kernel="matern32", trend="linear", noise=True).fit(X, y)
    fresh = np.random.default_rng(1).random((7, 2))
    covariance = kriging.process_.covariance
    old, new = (covariance.scaled((each - X.mean(axis=0)) / X.std(axis=0)) for each in (X, fresh))
    trend = np.column_stack([np.ones(40), X])
    kernel = THEIRS["matern32"]
    system = np.block(
        [[kernel(old) + covariance.nugget * np.eye(40), trend], [trend.T, np.zeros((3, 3))]]
    )
    right = np.vstack([kernel(old, new), np.ones(7), fresh.T])
    weights = np.linalg.solve(system, right)
    errors = kernel(new) + covariance.nugget * np.eye(7) - right.T @ weights
    scale = np.sqrt(errors.diagonal())
    mean, std = kriging.predict(fresh, return_std=True)
    assert np.allclose(mean, y @ weights[:40])
    assert np.allclose(std / std[0], scale / scale[0])
    assert np.allclose(kriging.error_correlation(fresh), errors / np.outer(scale, scale))


def test_it_passes_through_runs_without_noise():
    X, y = noisy_table(30, noise=0)
    kriging = wy.Kriging().fit(X, y)
    mean, std = kriging.predict(X, return_std=True)
    assert kriging.noise_std_ == 0
    assert np.allclose(mean, y, atol=1e-4)
    assert std.max() < 1e-3


def test_repeated_points():
    x = np.append(np.linspace(0, 6, 8), [0, 6])[:, None]
    y, grid = np.sin(x[:, 0]), np.linspace(0, 6, 200)[:, None]
    assert np.abs(wy.Kriging().fit(x, y).predict(grid) - np.sin(grid[:, 0])).max() < 0.01
    y[-1] += 0.1
    with pytest.warns(wy.WytheWarning, match="Rows 9 repeat an earlier point.*as noise"):
        kriging = wy.Kriging().fit(x, y)
    assert 0.02 < kriging.noise_std_ < 0.15
    assert np.abs(kriging.predict(grid) - np.sin(grid[:, 0])).max() < 0.1


def test_a_refit_that_meets_a_contradiction_fits_noise():
    X, y = noisy_table(20, noise=0)
    with pytest.warns(wy.WytheWarning, match="treats the difference as noise"):
        updated = wy.Kriging().fit(X, y).refit(np.vstack([X, X[0]]), np.append(y, y[0] + 0.2))
    assert updated.noise_std_ > 0.01


def test_points_that_nearly_coincide():
    X, _ = noisy_table(30)
    X = np.vstack([X, X[:10] + 1e-11])
    fresh = np.random.default_rng(1).random((200, 2))
    assert np.std(wy.Kriging().fit(X, wavy(X)).predict(fresh) - wavy(fresh)) < 0.01


@pytest.mark.parametrize("kind", [wy.Kriging, wy.PCKriging])
@pytest.mark.parametrize("noise", ["auto", True])
def test_noise_is_found(kind, noise):
    assert kind(noise=noise).fit(*noisy_table(250)).noise_std_ == pytest.approx(0.1, rel=0.15)


@pytest.mark.parametrize("kind", [wy.Kriging, wy.PCKriging])
def test_a_known_noise_is_kept(kind):
    X, y = noisy_table(80)
    surrogate = kind(noise=0.25).fit(X, y)
    assert surrogate.noise_std_ == pytest.approx(0.25)
    assert surrogate.refit(X[:60], 3 * y[:60]).noise_std_ == pytest.approx(0.25)


def test_the_kernel_follows_the_roughness():
    x = np.linspace(0, 1, 120)[:, None]
    walk = np.cumsum(np.random.default_rng(0).normal(size=120))
    assert wy.Kriging(noise=False).fit(x, walk).kernel_ == "exponential"
    assert wy.Kriging().fit(x[::4], np.sin(15 * x[::4, 0])).kernel_ in kernels.KERNELS[:2]


@pytest.mark.filterwarnings("ignore:some points lie far")
@pytest.mark.parametrize(
    "formula", ["max(a, 0.2) * (4 + b) + 0.2 * c", "20 / (2 + abs(0.8 * a + 0.4 * b - 0.5)) + c"]
)
def test_a_kink_in_a_tail_gets_a_kernel_that_does_not_overshoot(formula, true_error):
    problem = wy.Problem(wy.Inputs({n: wy.Normal(mean=1, cov=0.4) for n in "abc"}), formula)
    ratios = []
    for seed in range(7):
        X = problem.inputs.sample(100, seed=seed)
        chosen, rough = (
            true_error(wy.Kriging(kernel=kernel).fit(X, problem.evaluate(X)), problem)
            for kernel in ("auto", "matern32")
        )
        ratios.append(chosen / rough)
    assert np.median(ratios) < 2


def test_kinks_along_the_inputs_get_the_separable_kernel_and_an_oblique_one_does_not():
    X = np.random.default_rng(0).random((100, 3))
    along = np.prod(np.abs(4 * X - 2) + 1, axis=1)
    assert wy.Kriging().fit(X, along).kernel_ == kernels.SEPARABLE
    assert wy.Kriging().fit(X, np.abs(X.sum(axis=1) - 1.5)).kernel_ in kernels.RADIAL


def test_idle_and_constant_inputs_get_long_scales():
    X = np.column_stack([np.random.default_rng(0).random((40, 3)), np.full(40, 190.0)])
    kriging = wy.Kriging().fit(X, wavy(X))
    assert kriging.length_scales_["x2"] > 20 * kriging.length_scales_["x0"]
    assert kriging.loo_error_ < 1e-4


@pytest.mark.parametrize(("trend", "power"), [("linear", 1), ("quadratic", 2)])
def test_a_trend_carries_on_outside_the_runs(trend, power):
    X, _ = noisy_table(20)
    kriging = wy.Kriging(trend=trend).fit(X, 3 * X[:, 0] ** power - X[:, 1])
    with pytest.warns(wy.ExtrapolationWarning):
        assert kriging.predict([[10.0, 5.0]])[0] == pytest.approx(3 * 10**power - 5)


def test_a_large_sorted_table_gets_a_sparse_process_as_good_as_the_exact(monkeypatch):
    X, y = noisy_table(1200)
    X, y = X[np.argsort(X[:, 0])], y[np.argsort(X[:, 0])]
    exact = wy.Kriging().fit(X, y)
    monkeypatch.setattr(process, "MAX_EXACT", 1000)
    sparse = exact.refit(X, y)
    fresh = np.random.default_rng(1).random((300, 2))
    mean, std = sparse.predict(fresh, return_std=True)
    assert sparse.to_frame()["inducing points"].item() < 600
    assert np.std(mean - wavy(fresh)) < 0.02
    assert np.allclose(mean, exact.predict(fresh), atol=0.005)
    assert np.allclose(std, exact.predict(fresh, return_std=True)[1], rtol=0.05)
    assert np.allclose(sparse.loo_predictions_, exact.loo_predictions_, atol=0.005)


def test_scales_found_on_subsets_are_polished_on_all_the_runs(monkeypatch):
    X, y = noisy_table(160, noise=0)
    whole = wy.Kriging(kernel="matern32", trend="constant").fit(X, y)
    monkeypatch.setattr(tuning, "_BLOCK", 40)
    pieces = wy.Kriging(kernel="matern32", trend="constant").fit(X, y)
    assert pieces.loo_error_ < 2 * whole.loo_error_


def test_a_power_law_bends_its_input():
    X = np.random.default_rng(0).uniform(0.1, 1, (40, 2))
    covariance = wy.Kriging().fit(X, X[:, 1] / np.sqrt(X[:, 0])).process_.covariance
    assert covariance.warps[0] < -0.5  # the scale is shortest at the steep, low end


def test_the_variance_at_a_million_points_needs_little_memory():
    random = np.random.default_rng(0)
    X, many = random.random((100, 8)), random.random((1_000_000, 8))
    kriging = wy.Kriging().fit(X, np.sin(X.sum(axis=1)))
    tracemalloc.start()
    kriging.predict(many, return_std=True)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 50e6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kernel": "rbf"}, "kernel must be one of"),
        ({"noise": -1}, "noise must be"),
        ({"noise": "yes"}, "noise must be"),
        ({"trend": "cubic"}, "trend must be one of"),
        ({"trend": "quadratic"}, "too few for trend='quadratic'"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(ValueError, match=message):
        wy.Kriging(**options).fit(*noisy_table(6))
