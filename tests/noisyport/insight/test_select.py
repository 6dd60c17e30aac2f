"""`select`, as a user calls it, and the error rates of its standings."""

import json
import math
import pickle
import runpy
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import noisyport
from noisyport import JournalError, JournalWarning, select
from noisyport.cli import main

HERE = Path(__file__).parent
BENCHMARK = HERE.parents[2] / "benchmarks" / "insight" / "choosing.py"
choosing = SimpleNamespace(**runpy.run_path(str(BENCHMARK)))

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


class Noisy:
    """A candidate's own value plus noise. It keeps what it gave."""

    def __init__(self, noise=1.0, seed=0):
        self.rng, self.noise, self.given = np.random.default_rng(seed), noise, defaultdict(list)

    def __call__(self, x):
        self.given[x].append(x + self.rng.normal(0, self.noise))
        return self.given[x][-1]


def seeded(x, seed):
    """Nearly all of the noise comes from the seed."""
    own = np.random.default_rng([seed, round(100 * x)])
    return x + np.random.default_rng(seed).normal(0, 5) + own.normal(0, 0.05)


def test_the_table_has_what_was_measured_best_first():
    f = Noisy()
    ranking = select(f, [3, 0.5, 9, 0], budget=400)
    assert [(row.x, row.index) for row in ranking.rows] == [(0, 3), (0.5, 1), (3, 0), (9, 2)]
    assert (ranking.x, ranking.nfev) == (0, 400)
    assert [row.plausible for row in ranking.rows] == [True, False, False, False]
    for row in ranking.rows:
        assert (row.samples, row.fun) == pytest.approx(
            (len(f.given[row.x]), np.mean(f.given[row.x]))
        )
        assert row.interval[0] < row.x < row.interval[1]
    assert ranking.rows[0].samples + ranking.rows[1].samples > 360
    assert "0 is shown to be the best" in str(ranking)
    assert pickle.loads(pickle.dumps(ranking)).rows == ranking.rows


def test_maximising_keeps_the_sign():
    best = select(Noisy(), [1, 5, 3], budget=60, maximize=True).rows[0]
    assert best.x == 5
    assert best.interval[0] < best.fun < best.interval[1]
    assert best.fun == pytest.approx(5, abs=0.6)


def test_any_objects_are_candidates(tmp_path):
    things = [np.ones(3), {"a": []}, None, lambda: 0, None, "\x1b[2J" * 40]
    ranking = select(lambda x: x is not things[1], iter(things), budget=60, journal=tmp_path / "j")
    assert ranking.x is things[1]
    assert all(row.x is things[row.index] for row in ranking.rows)
    assert "\x1b" not in str(ranking)
    assert json.loads(json.dumps(ranking.to_dict(), allow_nan=False))["x"] == "{'a': []}"


def test_pairing_gives_every_candidate_the_same_seeds_and_sees_a_small_gap():
    seeds = defaultdict(list)

    def f(x, seed):
        seeds[x].append(seed)
        return seeded(x, seed)

    ranking = select(f, [0.3, 0.1, 0, 0.2], budget=80, paired=True, seed=0)
    assert [row.x for row in ranking.rows] == [0, 0.1, 0.2, 0.3]
    assert [row.plausible for row in ranking.rows] == [True, False, False, False]
    assert all(row.interval[0] < row.x < row.interval[1] for row in ranking.rows)
    assert len(set(seeds[0])) == len(seeds[0])
    assert all(own == seeds[0][: len(own)] for own in seeds.values())


@pytest.mark.parametrize("paired", [False, True])
def test_workers_repeat_no_seed_and_spend_the_budget(paired):
    calls = []

    def f(x, seed=None):
        calls.append((x, len(calls) if seed is None else seed))
        return seeded(*calls[-1])

    with ThreadPoolExecutor(8) as executor:
        ranking = select(f, [40, 0, 20], budget=90, paired=paired, executor=executor)
    assert (ranking.x, ranking.nfev, len(calls)) == (0, 90, 90)
    assert not paired or len(set(calls)) == 90


def test_processes_take_lambdas_as_candidates():
    rng, candidates = np.random.default_rng(0), [lambda: 4, lambda: 0]
    ranking = select(lambda g: g() + rng.normal(), candidates, budget=20, workers=2)
    assert ranking.x is candidates[1]


