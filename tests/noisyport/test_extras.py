"""An Outcome's extras reach the engine with their value, by every road, and the journal too."""

import copy
import datetime
import json
import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import noisyport
from noisyport import Outcome, Portfolio
from noisyport._engine.engine import Engine
from noisyport._engine.events import Observed, Told

OPTIONS = {"bounds": [(0, 1)] * 2, "budget": 12, "seed": 0, "solvers": "cma"}


@pytest.fixture
def seen(monkeypatch):
    """The value and the extras of each evaluation that an engine takes."""
    pairs, apply = [], Engine.apply

    def spy(engine, event):
        if isinstance(event, Told | Observed):
            values = np.atleast_1d(event.value if isinstance(event, Told) else event.values)
            pairs.extend(zip(values.tolist(), event.extras or [None] * len(values), strict=True))
        apply(engine, event)

    monkeypatch.setattr(Engine, "apply", spy)
    return pairs


def test_an_outcome_is_still_a_tuple_of_three():
    outcome = Outcome(1.0, [2.0], extras={"steps": 3})
    assert tuple(outcome) == (1.0, [2.0], None)
    assert Outcome(**outcome._asdict()) == Outcome._make(outcome) == outcome
    assert repr(Outcome(1)) == "Outcome(value=1, constraints=(), stderr=None)"
    assert repr(outcome).endswith("stderr=None, extras={'steps': 3})")
    for twin in pickle.loads(pickle.dumps(outcome)), copy.copy(outcome), outcome._replace(value=2):
        assert twin.extras == {"steps": 3}
    assert outcome._replace(extras=None).extras is Outcome._make(outcome).extras is None


def one(x):
    return Outcome(x[0], extras={"echo": x[:1]})


@pytest.mark.parametrize(
    ("f", "options"),
    [
        (one, {}),
        (one, {"workers": 2}),
        (lambda x: list(map(one, x)), {"vectorized": True}),
        (lambda x: Outcome(x[:, 0], extras=[one(row).extras for row in x]), {"vectorized": True}),
    ],
)
def test_a_run_its_replay_and_a_warm_start_see_the_same_extras(f, options, seen, tmp_path):
    options = OPTIONS | options | {"journal": tmp_path / "run.jsonl"}
    noisyport.minimize(f, **options)
    first = seen.copy()
    assert [extras for _, extras in first] == [{"echo": [value]} for value, _ in first]
    noisyport.minimize(f, **options)
    assert seen == 2 * first and len(first) == 12
    with pytest.warns(noisyport.JournalWarning):
        noisyport.minimize(f, **options | {"solvers": "spsa"})
    assert seen[-12:] == first


def test_extras_are_copied_as_json_has_them_also_for_a_failure(seen, tmp_path):
    given = {"pair": (np.int8(1), np.float32(0.5)), "lost": np.nan, "text": 'é\n"'}
    with Portfolio(journal=tmp_path / "run.jsonl", **OPTIONS) as portfolio:
        portfolio.tell(portfolio.ask(), Outcome(np.nan, extras=given))
        portfolio.tell(portfolio.ask(), Outcome(1.0, extras=0))
    given.clear()
    records = map(json.loads, (tmp_path / "run.jsonl").read_text().splitlines())
    written = [record["extras"] for record in records if record["type"] == "evaluation"]
    expected = [{"pair": [1, 0.5], "lost": None, "text": 'é\n"'}, 0]
    assert written == [extras for _, extras in seen] == expected


def test_a_batch_that_was_asked_again_keeps_each_trials_own(seen, tmp_path):
    options = OPTIONS | {"journal": tmp_path / "run.jsonl"}
    Portfolio(**options).ask_batch(3)
    portfolio = Portfolio(**options)
    portfolio.tell_batch(portfolio.ask_batch(), Outcome([1, 2, 3], extras=["a", None, "c"]))
    assert seen == [(1, "a"), (2, None), (3, "c")]


def test_an_observed_point_that_is_left_out_takes_its_extras_along(seen):
    portfolio = Portfolio(constraints=LinearConstraint([1, 1], ub=1), **OPTIONS)
    with pytest.warns(UserWarning, match="left out"):
        portfolio.observe([[1, 1], [0, 0]], Outcome([1, 2], extras=["out", "in"]))
    assert seen == [(2, "in")]


@pytest.mark.parametrize("extras", [{1, 2}, {1: 2}, [min], datetime.date(2020, 1, 1), 2**70])
def test_what_json_cannot_hold_is_refused_and_the_trial_stays_pending(extras):
    portfolio = Portfolio(**OPTIONS)
    trial = portfolio.ask()
    with pytest.raises(TypeError, match="extras must be plain JSON data"):
        portfolio.tell(trial, Outcome(1.0, extras=extras))
    portfolio.tell(trial, 1.0)


@pytest.mark.parametrize("extras", [[1], {"a": 1, "b": 2}, "ab"])
def test_a_batch_needs_an_item_for_each_point(extras):
    portfolio = Portfolio(**OPTIONS)
    with pytest.raises(ValueError, match="an item for each point"):
        portfolio.tell_batch(portfolio.ask_batch(2), Outcome([1, 2], extras=extras))
