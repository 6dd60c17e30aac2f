"""Studies with several objectives."""

import json
import math
import subprocess
import sys

import numpy as np
import optuna
import pytest
from optuna.trial import FixedTrial, TrialState

import noisyport
from noisyport_optuna import PortfolioSampler

pytestmark = pytest.mark.filterwarnings("error", "ignore::optuna.exceptions.ExperimentalWarning")

DIRECTIONS = ["minimize", "maximize"]


def true(trial):
    """More effort costs more and gives more. Only the kind "fine", with an aim of 0.5, is best."""
    effort, fine = trial.suggest_float("effort", 0, 1), None
    if trial.suggest_categorical("kind", ["coarse", "fine"]) == "fine":
        fine = trial.suggest_float("aim", 0, 1)
    return 100 * effort**2, effort - (0.4 if fine is None else (fine - 0.5) ** 2)


def objective(trial):
    return tuple(true(trial) + np.random.default_rng(trial.number).normal(0, [1, 0.02]))


def studied(trials, function=objective, storage=None, directions=DIRECTIONS, **options):
    sampler = PortfolioSampler(**{"seed": 0, "n_trials": trials, "front_size": 4, **options})
    study = optuna.create_study(sampler=sampler, directions=directions, storage=storage)
    study.optimize(function, n_trials=trials)
    return study


def waste(point):
    """How far below the best quality for its cost it is. The objective must draw all of it."""
    quality = true(trial := FixedTrial(point.x))[1]
    assert trial.params == point.x
    return point.x["effort"] - quality


ELSEWHERE = """
import json, sys, optuna
from optuna.storages.journal import JournalFileBackend, JournalStorage
from noisyport_optuna import PortfolioSampler
study = optuna.load_study(study_name=None, storage=JournalStorage(JournalFileBackend(sys.argv[1])))
print(json.dumps(PortfolioSampler().front(study).to_dict()))
"""


def test_the_front_is_that_of_the_final_trials_in_any_process(folder, purposes):
    backend = optuna.storages.journal.JournalFileBackend(str(folder / "log"))
    study = studied(50, storage=optuna.storages.JournalStorage(backend))
    front = study.sampler.front(study)
    finals = [
        t.params for t, why in zip(study.trials, purposes(study), strict=True) if why == "final"
    ]
    assert [point.samples for point in front] == [finals.count(point.x) for point in front]
    assert sum(point.samples for point in front) == len(finals) >= len(front) == 4
    assert max(map(waste, front)) < 0.05
    assert front[0].fun[0] < 15 < 60 < front[-1].fun[0]
    assert front.nfev == sum(front.history.spent.values()) == 50
    command = [sys.executable, "-c", ELSEWHERE, folder / "log"]
    assert json.loads(subprocess.check_output(command)) == front.to_dict()


def test_a_study_in_pieces_is_the_study_in_one(reopen):
    study = studied(12, n_trials=30)
    for piece in 17, 1:
        assert len(study.sampler.front(study)) > 2
        study = reopen(study, front_size=4)
        study.optimize(objective, n_trials=piece)
    assert [t.params for t in study.trials] == [t.params for t in studied(30).trials]


def test_another_samplers_study_has_a_front_with_its_names_and_limits():
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0), directions=DIRECTIONS)
    study.set_metric_names(["cost", "quality"])
    study.optimize(objective, n_trials=60)
    front = PortfolioSampler(front_size=3, limits={"cost": 30}).front(study)
    assert (front.names, len(front)) == (("cost", "quality"), 3)
    assert all(point.fun[0] <= 30 and all(point.modelled) and waste(point) < 0.1 for point in front)


def test_failures_and_constraints_keep_points_off_the_front():
    def guarded(trial):
        cost, quality = objective(trial)
        trial.set_constraint("heat", trial.params["effort"] - 0.6)
        return cost, math.inf if trial.params["effort"] < 0.2 else quality

    study = studied(40, guarded)
    front = study.sampler.front(study)
    assert front.failures == sum(trial.params["effort"] < 0.2 for trial in study.trials) > 0
    assert all(0.2 <= point.x["effort"] <= 0.6 for point in front)
    assert [each.name for each in front[0].constraints] == ["heat"]


def test_a_solver_can_join_the_default():
    study = studied(40, solvers=["default", "spsa"])
    assert "spsa" in study.sampler.front(study).history.spent


@pytest.mark.parametrize(
    ("count", "options", "message"),
    [
        (5, {}, "the most is 4"),
        (2, {"baseline": {"x": 0}}, "baseline is for a study with one objective"),
        (2, {"tolerance": 1}, "tolerance is for a study with one objective"),
        (2, {"limits": [1]}, "limits must have"),
        (1, {"limits": [1]}, "limits is for a study with several"),
    ],
)
def test_a_sampler_that_does_not_suit_the_study_evaluates_nothing(count, options, message):
    study = optuna.create_study(
        sampler=PortfolioSampler(**options), directions=["minimize"] * count
    )
    with pytest.raises(ValueError, match=message):
        study.optimize(pytest.fail, n_trials=1)
    assert study.trials[0].state == TrialState.FAIL


def test_each_kind_of_study_names_the_call_that_answers_it(run, bowl):
    study = studied(1)
    assert [point.x for point in study.sampler.front(study)] == [study.trials[0].params]
    for call in study.sampler.recommend, study.sampler.result, study.sampler.explain:
        with pytest.raises(ValueError, match=r"sampler\.front\(study\)"):
            call(study)
    with pytest.raises(ValueError, match=r"sampler\.result\(study\)"):
        study.sampler.front(run(bowl, 1))
    with pytest.raises(noisyport.OptimizationError, match="no front"):
        study.sampler.front(studied(3, lambda trial: (true(trial)[0], math.inf)))
