import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wythe.tables import read_table, write_table

quick = settings(derandomize=True, max_examples=150, deadline=None)
awkward = ["=1+1", "@a", "-", "'=x", "1", "1,5", "NA", "true", "mm", "total", "# a", "a:", "sep=;"]
words = st.sampled_from(awkward) | st.text("ab1,;|\"'=-. é漢", min_size=1).map(str.strip).filter(
    bool
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "table.csv"


@st.composite
def frames(draw):
    height = draw(st.integers(1, 5))
    names = draw(st.lists(words, min_size=1, max_size=4, unique=True))
    kinds = [draw(st.sampled_from([st.floats(), st.floats(-9, 9, width=16), words])) for _ in names]
    columns = [draw(st.lists(kind, min_size=height, max_size=height)) for kind in kinds]
    return pd.DataFrame(dict(zip(names, columns, strict=True)))


@pytest.mark.filterwarnings("error::wythe.WytheWarning")
@quick
@given(frames())
@pytest.mark.slow
def test_what_is_written_reads_back_exactly(path, frame):
    write_table(frame, path)
    pd.testing.assert_frame_equal(read_table(path), frame, check_exact=True)


@quick
@given(
    st.lists(st.tuples(*[st.integers(-(10**9), 10**9)] * 2), min_size=1, max_size=6),
    st.sampled_from([",. ", ",.,", ";,.", ";, ", ";.'", "\t,.", "\t.,", "|.,"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_regional_format_gives_the_same_numbers(path, cents, marks, encoding):
    delimiter, decimal, thousands = marks
    regional = str.maketrans(".,", decimal + thousands)
    values = np.array(cents) / 100
    with path.open("w", encoding=encoding, newline="") as stream:
        rows = [[f"{value:,.2f}".translate(regional) for value in row] for row in values]
        csv.writer(stream, delimiter=delimiter).writerows([["x, mm", "load F"], *rows])
    np.testing.assert_array_equal(read_table(path), values)


@pytest.mark.filterwarnings("ignore::wythe.WytheWarning")
@quick
@given(st.text('ab12,;.\t "\n#-', max_size=40).map(str.encode) | st.binary(max_size=40))
def test_any_content_gives_a_table_or_a_message_about_the_file(path, content):
    path.write_bytes(content)
    try:
        table = read_table(path)
    except ValueError as error:
        assert path.name in str(error)
    else:
        assert len(table) == len(table.attrs["rows"]) > 0


def test_formulas_stay_text_and_labels_are_kept(path):
    write_table(pd.DataFrame({"=x": [-1.5, 2]}, index=pd.Index(["@a", "b;=c"], name="σ")), path)
    assert path.read_bytes().decode() == "\ufeffσ,'=x\n'@a,-1.5\n\"b;=c\",2.0\n"
