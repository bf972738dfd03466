import pandas as pd

from wythe._core.printing import html_table, text_table


def test_indices_have_three_decimals_and_their_intervals_one_column():
    columns = {"total": [0.55, 0.0008755], "total_low": [0.5, 0], "total_high": [0.6, 0.002]}
    lines = text_table(pd.DataFrame(columns, index=["fm", "E"])).splitlines()
    assert lines[-1].split() == ["E", "0.001", "0.000", "to", "0.002"]


def test_decimal_points_line_up():
    lines = text_table(pd.DataFrame({"mean": [0.004, 12.5, 380.3]})).splitlines()
    assert len({line.index(".") for line in lines[1:]}) == 1


def test_row_labels_stay_apart_whatever_their_name():
    for values in ([1e-5, 2e-5], [1000.25, 1000.3]):
        table = pd.DataFrame({"beta": [3.0, 3.0]}, index=pd.Index(values, name="alpha"))
        _, first, second = text_table(table).splitlines()
        assert first != second


def test_a_long_table_shows_both_ends():
    text = text_table(pd.DataFrame({"x": 1.0}, index=[f"row{k}" for k in range(500)]))
    assert len(text.splitlines()) < 50
    assert all(part in text for part in ("row0", "…", "row499"))


def test_a_table_with_no_rows_shows_its_headings():
    assert text_table(pd.DataFrame({"load": []})) == "load"


def test_users_text_stays_text_in_a_notebook():
    html = html_table(pd.DataFrame({"<i>": ["<script>"]}, index=["<b>"]))
    assert not any(tag in html for tag in ("<i>", "<script>", "<b>"))
