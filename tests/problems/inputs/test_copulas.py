"""Copulas against their closed forms and pyvinecopulib, and the dependence found in tables."""

import json
import pickle
import subprocess
import sys
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import wythe as wy

NORMAL = wy.Normal(mean=0, std=1)
PAIRS = [
    {"family": "gaussian", "tau": 0.5},
    {"family": "student", "tau": 0.5, "dof": 4},
    {"family": "student", "tau": -0.3, "dof": 2.5},
    {"family": "frank", "tau": 0.5},
    {"family": "frank", "tau": -0.5},
    *(
        {"family": family, "tau": 0.5, "rotation": rotation}
        for family, rotation in product(["clayton", "gumbel"], [0, 90, 180, 270])
    ),
]
VINE = wy.Copula(
    "vine",
    list("abc"),
    pairs=[
        wy.Copula("clayton", ["a", "b"], tau=0.5),
        wy.Copula("gumbel", ["b", "c"], tau=0.4, rotation=90),
        wy.Copula("frank", ["a", "c"], tau=0.3, given=["b"]),
    ],
)


def scores(copula, names=None):
    return wy.Inputs(dict.fromkeys(names or copula.names, NORMAL), copula=copula)


def pair(family, **keys):
    return wy.Copula(family, ["a", "b"], **keys)


def label(keys):
    return "-".join(map(str, keys.values()))


@pytest.mark.parametrize("keys", PAIRS, ids=label)
def test_a_pair_agrees_with_pyvinecopulib(keys):
    pv, copula = pytest.importorskip("pyvinecopulib"), pair(**keys)
    theirs = pv.Bicop.from_family(
        getattr(pv.BicopFamily, copula.family),
        rotation=copula.rotation,
        parameters=np.array([[p] for p in (copula.parameter, copula.dof) if p]),
    )
    assert copula.tau == pytest.approx(theirs.tau, abs=1e-6)
    assert abs(copula.tau) == pytest.approx(abs(keys["tau"]))
    Z = np.random.default_rng(0).uniform(-2, 2, (50, 2))
    ours = stats.norm.cdf(scores(copula).to_normal(Z)[:, 1])
    assert ours == pytest.approx(theirs.hfunc1(np.asfortranarray(stats.norm.cdf(Z))), abs=1e-7)
    swapped = stats.norm.cdf(scores(copula, "ba").to_normal(Z[:, ::-1])[:, 1])
    assert swapped == pytest.approx(theirs.hfunc2(np.asfortranarray(stats.norm.cdf(Z))), abs=1e-7)


@pytest.mark.parametrize(
    "copula",
    [
        *(pair(**keys) for keys in PAIRS),
        *(pair(f, tau=t) for f, t in product(["clayton", "gumbel", "frank"], [0.001, 0.9])),
        wy.Copula("student", list("abcd"), tau=0.4, dof=3),
        *(wy.Copula(f, list("abcd"), tau=t) for f, t in product(["gumbel", "frank"], [0.05, 0.8])),
        VINE,
    ],
    ids=repr,
)
def test_the_transforms_invert_each_other_beyond_beta_7(copula):
    inputs = scores(copula)
    U = np.random.default_rng(0).standard_normal((300, inputs.dimension))
    U *= np.linspace(0.01, 8, 300)[:, None] / np.linalg.norm(U, axis=1, keepdims=True)
    assert inputs.to_normal(inputs.from_normal(U)) == pytest.approx(U, abs=1e-7)


def both_below(copula, z):
    """The probability that both scores are below z, from the copula's own closed form."""
    p, theta = stats.norm.cdf(z), copula.parameter
    if copula.family in ("gaussian", "student"):
        law, dof = (stats.t(copula.dof), copula.dof) if copula.dof else (stats.norm, 1e12)
        x = law.ppf(p)

        def given(share):
            y = law.ppf(p * share)
            return stats.t.cdf(
                (x - theta * y) / np.sqrt((dof + y**2) * (1 - theta**2) / (dof + 1)), dof + 1
            )

        return p * integrate.quad(given, 0, 1, epsabs=0, epsrel=1e-4)[0]
    cdf = {
        "clayton": lambda u, v: (u**-theta + v**-theta - 1) ** (-1 / theta),
        "gumbel": lambda u, v: np.exp(
            -(((-np.log(u)) ** theta + (-np.log(v)) ** theta) ** (1 / theta))
        ),
        "frank": lambda u, v: (
            -np.log1p(np.expm1(-theta * u) * np.expm1(-theta * v) / np.expm1(-theta)) / theta
        ),
    }[copula.family]
    return {
        0: cdf(p, p),
        90: p - cdf(1 - p, p),
        180: 2 * p - 1 + cdf(1 - p, 1 - p),
        270: p - cdf(p, 1 - p),
    }[copula.rotation]


