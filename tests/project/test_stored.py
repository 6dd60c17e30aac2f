"""What release 0.2.0 stored of runs with measured constraints opens whole, and can be extended.

`results.json` is what that release read from the files beside it.
"""

import csv
import json
import shutil
from pathlib import Path

import optuna
import pytest
from optuna.storages.journal import JournalFileBackend, JournalStorage

import noisyport
from noisyport import Categorical, Float, Int, Outcome, Portfolio, tables
from noisyport_optuna import PortfolioSampler

pytestmark = pytest.mark.filterwarnings("error")

STORED = Path(__file__).parent / "released/0.2.0"
KINDS = ["tree", "=linear", None]
SPACE = {"rate": Float(1e-3, 1, log=True), "depth": Int(1, 8), "kind": Categorical(KINDS)}


def assert_as_released(result, name):
    expected = json.loads((STORED / "results.json").read_text())[name]
    history = result.history
    found = {key: getattr(result, key) for key in ("x", "solver", "nfev", "failures", "samples")}
    found |= {"feasible": result.feasible, "spent": history.spent, "leaders": history.leaders}
    found["trace"] = [[entry.nfev, entry.x, entry.estimate] for entry in history.trace]
    found["comparisons"] = [
        [entry.nfev, entry.winner, [[c.x, c.mean, c.samples] for c in entry.candidates]]
        for entry in history.comparisons
    ]
    assert result.fun == pytest.approx(expected.pop("fun"))
    estimates = {each.name: each.estimate for each in result.constraints}
    assert estimates == pytest.approx(dict(expected.pop("constraints")))
    assert json.loads(json.dumps(found)) == expected


def rows_of(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_journal_is_read_resumed_and_extended(tmp_path):
    path = Path(shutil.copy(STORED / "constraints.jsonl", tmp_path))
    assert_as_released(noisyport.read_journal(path), path.name)
    options = {"space": SPACE, "seed": 0, "maximize": True, "workers": 2, "journal": path}
    with Portfolio(budget=60, **options) as finished:
        result = finished.result()
        assert (finished.remaining, result.nfev, result.feasible) == (0, 60, True)
        assert result.x == pytest.approx(noisyport.read_journal(path).x)
    with Portfolio(budget=66, **options) as longer:
        while longer.remaining:
            trial = longer.ask()
            longer.tell(trial, Outcome(1.0, [trial.x["depth"] - 5.5, trial.x["rate"] - 0.5]))
    assert noisyport.read_journal(path).nfev == 66
    assert path.read_bytes().startswith((STORED / path.name).read_bytes())


def test_the_journal_exports_every_cell_that_it_did(tmp_path):
    tables.to_csv(STORED / "constraints.jsonl", tmp_path / "now.csv")
    then, now = rows_of(STORED / "constraints.csv"), rows_of(tmp_path / "now.csv")
    assert [{name: row[name] for name in then[0]} for row in now] == then


def test_an_exported_table_is_a_warm_start_with_every_value_and_constraint(tmp_path):
    def columns(journal):
        frame = tables.to_dataframe(journal).dropna(subset="value")
        return (
            frame[[*SPACE, "value", "stderr", "constraint_0", "constraint_1"]].to_numpy().tolist()
        )

    table, journal = STORED / "constraints.csv", tmp_path / "new.jsonl"
    with pytest.warns(UserWarning, match="without a value"):
        Portfolio(space=SPACE, maximize=True, warm_start=table, journal=journal).close()
    assert columns(journal) == columns(STORED / "constraints.jsonl")


def test_an_optuna_study_is_read_and_extended(tmp_path):
    storage = JournalStorage(JournalFileBackend(shutil.copy(STORED / "optuna.journal", tmp_path)))
    sampler = PortfolioSampler(seed=0)
    study = optuna.load_study(study_name="constrained", storage=storage, sampler=sampler)
    assert_as_released(sampler.result(study), "optuna.journal")
    trial = study.ask(study.trials[-1].distributions)
    trial.set_constraint("depth", trial.params["depth"] - 5.5)
    study.tell(trial, 1.0)
    assert sampler.result(study).nfev == 31
