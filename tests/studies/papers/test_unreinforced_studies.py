import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wythe as wy
from wythe._core.warnings import WytheWarning
from wythe.problems.masonry import head_joint, horizontal_bending, shear_wall
from wythe.studies.report.content import Part

TABLE = pd.read_csv(Path(__file__).parents[2] / "data" / "head_joint_slip.csv")
ONE_CASE = {"vertical": [150e3], "lateral": [45e3]}
BARE_WALL = {"materials": ["clay"], "calibrate_at": [], "generic_member": {"load_ratios": []}}


def saved_results(report, folder):
    report.save(folder)
    return json.loads((folder / "results.json").read_text(encoding="utf-8"))


@pytest.mark.slow
def test_head_joint_study_gives_the_table_and_keeps_it_apart_from_safety(tmp_path):
    report = wy.run_study("head-joint-slip", loads={"vertical": [160e3], "lateral": [45e3, 60e3]})
    results = saved_results(report, tmp_path)
    cases, expected = pd.DataFrame(results["cases"]), TABLE.iloc[[6, 9]]
    tolerances = {"beta_published": 0, "beta_printed_equation": 0.03, "p_regime_governs": 0.005}
    for column, tolerance in tolerances.items():
        np.testing.assert_allclose(cases[column], expected[column], atol=tolerance)
    assert (cases.pf_wall_fails >= cases.pf_head_joint_slip).all()
    assert (cases.beta_wall_fails < 0).all()
    judged = [entry["label"] for entry in results["reliability"] if entry["target_beta"]]
    assert [label.split(",")[0] for label in judged] == ["Wall failure in all modes together"] * 2
    assert "not the wall's safety" in repr(report)
    assert not report.warnings


@pytest.mark.slow
def test_another_wall_is_not_set_beside_the_published_values():
    report = wy.run_study(
        "head-joint-slip", loads=ONE_CASE, inputs={"thickness": 200}, samples=5000
    )
    assert report.results["cases"].beta_published.isna().all()
    assert report.results["cases"].pf_wall_fails[0] < 0.5


@pytest.mark.slow
def test_a_study_draws_its_wall_first_and_in_a_journals_style():
    with wy.journal_style(3.5):
        report = wy.run_study("head-joint-slip", loads=ONE_CASE, samples=5000)
    charts = [(part, b) for part, _, blocks in report._sections for b in blocks if b.image]
    assert min(part for part, _ in charts) == Part.SETTING
    assert {block.width for _, block in charts} == {3.5}


@pytest.mark.slow
def test_shear_wall_study(tmp_path):
    generic = {"load_ratios": [0.2], "resistance_covs": [0.15]}
    report = wy.run_study(
        "shear-wall", materials=["Clay"], n=[0.05], calibrate_at=[0.1], generic_member=generic
    )
    results = saved_results(report, tmp_path)
    assert [row["beta"] for row in results["betas"]] == pytest.approx(
        [3.80, 4.73, 2.66, 2.90], abs=0.05
    )
    assert results["capacities"][0]["capacity_kN"] == pytest.approx(41.37, rel=2e-3)
    rules = [row["beta"] for row in results["generic_member"]]
    assert rules == sorted(rules, reverse=True)

    reachable, capped = results["calibrated_gamma_m"]
    assert capped["gamma_m"] is None
    assert "cannot exceed 3.41" in capped["note"]
    wall = shear_wall.example_wall("clay")
    calibrated = shear_wall.failure_problem(
        wall,
        axial_load=0.1 * wall.squash_load,
        theta_r=shear_wall.model_error("clay"),
        gamma_m=reachable["gamma_m"],
    )
    assert wy.failure_probability(calibrated, seed=2).beta == pytest.approx(3.8, abs=0.04)


def test_axial_loads_without_capacity_are_named():
    with pytest.warns(WytheWarning, match=r"n = \[0.7\] is left out"):
        report = wy.run_study("shear-wall", **BARE_WALL, n=[0.1, 0.7])
    assert set(report.results["betas"].n) == {0.1}


@pytest.mark.slow
def test_horizontal_bending_study(tmp_path):
    report = wy.run_study("horizontal-bending", moment=1.190 * 1210, target_beta=3.2)
    results = saved_results(report, tmp_path)
    weibull = [row["mixed"] for row in results["strength"] if row["family"] == "weibull"]
    assert weibull == pytest.approx([2.338, 1.190], abs=5e-4)
    assert list(results["simulated"].values()) == pytest.approx(weibull, abs=0.01)
    assert results["reliability"][0]["pf"] == pytest.approx(0.05, rel=0.08)
    assert results["model_error"]["bias"] == pytest.approx(1.28, abs=0.005)
    assert "Willis" in report.to_html()


@pytest.mark.parametrize(
    ("study", "changes", "message"),
    [
        ("head-joint-slip", {"inputs": {"wind": 3e4}}, r"\[loads\] table"),
        ("head-joint-slip", {"inputs": {"lenght": 3000}}, "did you mean 'length'"),
        ("shear-wall", {"wall": {"height": 2.5}}, "the clay wall: height must be in mm"),
        ("shear-wall", {"n": [0.8]}, "no design shear capacity"),
        ("horizontal-bending", {"target_beta": 3.2}, "needs the moment"),
    ],
)
def test_refusals(study, changes, message):
    with pytest.raises(ValueError, match=message):
        wy.run_study(study, **changes)


@pytest.mark.parametrize(
    "problem",
    [
        head_joint.wall_failure_problem(head_joint.wall_inputs()),
        shear_wall.failure_problem(
            shear_wall.example_wall("aac"), axial_load=2e5, theta_r=shear_wall.model_error("aac")
        ),
        horizontal_bending.failure_problem(
            horizontal_bending.Brickwork(),
            fmt=wy.Lognormal(mean=0.4, cov=0.3),
            fut=wy.Lognormal(mean=5, cov=0.2),
            moment=900,
        ),
    ],
    ids=["head joint", "shear wall", "horizontal bending"],
)
def test_the_general_methods_take_each_problem(problem):
    beta = wy.importance_sampling(problem, seed=1).beta
    assert wy.form(problem).beta == pytest.approx(beta, abs=0.15)
    X = problem.inputs.sample(120, seed=1)
    surrogate = wy.PCE(problem.inputs).fit(X, problem.evaluate(X))
    np.testing.assert_allclose(
        wy.sobol(surrogate).total, wy.sobol(problem, seed=1).total, atol=0.05
    )
