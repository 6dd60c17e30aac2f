"""NaN and infinite values are failed evaluations."""

import numpy as np
import pytest

from noisyport import OptimizationError, Portfolio, maximize, minimize

BOX = [(-5, 5)] * 2
FAILURES = pytest.mark.parametrize("failure", [np.nan, np.inf, -np.inf])


@FAILURES
@pytest.mark.parametrize(("optimize", "sign"), [(minimize, 1), (maximize, -1)])
def test_failures_steer_the_search_away_and_never_win(noisy_sphere, optimize, sign, failure):
    sphere, failed = noisy_sphere(0.05), []

    def f(x):
        failed.append(x[0] < 0.2)  # which takes in the start
        return failure if failed[-1] else sign * sphere(x)

    result = optimize(f, bounds=BOX, budget=400, seed=0)
    assert result.x == pytest.approx([1, 1], abs=0.4)
    assert np.isfinite([result.fun, result.luckiest]).all()
    assert result.failures == sum(failed)
    assert np.mean(failed[200:]) < 0.25


@pytest.mark.parametrize("seed", range(4))
def test_an_optimum_on_the_edge_of_failure_is_approached_from_the_good_side(seed):
    def f(x):
        return np.nan if x[0] > 0.5 else ((x - 1) ** 2).sum()

    result = minimize(f, bounds=BOX, budget=400, seed=seed)
    assert f(result.x) == pytest.approx(result.fun)
    assert result.fun < 0.6


def test_a_hole_at_the_optimum_is_not_recommended():
    def f(x):
        return np.nan if (x**2).sum() < 1 else (x**2).sum()

    result = minimize(f, [3, 3], bounds=BOX, budget=400, seed=0)
    assert 1 <= f(result.x) < 2


def test_random_failures_are_left_out_of_the_estimate(noisy_sphere):
    sphere, rng = noisy_sphere(0.1), np.random.default_rng(1)

    def f(x):
        return np.where(rng.random(len(x)) < 0.3, np.nan, sphere(x))

    result = minimize(f, bounds=BOX, budget=600, final=40, vectorized=True, seed=0)
    assert result.x == pytest.approx([1, 1], abs=0.4)
    assert 15 < result.samples < 40
    assert result.fun == pytest.approx(((result.x - 1) ** 2).sum(), abs=0.1)


@FAILURES
@pytest.mark.parametrize("budget", [1, 100])
def test_if_all_fail_the_error_says_so(failure, budget):
    with pytest.raises(OptimizationError, match="failed"):
        minimize(lambda x: failure, bounds=BOX, budget=budget, seed=0)


def test_a_run_recovers_from_a_start_where_everything_fails(noisy_sphere, drive):
    portfolio = Portfolio(bounds=BOX, budget=500, seed=0)
    drive(portfolio, lambda x: np.nan, 60)
    drive(portfolio, noisy_sphere(0.05))
    assert portfolio.result().x == pytest.approx([1, 1], abs=0.4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("penalty", [1e20, 1e300, np.finfo(float).max])
def test_a_huge_penalty_is_only_a_bad_value(noisy_sphere, penalty):
    sphere = noisy_sphere(0.05)
    result = minimize(lambda x: penalty if x[0] < 0 else sphere(x), bounds=BOX, budget=400, seed=0)
    assert result.x == pytest.approx([1, 1], abs=0.4)


def test_rejected_trials_steer_the_search_and_cost_nothing(noisy_sphere):
    portfolio, f = Portfolio(bounds=BOX, budget=400, seed=0), noisy_sphere(0.02)
    asked = 0
    while portfolio.remaining:
        trial, asked = portfolio.ask(), asked + 1
        if trial.x[0] > 0.5:
            portfolio.reject(trial)
        else:
            portfolio.tell(trial, f(trial.x))
    result = portfolio.result()
    assert (result.nfev, result.failures) == (400, 0)
    assert 400 < asked < 1200
    assert result.x[0] <= 0.5
    assert result.fun < 0.6
