"""`gp` opens a default run, and hands over to the local members if the budget outlasts it."""

import numpy as np
import pytest

from noisyport import Portfolio, Schedule, SolverWarning, minimize

BOX = [(-5, 5)] * 4


def leaders(history):
    return [name for _, name in history.leaders]


@pytest.fixture
def short_opening(monkeypatch):
    monkeypatch.setattr("noisyport.defaults.OPENING", 20)
    monkeypatch.setattr("noisyport.defaults.WHOLE", 30)


def test_a_short_run_is_the_openers_and_compares_nothing(noisy_sphere):
    result = minimize(noisy_sphere(1), bounds=BOX, budget=30, seed=0)
    assert leaders(result.history) == [result.solver] == ["gp"]
    assert result.history.comparisons == []
    assert np.sum((result.x - 1) ** 2) < 1


def test_a_tiny_budget_goes_on_distinct_points():
    calls = []
    minimize(lambda x: calls.append(tuple(x)) or x.sum(), bounds=BOX, budget=5, seed=0)
    assert len(set(calls)) == 3


@pytest.mark.parametrize(
    "options",
    [{"budget": 5000}, {"method": "nopa"}, {"schedule": Schedule.paper()}],
    ids=["long", "nopa", "schedule"],
)
def test_a_long_run_and_the_papers_methods_have_no_opening(noisy_sphere, drive, options):
    portfolio = Portfolio(bounds=BOX, seed=0, **{"budget": 50, **options})
    drive(portfolio, noisy_sphere(1), 20)
    assert "gp" not in portfolio.result().history.spent


@pytest.mark.parametrize("budget", [None, 120])
def test_the_others_go_on_from_the_openers_point(short_opening, noisy_sphere, drive, budget):
    portfolio, f = Portfolio(bounds=BOX, budget=budget, seed=0), noisy_sphere(0.1)
    drive(portfolio, f, 20)
    while portfolio.result().history.spent["gp"] < 20:
        drive(portfolio, f, 1)
    opened = portfolio.recommend()
    drive(portfolio, f, 1)
    assert portfolio.recommend() == pytest.approx(opened)
    drive(portfolio, f, 90)
    history = portfolio.result().history
    assert (leaders(history), history.spent["gp"]) == (["gp", "regression"], 20)
    assert np.sum((portfolio.recommend() - 1) ** 2) < 0.02


def test_trials_that_are_out_at_the_handover_are_still_taken(short_opening, noisy_sphere):
    portfolio, f = Portfolio(bounds=BOX, budget=120, workers=8, seed=0), noisy_sphere(0.1)
    while portfolio.remaining:
        for trial in [portfolio.ask() for _ in range(min(8, portfolio.remaining))][::-1]:
            portfolio.tell(trial, f(trial.x))
    result = portfolio.result()
    assert (result.nfev, result.history.spent["gp"], result.history.retired) == (120, 20, {})
    assert np.sum((result.x - 1) ** 2) < 0.05


def test_a_budget_that_is_extended_far_ends_the_opening(noisy_sphere, drive):
    portfolio, f = Portfolio(bounds=BOX, budget=20, seed=0), noisy_sphere(0.1)
    drive(portfolio, f)
    portfolio.extend(5000)
    drive(portfolio, f, 10)
    assert leaders(portfolio.result().history) == ["gp", "regression"]


def test_a_large_warm_start_takes_its_place(noisy_sphere):
    f, points = noisy_sphere(1), np.random.default_rng(0).uniform(-5, 5, (2000, 4))
    earlier = list(zip(points, f(points), strict=True))
    assert "gp" not in minimize(f, bounds=BOX, budget=30, warm_start=earlier, seed=0).history.spent


def test_the_others_go_on_if_the_opener_is_retired(monkeypatch, noisy_sphere):
    monkeypatch.setattr("noisyport_solvers.gp._solver.propose", lambda *_: 1 / 0)
    with pytest.warns(SolverWarning, match="'gp' is retired"):
        result = minimize(noisy_sphere(0.1), bounds=BOX, budget=100, seed=0)
    assert leaders(result.history) == ["gp", "regression"]
    assert np.sum((result.x - 1) ** 2) < 0.1
