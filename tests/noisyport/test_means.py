"""The default seeks the mean, however rare the values that move it."""

import numpy as np
import pytest

from noisyport import maximize, minimize


def runs(outcome, seeds=range(3), optimise=minimize, paired=False, **options):
    """The recommendations for `outcome(x, rng)`, one a seed."""

    def run(seed):
        shared = np.random.default_rng([seed, 1])

        def f(x, seed=None):
            return outcome(x, np.random.default_rng(seed) if paired else shared)

        return optimise(f, paired=paired, seed=seed, **options).x

    return np.array([run(seed) for seed in seeds])


def rare_loss(x, rng):
    return x[0] + rng.normal(0, 0.1) + 60 * (rng.random() < (1 - x[0]) ** 2 / 10)


def rare_prize(x, rng):
    return -x[0] + rng.normal(0, 0.1) + 60 * (rng.random() < x[0] ** 2 / 10)


def newsvendor(x, rng):
    demand = rng.exponential(10)
    return max(x[0] - demand, 0) + 10 * max(demand - x[0], 0)


@pytest.mark.parametrize("paired", [False, True])
def test_a_rare_loss_that_depends_on_x_is_avoided(paired):
    x = runs(rare_loss, bounds=[(0, 1)], budget=5000, paired=paired)
    assert np.median(x + 6 * (1 - x) ** 2) < 1.1


def test_a_named_solver_gets_the_same_survey():
    x = runs(rare_loss, bounds=[(0, 1)], budget=5000, solvers=["regression"])
    assert np.median(x + 6 * (1 - x) ** 2) < 1.1


@pytest.mark.parametrize("paired", [False, True])
def test_a_rare_prize_is_sought(paired):
    x = runs(rare_prize, optimise=maximize, bounds=[(0, 1)], budget=5000, paired=paired)
    assert np.median(x) > 0.9


def test_a_rare_loss_moves_the_bottom_of_a_bowl():
    def outcome(x, rng):
        lost = rng.random() < 0.1 / (1 + np.exp(2 * x[0]))
        return ((x + 1) ** 2).sum() + rng.normal(0, 0.3) + 100 * lost

    x = runs(outcome, bounds=[(-3, 3)] * 3, budget=5000)
    means = ((x + 1) ** 2).sum(axis=1) + 10 / (1 + np.exp(2 * x[:, 0]))
    assert np.median(means) < 5.6  # the least is 4.9, and the typical value's optimum has 8.8


@pytest.mark.parametrize(("power", "dimension"), [(1, 2), (2, 3)])
def test_a_rare_loss_is_avoided_where_it_is_the_only_noise(power, dimension):
    def outcome(x, rng):
        return (np.abs(x - 0.2) ** power).sum() + 30 * (rng.random() < (1 - x[0]) / 8)

    x = runs(outcome, range(5), bounds=[(0, 1)] * dimension, budget=2000)
    means = (np.abs(x - 0.2) ** power).sum(axis=1) + 3.75 * (1 - x[:, 0])
    assert means.max() < 2  # the least is 0.8 or 0.64, and the typical value's optimum has 3


def test_a_newsvendor_stocks_for_the_mean_cost_and_does_better_with_more():
    def cost(budget, count):
        stock = runs(newsvendor, range(count), bounds=[(0, 100)], budget=budget)
        return np.mean(stock - 10 + 110 * np.exp(-stock / 10))

    assert 23.97 < cost(5000, 4) < min(24.3, short := cost(500, 12))
    assert short < 25.5


@pytest.mark.parametrize(
    ("crash", "rate", "dimension"),
    [(1e12, 0.1, 4), (np.nan, 0.1, 4), (1e300, 0.2, 2), (1e3, 0.05, 6)],
)
def test_a_crash_that_does_not_depend_on_x_costs_little(crash, rate, dimension):
    def outcome(x, rng):
        return crash if rng.random() < rate else ((x - 1) ** 2).sum() + rng.normal(0, 0.3)

    x = runs(outcome, bounds=[(-5, 5)] * dimension, budget=400)
    assert np.median(((x - 1) ** 2).sum(axis=1)) < 0.1


def test_a_crash_does_not_hide_a_smaller_loss():
    def outcome(x, rng):
        return 1e12 if rng.random() < 0.02 else rare_loss(x, rng)

    assert np.median(runs(outcome, bounds=[(0, 1)], budget=5000)) > 0.7


def test_a_win_rate_is_raised_where_most_games_are_lost():
    def rate(x):
        return 0.3 * np.exp(-((x - 0.7) ** 2).sum(axis=-1) / 0.2)

    x = runs(lambda x, r: r.random() < rate(x), optimise=maximize, bounds=[(0, 1)] * 2, budget=2000)
    assert np.median(rate(x)) > 0.27


def test_in_many_dimensions_nothing_is_spent_on_a_survey():
    rng = np.random.default_rng(0)

    def f(x):
        return (x**2).sum() / 100 + rng.normal(0, 0.1) + 60 * (rng.random() < 0.1)

    result = minimize(f, bounds=[(-1, 1)] * 21, budget=600, seed=0, solvers="regression")
    assert result.history.spent.get("comparisons", 0) < 20
