import tomllib

import numpy as np
import pytest

import wythe as wy
from wythe._core.warnings import collected
from wythe.studies.analysis.cases import Study
from wythe.studies.analysis.entries import read_inputs
from wythe.studies.analysis.evidence_section import evidence_of
from wythe.studies.analysis.preflight import check_study
from wythe.studies.analysis.schema import Settings
from wythe.studies.commands.tables import predictions
from wythe.studies.files.reading import read_study_file

KSI, KIP = 6.894757293, 4448.221615
WALL = """
model.builtin = "csa_s304.axial_capacity"
reliability.method = "form"
[inputs]
height = 4000
thickness = 190
width = 1000
steel_area = 361
depth = 95
eccentricity = { value = 3, unit = "in" }
fm = { dist = "lognormal", mean = 16, std = 3.2 }
[limit_state]
formula = "capacity - load"
inputs.load = { dist = "gumbel", mean = 150e3, std = 30e3 }
"""
TIE = """
model = { formula = "fy * area / 1000", unit = "kN" }
reliability.method = "form"
inputs.fy = { dist = "lognormal", mean = 300, cov = 0.1, unit = "MPa" }
inputs.area = 314
limit_state.formula = "capacity - load"
limit_state.inputs.load = { dist = "gumbel", mean = 40, cov = 0.2, unit = "kN" }
"""


def settings_of(text, inputs=None, loads=None, formula=None, **keys):
    content = tomllib.loads(text) | keys
    content["inputs"] |= inputs or {}
    content["limit_state"]["inputs"] |= loads or {}
    content["limit_state"]["formula"] = formula or content["limit_state"]["formula"]
    return Settings.model_validate(content)


def read(*arguments, change=None, **keys):
    """Every input by name, and the warnings about units."""
    with collected(quietly=True) as warned:
        study = Study(settings_of(*arguments, **keys))
        case = study.case(change)
        check_study(study, case)
    found = {n: part[n] for part in (case.model.inputs, case.cheap_inputs) for n in part}
    return found, " ".join(each for each in warned if each.code.startswith("unit-"))


def gumbel(mean, **keys):
    return {"dist": "gumbel", "mean": mean, "cov": 0.2, **keys}


def test_an_eccentricity_in_inches_is_not_taken_as_millimetres():
    case = Study(settings_of(WALL)).case()
    assert wy.form(case.limit_state()).beta == pytest.approx(0.66, abs=0.02)
    assert (case.constants["eccentricity"], case.units["eccentricity"]) == (76.2, "mm")


@pytest.mark.parametrize(
    "entry",
    [
        {"dist": "weibull", "mean": 2.3, "std": 0.4, "shift": 0.5},
        {"dist": "normal", "mean": 2.3, "cov": 0.2, "truncate_low": 2},
        {"dist": "normal", "mean": "2 + 0.3", "std": "0.4"},
        {"dist": "triangular", "low": 1, "mode": 2, "high": 4},
        {"dist": "beta", "mean": 0.8, "std": 0.1},
        {"dist": "discrete", "levels": [2, 3], "probabilities": [0.3, 0.7]},
        {"dist": "discrete", "levels": {"2": 0.3, "3": 0.7}},
        {"dist": "mixture", "components": [gumbel(2, weight=0.5), {"value": 3, "weight": 0.5}]},
        {"data": [2.1, 2.4, 2.2, 2.6], "prior": {"mean": 2, "n": 2, "std": 0.3, "dof": 3}},
    ],
)
def test_every_form_of_an_input_is_converted(entry):
    bare, stated = (
        read_inputs(settings_of(WALL, {"fm": entry | unit}))[0]["fm"]
        for unit in ({}, {"unit": "ksi"})
    )
    assert stated.ppf([0.1, 0.9]) == pytest.approx(KSI * bare.ppf([0.1, 0.9]), rel=1e-6)


@pytest.mark.parametrize(
    ("heading", "keys"),
    [("fm", {"unit": "ksi"}), ("fm (ksi)", {}), ("fm [ksi]", {"unit": "MPa"})],
)
def test_a_file_of_tests_is_converted(tmp_path, heading, keys):
    (tmp_path / "tests.csv").write_text(f"{heading}\n2.1\n2.2\n2.3\n")
    entry = {"data": str(tmp_path / "tests.csv"), "column": heading, "dist": "normal", **keys}
    fm = read_inputs(settings_of(WALL, {"fm": entry}))[0]["fm"]
    assert fm.ppf(0.5) == pytest.approx(2.2 * KSI)


