"""A trial that was handed out keeps its number, its point and its seed, whatever replay does."""

import errno
import json
import os
import pickle
import platform
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import noisyport
from noisyport import Categorical, Float, Int, JournalWarning, Portfolio

pytestmark = pytest.mark.filterwarnings("error::noisyport.JournalWarning")

BOX = {"bounds": [(-5, 5)] * 2}
NAMED = {"space": {"a": Float(-5, 5), "n": Int(0, 9), "kind": Categorical(["x", None, min])}}


def value(trial):
    return (trial.x["a"] if isinstance(trial.x, dict) else trial.x[0]) ** 2 + trial.seed % 7 / 7


def facts(trials):
    return [(t.number, t.x, t.seed, t.solver, t.purpose) for t in trials]


def drive(portfolio, count):
    for _ in range(count):
        trial = portfolio.ask()
        portfolio.tell(trial, value(trial))


@pytest.fixture
def machine(path, monkeypatch):
    """Opens the journal where another revision proposes other points, as another solver does."""

    def open_on(solver, where=BOX, **options):
        monkeypatch.setattr("noisyport.journal.causes.revision", lambda: solver)
        options = {"budget": 60, "final": 6, "seed": 0, **where, **options}
        return Portfolio(journal=path, solvers=solver, **options)

    return open_on


@pytest.mark.parametrize(
    "where", [BOX, NAMED, BOX | {"paired": True}], ids=["box", "named", "pair"]
)
@pytest.mark.parametrize("told", [0, 20])
def test_pending_trials_outlast_move_after_move(machine, path, records, same, where, told):
    with machine("cma", where) as portfolio:
        drive(portfolio, told)
        out = [portfolio.ask() for _ in range(5)]
    for solver in "spsa", "spsa", "pso", "cma":
        with machine(solver, where) as portfolio:
            assert portfolio.remaining == 60 - portfolio.nfev
            again = [portfolio.ask() for _ in out]
            np.testing.assert_equal(facts(again), facts(out))
            trial = again.pop(1)
            portfolio.tell(trial, value(trial))
            out = [*again, portfolio.ask()]
    with machine("cma", where) as portfolio:
        drive(portfolio, portfolio.remaining)
        result = portfolio.result()
    assert (result.nfev, result.samples, sum(result.history.spent.values())) == (60, 6, 60)
    handed = {r["trial"]: (r["x"], r["seed"]) for r in records("trial")}
    assert {r["trial"]: (r["x"], r["seed"]) for r in records()} == handed
    assert len(records("trial")) == 60
    same(machine("cma", where).result(), result)


def test_a_batch_comes_back_whole(machine):
    with machine("cma") as portfolio:
        first, second = portfolio.ask_batch(3), portfolio.ask_batch(2)
    with machine("spsa") as portfolio:
        for before in first, second:
            again = portfolio.ask_batch()
            np.testing.assert_equal((again.x, again.seeds), (before.x, before.seeds))
            portfolio.tell_batch(again, again.x[:, 0])
    assert machine("spsa").nfev == len(first) + len(second) == 5


@pytest.mark.parametrize("told", [0, 2])
@pytest.mark.parametrize("budget", [None, 30])
def test_final_trials_that_were_out_count_in_the_estimate(machine, path, told, budget):
    with machine("cma", budget=budget) as portfolio:
        drive(portfolio, 24)
        if not budget:
            portfolio.finish(6)
        drive(portfolio, told)
        x = [portfolio.ask() for _ in range(3)][-1].x
    with machine("spsa", budget=budget) as portfolio:
        drive(portfolio, portfolio.remaining)
        for result in portfolio.result(), noisyport.read_journal(path):
            assert (result.nfev, result.samples) == (30, 6)
            assert result.x == pytest.approx(x)


def test_a_point_that_replays_but_for_its_last_bit_is_the_recorded_one(machine, path):
    with machine("cma") as portfolio:
        drive(portfolio, 10)
        portfolio.ask()
    *lines, last = path.read_text().splitlines()
    record = json.loads(last)
    record["x"] = np.nextafter(record["x"], 0).tolist()
    path.write_text("\n".join([*lines, json.dumps(record)]))
    with machine("cma") as portfolio:
        assert portfolio.ask().x.tolist() == record["x"]
        drive(portfolio, 1)
    assert "warm start" not in path.read_text()


def test_the_numbers_of_trials_that_are_not_on_file_are_not_used_again(machine, path):
    with machine("cma") as portfolio:
        trials = [portfolio.ask() for _ in range(5)]
        portfolio.tell(trials[1], 1.0)
    lines = path.read_text().splitlines(keepends=True)  # version 1 had no records of trials
    path.write_text("".join(line for line in lines if '"type":"trial"' not in line))
    assert machine("spsa").ask().number == 5


def test_a_trial_that_breaks_a_new_constraint_is_given_up(machine):
    with machine("cma") as portfolio:
        out = [portfolio.ask() for _ in range(6)]
    limit = np.median([trial.x[0] for trial in out])
    with machine("spsa", constraints=LinearConstraint([1, 0], ub=limit)) as portfolio:
        numbers = [portfolio.ask().number for _ in range(4)]
    assert numbers == [*(trial.number for trial in out if trial.x[0] <= limit), 6]


def test_a_trial_that_could_not_be_written_goes_with_the_next_record(machine, records, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with machine("cma") as portfolio:
        with monkeypatch.context() as patch, pytest.warns(JournalWarning, match="No space left"):
            patch.setattr("noisyport.journal.file.SYNC_EVERY", 0)
            patch.setattr(os, "fsync", full)
            portfolio.ask()
        portfolio.ask()
    assert [record["trial"] for record in records("trial")] == [0, 1]


@pytest.mark.parametrize("told", [0, 3])
def test_a_pickle_from_before_the_last_ask_goes_on(machine, records, told):
    with machine("spsa") as portfolio:
        drive(portfolio, 5)
    with machine("cma") as portfolio:  # whose warm start is written with its first trial
        drive(portfolio, told)
        saved = pickle.dumps(portfolio)
        portfolio.ask()
    with pickle.loads(saved) as portfolio:
        drive(portfolio, 4)
    assert (machine("cma").nfev, len(records("warm start"))) == (9 + told, 1)


def test_minimize_writes_each_point_once(run, records):
    run(budget=10, solvers="cma")
    assert (len(records()), records("trial")) == (10, [])


SESSION = """
import sys, noisyport
with noisyport.Portfolio(bounds=[(-5, 5)] * 4, budget=90, seed=0, journal=sys.argv[1]) as run:
    while run.nfev < 30:
        trial = run.ask()
        run.tell(trial, sum((trial.x - 1) ** 2) + trial.seed % 7)
    print([(t.number, t.x.tolist(), t.seed) for t in [run.ask() for _ in range(4)]], run.nfev)
"""


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="needs x86's kernels")
def test_another_processors_kernels(path):
    def session(**env):
        command = [sys.executable, "-W", "error::UserWarning", "-c", SESSION, path]
        done = subprocess.run(command, env=os.environ | env, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    assert session() == session(OPENBLAS_CORETYPE="Nehalem")
