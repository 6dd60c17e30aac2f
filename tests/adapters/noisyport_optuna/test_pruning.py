"""Pruned trials inform the search, and the trials that measure a point can be spared."""

import math

import numpy as np
import optuna
import pytest
from optuna import pruners
from optuna.trial import TrialState

from noisyport import Schedule
from noisyport_optuna import PortfolioSampler, SparingPruner
from noisyport_optuna.pruning import Forecast

pytestmark = pytest.mark.usefixtures("no_opening")

PRUNERS = {
    "median": pruners.MedianPruner,
    "percentile": lambda: pruners.PercentilePruner(25),
    "halving": pruners.SuccessiveHalvingPruner,
    "hyperband": pruners.HyperbandPruner,
    "patient": lambda: pruners.PatientPruner(pruners.MedianPruner(), 0),
    "threshold": lambda: pruners.ThresholdPruner(upper=6),
    "wilcoxon": pruners.WilcoxonPruner,
}


def regret(params):
    return sum((value - 1) ** 2 for value in params.values())


def training(sampler, pruner, scaled=False):
    """A 4-D bowl. If `scaled`, early values look better than any final one."""
    rng = np.random.default_rng(0)

    def objective(trial):
        true = regret({k: trial.suggest_float(k, -5, 5) for k in "abcd"})
        for step in range(1, 10):
            value = true + 0.3 * rng.normal()
            trial.report(value * step / 9 if scaled else value + 1 / step, step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    study = optuna.create_study(sampler=sampler, pruner=pruner, study_name="decides the brackets")
    study.optimize(objective, n_trials=150)
    return study


@pytest.mark.filterwarnings(
    "ignore::optuna.exceptions.ExperimentalWarning", "ignore:WilcoxonPruner"
)
@pytest.mark.parametrize(
    ("name", "scaled"), [*((name, False) for name in PRUNERS), ("halving", True)]
)
def test_every_pruner_leaves_a_good_point_and_a_whole_estimate(purposes, runs, name, scaled):
    study = training(PortfolioSampler(0, 150), SparingPruner(PRUNERS[name]()), scaled)
    result = study.sampler.result(study)
    pairs = zip(study.trials, purposes(study), strict=True)
    pruned = {purpose for trial, purpose in pairs if trial.state == TrialState.PRUNED}
    assert pruned - {"startup"} == {"search"}
    assert regret(result.x) < 0.16  # TPE's, under successive halving
    assert result.samples == purposes(study).count("final") > 2
    assert (result.failures, result.luckiest) == (0, study.best_value)
    assert len(runs(study)) == 1


@pytest.mark.parametrize("spared", [False, True])
def test_comparisons_are_spared_too(purposes, spared):
    schedule = Schedule(r=lambda n: 10 * n, s=lambda n: 3)
    sampler = PortfolioSampler(0, solvers=["cma", "cma"], schedule=schedule)
    pruner = pruners.SuccessiveHalvingPruner()
    study = training(sampler, SparingPruner(pruner) if spared else pruner)
    pairs = zip(study.trials, purposes(study), strict=True)
    states = {trial.state for trial, purpose in pairs if purpose == "comparison"}
    assert states
    assert (states == {TrialState.COMPLETE}) == spared


def test_a_pruned_study_replays_behind_hyperbands_proxy(reopen, runs):
    study = reopen(training(PortfolioSampler(0), pruners.HyperbandPruner()))
    study.ask()
    assert runs(study) == [1]
    assert regret(study.sampler.recommend(study)) < 0.3


def test_pruning_final_trials_is_warned_of(run, bowl):
    def objective(trial):
        value = bowl(trial)
        if trial.number == 99:
            raise optuna.TrialPruned
        return value

    study = run(objective, 100)
    with pytest.warns(UserWarning, match="1 of the .* final trials were pruned.*SparingPruner"):
        study.sampler.result(study)


def test_the_wrapper_prunes_other_samplers_trials_and_needs_a_pruner():
    study = optuna.create_study(pruner=SparingPruner(pruners.ThresholdPruner(upper=0)))
    trial = study.ask()
    trial.report(1, 0)
    assert trial.should_prune()
    with pytest.raises(TypeError, match="pruner must be a pruner such as"):
        SparingPruner(pruners.MedianPruner)


def finished(number, curve, value=None):
    state = TrialState.PRUNED if value is None else TrialState.COMPLETE
    trial = optuna.create_trial(state=state, value=value, intermediate_values=curve)
    trial.number = number
    return trial


@pytest.mark.parametrize("sign", [1, -1])
def test_a_forecast_is_on_the_objectives_scale(sign):
    forecast = Forecast(maximize=sign < 0)
    assert forecast.value(finished(0, {0: 7.0})) == 7
    for number, level in enumerate([1, 2, 3, 4, 5], 1):
        forecast.learn(finished(number, {0: sign * level, 1: 0}, sign * (100 + 10 * level)))
    assert forecast.value(finished(6, {0: sign * 9})) == sign * 190
    assert forecast.value(finished(6, {0: sign * -9})) == sign * 110  # never better than the best
    assert math.isnan(forecast.value(finished(6, {5: 1.0})))
    forecast.learn(finished(7, {0: sign * 6}, sign * 1e12))  # a run that diverged
    assert forecast.value(finished(8, {0: sign * 9})) == sign * 190
