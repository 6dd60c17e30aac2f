"""Journals that no longer replay, and earlier data of the user's own."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

import noisyport
from noisyport import Categorical, Float, Int, JournalWarning, Measurement, Portfolio

FIXTURE = Path(__file__).with_name("version_1.jsonl")
FIXTURE_COUNTS = (120, 2, 8)  # evaluations, failures and final samples
FIXTURE_X = {"rate": 0.009060130978800056, "depth": 5, "kind": None}
FIXTURE_FUN = -0.984375


def gap(result):
    return float(np.sum((result.x - 1) ** 2))


def shift(path, first, amount):
    """Move the journal's points from evaluation `first` on, as other solvers would have."""
    records = [json.loads(line) for line in path.read_text().splitlines()]
    for record in records:
        if record["type"] == "evaluation" and record["trial"] >= first:
            record["x"] = [value * (1 - amount) for value in record["x"]]
    path.write_text("".join(json.dumps(record) + "\n" for record in records))


def test_other_solvers_take_the_journal_as_a_warm_start(run, sphere, path, records, same):
    before = run(200, solvers="csa-es")
    written = path.read_bytes()
    with pytest.warns(JournalWarning, match="replays for 0 of its 200"):
        assert run(250).nfev == 250
    assert path.read_bytes().startswith(written)
    with warnings.catch_warnings(action="error", category=JournalWarning):
        result = run()
        same(run(), result)
    assert result.nfev == len(sphere.calls) == len({record["trial"] for record in records()}) == 300
    assert not {seed for _, seed in sphere.calls[:200]} & {seed for _, seed in sphere.calls[200:]}
    assert result.history.spent["csa-es"] == before.history.spent["csa-es"]
    assert result.history.leaders[0] == before.history.leaders[0]
    assert result.samples > 1


@pytest.mark.filterwarnings("ignore::noisyport.JournalWarning")
def test_the_warm_start_beats_a_cold_one(tmp_path, sphere):
    warm, cold = [], []
    for seed in range(5):
        options = {"bounds": [(-20, 5)] * 6, "seed": seed, "paired": True}
        path = tmp_path / f"{seed}.jsonl"
        noisyport.minimize(sphere, budget=600, solvers="csa-es", journal=path, **options)
        warm.append(gap(noisyport.minimize(sphere, budget=630, journal=path, **options)))
        same = ["regression", "cma"]  # as after a warm start, which leaves no opening
        cold.append(gap(noisyport.minimize(sphere, budget=30, solvers=same, **options)))
    assert np.median(warm) < np.median(cold) / 4


@pytest.mark.filterwarnings("ignore::noisyport.JournalWarning")
def test_a_change_of_solvers_near_the_end_keeps_the_precision_reached(tmp_path):
    def f(x, seed):
        """Lopsided, so that a model of the whole box has its optimum elsewhere."""
        return np.sum(np.where(x > 1, 50, 1) * np.abs(x - 1)) * (1 + seed % 7 / 50)

    losses = []
    for seed in range(5):
        options = {"bounds": [(-5, 5)] * 3, "budget": 1000, "seed": seed, "paired": True}
        options["journal"] = tmp_path / f"{seed}.jsonl"
        before = noisyport.minimize(f, solvers="cma", callback=lambda p: p.nfev == 900, **options)
        losses.append(f(noisyport.minimize(f, **options).x, 0) / f(before.x, 0))
    assert np.median(losses) < 3


def test_a_finished_run_keeps_its_result_under_other_solvers(run, sphere, path):
    first, written = run(solvers=["rsaes", "cma"]), path.read_bytes()
    with pytest.warns(JournalWarning):
        again = run(solvers="spsa")
    assert len(sphere.calls) == 300
    assert path.read_bytes() == written
    np.testing.assert_allclose(again.x, first.x)
    assert (again.fun, again.interval, again.solver) == (first.fun, first.interval, first.solver)
    np.testing.assert_equal(vars(again.history), vars(first.history))


def test_a_run_killed_in_its_final_estimate_completes_it_under_other_solvers(run):
    first = run(296, solvers="cma", final=10)
    with pytest.warns(JournalWarning):
        again = run(solvers="spsa", final=10)
    np.testing.assert_allclose(again.x, first.x)
    assert (first.samples, again.samples, again.nfev) == (6, 10, 300)


@pytest.mark.filterwarnings("error::noisyport.JournalWarning")
def test_another_machines_rounding_still_replays(run, path, same):
    run(200)
    shift(path, 0, 1e-13)
    same(run(), run(journal=None))


