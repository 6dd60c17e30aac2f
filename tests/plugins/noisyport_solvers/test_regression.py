import numpy as np
import pytest

from noisyport import Portfolio, minimize

BOX = [(-5, 5)] * 3


def bowl(x):
    return ((x - 1) ** 2 * [1, 3, 9]).sum(axis=-1)


def regret(f, budget, seed, truth=bowl, **options):
    options |= {"solvers": ["regression"], "vectorized": True, "seed": seed}
    return truth(minimize(f, bounds=BOX, budget=budget, **options).x)


def typical(noise, budget, runs=6):
    """The geometric mean of the regret on the bowl, over a few runs."""
    logs = []
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        f = lambda x, rng=rng: bowl(x) + noise(rng, len(x))  # noqa: E731
        logs.append(np.log(regret(f, budget, seed)))
    return np.exp(np.mean(logs))


def gaussian(rng, size):
    return rng.standard_normal(size)


def test_it_solves_a_quadratic_without_noise_in_a_few_batches():
    assert regret(bowl, 100, 0) < 1e-8


def test_it_does_not_overfit_exact_values_while_they_are_fewer_than_its_terms():
    def ellipsoid(x):
        return (x - np.linspace(-4, 4, 10)) ** 2 @ np.geomspace(1, 100, 10)

    options = {"bounds": [(-5, 5)] * 10, "budget": 800, "vectorized": True}
    options["solvers"] = "regression"
    assert max(ellipsoid(minimize(ellipsoid, seed=s, **options).x) for s in range(5)) < 1e-6


def test_its_regret_falls_faster_than_an_evolution_strategys_under_additive_noise():
    slope = np.log(typical(gaussian, 20_000) / typical(gaussian, 500, 18)) / np.log(40)
    assert -1.3 < slope < -0.75


def test_wild_values_do_not_mislead_it():
    def wild(rng, size):
        return gaussian(rng, size) - 1e9 * (rng.random(size) < 0.02)

    assert typical(wild, 1000) < 4 * typical(gaussian, 1000)


@pytest.mark.parametrize("paired", [False, True])
def test_it_narrows_where_the_objective_is_no_quadratic(paired):
    def lopsided(x):
        return (np.where(x > 1, 5, 1) * np.abs(x - 1)).sum(axis=-1)

    def f(x, seed=0):
        return lopsided(x) + 10 * np.sin(seed)

    runs = [regret(f, 1500, seed, lopsided, paired=paired) for seed in range(3)]
    assert np.median(runs) < 0.02


def test_it_learns_from_evaluations_that_it_did_not_ask_for():
    portfolio = Portfolio(bounds=BOX, solvers=["regression"], seed=0)
    points = np.random.default_rng(0).uniform(-3, 3, (60, 3))
    portfolio.observe(points, bowl(points))
    trials = portfolio.ask_batch(100)
    portfolio.tell_batch(trials, bowl(trials.x))
    assert portfolio.nfev < 15
    assert bowl(portfolio.recommend()) < 1e-3


def test_it_searches_a_parameter_that_earlier_data_held_fixed():
    points = np.random.default_rng(0).normal(1, 0.5, (150, 3))
    points[:, 1] = 4
    assert regret(bowl, 150, 0, warm_start=zip(points, bowl(points), strict=True)) < 1e-3


@pytest.mark.filterwarnings("error::noisyport.SolverWarning")
def test_a_failure_among_values_that_are_all_zero_does_not_retire_it():
    values = iter([0.0, 0.0, 0.0, np.nan] + [0.0] * 56)
    result = minimize(lambda x: next(values), bounds=BOX, budget=60, solvers="regression", seed=0)
    assert (result.nfev, result.failures, result.fun) == (60, 1, 0)
