import json
import re

import numpy as np
import pytest

import wythe as wy
from wythe._core.warnings import silenced
from wythe.problems.masonry import reinforced
from wythe.studies.files.catalogue import packaged_file
from wythe.studies.runner import load_settings
from wythe.studies.walls.tail_surrogate import fit_tail_surrogate

pytestmark = pytest.mark.filterwarnings("ignore::wythe.WytheWarning")

H = {"name": "H", "height": 8000, "thickness": 190, "steel_area": 361, "fm": 10}
OWN = {
    "name": "<b>$own",
    "height": 5000,
    "thickness": 240,
    "steel_area": 500,
    "fm": 12,
    "grouted_fraction": 0.5,
    "face_shell": 38,
    "unit_weight": 20e-6,
}
SMALL = {"runs": 60, "tail_runs": 40, "direct_runs": 64, "samples": 2000, "target_cov": 0.2}


def saved_results(report, folder):
    page = report.save(folder).read_text(encoding="utf-8")
    assert "<b>$own" not in page
    return json.loads((folder / "results.json").read_text(encoding="utf-8"))


def test_packaged_files_hold_the_thesis_walls():
    walls = load_settings(packaged_file("wall-reliability")).walls
    assert [w.to_wall().to_dict() for w in walls] == [
        w.to_dict() for w in reinforced.WALLS.values()
    ]
    for wall in load_settings(packaged_file("wall-scatter")).walls:
        test = reinforced.TESTED_WALLS[wall.name]
        assert wall.to_wall().to_dict() == test.wall.to_dict()
        assert (wall.axial_load, wall.eccentricity) == pytest.approx(
            (test.axial_load, test.eccentricity)
        )


@pytest.mark.slow
def test_scatter_of_an_own_wall(tmp_path):
    report = wy.run_study(
        "wall-scatter", walls=[OWN | {"axial_load": 2e4}], runs=120, runs_for_each_input=8
    )
    results = saved_results(report, tmp_path)
    covs = {row["quantity"]: row["CoV"] for row in results["scatter"]}
    share = 0.17**2 / covs["capacity with model error"] ** 2
    first = results["sobol"]["capacity with model error"][OWN["name"]]["first"]
    assert first["model_error"] == pytest.approx(share, abs=0.1)
    stages = report.results["stages"][OWN["name"]].total.T
    assert set(stages.iloc[0].nlargest(2).index) == {"fm", "eps0"}  # they set the modulus
    assert stages["ft"].max() > 0.5 > 10 * stages["fy"].iloc[0]
    alone = report.results["one_at_a_time"].to_numpy()
    assert np.linalg.norm(alone) == pytest.approx(covs["capacity"], rel=0.25)


@pytest.mark.slow
def test_reliability_of_wall_h(tmp_path):
    report = wy.run_study(
        "wall-reliability",
        walls=[H],
        eccentricity_ratios=[0.1, 0.5],
        cases=[1],
        softening_strains=[0.0005],
        **SMALL | {"runs": 100, "tail_runs": 60, "target_cov": 0.08},
    )
    betas = {row["label"]: row["beta"] for row in saved_results(report, tmp_path)["reliability"]}
    expected = {"0.1, case 1": 4.93, "0.1, case 9": 5.07, "0.5, case 1": 4.02, "0.5, case 9": 4.11}
    for label, beta in expected.items():
        assert betas[f"H, e/t {label}"] == pytest.approx(beta, abs=0.1)
        assert betas[f"H, e/t {label}, no model error"] > beta + 0.3
    assert betas["H, e/t 0.5, case 9, section criterion"] == betas["H, e/t 0.5, case 9"]
    assert any(
        re.search("limits β to 5.88.*: H, e/t 0.1\\.", finding) for finding in report.findings
    )
    softening = report.results["softening"].query("`e/t` == 0.5")["beta"]
    assert softening.is_monotonic_decreasing
    assert softening.iloc[-1] < 3.5 < softening.iloc[0]


@pytest.mark.slow
def test_reliability_of_an_own_wall_under_own_loads(tmp_path):
    statistics = {
        "fm": {"dist": "normal", "bias": 1.4, "cov": 0.2},  # far out, it would be negative
        "model_error": {"dist": "lognormal", "mean": 1.0, "cov": 0.15},
    }
    case = {"principal": "live", "live": 1.0, "factors": {"dead": 1.2, "live": 1.6}}
    report = wy.run_study(
        "wall-reliability",
        walls=[OWN],
        eccentricity_ratios=[1.0],
        code="tms_402",
        cases=["wind"],
        key_cases=[case],
        softening_strains=[],
        statistics=statistics,
        method="subset_simulation",
        **SMALL,
    )
    results = saved_results(report, tmp_path)
    assert "beta_cap" not in results
    betas = report.tables["betas"].query("model_error and criterion == 'global'")
    assert list(betas["principal"]) == ["wind", "live"]
    assert "subset simulation" in set(betas["method"])
    assert betas["beta"].iloc[1] == pytest.approx(results["softening"][0]["beta"], abs=0.2)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("load", "sign"), [(300, ">"), (3e6, "<")])