def test_a_formula_of_converted_constants_is_not_converted_again():
    depth = {"dist": "normal", "mean": "thickness / 2", "std": 0.1, "unit": "in"}
    found, warned = read(WALL, {"thickness": {"value": 8, "unit": "in"}, "depth": depth})
    assert (found["depth"].mean, found["depth"].std, warned) == (101.6, 2.54, "")


@pytest.mark.parametrize(
    ("name", "entry", "message"),
    [
        ("height", {"value": 4, "unit": "kN"}, "unit must be convertible to mm"),
        ("height", {"value": 4, "unit": "fet"}, "did you mean 'feet'"),
        ("fm", gumbel(16, unit="mPa"), "megapascals"),
        ("fm", gumbel("1,250 MPa"), "mean: .*thousands or decimals"),
        ("depth", {"formula": "thickness - 2", "unit": "in"}, "uses thickness in mm"),
        ("steel_area", {"formula": "0.31 * width / 32", "unit": "in2"}, "uses width in mm"),
        (
            "fm",
            {"dist": "scipy", "name": "norm", "parameters": {"loc": 2}, "unit": "ksi"},
            "give the whole entry in MPa",
        ),
    ],
)
def test_what_cannot_be_converted_is_refused_under_its_key(name, entry, message):
    with pytest.raises(ValueError, match=f"inputs.{name}: .*{message}"):
        read(WALL, {name: entry})


@pytest.mark.parametrize(
    ("text", "load", "formula", "mean"),
    [
        (WALL, gumbel(150, unit="kN"), None, 150e3),
        (WALL, gumbel(30, unit="kip"), "1 - 1.25 * load / capacity", 30 * KIP),
        (WALL, gumbel(150, unit="kN/m"), None, 150e3),
        (WALL, gumbel("150 kN/m"), "capacity - load * width", 150),
        (WALL, gumbel(150, unit="kN"), "capacity - 1000 * load", 150),
        (TIE, gumbel("40 kN"), None, 40),
        (TIE, gumbel("9 kip"), None, 9 * KIP / 1000),
        (TIE, gumbel(40e3, unit="N"), None, 40),
        (TIE, gumbel("40 kN"), "capacity - load / 1000", 40e3),
    ],
)
def test_a_load_meets_the_capacity_in_one_unit(text, load, formula, mean):
    found, warned = read(text, loads={"load": load}, formula=formula)
    assert (found["load"].mean, warned) == (pytest.approx(mean), "")


def test_the_tie_bar_has_one_beta_however_its_load_is_written():
    case = Study(settings_of(TIE, loads={"load": gumbel("40 kN")})).case()
    assert wy.form(case.limit_state()).beta == pytest.approx(3.47, abs=0.02)


def test_a_load_may_follow_from_a_nominal_one_in_its_unit():
    nominal = {"value": 100, "unit": "kN"}
    found, _ = read(WALL, loads={"nominal": nominal, "load": gumbel("1.05 * nominal", unit="kN")})
    assert found["load"].mean == pytest.approx(105e3)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (
            WALL,
            {"loads": {"load": gumbel(9, unit="kip")}, "formula": "capacity - 12 * load"},
            "4448",
        ),
        (
            WALL,
            {"loads": {"load": gumbel(90, unit="kN")}, "formula": "capacity - load - 2"},
            "1000",
        ),
        (WALL, {"formula": "capacity - load * (eccentricity - 1)"}, "taken in mm too"),
        (WALL, {"loads": {"load": gumbel(15, unit="ton")}}, "tonnes"),
        (
            TIE,
            {"loads": {"load": gumbel("40 kN")}, "model": {"formula": "fy * area / 1e3"}},
            "no unit",
        ),
        (TIE, {"inputs": {"area": "3.14 cm2"}}, "also uses kN"),
        (TIE, {"inputs": {"s": gumbel(9, unit="ksi")}, "model": {"formula": "fy - s"}}, "neither"),
    ],
)
def test_a_doubt_about_units_is_a_warning(text, keys, message):
    assert message in read(text, **keys)[1]


