import pickle
import sys

import cocoex
import numpy as np
import pytest

from noisyport import bench


@pytest.mark.parametrize("function", range(1, 25))
def test_bbob_is_cocos(function):
    problem = pickle.loads(pickle.dumps(bench.bbob(function, 3, instance=2)))
    bare = cocoex.BareProblem("bbob", function, 3, 2)
    x = np.array([0.5, -1.0, 3.0])
    assert problem.objective()(x) == pytest.approx(bare(x))
    assert problem.regret(x) == pytest.approx(bare(x) - bare.best_value())
    assert not problem.start.any()


def test_a_problem_and_a_noise_of_ones_own():
    def doubled(problem, x, rng):
        return 2 * problem.regret(x)

    problem = bench.Problem(
        "vee", lambda x: 7 + abs(x - 1).sum(axis=1), [1, 1], bounds=[(0, 6)] * 2, noise=doubled
    )
    assert str(problem) == "vee, 2-D, doubled"
    assert problem.regret(problem.start) == 4
    assert problem.objective()([[3, 3], [1, 1]]).tolist() == [15, 7]


def test_the_noise_follows_the_seed():
    problem = bench.sphere(2, bench.Additive())
    first, again, other = (problem.objective(seed)([0, 0]) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bench.sphere(0), "dimension must be"),
        (lambda: bench.sphere(2, bench.Additive), r"such as bench.Additive\(1.0\)"),
        (lambda: bench.sphere(2, 0.1), "noise must be a model"),
        (lambda: bench.sphere(2, start=[1, 2, 3]), "start has 3 numbers but optimum has 2"),
        (lambda: bench.sphere(2, bounds=[(1, 2)] * 2), r"optimum\[0\] = 0 is outside"),
        (lambda: bench.sphere(2, bounds=[(-0.5, 0.5)] * 2), r"start\[0\] = 1 is outside"),
        (lambda: bench.sphere(2).regret([1, 2, 3]), "one point of 2 numbers"),
        (lambda: bench.bbob(25, 2), "from 1 to 24"),
        (lambda: bench.bbob(1, 1), "at least 2"),
        (lambda: bench.bbob(10, 55), "at most 54"),
        (lambda: bench.Problem("p", np.sum, [0, 0], start=[1, 1]), "one value a point"),
        (lambda: bench.Problem("p", np.sum, [0, 0]), "give start, bounds"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()


def test_a_missing_coco_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "cocoex", None)
    with pytest.raises(ImportError, match=r"\[bench\]"):
        bench.bbob(1, 2, instance=987)
