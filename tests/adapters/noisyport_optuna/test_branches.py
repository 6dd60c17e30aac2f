"""The conditions that the trials suggest become those of the portfolio's space."""

import optuna
import pytest

from noisyport_optuna import PortfolioSampler

pytestmark = pytest.mark.filterwarnings("error")


def record(trial):
    return trial.system_attrs["noisyport:record"]


def conditions(study):
    """Those of the latest run."""
    space = record(study.trials[record(study.trials[-1])["run"]])["start"]["space"]
    return {name: axis["when"] for name, axis in space.items() if axis["when"]}


def models(trial):
    loss = trial.suggest_categorical("shuffle", [False, True]) + trial.suggest_int("batch", 1, 40)
    model = trial.suggest_categorical("model", ["mean", "tree", "svm", "net"])
    if model in ("svm", "net"):
        loss += trial.suggest_float("decay", 0, 1, step=0.1)
    if model == "svm" and trial.suggest_categorical("kernel", ["linear", "poly"]) == "poly":
        loss += trial.suggest_int("degree", 2, 20, step=2)
    if model == "net":
        depth = trial.suggest_int("depth", 1, 3)
        loss += sum(trial.suggest_float(f"width{i}", 0, 1) for i in range(depth))
    return loss


@pytest.mark.parametrize("seed", range(4))
def test_nested_branches_are_explored_and_then_searched_by_one_portfolio(run, reopen, runs, seed):
    study = run(models, 50, n_trials=None, seed=seed, solvers="cma")
    assert conditions(study) == {
        "decay": {"model": [2, 3]},
        "kernel": {"model": [2]},
        "degree": {"kernel": [1]},
        "depth": {"model": [3]},
        "width0": {"model": [3]},
        "width1": {"depth": [2, 3]},
        "width2": {"depth": [3]},
    }
    started = runs(study)
    assert len(started) <= 2
    for trial in study.trials[started[-1] :]:
        assert record(trial)["x"].keys() == trial.params.keys()
    again = reopen(study, solvers="cma")
    again.optimize(models, n_trials=1)
    assert runs(again) == started


def test_exploring_leaves_most_of_a_short_study_to_the_search(run, purposes):
    def objective(trial):
        return trial.suggest_float(f"x{trial.suggest_categorical('kind', range(20))}", 0, 1)

    assert "startup" not in purposes(run(objective, 20, solvers="cma"))[5:]


def test_a_study_without_branches_does_not_explore(run, purposes):
    study = run(lambda t: t.suggest_categorical("k", range(9)), 12, n_trials=None, solvers="cma")
    assert purposes(study).count("startup") == 1


def test_a_condition_that_a_trial_refutes_is_dropped(run):
    def objective(trial, kinds="a"):
        on = trial.suggest_categorical("kind", ["a", "b"]) in kinds
        return trial.suggest_float("x", 0, 1) if on else 0.5

    study = run(objective, 10, n_trials=None, solvers="cma")
    assert conditions(study) == {"x": {"kind": [0]}}
    study.enqueue_trial({"kind": "b"})
    study.optimize(lambda trial: objective(trial, "ab"), n_trials=3)
    assert conditions(study) == {}


def test_a_trial_that_is_pruned_before_a_draw_says_nothing_of_its_condition(run):
    def objective(trial):
        kind = trial.suggest_categorical("kind", ["a", "b"])
        if trial.number % 3 == 2:
            raise optuna.TrialPruned
        return trial.suggest_float("x", 0, 1) if kind == "a" else 0.5

    assert conditions(run(objective, 30, n_trials=None, solvers="cma")) == {"x": {"kind": [0]}}


def test_a_threshold_that_narrows_starts_no_new_portfolio(run, runs):
    def objective(trial):
        return trial.suggest_float("x", 0, 1) if trial.suggest_int("n", 1, 40) > 20 else 0.5

    study = run(objective, 0, n_trials=None, solvers="cma")
    for n in 2, 39, None, 10, 20, None:
        if n:
            study.enqueue_trial({"n": n})
        study.optimize(objective, n_trials=1)
    assert runs(study) == [2]
    assert conditions(study) == {"x": {"n": list(range(3, 41))}}


def test_a_conditional_study_keeps_its_recommendation_under_other_solvers(run, reopen):
    study = run(models, 60, n_trials=None, solvers="cma")
    found = study.sampler.recommend(study)
    assert PortfolioSampler(solvers="spsa").recommend(study) == found
    study = reopen(study, solvers="spsa")
    study.optimize(models, n_trials=1)
    assert record(study.trials[-1])["start"]["x0"].keys() == found.keys()
