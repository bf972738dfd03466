import importlib
import shutil
import sqlite3
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import wythe as wy
from wythe.problems.running.dependencies import trace
from wythe.problems.running.fingerprint import fingerprint
from wythe.problems.running.identity import identity

INPUTS = wy.Inputs({"x": wy.Uniform(low=0, high=10), "t": 2})
X = np.arange(6.0)
FIXTURE = Path(__file__).parents[2] / "data" / "runs-format-1.sqlite"


@pytest.fixture
def store(tmp_path):
    return tmp_path / "runs.sqlite"


def defined(source):
    """A model as a notebook cell defines it."""
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return namespace["model"]


def test_stored_runs_are_not_made_again(store):
    first = wy.Problem(INPUTS, "x / 3 + t", store=store).evaluate(X[:4])
    again = wy.Problem(INPUTS, "x / 3 + t", store=store)
    assert again.evaluate(X)[:4].equals(first)
    assert (again.n_calls, again.n_reused) == (6, 4)


def test_a_changed_constant_or_global_is_a_new_run(store):
    model = defined("K = 1\ndef model(x, t): return K * t + 0 * x")
    problem = wy.Problem(INPUTS, model, store=store)
    assert set(problem.evaluate(X)) == {2}
    assert set(problem.with_inputs(INPUTS.replace(t=3)).evaluate(X)) == {3}
    model.__globals__["K"] = 5
    assert set(problem.evaluate(X)) == {10}


@pytest.mark.parametrize(
    "source",
    [
        "def model(x): return x * @",
        "def model(x, k=@): return x * k",
        "def helper(x): return @\ndef model(x): return [helper(v) for v in x]",
        "def make(k): return lambda x: k\nmodel = make(@)",
        "import numpy as np\nT = np.zeros(5000)\nT[2500] = @\ndef model(x): return T",
        "import numpy as np\nT = np.ones(3)\nmodel = (lambda k: lambda x: k)(T * @)",
        "import pandas as pd\nT = pd.DataFrame({'a': [@]})\ndef model(x): return T",
        "S = {'a': {@, 'b'}}\ndef model(x): return S",
        "class M:\n def k(self): return @\n def __call__(self, x): return self.k()\nmodel = M()",
        "class M:\n def run(self, x): return self.k\nm = M()\nm.k = @\nmodel = m.run",
        "from dataclasses import *\n@dataclass\nclass C:\n k: int\nc = C(@)\nmodel = lambda: c",
        "from typing import NamedTuple\nclass C(NamedTuple):\n k: int = @\nmodel = lambda: C()",
        "from dataclasses import *\n@dataclass(frozen=True, slots=True)\nclass C:\n k: int = @\n"
        " def f(self, x: float) -> float: return x * self.k\nmodel = C().f",
        "import functools\nmodel = functools.partial(max, @)",
        "import numba\n@numba.njit\ndef k(x): return @\ndef model(x): return k(x)",
        "import numpy as np\nmodel = np.vectorize(lambda x: @)",
        "import wythe as w\np = w.Problem({'x': w.Normal(mean=1, std=1)}, '@')\nmodel = lambda: p",
        "from scipy.interpolate import CubicSpline\nmodel = CubicSpline([0, 1], [0, @])",
    ],
)
def test_a_fingerprint_follows_all_that_a_model_uses(source):
    def variant(value, prefix=""):
        text = source.replace("\n@", "\n\0").replace("@", value).replace("\0", "@")
        return fingerprint(defined(prefix + text))

    assert variant("1") == variant("1", "# moved down a line\n") != variant("2")


def test_a_fingerprint_follows_the_users_imported_files(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "my_model.py").write_text("def f(x):\n    import my_helper\n    return my_helper.K")
    (tmp_path / "my_helper.py").write_text("K = 1")
    model = partial(importlib.import_module("my_model").f)
    before = fingerprint(model)
    model(0)
    assert fingerprint(model) == before
    (tmp_path / "my_helper.py").write_text("K = 2")
    assert fingerprint(model) != before


def test_a_model_that_cannot_be_fingerprinted_needs_a_name(store):
    stream = (n for n in range(3))

    def model(x, t):
        return x + bool(stream)

    with pytest.raises(ValueError, match="model_id"):
        wy.Problem(INPUTS, model, store=store).evaluate(X)
    assert wy.Problem(INPUTS, model, store=store, model_id="v1").evaluate(X)[0] == 1


def test_failures_are_kept_until_asked_again(store):
    options = {"vectorized": False, "workers": 0, "store": store, "model_id": "wall"}
    with pytest.raises(wy.FailedRunsError, match="ZeroDivisionError"):
        wy.Problem(INPUTS, lambda x, t: t / x, **options).evaluate(X)
    with pytest.raises(wy.FailedRunsError, match="from the run store"):
        wy.Problem(INPUTS, lambda x, t: 7, **options).evaluate(X)
    retried = wy.Problem(INPUTS, lambda x, t: 7, retry_failed=True, **options).evaluate(X)
    assert retried[:3].tolist() == [7, 2, 1]


