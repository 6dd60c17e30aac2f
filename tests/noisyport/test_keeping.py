"""The default keeps what it has found: a rare good value, a lone success, and the start."""

import numpy as np
import optuna
import pytest
from scipy.optimize import rosen

from noisyport import OptimizationError, minimize
from noisyport_optuna import PortfolioSampler


@pytest.mark.parametrize(("noise", "least"), [(0, 8), (0.1, 7)])
def test_a_basin_in_a_plateau_is_followed(noise, least):
    def basin(x):
        return min(((x - 3) ** 2).sum(), 2.25)

    def run(seed):
        rng = np.random.default_rng(seed)

        def f(x):
            return basin(x) + rng.normal(0, noise)

        return basin(minimize(f, bounds=[(-5, 5)] * 2, budget=200, seed=seed).x)

    assert sum(run(seed) < 0.1 for seed in range(8)) >= least


def in_a_corner(x, y):
    return (x - 0.05) ** 2 + (y - 0.05) ** 2 if x + y < 0.2 else np.nan


@pytest.mark.parametrize("seed", range(3))
def test_the_search_goes_on_around_a_lone_success(seed):
    result = minimize(lambda x: in_a_corner(*x), bounds=[(0, 1)] * 2, budget=150, seed=seed)
    assert result.nfev - result.failures > 30
    assert in_a_corner(*result.x) < 1e-3


def test_it_does_so_through_optuna():
    def objective(trial):
        return in_a_corner(trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1))

    study = optuna.create_study(sampler=PortfolioSampler(seed=0))
    study.optimize(objective, n_trials=150)
    assert sum(trial.value is not None for trial in study.trials) > 30
    assert study.best_value < 1e-3


def test_with_no_success_it_spreads_over_the_whole_box():
    seen = []
    with pytest.raises(OptimizationError, match="All 150"):
        minimize(lambda x: seen.append(x) or np.nan, bounds=[(0, 1)] * 2, budget=150, seed=0)
    assert len({tuple(cell) for cell in np.minimum(np.array(seen) * 5, 4).astype(int)}) == 25


@pytest.mark.parametrize("budget", [20, 200])
def test_with_no_noise_the_answer_is_the_best_value_seen_and_no_luck(budget):
    seen, x0 = [], [1.02, 0.98, 1.02, 0.98, 1.02]

    def f(x):
        seen.append(rosen(x))
        return seen[-1]

    result = minimize(f, x0, bounds=[(-5, 5)] * 5, budget=budget, seed=0)
    assert result.fun == rosen(result.x) == min(seen) <= rosen(x0)
    assert "luck" not in str(result)


@pytest.mark.parametrize("dimension", [200, 201])
def test_there_is_no_cliff_in_the_dimension(dimension):
    def f(x):
        return ((x - 1) ** 2).sum(axis=-1)

    x0, bounds = np.full(dimension, 1.1), [(-5, 5)] * dimension
    assert minimize(f, x0, bounds=bounds, budget=1000, vectorized=True, seed=0).fun < 1e-4


@pytest.mark.parametrize(("dimension", "budget"), [(8, 150), (3, 60), (20, 600)])
def test_a_good_start_stays_a_candidate_under_noise(dimension, budget):
    rng, x0 = np.random.default_rng(0), np.full(dimension, 1.01)

    def f(x):
        return rosen(x) + rng.normal(0, 0.1)

    result = minimize(f, x0, bounds=[(-5, 5)] * dimension, budget=budget, seed=0)
    assert rosen(result.x) < rosen(x0) + 0.1


def beside_a_narrow_well(dimension, width, noise, budget, seed, paired=False):
    """The regret over the start's, where the box is flat but for a well that the start is in."""
    rng = np.random.default_rng(seed)
    bottom = rng.uniform(-3, 3, dimension)
    x0 = bottom + 1.1 * width / np.sqrt(dimension) * rng.choice([-1, 1], dimension)

    def well(x):
        return 1 - np.exp(-((x - bottom) ** 2).sum() / 2 / width**2)

    def f(x, seed=None):
        luck = np.random.default_rng(seed).normal() if paired else 0
        return well(x) + luck + rng.normal(0, noise)

    bounds = [(-5, 5)] * dimension
    return well(minimize(f, x0, bounds=bounds, budget=budget, seed=seed, paired=paired).x) / well(
        x0
    )


@pytest.mark.parametrize(
    ("dimension", "width", "noise", "budget", "paired"),
    [
        (3, 0.4, 0.05, 60, False),
        (3, 0.4, 0.05, 600, False),
        (8, 0.8, 0.05, 800, True),
        (3, 0.4, 0.3, 1000, False),
    ],
)
def test_a_good_start_in_a_box_that_is_too_wide_is_improved(
    dimension, width, noise, budget, paired
):
    runs = [beside_a_narrow_well(dimension, width, noise, budget, s, paired) for s in range(5)]
    assert sum(regret < 0.2 for regret in runs) >= 4