@pytest.mark.slow
def test_a_beta_out_of_reach_is_shown_as_a_bound(load, sign):
    report = wy.run_study(
        "wall-reliability",
        walls=[H | {"factored_load": load}],
        eccentricity_ratios=[0.5],
        cases=[1],
        key_cases=[1],
        softening_strains=[],
        statistics={"model_error": {"dist": "lognormal", "mean": 1, "cov": 0.1}},
        **SMALL,
    )
    assert report.tables["beta-with-model-error"].iloc[0, 0].startswith(sign)
    assert "only bounds" in report.findings[0]
    (direct,) = report.results["softening"].to_dict("records")
    assert np.isfinite([direct["beta_low"], direct["beta_high"]]).all()
    assert direct["beta"] > 6 if sign == ">" else direct["beta"] < -3


def test_the_surrogate_learns_that_capacity_levels_off_without_tension():
    problem = reinforced.WallDesign(reinforced.WALLS["H"], 95).capacity_problem()
    fit = fit_tail_surrogate(problem, "H", np.random.default_rng(1), runs=100, tail_runs=80)
    X = problem.inputs.sample(20, seed=2).assign(ft=np.linspace(-0.3, 0.1, 20))
    with silenced("extrapolation"):
        errors = fit.surrogate.predict(X) / problem.evaluate(X) - 1
    assert errors.abs().mean() < 0.08


@pytest.mark.parametrize("method", ["importance_sampling", "subset_simulation"])
@pytest.mark.slow
def test_code_error_on_own_ranges(method, tmp_path):
    report = wy.run_study(
        "code-error",
        codes=["csa_s304"],
        runs=300,
        fresh_runs=600,
        ranges={"h/t": [15, 20], "e/t": [0.3, 1], "rho": [0.0015, 0.003]},
        walls=[{"name": OWN["name"], "height": 3000, "steel_area": 361, "fm": 10, "ft": 0.69}],
        eccentricity_ratios=[0.5],
        samples=5000,
        method=method,
    )
    assert set(report.tables["betas"]["method"]) == {method.replace("_", " ")}
    results = saved_results(report, tmp_path)
    (code,) = results["codes"]
    assert code["corrected mean"] == pytest.approx(1, abs=0.02)
    assert code["corrected CoV"] == pytest.approx(0.17, abs=0.015)
    assert code["mean"] > 1.15
    original, corrected, fibre = (row["beta"] for row in results["reliability"])
    assert (corrected, fibre) == pytest.approx((3.79, 3.79), abs=0.2)
    assert original > 5


def test_calibration_narrows_the_spread(tmp_path):
    report = wy.run_study(
        "calibration",
        walls=[H, OWN | {"weight": 3}],
        eccentricity_ratios=[0.2, 2],
        eccentricity_weights=[1, 1],
        cases=[1, 9],
        runs=64,
    )
    result = saved_results(report, tmp_path)["calibration"]
    assert result["spread"]["after"]["rms miss"] < 0.8 * result["spread"]["before"]["rms miss"]
    assert report.tables["designs"]["weight"].tolist() == [0.125, 0.125, 0.375, 0.375]


@pytest.mark.parametrize(
    ("study", "changes", "message"),
    [
        ("wall-reliability", {"walls": [H | {"depth": 200}]}, "walls.0: depth must"),
        ("wall-reliability", {"walls": [H, H]}, "H is given twice"),
        ("wall-reliability", {"cases": [16]}, "cases.0"),
        ("wall-reliability", {"cases": [{"principal": "ice"}]}, "principal"),
        ("wall-reliability", {"key_cases": ["wind"]}, "key_cases"),
        ("wall-reliability", {"code_options": {"phi": 0.9}}, "Unknown option 'phi'"),
        ("wall-reliability", {"statistics": {"fm": "high"}}, "statistics of fm"),
        ("wall-scatter", {"walls": [H | {"axial_load": 1e8}], "runs": 50}, "cannot hold"),
        ("wall-scatter", {"statistics": {"fmm": 1}}, "did you mean"),
        ("code-error", {"ranges": {"h/t": [20, 30]}}, "Wall S has h/t = 15.8"),
        ("code-error", {"ranges": {"t": [1, 2]}}, "ranges"),
        ("calibration", {"eccentricity_ratios": [1]}, "eccentricity_weights"),
    ],
)
def test_faulty_settings_are_named(study, changes, message):
    with pytest.raises(ValueError, match=message):
        wy.run_study(study, **changes)
