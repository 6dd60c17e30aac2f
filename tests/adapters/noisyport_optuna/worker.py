"""One process of test_processes.py, which gives it its settings as globals."""

import os
import time

import numpy as np
import optuna
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend

from noisyport_optuna import PortfolioSampler

place, n_trials, hang = (globals()[name] for name in ("place", "n_trials", "hang"))
ready, hanging, killed = (globals()[name] for name in ("ready", "hanging", "killed"))
done = 0


def objective(trial):
    global done
    x, y = (trial.suggest_float(name, -5, 5) for name in "xy")
    trial.set_user_attr("process", os.getpid())
    if done and 0 <= hang <= trial.number:
        hanging.release()
        time.sleep(600)
    # However unfair the storage's lock, all four take part and the kill comes midway.
    if not done:
        ready.wait(300)
    if hang < 0 and trial.number > n_trials / 2:
        killed.wait(300)
    done += 1
    return (x - 1) ** 2 + (y + 2) ** 2 + 0.1 * np.random.default_rng([0, trial.number]).normal()


def stop(study, trial):
    if trial.number >= n_trials - 1:
        study.stop()


optuna.logging.set_verbosity(optuna.logging.WARNING)
if place.startswith("sqlite"):
    storage = optuna.storages.RDBStorage(place, {"connect_args": {"timeout": 60}})
else:
    storage = JournalStorage(JournalFileBackend(place))
sampler = PortfolioSampler(0, n_trials, solvers=globals()["solvers"])
study = optuna.load_study(study_name=None, storage=storage, sampler=sampler)
study.optimize(objective, callbacks=[stop])
