"""Several workers on one study."""

import copy
import json
import multiprocessing
import os
import runpy
from pathlib import Path

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend
from optuna.trial import TrialState

from noisyport_optuna import PortfolioSampler, log

pytestmark = pytest.mark.usefixtures("no_opening")

SOLVERS = ["regression", "cma"]  # for processes, in which the default would have its `gp`
RECORD = "noisyport:record"
BOX = {name: FloatDistribution(-5, 5) for name in "xy"}


def records(study):
    return {t.number: t.system_attrs.get(RECORD, {}) for t in study.get_trials(deepcopy=False)}


def never_told(study):
    """The complete trials that the latest step, and those that lead to it, do not name."""
    stored, told = records(study), []
    number = max(n for n, record in stored.items() if "run" in record)
    while number is not None:
        told += [n for first, last in stored[number]["told"] for n in range(first, last + 1)]
        number = stored[number]["after"]
    assert len(told) == len(set(told))
    return {t.number for t in study.get_trials(False, [TrialState.COMPLETE])} - set(told)


def interleave(workers, objective, trials, seed=0):
    """Each worker in turn, in a random order, tells its trial and asks for another."""
    rng, held = np.random.default_rng(seed), {}
    for _ in range(trials):
        worker = workers[rng.integers(len(workers))]
        if worker in held:
            worker.tell(held[worker], objective(held[worker]))
        held[worker] = worker.ask(BOX)
    for worker, trial in held.items():
        worker.tell(trial, objective(trial))


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(log, "PATIENCE", 0.2)


