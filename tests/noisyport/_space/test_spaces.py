import math
from collections import Counter

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st

from noisyport import Categorical, Float, Int, Portfolio, minimize


class Sweep:
    """Proposes a line across the standard box, and beyond it if `reach` is over 1."""

    def __init__(self, context, reach=1.0):
        self.context = context
        shares = reach * np.linspace(-1, 1, 602)[1:-1, None]
        self.points = shares * np.where(np.isfinite(context.upper), context.upper, 2)

    def ask(self):
        return self.points

    def tell(self, results):
        pass

    def recommend(self):
        return self.context.start


def swept(reach=1.0, **where):
    return Portfolio(solvers=lambda context: Sweep(context, reach), **where).ask_batch().x


def test_with_only_x0_solvers_work_in_the_users_coordinates(kept):
    member = kept(Sweep, "sweep")
    points = Portfolio([30, -4], solvers=[member]).ask_batch().x
    assert member.solver.context.start.tolist() == [30, -4]
    np.testing.assert_array_equal(points, member.solver.points)


def test_scale_is_the_length_of_a_standard_step():
    assert np.ptp(swept(x0=[7, 7], scale=[0.01, 100]), axis=0) == pytest.approx([0.04, 400], 0.01)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.lists(st.floats(-1e308, 1e308), min_size=2, max_size=2, unique=True).map(sorted))
@pytest.mark.filterwarnings("error::RuntimeWarning", "error::noisyport.SolverWarning")
def test_no_point_is_outside_any_bounds(ends):
    low, high = ends
    points = swept(3, bounds=[ends, (0, 1)])[:, 0]
    values = [point["a"] for point in swept(3, space={"a": Float(low, high)}, x0={"a": high})]
    assert low <= min(*points, *values)
    assert max(*points, *values) <= high


@pytest.mark.parametrize(
    "bounds",
    [
        [(0, 4), (-2, None)],
        np.array([[0, 4], [-2, np.inf]]),
        scipy.optimize.Bounds([0, -2], [4, np.inf]),
    ],
    ids=["pairs", "array", "scipy"],
)
def test_the_start_is_the_middle_or_one_step_inside_a_lone_bound(bounds):
    assert Portfolio(bounds=bounds).recommend().tolist() == [2, -1]


def test_every_integer_gets_equal_room_and_is_a_python_int():
    values = [point["n"] for point in swept(space={"n": Int(-1, 4)})]
    assert {type(value) for value in values} == {int}
    assert Counter(values) == pytest.approx(dict.fromkeys(range(-1, 5), 100), abs=1)


def test_with_log_every_factor_of_ten_gets_equal_room():
    points = swept(space={"rate": Float(1e-5, 10, log=True), "size": Int(1, 10_000, log=True)})
    decades = Counter(math.floor(math.log10(point["rate"])) for point in points)
    assert decades == pytest.approx(dict.fromkeys(range(-5, 1), 100), abs=1)
    assert 50 < np.median([point["size"] for point in points]) < 150


@pytest.mark.parametrize(
    "choices",
    [
        [None],
        [False, True],
        [0, False, "0"],
        [len, sum, None],
        [np.zeros(2), np.ones(3), 1],
        [{"a": 1}, ((1, 2), 3), [1]],
    ],
    ids=range(6),
)
def test_choices_may_be_any_objects_and_come_back_themselves(choices):
    for choice in choices:
        portfolio = Portfolio({"c": choice}, space={"c": Categorical(choices)})
        assert portfolio.recommend()["c"] is choice


def test_a_choice_may_be_given_as_an_equal_copy():
    space = {"shape": Categorical([((1, 2), 3), ((4, 5), 6)])}
    x0 = {"shape": tuple([(4, 5), 6])}
    assert Portfolio(x0, space=space).recommend() == x0


def test_a_parameter_that_x0_leaves_out_starts_in_the_middle():
    portfolio = Portfolio({"a": 1}, space={"a": Int(0, 10), "b": Int(0, 10)})
    assert portfolio.recommend() == {"a": 1, "b": 5}
    with pytest.raises(ValueError, match=r"points\[0\].*keys"):
        portfolio.observe([{"a": 1}], [0])


