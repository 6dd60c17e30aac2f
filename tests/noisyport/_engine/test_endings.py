"""How a run ends, other than at its budget, and what its result then says."""

import contextlib

import numpy as np
import pytest

from noisyport import Portfolio, maximize, minimize

CHEAP = {"bounds": [(-5, 5)] * 2, "solvers": "regression", "seed": 0}


def regret(x):
    return np.sum((x - 1) ** 2)


def test_a_run_stops_within_its_tolerance_and_gives_an_estimate(noisy_sphere):
    result = minimize(noisy_sphere(0.5), budget=5000, tolerance=0.1, **CHEAP)
    assert (result.stopped, result.nfev < 500, regret(result.x) < 0.1) == ("tolerance", True, True)
    assert result.samples == result.history.spent["final estimate"] >= 4
    assert "stopped: at the tolerance" in str(result)
    assert "left to gain" in result.history.notes[-1][1]


def test_a_tolerance_is_in_the_objectives_units_whatever_its_sign(noisy_sphere):
    one, two = noisy_sphere(0.5), noisy_sphere(0.5)
    plain = minimize(one, budget=5000, tolerance=0.1, **CHEAP)
    scaled = maximize(lambda x: -1024 * two(x), budget=5000, tolerance=102.4, **CHEAP)
    assert (scaled.nfev, scaled.stopped) == (plain.nfev, "tolerance")


def test_a_tolerance_that_is_never_met_changes_nothing(noisy_sphere):
    plain = minimize(noisy_sphere(1), budget=100, **CHEAP)
    strict = minimize(noisy_sphere(1), budget=100, tolerance=1e-9, **CHEAP)
    assert (strict.stopped, strict.nfev, strict.fun) == (None, 100, plain.fun)


def test_a_stop_keeps_the_final_sample_that_was_asked_for(noisy_sphere):
    options = {"budget": 5000, "tolerance": 1, "final": 30, "baseline": [4, 4]}
    result = minimize(noisy_sphere(0.5), **options, **CHEAP)
    assert (result.stopped, result.samples, result.gain.samples) == ("tolerance", 15, 15)


def test_a_portfolio_with_no_budget_ends_at_its_tolerance_until_it_is_extended(noisy_sphere):
    portfolio, f = Portfolio(tolerance=1, **CHEAP), noisy_sphere(0.5)

    def spend():
        while portfolio.remaining:
            portfolio.tell(trial := portfolio.ask(), f(trial.x))
            assert portfolio.nfev < 1000
        return portfolio.result()

    first = spend()
    portfolio.extend(first.nfev + 50)
    second = spend()
    assert (first.stopped, second.stopped, second.nfev) == ("tolerance", None, first.nfev + 50)


@pytest.mark.parametrize("tolerance", [0, -0.1, np.nan, np.inf, "0.1", True])
def test_a_faulty_tolerance_is_refused_before_any_evaluation(tolerance):
    with pytest.raises((TypeError, ValueError), match="tolerance must be a finite number above 0"):
        minimize(pytest.fail, budget=50, tolerance=tolerance, **CHEAP)


def test_a_run_without_noise_says_for_what_its_value_holds(noisy_sphere):
    assert "this seed or split only" in str(minimize(noisy_sphere(), budget=30, **CHEAP))
    assert "seed or split" not in str(minimize(noisy_sphere(1), budget=30, **CHEAP))


@pytest.mark.parametrize(
    ("pending", "final", "estimated"), [(256, None, False), (256, 9, True), (8, None, True)]
)
def test_a_crowd_of_pending_trials_leaves_no_estimate_and_says_so(
    noisy_sphere, pending, final, estimated
):
    portfolio, f = Portfolio(budget=300, workers=pending, final=final, **CHEAP), noisy_sphere(1)
    out = [portfolio.ask() for _ in range(pending)]
    while out:
        portfolio.tell(trial := out.pop(0), f(trial.x))
        out += [portfolio.ask()] if portfolio.remaining else []
    result = portfolio.result()
    assert (result.nfev, result.samples > 0, result.stopped) == (300, estimated, None)
    assert ("Keep fewer pending, or set final=" in str(result)) != estimated


@pytest.mark.parametrize("ending", [None, KeyboardInterrupt, ZeroDivisionError, SystemExit])
def test_solvers_are_closed_however_minimize_ends(walker, ending):
    closed, calls = [], []

    class Closing(walker):
        offers = frozenset({"close"})

        def close(self):
            closed.append(self)

    def f(x):
        calls.append(x)
        if ending and len(calls) == 30:
            raise ending
        return regret(x)

    kept = []  # as a user keeps the result or the error, and with it the run's frames
    with contextlib.suppress(SystemExit):
        try:
            kept.append(minimize(f, [0, 0], budget=60, solvers=[Closing, Closing]))
        except ZeroDivisionError as error:
            kept.append(error)
    assert len(closed) == len(set(closed)) == 2
