import math

import numpy as np
import pytest

from noisyport import bench

COUNTS = np.array([0, 1, 10, 100, 1000, 10_000])


def test_the_papers_slope_averages_before_the_logarithm():
    assert bench.slope([10, 100], [[5, 0.02], [5, 0.0]]) == pytest.approx(-1)


def test_only_the_fitted_slope_ignores_the_units():
    regret = 100 / np.maximum(COUNTS, 1) ** 0.5
    assert bench.slope(COUNTS, regret) == pytest.approx(0)
    assert bench.fitted_slope(COUNTS, regret) == pytest.approx(-0.5)
    assert bench.fitted_slope(COUNTS, regret, skip=0) == pytest.approx(-0.5)


def test_efficiency_is_the_normalised_rate_after_the_transient():
    regret = np.exp(-np.outer([0.1, 0.3], COUNTS) * 2 / 40 / 10)
    regret[:, :3] = 1e6
    assert bench.efficiency(COUNTS, regret, 40) == pytest.approx(0.02)


def test_efficiency_stops_where_the_regret_underflows():
    assert bench.efficiency(COUNTS, np.exp(-0.25 * COUNTS), 2) == pytest.approx(0.25)


def test_residual_error_is_the_late_level():
    assert bench.residual_error([0, 40, 60, 100], [[9, 9, 1, 3], [9, 9, 2, 6]]) == 3


def test_ert_is_bbobs_formula():
    regret = [[9, 1, 5, 5], [9, 9, 0.5, 0], [9, 9, 9, 9], [9, 9, 9, np.inf], [9, 8, 7, 6]]
    success, mean_success, budget = 2 / 5, 15, 100
    expected = (1 - success) / success * budget + mean_success
    assert bench.ert([0, 10, 20, 100], regret, 1) == pytest.approx(expected)
    assert bench.ert([0, 10, 20, 100], regret[2:], 1) == math.inf


def test_ecdf_matches_simulated_restarts_and_has_the_ert_as_its_mean():
    counts, regret = [10, 50, 100], np.array([[0, 0, 0], [2, 2, 0], [2, 2, 2], [2, 2, 2]])
    cost, solved = np.array([10, 100, 100, 100]), np.array([True, True, False, False])
    draws = np.random.default_rng(0).integers(4, size=(20_000, 40))
    times = cost[draws].cumsum(axis=1)[np.arange(len(draws)), solved[draws].argmax(axis=1)]
    at = np.arange(4000)
    shares = bench.ecdf(counts, regret, 1, at)
    assert shares == pytest.approx(np.searchsorted(np.sort(times), at, "right") / 20_000, abs=0.01)
    assert (1 - shares).sum() == pytest.approx(bench.ert(counts, regret, 1))


def test_ecdf_averages_over_targets():
    assert bench.ecdf([1, 2, 3], [5, 0.5, 0.05], [10, 1, 0.1, 0.01]).tolist() == [0.25, 0.5, 0.75]


def test_solved_and_failed_runs_give_limits_and_no_warning(recwarn):
    solved, failed = [1, 0.5, 0], [1, np.inf, np.nan]
    assert bench.slope([1, 5, 10], solved) == bench.fitted_slope([1, 5, 10], solved) == -math.inf
    assert bench.slope([1, 5, 10], failed) == bench.residual_error([1, 5, 10], failed) == math.inf
    assert math.isnan(bench.fitted_slope([1, 5, 10], failed))
    assert math.isnan(bench.efficiency([1, 5, 10], failed, 2))
    assert math.isnan(bench.slope(1, 0.5))
    assert not recwarn


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bench.slope([2, 1], [1, 1]), "increasing"),
        (lambda: bench.slope([1, 2], [1, 1, 1]), "one value for each of the 2"),
        (lambda: bench.residual_error([1, 2], [1, 1], skip=50), "share of the run"),
        (lambda: bench.ert([1, 2], [1, 1], -1), "zero or more"),
        (lambda: bench.ecdf([1, 2], [1, 1], []), "at least one target"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
