"""Known constraints as people write them, and the points that people bring to them."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import noisyport
from noisyport import Float
from noisyport._space import make_space

SQUARE = [(0, 1)] * 2


def ineq(function, **more):
    return {"type": "ineq", "fun": function, **more}


def decoded(bounds, constraints, x0=None, count=60):
    space = make_space(x0, bounds, None, None, constraints)
    shape = count, space.dimension
    return space.decode(np.random.default_rng(0).uniform(space.lower, space.upper, shape))


@pytest.mark.parametrize(
    "constraints",
    [
        ineq(lambda x: [x[0] < 0.3, 0.5 - x[1]]),
        ineq(lambda x: (bool(x[0] < 0.3), 1, 0.5 - x[1])),
        ineq(lambda x: [x[:1] < 0.3, 0.5 - x[1:]]),
        ineq(lambda x: np.array([x[0] < 0.3, 0.5 - x[1]], dtype=object)),
        NonlinearConstraint(lambda x: [x[0] < 0.3, x[1]], [1, 0], [1, 0.5]),
        ineq(lambda x, *limits: [limits[0] - x[0], limits[1] - x[1]], args=np.array([0.3, 0.5])),
        ineq(lambda x, limits: limits - x, args=np.array([0.3, 0.5])),
        (ineq(lambda x, i: [0.3, 0.5][i] - x[i], args=(i,)) for i in range(2)),
        {"a": ineq(lambda x: 0.3 - x[0]), "b": LinearConstraint([0, 1], ub=0.5)}.values(),
    ],
)
def test_each_spelling_gives_the_same_region(constraints):
    largest = decoded(SQUARE, constraints).max(axis=0)
    assert (largest <= [0.3, 0.5]).all()
    assert largest == pytest.approx([0.3, 0.5], abs=0.02)


@pytest.mark.parametrize("x0", [None, [0, 0], [0.2, 0], [1, 1]])
@pytest.mark.parametrize("low", [0, -1])
@pytest.mark.parametrize(
    "function", [lambda x: 1 - np.count_nonzero(x), lambda x: np.count_nonzero(x) <= 1]
)
def test_a_set_without_volume_is_searched_along_each_face(function, low, x0):
    points = decoded([(low, 1)] * 2, ineq(function), x0)
    assert (np.count_nonzero(points, axis=1) == 1).all()
    assert all(len(set(column)) > 15 for column in points.T)


def test_a_mixture_of_few_ingredients_tries_every_pair():
    constraints = [LinearConstraint(np.ones(4), 1, 1), ineq(lambda x: 2 - np.count_nonzero(x))]
    points = decoded([(0, 1)] * 4, constraints)
    assert points.sum(axis=1) == pytest.approx(1)
    supports = {tuple(np.flatnonzero(point)) for point in points}
    assert max(map(len, supports)) == 2
    assert sum(len(support) == 2 for support in supports) == 6


def test_a_run_finds_the_best_face():
    result = noisyport.minimize(
        lambda x: np.sum((x - [0.3, 0.7]) ** 2),
        bounds=SQUARE,
        constraints=ineq(lambda x: 1 - np.count_nonzero(x)),
        budget=200,
        seed=0,
    )
    assert result.x == pytest.approx([0, 0.7], abs=0.1)


def test_a_sum_of_steps_reaches_its_limit():
    parameters = {name: Float(0, 1, step=0.1) for name in "ab"}
    space = make_space(None, None, parameters, None, LinearConstraint([1, 1], ub=0.3))
    assert space.admit([{"a": 0.1, "b": 0.2}, {"a": 0.2, "b": 0.2}])[1].tolist() == [True, False]


SHARES = [[33, 33, 33], [60.05, 40.06, 0], [50, 25, 25], [50, 24, 24], [0, 0, 0]]


@pytest.mark.parametrize("bounds", [(0, 100), (0, None)])
@pytest.mark.parametrize(
    "total", [LinearConstraint(np.ones(3), 100, 100), {"type": "eq", "fun": lambda x: sum(x) - 100}]
)
def test_rounded_shares_move_onto_their_total(total, bounds):
    points, met = make_space(None, [bounds] * 3, None, None, total).admit(SHARES)
    assert met.tolist() == [True, True, True, False, False]
    assert np.sum(points[:3], axis=1) == pytest.approx(100, abs=1e-9)
    assert np.array(points[:3]) == pytest.approx(np.array(SHARES[:3]), abs=0.34)
    assert (points[1][2], points[2]) == (0, SHARES[2])


def test_rounded_points_move_onto_a_curve_and_only_just_onto_an_inequality():
    given = [[0.71, 0.71], [0.6, 0.8 + 1e-9], [0.75, 0.75]]
    for constraint, expected in [
        (NonlinearConstraint(lambda x: x @ x, 1, 1), [True, True, False]),
        (NonlinearConstraint(lambda x: x @ x, 0, 1), [False, True, False]),
        (ineq(lambda x: x @ x <= 1), [False, True, False]),
    ]:
        points, met = make_space(None, SQUARE, None, None, constraint).admit(given)
        assert met.tolist() == expected
        assert all(x @ x <= 1 + 1e-9 for x in np.array(points)[met])


@pytest.mark.parametrize("step", [None, 0.01])
@pytest.mark.parametrize("form", ["table", "pairs", "observe"])
def test_a_named_mixture_learns_from_rounded_rows(form, step):
    rows = [{"a": 0.33, "b": 0.33, "c": 0.33}, {"a": 0.17, "b": 0.17, "c": 0.67}]
    earlier = {"table": (rows, [2, 1]), "pairs": zip(rows, [2, 1], strict=True)}
    portfolio = noisyport.Portfolio(
        space={name: Float(0, 1, step=step) for name in "abc"},
        constraints=LinearConstraint(np.ones(3), 1, 1),
        warm_start=earlier.get(form),
        solvers="cma",
    )
    if form == "observe":
        portfolio.observe(rows, [2, 1], adopt=True)
    assert portfolio.recommend() == pytest.approx(rows[1], abs=0.011)
    assert sum(portfolio.ask().x.values()) == pytest.approx(1)


def test_given_points_cost_one_call_of_a_constraint_each():
    calls = []
    disc = ineq(lambda x: calls.append(1) or 0.5 - x @ x)
    space = make_space(None, SQUARE, None, None, disc)
    calls.clear()
    points = np.random.default_rng(0).random((1000, 2))
    assert (space.admit(points)[1] == (np.sum(points**2, axis=1) <= 0.5)).all()
    assert len(calls) < 1050
