"""The claims of Cauwet, Liu, Rozière and Teytaud, "Algorithm Portfolios for Noisy Optimization",
on solvers whose regret is known."""

import math
from itertools import accumulate

import numpy as np
import pytest

from noisyport import Portfolio, Schedule, minimize

START = [1, 0, 0]
CUBIC = Schedule(r=lambda n: 2 * n**3, s=lambda n: n + 1, lag=lambda r: math.ceil(r**0.5))
SCHEDULES = pytest.mark.parametrize("schedule", [CUBIC, Schedule.paper()], ids=["cubic", "paper"])


def regret(x):
    return x[..., 0]


def with_unit_noise(seed):
    rng = np.random.default_rng(seed)
    return lambda x: regret(x) + rng.standard_normal(len(x))


def history_of(solvers, budget, f=regret, **options):
    return minimize(
        f, START, solvers=solvers, budget=budget, final=0, vectorized=True, seed=0, **options
    ).history


def sequences(schedule, count):
    """r_n, the sum of s_1 to s_n, and lag(r_n), for each comparison."""
    numbers = range(1, count + 1)
    r = [schedule.r(n) for n in numbers]
    return r, list(accumulate(map(schedule.s, numbers))), [schedule.lag(each) for each in r]


@pytest.fixture
def three(scripted):
    return [
        scripted(name, alpha=a, tag=a) for name, a in [("slow", 0.2), ("fast", 1), ("mid", 0.5)]
    ]


@SCHEDULES
def test_theorem_2_1_nopa_has_used_m_times_r_plus_all_samples(three, schedule):
    comparisons = history_of(three, 1200, method="nopa", schedule=schedule).comparisons[:4]
    r, s, _ = sequences(schedule, 4)
    assert [c.nfev for c in comparisons] == [3 * (r[n] + s[n]) for n in range(4)]
    for n, comparison in enumerate(comparisons):
        assert {c.evaluations for c in comparison.candidates} == {r[n]}
        assert {c.samples for c in comparison.candidates} == {schedule.s(n + 1)}


@SCHEDULES
def test_theorem_2_2_inopa_runs_only_the_winner_beyond_the_lag(three, schedule):
    comparisons = history_of(three, 1300, schedule=schedule).comparisons[:5]
    r, s, lag = sequences(schedule, 5)
    assert len(comparisons) == 5
    for n, comparison in enumerate(comparisons):
        winners = len({c.winner for c in comparisons[:n]} or {"none yet"})
        assert comparison.nfev <= winners * r[n] + 3 * s[n] + (3 - winners) * lag[n]
    used = {c.solver: c.evaluations for c in comparisons[-1].candidates}
    assert (used["fast"], used["mid"]) == (r[-1], lag[-1])


def test_theorem_2_2_is_tight_when_one_solver_always_wins(scripted):
    solvers = [scripted("poor", c=9), scripted("good"), scripted("fair", c=3)]
    comparisons = history_of(solvers, 600, schedule=CUBIC).comparisons[:6]
    r, s, lag = sequences(CUBIC, 6)
    assert {c.winner for c in comparisons} == {"good"}
    assert [c.nfev for c in comparisons] == [r[n] + 3 * s[n] + 2 * lag[n] for n in range(6)]


@pytest.mark.parametrize("method", ["nopa", "inopa"])
def test_comparisons_see_the_lagged_point_and_the_portfolio_gives_the_current(three, method):
    portfolio = Portfolio(START, solvers=three, method=method, schedule=CUBIC)
    fast, sampled = three[1].solver, []
    for _ in range(900):
        trial = portfolio.ask()
        portfolio.tell(trial, regret(trial.x))
        if trial.purpose == "comparison":
            sampled.append(trial.x[2])
        if len(sampled) >= 6:  # the first comparison is over
            np.testing.assert_array_equal(portfolio.recommend(), fast.recommend())
    comparisons = portfolio.result().history.comparisons
    _, _, lag = sequences(CUBIC, len(comparisons))
    assert len(comparisons) >= 5
    assert sampled == [age for n, age in enumerate(lag, 1) for _ in range(3 * CUBIC.s(n))]
    for comparison, age in zip(comparisons, lag, strict=True):
        assert {(c.made_after, c.x[2]) for c in comparison.candidates} == {(age, age)}
    assert portfolio.recommend()[2] > 10 * lag[-1]


def test_without_lag_comparisons_see_the_current_point(three):
    schedule = Schedule.paper(lag=False)
    comparisons = history_of(three, 1200, method="nopa", schedule=schedule).comparisons[:4]
    ages = [{c.x[2] for c in comparison.candidates} for comparison in comparisons]
    assert ages == [{schedule.r(n)} for n in range(1, 5)]


def test_the_share_of_a_unique_best_solver_tends_to_one_under_inopa(scripted):
    def share(budget, method):
        solvers = [scripted(f"alpha={a}", c=8, alpha=a, growth=0.05) for a in (0.25, 1, 0.5)]
        f = with_unit_noise(0)
        spent = history_of(solvers, budget, f, method=method, schedule=Schedule.paper()).spent
        return spent["alpha=1"] / budget

    shares = [share(budget, "inopa") for budget in (10**3, 10**4, 10**5, 10**6)]
    assert shares == sorted(shares)
    assert shares[-1] > 0.95
    assert share(10**5, "nopa") == pytest.approx(1 / 3, abs=0.03)


def test_inopa_takes_up_a_solver_that_starts_badly_and_converges_faster(scripted):
    solvers = [scripted("early", alpha=0.1, growth=0.05), scripted("late", c=9, growth=0.05)]
    history = history_of(solvers, 20_000, schedule=CUBIC)
    assert [name for _, name in history.leaders] == ["early", "late"]
    assert history.spent["late"] > 0.9 * 20_000


def test_example_3_without_lag_the_wrong_solver_keeps_being_chosen(scripted):
    """Here e = 1/4, and s_n = r_n^0.52, which is within the example's beta <= 2 - 4e."""

    def wrong(lag):
        late = []
        for seed in range(6):
            solvers = [
                scripted("wrong", c=4, alpha=0.5, growth=0.2),
                scripted("right", c=4, alpha=0.75, growth=0.2),
            ]
            schedule, f = Schedule.paper(lag=lag), with_unit_noise(seed)
            late += history_of(solvers, 400_000, f, method="nopa", schedule=schedule).comparisons[
                9:
            ]
        assert len(late) >= 40
        return np.mean([comparison.winner == "wrong" for comparison in late])

    assert wrong(lag=False) > 0.25
    assert wrong(lag=True) == 0


def test_a_batch_that_crosses_a_mark_is_finished_first(kept, walker, noisy_sphere):
    """Algorithm 3: solvers run by whole iterations."""
    solvers = [kept(walker, "seven", size=7), kept(walker, "twelve", size=4, repeats=3)]
    schedule = Schedule(r=lambda n: 20 * n, s=lambda n: 2)
    result = minimize(
        noisy_sphere(), [0, 0], solvers=solvers, budget=200, method="nopa", schedule=schedule
    )
    used = [
        {c.solver: c.evaluations for c in each.candidates} for each in result.history.comparisons
    ]
    assert used[:3] == [
        {"seven": 21, "twelve": 24},
        {"seven": 42, "twelve": 48},
        {"seven": 63, "twelve": 60},
    ]
