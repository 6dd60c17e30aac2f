"""`Portfolio` as a state machine."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from noisyport import Categorical, Float, Int, Portfolio, Schedule

BOX = [(-5, 5)] * 2


def test_there_is_a_recommendation_and_a_result_before_the_first_tell():
    assert Portfolio([3, 4]).recommend().tolist() == [3, 4]
    result = Portfolio(bounds=[(0, 10)]).result()
    assert (result.x.tolist(), result.nfev, result.interval) == ([5], 0, (-np.inf, np.inf))
    assert "not estimated" in str(result)


@pytest.mark.parametrize("budget", [None, 3, 100])
@pytest.mark.parametrize("default", [True, False], ids=["default", "inflexible"])
def test_ask_never_blocks(walker, noisy_sphere, budget, default):
    portfolio = Portfolio(bounds=BOX, budget=budget, solvers=None if default else [walker], seed=0)
    trials, f = [portfolio.ask() for _ in range(300)], noisy_sphere(0.1)
    assert [trial.number for trial in trials] == list(range(300))
    assert len({trial.seed for trial in trials}) == 300
    for trial in reversed(trials):
        portfolio.tell(trial, f(trial.x))
    assert portfolio.result().nfev == 300


def test_with_a_whole_batch_pending_other_work_comes_first_and_then_further_samples(kept, walker):
    portfolio = Portfolio([0, 0], solvers=[kept(walker, "a"), kept(walker, "b")], seed=0)
    points = [tuple(portfolio.ask().x) for _ in range(24)]
    assert len(set(points[:12])) == 12
    assert set(points[12:]) <= set(points[:12])


@pytest.mark.parametrize("method", ["nopa", "inopa"])
@pytest.mark.parametrize("paired", [False, True])
def test_trials_that_are_never_told_do_not_stall_it(walker, noisy_sphere, method, paired):
    options = {"method": method, "paired": paired, "seed": 0}
    portfolio, f = Portfolio(bounds=BOX, solvers=[walker] * 2, **options), noisy_sphere()
    for number in range(1000):
        trial = portfolio.ask()
        if number % 3:
            portfolio.tell(trial, f(trial.x))
    result = portfolio.result()
    assert result.history.comparisons
    assert result.x == pytest.approx([1, 1], abs=0.1)


def test_a_trial_told_twice_is_an_error_that_changes_nothing():
    portfolio = Portfolio([0])
    trial = portfolio.ask()
    portfolio.tell(trial, 1)
    with pytest.raises(ValueError, match="already told"):
        portfolio.tell(trial, 2)
    assert portfolio.nfev == 1


def test_a_trial_of_another_portfolio_is_an_error_even_with_the_same_seed():
    one, other = Portfolio([0], seed=0), Portfolio([0], seed=0)
    other.ask()
    with pytest.raises(ValueError, match="another portfolio"):
        other.tell(one.ask(), 1)


def test_telling_a_point_in_place_of_its_trial_names_the_mend():
    portfolio = Portfolio([0])
    with pytest.raises(TypeError, match=r"ask\(\).*observe\(\)"):
        portfolio.tell(portfolio.ask().x, 1)


@pytest.mark.parametrize(
    "bad", [{"value": None}, {"value": [1, 2]}, {"value": 1, "stderr": -1}], ids=str
)
def test_a_trial_can_be_told_again_after_a_refused_value(bad):
    portfolio = Portfolio([0])
    trial = portfolio.ask()
    with pytest.raises((TypeError, ValueError)):
        portfolio.tell(trial, **bad)
    portfolio.tell(trial, 1)
    assert portfolio.nfev == 1


@pytest.mark.parametrize(
    "options",
    [
        {"bounds": BOX, "budget": 300},
        {"x0": [0, 0], "schedule": Schedule.paper(), "method": "nopa", "sharing": True},
        {"space": {"a": Float(0, 2), "b": Int(0, 4), "c": Categorical([0, 1, 2])}, "paired": True},
    ],
    ids=["bounds", "paper", "space"],
)
def test_a_pickled_portfolio_goes_on_as_the_original_would(noisy_sphere, options):
    def run(pickle_every):
        portfolio, f, pending, seen = Portfolio(seed=0, **options), noisy_sphere(0.1), [], []
        for number in range(1, 301):
            pending.append(portfolio.ask())
            seen.append((repr(pending[-1].x), pending[-1].seed))
            if number % pickle_every == 0:
                portfolio = pickle.loads(pickle.dumps(portfolio))
                pending = pickle.loads(pickle.dumps(pending))
            if len(pending) > 3:
                x = pending[0].x
                x = np.array([*x.values()]) if isinstance(x, dict) else x
                portfolio.tell(pending.pop(0), f(x))
        return seen, str(pickle.loads(pickle.dumps(portfolio.result())))

    assert run(13) == run(1000)


def test_looking_at_a_run_does_not_change_it(noisy_sphere):
    def run(look):
        portfolio, f = Portfolio(bounds=BOX, budget=200, seed=0), noisy_sphere(0.1)
        while portfolio.remaining:
            trial = portfolio.ask()
            portfolio.tell(trial, f(trial.x))
            if look:
                portfolio.recommend()[:] = portfolio.result().x[:] = 99
        return portfolio.recommend().tolist()

    assert run(look=True) == run(look=False)


def test_batches_hold_the_trials_that_single_asks_would_give(noisy_sphere, drive):
    options = {"bounds": BOX, "budget": 300, "paired": True, "seed": 0}
    singles = drive(Portfolio(**options), noisy_sphere(0.1))
    portfolio, f, points, seeds = Portfolio(**options), noisy_sphere(0.1), [], []
    while portfolio.remaining:
        trials = portfolio.ask_batch(7)
        assert 1 <= len(trials) <= 7
        portfolio.tell_batch(trials, f(trials.x))
        points += list(trials.x)
        seeds += list(trials.seeds)
    np.testing.assert_allclose(points, [trial.x for trial in singles], atol=1e-6)
    assert seeds == [trial.seed for trial in singles]


def test_in_a_paired_run_compared_points_share_seeds_and_final_ones_are_new(walker, drive):
    schedule = Schedule(r=lambda n: 6 * 100 ** (n - 1), s=lambda n: 4)
    options = {"schedule": schedule, "budget": 40, "final": 8, "paired": True}
    trials = drive(Portfolio([0, 0], solvers=[walker] * 2, **options), sum)

    def seeds(purpose, solver=None):
        return [t.seed for t in trials if t.purpose == purpose and solver in (None, t.solver)]

    assert len(set(seeds("search")[:6])) == 1
    assert seeds("comparison", "Walker") == seeds("comparison", "Walker#2")
    assert len(set(seeds("comparison"))) == 4
    assert len(set(seeds("final")) - set(seeds("search") + seeds("comparison"))) == 8
    assert all(type(trial.seed) is int and 0 <= trial.seed < 2**31 for trial in trials)


def test_extend_searches_on_and_estimates_afresh(walker, noisy_sphere, drive):
    portfolio = Portfolio(bounds=BOX, solvers=[walker], budget=30, final=5, seed=0)
    drive(portfolio, noisy_sphere())
    early = portfolio.result()
    with pytest.raises(ValueError, match=r"budget.*at least 30"):
        portfolio.extend(20)
    portfolio.extend(300)
    drive(portfolio, noisy_sphere())
    late = portfolio.result()
    assert (late.nfev, early.nfev) == (300, 30)
    assert late.fun == pytest.approx(noisy_sphere()(late.x))
    assert late.fun < early.fun / 10


def test_finish_estimates_a_run_that_has_no_budget(walker, noisy_sphere, drive):
    portfolio = Portfolio(bounds=BOX, solvers=[walker] * 2, seed=0)
    drive(portfolio, noisy_sphere(0.1), 100)
    assert (portfolio.remaining, portfolio.result().samples) == (np.inf, 0)
    portfolio.finish(12)
    assert [trial.purpose for trial in drive(portfolio, noisy_sphere(0.1))] == ["final"] * 12
    assert portfolio.result().samples == 12


def test_asked_well_past_its_budget_it_searches_on(walker, noisy_sphere, drive):
    portfolio = Portfolio(bounds=BOX, solvers=[walker], budget=10, seed=0)
    trials = drive(portfolio, noisy_sphere(), 300)
    assert {trial.purpose for trial in trials[30:]} == {"search"}
    assert portfolio.recommend() == pytest.approx([1, 1], abs=0.2)


def test_outside_evaluations_make_a_warm_start_that_one_lucky_value_does_not_mislead(walker):
    points = np.random.default_rng(0).uniform(-5, 5, (200, 2))
    values = ((points - 3) ** 2).sum(axis=1)
    values[values.argmax()] = -100
    portfolio = Portfolio(bounds=BOX, solvers=[walker], budget=300)
    portfolio.observe(points[:50], values[:50], spent=True)
    portfolio.observe(points, values, adopt=True)
    assert (portfolio.nfev, portfolio.remaining) == (50, 250)
    assert portfolio.recommend() == pytest.approx([3, 3], abs=1)


@settings(max_examples=80, deadline=None, derandomize=True, database=None)
@given(
    seed=st.integers(0, 10**6),
    budget=st.integers(1, 150),
    members=st.lists(st.tuples(st.integers(1, 9), st.integers(1, 4), st.booleans()), max_size=3),
    method=st.sampled_from(["nopa", "inopa"]),
    schedule=st.sampled_from([None, Schedule.paper(), Schedule(comparison="ocba")]),
    switches=st.fixed_dictionaries({"sharing": st.booleans(), "paired": st.booleans()}),
    window=st.integers(1, 12),
)
def test_any_order_of_calls_keeps_the_books_straight(
    kept, walker, seed, budget, members, method, schedule, switches, window
):
    class Flexible(walker):
        flexible = True

    solvers = [
        kept(Flexible if flexible else walker, "member", size=size, repeats=repeats)
        for size, repeats, flexible in members
    ]
    options = {"solvers": solvers or None, "method": method, "schedule": schedule, **switches}
    portfolio = Portfolio(bounds=[(0, 1), (-3, 7)], budget=budget, seed=seed, **options)
    rng, pending, asked, told = np.random.default_rng(seed), [], 0, 0

    def values(x):
        assert ((x >= [0, -3]) & (x <= [1, 7])).all()
        failed = (rng.random(x.shape[:-1]) < 0.1) & (told > 0)
        return np.where(failed, np.nan, x.sum(axis=-1) + rng.standard_normal(x.shape[:-1]))

    while portfolio.remaining or pending:
        if portfolio.remaining and len(pending) < window:
            pending.append(portfolio.ask() if rng.random() < 0.7 else portfolio.ask_batch(9))
            asked += pending[-1].x.size // 2
            continue
        trial, fate = pending.pop(rng.integers(len(pending))), rng.random()
        if fate < 0.05:
            continue
        if fate < 0.1 and trial.x.ndim == 1:
            portfolio.reject(trial)
            asked -= 1
            continue
        tell = portfolio.tell if trial.x.ndim == 1 else portfolio.tell_batch
        tell(trial, values(trial.x), stderr=rng.choice([0, 1]) if fate > 0.8 else None)
        told += trial.x.size // 2
    result = portfolio.result()
    assert asked == budget
    assert result.nfev == told == sum(result.history.spent.values())
    assert result.history.retired == {}
    assert np.isfinite(result.x).all()
