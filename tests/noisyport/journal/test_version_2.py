"""The fixture of the journal's version 2, which must never be written again."""

import json
import shutil
from pathlib import Path

import pytest

import noisyport
from noisyport import Categorical, Float, Int, Outcome, Portfolio
from noisyport.journal.summary import load

pytestmark = pytest.mark.filterwarnings("error")

FIXTURE = Path(__file__).with_name("version_2.jsonl")
SPACE = {
    "oven": Categorical(["gas", None]),
    "heat": Float(0.1, 0.9, step=0.05, when={"oven": ["gas"]}),
    "minutes": Int(10, 60, step=5),
}


def test_it_is_read_whole():
    result = noisyport.read_journal(FIXTURE)
    assert (result.nfev, result.failures, result.error) == (13, 1, "burnt")
    contents = load("journal", FIXTURE)
    extras = [item for item in contents.extras(slice(None)) if item]
    assert (len(extras), extras[0]) == (13, {"minutes": [30, "é"]})


def test_it_gives_its_pending_trials_and_runs_to_its_end(path, monkeypatch):
    monkeypatch.setattr("noisyport.journal.causes.revision", lambda: "a later release")
    shutil.copy(FIXTURE, path)
    records = map(json.loads, FIXTURE.read_text().splitlines())
    handed = {r["trial"]: (r["x"], r["seed"]) for r in records if r["type"] == "trial"}
    with Portfolio(space=SPACE, budget=24, journal=path) as portfolio:
        trials = [portfolio.ask() for _ in range(portfolio.remaining)]
        assert [(t.number, t.x, t.seed) for t in trials[:3]] == [
            (number, *handed[number]) for number in (13, 15, 16)
        ]
        for trial in trials:
            portfolio.tell(trial, Outcome(1.0, [20 - trial.x["minutes"]]))
    assert noisyport.read_journal(path).nfev == 24
    assert path.read_bytes().startswith(FIXTURE.read_bytes())
