"""The same call resumes, repeats nothing and ends where a straight run does."""

import math
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import noisyport
from noisyport import Categorical, Float, Int, JournalError, Measurement, Portfolio

pytestmark = pytest.mark.filterwarnings("error::noisyport.JournalWarning")


@pytest.fixture
def options(options):
    """Cheap solvers, since each resume replays the whole run."""
    return options | {"solvers": ["regression", "cma"]}


def test_a_journal_does_not_change_the_run(run, same):
    same(run(), run(journal=None))


@pytest.mark.parametrize("solvers", [None, ["rsaes", "fabian", "cma"]])
def test_a_run_stopped_again_and_again_ends_as_a_straight_one(run, sphere, same, records, solvers):
    straight = run(journal=None, solvers=solvers)
    calls, sphere.calls = sphere.calls, []
    for until in 1, 2, 37, 150, 291, 299:
        assert run(until, solvers=solvers).nfev == until
    same(run(solvers=solvers), straight)
    assert sphere.calls == calls
    assert [(tuple(r["x"]), r["seed"]) for r in records()] == calls


def test_a_finished_run_is_returned_without_a_call_or_a_write(run, sphere, path, same):
    first, written = run(), path.read_bytes()
    same(run(), first)
    assert len(sphere.calls) == 300
    assert path.read_bytes() == written


def test_without_a_seed_the_journals_own_is_used(run, sphere):
    run(100, seed=None)
    assert run(seed=None).nfev == len(sphere.calls) == 300


def test_500_evaluations_a_new_process_and_500_more_are_1000_straight(path):
    call = (
        "noisyport.minimize(lambda x, seed: x @ x + seed % 7 / 7, bounds=[(-4, 5)] * 4, "
        "budget=1000, seed=0, paired=True, **extra)"
    )
    stop = {"journal": path, "callback": lambda progress: progress.nfev == 500}
    assert eval(call, {"noisyport": noisyport, "extra": stop}).nfev == 500
    script = (
        "import noisyport, sys; seen = []\n"
        "extra = {'journal': sys.argv[1], 'callback': seen.append}\n"
        f"result = {call}\n"
        "print(len(seen), result.x.tolist(), result.fun)"
    )
    done = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    straight = eval(call, {"noisyport": noisyport, "extra": {}})
    assert done.stdout.strip() == f"500 {straight.x.tolist()} {straight.fun}", done.stderr


def test_an_anytime_portfolio_goes_on_from_its_journal(path, sphere, same):
    def drive(count, **options):
        with Portfolio([0.0, 3.0], seed=1, solvers=["regression", "cma"], **options) as portfolio:
            for _ in range(count):
                trial = portfolio.ask()
                portfolio.tell(trial, sphere(trial.x, trial.seed))
            return portfolio.result()

    drive(500, journal=path)
    same(drive(500, journal=path), drive(1000))


def test_a_larger_budget_extends_a_finished_run(run, sphere, same):
    short = run()
    longer = run(budget=900, final=40)
    assert (longer.nfev, len(sphere.calls), longer.samples) == (900, 900, 40)
    assert longer.history.spent["final estimate"] == short.samples + 40
    assert not np.array_equal(longer.x, short.x)
    assert longer.history.spent["regression"] > short.history.spent["regression"]
    same(run(budget=900, final=40), longer)
    assert len(sphere.calls) == 900


def test_a_script_of_growing_budgets_can_be_rerun_from_the_top(run, sphere, path, tmp_path, same):
    other = tmp_path / "other.jsonl"
    run(journal=other)
    straight = run(journal=other, budget=600)
    sphere.calls.clear()
    run()
    run(450, budget=600)
    written = path.read_bytes()
    assert run().nfev == 450
    assert path.read_bytes() == written
    same(run(budget=600), straight)
    assert len(sphere.calls) == 600


def test_a_run_finished_by_its_callback_stays_finished(run, sphere, same):
    first = run(callback=lambda progress: progress.nfev >= 100 and progress.finish(10))
    assert (first.nfev, first.samples) == (110, 10)
    same(run(), first)
    with ThreadPoolExecutor(2) as executor:
        same(run(executor=executor), first)
    assert len(sphere.calls) == 110


def test_the_evaluation_that_raised_is_made_again(path, sphere, options, same):
    def buggy(x, seed):
        return sphere(x, seed) if len(sphere.calls) < 120 else 1 / 0

    with pytest.raises(ZeroDivisionError):
        noisyport.minimize(buggy, journal=path, **options)
    mended = noisyport.minimize(sphere, journal=path, **options)
    assert len(sphere.calls) == 300
    same(mended, noisyport.minimize(sphere, **options))


def test_failures_and_told_errors_are_replayed(path, options, same, records):
    def f(x, seed):
        kind = int(abs(x[0]) * 1e6 + seed) % 13
        if kind == 0:
            raise KeyError('a "quoted"\nreason')
        value = {1: math.nan, 2: -math.inf}.get(kind, -(x @ x))
        return Measurement(value, 0.1 * kind) if kind % 2 else value

    options |= {"on_error": "skip"}
    noisyport.maximize(f, journal=path, callback=lambda progress: progress.nfev == 170, **options)
    resumed = noisyport.maximize(f, journal=path, **options)
    same(resumed, noisyport.maximize(f, **options))
    same(resumed, noisyport.read_journal(path))
    reasons = [record["error"] for record in records() if record["value"] is None]
    assert len(reasons) == resumed.failures
    assert set(reasons) == {"nan", "-inf", resumed.error}


