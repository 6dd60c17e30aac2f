"""Parameters with `when` and `step`, and what a space tells the search about its coordinates."""

import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import noisyport
from noisyport import Categorical, Float, Int
from noisyport._space import make_space

SPACE = {
    "decay": Float(0, 1, when={"schedule": ["linear"], "depth": [2, 3]}),
    "booster": Categorical(["linear", "tree", "dart"]),
    "depth": Int(1, 4, when={"booster": ["tree", "dart"]}),
    "schedule": Categorical(["flat", "linear"], when={"booster": "dart"}),
    "rate": Float(0, 1),
    "share": Float(0, 1),
}


def named(space, x0=None, constraints=None):
    return make_space(x0, None, space, None, constraints)


def scattered(space, count=300):
    return np.random.default_rng(0).uniform(space.lower, space.upper, (count, space.dimension))


def keys_for(x):
    on = {
        "depth": x["booster"] != "linear",
        "schedule": x["booster"] == "dart",
        "decay": x.get("schedule") == "linear" and x.get("depth") in (2, 3),
    }
    return [key for key in SPACE if on.get(key, True)]


CONSTRAINTS = {
    "none": (None, lambda x: True),
    "mixture": (
        LinearConstraint([0, 0, 0, 0, 1, 1], 1, 1),
        lambda x: abs(x["rate"] + x["share"] - 1) < 1e-9,
    ),
    "off counts as 0": (
        LinearConstraint([1, 0, 0, 0, 1, 0], ub=0.5),
        lambda x: x.get("decay", 0) + x["rate"] <= 0.5,
    ),
    "off counts as the middle": (
        {"type": "ineq", "fun": lambda x: 0.9 - x.get("decay", 0.5) - x["rate"]},
        lambda x: 0.9 - x.get("decay", 0.5) - x["rate"] >= 0,
    ),
    "changes the branch": (
        {"type": "ineq", "fun": lambda x: x.get("depth", 0) - 2},
        lambda x: x["depth"] >= 2,
    ),
}


@pytest.mark.parametrize(("constraint", "met"), CONSTRAINTS.values(), ids=CONSTRAINTS)
def test_what_is_off_is_left_out_and_sits_at_zero(constraint, met):
    space = named(SPACE, constraints=constraint)
    points = scattered(space, 100)
    decoded, placed = space.decode(points), space.feasible(points)
    assert all(list(x) == keys_for(x) and met(x) for x in decoded)
    assert any("decay" in x for x in decoded)
    for found in placed, space.snap(points):
        assert (~space.active(found)).any()
        assert not found[~space.active(found)].any()
    assert np.allclose([space.encode("x", x) for x in decoded], placed)
    assert space.active(placed[0]).shape == placed[0].shape


def test_a_value_for_what_is_off_is_ignored_and_one_that_is_on_is_needed():
    space, x = named(SPACE), {"booster": "linear", "rate": 0.5, "share": 0.5}
    assert (space.encode("x", x | {"depth": 4, "decay": None}) == space.encode("x", x)).all()
    with pytest.raises(ValueError, match="lacks 'depth'"):
        space.encode("x", x | {"booster": "tree"})


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ({"a": Int(0, 1, when={"b": [1]}), "b": Int(0, 1, when={"a": [1]})}, "circle: '.' needs"),
        ({"a": Int(0, 1, when={"a": [1]})}, "'a' needs 'a'"),
        ({"oven": Int(0, 1), "a": Int(0, 1, when={"ovn": [1]})}, "'a' names 'ovn'.*mean 'oven'"),
        ({"b": Categorical([1, 2]), "a": Int(0, 1, when={"b": [3]})}, "'b', but 3 is outside"),
        ({"b": Int(0, 8, step=2), "a": Int(0, 1, when={"b": [3]})}, "3 is outside.*two steps"),
        ({"b": Float(0, 1), "a": Int(0, 1, when={"b": [1]})}, "Give it a step"),
        (
            SPACE | {"a": Int(0, 1, when={"booster": ["tree"], "schedule": ["flat"]})},
            "'a' can never be on.*'booster'",
        ),
    ],
)
def test_a_faulty_condition_is_named(space, message):
    with pytest.raises(ValueError, match=message):
        named(space)


def test_a_constraint_that_reads_what_is_off_is_told_the_mend():
    with pytest.raises(ValueError, match=r"x\.get\('depth'"):
        named(SPACE, constraints={"type": "ineq", "fun": lambda x: x["depth"]})


