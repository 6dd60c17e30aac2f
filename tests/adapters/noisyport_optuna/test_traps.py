"""The ways in which Optuna does not simply evaluate what a sampler proposes."""

import copy
import math
import pickle
import time

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.trial import TrialState

import noisyport
from noisyport_optuna import PortfolioSampler

pytestmark = pytest.mark.usefixtures("no_opening")

BOX = {name: FloatDistribution(-5, 5) for name in "xy"}


@pytest.fixture
def spy():
    """A random search that keeps each (value, count) that it is told or observes."""

    class Spy:
        told, observed = [], []

        def __init__(self, context):
            self.context = context

        def ask(self):
            return self.context.rng.uniform(self.context.lower, self.context.upper)[None]

        def tell(self, results):
            self.told += zip(results.mean, results.count, strict=True)

        def observe(self, results):
            self.observed += zip(map(tuple, results.points), results.mean, strict=True)

        def recommend(self):
            return self.context.start

    return Spy


def added(bowl, x, y, distributions=BOX):
    params = {"x": x, "y": y}
    return optuna.create_trial(params=params, distributions=distributions, value=bowl.true(params))


def test_the_first_trial_has_no_space_but_its_value_is_used(run, bowl, spy, purposes):
    study = run(bowl, 4, n_trials=None, solvers=spy)
    assert purposes(study) == ["startup", "search", "search", "search"]
    assert [value for _, value in spy.observed] == [study.trials[0].value]
    # The last is told in after_trial, when the storage does not have its value yet.
    assert spy.told == [(trial.value, 1) for trial in study.trials[1:]]


def test_a_trial_that_suggests_nothing_does_not_stall_the_search(run, bowl):
    def objective(trial):
        if trial.number % 10 == 3:
            raise optuna.TrialPruned
        return bowl(trial)

    study = run(objective, 300)
    result = study.sampler.recommend(study)
    assert bowl.true(result) < 0.5


@pytest.mark.parametrize("ending", [math.nan, math.inf, -math.inf, "raise", "prune"])
def test_nan_infinite_failed_and_blindly_pruned_trials_count_as_failures(bowl, spy, ending):
    def objective(trial):
        value = bowl(trial)
        if trial.number != 2:
            return value
        trial.report(math.nan if ending == "prune" else -1000, 0)
        if isinstance(ending, str):
            raise RuntimeError if ending == "raise" else optuna.TrialPruned
        return ending

    study = optuna.create_study(sampler=PortfolioSampler(0, solvers=spy))
    study.optimize(objective, n_trials=5, catch=RuntimeError)
    assert [count for _, count in spy.told] == [1, 0, 1, 1]
    result = study.sampler.result(study)
    assert result.failures == 1
    assert result.luckiest > -1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("fixed", [{"x": 2.5}, {"x": 2.5, "y": 0.0}])
def test_an_enqueued_value_is_not_told_as_the_proposals(run, bowl, spy, purposes, fixed):
    study = run(bowl, 3, n_trials=None, solvers=spy)
    study.enqueue_trial(fixed)
    study.optimize(bowl, n_trials=2)
    enqueued = study.trials[3]
    assert purposes(study)[3] == "enqueued"
    assert fixed.items() <= enqueued.params.items()
    point, value = spy.observed[-1]
    assert (point[0], value) == (pytest.approx(1), enqueued.value)
    assert spy.told == [(study.trials[n].value, 1) for n in (1, 2, 4)]


def test_enqueued_trials_count_towards_n_trials_even_out_of_range(run, bowl, purposes):
    study = run(bowl, 20, n_trials=100)
    for k in range(20):
        study.enqueue_trial({"x": 99.0 if k % 2 else 0.0, "y": 0.0})
    with pytest.warns(UserWarning, match="out of range"):
        study.optimize(bowl, n_trials=80)
    assert purposes(study)[-3:] == ["final"] * 3
    assert purposes(study).count("final") < 20