def test_the_part_that_replays_is_kept_through_several_changes(run, path, sphere, records, same):
    run(200)
    shift(path, 150, 1e-3)
    with pytest.warns(JournalWarning, match="replays for 150 of its 200"):
        run(240)
    shift(path, 60, 1e-3)
    with pytest.warns(JournalWarning, match="replays for 60 of its 240"):
        result = run()
    with warnings.catch_warnings(action="error", category=JournalWarning):
        same(run(), result)
    assert [record["replayed"] for record in records("warm start")] == [150, 60]
    assert result.nfev == len(sphere.calls) == 300
    assert gap(result) < 1


def test_pending_trials_of_a_journal_that_no_longer_replays_cost_nothing(path):
    options = {"bounds": [(-5, 5)] * 2, "budget": 40, "seed": 0, "journal": path, "workers": 4}
    with Portfolio(**options) as portfolio:
        out = [portfolio.ask() for _ in range(4)]
        for _ in range(20):
            portfolio.tell(trial := out.pop(1), trial.x @ trial.x)
            out.append(portfolio.ask())
    shift(path, 12, 0.1)
    with pytest.warns(JournalWarning), Portfolio(**options) as portfolio:
        assert (portfolio.nfev, portfolio.remaining) == (20, 20)


SPACE = {
    "rate": Float(1e-4, 1, log=True),
    "depth": Int(1, 8),
    "kind": Categorical(["a", "b", None]),
}


def test_the_version_1_fixture_reads_whole():
    result = noisyport.read_journal(FIXTURE)
    assert (result.nfev, result.failures, result.samples) == FIXTURE_COUNTS
    assert result.x == FIXTURE_X
    assert result.fun == pytest.approx(FIXTURE_FUN)
    assert result.history.comparisons
    assert result.history.retired == {"broken": "it raised ValueError('out of ideas')"}
    assert result.error == "TimeoutError: too slow"


@pytest.mark.filterwarnings("error")
def test_the_version_1_fixture_opens_and_extends(path):
    shutil.copy(FIXTURE, path)
    calls = []

    def call(budget):
        return noisyport.maximize(
            lambda x: calls.append(x) or -abs(x["depth"] - 5),
            space=SPACE,
            budget=budget,
            journal=path,
            label="fixture",
        )

    result = call(FIXTURE_COUNTS[0])
    assert not calls
    assert (result.nfev, result.failures, result.samples) == FIXTURE_COUNTS
    assert result.x == pytest.approx(FIXTURE_X)
    assert result.fun == pytest.approx(FIXTURE_FUN)
    assert call(FIXTURE_COUNTS[0] + 60).nfev == FIXTURE_COUNTS[0] + len(calls) == 180
    assert path.read_bytes().startswith(FIXTURE.read_bytes())


def test_the_users_own_data_helps_and_costs_no_budget(sphere):
    warm, cold = [], []
    for seed in range(5):
        points = 1 + np.random.default_rng(seed).normal(0, 1, (150, 6))
        data = [(x.tolist(), np.sum((x - 1) ** 2)) for x in points]
        options = {"bounds": [(-20, 5)] * 6, "seed": seed, "paired": True, "budget": 30}
        result = noisyport.minimize(sphere, warm_start=iter(data), **options)
        assert result.nfev == 30
        warm.append(gap(result))
        cold.append(gap(noisyport.minimize(sphere, **options)))
    assert np.median(warm) < np.median(cold) / 4


@pytest.mark.filterwarnings("error::noisyport.JournalWarning")
def test_the_users_data_enters_a_journal_once(run, records, same):
    data = [([1, 1, 2], 1), ([0, 1, 1], Measurement(1.0, 0.5)), ([4, 4, 4], np.nan)]
    run(100, warm_start=data)
    same(run(warm_start=data), run(warm_start=data, journal=None))
    assert [record["value"] for record in records("observation")] == [1, 1, None]


def test_another_runs_journal_is_a_warm_start_for_narrower_bounds(run, path):
    run()
    with pytest.warns(JournalWarning, match="left out"):
        portfolio = Portfolio(bounds=[(-5, 2)] * 3, warm_start=path)
    assert np.sum((portfolio.recommend() - 1) ** 2) < 2
    with pytest.raises(ValueError, match="No point of the warm_start journal fits"):
        Portfolio([0.0], warm_start=path)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (5, "warm_start is 5"),
        ((np.zeros((4, 3)), np.zeros(3)), "4 rows in X and 3 values in y"),
        ([([0, 0, 0], "1")], r"warm_start\[0\]"),
        ([([0, 0, 0], 1), ([9, 0, 0], 1)], r"warm_start\[1\].*outside"),
    ],
)
def test_faulty_data_is_refused_before_a_journal_is_begun(run, path, data, message):
    with pytest.raises((TypeError, ValueError), match=message):
        run(warm_start=data)
    assert not path.exists()
