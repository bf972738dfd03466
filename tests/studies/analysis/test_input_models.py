"""Copulas, censored tests and the dependence of a table's columns in study files."""

import json

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import wythe as wy
from wythe.studies.analysis.entries import read_inputs
from wythe.studies.commands.cli import app
from wythe.studies.runner import load_settings

LOADS = """
[inputs]
a = {dist = "normal", mean = 20, std = 4}
b = {dist = "gev", location = "18 kN", scale = "3 kN", shape = 0.1}
[model]
formula = "a"
[reliability]
method = "form"
[[copula]]
family = "gumbel"
names = ["a", "b"]
tau = 0.5
"""


def inputs_of(text, folder, change=None):
    (folder / "study.toml").write_text(text)
    return read_inputs(load_settings(folder / "study.toml"), change)[0]


def test_a_study_states_a_copula(tmp_path):
    inputs = inputs_of(LOADS, tmp_path)
    assert inputs.dependence_in_words == "dependent: Gumbel copula of a and b (tau 0.5)"
    assert inputs["b"].parameters() == {"location": 18_000, "scale": 3000, "shape": 0.1}
    held = inputs_of(LOADS, tmp_path, ("a", 32.0))
    assert held["b"].ppf(0.5) == inputs.given("a", 32.0)["b"].ppf(0.5) > inputs["b"].ppf(0.99)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [('"b"]', '"c"]', "copula: there is no input 'c'"), ("tau", "tua", "unknown key 'tua'")],
)
def test_a_slip_in_a_copula_is_named(old, new, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        inputs_of(LOADS.replace(old, new), tmp_path)


def test_a_study_censors_tests_and_gives_zeros_a_mass(tmp_path):
    values = [41.0, 48.5, 52.0, 55.5, 59.0, 62.0, 62.0]
    entries = f"""
    f = {{data = {values}, dist = "weibull", censored_above = 62}}
    snow = {{data = [0, 0.2, 0.4, 0.5, 0.9]}}
    """
    inputs = inputs_of(LOADS.replace("[model]", f"{entries}[model]"), tmp_path)
    censored = stats.CensoredData.right_censored(values, np.equal(values, 62))
    assert inputs["f"].ppf(0.05) == wy.from_tests(censored, "weibull").ppf(0.05)
    assert inputs["snow"].atoms == {0: 0.2}


@pytest.mark.slow
@pytest.mark.parametrize(("flags", "beta"), [([], 3.74), (["--dependence", "none"], 4.95)])
def test_fit_follows_the_dependence_of_the_columns(flags, beta, tmp_path):
    stated = wy.Inputs(dict.fromkeys("ab", wy.Normal(mean=20, std=4)), {("a", "b"): 0.75})
    X = stated.sample(128, "sobol", seed=1)
    X.assign(total=X["a"] + X["b"]).to_csv(tmp_path / "runs.csv", index=False)
    command = ["fit", str(tmp_path / "runs.csv"), "--response", "total", *flags]
    command += ["--input", "a", "--input", "b"]
    command += ["--limit-state", "68 - total", "--out", str(tmp_path / "out")]
    outcome = CliRunner().invoke(app, command)
    assert outcome.exit_code == 0, outcome.output
    assert ("Gaussian copula of a and b" in outcome.output) == (not flags)
    results = json.loads((tmp_path / "out" / "results.json").read_text("utf-8"))
    assert results["reliability"][0]["beta"] == pytest.approx(beta, abs=0.15)
    assert ("independent" in " ".join(results["assumptions"])) == bool(flags)
    assert wy.load(next((tmp_path / "out").rglob("*.wythe"))).inputs.is_correlated == (not flags)
    assert "first" in results["sensitivity"]["total"]