def test_a_mixed_space_is_optimised_jointly():
    rng = np.random.default_rng(0)
    space = {
        "rate": Float(1e-5, 1, log=True),
        "depth": Int(1, 12),
        "kind": Categorical(["a", "b", "c"]),
        "flag": Categorical([True, False]),
        "fixed": Int(3, 3),
    }

    def f(p):
        assert p["fixed"] == 3
        misfit = (math.log10(p["rate"]) + 3) ** 2 + (p["depth"] - 9) ** 2 / 4
        return misfit + 2 * (p["kind"] != "c") + 2 * p["flag"] + 0.05 * rng.standard_normal()

    x = minimize(f, space=space, budget=800, seed=0).x
    assert (x["depth"], x["kind"], x["flag"]) == (9, "c", False)
    assert 5e-4 < x["rate"] < 2e-3


def test_snap_gives_one_point_for_all_that_decode_alike(kept):
    member = kept(Sweep, "sweep")
    space = {"n": Int(1, 4), "c": Categorical(["x", "y"]), "r": Float(0, 1)}
    points = Portfolio(space=space, solvers=[member]).ask_batch().x
    context = member.solver.context
    snapped = context.snap(member.solver.points)
    assert len(np.unique(snapped[:, :2], axis=0)) == len({(p["n"], p["c"]) for p in points}) == 4
    np.testing.assert_array_equal(snapped[:, 2], member.solver.points[:, 2])
    assert np.diff(np.unique(snapped[:, 0])) == pytest.approx(context.step[0])
    assert context.step[2] == 0


def test_with_everything_fixed_the_budget_goes_to_the_estimate():
    result = minimize(lambda x: x.sum(), bounds=[(1, 1), (2, 2)], budget=10)
    assert (result.x.tolist(), result.fun, result.samples) == ([1, 2], 3, 10)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Float(1, 0), "Swap"),
        (lambda: Float(0, math.inf), "finite"),
        (lambda: Float(0, None), "finite"),
        (lambda: Float(0, 1, log=True), "above 0"),
        (lambda: Int(0, 2.5), "whole"),
        (lambda: Categorical([]), "at least one"),
        (lambda: Categorical("abc"), "list of choices"),
        (lambda: Categorical({1, 2}), "list of choices"),
        (lambda: Portfolio(), "x0, bounds or space"),
        (lambda: Portfolio(space={}), "space must be a dict"),
        (lambda: Portfolio(space={"a": (0, 1)}), r"space\['a'\].*noisyport.Float"),
        (lambda: Portfolio(space={"a": Float(0, 1)}, bounds=[(0, 1)]), "Leave out bounds"),
        (lambda: Portfolio({"b": 0}, space={"a": Float(0, 1)}), r"x0.*keys \['a'\]"),
        (lambda: Portfolio({"a": 2}, space={"a": Float(0, 1)}), r"x0\['a'\] = 2 is outside"),
        (lambda: Portfolio({"a": 0.5}, space={"a": Int(0, 1)}), r"x0\['a'\] = 0.5"),
        (lambda: Portfolio({"a": 2}, space={"a": Categorical([0, 1])}), r"x0\['a'\] = 2"),
        (lambda: Portfolio({"a": 0}), "needs space="),
        (lambda: Portfolio([[0, 1], [2, 3]]), "x0 must be a flat list"),
        (lambda: Portfolio([0, math.nan]), "x0 must be.*finite"),
        (lambda: Portfolio([0, 0], scale=0), "scale must be"),
        (lambda: Portfolio([0, 0], scale=[1, 1, 1]), "scale must be"),
        (lambda: Portfolio(np.zeros(100_001)), "limit"),
        (lambda: Portfolio([0, 0]).observe([[1]], [1]), r"points\[0\] has 1 .* 2 dimensions"),
    ],
)
def test_a_faulty_space_is_refused_with_the_mend(make, words):
    with pytest.raises((TypeError, ValueError), match=words):
        make()


def test_a_logarithmic_parameter_gives_back_its_start_and_its_bounds_as_they_were_written():
    for value in 1e-8, 1e-6, 0.01, 0.1, 5.0, 100.0:
        portfolio = Portfolio({"rate": value}, space={"rate": Float(1e-8, 100, log=True)})
        assert portfolio.recommend() == {"rate": value}
