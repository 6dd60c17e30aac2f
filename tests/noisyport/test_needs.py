"""A solver may say how many evaluations it needs before it is worth judging."""

import numpy as np
import pytest

import noisyport


def run(budget, *solvers):
    rng = np.random.default_rng(0)

    def f(x):
        return x[0] ** 2 + rng.normal(0, 0.01)

    return noisyport.minimize(f, bounds=[(-2, 2)], budget=budget, final=1, seed=0, solvers=solvers)


def solver(name, needs=None, turns=None):
    """One with `needs` is far off until it has had those, and then at the optimum."""

    class Solver:
        offers = set() if needs is None else {"needs"}

        def __init__(self, context):
            self.needs, self.count = needs, 0

        def ask(self):
            if turns is not None:
                turns.append(name)
            return np.array([[1.5], [1.6]])

        def tell(self, results):
            self.count += 2

        def recommend(self):
            return np.array([0.5 if needs is None else 1.5 * (self.count < int(needs))])

    Solver.__name__ = name
    return Solver


def test_a_slow_starter_gets_what_it_needs_though_it_loses_and_is_then_raced_at_once():
    result = run(1000, solver("quick"), solver("slow", 350))
    *lost, won = (each for each in result.history.comparisons if each.nfev < 800)
    assert {each.winner for each in lost} == {"quick"}
    assert won.winner == result.solver == "slow"
    assert {each.solver: each.evaluations for each in won.candidates}["slow"] == 350


def test_one_that_the_budget_cannot_afford_costs_nothing():
    result = run(600, solver("quick"), solver("slow", 350))
    assert "slow" not in result.history.spent
    assert all(c.solver != "slow" for each in result.history.comparisons for c in each.candidates)


def test_trials_come_one_at_a_time_in_the_order_listed():
    turns = []
    run(1000, solver("quick"), solver("first", 100, turns), solver("second", 60, turns))
    assert turns.index("second") >= 50
    assert turns.count("second") >= 30


def test_a_lone_solver_runs_whatever_it_needs():
    assert run(50, solver("slow", 350)).history.spent["slow"] > 30


def test_a_need_that_is_no_number_retires_its_solver():
    faulty = solver("faulty", "many")
    faulty.recommend = lambda self: np.zeros(1)
    with pytest.warns(noisyport.SolverWarning, match="'faulty' is retired"):
        assert run(50, solver("quick"), faulty).solver == "quick"
