import math
import re

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import wythe as wy
from wythe.problems.masonry import Wall, fibre

BAR = {
    "model": {"formula": "2 * R", "unit": "kN"},
    "inputs": {"R": {"dist": "lognormal", "mean": 50, "cov": 0.1}},
    "limit_state": {
        "formula": "error * capacity - dead - 10",
        "inputs": {"error": {"dist": "lognormal", "mean": 1, "cov": 0.15}, "dead": 40},
    },
    "reliability": {"target_beta": 3.4},
}
SIZES = {"height": 4000, "thickness": 190, "width": 1000, "steel_area": 361, "depth": 95}
WALL = {
    "model": {"builtin": "fibre.eccentric"},
    "inputs": SIZES | {"eccentricity": 60, "fm": {"dist": "lognormal", "mean": 16, "cov": 0.2}},
    "design": {"n": 6},
}


def headings(report):
    return re.findall("<h2>(.*?)</h2>", report.to_html())


def test_a_report_reads_in_an_engineers_order():
    report = wy.run_study(BAR, years=50, design={"n": 20})
    assert headings(report)[:5] == [
        "Inputs",
        "Load against capacity",
        "What drives failure",
        "How β depends on the assumptions",
        "Scatter of the model&#39;s output",
    ]
    assert report.findings[0].startswith("Failure is driven by error")
    assert "Reference period: 50 years" in report.to_html()
    sides = report.tables["load-and-capacity"]
    assert sides["mean"].to_dict() == pytest.approx({"Load": 50, "Capacity": 100}, rel=0.01)
    assert set(sides["unit"]) == {"kN"}


def test_the_other_tail_matches_its_integral():
    R = stats.lognorm(math.log1p(0.01) ** 0.5, scale=100 / 1.01**0.5)
    pf = integrate.quad(lambda r: R.pdf(r) * stats.norm(1, 0.15).cdf(50 / r), 40, 250)[0]
    row = wy.run_study(BAR).tables["what-if"].loc["with a normal error"]
    assert row["beta"] == pytest.approx(stats.norm.isf(pf), abs=0.08)


def test_no_period_is_guessed_and_a_ratio_gets_no_unit():
    limit_state = {"formula": "error * capacity / (dead + 10) - 1"}
    report = wy.run_study(BAR, limit_state=limit_state, reliability={"what_if": False})
    assert "Reference period: not stated" in report.to_html()
    assert "unit" not in report.tables["load-and-capacity"]
    assert "what-if" not in report.tables


def test_a_users_function_makes_no_run_for_the_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bar.py").write_text("def capacity(R):\n    return 2 * R\n")
    report = wy.run_study(BAR | {"model": {"function": "bar.py:capacity"}})
    assert not {"what-if", "load-and-capacity"} & set(report.tables)


@pytest.mark.filterwarnings("ignore::wythe.WytheWarning")
@pytest.mark.parametrize("method", ["form", "sorm"])
def test_a_search_without_a_design_point_still_has_a_report(method, tmp_path):
    margin = {"formula": "error * capacity + dead"}
    report = wy.run_study(BAR, limit_state=margin, reliability={"method": method})
    assert "Not converged" in report.save(tmp_path / "out").read_text("utf-8")


@pytest.mark.parametrize("responses", [["Peak load (kN)"], ["Peak load (kN)", "Drift [%]"]])
def test_a_formula_names_columns_that_have_spaces_and_units(responses, tmp_path):
    x = stats.norm(10, 1).ppf((np.arange(20) + 0.5) / 20)
    table = pd.DataFrame({"fm (MPa)": x, "Peak load (kN)": 3 * x, "Drift [%]": x**2})
    table.to_csv(tmp_path / "runs.csv", index=False)
    study = {
        "model": {"table": tmp_path / "runs.csv", "response": responses},
        "inputs": {"fm (MPa)": {"dist": "normal", "mean": 10, "std": 1}},
        "limit_state": {"formula": "peak_load - fm - 17"},
        "reliability": {"method": "form"},
    }
    report = wy.run_study(study)
    assert report.results["reliability"][0]["beta"] == pytest.approx(1.5, abs=0.01)
    assert report.tables["load-and-capacity"].loc["Load", "mean"] == pytest.approx(27, abs=0.01)
    with pytest.raises(ValueError, match="did you mean 'Peak_load'"):
        wy.run_study(study, limit_state={"formula": "Peak_lod - 17"})


def test_a_walls_defaults_are_shown():
    report = wy.run_study(WALL)
    fixed = report.tables["constants"]
    assert list(fixed.loc["base", ["value", "from"]]) == ["pinned", "default"]
    assert report.to_dict()["defaults"]["unit_weight"] == 0
    assert fixed.loc["height", "from"] == "given"
    assert headings(report)[0] == "The wall and its loads"
    code = wy.run_study(WALL | {"model": {"builtin": "csa_s304.axial_capacity"}})
    assert code.results["defaults"]["phi_m"] == 0.6


def test_a_built_in_model_takes_a_field_and_a_category():
    points = list(np.arange(500.0, 4000, 1000))
    inputs = {
        "elements": 4,
        "fm": {"dist": "field", "marginal": WALL["inputs"]["fm"], "points": points, "length": 900},
        "ends": {"dist": "discrete", "levels": {"both": 0.5, "top": 0.5}},
    }
    report = wy.run_study(WALL, inputs=inputs)
    runs, read = report.tables["runs"], wy.Inputs.from_dict(report.results["inputs"])
    values, wall = read.by_name(read.to_array(runs[read.names])), Wall(**SIZES, fm=16)
    expected = [
        fibre.eccentric(wall, 60, ends=str(ends), elements=4, along={"fm": fm}).capacity
        for fm, ends in zip(values["fm"], values["ends"], strict=True)
    ]
    assert list(runs["capacity"]) == pytest.approx(expected, rel=1e-3)
    inputs["fm"]["points"] = [0, 2, 4]
    with pytest.raises(ValueError, match="from the base to the top in mm"):
        wy.run_study(WALL, inputs=inputs)
