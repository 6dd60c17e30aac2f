"""Measured constraints, as a user gives them."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import noisyport
from noisyport import Categorical, Float, Int, Measurement, Outcome, Portfolio

pytestmark = pytest.mark.filterwarnings("error")

BOX = [(-5, 5)] * 2


def bowl(x):
    return np.sum((x - 1) ** 2, axis=-1)


def plane(x):
    """It cuts off the bowl's bottom, and leaves a lowest value of 2 at the origin."""
    return x.sum(axis=-1)


def run(f=bowl, g=plane, noise=0.1, limit_noise=0.1, budget=200, seed=0, **options):
    rng = np.random.default_rng(seed)

    def measure(x):
        limits = np.atleast_1d(g(x))
        return Outcome(f(x) + rng.normal(0, noise), rng.normal(limits, limit_noise))

    options = options if "space" in options else {"bounds": BOX, **options}
    result = noisyport.minimize(measure, budget=budget, seed=seed, **options)
    assert result.nfev == budget
    return result


def test_a_noisy_constraint_is_met_by_a_margin_that_shrinks():
    short = [plane(run(budget=60, seed=seed).x) for seed in range(3)]
    long = run(budget=1000)
    assert np.median(short) < plane(long.x) < 0
    assert bowl(long.x) < 2.05


@pytest.mark.parametrize("noise", [0, 0.1])
def test_an_exact_constraint_is_met_exactly_and_closely(noise):
    result = run(g=lambda x: x @ x - 0.5, noise=noise, limit_noise=0)
    assert -0.01 < result.x @ result.x - 0.5 <= 0
    assert bowl(result.x) < 0.5 + 0.03
    (constraint,) = result.constraints
    assert constraint.interval == (constraint.estimate,) * 2
    assert result.feasible is True


def test_the_lowest_value_of_an_exact_objective_is_no_answer_if_it_is_infeasible():
    result = run(noise=0, limit_noise=0, budget=40, x0=[1, 1])
    assert plane(result.x) <= 0
    assert plane(result.luckiest_x) <= 0
    assert result.luckiest >= 2


@pytest.mark.parametrize("solvers", [None, ["cma"]])
def test_a_start_that_alone_is_feasible_is_kept(solvers):
    result = run(g=lambda x: 1.0 * (x != -3).any(), limit_noise=0, x0=[-3, -3], solvers=solvers)
    assert result.x.tolist() == [-3, -3]


def test_a_constraint_that_is_not_in_the_way_costs_little():
    result = run(g=lambda x: plane(x) - 6)
    assert bowl(result.x) < 0.03
    low, high = result.constraints[0].interval
    assert low < plane(result.x) - 6 < high < 0
    assert "feasible: yes" in str(result)


def test_a_corner_of_a_noisy_and_an_exact_constraint_in_unlike_units():
    result = run(g=lambda x: [1e6 * x[0], 1e-6 * x[1]], limit_noise=[1e5, 0], budget=400)
    assert -0.15 < result.x.min() <= result.x.max() <= 0


def test_a_small_region_is_found_from_outside():
    result = run(g=lambda x: math.dist(x, [-4, 4]) - 0.2, limit_noise=0)
    assert math.dist(result.x, [-4, 4]) <= 0.2


def test_a_constraint_that_is_zero_wherever_it_is_met_is_followed_to_its_edge():
    x = run(g=lambda x: max(plane(x), 0), limit_noise=0, budget=100).x
    assert -0.01 < plane(x) <= 0
    assert bowl(x) < 2.05


def test_a_flag_that_is_raised_all_around_the_start_is_escaped():
    result = run(g=lambda x: 1.0 * (x[0] > -4), limit_noise=0, x0=[2, 2], scale=0.3, budget=120)
    assert -4.5 < result.x[0] <= -4


def test_a_rate_of_failures_is_kept_under_its_limit():
    rng = np.random.default_rng(0)

    def chance(x):
        return 1 / (1 + math.exp(-x[0]))

    def measure(x):
        return Outcome(x[0], [(rng.random() < chance(x)) - 0.3])

    result = noisyport.maximize(measure, bounds=[(-5, 5)], budget=600, seed=0)
    assert 0.18 < chance(result.x) <= 0.3


def test_a_run_says_plainly_that_nothing_is_feasible():
    result = run(g=lambda x: 1 + np.sum((x + 2) ** 2), budget=150)
    assert math.dist(result.x, [-2, -2]) < 0.5
    assert result.feasible is False
    assert "infeasible" in str(result)
    assert "constraints[0] is 1." in str(result)