@pytest.mark.filterwarnings("ignore:The parameter")
def test_a_proposal_that_optuna_resamples_is_not_told_that_value(run, bowl, spy, purposes):
    wide = {name: FloatDistribution(-10, 10) for name in "xy"}
    study = run(bowl, 30, n_trials=None, search_space=wide, solvers=spy)
    study.ask()  # which tells the last trial, if it was resampled
    searched = [t for t in study.trials[:30] if purposes(study)[t.number] == "search"]
    kept = [t.value for t in searched if t.params == t.system_attrs["noisyport:record"]["x"]]
    assert 0 < len(kept) < 20
    assert [value for value, count in spy.told if count] == kept
    observed = [value for _, value in spy.observed]
    assert all(observed.count(t.value) == (t.value not in kept) for t in searched)


@pytest.mark.filterwarnings("ignore:The parameter")
def test_a_search_space_wider_than_the_objectives_converges(run, bowl):
    study = run(bowl, 300, search_space={name: FloatDistribution(-8, 8) for name in "xy"})
    result = study.sampler.result(study)
    assert bowl.true(result.x) < 0.5
    assert result.samples > 2


def test_added_trials_are_noticed_without_a_hook(run, bowl, spy):
    study = run(bowl, 3, n_trials=None, solvers=spy)
    study.add_trials([added(bowl, 2.5, 0), added(bowl, -2.5, 0)])
    study.optimize(bowl, n_trials=1)
    assert spy.observed[1:] == [((1, 0), 6.25), ((-1, 0), 16.25)]


def test_added_trials_make_a_warm_start(bowl):
    study = optuna.create_study(sampler=PortfolioSampler(0))
    study.add_trials([added(bowl, x, y) for x in range(-5, 6) for y in range(-5, 6)])
    assert bowl.true(study.sampler.recommend(study)) < 1  # 5 at the centre
    study.optimize(bowl, n_trials=1)
    assert bowl.true(study.sampler.recommend(study)) < 1


def test_it_takes_over_from_another_sampler(bowl, purposes):
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    study.optimize(bowl, n_trials=40)
    study.sampler = PortfolioSampler(0, 250)
    study.optimize(bowl, n_trials=210)
    result = study.sampler.result(study)
    assert bowl.true(result.x) < 0.2
    assert result.history.spent["outside"] == 40
    assert study.trials[-1].params == result.x


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
@pytest.mark.parametrize("space", [None, BOX])
def test_partial_fixed_sampler_does_not_spoil_the_space(run, bowl, runs, space):
    given = copy.copy(space)
    study = run(bowl, 10, n_trials=None, search_space=given)
    sampler = study.sampler
    study.sampler = optuna.samplers.PartialFixedSampler({"y": 4.0}, sampler)
    study.optimize(bowl, n_trials=150)
    assert sampler.recommend(study) == {"x": pytest.approx(1, abs=0.5), "y": 4.0}
    study.sampler = sampler
    study.optimize(bowl, n_trials=200)
    assert bowl.true(sampler.recommend(study)) < 1
    assert given == space
    assert len(runs(study)) == 2


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_trials_from_before_a_parameter_was_fixed_do_not_mislead(run, bowl, spy, purposes):
    study = run(bowl, 30, search_space=BOX, n_trials=None, solvers=spy)
    sampler = study.sampler
    study.sampler = optuna.samplers.PartialFixedSampler({"y": 4.0}, sampler)
    spy.observed.clear()  # of the trial with which the first run tested for noise
    study.optimize(bowl, n_trials=10)
    assert {value for _, value in spy.observed} <= {trial.value for trial in study.trials[30:]}
    history = sampler.result(study).history
    assert [nfev for nfev, _ in history.leaders] == [0, 30]
    searched = [n for n, why in enumerate(purposes(study), 1) if why == "search"]
    assert [entry.nfev for entry in history.trace] == searched


