"""The final estimate, and the history that comes with it."""

import numpy as np
import pytest
import scipy.stats

from noisyport import Portfolio


@pytest.fixture
def finished(walker, noisy_sphere):
    """The result of a run whose final trials get the given values."""

    def run(values, stderr=None):
        options = {"budget": 200, "final": len(values), "seed": 0}
        options["solvers"] = lambda context: walker(context, size=1)  # which leaves nothing over
        portfolio, f, points = Portfolio([0, 0], **options), noisy_sphere(1), []
        while portfolio.remaining:
            trial = portfolio.ask()
            if trial.purpose == "final":
                portfolio.tell(trial, values[len(points)], stderr and stderr[len(points)])
                points.append(trial.x)
            else:
                portfolio.tell(trial, f(trial.x))
        result = portfolio.result()
        np.testing.assert_array_equal(points, [result.x] * len(values))
        return result

    return run


def test_the_estimate_is_students_interval_on_fresh_values_at_x(finished):
    values = [3.0, 4.5, 2.0, 8.0, 5.5]
    result = finished(values)
    assert (result.samples, result.nfev) == (5, 200)
    assert (result.fun, result.stderr) == pytest.approx((4.6, scipy.stats.sem(values)))
    assert result.interval == pytest.approx(scipy.stats.t.interval(0.95, 4, 4.6, result.stderr))


def test_the_fresh_values_decide_nothing(finished):
    assert finished([-1e9] * 9).x.tolist() == finished([1e9] * 9).x.tolist()


def test_equal_values_give_an_exact_estimate(finished):
    result = finished([0.1] * 7)
    assert (result.fun, result.stderr, result.interval) == (0.1, 0, (0.1, 0.1))


def test_one_value_gives_an_error_bar_only_if_its_error_is_told(finished):
    assert finished([2.0]).interval == (-np.inf, np.inf)
    assert finished([2.0], [0.5]).interval == pytest.approx((1.02, 2.98), abs=0.01)


def test_told_errors_weight_the_estimate(finished):
    assert finished([1.0, 1.2, 30.0], [0.1, 0.1, 50]).fun == pytest.approx(1.1, abs=0.001)


def test_the_history_tells_who_led_what_was_seen_and_where_the_budget_went(scripted, drive):
    solvers = [scripted("poor", c=9, alpha=0), scripted("good", alpha=0)]
    portfolio = Portfolio([1, 0, 0], solvers=solvers, budget=500, final=10)
    compared = sum(trial.purpose == "comparison" for trial in drive(portfolio, lambda x: x[0]))
    history = portfolio.result().history
    first = history.comparisons[0]
    assert history.leaders == [(0, "poor"), (first.nfev, "good")]
    assert {c.solver: c.mean for c in first.candidates} == {"poor": 9, "good": 1}
    assert history.spent == {
        "poor": solvers[0].solver.n,
        "good": solvers[1].solver.n,
        "comparisons": compared,
        "final estimate": 10,
    }
    assert sum(history.spent.values()) == 500
    assert "good won" in str(history)
