"""The study file's forms for each kind of input, for curves, placed runs and evidence."""

import tomllib

import numpy as np
import pytest
from scipy import stats

import wythe as wy
from wythe.studies.analysis.entries import read_inputs
from wythe.studies.analysis.schema import Settings

PRISMS = [14.2, 17.9, 12.6, 16.1, 19.4]


def run(text, **changes):
    return wy.run_study(tomllib.loads(text), **changes)


def inputs_of(text):
    return read_inputs(Settings.model_validate(tomllib.loads(text)))


def test_few_tests_give_the_predictive_beta_and_the_report_says_so(tmp_path):
    (tmp_path / "prisms.csv").write_text(
        "fm, MPa\n" + "\n".join(map(str, PRISMS)).replace(".", ",")
    )
    text = 'model.formula = "fm - S"\ninputs.S = { dist = "gumbel", mean = 5, std = 1 }'
    entry = {"data": tmp_path / "prisms.csv", "column": "fm, MPa"}
    report = run(text, inputs={"fm": entry}, reliability={})
    (found,) = report.results["reliability"]
    logs = np.log(PRISMS)
    fm = stats.lognorm(logs.std(ddof=1), scale=np.exp(logs.mean()))
    S = stats.gumbel_r(5 - np.euler_gamma * 6**0.5 / np.pi, 6**0.5 / np.pi)
    assert found["beta"] == pytest.approx(2.824, abs=0.03)
    assert found["known_parameters"]["beta"] == pytest.approx(
        stats.norm.isf(fm.expect(S.sf)), abs=0.03
    )
    assert "fm is lognormal from 5 tests" in repr(report)
    assert "If the parameters of fm were known" in repr(report)


def test_the_remedy_for_an_infinite_variance_names_keys_that_work():
    text = f'model.formula = "fm"\ninputs.fm.data = {PRISMS}\npropagation.n = 1024'
    with pytest.warns(wy.WytheWarning, match="infinite.*truncate_high.*predictive = false"):
        run(text)
    assert run(text, inputs={"fm": {"truncate_high": 30}}).warnings == []


def test_an_input_from_tests_can_be_correlated():
    values = np.exp(stats.norm.ppf(np.linspace(0.01, 0.99, 50), 2, 0.1)).tolist()
    inputs, _ = inputs_of(f"""
        inputs.fm = {{ data = {values}, dist = "lognormal" }}
        inputs.E = {{ dist = "normal", mean = 10, std = 1 }}
        correlation.fm.E = 0.5
    """)
    assert inputs.sample(4000, seed=1).corr().loc["fm", "E"] == pytest.approx(0.5, abs=0.04)


def test_tests_with_a_prior_or_taken_as_known():
    inputs, _ = inputs_of(f'inputs.fm = {{ data = {PRISMS}, dist = "Normal", prior.std = 2 }}')
    assert inputs["fm"].ppf(0.05) == pytest.approx(
        np.mean(PRISMS) - 1.64485 * 2 * 1.2**0.5, abs=1e-3
    )
    with pytest.warns(wy.WytheWarning, match="based on only 5 values"):
        inputs, _ = inputs_of(
            f'inputs.fm = {{ data = {PRISMS}, dist = "normal", predictive = false }}'
        )
    assert type(inputs["fm"]) is wy.Normal


def test_an_occasional_load():
    report = run("""
        model.formula = "R - D - Q"
        inputs.R = { dist = "lognormal", mean = 200, std = 20 }
        inputs.D = { dist = "normal", mean = 80, std = 8 }
        inputs.p = 0.01
        inputs.Q.dist = "mixture"
        inputs.Q.components = [
            { weight = "1 - p", value = 0 }, { weight = "p", dist = "gumbel", mean = 100, std = 30 }
        ]
        [reliability]
    """)
    assert report.results["reliability"][0]["beta"] == pytest.approx(2.789, abs=0.03)


def test_a_category_and_an_input_that_spans_decades():
    report = run("""
        model.formula = 'log10(k) + where(mortar == "N", 0, 3)'
        inputs.k = { dist = "log_uniform", low = 1e-9, high = 1e-3 }
        inputs.mortar = { dist = "discrete", levels = { N = 0.5, S = 0.5 } }
        design.n = 30
        [surrogate]
        [sensitivity]
    """)
    assert report.tables["sobol"]["total"].tolist() == pytest.approx(
        [3 / 5.25, 2.25 / 5.25], abs=0.02
    )


def test_a_field_is_one_input(tmp_path):
    (tmp_path / "m.py").write_text("def g(q, R, span):\n    return R - q.mean(axis=1)\n")
    text = """
        inputs.R = { dist = "normal", mean = 20, std = 2 }
        inputs.span = 5
        design.n = 10
        [inputs.q]
        dist = "field"
        marginal = { dist = "normal", mean = 10, std = 3 }
        points = { start = 0, stop = "span", count = 6 }
        length = "span / 5"
        [sensitivity]
    """
    report = run(text, model={"function": f"{tmp_path}/m.py:g"}, reliability={"method": "form"})
    variance = 9 * np.exp(-abs(np.subtract.outer(range(6), range(6)))).mean()
    assert report.results["reliability"][0]["beta"] == pytest.approx(
        10 / (4 + variance) ** 0.5, abs=0.01
    )
    assert report.tables["sobol"].loc["q", "total"] == pytest.approx(
        variance / (4 + variance), abs=0.02
    )