def test_threads_share_one_run(bowl, runs, purposes, reopen):
    def objective(trial):
        time.sleep(0.001 * (trial.number % 3))
        return bowl(trial)

    study = optuna.create_study(sampler=PortfolioSampler(0, 300))
    study.optimize(objective, n_trials=300, n_jobs=4)
    result = study.sampler.result(study)
    assert len(runs(study)) == 1
    assert "late" not in purposes(study)
    assert bowl.true(result.x) < 0.3
    assert result.samples > 2
    again = reopen(study)
    assert again.sampler.result(again).history == result.history


def test_reseeding_leaves_the_search_alone(run, bowl):
    study = optuna.create_study(sampler=PortfolioSampler(0, 40))
    study.optimize(bowl, n_trials=40, callbacks=[lambda s, _: s.sampler.reseed_rng()])
    assert [t.params for t in study.trials] == [t.params for t in run(bowl, 40).trials]


def test_ask_and_tell_in_any_order_with_some_never_told(bowl):
    study = optuna.create_study(sampler=PortfolioSampler(0))
    rng, pending = np.random.default_rng(0), []
    for step in range(400):
        while len(pending) < 8:
            pending.append(study.ask(BOX))
        trial = pending.pop(rng.integers(8))
        if step % 50 != 7:
            study.tell(trial, bowl(trial))
    assert bowl.true(study.sampler.recommend(study)) < 0.3


@pytest.mark.parametrize("whole", [False, True])
def test_a_pickled_sampler_carries_on(run, bowl, whole):
    study = run(bowl, 40, n_trials=80)
    trial = study.ask()
    if whole:
        trial = pickle.loads(pickle.dumps(trial))
        study = trial.study
    else:
        study.sampler = pickle.loads(pickle.dumps(study.sampler))
    study.tell(trial, bowl(trial))
    study.optimize(bowl, n_trials=39)
    assert [t.params for t in study.trials] == [t.params for t in run(bowl, 80).trials]


def test_trials_are_never_deep_copied_and_each_is_read_a_few_times(run, bowl):
    class Counting(optuna.storages.InMemoryStorage):
        reads = 0

        def get_trial(self, trial_id):
            self.reads += 1
            return super().get_trial(trial_id)

        def get_all_trials(self, study_id, deepcopy=True, states=None):
            assert not deepcopy
            trials = super().get_all_trials(study_id, deepcopy, states)
            self.reads += len(trials)
            return trials

    storage = Counting()
    study = run(bowl, 300, storage=storage)
    study.sampler.result(study)
    assert storage.reads < 10 * 300


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_a_retry_does_not_pass_for_the_trial_whose_attributes_it_copies(
    run, bowl, runs, purposes, reopen
):
    study = run(bowl, 20, n_trials=None)
    study.tell(study.ask(BOX), state=TrialState.FAIL)
    optuna.storages.RetryHeartbeatStaleTrialCallback()(study, study.trials[-1])
    study.optimize(bowl, n_trials=10)
    study = reopen(study)
    study.optimize(bowl, n_trials=10)
    assert study.trials[21].params == study.trials[20].params
    assert purposes(study)[21] == "enqueued"
    assert runs(study) == [1]


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
@pytest.mark.parametrize("drawn", ["", "x", "xy"])
@pytest.mark.parametrize("losses", [1, 2])
def test_a_final_trial_that_is_retried_counts(run, bowl, purposes, reopen, drawn, losses):
    """The worker is lost after it has drawn some of the parameters, and maybe its successor too."""
    study = run(bowl, 56, n_trials=60, solvers="cma")
    for _ in range(losses):
        study.tell(study.ask({name: BOX[name] for name in drawn}), state=TrialState.FAIL)
        optuna.storages.RetryHeartbeatStaleTrialCallback()(study, study.trials[-1])
    study.optimize(bowl, n_trials=4 - losses)
    result = reopen(study).sampler.result(study)
    finals = [t for t, why in zip(study.trials, purposes(study), strict=True) if why == "final"]
    done = [trial for trial in finals if trial.state == TrialState.COMPLETE]
    assert purposes(study)[56:] == ["final"] * 4
    assert [trial.params for trial in done] == [result.x] * result.samples
    assert result.fun == pytest.approx(np.mean([trial.value for trial in done]))
    assert result.history.spent["outside"] == 1  # the first trial


