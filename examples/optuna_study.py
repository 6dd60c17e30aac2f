"""Tune a noisy objective in Optuna, and compare the recommendation with Optuna's best trial."""

import math

import numpy as np
import optuna

from noisyport_optuna import PortfolioSampler

rng = np.random.default_rng(0)


def true_loss(rate, depth, kind):
    return (math.log10(rate) + 3) ** 2 + (depth - 4) ** 2 / 8 + {"relu": 0, "tanh": 1}[kind]


def objective(trial):
    rate = trial.suggest_float("rate", 1e-6, 1, log=True)
    depth = trial.suggest_int("depth", 1, 12)
    kind = trial.suggest_categorical("kind", ["relu", "tanh"])
    return true_loss(rate, depth, kind) + rng.normal()


optuna.logging.set_verbosity(optuna.logging.WARNING)
sampler = PortfolioSampler(seed=0, n_trials=100)
study = optuna.create_study(sampler=sampler)
study.optimize(objective, n_trials=100)

result = sampler.result(study)
print(result)
print(f"\nrecommended: estimated {result.fun:.2f}, truly {true_loss(**result.x):.2f}")
print(f"best_trial: reported {study.best_value:.2f}, truly {true_loss(**study.best_params):.2f}")
print("trial 50 was asked for by", study.trials[50].user_attrs["noisyport"])
