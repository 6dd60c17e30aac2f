"""Ask and tell with several objectives, the errors, and what adapters build on."""

import pickle

import numpy as np
import pytest

import noisyport
from noisyport import Outcome, ParetoPortfolio, adapter

OPTIONS = {"bounds": [(0, 1)], "directions": {"cost": "minimize", "gain": "maximize"}, "size": 2}


def f(trial):
    return np.array([trial.x[0] ** 2, trial.x[0]]) + np.random.default_rng(trial.seed).normal(
        0, 0.02, 2
    )


def drive(portfolio, count):
    trials = []
    for _ in range(count):
        trials.append(portfolio.ask())
        portfolio.tell(trials[-1], f(trials[-1]))
    return trials


def test_neither_a_result_nor_a_pickle_changes_the_path():
    one, other = (ParetoPortfolio(**OPTIONS, seed=1) for _ in range(2))
    assert "No point yet" in str(one.result())
    drive(one, 10), drive(other, 10)
    assert len(one.result()) == 2
    one = pickle.loads(pickle.dumps(one))
    assert [t.x[0] for t in drive(one, 4)] == [t.x[0] for t in drive(other, 4)]


def test_a_whole_budget_can_be_asked_first_and_then_extended():
    portfolio = ParetoPortfolio(**OPTIONS, budget=20, seed=0)
    trials = [portfolio.ask() for _ in range(20)]
    assert len({trial.x[0] for trial in trials}) > 15
    for trial in reversed(trials):
        portfolio.tell(trial, f(trial))
    portfolio.extend(24)
    assert [trial.purpose for trial in drive(portfolio, 4)][-2:] == ["final"] * 2
    assert [point.samples for point in portfolio.result()] == [1, 1]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (1.0, "Got 1 value for 2 objectives"),
        ([1, 2, 3], "Got 3 values for 2 objectives"),
        ({"cost": 1, "gian": 2}, r"the objectives are \['cost', 'gain'\]"),
        (["a", "b"], "must be 2 numbers"),
        (None, "must be 2 numbers"),
        (Outcome([1, 2], constraints=[0]), "1 measured constraints, and earlier ones with 0"),
        (Outcome([1, 2], stderr=[1, -1]), "stderr must be"),
    ],
)
def test_wrong_values_are_refused_and_the_trial_can_be_told_again(value, message):
    portfolio = ParetoPortfolio(**OPTIONS)
    drive(portfolio, 1)
    trial = portfolio.ask()
    with pytest.raises((ValueError, TypeError), match=message):
        portfolio.tell(trial, value)
    portfolio.tell(trial, {"gain": 2, "cost": 1})
    assert portfolio.nfev == 2


def test_a_batch_of_the_wrong_shape_is_refused():
    portfolio = ParetoPortfolio(**OPTIONS)
    trials = portfolio.ask_batch(5)
    with pytest.raises(ValueError, match=r"shape \(5, 3\) for 5 points and 2 objectives"):
        portfolio.tell_batch(trials, np.ones((5, 3)))
    portfolio.tell_batch(trials, [(1, 2), np.nan, (1, np.inf), (0, 1), (2, 3)])
    assert portfolio.result().failures == 2


def test_a_run_that_meets_a_wrong_number_of_values_keeps_its_front():
    values = iter([[0, 0], [1, 1], [2, 2], [3, 3], [4]])
    with pytest.raises(ValueError, match="one for each of directions") as caught:
        noisyport.pareto(lambda x: next(values), budget=10, **OPTIONS)
    assert (caught.value.result.nfev, caught.value.result.stopped) == (4, "error")
    assert caught.value.result.points


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"directions": ["minimize"] * 5}, "5 objectives, and the most is 4.*constraints"),
        ({"directions": ["minimize"]}, "use minimize or maximize"),
        ({"directions": "minimize"}, "must be a list"),
        ({"directions": ["minimize", "maximise"]}, "Did you mean 'maximize'"),
        ({"size": 0}, "size must be a whole number"),
        ({"limits": [1]}, "limits must have"),
        ({"limits": {"speed": 1}}, "limits must have"),
    ],
)
def test_wrong_options_name_their_mend(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ParetoPortfolio(**OPTIONS | options)


def test_a_run_in_which_everything_fails_says_so():
    with pytest.raises(noisyport.OptimizationError, match="All 25 evaluations failed"):
        noisyport.pareto(lambda x: [1, np.nan], budget=25, **OPTIONS)


@pytest.mark.parametrize("final", [0, 10])
def test_a_store_gives_the_same_front_by_replay_and_from_plain_rows(final):
    live, again = (ParetoPortfolio(**OPTIONS, budget=22, final=final, seed=0) for _ in range(2))
    trials = drive(live, 22)

    def steps():
        for trial in trials:
            yield adapter.Asked()
            yield adapter.front_told(again, trial.number, f(trial))

    adapter.replay(again, steps(), lambda *_: None)
    marks = [trial.purpose == "final" for trial in trials]
    rows = adapter.stored_front([t.x for t in trials], list(map(f, trials)), final=marks, **OPTIONS)
    assert str(live.result()) == str(again.result()) == str(rows)


@pytest.mark.parametrize(("earlier", "kept"), [(0, 1), (10, 2)])
def test_a_failed_final_trial_drops_its_point_unless_others_fail_at_random(earlier, kept):
    points = np.r_[np.linspace(0, 1, 30), 0.31, 0.71][:, None]
    values = np.hstack([points**2, points])
    values[1 : 3 * earlier : 3] = values[-1] = np.nan
    assert len(adapter.stored_front(points, values, final=np.arange(32) > 29, **OPTIONS)) == kept


def test_an_event_that_never_came_has_an_interval():
    points = np.linspace(0, 1, 30)[:, None]
    (point,) = adapter.stored_front(points, np.hstack([points, 0 * points]), **OPTIONS)
    assert point.interval[1][0] == 0
    assert 0.05 < point.interval[1][1] < 0.2


def test_plain_rows_can_offer_their_own_points_only():
    portfolio, points = ParetoPortfolio(**OPTIONS), np.linspace(0, 1, 6)[:, None]
    values = np.hstack([points**2, points])
    front = adapter.stored_front(points, values, tried_only=True, **OPTIONS)
    assert all(point.x in points for point in front)
    adapter.replay(portfolio, [adapter.front_observed(portfolio, points, values, spent=True)], None)
    assert (portfolio.nfev, len(portfolio.result())) == (6, 2)
