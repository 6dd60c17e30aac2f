"""Once the default has settled it tries other basins, and with no noise it descends at speed."""

import numpy as np
import pytest
from scipy.optimize import rosen

from noisyport import minimize, solver


def two_wells(x):
    """A wide well about the start, and a deeper one far from it."""
    near, far = ((x - 0.5) ** 2).sum(axis=-1), ((x + 3.5) ** 2).sum(axis=-1)
    return -np.maximum(0.6 * np.exp(-near / 8), np.exp(-far / 2))


def runs_in_the_deep_well(noise, budget, **options):
    def run(seed):
        rng = np.random.default_rng(seed)

        def f(x):
            return two_wells(x) + noise * rng.standard_normal(len(x))

        result = minimize(f, bounds=[(-5, 5)] * 2, budget=budget, seed=seed, **options)
        return two_wells(result.x) < -0.95

    options["vectorized"] = True
    return sum(map(run, range(6)))


@pytest.mark.parametrize(("noise", "budget"), [(0, 400), (0.02, 2000)])
def test_the_deeper_of_two_wells_is_found(noise, budget):
    assert runs_in_the_deep_well(noise, budget) >= 5


def test_it_is_the_restarts_that_find_it():
    def found(restarts):
        member = solver("regression", restarts=restarts)
        return runs_in_the_deep_well(0.02, 700, solvers=[member])  # before a survey would

    assert found(False) + 2 <= found(True) >= 5


@pytest.mark.parametrize("seed", range(3))
def test_with_no_noise_a_curved_valley_is_descended_in_a_few_hundred_evaluations(seed):
    assert minimize(rosen, [-1.2, 1], budget=300, seed=seed).fun < 1e-8


def test_with_no_noise_few_evaluations_are_repeats():
    seen = []
    minimize(lambda x: seen.append(x.tobytes()) or rosen(x), [-1.2, 1, 0], budget=400, seed=0)
    assert len(set(seen)) > 0.9 * len(seen)


def test_a_descent_stops_at_a_bound_and_goes_round_failures():
    def f(x):
        return np.nan if x[1] < -0.5 else rosen(x)

    result = minimize(f, [-1.2, 1], bounds=[(-2, 0.5), (-2, 2)], budget=300, seed=0)
    np.testing.assert_allclose(result.x, [0.5, 0.25], atol=1e-3)
