import html
import itertools
import re
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import wythe as wy
from tests.walls.printed_steps import assert_line_holds
from wythe.studies.commands.cli import app

pytestmark = pytest.mark.filterwarnings("ignore::wythe.WytheWarning")

WALL = {"height": "24 ft", "block": "8 in", "bar": "#5", "spacing": "32 in", "fm": "2000 psi"}
LOADS = {"dead": "600 plf", "wind": "30 psf"}
PLAIN = ["name", "height (m)", "thickness (mm)", "fm", "dead (kN/m)", "live (kN/m)"]


def checked(table, code="tms_402", **options):
    return wy.check_walls(table, code=code, reliability=False, **options)


def workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


def test_units_may_stand_in_headings_in_a_row_or_in_cells(tmp_path):
    expected = wy.check_wall(WALL, LOADS, code="tms_402", reliability=False).utilisation
    names = ["Mark", "Height", "Block", "Bar", "Spacing", "f'm", "Dead load", "Wind"]
    units = ["", "ft", "in", "", "in", "psi", "plf", "psf"]
    numbers = ["A", 24, 8, "#5", 32, 2000, 600, 30]
    in_cells = ["B", "7315.2 mm", "8 in", "#5 @ 32 in", None, "2 ksi", "0.6 klf", "30 psf"]
    headings = [
        f"{name} [{unit}]" if unit else name for name, unit in zip(names, units, strict=True)
    ]
    tables = [
        workbook(tmp_path / "headings.xlsx", [headings, numbers, in_cells]),
        workbook(tmp_path / "row.xlsx", [names, units, numbers, numbers]),
        workbook(tmp_path / "cells.xlsx", [names, in_cells, in_cells]),
        pd.DataFrame([numbers, in_cells], columns=headings),
    ]
    for table in tables:
        assert checked(table).to_frame()["utilisation"].tolist() == pytest.approx([expected] * 2)


def test_a_bad_row_is_reported_and_the_rest_go_on(tmp_path):
    rows = [
        ["good", 3, 200, 6, 100, None],
        ["no height", None, 200, 6, 100, None],
        ["word", 3, "thick", 6, 100, None],
        ["failed formula", 3, 200, 6, 100, "#REF!"],
        ["formula with no value", 3, 200, 6, 100, "=E2*2"],
        ["unknown", 3, 200, 6, 100, "?"],
        ["heavy", 3, 200, 6, 900, "-"],
    ]
    result = checked(workbook(tmp_path / "walls.xlsx", [PLAIN, *rows]), "en_1996")
    assert result.to_frame()["verdict"].tolist() == ["passes", *["NOT CHECKED"] * 5, "FAILS"]
    assert not result.passes
    assert "wall.height: is missing" in result.errors["no height"]
    assert all("loads.live" in result.errors[row[0]] for row in rows[3:6])
    assert sum(each.code == "row-not-checked" for each in result.warnings) == 5
    assert "word (row 4)" in str(result.warnings)
    assert result.to_dict()["walls"]["good"]["passes"]


def test_a_misspelt_column_is_never_ignored():
    result = checked([WALL | {"dead": "600 plf", "wnd": "30 psf"}])
    assert "unknown key 'wnd'" in result.errors["row 0"]


def test_a_row_may_have_its_own_code_and_options():
    rows = [WALL | LOADS | each for each in ({"code": "CSA S304"}, {"code options.phi": 0.8})]
    first, second = checked(rows).walls.values()
    assert first.case.code.name == "csa_s304"
    assert second.inputs["value"]["strength reduction factor φ"] == "0.8"


def test_a_fault_in_the_options_stops_the_whole_check():
    with pytest.raises(ValueError, match="give the code"):
        wy.check_walls([WALL | LOADS])
    with pytest.raises(ValueError, match="unknown key 'unit'"):
        checked([WALL | LOADS], unit="US")


def test_the_command_writes_a_sheet_for_each_wall_and_keeps_text_as_text(tmp_path):
    rows = [PLAIN, ["../<b>A", 3, 200, 6, 100, 10], ["B", 0, 200, 6, 100, 10]]
    table, out = workbook(tmp_path / "walls.xlsx", rows), tmp_path / "out"
    flags = ["--code", "en_1996", "--job", "<i>Mill", "--out", str(out)]
    run = CliRunner().invoke(app, ["check", str(table), *flags])
    assert run.exit_code == 0
    assert "INCOMPLETE" in run.output
    summary = (out / "report.html").read_text("utf-8")
    (link,) = re.findall('<a href="(.*?)">', summary)
    sheet = (out / link).read_text("utf-8")
    assert "&lt;i&gt;Mill" in sheet
    assert "<b>" not in sheet + summary
    assert sheet.index("Passes") < sheet.index("Checker") < sheet.index("<h2>Calculation")
    assert ">from memory<" in sheet
    assert wy.read_table(out / "summary.csv")["verdict"].tolist() == ["passes", "NOT CHECKED"]


