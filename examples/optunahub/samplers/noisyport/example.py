"""Load this package with OptunaHub, and tune a noisy objective that reports a learning curve."""

from pathlib import Path

import numpy as np
import optuna
import optunahub

root = Path(__file__).resolve().parents[2]
module = optunahub.load_local_module("samplers/noisyport", registry_root=str(root))
rng = np.random.default_rng(0)


def objective(trial):
    x = trial.suggest_float("x", -5, 5)
    for step in range(1, 10):
        loss = (x - 2) ** 2 + 1 / step + rng.normal(0, 0.3)
        trial.report(loss, step)
        if trial.should_prune():
            raise optuna.TrialPruned
    return loss


optuna.logging.set_verbosity(optuna.logging.WARNING)
sampler = module.PortfolioSampler(seed=0, n_trials=100)
pruner = module.SparingPruner(optuna.pruners.MedianPruner())
study = optuna.create_study(sampler=sampler, pruner=pruner)
study.optimize(objective, n_trials=100)
print(sampler.result(study))