@pytest.mark.parametrize("keys", PAIRS, ids=label)
def test_a_joint_failure_probability_of_1e_7_matches_the_closed_form(keys):
    copula = pair(**keys)
    z = -0.5
    while both_below(copula, z) > 1e-7:
        z -= 0.5
    z = optimize.brentq(lambda z: np.log(both_below(copula, z) / 1e-7), z, z + 0.5, xtol=1e-4)
    problem = wy.Problem(scores(copula), lambda a, b: np.maximum(a, b) - z)
    result = wy.importance_sampling(problem, target_cov=0.02, seed=1)
    assert result.beta == pytest.approx(stats.norm.isf(1e-7), abs=0.02)


@pytest.mark.parametrize(
    ("family", "theta", "diagonal"),
    [
        ("clayton", 2, lambda p, d: (d * p**-2 - d + 1) ** -0.5),
        ("gumbel", 2, lambda p, d: p ** (d**0.5)),
        ("frank", 5, lambda p, d: -np.log1p(np.expm1(-5 * p) ** d / np.expm1(-5) ** (d - 1)) / 5),
    ],
)
def test_five_inputs_follow_the_closed_forms(family, theta, diagonal):
    inputs = scores(wy.Copula(family, list("abcde"), parameter=theta))
    Z = inputs.sample(2**13, "sobol", seed=1).to_numpy()
    for z, first in product([-1, 0, 1.5], [0, 3]):
        expected = diagonal(stats.norm.cdf(z), 5 - first)
        assert (Z[:, first:] < z).all(axis=1).mean() == pytest.approx(expected, abs=0.004)


def test_a_student_copula_of_three_inputs_is_elliptical():
    names = list("abc")
    rho = np.array([[1, 0.6, -0.2], [0.6, 1, 0.3], [-0.2, 0.3, 1]])
    X = scores(wy.Copula("student", names, parameter=rho, dof=4)).sample(2**12, "sobol", seed=1)
    t = stats.t.ppf(stats.norm.cdf(X), 4)
    radius = np.sum(t @ np.linalg.inv(rho) * t, axis=1) / 3
    assert stats.ks_1samp(radius, stats.f(3, 4).cdf).statistic < 0.015


@pytest.mark.parametrize(
    "copula",
    [
        VINE,
        wy.Copula("student", list("abc"), tau=0.5, dof=3),
        wy.Copula("gumbel", list("abc"), tau=0.5, rotation=180),
    ],
    ids=repr,
)
@pytest.mark.parametrize("kept", [m for m in product([True, False], repeat=3) if 0 < sum(m) < 3])
def test_drawing_some_inputs_given_the_others_keeps_the_joint_distribution(copula, kept):
    dependence, rng, kept = scores(copula).dependence, np.random.default_rng(0), np.array(kept)
    A, B = (dependence.correlate(rng.standard_normal((4000, 3))) for _ in range(2))
    Z = dependence.redrawn(A, B, kept, rng)
    assert np.array_equal(Z[:, kept], A[:, kept])
    assert np.cov(dependence.decorrelate(Z).T) == pytest.approx(np.eye(3), abs=0.08)


def test_a_gaussian_copula_is_the_nataf_model_of_normal_inputs():
    variables = dict.fromkeys("abc", NORMAL)
    stated = wy.Inputs(variables, dict.fromkeys([("a", "b"), ("a", "c"), ("b", "c")], 0.6))
    joined = wy.Inputs(variables, copula=wy.Copula("gaussian", list("cab"), parameter=0.6))
    for one, other in ((stated, joined), (stated.given("b", 2.0), joined.given("b", 2.0))):
        pd.testing.assert_frame_equal(one.sample(9, seed=1), other.sample(9, seed=1))


def test_holding_an_input_conditions_its_partner():
    held = scores(pair("clayton", parameter=2)).given("b", -1.5)
    u, v = stats.norm.cdf([-1.2, -1.5])
    assert held["a"].cdf(-1.2) == pytest.approx(v**-3 * (u**-2 + v**-2 - 1) ** -1.5)
    assert held["a"].pdf(-1.2) == pytest.approx(
        np.diff(held["a"].cdf([-1.2001, -1.1999]))[0] / 2e-4, 1e-4
    )
    assert wy.Inputs.from_dict(held.to_dict())["a"].ppf(0.1) == held["a"].ppf(0.1)
    with pytest.raises(ValueError, match=r"b cannot be held.*vine copula"):
        scores(VINE).given("b", 0.0)


def test_leaving_an_input_out_keeps_the_dependence_of_the_others():
    inputs = scores(VINE)
    assert inputs.replace(c=1.0).copulas[0].description == VINE.pairs[0].description
    with pytest.warns(wy.WytheWarning, match="has no closed form without b"):
        (copula,) = inputs.subset("ac").copulas
    X = inputs.sample(4096, "sobol", seed=1)
    assert np.sign(copula.tau) == np.sign(stats.kendalltau(X["a"], X["c"]).statistic) == -1


