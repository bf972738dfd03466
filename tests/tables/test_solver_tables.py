"""Layouts that solvers and colleagues write. The files are made up, after each program's layout."""

import re

import numpy as np
import pytest

from wythe._core.warnings import WytheWarning, collected
from wythe.tables import find_column, numeric_columns, read_table, write_table
from wythe.tables.cells import to_number

pytestmark = pytest.mark.filterwarnings("error")
NAN = np.nan


@pytest.fixture
def read(tmp_path):
    def read_saved(content, **options):
        path = tmp_path / "out.txt"
        path.write_text(content.replace(" / ", "\n") + "\n", encoding="utf-8")
        return read_table(path, **options)

    return read_saved


def codes_and_table(read, content, **options):
    with collected(quietly=True) as captured:
        table = read(content, **options)
    return {caution.code for caution in captured}, table


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[("1.234-100", 1.234e-100), ("0.1234+101", 1.234e100), ("-.1234-105", -1.234e-106)],
        *[("1.5d0", 1.5), ("1.5D03", 1500), ("2.D-1", 0.2), ("1.0Q+02", 100), ("0.1E-003", 1e-4)],
        *[("-1.#INF00", -np.inf), ("+Infinity", np.inf)],
        *[(text, None) for text in ("110-140", "1.5-2.5", "1.5-200", "12.05-2024", "1D3")],
    ],
)
def test_fortran_numbers(text, value):
    assert to_number(text, ".") == value


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        ("0.1 1e-05 -2 / 0.2 2e-05 -4", [[0.1, 1e-5, -2], [0.2, 2e-5, -4]]),
        ("0.1,1e-05 / 0.2,2e-05", [[0.1, 1e-5], [0.2, 2e-5]]),
        ("1 0.5 ", [[1, 0.5]]),
        ("0.5 / 0.75", [[0.5], [0.75]]),
        ("  1  1.234-100 /   2 0.1234+101", [[1, 1.234e-100], [2, 1.234e100]]),
        ("1 0.1E-02-0.2E-02 / 2 0.3E-02-0.4E-02", [[1, 1e-3, -2e-3], [2, 3e-3, -4e-3]]),
        (
            "1 10.5 20.5 / 2 10.5-120.5 / 3 1.5 2.5",
            [[1, 10.5, 20.5], [2, 10.5, -120.5], [3, 1.5, 2.5]],
        ),
        ("# made by a solver, version 2 / # on a Monday night / 1 2 / 3 4", [[1, 2], [3, 4]]),
        ("x1 -3.14 3.14 A / x2 -3.14 3.14 B", [["x1", -3.14, 3.14, "A"], ["x2", -3.14, 3.14, "B"]]),
    ],
)
def test_without_names_the_advice_works(read, content, rows):
    with pytest.raises(ValueError, match="header=None"):
        read(content)
    table = read(content, header=None)
    assert table.to_numpy().tolist() == rows
    assert find_column(table, 1) == find_column(table, "1") == "column 1"


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("title", ["Results", "Results of the static analysis, run 3"])
def test_a_title_over_numbers_without_names(read, title, delimiter):
    content = f"{title} / " + "\n".join(delimiter.join(["0.5", "2.5", "4"]) for _ in range(3))
    with pytest.warns(WytheWarning, match="left out row 1 as titles"):
        assert read(content, header=None).to_numpy().tolist() == [[0.5, 2.5, 4]] * 3


@pytest.mark.parametrize(
    "content",
    [
        "t u / 1 0.5 / 2 *******",
        "t u / 1 0.5 / 2*******",
        "t,u / 1,0.5 / 2,*******",
        "u / 0.5 / *******",
    ],
)
def test_stars_are_a_missing_number(read, content):
    with pytest.warns(WytheWarning, match=r"column 'u': cells of asterisks .*rows 3"):
        np.testing.assert_array_equal(read(content).u, [0.5, NAN])