@pytest.mark.parametrize("n_trials", [None, 400])
def test_the_recommendation_obeys_constraints(run, bowl, n_trials):
    def objective(trial):
        value = bowl(trial)
        trial.set_constraint("left", trial.params["x"] + 1)
        return value

    study = run(objective, 400, n_trials=n_trials)
    params = study.sampler.recommend(study)
    assert -1.01 < params["x"] <= -1
    assert bowl.true(params) < 4 + 0.05


def test_a_noisy_constraint_is_met_on_its_edge_and_estimated(run, bowl, reopen):
    def objective(trial):
        value, noise = bowl(trial), np.random.default_rng(trial.number + 500).normal(0, 0.1)
        trial.set_constraint("left", trial.params["x"] + 1 + noise)
        trial.set_constraint("below", trial.params["y"] - 3)
        return value

    study = run(objective, 150)
    result = study.sampler.result(study)
    assert -1.1 < result.x["x"] <= -1
    below, left = result.constraints
    assert (below.name, below.estimate, below.feasible) == ("below", result.x["y"] - 3, True)
    assert left.interval[0] < result.x["x"] + 1 < left.interval[1]
    assert result.failures == 0
    again = reopen(study)
    assert again.sampler.result(again).constraints == result.constraints


def test_a_constraint_that_is_set_only_when_broken_is_obeyed(run, bowl, runs, reopen):
    def objective(trial):
        value = bowl(trial)
        if trial.params["y"] < -1:
            trial.set_constraint("above", -1 - trial.params["y"])
        return value

    study = reopen(run(objective, 60, n_trials=120))
    started = runs(study)
    study.optimize(objective, n_trials=60)
    assert runs(study) == started
    assert -1 <= study.sampler.recommend(study)["y"] < -0.8


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_a_small_feasible_region_is_sought_out(run, bowl, direction):
    def outside(params):
        return math.hypot(params["x"] + 4, params["y"] - 4) - 0.2

    def objective(trial):
        value = bowl(trial)
        trial.set_constraint("disc", outside(trial.params))
        return value

    study = run(objective, 300, direction=direction)
    assert outside(study.sampler.recommend(study)) <= 0


def test_nothing_infeasible_is_recommended(run, bowl):
    study = run(lambda t: t.set_constraint("never", 1) or bowl(t), 30)
    with pytest.raises(noisyport.OptimizationError, match="infeasible"):
        study.sampler.recommend(study)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_constraints_that_the_independent_sampler_sets_are_seen(run, bowl, spy):
    tpe = optuna.samplers.TPESampler(seed=0, constraints_func=lambda t: [t.number - 2.0])
    study = run(bowl, 5, n_trials=None, solvers=spy, independent_sampler=tpe)
    assert [count for _, count in spy.told] == [1, 1, 1, 1]
    result = study.sampler.result(study)
    assert [each.name for each in result.constraints] == ["constraints[0]"]
    assert result.luckiest == min(trial.value for trial in study.trials[:3])


def test_an_error_of_the_portfolio_leaves_no_trial_running(bowl):
    def broken(context):
        raise RuntimeError("broken")

    study = optuna.create_study(sampler=PortfolioSampler(0, solvers=broken))
    with pytest.warns(noisyport.SolverWarning), pytest.raises(noisyport.OptimizationError):
        study.optimize(bowl, n_trials=5)
    assert [trial.state for trial in study.trials] == [TrialState.COMPLETE, TrialState.FAIL]
