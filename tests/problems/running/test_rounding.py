"""A stored run is found again when its point differs only by rounding, and never otherwise."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wythe as wy

DATA = Path(__file__).parents[2] / "data"
VARIABLES = {
    "modulus": wy.Lognormal(mean=2e11, cov=0.05),
    "strain": wy.Normal(mean=2e-9, cov=0.2),
    "offset": wy.Normal(mean=0, std=1),
    "decades": wy.LogUniform(low=1e-15, high=1),
    "narrow": wy.Normal(mean=1e9, std=1),
}
INPUTS = wy.Inputs(VARIABLES | {"mortar": wy.Discrete({"N": 0.5, "S": 0.5}), "k": 2.0})


def problem(store):
    return wy.Problem(INPUTS, lambda offset, **_: offset, store=store, model_id="model")


def test_rounding_finds_every_run(tmp_path):
    U = np.random.default_rng(1).standard_normal((200, INPUTS.dimension))
    first = problem(tmp_path / "runs").limit_state(U)
    resumed = problem(tmp_path / "runs")
    assert np.array_equal(resumed.limit_state(U + 1e-13), first)
    assert resumed.n_reused == 200


def test_the_last_digits_do_not_matter_within_one_analysis(tmp_path):
    X, stored = INPUTS.sample(50, seed=1), problem(tmp_path / "runs")
    stored.evaluate(X)
    stored.evaluate(X.assign(**{name: X[name] * (1 + 1e-14) for name in VARIABLES}))
    assert stored.n_reused == 50


@given(st.sampled_from(sorted(VARIABLES)), st.floats(-6, 0), st.integers(0, 99))
@pytest.mark.slow
def test_a_step_in_any_input_is_a_run_of_its_own(tmp_path_factory, name, exponent, seed):
    store = tmp_path_factory.mktemp("store") / "runs"
    X, variable = INPUTS.sample(1, seed=seed), VARIABLES[name]
    step = 10**exponent * (1e3 if name == "narrow" else 1)
    stepped = X.assign(**{name: variable.from_normal(variable.to_normal(X[name]) + step)})
    problem(store).evaluate(X)
    later = problem(store)
    later.evaluate(stepped)
    assert later.n_reused == 0


def test_another_level_or_constant_is_another_run(tmp_path):
    X = INPUTS.sample(5, seed=1).assign(mortar="N")
    problem(tmp_path / "runs").evaluate(X)
    later = problem(tmp_path / "runs")
    later.evaluate(X.assign(mortar="S"))
    later.evaluate(X.assign(k=2 + 1e-12))
    assert later.n_reused == 0


@pytest.mark.parametrize("together", [True, False])
def test_the_shortest_finite_difference_keeps_both_its_runs(tmp_path, together):
    """SciPy's default step is 1.5e-8 whatever the input's size."""
    inputs, X = {"load": wy.Gumbel(mean=150e3, std=30e3)}, np.array([150e3, 150e3 + 1.5e-8])
    wy.Problem(inputs, "load", store=tmp_path / "runs").evaluate(np.nextafter(X[:1], 0))
    later = wy.Problem(inputs, "load", store=tmp_path / "runs")
    y = later.evaluate(X) if together else pd.concat([later.evaluate([x]) for x in X])
    assert later.n_reused == 1
    assert np.diff(y)[0] == pytest.approx(1.5e-8, rel=0.01)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_runs_of_every_format_are_found_by_rounding(tmp_path, version):
    store = shutil.copy(DATA / f"runs-format-{version}.sqlite", tmp_path)
    inputs = {"x": wy.Uniform(low=0, high=10), "t": 2}
    later = wy.Problem(inputs, "0", store=store, model_id="fixture")
    assert later.evaluate(np.array([1, 2, 4]) + 1e-14).tolist() == [2, 1, 0.5]


def test_a_resumed_analysis_says_how_many_runs_it_reused(tmp_path):
    def analysis():
        return wy.form(wy.Problem({"R": wy.Normal(mean=3, std=1)}, "R", store=tmp_path / "runs"))

    first, resumed = analysis(), analysis()
    assert resumed.n_reused == resumed.n_calls > first.n_reused
    assert f"{resumed.n_calls} of {resumed.n_calls} model runs were reused" in str(resumed)


ANALYSES = """
import json, sys, warnings
import numpy as np, wythe as wy
warnings.simplefilter("ignore")
inputs = wy.Inputs(
    {"R": wy.Lognormal(mean=200, std=25), "S": wy.Gumbel(mean=80, std=15),
     "e": wy.Normal(mean=0, std=1), "w": wy.Weibull(mean=10, std=3)},
    correlation={("R", "S"): 0.3, ("S", "e"): -0.4, ("e", "w"): 0.2},
)
line, grid = np.linspace(0, 10, 60), np.indices((7, 7)).reshape(2, -1).T
fields = wy.Inputs({
    "f": wy.RandomField(wy.Lognormal(mean=20, std=3), line, 2),
    "h": wy.RandomField(wy.Normal(mean=0, std=3), grid, 3, "matern52"),
})
shares = {}
for name, analysis in {
    "hypercube": lambda p: p.evaluate(p.inputs.sample(40, seed=1)),
    "field": lambda p: p.evaluate(p.inputs.sample(40, seed=1)),
    "form": wy.form,
    "fit_surrogate": lambda p: wy.fit_surrogate(p, 40, seed=1),
    "active_learning": lambda p: wy.active_learning(p, seed=1),
}.items():
    model = (fields, "min(f) - max(h)") if name == "field" else (
        inputs, "R - S * (1 + 0.1 * sin(e)) - w**2 / 20")
    problem = wy.Problem(*model, store=f"{sys.argv[1]}/{name}.sqlite")
    analysis(problem)
    shares[name] = problem.n_reused / problem.n_calls
print(json.dumps(shares))
"""


@pytest.mark.slow
def test_analyses_reuse_their_runs_on_another_processor(tmp_path):
    flags = Path("/proc/cpuinfo").read_text() if os.path.exists("/proc/cpuinfo") else ""
    if "avx2" not in flags:
        pytest.skip("needs a processor that can run two of OpenBLAS's kernels")
    for kernel in ("Haswell", "Sandybridge"):
        environment = os.environ | {"OPENBLAS_CORETYPE": kernel}
        output = subprocess.check_output(
            [sys.executable, "-c", ANALYSES, tmp_path], env=environment
        )
    shares = json.loads(output)
    assert shares.pop("active_learning") >= 0.9
    assert shares == dict.fromkeys(shares, 1)
