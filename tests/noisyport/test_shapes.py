"""The default on shapes that real problems have, and that test functions seldom do."""

import numpy as np
import pytest
from scipy.stats import poisson

from noisyport import Int, Outcome, Portfolio, maximize, minimize


@pytest.mark.parametrize("inside", [0, 2])
def test_an_optimum_on_the_bounds_is_found_in_thirty_evaluations(inside):
    def loss(x):
        return ((x[:inside] - 0.3) ** 2).sum() + np.tanh(x[inside:]).sum()

    def run(seed):
        rng = np.random.default_rng(seed)
        options = {"bounds": [(0, 1)] * 5, "budget": 30, "seed": seed}
        return loss(minimize(lambda x: loss(x) + rng.normal(0, 0.05), **options).x)

    assert np.median([run(seed) for seed in range(5)]) < 0.05


@pytest.mark.parametrize(("period", "weight", "dimension"), [(10, 100, 1), (20, 60, 3)])
def test_shared_seeds_do_not_turn_the_mean_into_the_typical_value(period, weight, dimension):
    def f(x, seed):
        heavy = seed % period == 9
        return (weight if heavy else 1) * (1 + 4 * ((x - (0.8 if heavy else 0.2)) ** 2).sum())

    best = (0.8 * weight + 0.2 * (period - 1)) / (weight + period - 1)
    options = {"bounds": [(0, 1)] * dimension, "budget": 1000, "paired": True}
    found = [minimize(f, seed=seed, **options).x for seed in range(3)]
    assert np.median(found) == pytest.approx(best, abs=0.08)


def test_games_do_not_lead_away_from_a_good_start():
    rng = np.random.default_rng(0)

    def elo(x):
        return -8 * ((x / 100 - 1) ** 2).sum(axis=-1)

    def play(x):
        return rng.random(len(x)) < 1 / (1 + 10 ** (-elo(x) / 400))

    options = {"bounds": [(0, 200)] * 10, "budget": 20_000, "vectorized": True, "seed": 0}
    assert elo(maximize(play, [100] * 10, **options).x) > -0.5


@pytest.mark.parametrize(
    ("best", "bounds"), [([2, 0.5, 6], (6e-6, 1.6e5)), ([300, 0.2], (1e-9, 1e9))]
)
def test_the_start_gives_the_scale_where_the_bounds_do_not(best, bounds):
    rng, size = np.random.default_rng(0), len(best)

    def loss(x):
        return (np.log(x / best) ** 2).sum()

    options = {"bounds": [bounds] * size, "budget": 300, "seed": 0}
    assert loss(minimize(lambda x: loss(x) + rng.normal(0, 0.1), [10] * size, **options).x) < 0.1


def test_staff_are_cut_nearly_as_far_as_a_noisy_limit_allows():
    rng, calls = np.random.default_rng(0), np.arange(80)[:, None]
    load, wages = rng.uniform(4, 20, 10), rng.uniform(1, 2, 10)

    def late(staff):
        return (poisson.pmf(calls, load) * np.maximum(calls - staff, 0)).sum() / load.sum()

    def f(x, seed):
        staff, days = np.array([*x.values()]), np.random.default_rng(seed).poisson(load, (5, 10))
        share = np.maximum(days - staff, 0).sum() / 5 / load.sum()
        return Outcome(wages @ staff, constraints=[share - 0.05])

    greedy = np.ones(10)
    while late(greedy) > 0.05:
        greedy[np.argmax([late(greedy) - late(greedy + e) for e in np.eye(10)] / wages)] += 1
    space = {f"hour {i}": Int(1, 30) for i in range(10)}
    staff = np.array([*minimize(f, space=space, budget=1000, paired=True, seed=0).x.values()])
    assert late(staff) <= 0.05
    assert wages @ staff < 1.07 * wages @ greedy


def test_every_result_counts_when_most_of_the_budget_is_pending(noisy_sphere):
    f, portfolio = noisy_sphere(0.3), Portfolio(bounds=[(-5, 5)] * 5, budget=300, seed=0)
    pending = [portfolio.ask() for _ in range(256)]
    while pending:
        trial = pending.pop(0)
        portfolio.tell(trial, f(trial.x))
        if portfolio.remaining:
            pending.append(portfolio.ask())
    assert ((portfolio.result().x - 1) ** 2).sum() < 0.3


def test_only_constraints_near_their_limits_are_modelled_and_all_are_met():
    rng = np.random.default_rng(0)
    normals, room = rng.normal(size=(60, 4)), np.append(-0.5, rng.uniform(10, 20, 59))
    portfolio = Portfolio(bounds=[(-1, 1)] * 4, budget=200, seed=0, solvers="regression")
    while portfolio.remaining:
        trial = portfolio.ask()
        limits = normals @ trial.x - room + rng.normal(0, 0.05, 60)
        portfolio.tell(trial, Outcome(trial.x @ trial.x + rng.normal(0, 0.05), limits))
    x = portfolio.result().x
    assert (normals @ x <= room).all()
    assert x @ x < 0.25 / (normals[0] @ normals[0]) + 0.1
    assert len(portfolio._engine.team.leader.guide._prices) < 10


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_the_size_of_the_values_does_not_matter(noisy_sphere, size):
    f = noisy_sphere(0.1)
    x = minimize(lambda x: size * f(x), bounds=[(-5, 5)] * 2, budget=40, seed=0).x
    assert x == pytest.approx([1, 1], abs=0.3)
