import csv
import io
from pathlib import Path

import pandas as pd
import pytest

from noisyport import Categorical, Float, Int, Portfolio, cli
from noisyport.tables import to_csv, to_dataframe

pytestmark = pytest.mark.usefixtures("no_opening")

FORMULAS = ["=1+1", "+a", "-O2", "@a", "\t=a", " =a", "'=1+1"]
AWKWARD = {
    "value": Float(-1e-300, 1e300),
    "Trial": Int(-5, 5),
    "=text": Categorical([*FORMULAS, "", " a", "a", "A", 'x,"y"\r\n;', "größe", "007", "None"]),
    "thing": Categorical([None, "None", 1, "1", True, -2.5, (64, 64), min]),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


@pytest.fixture
def awkward(path):
    """A journal with every choice, and its (x, value) pairs."""
    texts, things = AWKWARD["=text"].choices, AWKWARD["thing"].choices
    points = [
        {"value": i / 7, "Trial": i % 5 - 4, "=text": text, "thing": things[i % len(things)]}
        for i, text in enumerate(texts)
    ]
    pairs = [(x, -1 / (i + 3)) for i, x in enumerate(points)]
    with Portfolio(space=AWKWARD, warm_start=pairs, journal=path, seed=0) as portfolio:
        portfolio.fail(portfolio.ask(), "=SUM(A1:A9)")
        portfolio.reject(portfolio.ask())
        portfolio.tell(trial := portfolio.ask(), 1.125, 0.5)
    return [*pairs, (trial.x, 1.125)]


def test_the_table_reads_back_exactly(read, path, awkward, tmp_path):
    to_csv(path, tmp_path / "t.csv")
    for table in tmp_path / "t.csv", to_dataframe(path):
        assert repr(read(table, AWKWARD, "Left out 1 of the 17 rows")) == repr(awkward)


def test_no_text_begins_as_a_formula_and_numbers_stay_numbers(path, awkward):
    to_csv(path, file := io.StringIO(newline=""))
    file.seek(0)
    cells = [cell for row in csv.reader(file, quoting=csv.QUOTE_NONNUMERIC) for cell in row]
    texts = [cell for cell in cells if isinstance(cell, str)]
    assert not [text for text in texts if text.lstrip().startswith(tuple("=+-@"))]
    assert {"'=text", "'=SUM(A1:A9)", -4, -2.5, -1 / 3} <= set(cells)


def test_the_columns(path, awkward):
    frame = to_dataframe(path)
    assert list(frame) == [
        *("trial", "params_value", "params_Trial", "=text", "thing"),
        *("value", "stderr", "solver", "purpose", "error"),
    ]
    assert frame.trial.dropna().tolist() == [0, 2]
    assert frame.purpose.tolist() == ["outside"] * 15 + ["search"] * 2
    assert frame.stderr.dropna().tolist() == [0.5]


def test_the_version_1_journal_exports_whole(capsys):
    journal = Path(__file__).parents[1] / "journal/version_1.jsonl"
    assert cli.main(["export", str(journal)]) == 0
    frame = pd.read_csv(io.StringIO(capsys.readouterr().out))
    records = pd.read_json(journal, lines=True).query("type in ('evaluation', 'observation')")
    assert len(frame) >= 120
    assert frame.value.tolist() == pytest.approx(records.value.tolist(), nan_ok=True)


def test_a_vectors_table_reads_back_in(read, path, tmp_path):
    bounds = [(-1, 1)] * 11
    with Portfolio(bounds=bounds, journal=path, seed=0) as portfolio:
        portfolio.tell(trial := portfolio.ask(), 2)
    assert cli.main(["export", str(path), "-o", str(tmp_path / "t.csv")]) == 0
    for table in tmp_path / "t.csv", pd.read_csv(tmp_path / "t.csv"):
        assert read(table, bounds) == [(pytest.approx(trial.x.tolist()), 2)]


def test_it_does_not_overwrite_a_journal(path, awkward, capsys):
    before = path.read_bytes()
    assert cli.main(["export", str(path), "-o", str(path)]) == 1
    assert "would overwrite the journal" in capsys.readouterr().err
    assert path.read_bytes() == before
