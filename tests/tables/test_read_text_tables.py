import math

import numpy as np
import pytest

from wythe._core.warnings import WytheWarning
from wythe.tables import find_column, numeric_columns, read_table, row_numbers
from wythe.tables.text import MAX_FILE_BYTES, read_text

pytestmark = pytest.mark.filterwarnings("error")

PLAIN = "wall,Höhe,fm\nA,3000,16.25\nB,12500,-0.5\nC,4000,21\n"
BODY = PLAIN.partition("\n")[2]
EXPECTED = {"wall": ["A", "B", "C"], "Höhe": [3000, 12500, 4000], "fm": [16.25, -0.5, 21]}


@pytest.fixture
def read(tmp_path):
    def read_saved(content, **options):
        path = tmp_path / "walls.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read_saved


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(PLAIN.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(PLAIN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", "\n \n,,\n")),
        *(PLAIN.replace(",", delimiter) for delimiter in (";", "\t", "|", " , ", "   ", ",,")),
        PLAIN.replace("ö", "o\u0308").rstrip(),
        "sep=;\n" + PLAIN.replace(",", ";"),
        "# " + PLAIN.replace(",", " "),
        "# " + PLAIN,
        "wall;Höhe;fm\nA;3.000;16,25\nB;12.500;-0,5\nC;4.000;21\n",
        "wall;Höhe;fm\nA;3\u202f000;16,25\nB;12'500;0,5-\nC;4 000;21\n",
        'wall,Höhe,fm\n"A" ,"3,000",1.625D+01\nB,"12,500",−50%\nC,"4,000",２１\n',
    ],
)
def test_ways_of_saving_one_table(read, content):
    assert read(content).to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("Wall tests\n\n" + PLAIN, "taken from row 3"),
        ("Tests, lab A, spring\n\n" + PLAIN, "taken from row 3"),
        ("Exported:,2024\nRuns,3\nBy,lab\n" + PLAIN, "taken from row 4"),
        ("# solver 2.1, run 3, 2024\n" + PLAIN, "taken from row 2"),
        (",Geometry,Material\n" + PLAIN, "taken from row 2"),
        ("wall,Geometry,Material\n,Höhe,fm\n" + BODY, "taken from row 2"),
        ("wall,Höhe,fm\n-,mm,N/mm²\n" + BODY, "row 2 was taken as the columns' units"),
        ("wall,Höhe,fm\n-,-,-\n" + BODY, "row 2 was taken as the columns' units"),
        (PLAIN + "Total,19500,36.75\n", "left out row 5"),
        (PLAIN + "\nmean,6500,12.25\nstd,5220,11.3\n\nSource: lab,,\n", "left out rows 6, 7"),
        (PLAIN.encode("cp1252"), "Windows-1252.*Höhe.*line 1"),
    ],
)
def test_what_is_left_out_or_assumed_is_named(read, content, warning):
    with pytest.warns(WytheWarning, match=warning):
        assert read(content).to_dict("list") == EXPECTED


def test_options_settle_the_layout_without_warnings(read):
    table = read("Title\nwall,Höhe,fm\n,[mm],[MPa]\n" + BODY + "sum,1,2\n", header=2, footer=1)
    assert table.to_dict("list") == EXPECTED
    assert table.attrs["units"] == {"Höhe": "mm", "fm": "MPa"}
    assert list(read("łuk,b\n1,2\n".encode("cp1250"), encoding="cp1250")) == ["łuk", "b"]
    assert read("1 2\n3 4\n", header=None).to_dict("list") == {
        "column 1": [1, 3],
        "column 2": [2, 4],
    }


def test_group_names_tell_repeated_names_apart(read):
    with pytest.warns(WytheWarning, match="taken from row 2"):
        table = read(",Test,,Model,\nid,V,d,V,d\n1,2,3,4,5\n")
    assert list(table) == ["id", "Test V", "Test d", "Model V", "Model d"]


def test_names_may_be_numbers_repeated_or_absent(read):
    assert list(read("h,0.1,0.5\n1,2,3\n4,5,6\n")) == ["h", "0.1", "0.5"]
    assert list(read(",a,b\n0,2,3\n")) == ["column 1", "a", "b"]
    with pytest.warns(WytheWarning, match="several columns"):
        assert list(read("a,a\n1,2\n")) == ["a", "a (column 2)"]


@pytest.mark.parametrize(
    "row", ["run0,,", "run0,failed,failed", "run0,n/a,-", "run0,/,n.d.", "run0,(2.5),(2.5)"]
)
@pytest.mark.parametrize("first", [True, False])
def test_a_run_without_results_stays_a_row(read, row, first):
    runs = ["run1,1,2", "run2,3,4", "run3,5,6"]
    table = read("\n".join(["id,x,y", *([row, *runs] if first else [*runs, row])]))
    assert list(table) == ["id", "x", "y"]
    assert len(table) == 4