@pytest.mark.parametrize("order", ["ab", "ba", "bca"])
def test_sensitivities_match_the_change_of_beta(order):
    def problem(mean):
        loads = {"a": wy.Gumbel(mean=mean, std=4), "b": wy.Lognormal(mean=15, std=2)}
        copula = wy.Copula("gumbel", sorted(order), tau=0.5)
        inputs = wy.Inputs({n: loads.get(n, NORMAL) for n in order}, copula=copula)
        return wy.Problem(inputs, "65 - a - b")

    slope = (wy.form(problem(20.1)).beta - wy.form(problem(19.9)).beta) / 0.2
    result = wy.form(problem(20))
    assert result.sensitivities.loc["a", "mean"] == pytest.approx(slope, rel=0.01)
    assert result.importance["a"] > 0.6
    sampled = wy.importance_sampling(problem(20), target_cov=0.01, seed=1)
    row = sampled.sensitivities.loc["a"]
    assert row["mean"] == pytest.approx(slope, abs=3 * row["mean_error"] + 0.003)
    assert sampled.importance["a"] > 0.55
    assert (
        sampled.importance.get("c", 0) < 0.05
    )  # it goes with the others, but the model ignores it


def test_effects_follow_the_copula():
    """Under Student's copula with tau 0, |b| says much about |a|."""
    inputs = scores(pair("student", tau=0, dof=1))
    b = stats.norm.ppf((np.arange(100) + 0.5) / 100)
    means = [np.abs(inputs.given("b", each)["a"].from_normal(b)).mean() for each in b]
    share = np.var(means) / np.abs(b).var() / 2
    assert share > 0.1
    problem = wy.Problem(inputs, "abs(a)")
    assert wy.shapley(problem, n=4096).effects["b"] == pytest.approx(share, abs=0.02)
    curve = wy.main_effects(problem).to_frame().query("input == 'b'")
    assert curve["mean"].to_numpy() == pytest.approx(np.interp(curve["value"], b, means), rel=0.03)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pair("claytn", tau=0.5), "clayton"),
        (lambda: pair("clayton", tau=-0.5), "needs rotation 90 or 270"),
        (lambda: pair("gumbel", tau=1), "strictly between"),
        (lambda: pair("gumbel"), "either tau or parameter"),
        (lambda: pair("student", tau=0.5), "needs dof"),
        (lambda: wy.Copula("frank", list("abc"), tau=-0.2), "only two inputs"),
        (lambda: wy.Copula("gaussian", list("abc"), tau=-0.6), "contradict"),
        (
            lambda: wy.Copula(
                "vine",
                list("abc"),
                pairs=[*VINE.pairs[:2], wy.Copula("frank", ["a", "c"], tau=0.3)],
            ),
            "Frank copula of a and c .* does not fit",
        ),
        (lambda: scores(pair("frank", tau=0.5), "ac"), "'b' is not a single random input"),
        (lambda: scores(VINE.pairs[:2], "abc"), "b is in another copula too"),
        (
            lambda: wy.Inputs(
                dict.fromkeys("abc", NORMAL), {("a", "c"): 0.3}, copula=VINE.pairs[0]
            ),
            "a is in correlation too",
        ),
        (
            lambda: wy.Inputs(
                {"a": NORMAL, "b": wy.Discrete({0: 0.5, 1: 0.5})}, copula=VINE.pairs[0]
            ),
            "b is discrete",
        ),
        (lambda: scores(VINE).to_salib(), "copula"),
    ],
)
def test_a_bad_copula_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_copulas_survive_storage_and_joining():
    inputs = scores([VINE, wy.Copula("gaussian", ["d", "e"], tau=0.3)], "adbec")
    U = np.random.default_rng(0).standard_normal((5, 5))
    stored = wy.Inputs.from_dict(json.loads(json.dumps(inputs.to_dict())))
    for copy in (stored, pickle.loads(pickle.dumps(inputs)), inputs.replace(a=NORMAL)):
        assert np.array_equal(copy.from_normal(U), inputs.from_normal(U))
    composed = wy.ComposedProblem(wy.Problem(inputs, "a"), "capacity - f", {"f": NORMAL})
    assert composed.inputs.dependent == set("abcde")


def correlated_loads(n=300, seed=1):
    stated = wy.Inputs(dict.fromkeys("ab", wy.Normal(mean=20, std=4)), {("a", "b"): 0.75})
    return stated.sample(n, "sobol", seed=seed)