@pytest.mark.parametrize(("kind", "trials"), [("sqlite", 80), ("journal", 240)])
def test_four_processes_cooperate_though_one_is_killed(run, bowl, runs, folder, kind, trials):
    place = f"sqlite:///{folder}/db" if kind == "sqlite" else str(folder / "log")
    storage = place if kind == "sqlite" else JournalStorage(JournalFileBackend(place))
    study = optuna.create_study(storage=storage)
    context = multiprocessing.get_context("spawn" if os.name == "nt" else "forkserver")
    # Importing these in each worker would be most of the test's time.
    context.set_forkserver_preload(["noisyport_optuna", "cmaes", "sqlalchemy.orm", "alembic"])
    ready, hanging, killed = context.Barrier(4), context.Semaphore(0), context.Event()
    shared = {"place": place, "n_trials": trials, "ready": ready, "hanging": hanging}
    shared |= {"killed": killed, "solvers": SOLVERS}
    script = str(Path(__file__).with_name("worker.py"))
    workers = [
        context.Process(target=runpy.run_path, args=(script, {**shared, "hang": hang}))
        for hang in (trials // 3, -1, -1, -1)
    ]
    for worker in workers:
        worker.start()
    try:
        assert hanging.acquire(timeout=300)
        workers[0].kill()
        killed.set()
        for worker in workers:
            worker.join(300)
        assert [worker.exitcode for worker in workers[1:]] == [0, 0, 0]
    finally:
        for worker in workers:
            worker.kill()
            worker.join()

    assert len(study.get_trials(False, [TrialState.RUNNING])) == 1
    assert len({t.user_attrs["process"] for t in study.trials if t.value is not None}) == 4
    assert len(runs(study)) == 1
    assert len(never_told(study)) <= 3  # those that were running at the last ask
    searched = [json.dumps(r["x"]) for r in records(study).values() if r["purpose"] == "search"]
    assert len(set(searched)) > 0.8 * len(searched)
    study.sampler = PortfolioSampler(solvers=SOLVERS)
    result = study.sampler.result(study)
    assert result.samples > 2
    study.ask()
    assert len(runs(study)) == 1  # so the whole run replays here
    # One run's regret is too noisy to compare closely. The next test does that.
    serial = [run(bowl, trials, seed=seed) for seed in range(5)]
    assert bowl.true(result.x) < 0.3 + 5 * max(bowl.true(s.sampler.recommend(s)) for s in serial)


def test_four_workers_have_the_regret_of_one(run, reopen, bowl, runs):
    ratios = []
    for seed in range(10):
        bowl.noise, bowl.seed = 1, seed
        serial, study = run(bowl, 200, seed=seed), run(bowl, 0, n_trials=None)
        interleave([reopen(study, seed=seed, n_trials=200) for _ in range(4)], bowl, 200, seed)
        assert len(runs(study)) == 1
        one, four = (bowl.true(PortfolioSampler().recommend(s)) for s in (serial, study))
        ratios.append(four / one)
    assert np.exp(np.mean(np.log(ratios))) < 4


def test_workers_with_one_seed_do_not_repeat_each_other(run, reopen, bowl):
    study = run(bowl, 0, n_trials=None)
    points = {reopen(study, seed=0).ask(BOX).params["x"] for _ in range(4)}
    assert len(points) == 4


def test_a_worker_killed_before_its_record_holds_up_no_one(run, bowl, runs, impatient):
    study = run(bowl, 20, n_trials=None)
    study._storage.create_new_trial(study._study_id)
    study.optimize(bowl, n_trials=20)
    assert records(study)[21]["after"] == 19
    assert runs(study) == [1]


def test_a_worker_that_stalls_before_its_record_still_counts(run, reopen, bowl, runs, impatient):
    study = run(bowl, 20, n_trials=None)
    trial_id = study._storage.create_new_trial(study._study_id)
    study.optimize(bowl, n_trials=3)
    slow = reopen(study)
    trial = optuna.Trial(slow, trial_id)
    slow.tell(trial, bowl(trial))
    study.optimize(bowl, n_trials=3)
    assert trial.user_attrs["noisyport"]["purpose"] == "late"
    assert never_told(study) == {26}
    assert runs(study) == [1]


def test_two_steps_after_one_are_reconciled(run, reopen, bowl, runs, impatient, monkeypatch):
    study = run(bowl, 20, n_trials=None)
    slow, write = reopen(study), study._storage.set_trial_system_attr

    def stall(*arguments):
        monkeypatch.setattr(study._storage, "set_trial_system_attr", write)
        study.optimize(bowl, n_trials=3)
        write(*arguments)

    monkeypatch.setattr(study._storage, "set_trial_system_attr", stall)
    slow.optimize(bowl, n_trials=1)
    interleave([study, slow], bowl, 30)
    assert records(study)[20]["after"] == records(study)[21]["after"] == 19
    assert min(never_told(study)) > 40
    assert runs(study) == [1]
    assert slow.sampler.recommend(slow) == study.sampler.recommend(study)


def test_unlike_workers_keep_a_run_each_and_share_evaluations(run, reopen, bowl, runs):
    study = run(bowl, 0, n_trials=None)
    workers = [reopen(study, seed=0, solvers=s) for s in (None, None, "cma", "cma")]
    interleave(workers, bowl, 400)
    assert len(runs(study)) == 2
    assert len(never_told(study)) <= 4
    found = [worker.sampler.recommend(worker) for worker in workers]
    assert max(map(bowl.true, found)) < 0.5


def test_it_works_beside_another_sampler(run, bowl, runs):
    study = run(bowl, 0, n_trials=None)
    other = optuna.load_study(
        study_name=None, storage=study._storage, sampler=optuna.samplers.RandomSampler(0)
    )
    interleave([study, study, study, other], bowl, 300)
    assert len(runs(study)) == 1
    assert bowl.true(study.sampler.recommend(study)) < 0.5


def test_a_read_that_has_a_trials_parameters_but_not_yet_its_record_is_repeated(
    run, reopen, bowl, monkeypatch
):
    """A database reads a trial's attributes and its parameters in separate queries."""
    study = run(bowl, 20, n_trials=None)
    running, read = study.ask(BOX), study._storage.get_trial

    def torn(trial_id):
        trial = copy.copy(read(trial_id))
        if trial.number == running.number:
            monkeypatch.setattr(study._storage, "get_trial", read)
            trial.system_attrs = {}
        return trial

    monkeypatch.setattr(study._storage, "get_trial", torn)
    reopen(study).ask(BOX)
    assert records(study)[21]["after"] == 20
