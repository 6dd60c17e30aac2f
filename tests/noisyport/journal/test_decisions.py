"""A journal of a run with a baseline, a tolerance or instances."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import noisyport
from noisyport import JournalError, JournalWarning, Portfolio, read_journal, tables

KINDS = {
    "baseline": {"baseline": [4, 4]},
    "outside": {"baseline": [9, 4], "paired": False},
    "tolerance": {"tolerance": 0.5, "baseline": [4, 4], "budget": 2000},
    "instances": {"instances": [1, 10, 100], "baseline": [4, 4]},
    "unpaired": {"instances": [1, 10, 100], "paired": False},
    "geometric": {"instances": [1, 10], "test_instances": [2, 5], "mean": "geometric"},
}
COMMON = {"bounds": [(-5, 5)] * 2, "budget": 120, "seed": 1, "paired": True}


def value(trial):
    return (trial.instance or 1) * (2 + np.sum((trial.x - 1) ** 2) + np.sin(trial.seed % 9973))


def advance(path, kind, until=np.inf, pending=1, **changes):
    """The result after `until` evaluations in all, and the trials that this call told."""
    options = COMMON | {"solvers": "regression", "workers": pending} | KINDS[kind] | changes
    out, told = [], []
    with Portfolio(journal=path, **options) as portfolio:
        while (out or portfolio.remaining) and portfolio.nfev < until:
            while portfolio.remaining and len(out) < pending:
                out.append(portfolio.ask())
            told.append(trial := out.pop(0))
            portfolio.tell(trial, value(trial))
        return portfolio.result(), told


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("pending", [1, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_a_run_resumes_exactly_and_reads_as_it_ended(path, same, kind, pending):
    straight, _ = advance(None, kind, pending=pending)
    for until in 2, straight.nfev // 2, straight.nfev - 3:
        advance(path, kind, until, pending)
    assert read_journal(path).stopped == "unfinished"
    resumed, told = advance(path, kind, pending=pending)
    same(resumed, straight)
    assert len(told) == 3
    assert str(straight) == str(resumed) == str(read_journal(path))


@pytest.mark.parametrize("pending", [1, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_other_solvers_complete_a_final_estimate_that_was_cut_short(path, kind, pending):
    straight, _ = advance(None, kind, pending=pending)
    advance(path, kind, straight.nfev - 3, pending)
    with pytest.warns(JournalWarning):
        resumed, _ = advance(path, kind, pending=pending, solvers="cma")
    assert resumed.x == pytest.approx(straight.x)
    assert (resumed.nfev, resumed.stopped) == (straight.nfev, straight.stopped)
    assert abs(resumed.samples - straight.samples) <= 1
    assert straight.gain is None or resumed.gain.samples >= straight.gain.samples - 2
    assert str(resumed) == str(read_journal(path))
    with warnings.catch_warnings(action="error"):
        assert str(advance(path, kind, pending=pending, solvers="cma")[0]) == str(resumed)


@pytest.mark.filterwarnings("error")
def test_a_run_that_met_its_tolerance_goes_on_only_with_another_one(path):
    first, _ = advance(path, "tolerance")
    assert not advance(path, "tolerance", budget=3000)[1]
    second, _ = advance(path, "tolerance", tolerance=None, budget=first.nfev + 60)
    assert (first.stopped, second.stopped, second.nfev) == ("tolerance", None, first.nfev + 60)
    assert str(read_journal(path)) == str(second)


@pytest.mark.parametrize("kind", ["baseline", "instances", "geometric"])
def test_a_journal_is_explained_as_its_run_is(path, kind):
    def f(x, *rest):
        noise = np.sin(rest[-1] % 9973 + 50 * x.sum())
        return (rest[0] if rest[1:] else 1) * (9 + (x[0] - 1) ** 2 + 0.1 * noise)

    result = noisyport.minimize(f, journal=path, solvers="regression", **COMMON | KINDS[kind])
    for insight in result.explain(), read_journal(path).explain():
        assert insight.importance[0] > 0.9
        assert insight.ranges[0][0] < 1 < insight.ranges[0][1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"baseline": [4, 3]}, r"baseline is \[4.0, 4.0\] there"),
        ({"instances": [1, 20, 100]}, r"instances\[1\] is 10 there and 20 here"),
        ({"instances": [1, 10]}, "the number of instances is 3 there and 2 here"),
        ({"test_instances": [5]}, "test_instances is None there"),
        ({"mean": "geometric"}, "mean is None there"),
    ],
)
def test_a_journal_of_another_problem_is_refused(path, changes, message):
    advance(path, "instances", 5)
    with pytest.raises(JournalError, match=message):
        advance(path, "instances", **changes)


def test_instances_are_labelled_alike_in_every_process(path, records):
    class Scenario:
        pass

    def instances():
        return [Path("a/b.cnf"), Scenario(), np.arange(500), ("fold", 1)]

    options = {"bounds": [(0, 1)], "budget": 30, "solvers": "cma", "journal": path}
    noisyport.minimize(lambda x, _: x[0], instances=instances(), **options)
    assert noisyport.minimize(pytest.fail, instances=instances(), **options).nfev == 30
    labels = records("noisyport journal")[0]["problem"]["instances"]
    assert (labels[0], labels[3], len(labels[2]) < 400) == (
        str(Path("a/b.cnf")),
        "('fold', 1)",
        True,
    )


def test_a_record_of_an_instance_that_the_run_lacks_is_damaged(path):
    advance(path, "instances", 5)
    path.write_text(path.read_text().replace('"instance":2', '"instance":3'))
    with pytest.raises(JournalError, match="instance is not one of the header's, from 0 to 2"):
        read_journal(path)


def test_the_exported_table_names_each_instance_and_the_baselines_rows(path):
    result, told = advance(path, "instances")
    frame = tables.to_dataframe(path)
    assert frame["instance"].tolist() == [trial.instance for trial in told]
    assert (frame["purpose"] == "baseline").sum() == result.gain.samples


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("instances", [[1, 10, 100], [3, 4], None])
def test_a_journal_with_instances_is_a_warm_start_for_any_set(path, instances):
    advance(path, "instances", baseline=[9, 9])
    options = COMMON | {"solvers": "regression", "instances": instances}
    assert Portfolio(warm_start=path, **options).recommend() == pytest.approx([1, 1], abs=1)


def test_ties_and_notes_are_stored(path):
    rng = np.random.default_rng(0)
    options = {"bounds": [(-5, 5)], "solvers": ["cma", "rsaes"], "seed": 0, "journal": path}

    def f(x):
        return x[0] ** 2 + rng.normal()

    noisyport.minimize(f, budget=400, **options)
    result = noisyport.minimize(f, budget=900, tolerance=5, **options)
    stored = read_journal(path).history
    assert result.history.ties
    assert result.history.notes
    assert (stored.ties, stored.notes) == (result.history.ties, result.history.notes)


def test_a_run_without_these_options_writes_none_of_their_fields(run, path):
    run(budget=20, solvers="cma")
    header = json.loads(path.read_text().splitlines()[0])
    assert set(header["problem"]) == {"bounds", "maximize", "paired", "label"}
    assert "tolerance" not in header["run"]
    assert '"instance"' not in path.read_text()