def test_a_run_says_plainly_that_it_cannot_tell():
    result = run(limit_noise=1, final=2)
    assert result.feasible is None
    assert "feasible: cannot tell" in str(result)


def test_integers_and_categories_keep_to_a_measured_cap():
    space = {"width": Int(1, 20), "kind": Categorical(["a", "b"]), "rate": Float(0, 1)}

    def size(p):
        return p["width"] * {"a": 1, "b": 3}[p["kind"]] - 12

    def error(p):
        return -p["width"] + (p["rate"] - 0.5) ** 2

    x = run(error, size, limit_noise=0, space=space).x
    assert (x["width"], x["kind"]) == (12, "a")


def test_known_and_measured_constraints_together():
    line = LinearConstraint([1, -1, 0], 1, 1)
    x = run(bounds=[(-5, 5)] * 3, constraints=line).x
    assert x[0] - x[1] == pytest.approx(1)
    assert plane(x) <= 0
    assert bowl(x) < 3.5 + 0.3


@pytest.mark.parametrize("solver", ["cma", "spsa", "nelder-mead", "pso", "gp"])
def test_any_solver_comes_to_the_edge(solver):
    x = run(solvers=[solver], budget=80).x
    assert plane(x) <= 0
    assert bowl(x) < 2.5


def seeded(x, seed):
    noise = 0.1 * np.sin(np.multiply.outer([1, 7], seed % 9973))
    return Outcome(bowl(x) + noise[0], [plane(x) + noise[1], x[..., 0] - 3])


@pytest.mark.parametrize("vectorized", [False, True])
def test_paired_workers(vectorized):
    with ThreadPoolExecutor(4) as executor:
        options = {"paired": True, "vectorized": vectorized, "workers": 4, "executor": executor}
        result = noisyport.minimize(seeded, bounds=BOX, budget=300, seed=0, **options)
    assert plane(result.x) <= 0
    assert bowl(result.x) < 2.4
    assert result.constraints[1].estimate == pytest.approx(result.x[0] - 3)


def test_a_pickle_goes_on_alike(drive):
    def measure(x):
        return Outcome(bowl(x), [plane(x)])

    portfolio = Portfolio(bounds=BOX, budget=60, seed=0)
    drive(portfolio, measure, 30)
    copy = pickle.loads(pickle.dumps(portfolio))
    drive(portfolio, measure), drive(copy, measure)
    assert str(copy.result()) == str(portfolio.result())


def test_a_warm_start_begins_at_its_feasible_points():
    points = np.random.default_rng(0).uniform(-5, 5, (60, 2))
    earlier = [(x, Outcome(bowl(x), [x[0] + 3])) for x in points]
    assert Portfolio(bounds=BOX, warm_start=earlier, seed=0).recommend()[0] <= -3


def test_failures_need_no_constraints_and_a_constraint_that_is_nan_is_one():
    def measure(x):
        return math.nan if x[0] > 2 else Outcome(bowl(x), [math.nan if x[1] > 2 else plane(x)])

    result = noisyport.minimize(measure, bounds=BOX, budget=150, seed=0)
    assert result.failures
    assert result.feasible
    assert result.fun < 2.1


@pytest.mark.parametrize(
    ("value", "error", "message"),
    [
        (1.0, ValueError, "0 measured constraints, and earlier ones with 1"),
        (Measurement(1.0, 0.1), ValueError, "0 measured constraints"),
        (Outcome(1.0, [1, 2]), ValueError, "2 measured constraints"),
        (Outcome(1.0, [True]), TypeError, "by how much each is exceeded"),
        (Outcome(1.0, ["slow"]), TypeError, "must be numbers"),
        (Outcome(1.0, [0], stderr=-1), ValueError, "stderr"),
    ],
)
def test_a_faulty_outcome_is_refused_and_its_trial_can_be_told_again(value, error, message):
    portfolio = Portfolio(bounds=BOX, seed=0)
    portfolio.tell(portfolio.ask(), Outcome(1.0, -1))
    with pytest.raises(error, match=message):
        portfolio.tell(trial := portfolio.ask(), value)
    portfolio.tell(trial, Outcome(1.0, [-1]))
    assert portfolio.nfev == 2


def test_no_constraints_change_nothing():
    options = {"bounds": BOX, "budget": 40, "seed": 0}
    plain = noisyport.minimize(bowl, **options)
    assert str(noisyport.minimize(lambda x: Outcome(bowl(x)), **options)) == str(plain)
    assert (plain.feasible, plain.constraints) == (True, ())
