"""Journals of spaces whose parameters have steps, or are sometimes off."""

import numpy as np
import pytest

import noisyport
from noisyport import Categorical, Float, Int, JournalError, JournalWarning, Portfolio

pytestmark = pytest.mark.filterwarnings("error")

SPACE = {
    "oven": Categorical(["gas", None, min]),
    "heat": Float(0.1, 0.9, step=0.05, when={"oven": ["gas", None]}),
    "fans": Int(0, 4, step=2, when={"oven": [None]}),
    "blade": Categorical([None, "wide"], when={"fans": [4, 2]}),
    "rest": Float(0, 1, when={"heat": [0.1 + 0.05]}),
}
OPTIONS = {"space": SPACE, "budget": 60, "final": 5, "seed": 0, "paired": True, "solvers": "cma"}


def f(x, seed):
    return abs(x.get("heat", 2) - 0.35) + x.get("fans", 0) + seed % 7 / 70


def test_a_run_resumes_and_is_read_as_a_straight_one(path, same, records):
    calls = []
    straight = noisyport.minimize(lambda x, seed: calls.append(x) or f(x, seed), **OPTIONS)
    for until in 7, 57:
        noisyport.minimize(f, journal=path, callback=lambda p, n=until: p.nfev == n, **OPTIONS)
    same(noisyport.minimize(f, journal=path, **OPTIONS), straight)
    assert [list(record["x"]) for record in records()] == list(map(list, calls))
    assert len(set(map(len, calls))) > 1
    read = noisyport.read_journal(path)
    assert (list(read.x), read.fun, read.samples) == (list(straight.x), straight.fun, 5)


def test_the_header_has_steps_and_conditions_in_one_spelling(path, records):
    Portfolio(journal=path, **OPTIONS).close()
    space = records("noisyport journal")[0]["problem"]["space"]
    assert {name: (p.get("step"), p.get("when")) for name, p in space.items()} == {
        "oven": (None, None),
        "heat": (0.05, {"oven": ["gas", None]}),
        "fans": (2, {"oven": [None]}),
        "blade": (None, {"fans": [2, 4]}),
        "rest": (None, {"heat": [0.15]}),
    }


@pytest.mark.parametrize(
    ("heat", "message"),
    [
        (Float(0.1, 0.9, step=0.025, when={"oven": ["gas", None]}), "step is 0.05 there and 0.025"),
        (Float(0.1, 0.9, step=0.05), "when is .* there and None here"),
    ],
)
def test_another_step_or_condition_is_another_problem(path, heat, message):
    Portfolio(journal=path, **OPTIONS).close()
    with pytest.raises(JournalError, match=message):
        Portfolio(journal=path, **OPTIONS | {"space": SPACE | {"heat": heat}})


def test_other_solvers_keep_the_values_and_the_pending_trials(path):
    with Portfolio(journal=path, **OPTIONS) as portfolio:
        trials = [portfolio.ask() for _ in range(12)]
        for trial in trials[:6]:
            portfolio.tell(trial, f(trial.x, trial.seed))
    with pytest.warns(JournalWarning, match="solvers"):
        portfolio = Portfolio(journal=path, **OPTIONS | {"solvers": "pso"})
    with portfolio:
        assert portfolio.nfev == 6
        assert [portfolio.ask().x for _ in range(6)] == [trial.x for trial in trials[6:]]


def test_a_warm_start_enters_once_without_what_is_off(path, records):
    data = [({"oven": min, "heat": None, "fans": "none"}, 1.0), ({"oven": "gas", "heat": 0.2}, 2.0)]
    for _ in range(2):
        Portfolio(journal=path, warm_start=data, **OPTIONS).close()
    assert [r["x"] for r in records("observation")] == [{"oven": "min"}, data[1][0]]
    other = path.with_name("other.jsonl")
    Portfolio(journal=other, warm_start=path, **OPTIONS).close()
    rows = [noisyport.journal.summary.load("journal", each).x for each in (path, other)]
    np.testing.assert_equal(*rows)


@pytest.mark.parametrize(("change", "count"), [(1e-15, 1), (1e-6, 2)])
def test_a_warm_start_that_differs_by_rounding_is_the_same_one(path, records, change, count):
    for rest in 0.5, 0.5 + change:
        data = [({"oven": "gas", "heat": 0.15, "rest": rest}, 1.0)]
        Portfolio(journal=path, warm_start=data, **OPTIONS).close()
    assert len(records("observation")) == count


def test_a_record_without_a_parameter_that_is_always_on_is_damaged(path):
    Portfolio(journal=path, **OPTIONS).close()
    path.write_text(path.read_text() + '{"type":"evaluation","trial":0,"x":{},"value":1}\n')
    with pytest.raises(JournalError, match=r"Line 2 .* lacks a parameter"):
        noisyport.read_journal(path)
