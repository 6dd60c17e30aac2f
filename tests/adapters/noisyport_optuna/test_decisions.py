"""Is the answer better than today, what matters, and can the study stop?"""

import math
import pickle

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.trial import TrialState

from noisyport_optuna import PortfolioSampler, SparingPruner

pytestmark = [pytest.mark.usefixtures("no_opening"), pytest.mark.filterwarnings("error")]

BOX = {name: FloatDistribution(-5, 5) for name in "xy"}
TODAY = {"x": 2.0, "y": -1.0}


def with_purpose(study, purpose):
    return [t for t in study.trials if t.user_attrs["noisyport"]["purpose"] == purpose]


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
@pytest.mark.parametrize("today", [TODAY, {"x": 7.0, "y": -2.0}], ids=["inside", "outside"])
def test_the_gain_is_from_fresh_trials_of_both(run, bowl, runs, direction, sign, today):
    study = run(lambda t: sign * bowl(t), 80, direction=direction, baseline=today)
    result = PortfolioSampler().result(study)
    first, *fresh = with_purpose(study, "baseline")
    assert (first.number, runs(study)) == (0, [1])
    assert all(trial.params == today for trial in [first, *fresh])
    assert result.gain.baseline == pytest.approx(np.mean([trial.value for trial in fresh]))
    assert result.gain.samples == len(fresh) == result.samples > 3
    assert result.gain.estimate == pytest.approx(bowl.true(today) - bowl.true(result.x), abs=0.2)
    assert "shown to be better" in str(result)
    assert result.nfev == sum(result.history.spent.values()) == 80


def test_the_study_keeps_its_baseline_for_a_new_sampler(run, reopen, bowl, runs):
    study = run(bowl, 20, n_trials=60, baseline=TODAY)
    for piece in 35, 5:
        study = reopen(study)
        study.optimize(bowl, n_trials=piece)
    straight = run(bowl, 60, baseline=TODAY)
    assert [t.params for t in study.trials] == [t.params for t in straight.trials]
    assert study.sampler.result(study).gain == straight.sampler.result(straight).gain


def test_a_finished_study_can_be_given_a_baseline_and_then_another(run, reopen, bowl):
    study = run(bowl, 60)
    assert study.sampler.result(study).gain is None
    for today in TODAY, {"x": -2.0, "y": 0.0}:
        study = reopen(study, n_trials=len(study.trials) + 14, baseline=today)
        assert math.isnan(study.sampler.result(study).gain.estimate)
        study.optimize(bowl, n_trials=14)
        assert study.sampler.result(study).gain.estimate == pytest.approx(bowl.true(today), abs=0.3)


def test_an_answer_that_is_the_baseline_claims_no_gain(run):
    def objective(trial):
        return trial.suggest_int("n", 0, 3) + trial.suggest_int("fixed", 2, 2)

    study = run(objective, 30, baseline={"n": 0, "unused": "a"})
    gain = study.sampler.result(study).gain
    assert (gain.estimate, gain.shown) == (0, False)
    assert "x is the baseline" in str(gain)


def branching(trial):
    share = trial.suggest_float("share", 0, 1)
    rest = trial.suggest_float("rest", 0, 1 - share / 2)
    trial.suggest_int("fixed", 3, 3)
    if trial.suggest_categorical("kind", ["a", None]) is None:
        return 10 * (share - 0.3) ** 2 + rest / 10 + trial.suggest_float("rate", 0.1, 1, log=True)
    return 10 * (share - 0.3) ** 2 + 2 + trial.suggest_int("depth", 2, 8, step=2) / 10