COMSOL = """\
% Model:              beam.mph
% Version:            COMSOL 6.1.0.252
% Date:               Mar 3 2024, 10:15
% Dimension:          1
% Nodes:              2
% Description:        Displacement field, X component
% Length unit:        m
"""
COMSOL_CSV = '% Model,beam.mph\n% Date,"Mar 3 2024, 10:15"\n% Dimension,1\n% Length unit,m\n'
PAGE = """
 PRINT U    NODAL SOLUTION PER NODE

  ***** POST1 NODAL DEGREE OF FREEDOM LISTING *****

  LOAD STEP=     1  SUBSTEP=     1
   TIME=    1.0000      LOAD CASE=   0

  THE FOLLOWING DEGREE OF FREEDOM RESULTS ARE IN THE GLOBAL COORDINATE SYSTEM

    NODE       UX           UY           UZ           USUM
"""
NODE = "       {}  0.{}0000E-002-0.20000E-002  0.0000      0.30000E-002\n"
MAXIMA = (
    "\n MAXIMUM ABSOLUTE VALUES\n NODE  2  1  0  1\n VALUE   0.5E-002-0.2E-002  0.0  0.3E-002\n"
)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            "%eval_id interface   x1   obj_fn \n1   NO_ID   0.9   2e-4 \n2   NO_ID   1.1   0.5 ",
            {
                "eval_id": [1, 2],
                "interface": ["NO_ID"] * 2,
                "x1": [0.9, 1.1],
                "obj_fn": [2e-4, 0.5],
            },
        ),
        ("%eval_id x1 / 1 0.5 / 2 0.7", {"eval_id": [1, 2], "x1": [0.5, 0.7]}),
        (
            '"x" "my y" / "1" 0.5 2 / "2" 1.5 NA',
            {"column 1": [1, 2], "x": [0.5, 1.5], "my y": [2, NAN]},
        ),
        ('"x" / "a b" 0.5 / "c" 1.5', {"column 1": ["a b", "c"], "x": [0.5, 1.5]}),
        ('"x","y" / "1",5,2 / "2",6,3', {"column 1": [1, 2], "x": [5, 6], "y": [2, 3]}),
        ('"x";"y" / "7";0,5;2 / "2";1,5;3', {"column 1": [7, 2], "x": [0.5, 1.5], "y": [2, 3]}),
        (
            '"g" "m" "x" / "a" "N" "full" 1 / "b" "S" "none" 2',
            {"column 1": ["a", "b"], "g": ["N", "S"], "m": ["full", "none"], "x": [1, 2]},
        ),
        ("wall fm / A 16 / B 17", {"wall": ["A", "B"], "fm": [16, 17]}),
        ("Wall name / Wall 1 / Wall 2", {"Wall name": ["Wall 1", "Wall 2"]}),
        ("t [s] u (mm) / ------ ------ / 1 2 / 3 4", {"t [s]": [1, 3], "u (mm)": [2, 4]}),
        ("Load step   Tip load / 1 2 / 3 4", {"Load step": [1, 3], "Tip load": [2, 4]}),
        ("% passing,size / 10,0.5 / 20,1", {"% passing": [10, 20], "size": [0.5, 1]}),
        ("bar area / #5 200 / #6 284", {"bar": ["#5", "#6"], "area": [200, 284]}),
    ],
)
def test_layouts_that_leave_no_doubt(read, content, expected):
    np.testing.assert_equal(read(content).to_dict("list"), expected)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            COMSOL + "% x        u (m) / 0   1E-4 / 0.5   2E-4",
            {"x": [0, 0.5], "u (m)": [1e-4, 2e-4]},
        ),
        (
            COMSOL + "% x    u (m) @ t=0 u (m) @ t=0.5, p=2 / 0 1 2 / 1 3 4",
            {"x": [0, 1], "u (m) @ t=0": [1, 3], "u (m) @ t=0.5, p=2": [2, 4]},
        ),
        (
            COMSOL + "% Time (s)    Total force (N) / 0 1 / 1 3",
            {"Time (s)": [0, 1], "Total force (N)": [1, 3]},
        ),
        (COMSOL_CSV + "% x,u (m) / 0,1E-4 / 0.5,2E-4", {"x": [0, 0.5], "u (m)": [1e-4, 2e-4]}),
        (COMSOL_CSV + "% x,y,u / 0,1,2 / 3,4,5", {"x": [0, 3], "y": [1, 4], "u": [2, 5]}),
        (
            PAGE + NODE.format(1, 4) + PAGE + NODE.format(2, 5) + MAXIMA,
            {
                "NODE": [1, 2],
                "UX": [4e-3, 5e-3],
                "UY": [-2e-3] * 2,
                "UZ": [0, 0],
                "USUM": [3e-3] * 2,
            },
        ),
        (
            "  ***** ANSYS POST26 VARIABLE LISTING ***** /  /   TIME     2 UY     3 FY / "
            "      UY   FY /   1.0  -0.5  20.0 /   2.0  -1.5  30.0",
            {"TIME": [1, 2], "2 UY": [-0.5, -1.5], "3 FY": [20, 30]},
        ),
        (
            "# \n# 03/03/2024 10:15:00\n# The parameters are:\n# ,P1 - L [m],P2 - u [m]\n#\n"
            "# The next line names the columns.\nName,P1,P2\nDP 0,1,0.5\nDP 1,2,0.7",
            {"Name": ["DP 0", "DP 1"], "P1": [1, 2], "P2": [0.5, 0.7]},
        ),
        ("# a long remark on this run / # x y / 1 2 / # 9 9 / 3 4", {"x": [1, 3], "y": [2, 4]}),
        ("Time: x / 1 2 / Time: x / 3 4", {"Time:": [1, 3], "x": [2, 4]}),
        ("x,y / 1,2.5 / x,y / 3,4.5", {"x": [1, 3], "y": [2.5, 4.5]}),
        ("x y / 1 0.5 2 / 2 1.5 3", {"column 1": [1, 2], "x": [0.5, 1.5], "y": [2, 3]}),
        ("x\ty / a\t0.5\t2 / b\t1.5\t3", {"column 1": ["a", "b"], "x": [0.5, 1.5], "y": [2, 3]}),
    ],
)
def test_layouts_with_lines_left_out_or_a_choice(read, content, expected):
    codes, table = codes_and_table(read, content)
    assert table.to_dict("list") == expected
    assert codes - {"table-footer"} == {"table-header"}