def test_a_row_that_only_looks_like_a_total_is_kept(read):
    with pytest.warns(WytheWarning, match="row 5 .* was kept"):
        assert len(read(PLAIN + "max,1,2\n")) == 4


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a;b\n1;2\n3;1.250\n", r"row 3, column 'b': '1.250' is 1.25 with decimal='.'"),
        ('a,b\n1,"1,250"\n', r"row 2, column 'b'.*1250 with decimal='\.'"),
        ('modes,b\n"1,2",1.250\n', "row 2, column 'b'"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "row 3: 3 cells, but row 1 has 2"),
        ("x\n1,250\n2,500\n", "1250 with decimal"),
        ('a,b\n1,"open\n2,3\n', "row 2: a quote is not closed"),
        ("a b c\n1 2 3\n4 5\n6 7 8\n", "fewer cells than columns in row 3"),
        ("1,2\n3,4\n", "header=None"),
        ("a,b\n", "no rows of data"),
        ("\n\n", "is empty"),
        ("<html><table>", "web page"),
        (bytes(range(256)), "not a text file"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_the_decimal_mark_of_doubtful_cells(read):
    assert read("a,b\n1,1.250\n").b[0] == 1.25
    assert read("a;b\n1;1,250\n").b[0] == 1.25
    assert read("a;b\n0.5;1.250\n").b[0] == 1.25
    assert read("a;b\n1;1.250\n", decimal=",").b[0] == 1250
    assert read("a;b\n1;1.250\n", decimal=".").b[0] == 1.25
    with pytest.warns(WytheWarning, match="decimal="):
        assert read("a\tb\n1\t1.250\n").b[0] == 1.25


def test_missing_values_and_words(read):
    table = read("x,grout,id,ok\n1,none,1_2,TRUE\n-,full,1_3,false\n#DIV/0!,NA,1D3,True\n")
    np.testing.assert_array_equal(table.x, [1, np.nan, np.nan])
    assert list(table.grout[:2]) == ["none", "full"]
    assert math.isnan(table.grout[2])
    assert list(table.id) == ["1_2", "1_3", "1D3"]
    assert read("x,y\n1,/\n2,3\n").y.isna().tolist() == [True, False]
    assert list(table.ok) == [True, False, True]


def test_a_row_cut_short_is_reported(read):
    with pytest.warns(WytheWarning, match="fewer cells than columns in row 4"):
        assert math.isnan(read("a,b\n1,2\n3,4\n5").b[2])


def test_text_among_numbers_is_located_in_the_file(read):
    table = read('note,x\n"two\nlines",1\n\nb,ca. 2\nc,\nd,4\n')
    assert row_numbers(table) == [2, 5, 6, 7]
    with pytest.raises(ValueError, match=r"walls.csv, row 5, column 'x': 'ca. 2' is not a number"):
        numeric_columns(table[1:], ["X"])
    np.testing.assert_array_equal(numeric_columns(table.drop(1), ["X"])["X"], [1, np.nan, 4])


def test_find_column(read):
    table = read("E,e,Fm  [MPa],height\n1,2,3,4\n")
    assert [find_column(table, name) for name in ("E", " e", "fm[mpa]")] == ["E", "e", "Fm  [MPa]"]
    with pytest.raises(ValueError, match="Did you mean 'height'"):
        find_column(table, "heigth")
    with pytest.raises(ValueError, match="several columns"):
        find_column(read("Fm,FM\n1,2\n"), "fm")


def test_read_text_refusals(tmp_path):
    path = tmp_path / "big.txt"
    path.write_bytes(b"a\n\xff")
    with pytest.raises(ValueError, match="line 2: not valid utf-8"):
        read_text(path, "utf-8")
    with pytest.raises(ValueError, match="encoding='ansi2' is not known"):
        read_text(path, "ansi2")
    with path.open("wb") as stream:
        stream.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 100 MB"):
        read_text(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("line", ["1,2,3\n", "1;2;3\r\n", "1  2  3\r", '"a,b",2,3\n'])
def test_the_size_is_known_before_the_text_is_decoded(read, monkeypatch, line, encoding):
    monkeypatch.setattr("wythe.tables.grid.MAX_CELLS", 300)
    assert len(read((line * 100).encode(encoding), header=None)) == 100
    monkeypatch.setattr("wythe.tables.delimited.decode", None)
    with pytest.raises(ValueError, match="101 rows and 3 columns, over the limit"):
        read((line * 101).encode(encoding))


def test_rows_are_counted_across_the_pieces_that_are_measured(read):
    with pytest.raises(ValueError, match="7,000,000 rows and 3 columns"):
        read("1,2,3\n" * 7_000_000)


def test_one_very_wide_row_counts_for_all(read, monkeypatch):
    monkeypatch.setattr("wythe.tables.delimited.decode", None)
    with pytest.raises(ValueError, match="1,001 rows and 2,000,001 columns"):
        read("1,2\n" * 1000 + "1," * 2_000_000 + "\n")
