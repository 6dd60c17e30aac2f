import math

import nevergrad as ng
import numpy as np
import pytest

from noisyport_nevergrad import INOPA

pytestmark = [
    pytest.mark.usefixtures("no_opening"),
    pytest.mark.filterwarnings("error::noisyport.SolverWarning", "ignore:Lambda as constraint"),
]


def sphere(x):
    return float(((np.asarray(x) - 1) ** 2).sum())


def constrained(constraint, space=2, budget=300, workers=1):
    optimizer = INOPA(space, budget, workers)
    optimizer.parametrization.random_state = np.random.RandomState(0)
    optimizer.parametrization.register_cheap_constraint(constraint)
    return optimizer


# Each with its lowest feasible loss, how near to come, and a number of workers.
REGIONS = {
    "half-plane": (lambda x: x[0] <= 0.5, 0.25, 0.2, 1),
    "a start outside": (lambda x: x[0] + x[1] >= 4, 2, 0.4, 5),
    "a hole at the optimum": (lambda x: sphere(x) >= 0.25, 0.25, 0.2, 5),
    "a small disc": (lambda x: 0.1 - np.linalg.norm(x), (2**0.5 - 0.1) ** 2, 0.12, 1),
    "far from the start": (lambda x: x[0] - 12, 121, 12, 1),
}


@pytest.mark.parametrize(
    ("constraint", "lowest", "within", "workers"), REGIONS.values(), ids=REGIONS
)
def test_evaluations_and_the_recommendation_obey(constraint, lowest, within, workers):
    optimizer, rng, seen = constrained(constraint, workers=workers), np.random.default_rng(0), []
    while optimizer.num_ask < 300:
        for candidate in [optimizer.ask() for _ in range(workers)]:
            assert candidate.satisfies_constraints()
            optimizer.tell(candidate, sphere(candidate.value) + 0.02 * rng.standard_normal())
            seen.append(candidate.value)
        if optimizer.num_ask % 25 == 0:
            assert optimizer.recommend().satisfies_constraints()
    best = optimizer.recommend()
    assert sphere(best.value) < lowest + within
    assert best.value.tolist() == seen[-1].tolist()
    assert best.loss == pytest.approx(sphere(best.value), abs=0.03)
    assert optimizer.result().nfev == 300


def test_the_recommendation_obeys_before_the_first_ask():
    assert constrained(lambda x: x[0] - 3).recommend().value[0] >= 3


def test_integers_and_choices_obey():
    space = ng.p.Tuple(ng.p.Scalar(lower=-5, upper=5).set_integer_casting(), ng.p.Choice([0, 1, 4]))
    best = constrained(lambda x: x[0] < 0 and x[1] != 1, space, budget=150).minimize(sphere)
    assert (best.value, best.loss) == ((-1, 0), 5)


def test_a_constraint_on_one_part_is_obeyed():
    part = ng.p.Scalar()
    part.register_cheap_constraint(lambda value: value <= 0)
    space = ng.p.Tuple(part, ng.p.Scalar())
    space.random_state = np.random.RandomState(0)
    assert -0.4 < INOPA(space, 200).minimize(sphere).value[0] <= 0


def test_a_suggestion_that_violates_is_dropped():
    optimizer = constrained(lambda x: x[0] <= 0.5, budget=50)
    optimizer.suggest([1, 1])
    assert optimizer.minimize(sphere).value[0] <= 0.5
    assert optimizer.result().nfev == 50


def test_constraints_that_nothing_satisfies_give_nevergrads_warning():
    optimizer = constrained(lambda x: False)
    with pytest.warns(ng.errors.FailedConstraintWarning):
        optimizer.tell(optimizer.ask(), 1)
    with pytest.warns(ng.errors.FailedConstraintWarning):
        optimizer.recommend()


@pytest.mark.parametrize("edge", [0.5, -4])
def test_violations_that_come_with_the_loss_are_avoided(edge):
    optimizer = INOPA(2, 500)
    optimizer.parametrization.random_state = np.random.RandomState(0)
    best = optimizer.minimize(sphere, constraint_violation=[lambda x: x[0] - edge])
    assert edge - 0.01 < best.value[0] <= edge
    assert best.loss == pytest.approx(sphere(best.value))


@pytest.mark.parametrize("seed", range(3))
def test_the_search_moves_along_a_thin_band(seed):
    space, rng = ng.p.Array(shape=(5,), lower=0, upper=1), np.random.default_rng(seed)
    space.random_state = np.random.RandomState(seed)
    space.register_cheap_constraint(lambda x: 1e-4 - abs(x.sum() - 1))
    shares = np.array([0.4, 0.3, 0.15, 0.1, 0.05])
    best = INOPA(space, 300).minimize(lambda x: np.sum((x - shares) ** 2) + rng.normal(0, 0.01))
    assert best.satisfies_constraints()
    assert np.sum((best.value - shares) ** 2) < 0.005


@pytest.mark.parametrize("violation", [lambda x: 7 - x, lambda x: max(7 - x, 0)])
def test_a_violation_leads_to_the_edge_of_a_wide_range(violation):
    space = ng.p.Scalar(lower=-100, upper=100)
    space.random_state = np.random.RandomState(0)
    optimizer = INOPA(space, 100)
    best = optimizer.minimize(lambda x: (x - 5.5) ** 2, constraint_violation=[violation])
    assert 7 <= best.value < 7.05
    assert optimizer.result().feasible


def test_a_violation_may_be_told_only_where_there_is_one():
    optimizer = INOPA(2, 100)
    optimizer.parametrization.random_state = np.random.RandomState(0)
    for _ in range(100):
        x = (candidate := optimizer.ask()).value
        optimizer.tell(candidate, sphere(x), [each - 0.5 for each in x if each > 0.5] or None)
    best = optimizer.recommend()
    assert best.value.max() <= 0.5
    assert best.loss < 0.8


def test_a_constraint_is_guarded_by_the_one_before_it():
    optimizer = constrained(lambda x: x[0] > 0, budget=40)
    optimizer.parametrization.register_cheap_constraint(lambda x: -1 - math.log(x[0]))
    assert optimizer.minimize(sphere).value[0] == pytest.approx(1 / math.e, abs=0.01)


def test_a_suggestion_shows_a_region_that_could_not_be_found():
    optimizer = constrained(lambda x: bool(np.abs(x - 300).max() < 0.5), budget=60)
    optimizer.suggest([300, 300])
    assert optimizer.minimize(sphere).value == pytest.approx([299.5] * 2, abs=0.3)
    assert optimizer.result().nfev == 60