@pytest.mark.parametrize(
    ("content", "code"),
    [
        ("# x y / # mm kN / 1 2 / 3 4", "table-units"),
        ("x y / 1 2 / 3 4 / end of the run", "table-footer"),
    ],
)
def test_units_and_messages_between_spaces(read, content, code):
    codes, table = codes_and_table(read, content)
    assert (codes, table.to_dict("list")) == ({code}, {"x": [1, 3], "y": [2, 4]})


def test_a_zero_after_the_comma_shows_one_column(read):
    assert read("fm, mean / 16,05 / 17,5")["fm, mean"].tolist() == [16.05, 17.5]


def test_naming_the_row_of_a_comsol_export_settles_it(read):
    assert list(read(COMSOL + "% x    u (m) / 0 1 / 2 3", header=8)) == ["x", "u (m)"]
    assert read(COMSOL + "% x    u (m) / 0 1 / 2 3", header=None).shape == (2, 2)


@pytest.mark.parametrize("name", ["fm", "fm, MPa", "fm (mean, MPa)", "Prism strength, N/mm²"])
@pytest.mark.parametrize("cells", ["16,25 / 17,5", "16,25 / 17 / n/a / -1.017,5"])
def test_one_column_with_decimal_commas(read, name, cells):
    expected = [16.25, 17.5] if cells.endswith(" 17,5") else [16.25, 17, NAN, -1017.5]
    np.testing.assert_equal(read(f"{name} / {cells}").to_dict("list"), {name: expected})


@pytest.mark.parametrize("names", ["fm, mean / ", "fm,MPa / ", "h, m / ", ""])
def test_one_number_or_two_is_a_doubt_that_either_advice_settles(read, names):
    content, header = names + "16,25 / 17,5", "auto" if names else None
    with pytest.warns(WytheWarning, match="one number or two.*decimal=','.*delimiter=','"):
        read(content, header=header)
    assert read(content, header=header, decimal=",").to_numpy().tolist() == [[16.25], [17.5]]
    assert read(content, header=header, delimiter=",").to_numpy().tolist() == [[16, 25], [17, 5]]


@pytest.mark.parametrize(
    "content", ["a,b / 16,25 / 17,5", "run, load / 1,25 / 2,5", "n,m / 7,2 / 3,4"]
)
def test_two_columns_of_whole_numbers_stay_two(read, content):
    assert read(content).shape == (2, 2)


@pytest.mark.parametrize(
    "other", [("12.05", "13.05"), ("8.30", "14.45"), ("1.1", "1.2"), ("5.2024",) * 2]
)
@pytest.mark.parametrize("delimiter", ";\t")
def test_a_date_does_not_prove_the_decimal_point(read, other, delimiter):
    content = "Datum;Last;fm / {};1.250;16 / {};2.500;17".format(*other).replace(";", delimiter)
    with pytest.warns(WytheWarning, match="'1.250' is 1.25 with .* and 1250 with decimal=','"):
        read(content)
    assert read(content, decimal=",").Last.tolist() == [1250, 2500]


@pytest.mark.parametrize(
    "labels", [["001", "002", "010"], ["07", "12", "A3"], ["12345678901234567891"] * 3]
)
def test_identifiers_keep_their_digits(read, labels, tmp_path):
    table = read("id,x / " + " / ".join(f"{label},0.5" for label in labels))
    assert table.id.tolist() == labels
    write_table(table, tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == (tmp_path / "out.txt").read_text()


def test_padded_numbers_can_still_be_used_as_numbers(read):
    assert numeric_columns(read("month,x / 01,0.5 / 12,2"), ["month"]).month.tolist() == [1, 12]


def test_a_last_row_cut_short_can_be_left_out_as_advised(read):
    content = "t u v / 1 2 3 / 4 5 6 / 7 8"
    with pytest.raises(ValueError, match=r"footer=\d") as refusal:
        read(content)
    assert len(read(content, footer=re.search(r"footer=(\d)", str(refusal.value))[1])) == 2


@pytest.mark.parametrize(
    "content",
    [
        "``` / fm / 16.2 / 17.5 / ```",
        "```csv / fm / 16,2 / 17,5 / ```",
        "~~~ / e;fm / 1;16,2 / 2;17,5 / ~~~",
        "| fm | / |---| / | 16.2 | / | 17.5 |",
        "| e | fm | / |:--|--:| / | 1 | 16.2 | / | 2 | 17.5 |",
    ],
)
def test_markdown_marks_are_no_rows(read, content):
    table = read(content)
    assert table["fm"].tolist() == [16.2, 17.5]
    assert table.attrs["rows"] == (3, 4)