@pytest.mark.parametrize(
    ("parameter", "values"),
    [
        (Float(0, 1, step=0.05), [k / 20 for k in range(21)]),
        (Float(-0.3, 0.3, step=0.1), [-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3]),
        (Float(0.05, 0.4, step=0.1), [0.05, 0.15, 0.25, 0.35]),
        (Float(0.1, 3, step=1, log=True), [0.1, 1.1, 2.1]),
        (Float(1e-9, 3e-9, step=1e-9), [1e-9, 2e-9, 3e-9]),
        (Float(2, 2, step=1), [2.0]),
        (Int(16, 70, step=16), [16, 32, 48, 64]),
        (Int(-5, 5, step=3), [-5, -2, 1, 4]),
    ],
)
def test_steps_give_clean_values(parameter, values):
    space = named({"a": parameter})
    points = np.linspace(-2.5, 2.5, 400)[:, None][:, : space.dimension]
    decoded = space.decode(points)
    assert repr(sorted({x["a"] for x in decoded})) == repr(values)
    assert (np.array([space.encode("x", x) for x in decoded]) == space.snap(points)).all()


@pytest.mark.parametrize("step", [0, -1, float("nan"), "1", 11, 0.5])
def test_a_faulty_step_is_refused(step):
    with pytest.raises(ValueError, match="step="):
        Int(0, 10, step=step)


def test_a_mixture_of_stepped_shares_keeps_its_total():
    shares = {name: Float(0, 1, step=0.05) for name in "abcd"}
    space = named(shares, constraints=LinearConstraint(np.ones(4), 1, 1))
    decoded = space.decode(scattered(space, 60))
    assert all(sum(round(20 * share) for share in x.values()) == 20 for x in decoded)
    assert len({tuple(x.values()) for x in decoded}) > 50


def test_parameters_stay_plain_values():
    assert repr(Float(0, 1)) == "Float(low=0, high=1, log=False)"
    assert repr(Categorical([None])) == "Categorical(choices=(None,))"
    stepped = Int(0, 4, step=2, when={"a": [1]})
    assert repr(stepped) == "Int(low=0, high=4, log=False, step=2, when={'a': (1,)})"
    assert len({stepped, pickle.loads(pickle.dumps(stepped)), Int(0, 4, step=2)}) == 2


def test_a_space_describes_its_coordinates():
    x0 = {"rate": 0.25, "share": 0.125, "decay": 0.5}
    space = named(SPACE, x0, LinearConstraint([0, 0, 0, 0, 1, 0], ub=0.5))
    assert space.kinds.tolist() == ["real", *["category"] * 3, "integer", "category", *["real"] * 2]
    assert np.unique(space.parameter, return_counts=True)[1].tolist() == [1, 3, 1, 1, 1, 1]
    assert space.branching.tolist() == [False, *[True] * 5, False, False]
    assert space.start_size == pytest.approx([*[np.inf] * 6, 0.5, 2])
    assert space.started
    assert not named(SPACE).started
    box = make_space([0, 2, -3], [(-4, 4), (-8, 8), (None, None)], None, None)
    assert box.start_size.tolist() == [np.inf, 0.5, 3]
    assert np.isinf(make_space([1], None, None, 2).start_size).all()


def test_a_run_finds_the_best_branch():
    def f(x):
        assert list(x) == keys_for(x)
        return x["rate"] + abs(x.get("depth", 0) - 3)

    assert noisyport.minimize(f, space=SPACE, budget=300, seed=0, solvers="cma").x["depth"] == 3


def test_observed_points_count_towards_the_trial_of_their_branch():
    """Two branches are known from earlier points, so the run's own go to the third."""
    space = {"kind": Categorical(list("abc"))}
    space |= {k + i: Float(0, 1, when={"kind": [k]}) for k in "abc" for i in "01"}
    rng, tried = np.random.default_rng(0), []

    def f(x):
        tried.append(kind := x["kind"])
        bowl = sum((x[kind + i] - 0.3) ** 2 for i in "01")
        return {"a": 1, "b": 2, "c": 0}[kind] + 2 * bowl + rng.normal(0, 0.1)

    points = [{"kind": k, k + "0": rng.random(), k + "1": rng.random()} for k in "ab" * 12]
    earlier = [(x, f(x)) for x in points]
    result = noisyport.minimize(f, space=space, budget=20, seed=0, warm_start=earlier)
    own = tried[len(points) :]
    assert (result.x["kind"], own.count("b") <= 1, own.count("c") >= 12) == ("c", True, True)