def test_an_error_that_names_an_undecodable_file_is_kept(path):
    with Portfolio([0.0], journal=path) as portfolio:
        portfolio.fail(portfolio.ask(), "no file \udcff")
    assert noisyport.read_journal(path).error == "no file \udcff"


def test_a_space_of_any_objects_resumes(path, same, records):
    def call(**extra):
        choices = [min, lambda: 1, lambda: 2, (64, 64), None, True, 1, "1", object(), np.int64(3)]
        choices += [2**70 + 1]
        space = {"rate": Float(1e-4, 1, log=True), 7: Int(1, 9), "kind": Categorical(choices)}

        def f(x):
            place = next(i for i, choice in enumerate(choices) if choice is x["kind"])
            return math.log(x.pop("rate") * 100) ** 2 + abs(x[7] - 4) + abs(place - 3)

        result = noisyport.minimize(f, space=space, budget=400, seed=2, **extra)
        return result.x["rate"], result.x[7], result.fun, result.nfev, result.history.spent

    call(journal=path, callback=lambda progress: progress.nfev == 210)
    assert call(journal=path) == call()
    assert {"min", "<lambda>", "<lambda>#2", "(64, 64)", None} < {r["x"]["kind"] for r in records()}


def test_a_vectorized_run_resumes_from_any_cut(path, options, same):
    seen = []

    def f(x, seeds):
        seen.append(len(x))
        return Measurement(np.sum(x**2, axis=1) + seeds % 5, 1 + seeds % 2)

    straight = noisyport.minimize(f, vectorized=True, journal=path, **options)
    whole = path.read_bytes()
    for size in np.linspace(400, len(whole) - 1, 14).astype(int):
        path.write_bytes(whole[:size])
        kept = noisyport.read_journal(path).nfev
        seen.clear()
        same(noisyport.minimize(f, vectorized=True, journal=path, **options), straight)
        same(noisyport.minimize(f, vectorized=True, journal=path, **options), straight)
        assert sum(seen) == 300 - kept


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_parallel_run_resumes_on_other_workers(path, options, records, same, vectorized):
    def call(workers, until=math.inf):
        with ThreadPoolExecutor(workers) as executor:
            return noisyport.minimize(
                lambda x, seed: np.sum(x**2, axis=-1) + seed % 3,
                executor=executor,
                vectorized=vectorized,
                journal=path,
                callback=lambda progress: progress.nfev >= until,
                **options,
            )

    call(6, until=80)
    call(3, until=190)
    result = call(8)
    assert sorted(record["trial"] for record in records()) == list(range(300))
    same(call(8), result)


def test_trials_that_were_never_told_are_asked_again(path):
    options = {"bounds": [(0, 1)] * 2, "budget": 50, "seed": 0, "journal": path}
    with Portfolio(**options) as portfolio:
        trials = [portfolio.ask() for _ in range(5)]
        portfolio.tell(trials[4], 1.0)
        portfolio.reject(trials[1])
    with Portfolio(**options) as portfolio:
        assert (portfolio.nfev, portfolio.remaining) == (1, 49)
        again = [portfolio.ask() for _ in range(4)]
        assert [trial.number for trial in again] == [0, 2, 3, 5]
        assert np.array_equal(again[1].x, trials[2].x)
        with pytest.raises(ValueError, match="another portfolio"):
            portfolio.tell(trials[0], 1.0)


def test_a_pickled_portfolio_keeps_writing_its_journal_unless_that_has_moved_on(path, records):
    with Portfolio([0.0], journal=path) as portfolio:
        first, second = portfolio.ask(), portfolio.ask()
        portfolio.tell(first, 1.0)
        saved = pickle.dumps(portfolio)
    with pickle.loads(saved) as copy:
        copy.tell(second, 2.0)
    with pytest.raises(JournalError, match="has changed since"):
        pickle.loads(saved).tell(second, 3.0)
    assert [record["value"] for record in records()] == [1.0, 2.0]


def test_each_value_is_on_file_before_the_next_call(run, records):
    counts = []
    run(budget=40, callback=lambda _: counts.append(len(records())))
    assert counts == list(range(1, 41))


def test_pandas_reads_it(run, path, sphere):
    run()
    table = pd.read_json(path, lines=True, precise_float=True).query("type == 'evaluation'")
    points, seeds = zip(*list(sphere.calls), strict=True)
    np.testing.assert_array_equal(table["x"].tolist(), points)
    assert table["value"].tolist() == list(map(sphere, np.array(points), seeds))
    assert table["timestamp"].dt.year.min() >= 2025


@pytest.mark.parametrize(("budget", "possible"), [(300, 10), (320, 30)])
def test_a_larger_final_says_what_budget_it_needs(run, sphere, budget, possible):
    first = run(final=10)
    with pytest.warns(noisyport.JournalWarning, match=f"gets {possible} samples.*budget=330"):
        assert run(budget=budget, final=40).samples == possible
    tighter = run(budget=330, final=40)
    assert (tighter.samples, len(sphere.calls)) == (40, 330)
    assert np.array_equal(tighter.x, first.x)