def test_a_varied_value_is_in_the_entrys_unit():
    assert read(WALL, change=("eccentricity", 2))[0]["eccentricity"] == 50.8
    fm = {"fm": gumbel(2, unit="ksi")}
    assert read(WALL, fm, change=("fm.mean", 3))[0]["fm"].mean == pytest.approx(3 * KSI)
    fm |= {"fy": gumbel(450)}
    held, _ = read(WALL, fm, change=("fm", 3), correlation={"fm": {"fy": 0.3}})
    assert held["fm"] == pytest.approx(3 * KSI)
    written = {"fm": {"dist": "normal", "mean": "2 ksi", "std": "0.3 ksi"}}
    assert read(WALL, written, change=("fm.mean", 15))[0]["fm"].mean == 15


def test_the_readings_of_an_input_are_in_its_unit():
    evidence = [
        {"measured": "fm", "value": [2.0, 2.2], "std": 0.1},
        {"measured": {"a": "fm", "b": "depth"}, "value": [2.0, 90], "std": 1},
        {"survived": "capacity - proof", "inputs": {"proof": {"value": 90, "unit": "kN"}}},
    ]
    settings = settings_of(WALL, {"fm": gumbel(2, unit="ksi")}, evidence=evidence, reliability={})
    one, two, survived = evidence_of(Study(settings).case())
    assert [*one.value, one.std] == pytest.approx(KSI * np.array([2.0, 2.2, 0.1]))
    assert two.value == pytest.approx({"a": 2 * KSI, "b": 90})
    assert survived.inputs["proof"] == 90e3


def test_a_remark_may_follow_a_unit():
    assert read(WALL, {"height": {"value": 4, "unit": "m (clear span)"}})[0]["height"] == 4000


def test_a_quantity_from_the_model_comes_to_the_studys_unit(tmp_path):
    source = "import pint\ndef f(fy, area):\n    return pint.Quantity(fy * area, 'MPa mm^2')\n"
    (tmp_path / "tie.py").write_text(source)

    def capacity(unit):
        model = {"function": f"{tmp_path / 'tie.py'}:f", "unit": unit}
        settings = settings_of(TIE, model=model, runs={"store": str(tmp_path / "runs.sqlite")})
        return Study(settings).case().model.run({"fy": [300.0]}).item()

    assert (capacity("kN"), capacity("N")) == pytest.approx((94.2, 94200))
    with pytest.raises(ValueError, match=r"model\.unit: .*convertible to mm"):
        capacity("mm")


def test_a_temperature_and_its_scatter_are_converted():
    warm = {"dist": "normal", "mean": "68 °F", "std": "9 °F", "unit": "degC"}
    found, _ = read(TIE, {"T": warm, "T0": "20 degC"})
    assert (found["T"].mean, found["T"].std, found["T0"]) == pytest.approx((20, 5, 20))


def test_a_tables_columns_come_to_the_units_of_the_study(tmp_path):
    (tmp_path / "runs.csv").write_text("fy;V\n[ksi];[N]\n40;86600\n45;97400\n50;108200\n")
    model = {"table": str(tmp_path / "runs.csv"), "response": "V", "reading": {"header": 1}}
    study = Study(settings_of(TIE, model=model | {"unit": "kN"}))
    X, y = study.case().model.table
    assert study.given.in_units_of_file(X)["fy"].tolist() == pytest.approx([40, 45, 50])
    fit = wy.PCE(study.given.inputs, degree=1).fit(X, y)
    fit.save(tmp_path / "fit.wythe")
    table = predictions(tmp_path / "fit.wythe", tmp_path / "runs.csv", study.spec.reading)
    assert table["predicted V"].tolist() == pytest.approx(fit.predict(X))
    assert (X["fy"].iloc[0], y.iloc[0]) == pytest.approx((40 * KSI, 86.6))
    assert "the table's response is in N" in read(TIE, model=model)[1]


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("height = 24 ft", '"24 ft"'),
        ("height = 24'", '"24 ft"'),
        ("fm = { mean = 2,000 psi }", '"24 ft"'),
        ("cov = 20%", "needs quotes"),
        ("bar = #5", '"#5"'),
        ('spacing = "32""', "single quotes"),
        ("fm = 2,000", "no comma"),
        ("fm = { mean = 16, dist = normal }", "Text needs"),
    ],
)
def test_a_quantity_without_quotes_gets_a_hint(tmp_path, line, hint):
    (tmp_path / "study.toml").write_text(line + "\n")
    with pytest.raises(ValueError, match=hint):
        read_study_file(tmp_path / "study.toml")
