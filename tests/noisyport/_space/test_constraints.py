"""Known constraints, as a user gives them."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

import noisyport
from noisyport import Categorical, Float, Int

pytestmark = pytest.mark.filterwarnings("error")

BOX = [(-5, 5)] * 3


def ineq(function):
    return {"type": "ineq", "fun": function}


def eq(function):
    return {"type": "eq", "fun": function}


def bowl(x):
    return float(np.sum((x - 1) ** 2))


def run(f, noise=0.05, budget=250, seed=0, **options):
    """The result, and every point that `f` was called at."""
    rng, seen = np.random.default_rng(seed), []

    def noisy(x):
        seen.append(x.copy())
        return f(x) + noise * rng.standard_normal()

    result = noisyport.minimize(noisy, budget=budget, seed=seed, **options)
    assert len(seen) == result.nfev == budget
    assert result.failures == 0
    return result, [*seen, result.x]


def half_space(x):
    return x.sum() <= 0


# Each with a check of its own, and the lowest value of the bowl under it.
REGIONS = {
    "linear": (LinearConstraint([1, 1, 1], ub=0), half_space, 3),
    "sparse": (LinearConstraint(sparse.csr_array([[1.0, 1, 1]]), ub=0), half_space, 3),
    "args": ({"type": "ineq", "fun": lambda x, top: top - x.sum(), "args": (0,)}, half_space, 3),
    "true or false": (ineq(half_space), half_space, 3),
    "NaN outside": (ineq(lambda x: np.sqrt(-x.sum())), half_space, 3),
    "a corner": (ineq(lambda x: -x), lambda x: x.max() <= 0, 3),
    "a small ball": (
        NonlinearConstraint(lambda x: (x + 1) @ (x + 1), 0, 0.03),
        lambda x: (x + 1) @ (x + 1) <= 0.03,
        3 * 1.9**2,
    ),
    "a hole": (NonlinearConstraint(bowl, 1, np.inf), lambda x: bowl(x) >= 1, 1),
    "a band": (ineq(lambda x: 1e-4 - abs(x.sum())), lambda x: abs(x.sum()) <= 1e-4, 3),
    "a plane": (eq(np.sum), lambda x: abs(x.sum()) < 1e-13, 3),
    "a sphere": (eq(lambda x: x @ x - 12), lambda x: abs(x @ x - 12) < 1e-8, 3),
    "not in the way": (LinearConstraint([1, 1, 1], ub=5), lambda x: x.sum() <= 5, 0),
}


@pytest.mark.parametrize(("constraint", "holds", "lowest"), REGIONS.values(), ids=REGIONS)
def test_every_point_is_feasible_and_the_optimum_is_found(constraint, holds, lowest):
    result, points = run(bowl, x0=[4, -2, 3], bounds=BOX, constraints=constraint)
    assert all(map(holds, points))
    assert bowl(result.x) < lowest + 0.1


def test_a_region_far_from_an_open_start_is_reached():
    result, points = run(bowl, x0=[0, 0], constraints=[ineq(lambda x: x[0] - 40)])
    assert min(x[0] for x in points) >= 40
    assert result.x == pytest.approx([40, 1], abs=0.3)


def test_the_search_slides_along_an_edge_about_as_fast_as_in_the_open():
    def regret(lowest, **options):
        runs = [run(bowl, 0.3, 500, seed, bounds=[(-5, 5)] * 5, **options) for seed in range(4)]
        return np.mean([bowl(result.x) - lowest for result, _ in runs])

    assert regret(5, constraints=LinearConstraint([1] * 5, ub=0)) < min(6 * regret(0), 0.018)


@pytest.mark.parametrize("solver", noisyport.list_solvers())
def test_any_solver_keeps_to_the_constraints(solver):
    constraints = [eq(lambda x: x.sum() - 1), NonlinearConstraint(lambda x: x @ x, 0, 4)]
    _, points = run(bowl, budget=60, bounds=BOX, constraints=constraints, solvers=solver)
    assert max(abs(x.sum() - 1) for x in points) < 1e-12
    assert max(x @ x for x in points) <= 4


def test_a_plugin_searches_inside_linear_equalities():
    contexts = []

    def factory(context):
        contexts.append(context)
        return noisyport.solver("cma")(context)

    target = np.array([0.7, 0.5, -0.3, 0.0, 3.0])
    rows = [[1, 1, 1, 1, 0], [2, 2, 2, 2, 0]]  # the second says nothing new
    result, points = run(
        lambda x: np.sum((x - target) ** 2),
        noise=0.001,
        budget=600,
        bounds=[(0, 100)] * 4 + [(0, 5)],
        constraints=LinearConstraint(rows, [1, 2], [1, 2]),
        solvers=[factory],
    )
    assert contexts[0].dimension == 4
    assert np.min(points) >= 0
    assert max(abs(x[:4].sum() - 1) for x in points) < 1e-12
    assert result.x == pytest.approx([0.6, 0.4, 0, 0, 3], abs=0.1)


def test_equalities_that_leave_one_point_give_that_point():
    constraint = LinearConstraint([[1, 1], [1, -1]], [3, 1], [3, 1])
    assert run(bowl, budget=9, x0=[0, 0], constraints=constraint)[0].x == pytest.approx([2, 1])


def test_integers_and_categories_keep_to_a_cap():
    space = {"n": Int(1, 64), "bits": Categorical([8, 16, 32]), "rate": Float(1e-3, 1, log=True)}

    def loss(p):
        return 16 / p["n"] + 32 / p["bits"] + (np.log10(p["rate"]) + 2) ** 2

    cap = NonlinearConstraint(lambda p: p["n"] * p["bits"], 0, 256)
    result, points = run(loss, budget=300, space=space, constraints=cap)
    assert max(p["n"] * p["bits"] for p in points) <= 256
    assert loss(result.x) < 3.3


def test_integers_meet_an_equality():
    space = {name: Int(0, 200) for name in "abc"} | {"kind": Categorical(["x", "y"])}
    constraint = LinearConstraint([3, 5, 1, 0], 100, 100)
    result, points = run(
        lambda p: (p["a"] - 10) ** 2 + (p["b"] - 12) ** 2, space=space, constraints=constraint
    )
    assert {3 * p["a"] + 5 * p["b"] + p["c"] for p in points} == {100}
    assert abs(result.x["a"] - 10) + abs(result.x["b"] - 12) <= 3


def test_named_shares_sum_to_one_beside_an_integer():
    space = {"a": Float(0, 1), "n": Int(0, 9), "b": Float(0, 1), "c": Float(0, 1)}
    result, points = run(
        lambda p: 9 * (p["a"] - 0.7) ** 2 + 9 * (p["b"] - 0.1) ** 2 + (p["n"] - 7) ** 2,
        space=space,
        constraints=eq(lambda p: p["a"] + p["b"] + p["c"] - 1),
    )
    assert max(abs(p["a"] + p["b"] + p["c"] - 1) for p in points) < 1e-12
    assert result.x == pytest.approx({"a": 0.7, "n": 7, "b": 0.1, "c": 0.2}, abs=0.1)


def test_a_forbidden_pair_of_categories_is_never_tried():
    space = {"a": Categorical([0, 1, 2]), "b": Categorical([0, 1, 2])}
    allowed = ineq(lambda p: (p["a"], p["b"]) != (2, 2))
    result, points = run(lambda p: -2 * p["a"] - p["b"], space=space, constraints=allowed)
    assert {"a": 2, "b": 2} not in points
    assert result.x == {"a": 2, "b": 1}


def test_constraints_are_called_within_the_bounds_and_may_alter_their_argument():
    def g(x):
        assert np.abs(x).max() <= 5
        x *= x
        return x.sum() - 60

    result, points = run(bowl, budget=100, bounds=BOX, constraints=ineq(g))
    assert min(x @ x for x in points) >= 60
    assert result.x.min() > 0


@pytest.mark.parametrize("vectorized", [False, True])
def test_paired_workers_keep_to_the_constraints(vectorized):
    def f(x, seed):
        assert np.max(x.sum(axis=-1)) <= 0
        return np.sum((x - 1) ** 2, axis=-1) + np.sin(seed)

    with ThreadPoolExecutor(3) as executor:
        result = noisyport.minimize(
            f,
            bounds=BOX,
            constraints=REGIONS["linear"][0],
            budget=300,
            seed=0,
            paired=True,
            vectorized=vectorized,
            executor=executor,
            ordered=True,
        )
    assert bowl(result.x) < 3.1


def test_a_journal_resumes_and_a_pickle_goes_on_alike(tmp_path):
    options = {
        "bounds": BOX,
        "constraints": [LinearConstraint([[1, 1, 1], [1, 0, 0]], 0, [0, 0.1])],
    }
    options |= {"budget": 200, "seed": 0, "journal": tmp_path / "run.jsonl"}
    with noisyport.Portfolio(**options) as first:
        for _ in range(70):
            trial = first.ask()
            first.tell(trial, bowl(trial.x))
        copied = pickle.loads(pickle.dumps(first))
    busy = pytest.warns(noisyport.JournalWarning, match="in use")  # for the other two
    with noisyport.Portfolio(**options) as resumed, busy:
        assert resumed.ask().x.tolist() == copied.ask().x.tolist() == first.ask().x.tolist()


def test_given_points_outside_the_constraints_are_not_used():
    earlier = [([1, 1, 1], 0.0), ([0.1, 0.2, -0.3], 3.14)]  # the second is on the plane, if rounded
    with pytest.warns(UserWarning, match="1 of the 2 given points break the constraints"):
        portfolio = noisyport.Portfolio(bounds=BOX, constraints=eq(np.sum), warm_start=earlier)
    assert portfolio.recommend() == pytest.approx([0.1, 0.2, -0.3])
    portfolio.observe(*zip(*earlier, strict=True), spent=True)
    assert (portfolio.nfev, portfolio.result().failures) == (2, 1)


@pytest.mark.parametrize("none", [[], (), LinearConstraint([1, 1, 1])])
def test_no_constraints_change_nothing(none):
    plain, given = (
        run(bowl, budget=40, bounds=BOX),
        run(bowl, budget=40, bounds=BOX, constraints=none),
    )
    assert np.array_equal(plain[1], given[1])


@pytest.mark.parametrize(
    ("constraints", "error", "message"),
    [
        ([ineq(np.sum), ineq(lambda x: x[0] - 6)], ValueError, r"breaks constraints\[1\] by 1\."),
        (ineq(lambda x: [1, -1 - x @ x]), ValueError, r"breaks row 1 of constraints\[0\]"),
        (ineq(lambda x: False), ValueError, r"No point was found .* constraints\[0\]\."),
        ([eq(np.sum), eq(lambda x: x.sum() - 1)], ValueError, "No point was found"),
        (np.sum, TypeError, r"constraints\[0\] is .* LinearConstraint"),
        ({"type": "less", "fun": np.sum}, ValueError, "Make it 'ineq'"),
        ({"type": "eq"}, TypeError, "Give it a function"),
        (ineq(lambda x: None), TypeError, "returned None"),
        (ineq(lambda x: "1"), TypeError, "returned '1'"),
        (eq(half_space), TypeError, "Only one of type 'ineq'"),
        (ineq(lambda x: x[x >= 0]), ValueError, "same number at every point"),
        (LinearConstraint([1, 1], 0, 1), ValueError, "2 columns but there are 3"),
        (LinearConstraint([1, 1, np.nan], 0, 1), ValueError, "NaN or an infinity"),
        (NonlinearConstraint(np.sum, 1, 0), ValueError, "limits that no number meets"),
        (NonlinearConstraint(np.sum, [0, 0], 1), ValueError, "1 values but has 2 limits"),
        (ineq(lambda x: 1 // 0), ZeroDivisionError, "division"),
    ],
)
def test_faulty_constraints_are_named_before_any_evaluation(constraints, error, message):
    with pytest.raises(error, match=message):
        noisyport.minimize(pytest.fail, bounds=BOX, constraints=constraints, budget=10)


def test_a_category_cannot_be_in_a_linear_constraint():
    space = {"x": Float(0, 1), "kind": Categorical(["a", "b"])}
    with pytest.raises(ValueError, match="the category 'kind'"):
        noisyport.Portfolio(space=space, constraints=LinearConstraint([1, 1], 0, 1))