def test_a_study_with_branches_and_a_moving_range_has_a_gain_and_an_explanation(run, bowl):
    today = {"share": 0.8, "rest": 0.5, "kind": "a", "depth": 5}
    study = run(lambda t: branching(t) + bowl.error(t), 100, baseline=today)
    result = PortfolioSampler().result(study)
    assert all(t.params == today | {"fixed": 3} for t in with_purpose(study, "baseline"))
    assert result.gain.baseline == pytest.approx(5, abs=0.2)
    assert result.gain.shown
    insight = pickle.loads(pickle.dumps(result)).explain()
    assert set(sorted(insight.importance, key=insight.importance.get)[-2:]) == {"share", "kind"}
    assert insight.ranges["kind"] == (None,)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shares": 0.5, "share": None}, "lacks 'share'.* It has 'shares'"),
        ({"kind": "b"}, "Add that choice"),
        ({"depth": 2.5}, r"baseline\['depth'\] is 2.5"),
        ({"rest": "half"}, "Give a number"),
    ],
)
def test_a_mistake_in_the_baseline_shows_in_the_first_trial(reopen, change, message):
    today = {"share": 0.8, "rest": 0.5, "kind": "a", "depth": 4}
    faulty = {name: value for name, value in (today | change).items() if value is not None}
    study = optuna.create_study(sampler=PortfolioSampler(baseline=faulty))
    with pytest.raises(ValueError, match=message):
        study.optimize(branching, n_trials=9)
    study = reopen(study, baseline=today)
    study.optimize(branching, n_trials=2)
    assert [t.state for t in with_purpose(study, "baseline")] == [
        TrialState.FAIL,
        TrialState.COMPLETE,
    ]


def test_the_baselines_trials_are_not_pruned(run, bowl):
    def objective(trial):
        trial.report(value := bowl(trial), 0)
        if trial.should_prune():
            raise optuna.TrialPruned
        return value

    pruner = SparingPruner(optuna.pruners.ThresholdPruner(upper=1.5))
    study = run(objective, 60, baseline=TODAY, pruner=pruner)
    assert {trial.state for trial in with_purpose(study, "baseline")} == {TrialState.COMPLETE}


@pytest.mark.parametrize("n_trials", [None, 1000])
def test_a_tolerance_stops_the_study_after_its_estimate(run, reopen, bowl, runs, n_trials):
    study = run(bowl, 5, n_trials=n_trials, tolerance=0.5, baseline=TODAY)
    study = reopen(study)
    study.optimize(bowl, n_trials=400)
    result = PortfolioSampler().result(study)
    assert (result.stopped, result.nfev < 200, result.gain.shown) == ("tolerance", True, True)
    assert bowl.true(result.x) < 0.5
    assert result.samples == len(with_purpose(study, "final")) > 1
    study = reopen(study, tolerance=1e-9)
    study.optimize(bowl, n_trials=20)
    assert (len(study.trials), runs(study)) == (result.nfev + 20, [1])
    assert study.sampler.result(study).stopped is None


def test_a_loop_of_ask_and_tell_sees_that_the_tolerance_is_met(bowl):
    study = optuna.create_study(sampler=PortfolioSampler(0, tolerance=0.5))
    for _ in range(200):
        trial = study.ask(BOX)
        study.tell(trial, bowl(trial))
        if trial.user_attrs["noisyport"]["purpose"] == "final":
            break
    assert study.sampler.result(study).stopped == "tolerance"
    for _ in range(60):
        study.tell(trial := study.ask(BOX), bowl(trial))
    assert bowl.true(study.sampler.recommend(study)) < 0.5


def test_another_samplers_study_is_explained_from_its_file(bowl, folder):
    def objective(trial):
        trial.suggest_categorical("idle", ["a", "b"])
        rate = trial.suggest_float("rate", 1e-6, 1, log=True)
        return (
            (math.log10(rate) + 3) ** 2 + trial.suggest_int("depth", 1, 9) / 8 + bowl.error(trial)
        )

    source = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    source.optimize(objective, n_trials=40)
    optuna.create_study(storage=f"sqlite:///{folder}/db").add_trials(source.trials)
    study = optuna.load_study(study_name=None, storage=f"sqlite:///{folder}/db")
    insight = PortfolioSampler(seed=0).explain(study)
    assert sorted(insight.importance, key=insight.importance.get) == ["idle", "depth", "rate"]
    assert insight.ranges["rate"][0] < 1e-3 < insight.ranges["rate"][1]
    assert len(study.trials) == 40


def test_a_study_with_fixed_folds_says_what_its_value_holds_for(run, bowl):
    bowl.noise = 0
    study = run(bowl, 30)
    assert "this seed or split only" in str(study.sampler.result(study))


def test_a_study_without_parameters_has_nothing_to_explain(run):
    with pytest.raises(ValueError, match="draws no parameter"):
        PortfolioSampler().explain(run(lambda trial: 1, 3))