@pytest.mark.slow
def test_every_printed_line_of_the_examples_sheets_gives_its_printed_result(tmp_path, monkeypatch):
    def plain(cell):
        text = cell.replace("<sup>", "^").replace("</sup>", "").replace("−", "-")
        return html.unescape(text)

    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(app, ["new", "building"]).exit_code == 0
    report = wy.run_study("building.toml")
    assert not report.results["walls"]["errors"]
    assert len(report.pages) == len(wy.read_table("building.csv"))
    for sheet in report.pages.values():
        page = sheet.to_html()
        lines = re.findall(r'"values">(.*?)</span>.*?"result">(.*?)</span>', page, re.DOTALL)
        assert len(lines) > 10
        assert "not written out" not in page
        for values, result in lines:
            assert_line_holds(plain(values), plain(result))


@pytest.mark.slow
def test_no_lighter_bars_than_the_lightest_pass():
    def check(**changes):
        return wy.check_wall(WALL | changes, LOADS, code="tms_402", reliability=False, units="US")

    result = check()
    bar, spacing, grouting = result.lightest.iloc[0, :3]
    assert grouting == "bars"
    assert check(bar=bar, spacing=f"{spacing} mm").passes
    areas = {"#4": 0.2, "#5": 0.31, "#6": 0.44, "#7": 0.6, "#8": 0.79}
    for (other, area), inches in itertools.product(areas.items(), range(8, 49, 8)):
        if area / inches < 0.999 * areas[bar] / (spacing / 25.4):
            assert not check(bar=other, spacing=f"{inches} in").passes


def test_a_wall_without_bars_is_sized_by_its_thickness():
    row = dict(zip(PLAIN, ["A", 3, 200, 6, 100, 10], strict=True))
    found = checked([row], "en_1996", lightest=True).to_frame()["lightest that passes the code"]
    assert found["A"] == "125 mm thick"
    thinner = checked([row | {"thickness (mm)": t} for t in (100, 125)], "en_1996")
    assert [each.passes for each in thinner.walls.values()] == [False, True]


def test_the_lightest_shear_wall_that_meets_the_target_does_so_when_checked_by_itself():
    wall = {"height": "18 ft", "length": "10 ft", "horizontal_bar": "#5 @ 16 in"}
    loads = {"dead": "12 kip", "wind": "20 kip"}
    error = {"model_error": {"dist": "lognormal", "mean": 1.1, "cov": 0.15}}

    def check(**changes):
        keys = {"code": "tms_402", "statistics": error, "search": False}
        return wy.check_shear_wall(WALL | wall | changes, loads, **keys)

    passing, safe = (
        check(bar=row.bar, spacing=f"{row.spacing} mm", grouting=row.grouting)
        for row in check().lightest.itertuples()
    )
    assert passing.passes
    assert safe.passes
    assert passing.beta < safe.target_beta < safe.beta


def test_the_sheet_shows_the_lightest_bars_or_says_that_there_are_none():
    wall = WALL | {"height": "18 ft", "length": "10 ft", "horizontal_bar": "#5 @ 16 in"}
    keys = {"code": "tms_402", "units": "US", "reliability": False, "lightest": True}
    for wind, words in (("38 kip", "passes the code: #"), ("900 kip", "passes the code: none.")):
        loads = {"dead": "12 kip", "wind": wind}
        report = wy.run_study({"kind": "my-wall", "wall": wall, "loads": loads, **keys})
        assert words in report.to_html()
        assert "passes the code" in report.tables["lightest"].index


BUILDING = [
    {"name": "plain", "height": 3000, "block": 200, "fm": 12, "dead": 300},
    {"name": "bad", "height": "tall", "block": 200, "fm": 12, "dead": 300},
    {"name": "bars", "height": 3000, "block": 200, "fm": 12, "dead": 300, "bar": "15M @ 600"},
]


def building(**options):
    result = wy.check_walls(BUILDING, code="tms_402", target_cov=0.3, **options)
    return result.to_frame().to_csv(), result.warnings, result.references


@pytest.mark.slow
def test_beta_warnings_and_errors_are_the_same_wherever_the_walls_are_checked(monkeypatch):
    monkeypatch.setattr("wythe._core.cores.core_count", lambda: 1)
    alone = building()
    assert {"row-not-checked", "model-error-borrowed"} <= {each.code for each in alone[1]}
    monkeypatch.setattr("wythe._core.cores.core_count", lambda: 3)
    assert building() == alone
    with ThreadPoolExecutor(2) as threads:
        assert building(executor=threads) == alone


@pytest.mark.slow
def test_the_command_checks_walls_on_a_dask_cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    pd.DataFrame(BUILDING[:2]).to_csv(table := tmp_path / "walls.csv", index=False)
    options = {"n_workers": 1, "processes": False, "dashboard_address": None, "protocol": "tcp"}
    with (
        distributed.LocalCluster(host="127.0.0.1", **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        words = ["check", str(table), "--code", "tms_402", "--out", str(tmp_path / "out")]
        CliRunner().invoke(app, [*words, "--scheduler", cluster.scheduler_address])
        assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) == 2
    summary = pd.read_csv(tmp_path / "out" / "summary.csv")
    assert summary["verdict"].tolist() == checked(BUILDING[:2]).to_frame()["verdict"].tolist()


def test_an_executor_of_the_wrong_kind_is_refused():
    with pytest.raises(TypeError, match="executor must be"):
        checked(BUILDING, executor=4)
