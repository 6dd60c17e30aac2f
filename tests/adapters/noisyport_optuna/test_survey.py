"""Conditional parameters and ranges that change are searched within the portfolio."""

import math

import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

pytestmark = [pytest.mark.usefixtures("no_opening"), pytest.mark.filterwarnings("error")]


def drawn(function, params):
    """The value at `params`, which must be exactly what `function` draws, and in its ranges."""
    trial = optuna.trial.FixedTrial(params)
    value = function(trial)
    assert trial.params == params
    return value


def shares(trial):
    left, misfit = 1.0, 0.0
    for i, wanted in enumerate([0.1, 0.4, 0.2, 0.3]):
        share = trial.suggest_float(f"w{i}", 0, left)
        left, misfit = max(left - share, 0), misfit + (share - wanted) ** 2
    return 30 * misfit


def ordered(trial):
    """Integers on a log scale, and steps, in ranges that may hold one value."""
    wide = trial.suggest_int("wide", 1, 64, log=True)
    narrow = trial.suggest_int("narrow", 1, wide, log=True)
    share = trial.suggest_float("share", 0, narrow / 2, step=0.5)
    return (math.log2(wide) - 5) ** 2 + (math.log2(narrow) - 3) ** 2 + (share - 2) ** 2 / 8


def branches(trial):
    x = trial.suggest_float("x", -3, 3)
    if trial.suggest_categorical("kind", ["a", "b"]) == "a":
        return (x - 1) ** 2 + 4 * (trial.suggest_float("a", 0, 1) - 0.8) ** 2
    return (x - 1) ** 2 + 3 + trial.suggest_float("b", 0, 1)


def layers(trial):
    depth = trial.suggest_int("depth", 1, 4)
    widths = [trial.suggest_float(f"width{i}", 0, 1) for i in range(depth)]
    return abs(depth - 2) + 4 * sum((width - 0.7) ** 2 for width in widths) / depth


def threshold(trial):
    """The branch depends on a float, and the optimum is where it switches."""
    x = trial.suggest_float("x", -3, 3)
    return (x - 1) ** 2 + (trial.suggest_float("above" if x > 1 else "below", 0, 1) - 0.5) ** 2


@pytest.mark.parametrize("n_trials", [None, 150])
@pytest.mark.parametrize("function", [shares, ordered, branches, layers, threshold])
def test_the_recommendation_is_good_and_can_be_drawn(run, reopen, bowl, runs, function, n_trials):
    study = run(lambda trial: function(trial) + bowl.error(trial), 150, n_trials=n_trials)
    result = study.sampler.result(study)
    assert drawn(function, result.x) < 0.3
    assert (result.samples > 2) == bool(n_trials)
    assert all(trial.params == result.x for trial in study.trials[150 - result.samples :])
    started, study = runs(study), reopen(study)
    assert study.sampler.recommend(study) == result.x
    study.ask()
    assert runs(study) == started


def test_moving_ranges_are_followed_under_a_search_space_too(run, bowl):
    space = {f"w{i}": FloatDistribution(0, 1) for i in range(4)}
    options = {"search_space": space, "warn_independent_sampling": False, "n_trials": None}
    study = run(lambda trial: shares(trial) + bowl.error(trial), 150, **options)
    assert drawn(shares, study.sampler.recommend(study)) < 0.3


def test_search_space_names_conditional_parameters_from_the_start(run, runs):
    space = {"x": FloatDistribution(-3, 3), "kind": CategoricalDistribution(["a", "b"])}
    space |= {name: FloatDistribution(0, 1) for name in "ab"} | {"one": IntDistribution(1, 1)}
    study = run(branches, 300, search_space=space)
    params = study.sampler.recommend(study)
    assert runs(study)[0] == 0
    assert len(runs(study)) == 2  # the second knows the conditions
    assert params.keys() == {"x", "kind", "a", "b"}
    assert branches(optuna.trial.FixedTrial(params)) < 0.3


@pytest.mark.parametrize("n_trials", [None, 120])
def test_what_search_space_leaves_out_is_sampled_independently(run, bowl, n_trials):
    space = {"x": FloatDistribution(-3, 3), "kind": CategoricalDistribution(["a", "b"])}
    with pytest.warns(UserWarning, match="'[ab]' is sampled independently") as caught:
        study = run(
            lambda t: branches(t) + bowl.error(t), 120, n_trials=n_trials, search_space=space
        )
    result = study.sampler.result(study)
    assert len(caught) == 2
    assert drawn(branches, result.x) < 0.4
    assert all(trial.params == result.x for trial in study.trials[120 - result.samples :])


def test_a_space_that_grows_early_is_searched_from_its_middle(run, runs):
    def objective(trial):
        trial.suggest_float("a" if trial.number < 3 else "b", 0, 1)
        return trial.suggest_categorical("kind", [0, 1, 2]) + trial.suggest_float("x", 0, 1)

    study = run(objective, 8, n_trials=None)
    last = runs(study)[-1]
    record = study.trials[last].system_attrs["noisyport:record"]
    assert "b" in record["start"]["space"]
    assert (record["start"]["x0"], record["adopt"]) == (None, False)
    assert record["told"] == [[0, last - 1]]


def test_a_space_that_grows_late_keeps_what_was_found(run, bowl, runs):
    study = run(bowl, 100, n_trials=None)
    study.optimize(lambda t: bowl(t) + t.suggest_float("z", 0, 1) / 100, n_trials=5)
    assert runs(study) == [1, 102]
    assert bowl.true(study.sampler.recommend(study)) < 0.3


def test_a_new_parameter_does_not_interrupt_an_estimate(run, bowl, runs, purposes):
    study = run(lambda t: bowl(t) + (t.number > 94 and 0 * t.suggest_float("z", 0, 1)), 100)
    assert runs(study) == [1]
    assert study.sampler.result(study).samples == purposes(study).count("final") > 4


def test_names_that_are_never_used_again_stop_restarting_the_solvers(run, bowl, runs):
    study = run(lambda t: bowl(t) + 0 * t.suggest_int(f"n{t.number}", 0, 1), 40, solvers="spsa")
    assert runs(study)[-1] == 30


@pytest.mark.parametrize("names", ["x", "xy"])
def test_a_range_that_is_edited_is_followed(run, bowl, runs, names):
    def moved(trial):
        low = {name: 20 if name in names else -5 for name in "xy"}
        return bowl.true({k: trial.suggest_float(k, low[k], low[k] + 10) for k in "xy"})

    study = run(bowl, 60, n_trials=None)
    study.optimize(moved, n_trials=80)
    params = study.sampler.recommend(study)
    assert all(20 <= params[name] < 23 for name in names)
    assert runs(study) == [1, 61]


def test_a_range_that_is_widened_keeps_what_was_found(run, bowl):
    study = run(bowl, 100, n_trials=None)
    study.optimize(lambda t: bowl.true({k: t.suggest_float(k, -5, 9) for k in "xy"}), n_trials=2)
    start = study.trials[-1].system_attrs["noisyport:record"]["start"]
    assert bowl.true(start["x0"]) < 0.3
