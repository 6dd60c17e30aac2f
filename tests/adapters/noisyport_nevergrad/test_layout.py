import nevergrad as ng
import numpy as np
import pytest

from noisyport_nevergrad import INOPA

pytestmark = [
    pytest.mark.filterwarnings(
        "error::noisyport.SolverWarning", "ignore::nevergrad.common.errors.NevergradRuntimeWarning"
    ),
    pytest.mark.usefixtures("no_opening"),
]
p = ng.p


def optimizer_for(space, budget=None, **options):
    space.random_state = np.random.RandomState(0)
    return INOPA(space, budget, **options)


def bounded(method):
    return p.Array(init=[1.0, 1.0]).set_bounds(0, 4, method=method)


# Each with the value to find, and how closely.
NUMBERS = {
    "matrix": (lambda: p.Array(shape=(2, 2)), [[1, -1], [0, 2]], 0.2),
    "sigma": (lambda: p.Array(init=[5e3]).set_mutation(sigma=1e3), [3e3], 20),
    "a box each": (lambda: p.Array(shape=(2,), lower=[0, 10], upper=[1, 12]), [1, 10.5], 0.1),
    "half-open": (lambda: p.Scalar(init=2, lower=0), 0, 0.05),
    **{
        method: (lambda method=method: bounded(method), [3, 0.5], 0.15)
        for method in ("bouncing", "clipping", "constraint", "arctan", "tanh")
    },
    "log": (lambda: p.Log(lower=1e-3, upper=1e3), 20, 2),
    "open log": (lambda: p.Log(init=1.0), 6, 0.3),
    "scaled and bounded": (lambda: (-3 * p.Scalar() + 1).set_bounds(-2, 7), 6, 0.1),
    "integer at its end": (lambda: p.Scalar(lower=0, upper=9).set_integer_casting(), 9, 0),
    "open integers": (lambda: p.Array(shape=(2,)).set_integer_casting(), [3, -2], 0),
    "log integer": (lambda: p.Log(lower=1, upper=64).set_integer_casting(), 5, 0),
    "even integer": (lambda: (2 * p.Scalar(lower=0, upper=4)).set_integer_casting(), 6, 0),
    "choice": (lambda: p.Choice([5, 1, 9, 3]), 9, 0),
    "repeated choice": (lambda: p.Choice(3, repetitions=2), (2, 1), 0),
    "transition": (lambda: p.TransitionChoice(range(7), repetitions=2), (0, 5), 0),
    "unordered": (lambda: p.TransitionChoice([4, 8, 2], ordered=False), 2, 0),
}


@pytest.mark.parametrize(("make", "target", "within"), NUMBERS.values(), ids=NUMBERS)
def test_each_kind_of_parameter_is_optimised(make, target, within):
    def f(x):
        return ((np.asarray(x) - target) ** 2).sum()

    best = optimizer_for(make(), 150 * np.size(target)).minimize(f)
    np.testing.assert_allclose(best.value, target, atol=within)
    assert best.loss == pytest.approx(f(best.value))


@pytest.mark.parametrize("open_ended", [False, True])
def test_an_instrumentation_is_optimised_jointly(open_ended):
    space = p.Instrumentation(
        p.Scalar() if open_ended else p.Scalar(lower=-3, upper=3),
        "constant",
        rate=p.Log(lower=1e-5, upper=1),
        depth=p.Scalar(lower=1, upper=8).set_integer_casting(),
        kind=p.Choice(["a", p.Dict(width=p.Scalar(lower=0, upper=1)), "c"]),
    )
    rng = np.random.default_rng(0)

    def f(x, text, rate, depth, kind):
        assert (text, type(depth)) == ("constant", int)
        misfit = (x - 1) ** 2 + (np.log10(rate) + 3) ** 2 + (depth - 6) ** 2
        return misfit + (3 if kind in ("a", "c") else kind["width"]) + 0.05 * rng.standard_normal()

    optimizer = optimizer_for(space, 350)
    best = optimizer.minimize(f)
    assert best.kwargs["depth"] == 6
    assert best.loss < 1.5
    result = optimizer.result()
    assert result.x == best.value
    assert "'depth': 6" in str(result)
    assert result.history.trace[-1].x[0][1] == "constant"


@pytest.mark.parametrize("extra", [0.0, p.Scalar()], ids=["bounded", "open"])
def test_the_search_starts_at_the_parametrizations_value(extra):
    space = p.Tuple(
        p.Log(init=0.01, lower=1e-4, upper=1),
        p.Scalar(init=7, lower=0, upper=9).set_integer_casting(),
        p.Choice(["a", "b", "c"]),
        p.TransitionChoice(["a", "b", "c"]),
        p.TransitionChoice(["a", "b", "c"], ordered=False),
        p.Choice(["only"]),
        extra,
    )
    space[2].value, space[3].value, space[4].value = "b", "c", "c"
    start = (pytest.approx(0.01), 7, "b", "c", "c", "only", 0)
    assert optimizer_for(space).recommend().value == start


def test_bounds_given_later_search_as_widely_as_those_given_to_the_constructor():
    def first_points(space):
        optimizer = optimizer_for(space)
        return np.array([optimizer.ask().value for _ in range(10)])

    early = first_points(p.Array(shape=(2,), lower=-1e3, upper=1e3))
    late = first_points(p.Array(shape=(2,)).set_bounds(-1e3, 1e3))
    np.testing.assert_allclose(late, early)
    assert early.std() > 50
    narrow = p.Array(shape=(2,), lower=-1e3, upper=1e3).set_mutation(sigma=0.1)
    assert np.abs(first_points(narrow)).max() < 1


def test_a_choice_is_not_drawn_anew_for_repeats_or_the_recommendation():
    optimizer = optimizer_for(p.Choice(range(10), repetitions=3), 40)
    seen = []
    best = optimizer.minimize(lambda choice: seen.append(choice) or 0.0)
    assert set(seen[-4:]) == {best.value} == {best.spawn_child().value for _ in range(10)}


def test_solvers_are_told_which_coordinates_are_discrete():
    contexts = []

    class Spy:
        def __init__(self, context):
            contexts.append(context)

        def recommend(self):
            return contexts[0].start

    whole = p.Scalar(lower=0, upper=3).set_integer_casting()
    optimizer_for(p.Tuple(whole, p.Scalar(lower=0, upper=1)), solvers=[Spy]).recommend()
    assert (contexts[0].step > 0).tolist() == [True, False]


def test_a_suggestion_with_choices_and_integers_is_taken_up():
    space = p.Dict(kind=p.Choice("abcd"), size=p.Log(lower=1, upper=1000).set_integer_casting())
    optimizer = optimizer_for(space, solvers=["cma"])
    optimizer.suggest({"kind": "c", "size": 1000})
    optimizer.tell(optimizer.ask(), 0)
    assert optimizer.recommend().value == {"kind": "c", "size": 1000}
