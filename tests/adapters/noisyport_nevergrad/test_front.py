"""Losses that are vectors."""

import pickle

import nevergrad as ng
import numpy as np
import pytest

import noisyport
from noisyport_nevergrad import INOPA, NOPA, NoisyPortfolio

pytestmark = pytest.mark.filterwarnings(
    "error::noisyport.SolverWarning", "ignore:Ignoring since timer", "ignore:Lambda as constraint"
)


def true(x):
    """The front is the line from (0, 0) to (1, 0)."""
    return np.array([x @ x, (x[0] - 1) ** 2 + x[1] ** 2])


def noisy():
    rng = np.random.default_rng(0)
    return lambda x: true(x) + rng.normal(0, 0.03, 2)


def made(kind=INOPA, budget=40, workers=1, **options):
    space = ng.p.Array(shape=(2,), lower=-2, upper=2)
    space.random_state.seed(0)
    return kind(space, budget, workers, **options)


@pytest.mark.parametrize(("kind", "workers"), [(INOPA, 1), (NOPA, 4)])
def test_the_front_is_chosen_and_estimated_by_the_portfolio(kind, workers):
    optimizer, f = made(kind, workers=workers, front_size=4), noisy()
    while optimizer.num_ask < 40:
        for candidate in [optimizer.ask() for _ in range(workers)]:
            optimizer.tell(candidate, f(candidate.value))
    found, front = optimizer.pareto_front(), optimizer.result()
    assert (len(found), front.nfev, front.failures) == (4, 40, 0)
    for candidate, point in zip(found, front, strict=True):
        assert abs(candidate.value[1]) < 0.25
        assert candidate.losses == pytest.approx(true(candidate.value), abs=0.1)
        assert (tuple(candidate.losses), list(candidate.value)) == (point.fun, list(point.x))
        assert point.samples > 0
    ends = [candidate.value[0] for candidate in optimizer.pareto_front(2)]
    assert ends[0] < 0.35 < 0.65 < ends[1]
    with pytest.raises(RuntimeError, match="pareto_front"):
        optimizer.recommend()


def test_a_reference_limits_the_front_and_constraints_hold():
    optimizer = made(NoisyPortfolio(front_size=3))
    optimizer.parametrization.register_cheap_constraint(lambda x: x[1] >= 0.1)
    optimizer.tell(ng.p.MultiobjectiveReference(), [0.4, 5])
    optimizer.minimize(noisy(), constraint_violation=[lambda x: 0.2 - x[0]])
    found = optimizer.pareto_front()
    assert len(found) == 3
    assert all(0.19 < c.value[0] < 0.7 and c.value[1] >= 0.1 for c in found)
    with pytest.raises(RuntimeError, match="before the first"):
        optimizer.tell(ng.p.MultiobjectiveReference(), [1, 1])


def test_choices_failures_and_a_dump():
    def f(x, waste):
        return np.nan if x < 0 else [x + waste, 1 - x + waste]

    space = ng.p.Instrumentation(ng.p.Scalar(lower=-1, upper=1), waste=ng.p.Choice([1, 0]))
    space.random_state.seed(0)
    optimizer = INOPA(space, 15, solvers=["default", "cma"])
    optimizer.num_objectives = 2
    optimizer.minimize(f)
    optimizer = pickle.loads(pickle.dumps(optimizer))
    optimizer.budget = 30
    optimizer.minimize(f)
    assert optimizer.result().failures > 0
    assert all(c.kwargs == {"waste": 0} and c.args[0] >= 0 for c in optimizer.pareto_front())


@pytest.mark.parametrize(
    ("first", "wrong", "message"),
    [
        (None, [1] * 5, "the most is 4"),
        (1.0, [1, 2], "has 2 values"),
        ([1, 2], 1.0, "has 1 values"),
    ],
)
def test_a_wrong_number_of_values_loses_nothing(first, wrong, message):
    optimizer = made()
    if first:
        optimizer.tell(optimizer.ask(), first)
    candidate = optimizer.ask()
    with pytest.raises(ValueError, match=message):
        optimizer.tell(candidate, wrong)
    optimizer.tell(candidate, first or [1, 2])
    assert optimizer.result().nfev == 1 + bool(first)


def test_the_papers_schedule_is_for_one_objective():
    with pytest.raises(ValueError, match="schedule is for one objective"):
        made(schedule=noisyport.Schedule.paper()).num_objectives = 2


def test_with_one_objective_the_front_is_the_recommendation():
    optimizer = made(budget=10)
    best = optimizer.minimize(lambda x: [x @ x])
    assert [c.value.tolist() for c in optimizer.pareto_front()] == [best.value.tolist()]
