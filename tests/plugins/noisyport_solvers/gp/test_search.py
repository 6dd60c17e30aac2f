"""`gp` alone, as a user runs it. test_registry.py has what every solver must do."""

import numpy as np
import pytest

import noisyport
from noisyport import Categorical, Float, Int, Measurement, OptimizationError, SolverWarning

pytestmark = pytest.mark.filterwarnings("error::noisyport.SolverWarning")

OPTIMUM = np.array([0.8, 0.25, 0.7])


def bowl(x):
    return ((x[..., :3] - OPTIMUM) ** 2).sum(-1)


def portfolio(dimension=3, seed=0, solver="gp", **options):
    return noisyport.Portfolio(bounds=[(0, 1)] * dimension, seed=seed, solvers=[solver], **options)


def found(f, dimension, budget, runs=3, **options):
    """The recommendations of a few runs on f(x, generator)."""
    settings = {"bounds": [(0, 1)] * dimension, "budget": budget, "final": 0, **options}

    def run(seed):
        rng = np.random.default_rng(seed)
        return noisyport.minimize(lambda x: f(x, rng), seed=seed, solvers=["gp"], **settings).x

    return np.array([run(seed) for seed in range(runs)])


def test_it_finds_the_deeper_basin_when_it_starts_in_the_other():
    def wells(x):
        near, far = ((x - 0.45) ** 2).sum(-1), ((x - [0.85, 0.15]) ** 2).sum(-1)
        return -0.6 * np.exp(-near / 0.05) - np.exp(-far / 0.03)

    assert np.median(wells(found(lambda x, r: wells(x) + r.normal(0, 0.03), 2, 50))) < -0.9


def test_it_finds_three_parameters_among_twenty_five():
    assert np.median(bowl(found(lambda x, r: bowl(x) + r.normal(0, 0.01), 25, 60))) < 0.01


def test_it_searches_integers_and_categories():
    space = {
        "rate": Float(1e-4, 1, log=True),
        "depth": Int(1, 9),
        "kind": Categorical(list("abcd")),
    }
    rng = np.random.default_rng(0)

    def f(p):
        cost = (np.log10(p["rate"]) + 3) ** 2 + (p["depth"] - 7) ** 2 / 2 + 2 * (p["kind"] != "c")
        return cost + rng.normal(0, 0.1)

    x = noisyport.minimize(f, space=space, budget=50, seed=0, solvers=["gp"]).x
    assert (x["depth"], x["kind"]) == (7, "c")
    assert 5e-4 < x["rate"] < 2e-3


def test_it_weighs_told_errors():
    def f(x, rng):
        error = 0.003 if rng.random() < 0.5 else 1.0
        return Measurement(bowl(x) + rng.normal(0, error), error)

    assert np.median(bowl(found(f, 3, 60))) < 0.01


def test_shared_seeds_cancel():
    def f(x, seed):
        return bowl(x) + np.random.default_rng(seed).normal(0, 2)

    options = {"bounds": [(0, 1)] * 3, "budget": 60, "solvers": ["gp"], "paired": True}
    assert np.median([bowl(noisyport.minimize(f, seed=s, **options).x) for s in range(3)]) < 0.02


def test_it_learns_from_evaluations_that_it_did_not_ask_for():
    rng, search = np.random.default_rng(0), portfolio()
    points = rng.random((40, 3))
    search.observe(points, bowl(points) + rng.normal(0, 0.01, 40))
    for _ in range(2):
        trial = search.ask()
        search.tell(trial, bowl(trial.x))
    assert bowl(search.recommend()) < bowl(points).min() / 3


@pytest.mark.parametrize("failure", [np.nan, 1e12])
def test_it_keeps_out_of_where_evaluations_fail(failure):
    failed = []

    def f(x, rng):
        failed.append(x[0] < 0.6)
        return failure if failed[-1] else bowl(x) + rng.normal(0, 0.01)

    assert np.median(bowl(found(f, 3, 50))) < 0.01
    assert np.mean(failed) < 0.35  # of random points, 0.6 would


def test_a_huge_penalty_at_random_does_no_harm():
    def f(x, rng):
        return 1e12 if rng.random() < 0.1 else bowl(x) + rng.normal(0, 0.01)

    assert np.median(bowl(found(f, 3, 50))) < 0.01


def test_it_seeks_the_mean_and_not_the_typical_value():
    def f(x, rng):
        """A newsvendor. The mean is least at 0.48, and the median at 0.25."""
        short = rng.exponential(0.2) - x[0]
        return max(10 * short, -short)

    assert np.median(found(f, 1, 300)) == pytest.approx(0.48, abs=0.12)


def test_with_no_noise_it_is_precise_and_hardly_repeats_a_point():
    points = []

    def f(x, rng):
        points.append(tuple(x))
        return np.cosh(3 * (x - OPTIMUM)).sum() - 3

    assert bowl(found(f, 3, 60, runs=1)[0]) < 1e-6
    assert len(set(points)) >= 58


def test_pending_trials_are_distinct_and_useful():
    rng, search = np.random.default_rng(0), portfolio(workers=8)
    for _ in range(6):
        trials = [search.ask() for _ in range(8)]
        assert len({tuple(trial.x) for trial in trials}) == 8
        for trial in trials:
            search.tell(trial, bowl(trial.x) + rng.normal(0, 0.02))
    assert bowl(search.recommend()) < 0.01


def test_with_no_bounds_it_goes_far_from_the_start():
    x = found(lambda x, r: ((x - 15) ** 2).sum() + r.normal(), 2, 70, 1, bounds=None, x0=[0, 0])
    assert x[0] == pytest.approx([15, 15], abs=1)


def test_a_long_run_keeps_a_bounded_model_and_fits_few_models():
    rng, solvers = np.random.default_rng(0), []

    def small(context):
        solvers.append(noisyport.solver("gp", memory=40)(context))
        return solvers[-1]

    search, batches = portfolio(solver=small, budget=5000, final=0), 0
    while search.remaining:
        trials, batches = search.ask_batch(), batches + 1
        search.tell_batch(trials, bowl(trials.x) + rng.normal(0, 0.1, len(trials.x)))
    assert batches < 250
    assert len(solvers[0]._surface.fit().ranked) <= 80
    assert bowl(search.recommend()) < 0.005


def test_the_opening_must_fit_in_the_memory():
    with pytest.warns(SolverWarning), pytest.raises(OptimizationError, match="less than memory"):
        portfolio(solver=noisyport.solver("gp", opening=50, memory=40))
