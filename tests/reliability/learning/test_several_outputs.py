import numpy as np
import pytest
from scipy.stats import chi2, norm

import wythe as wy
from benchmarks.learning_problems import BEAM, beam_modes, systems

UNIT = wy.Normal(mean=0, std=1)


@pytest.mark.parametrize("name", ["beam, 3 outputs", "frame, 6 outputs"])
def test_outputs_in_their_own_units(name):
    problem, beta = systems()[name]
    result = wy.active_learning(problem, seed=1)
    assert result.converged
    assert result.n_calls <= 45
    assert result.beta == pytest.approx(beta, abs=0.02)
    assert result.modes["share"].sum() == pytest.approx(1)
    assert list(result.surrogate.predict(result.X)) == list(result.y) == list(result.modes.index)


@pytest.mark.parametrize("seed", range(4))
def test_a_mode_that_fails_in_many_directions_among_many_inputs(seed):
    modes = {"ring": f"{chi2(2).isf(norm.sf(5.3))} - z0**2 - z1**2", "plane": "5.5 - z2"}
    result = wy.active_learning(wy.Problem({f"z{i}": UNIT for i in range(20)}, modes), seed=seed)
    assert result.modes["beta"].to_list() == pytest.approx([5.3, 5.5], abs=0.04)


def test_some_of_the_outputs_in_parallel_and_resumed():
    problem = wy.Problem({"a": UNIT, "b": UNIT}, {"A": "2 - a", "B": "1e6 * (2 - b)", "C": "9 + a"})
    options = {"kind": "parallel", "modes": ["A", "B"], "seed": 1}
    result = wy.active_learning(problem, **options)
    assert result.pf == pytest.approx(norm.sf(2) ** 2, rel=0.05)
    assert result.modes["share"].to_list() == pytest.approx([0.5, 0.5], abs=0.05)
    resumed = wy.active_learning(problem, runs=(result.X, result.y), **options)
    assert resumed.n_calls <= 3
    assert resumed.pf == pytest.approx(result.pf, rel=0.05)


@pytest.mark.parametrize(
    "limit_state",
    [{"bending": "Mr - 1.6e6 * q", "shear": "Vr - 2 * q"}, "min(Mr - 1.6e6 * q, Vr - 2 * q)"],
)
def test_several_costly_outputs_in_a_cheap_limit_state(limit_state):
    costly = wy.Problem({name: BEAM[name] for name in "MV"}, {"Mr": "M", "Vr": "V", "idle": "M*V"})
    result = wy.active_learning(wy.ComposedProblem(costly, limit_state, {"q": BEAM["q"]}), seed=1)
    exact = wy.system_reliability(wy.Problem(BEAM, beam_modes), modes=["bending", "shear"], seed=1)
    assert result.converged
    assert result.beta == pytest.approx(exact.beta, abs=0.02)
    assert result.modes["share"].to_list() == pytest.approx(
        exact.modes["share"].to_list(), abs=0.05
    )


def test_a_split_formula_still_has_one_output():
    result = wy.active_learning(wy.Problem({"a": UNIT, "b": UNIT}, "3 - max(a, b)"), seed=1)
    assert result.pf == pytest.approx(1 - norm.cdf(3) ** 2, rel=0.04)
    assert list(result.modes.index) == ["3 - a", "3 - b"]
    assert result.y.to_numpy() == pytest.approx(3 - result.X.max(axis=1).to_numpy())
    assert np.shape(result.surrogate.predict(result.X)) == result.y.shape


def test_a_failed_run_loses_all_its_outputs(muted):
    modes = {"root": "sqrt(2.5 - a) + 1", "plain": "3 - b"}
    problem = wy.Problem({"a": UNIT, "b": UNIT}, modes, on_failure="fail")
    result = wy.active_learning(problem, max_calls=14, seed=1)
    assert result.y["root"].isna().any()
    assert result.y["root"].isna().equals(result.y["plain"].isna())


@pytest.mark.parametrize("options", [{"kind": "chain"}, {"modes": ["torsion"]}, {"modes": []}])
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=r"kind|mode"):
        wy.active_learning(wy.Problem(BEAM, beam_modes), **options)