def test_ctrl_c_keeps_what_had_ended(store):
    def interrupted(x, t):
        if x == 4:
            raise KeyboardInterrupt
        return x

    options = {"vectorized": False, "workers": 0, "store": store, "model_id": "wall"}
    with pytest.raises(KeyboardInterrupt):
        wy.Problem(INPUTS, interrupted, **options).evaluate(X)
    assert wy.Problem(INPUTS, lambda x, t: -1, **options).evaluate(X).tolist() == [
        0,
        1,
        2,
        3,
        -1,
        -1,
    ]


@pytest.mark.slow
def test_two_processes_share_a_store_and_a_fingerprint(store):
    script = """
import sys, wythe as wy
NAMES = {"a", "b", "c"}
def model(x): return x * len(NAMES)
inputs = wy.Inputs({"x": wy.Uniform(low=0, high=1)})
problem = wy.Problem(inputs, model, vectorized=False, workers=0, store=sys.argv[1])
for seed in (int(sys.argv[2]), 0):
    X = inputs.sample(500, seed=seed)
    assert problem.evaluate(X).tolist() == (3 * X.x).tolist()
"""
    studies = [subprocess.Popen([sys.executable, "-c", script, store, seed]) for seed in "12"]
    assert [study.wait() for study in studies] == [0, 0]
    with sqlite3.connect(store) as connection:
        assert connection.execute("SELECT count(*) FROM runs").fetchone() == (1500,)


def test_format_1_opens_whole(store):
    shutil.copy(FIXTURE, store)
    problem = wy.Problem(INPUTS, "0", store=store, model_id="fixture", on_failure="drop")
    with pytest.warns(wy.WytheWarning, match="1 of 6"):
        assert problem.evaluate(X).tolist() == [2 / x for x in X[1:]]
    assert "ZeroDivisionError" in problem.failures["error"][0]


@pytest.mark.parametrize(
    ("statement", "message"),
    [("PRAGMA user_version = 99", "version 99"), ("PRAGMA application_id = 1", "not a wythe")],
)
def test_other_databases_are_refused_untouched(store, statement, message):
    shutil.copy(FIXTURE, store)
    connection = sqlite3.connect(store)
    connection.execute(statement)
    connection.close()
    before = store.read_bytes()
    with pytest.raises(ValueError, match=message):
        wy.Problem(INPUTS, "x", store=store).evaluate(X)
    assert store.read_bytes() == before


@pytest.mark.parametrize(
    ("source", "is_corrected"),
    [
        ("from wythe.problems.masonry import tms_402\ndef model(x): return tms_402.FACTORS", True),
        (
            "from wythe.problems.masonry.csa_s304 import axial_capacity as f\nmodel = lambda: f",
            True,
        ),
        ("import wythe\ndef model(x): return wythe.problems.masonry.shear_wall", True),
        ("def model(x):\n from wythe.problems.masonry import tms_402\n return tms_402", True),
        ("from wythe.studies.analysis.built_in import *\nmodel = MODELS[4]", True),
        ("from wythe.studies.analysis.built_in import *\nmodel = MODELS[0]", False),
        ("from wythe.problems.masonry import fibre\ndef model(x): return fibre.eccentric", False),
        ("def model(x): return x.codes", False),
    ],
)
def test_runs_of_a_corrected_formula_are_not_answered_from_before(source, is_corrected):
    model = defined(source)
    assert (identity(model, trace(model), None) != fingerprint(model)) == is_corrected


@pytest.mark.parametrize("law", [stats.norm, stats.gamma(2), stats.Normal(mu=1, sigma=2)])
def test_a_scipy_distribution_counts_by_its_parameters_alone(law):
    before = fingerprint(law.cdf)
    law.cdf(1.0), law.mean(), stats.norm.rvs()  # fills caches, and moves the shared generator
    assert fingerprint(law.cdf) == before
    assert fingerprint(stats.gamma(3).cdf) != before
    assert fingerprint(stats.Normal(mu=1, sigma=3).cdf) != before


def test_a_new_release_keeps_the_fingerprint_of_a_model_that_uses_wythe():
    """The value is that of version 0.1.0."""
    assert fingerprint(wy.Normal) == "ed7a62eedd906628a76354251f5ed0b2"


def test_runs_filed_under_the_installed_version_are_found(store, monkeypatch):
    with monkeypatch.context() as patch:
        older = partial(identity, own_version=None)
        patch.setattr("wythe.problems.running.evaluator.stored_name", lambda *a: older(*a[:3]))
        wy.Problem(INPUTS, "x * t", store=store).evaluate(X)
    same, other = (wy.Problem(INPUTS, text, store=store) for text in ("x * t", "x + t"))
    assert same.evaluate(X).tolist() == (2 * X).tolist()
    assert other.evaluate(X).tolist() == (2 + X).tolist()
    assert (same.n_reused, other.n_reused) == (len(X), 0)