@pytest.mark.slow
def test_correlated_columns_give_the_right_beta():
    X = correlated_loads()
    ranking = wy.compare(None, X, (68 - X["a"] - X["b"]).rename("g"))
    for inputs in (wy.Inputs.from_data(X), ranking.best.inputs):
        assert [copula.family for copula in inputs.copulas] == ["gaussian"]
        assert wy.form(wy.Problem(inputs, "68 - a - b")).beta == pytest.approx(3.74, abs=0.08)
    assert not wy.Inputs.from_data(X, dependence=None).is_correlated
    assert wy.sobol(ranking).first["a"] == pytest.approx(
        X["a"].corr(X["a"] + X["b"]) ** 2, abs=0.03
    )


@pytest.mark.parametrize("method", ["lhs", "sobol", "random"])
def test_independent_columns_stay_independent(method):
    design = wy.Inputs(dict.fromkeys("abcd", wy.Uniform(low=0, high=1)))
    assert not any(wy.Inputs.from_data(design.sample(40, method, s)).copulas for s in range(3))


@pytest.mark.parametrize("keys", [PAIRS[k] for k in (0, 1, 5, 6, 9, 12)], ids=label)
def test_the_family_and_its_rotation_are_found(keys):
    truth = pair(**keys)
    X = scores(truth).sample(1000, "random", seed=1)
    (found,) = wy.Inputs.from_data(X).copulas
    assert found.family == truth.family
    assert scores(found).sample(500, seed=2).to_numpy() == pytest.approx(
        scores(truth).sample(500, seed=2).to_numpy(), abs=0.4
    )
    assert wy.Inputs.from_data(X, "gaussian").copulas[0].family == "gaussian"


def test_a_vine_is_found_beside_an_independent_column():
    truth = scores(VINE, "cxab")
    found = wy.Inputs.from_data(truth.sample(1500, "random", seed=1))
    assert found.dependent == set("abc")
    U = found.dependence.decorrelate(truth.sample(2048, "sobol", seed=2).to_numpy())
    assert np.corrcoef(U.T) == pytest.approx(np.eye(4), abs=0.08)
    assert np.corrcoef((U**2).T) == pytest.approx(np.eye(4), abs=0.08)


def test_a_fitted_vine_warns_where_a_stated_one_is_refused():
    X = scores(VINE).sample(1500, "random", seed=1)
    found = wy.Inputs.from_data(X)
    with pytest.warns(wy.WytheWarning, match="takes only independent inputs"):
        assert found.to_salib()["names"] == list("abc")
    with pytest.warns(wy.WytheWarning, match="approximated by a Gaussian copula"):
        held = found.given("b", 0.5)
    near = X[(X["b"] - 0.5).abs() < 0.25]
    assert held["a"].mean == pytest.approx(near["a"].mean(), abs=0.15)


def test_gaussian_columns_form_one_gaussian_group():
    rng = np.random.default_rng(0)
    for rows, columns in ((300, 6), (30, 20)):
        X = rng.multivariate_normal(np.zeros(columns), 0.5 + 0.5 * np.eye(columns), rows)
        (copula,) = wy.Inputs.from_data(X).copulas
        assert (copula.family, len(copula.names)) == ("gaussian", columns)


def test_awkward_tables_get_a_gaussian_copula():
    X = correlated_loads(100)
    X = X.assign(twice=2 * X["a"], flag=X["a"] > 20, kind=np.where(X["b"] > 20, "N", "S"), t=190)
    (copula,) = wy.Inputs.from_data(X).copulas
    assert (copula.family, copula.names) == ("gaussian", ("a", "b", "twice", "flag"))


@pytest.mark.slow
def test_fitting_a_copula_prints_nothing_at_exit():
    script = "import wythe, numpy; x = numpy.random.default_rng(0).normal(size=(50, 2)).cumsum(1); "
    script += "assert wythe.Inputs.from_data(x).copulas; "
    script += "import atexit, gc; atexit.register(gc.freeze)"  # as the command does
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).stderr == b""


def test_without_pyvinecopulib_the_gaussian_copula_is_fitted(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvinecopulib", None)
    with pytest.warns(wy.WytheWarning, match="pyvinecopulib is not installed"):
        assert wy.Inputs.from_data(correlated_loads()).copulas[0].family == "gaussian"


@pytest.mark.parametrize("kind", [wy.PCE, wy.Kriging])
def test_a_surrogate_keeps_its_copula(kind, tmp_path):
    inputs = scores(pair("clayton", tau=0.5))
    X = inputs.sample(30, seed=1)
    kind(inputs).fit(X, X["a"] * X["b"]).save(tmp_path / "fit.wythe")
    loaded = wy.load(tmp_path / "fit.wythe")
    assert loaded.inputs.to_dict() == inputs.to_dict()
    assert loaded.predict(X) == pytest.approx(X["a"] * X["b"], abs=1e-2)
    if kind is wy.PCE:
        assert loaded.mean_ == pytest.approx(inputs.normal_correlation[0, 1], abs=0.01)
