"""The fixtures of the journal's version 2, which must never be written again."""

import json
import shutil
from pathlib import Path

import pytest

import noisyport
from noisyport import Categorical, Float, Int, Outcome, Portfolio
from noisyport.journal.summary import load

pytestmark = pytest.mark.filterwarnings("error")

FIXTURE = Path(__file__).with_name("version_2.jsonl")
INSTANCES = FIXTURE.with_name("version_2_instances.jsonl")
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


def assert_whole(result):
    assert (result.nfev, result.samples, result.stopped) == (48, 4, "tolerance")
    assert (*result.x, result.fun) == pytest.approx((0.963783, 23.153698))
    assert (result.gain.estimate, result.gain.baseline) == pytest.approx((104.593001, 127.746699))
    assert result.mean == "the geometric mean over the 2 test instances"
    assert result.history.ties[31] == ["regression", "spsa"]
    assert (40, "the search ends, since no more than 0.242 is left to gain nearby") in (
        result.history.notes
    )


def test_one_with_instances_a_baseline_and_a_tolerance_is_read_whole():
    assert_whole(noisyport.read_journal(INSTANCES))


def test_it_stays_ended_under_a_later_release_until_its_tolerance_is_dropped(path, monkeypatch):
    monkeypatch.setattr("noisyport.journal.causes.revision", lambda: "a later release")
    shutil.copy(INSTANCES, path)
    options = {
        "bounds": [(-2, 3)],
        "instances": ["a.cnf", "bb/é.cnf"],
        "test_instances": ["test.cnf", "other test.cnf"],
        "mean": "geometric",
        "baseline": [4],
        "paired": True,
        "final": 8,
        "solvers": "regression",
        "journal": path,
    }
    assert_whole(noisyport.minimize(pytest.fail, budget=200, tolerance=1.0, **options))
    result = noisyport.minimize(
        lambda x, name, seed: len(name) * (2 + (x[0] - 1) ** 2), budget=80, **options
    )
    assert (result.nfev, result.stopped, result.gain.shown) == (80, None, True)
    assert path.read_bytes().startswith(INSTANCES.read_bytes())
