import pytest

from noisyport import Categorical, Float, Int, JournalError, tables

SPACE = {"feed_rate": Float(0, 1), "rpm": Int(1, 5000), "tool": Categorical(["fräser", "bit"])}
CLEAN = "feed_rate,rpm,tool,value\n0.125,1200,fräser,-1.25\n0.5,800,bit,1234.5\n"
ROWS = [
    ({"feed_rate": 0.125, "rpm": 1200, "tool": "fräser"}, -1.25),
    ({"feed_rate": 0.5, "rpm": 800, "tool": "bit"}, 1234.5),
]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAME = {
    "clean": CLEAN,
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": GERMAN.encode("cp1252"),
    "thousands points": GERMAN.replace("1200", "1.200").replace("1234", "1.234"),
    "thousands commas": CLEAN.replace("1200", '"1,200"').replace("1234.5", '"1,234.5"'),
    "title": "Milling; by tool, value and more\nvalue,mm\n\n" + CLEAN,
    "separator line": "sep=;\n" + GERMAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "names": CLEAN.replace("feed_rate,rpm,tool,value", "# Feed Rate , RPM,Tool, VALUE"),
    "other columns": CLEAN.replace("\n", ',"a,\nb",\n'),
    "typed cells": CLEAN.replace("fräser", " FRA\u0308SER ").replace("800", "8.0E+02"),
}


@pytest.fixture
def file(tmp_path):
    def write(content):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "t.csv"

    return write


@pytest.mark.parametrize("name", SAME)
def test_a_file_as_people_save_it_reads_as_the_clean_one(read, file, name):
    assert read(file(SAME[name]), SPACE) == ROWS


def test_the_column_of_values_can_have_any_name(read, file):
    path = file(GERMAN.replace("value", "Выход").replace("fräser", "bit").encode("cp1251"))
    assert [value for _, value in read(tables.read(path, value="Выход"), SPACE)] == [-1.25, 1234.5]


def test_one_warning_counts_the_rows_that_are_left_out_and_shows_one_of_each_kind(read, file):
    path = file(CLEAN + "0.1,9,bit,\n2,9,bit,1\n0.1,9.5,bit,1\n0.1,9,saw,1\n0.1,9,bit,#DIV/0!\n")
    warning = (
        f"Left out 5 of the 7 rows of {path}: 1 without a value (line 4: 'value' is ''), "
        "1 with an unreadable cell (line 8: 'value' is '#DIV/0!'), "
        "3 outside the space (line 5: 'feed_rate' is '2')."
    )
    assert read(path, SPACE, warning) == ROWS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("rpm", "rmp"), "line 1 .* no column 'rpm'.*Did you mean 'rmp'"),
        ("Title\n" + CLEAN.replace("value", "loss"), "line 2 .* no column 'value'.*'loss'"),
        (CLEAN.replace("value", "value,value"), "2 columns that may be 'value'"),
        (CLEAN.replace(".", ","), "Line 2 .* has 6 cells and its header 4"),
        (CLEAN.replace("fräser", '"fräser'), "Line 2 .* quotes"),
        ("feed_rate;rpm;tool;value\n1;9;bit;1,234\n", "1,234 on line 2 .* decimals or thousands"),
        ("feed_rate,rpm,tool,value\n", "has no rows"),
        ("feed_rate,rpm,tool,value\n1,9,bit,12%\n", "No row .* 'value' is '12%'"),
        ("some notes\n", "neither a journal nor a table"),
        (b"PK\x03\x04...", "workbook.*Save it as CSV"),
        (b"\x80\x04...", "a pickle"),
    ],
)
def test_a_file_that_cannot_be_read_names_the_cause(read, file, content, message):
    with pytest.raises(ValueError, match=message):
        read(file(content), SPACE)


def test_a_file_that_is_absent_or_empty_may_be_a_journal(read, file, tmp_path):
    for path in tmp_path / "absent", file(""):
        with pytest.raises(JournalError, match="warm_start file"):
            read(path, SPACE)


@pytest.mark.parametrize(
    "content",
    [
        "x1,note,value,x0\n2,a,3,1\n",
        "X[1];X[2];Value\n1;2;3\n",
        ",width,height,value\n0,1,2,3\n",
    ],
)
def test_a_vectors_columns_go_by_number_or_else_by_order(read, file, content):
    assert read(file(content), [(0, 5)] * 2) == [([1, 2], 3)]


@pytest.mark.parametrize("header", ["x0,x1,x2,value", "a,b,c,value", "x0,x2,trial,value"])
def test_a_vectors_columns_are_not_guessed(read, file, header):
    with pytest.raises(ValueError, match="Name them x0, x1"):
        read(file(f"{header}\n1,2,3,4\n"), [(0, 5)] * 2)
