"""Solvers that run their own loop, with the example package's COBYQA."""

import gc
import pickle
import runpy
import threading
from pathlib import Path

import numpy as np
import pytest

from noisyport import Portfolio, SolverWarning, minimize, own_loop
from noisyport.testing import check_solver

BOX = [(-5, 5)] * 2
EXAMPLE = Path(__file__).parents[2] / "examples/noisyport-cobyqa/noisyport_cobyqa.py"


@pytest.fixture(scope="module")
def cobyqa():
    return runpy.run_path(str(EXAMPLE))["cobyqa"]


@pytest.fixture(autouse=True)
def no_thread_is_left():
    before = set(threading.enumerate())
    yield
    gc.collect()
    assert [t for t in set(threading.enumerate()) - before if "_run" in t.name] == []


@own_loop
def scatter(f, context, size=40):
    best, lowest = context.start, f(context.start)
    for step in np.geomspace(1, 0.05, size):
        x = np.clip(context.rng.normal(best, step), context.lower, context.upper)
        best, lowest = min((best, lowest), (x, f(x)), key=lambda pair: pair[1])


def test_cobyqa_solves_a_problem_alone_and_beside_another(cobyqa, noisy_sphere):
    for solvers in [cobyqa], ["cma", cobyqa]:
        result = minimize(noisy_sphere(), bounds=BOX, budget=80, solvers=solvers, seed=0)
        assert result.solver == "cobyqa"
        assert result.fun < 1e-8


def test_it_passes_every_check_but_pickling():
    check_solver(scatter, cannot=["pickle"])
    with pytest.raises(AssertionError, match="pickling"):
        check_solver(scatter)
    with pytest.raises(ValueError, match="Did you mean 'pickle'"):
        check_solver(scatter, cannot=["pickling"])


def test_a_portfolio_that_is_dropped_midway_leaves_no_thread():
    portfolio = Portfolio(bounds=BOX, solvers=[scatter], seed=0)
    portfolio.ask()
    with pytest.raises(TypeError, match="journal"):
        pickle.dumps(portfolio._engine.team.leader.solver)


def test_a_loop_that_raises_is_retired(noisy_sphere):
    @own_loop
    def broken(f, context):
        f(context.start) / 0

    with pytest.warns(SolverWarning, match="'broken'.*ZeroDivisionError"):
        result = minimize(noisy_sphere(), bounds=BOX, budget=60, solvers=[broken, scatter], seed=0)
    assert result.solver == "scatter"
