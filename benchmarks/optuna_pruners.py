"""Regret under each of Optuna's pruners, and in spaces that change, beside TPE.

    python benchmarks/optuna_pruners.py

Each cell is the geometric mean, over problems and seeds, of the true regret after 150 trials.
TPE is multivariate, and its answer is `study.best_params`. Each seed moves the optimum.
"""

import argparse
import math
import warnings

import numpy as np
import optuna
from optuna import pruners

from noisyport_optuna import PortfolioSampler, SparingPruner

TRIALS, STEPS, NOISE = 150, 10, 0.3
FLOOR = 1e-3  # of a regret, so that no one run dominates a mean

PRUNERS = {
    "Nop": pruners.NopPruner,
    "Median": pruners.MedianPruner,
    "Percentile": lambda: pruners.PercentilePruner(25),
    "SuccessiveHalving": pruners.SuccessiveHalvingPruner,
    "Hyperband": lambda: pruners.HyperbandPruner(max_resource=STEPS),
    "Patient": lambda: pruners.PatientPruner(pruners.MedianPruner(), 1),
    "Threshold": lambda: pruners.ThresholdPruner(upper=15),
    "Wilcoxon": pruners.WilcoxonPruner,
}

# What is reported at each step, from the true value, a standard normal a step, and the steps.
CURVES = {
    "falling": lambda true, z, k: true + 3 * (1 / k - 1 / STEPS) + NOISE * z,
    "scaled": lambda true, z, k: (true + NOISE * z[0]) * k / STEPS,
    "folds": lambda true, z, k: true + NOISE * STEPS**0.5 * np.cumsum(z) / k,
    "saturating": lambda true, z, k: (
        true + 0.7**k * (20 * np.tanh(true / 10) - true + 5) + NOISE * z
    ),
}


def learning(curve, seed):
    """A 4-D bowl that reports a learning curve."""
    rng = np.random.default_rng(seed)
    best = rng.uniform(-3, 3, 4)

    def regret(trial):
        return sum((trial.suggest_float(f"x{i}", -5, 5) - b) ** 2 for i, b in enumerate(best))

    def objective(trial):
        values = CURVES[curve](regret(trial), rng.normal(size=STEPS), np.arange(1, STEPS + 1))
        for step, value in enumerate(values):
            trial.report(value, step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return values[-1]

    return objective, regret


def shares(trial, best):
    left, total = 1.0, 0.0
    for i, wanted in enumerate(best[:4] / best[:5].sum()):
        share = trial.suggest_float(f"w{i}", 0, left)
        left, total = max(left - share, 0), total + (share - wanted) ** 2
    return 30 * total


def branches(trial, best):
    kind = trial.suggest_categorical("kind", [0, 1, 2])
    own = [
        trial.suggest_float(f"{name}{kind}", 0, 1) - best[i + kind] for i, name in enumerate("ab")
    ]
    shared = trial.suggest_float("shared", 0, 1) - best[4]
    return (kind - int(3 * best[5])) % 3 + 10 * (own[0] ** 2 + own[1] ** 2 + shared**2)


def layers(trial, best):
    depth = trial.suggest_int("depth", 1, 4)
    widths = [trial.suggest_int(f"width{i}", 4, 256, log=True) for i in range(depth)]
    misfit = np.mean((np.log2(widths) - 2 - 6 * best[:depth]) ** 2)
    rate = math.log10(trial.suggest_float("rate", 1e-5, 1, log=True))
    return abs(depth - 1 - int(4 * best[5])) + misfit / 2 + (rate + 5 * best[4]) ** 2


def changing(function, seed):
    rng = np.random.default_rng(seed)
    best = rng.uniform(0.1, 0.9, 6)
    return lambda t: function(t, best) + NOISE * rng.normal(), lambda t: function(t, best)


def ours(objective, pruner, seed, n_trials=TRIALS):
    sampler = PortfolioSampler(seed, n_trials)
    study = optuna.create_study(sampler=sampler, pruner=pruner, study_name=str(seed))
    study.optimize(objective, n_trials=TRIALS)
    return sampler.recommend(study)


def tpe(objective, pruner, seed):
    sampler = optuna.samplers.TPESampler(seed=seed, multivariate=True, group=True)
    study = optuna.create_study(sampler=sampler, pruner=pruner, study_name=str(seed))
    study.optimize(objective, n_trials=TRIALS)
    return study.best_params


def cell(entrant, problems, pruner=pruners.NopPruner, **options):
    regrets = [
        regret(optuna.trial.FixedTrial(entrant(objective, pruner(), seed, **options)))
        for seed, (objective, regret) in problems
    ]
    return f"{np.exp(np.log(np.maximum(regrets, FLOOR)).mean()):.2g}"


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=12)
    seeds = range(100, 100 + parser.parse_args().seeds)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")

    def curves():
        return [(seed, learning(list(CURVES)[seed % len(CURVES)], seed)) for seed in seeds]

    row("pruner", "`PortfolioSampler`", "TPE")
    row(*["---"] * 3)
    for name, pruner in PRUNERS.items():
        spared = cell(ours, curves(), lambda pruner=pruner: SparingPruner(pruner()))
        row(name, spared, cell(tpe, curves(), pruner))
    print()
    row("space", "`PortfolioSampler` with `n_trials`", "without", "TPE")
    row(*["---"] * 4)
    for function in shares, branches, layers:
        cells = [
            cell(entrant, [(seed, changing(function, seed)) for seed in seeds], **options)
            for entrant, options in [(ours, {}), (ours, {"n_trials": None}), (tpe, {})]
        ]
        row(function.__name__, *cells)


if __name__ == "__main__":
    main()
