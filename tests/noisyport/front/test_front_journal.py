"""A front's journal, its table, and both as a warm start."""

import json
from pathlib import Path

import numpy as np
import pytest

import noisyport
from noisyport import Categorical, Float, Outcome, tables

SPACE = {"effort": Float(0, 1), "kind": Categorical(["a", "b"])}
OPTIONS = {"space": SPACE, "directions": {"cost": "minimize", "error": "maximize"}, "size": 2}
FIXTURE = Path(__file__).with_name("front-2.jsonl")


def f(p, *shared):
    if p["effort"] > 0.9:
        return np.nan
    noise = np.random.default_rng(shared).normal(0, 0.02)
    values = p["effort"] ** 2 + (p["kind"] == "b"), p["effort"] + noise
    return Outcome(values, [p["effort"] - 0.8], [None, 0.02], extras={"n": 1})


def run(path, f=f, **options):
    options = OPTIONS | {"budget": 24, "seed": 0, "paired": True} | options
    return noisyport.pareto(f, journal=path, **options)


def evaluations(path):
    records = map(json.loads, path.read_text().splitlines())
    return [(r["x"], r["value"], r["seed"]) for r in records if r["type"] == "evaluation"]


@pytest.mark.parametrize("options", [{}, {"instances": [1, 2, 3], "solvers": ["cma"]}])
def test_a_run_resumes_exactly_and_its_journal_gives_its_front(tmp_path, options):
    whole, parts = tmp_path / "whole.jsonl", tmp_path / "parts.jsonl"
    expected = run(whole, **options)
    for stop in 13, 23:
        assert run(parts, callback=lambda p, stop=stop: p.nfev == stop, **options).stopped
    assert noisyport.read_journal(parts).stopped == "unfinished"
    assert str(run(parts, **options)) == str(expected) == str(noisyport.read_journal(whole))
    assert evaluations(parts) == evaluations(whole)


def test_other_limits_keep_the_evaluations(tmp_path):
    run(path := tmp_path / "run.jsonl")
    with pytest.warns(noisyport.JournalWarning, match="front is"):
        front = run(path, budget=30, limits={"cost": 0.2})
    assert len(evaluations(path)) == front.nfev == 30
    assert max(point.fun[0] for point in front) < 0.21


def test_a_journal_is_for_its_own_objectives(tmp_path):
    (path := tmp_path / "run.jsonl").write_bytes(FIXTURE.read_bytes())
    with pytest.raises(noisyport.JournalError, match="another problem: objectives"):
        run(path, directions={"cost": "minimize", "error": "minimize"})
    with pytest.raises(noisyport.JournalError, match="another problem: objectives"):
        noisyport.Portfolio(space=SPACE, paired=True, journal=path)
    with pytest.raises(ValueError, match="as its objectives, and this run one"):
        noisyport.Portfolio(space=SPACE, warm_start=path)


def test_the_stored_journal_opens_whole():
    front, frame = noisyport.read_journal(FIXTURE), tables.to_dataframe(FIXTURE)
    assert (front.nfev, front.names, len(front)) == (24, ("cost", "error"), 2)
    told = [values or [np.nan] * 2 for _, values, _ in evaluations(FIXTURE)]
    np.testing.assert_array_equal(frame[["cost", "values_error"]], told)
    assert set(frame["stderr_error"].dropna()) == {0.02}
    np.testing.assert_allclose(frame.dropna(subset="cost").eval("effort - constraint_0"), 0.8)


def test_a_line_with_too_few_values_is_named(tmp_path):
    records = list(map(json.loads, FIXTURE.read_text().splitlines()))
    line = next(i for i, record in enumerate(records) if record.get("value"))
    records[line]["value"].pop()
    (path := tmp_path / "run.jsonl").write_text("\n".join(map(json.dumps, records)) + "\n")
    with pytest.raises(noisyport.JournalError, match=f"Line {line + 1} .* each of 2 objectives"):
        noisyport.read_journal(path)


@pytest.mark.filterwarnings("ignore:Left out")
@pytest.mark.parametrize("form", ["journal", "csv", "frame", "pairs", "arrays"])
def test_a_warm_start_gives_a_front_at_no_cost(tmp_path, form):
    tables.to_csv(FIXTURE, tmp_path / "run.csv")
    points, values, _ = zip(*(row for row in evaluations(FIXTURE) if row[1]), strict=True)
    given = {
        "journal": FIXTURE,
        "csv": tmp_path / "run.csv",
        "frame": tables.to_dataframe(FIXTURE),
        "pairs": zip(points, values, strict=True),
        "arrays": (list(points), np.array(values)),
    }
    front = noisyport.ParetoPortfolio(**OPTIONS, warm_start=given[form]).result()
    assert (front.nfev, len(front)) == (0, 2)
    for point in front:
        assert point.fun == pytest.approx([point.x["effort"] ** 2, point.x["effort"]], abs=0.05)


def test_a_table_without_an_objective_names_it():
    with pytest.raises(ValueError, match="no column 'error'"):
        noisyport.ParetoPortfolio(**OPTIONS, warm_start={"effort": [0], "kind": ["a"], "cost": [1]})