def test_a_curve(tmp_path):
    (tmp_path / "m.py").write_text(
        "import numpy as np\nt = np.linspace(0, 1, 21)\n"
        "def f(a, b):\n    return np.outer(a, t) + np.outer(b, t**2)\n"
    )
    text = """
        model.index = { name = "t", stop = 1, count = 21 }
        inputs.a = { dist = "normal", mean = 1, std = 1 }
        inputs.b = { dist = "normal", mean = 1, std = 1 }
        design.n = 20
        [surrogate]
        [sensitivity]
    """
    report = run(text, model={"function": f"{tmp_path}/m.py:f"})
    t = np.linspace(0, 1, 21)
    assert report.tables["sobol-along"].loc[0.5, "a"] == pytest.approx(0.8, abs=0.02)
    assert report.tables["sobol"].loc["a", "total"] == pytest.approx(
        t @ t / (t @ t + t**2 @ t**2), abs=0.02
    )
    report.save(tmp_path / "out")
    assert wy.load(tmp_path / "out/surrogate.wythe").predict([[1, 1]]).shape == (1, 21)


def test_placed_runs_do_not_widen_the_scatter():
    report = run("""
        model.formula = "a + b + 0.01 * sin(a)"
        inputs.a = { dist = "normal", mean = 10, std = 3 }
        inputs.b = { dist = "normal", mean = 5, std = 4 }
        model.name = "g"
        design = { method = "placed", n = 20 }
        reliability.method = "form"
    """)
    assert report.tables["scatter"]["std"].item() == pytest.approx(5, rel=0.01)
    assert len(report.tables["runs"]) <= 20
    assert report.surrogates["surrogate"].output_name_ == report.tables["runs"].columns[-1] == "g"
    assert report.results["reliability"][0]["beta"] == pytest.approx(3, abs=0.02)


WALL = """
    model.formula = "R - S"
    inputs.R = { dist = "lognormal", mean = 200, std = 50 }
    inputs.S = { dist = "gumbel", mean = 100, std = 20 }
"""


def test_a_survived_load():
    report = run(WALL, evidence={"survived": "R - proof", "inputs": {"proof": 170}}, reliability={})
    assert report.results["reliability"][0]["beta"] == pytest.approx(3.049, abs=0.03)
    assert "Without the evidence, β = 2.1" in repr(report)


def test_a_posterior():
    normal = {"R": {"dist": "normal", "mean": 200, "std": 30}}
    report = run(
        WALL, inputs=normal, evidence={"measured": "R", "value": 260, "std": 30}, posterior={}
    )
    assert report.tables["posterior-samples"]["R"].mean() == pytest.approx(230, abs=1.5)


def test_a_working_life():
    report = run("""
        model.formula = "R - W"
        inputs.R = 6
        inputs.W = { dist = "renewed", every = 1, variable = {dist = "normal", mean = 3, std = 1} }
        reliability = { method = "lifetime_reliability", years = 10 }
    """)
    expected = stats.norm.ppf(stats.norm.cdf(3) ** np.array([1, 10]))
    assert report.tables["by-year"]["beta"].iloc[[0, -1]].tolist() == pytest.approx(
        expected, abs=0.05
    )


def test_quantities_reach_a_built_in_model_in_its_own_units():
    inputs, loads = inputs_of("""
        model.builtin = "csa_s304.axial_capacity"
        inputs.height = "24 ft"
        inputs.width = "1.2 m"
        inputs.fm = { dist = "normal", mean = "2000 psi", cov = "20 %" }
        limit_state.formula = "capacity - dead"
        limit_state.inputs.dead = { dist = "normal", mean = "180 kN/m", std = "18 kN/m" }
    """)
    assert (inputs["height"], inputs["fm"].mean, inputs["fm"].cov) == pytest.approx(
        (7315.2, 13.7895, 0.2), rel=1e-5
    )
    assert (loads["dead"].mean, loads.units["dead"]) == (216_000, "N")


def test_a_load_in_kilonewtons_beside_a_capacity_in_newtons_warns():
    changes = {"limit_state": {"formula": "model_error * capacity - dead * 180"}}
    with (
        pytest.warns(wy.WytheWarning) as caught,
        pytest.raises(ValueError, match="no input 'none'"),
    ):
        wy.run_study("demo", sweep={"input": "none", "values": [1]}, **changes)
    assert "load-too-small" in {each.message.code for each in caught}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"inputs": {"R": {"dist": "normal", "mean": "200 kN", "std": 5}}}, "R: std: 5 needs a"),
        ({"inputs": {"x": {"data": [3.0]}}}, "inputs.x: .*one test"),
        ({"inputs": {"x": {"data": "a.csv"}}}, "inputs.x: column is missing"),
        (
            {"inputs": {"x": {"dist": "discrete", "levels": {"a": 0.5, "b": 0.6}}}},
            "inputs.x: .*1.1",
        ),
        ({"design": {"target_error": 0.1}}, 'need method = "placed"'),
        ({"evidence": {"measured": "R", "value": 1}}, "std goes with measured"),
        ({"evidence": {"survived": "R"}, "reliability": {"method": "form"}}, "form cannot take"),
        ({"posterior": {}}, "needs ..evidence"),
        ({"model": {"index": [1, 2]}}, "index belongs to a function"),
    ],
)
def test_faults_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        run(WALL, **changes)


def test_form_without_a_design_point_still_gives_a_report():
    with pytest.warns(wy.WytheWarning):
        report = run(
            WALL, model={"formula": "1 + exp(-R / 100) + 0 * S"}, reliability={"method": "form"}
        )
    assert "no-design-point" in {caution.code for caution in report.warnings}
    assert "Not converged" in repr(report)