def test_an_interrupted_run_resumes_on_the_same_path(tmp_path, capsys):
    calls, journal = [], tmp_path / "run.jsonl"
    options = {"candidates": [0.02, 0, 0.01, 1], "paired": True, "seed": 1, "budget": 90}

    def f(x, seed):
        calls.append(x)
        if len(calls) == 40:
            raise KeyboardInterrupt
        return seeded(x, seed)

    assert select(f, journal=journal, **options).stopped == "interrupted"
    assert noisyport.read_journal(journal).stopped == "unfinished"
    resumed = select(f, journal=journal, **options)
    assert len(calls) == 91
    assert resumed.rows == select(seeded, **options).rows == noisyport.read_journal(journal).rows
    assert main(["report", str(journal)]) == 0
    assert capsys.readouterr().out == f"{resumed}\n"
    assert main(["report", str(journal), "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == resumed.to_dict()
    assert select(f, journal=journal, **options | {"budget": 100}).nfev == 100
    assert len(calls) == 101


def test_a_journal_that_does_not_replay_loses_no_value(tmp_path):
    journal = tmp_path / "run.jsonl"
    select(Noisy(), [1, 0, 2], budget=50, journal=journal)
    lines = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join(lines[:20] + lines[21:]))
    with pytest.warns(JournalWarning, match="is missing"):
        ranking = select(f := Noisy(), [1, 0, 2], budget=60, journal=journal)
    assert (ranking.x, ranking.nfev, sum(map(len, f.given.values()))) == (0, 60, 11)


def test_the_stored_journal_of_version_2_opens_and_goes_on(tmp_path):
    stored, journal = HERE / "select_2.jsonl", tmp_path / "run.jsonl"
    rows = noisyport.read_journal(stored).rows
    assert [(row.x, row.failures) for row in rows] == [("b", 0), ("a", 0), (None, 3)]
    assert rows[0].fun - rows[1].fun == pytest.approx(1)
    journal.write_bytes(stored.read_bytes())
    options = {"budget": 13, "paired": True, "maximize": True, "journal": journal}
    ranking = select(lambda x, seed: 2.0, ["a", "b", None], **options)
    assert ranking.nfev == len(journal.read_text().split('"type":"evaluation"')) - 1 == 13


def test_a_journal_of_other_candidates_is_refused(tmp_path):
    select(Noisy(), [1, 2], budget=4, journal=tmp_path / "run.jsonl")
    with pytest.raises(JournalError, match=r"candidates\[1\] is 2 there and 3 here"):
        select(pytest.fail, [1, 3], budget=8, journal=tmp_path / "run.jsonl")


def test_failures_count_in_no_mean_and_a_broken_candidate_is_given_up():
    noisy = Noisy(0.1)

    def f(x):
        return math.nan if noisy.rng.random() < 0.2 else noisy(x) + 0 / x

    ranking = select(f, [0, 2, 1], budget=100, on_error="skip")
    assert [(row.x, row.plausible) for row in ranking.rows] == [(1, True), (2, False), (0, False)]
    assert ranking.rows[0].fun == pytest.approx(1, abs=0.1)
    assert (ranking.rows[2].samples, ranking.rows[2].failures) == (0, 5)
    assert "ZeroDivisionError" in str(ranking)
    with pytest.raises(ZeroDivisionError) as raised:
        select(lambda x: 1 / x, [1, 0], budget=4)
    assert raised.value.result.x == 1
    with pytest.raises(noisyport.OptimizationError, match="All 9 evaluations failed"):
        select(lambda x: math.nan, [1, 0], budget=9)


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize(
    ("values", "budget", "marked"),
    [
        ([7], 5, 1),
        ([7, 7, 7], 30, 3),
        ([2, 1, 3], 3, 3),
        ([2, 1, 3], 30, 1),
        ([1e308, -1e308, 0], 30, 1),
        ([2e-300, 1e-300], 30, 1),
    ],
)
def test_odd_cases(values, budget, marked, paired):
    ranking = select(lambda x, *_: x, values, budget=budget, paired=paired, progress=True)
    assert (ranking.x, ranking.nfev) == (min(values), budget)
    assert sum(row.plausible for row in ranking.rows) == marked
    assert ranking.rows[0].fun == pytest.approx(min(values), rel=1e-9, abs=0)
    assert "could be best" in str(ranking)


@pytest.mark.parametrize(
    ("candidates", "options", "message"),
    [
        ([], {}, "candidates is empty"),
        ("abc", {}, "Put each of them in one list"),
        ({"a": 1}, {}, "dict's keys"),
        (range(20), {}, "each of the 20 candidates once"),
        ([1, 2], {"budget": 2.5}, "whole number"),
        ([1, 2], {"workers": 0}, "workers must be"),
    ],
)
def test_bad_input_is_refused_before_any_evaluation(candidates, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        select(pytest.fail, candidates, **{"budget": 10} | options)


def test_constraints_are_refused():
    with pytest.raises(TypeError, match="takes no constraints"):
        select(lambda x: noisyport.Outcome(x, constraints=[0]), [1, 2], budget=4)


@pytest.mark.parametrize("case", choosing.HARD, ids=lambda case: case.__name__)
def test_the_best_stays_marked_in_the_hardest_cases(case):
    assert choosing.marked(case, 3, 30, range(80)) >= 0.95


def test_it_picks_the_best_of_many_more_often_than_halving():
    rows = [choosing.one_run(choosing.one_ahead, 100, 1500, (), seed) for seed in range(30)]
    *_, ours, halving = np.mean(rows, axis=0)
    assert ours > halving
