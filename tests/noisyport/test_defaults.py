"""The default is a preset that any solver can join."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from noisyport import Portfolio, minimize

NEEDLE = np.array([1.3, -0.7, 0.9])  # in standard coordinates, which the box [-2, 2] keeps


class Knowing:
    """Recommends one point, whatever it is told."""

    def __init__(self, context, x=NEEDLE):
        self.x, self.rng = x, context.rng

    def ask(self):
        return self.x + self.rng.normal(0, 0.01, (2, 3))

    def tell(self, results):
        pass

    def recommend(self):
        return self.x


def useless(context):
    return Knowing(context, np.full(3, -2.0))


def bowl(x):
    return ((x + 0.5) ** 2).sum() / 10


def run(f, budget, seed, solvers):
    rng, bounds = np.random.default_rng(seed), [(-2, 2)] * 3
    options = {"bounds": bounds, "budget": budget, "seed": seed, "solvers": solvers}
    return minimize(lambda x: f(x) + rng.normal(0, 0.05), **options)


@pytest.mark.parametrize(("budget", "runs"), [(60, 10), (400, 3)])
def test_a_plugin_that_is_far_better_wins(budget, runs):
    def f(x):
        return bowl(x) - 2 * (np.abs(x - NEEDLE).max() < 0.05)

    answers = [run(f, budget, seed, ["default", Knowing]).x for seed in range(runs)]
    assert np.mean([f(x) < -1 for x in answers]) >= 0.9


def test_a_useless_plugin_gets_a_trial_and_then_little():
    result = run(bowl, 600, 0, ["default", useless])
    assert 0 < result.history.spent["useless"] < 30
    assert bowl(result.x) < 0.002


def test_naming_the_default_changes_nothing():
    named, unnamed = (run(bowl, 150, 0, solvers) for solvers in (["default"], None))
    assert named.x.tolist() == unnamed.x.tolist()


def test_the_history_says_why_a_member_was_started():
    notes = str(minimize(bowl, bounds=[(-2, 2)] * 3, budget=60, seed=0).history)
    assert "descent starts, since there is no noise" in notes


def test_a_member_that_relied_on_exact_values_stops_when_noise_shows():
    rng, calls = np.random.default_rng(0), iter(range(1000))

    def f(x):
        return bowl(x) + (next(calls) > 25) * rng.normal(0, 0.05)

    history = minimize(f, bounds=[(-2, 2)] * 3, budget=150, seed=0).history
    assert "noise" in history.retired["descent"]


def test_the_points_of_a_batch_are_spread_out():
    rng, crowded = np.random.default_rng(0), []
    portfolio = Portfolio(bounds=[(-2, 2)] * 3, budget=100, workers=8, seed=0)
    for _ in range(8):
        trials = [portfolio.ask() for _ in range(8)]
        gaps = squareform(pdist([trial.x for trial in trials])) + 9 * np.eye(8)
        crowded.append(np.sum(gaps.min(axis=1) < 0.05 * 4))
        for trial in trials:
            portfolio.tell(trial, bowl(trial.x) + rng.normal(0, 0.05))
    assert np.median(crowded) <= 2
