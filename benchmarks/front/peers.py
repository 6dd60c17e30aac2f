"""Runs Optuna's samplers, and adds what is missing to `peers.csv`. GPSampler needs torch.

A peer offers the 12 of its trials with the largest hypervolume, by their values as seen ("raw") or
by the posterior mean of scikit-learn's Gaussian process ("picked"). For that choice it is given the
true scales and reference point, which noisyport is not.
"""

from __future__ import annotations

import csv
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import optuna
import score
from problems import HELD_OUT, Point
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

CACHE = Path(__file__).with_name("peers.csv")
SEEDS = (1000,)
TUNED_ON = 150  # trials, to which the hyperparameters are fitted
PEERS = {
    "TPE": (optuna.samplers.TPESampler, (60, 300)),
    "NSGA-II": (optuna.samplers.NSGAIISampler, (60, 300, 2000)),
    "GPSampler": (optuna.samplers.GPSampler, (60,)),
}
TIMED = "kernels"  # the problem on which GPSampler goes on to 100 trials


def suggest(trial: optuna.Trial, name: str, kind: Any) -> Any:
    if isinstance(kind, tuple):
        return trial.suggest_float(name, *kind[:2], log=len(kind) > 2)
    if isinstance(kind, range):
        return trial.suggest_int(name, kind[0], kind[-1])
    return trial.suggest_categorical(name, kind)


def study(name: str, sampler: Any, budget: int, seed: int) -> tuple[list[Point], np.ndarray, float]:
    """The points, their values, and the sampler's own CPU time."""
    rng, space, own = np.random.default_rng(seed), HELD_OUT[name].space, 0.0
    made = optuna.create_study(directions=["minimize"] * score.objectives(name), sampler=sampler)
    points, values = [], []
    for _ in range(budget):
        start, trial = time.process_time(), made.ask()
        points.append({key: suggest(trial, key, kind) for key, kind in space.items()})
        own += time.process_time() - start
        values.append(score.sample(name, points[-1], rng))
        made.tell(trial, values[-1])
    return points, score.scaled(name, values), own


def smoothed(name: str, points: list[Point], values: np.ndarray) -> np.ndarray:
    columns = []
    for key, kind in HELD_OUT[name].space.items():
        given = [p[key] for p in points]
        if isinstance(kind, list):
            columns += [[0.7 * (each == choice) for each in given] for choice in kind]
        else:
            column = np.log(given) if kind[-1] == "log" else np.array(given, dtype=float)
            columns.append((column - column.min()) / np.ptp(column))
    x, means = np.array(columns).T, []
    few = np.linspace(0, len(x) - 1, min(len(x), TUNED_ON)).astype(int)
    for y in ((values - values.mean(axis=0)) / values.std(axis=0)).T:
        shape = Matern(np.ones(x.shape[1]), (0.03, 30), nu=2.5)
        kernel = ConstantKernel(1, (0.01, 100)) * shape + WhiteKernel(0.1, (1e-5, 2))
        kernel = GaussianProcessRegressor(kernel).fit(x[few], y[few]).kernel_
        model = GaussianProcessRegressor(kernel, optimizer=None).fit(x, y)
        means.append(y - kernel.k2.noise_level * model.alpha_)
    return values.mean(axis=0) + values.std(axis=0) * np.array(means).T


def main() -> None:
    if not CACHE.exists():
        CACHE.write_text("problem,peer,seed,budget,raw,picked,seconds\n")
    done = {tuple(row[:3]) for row in csv.reader(CACHE.read_text().splitlines())}
    for seed in SEEDS:
        for peer, (sampler, usual) in PEERS.items():
            for name in (name for name in HELD_OUT if (name, peer, str(seed)) not in done):
                budgets = (60, 100) if (peer, name) == ("GPSampler", TIMED) else usual
                points, values, own = study(name, sampler(seed=seed), budgets[-1], seed)
                lines = ""
                for n in budgets:  # no peer knows its budget, so a short run begins a long one
                    raw, picked = (
                        score.score(name, [points[i] for i in score.best_few(believed)])
                        for believed in (values[:n], smoothed(name, points[:n], values[:n]))
                    )
                    seconds = f"{own:.1f}" if n == budgets[-1] else ""
                    lines += f"{name},{peer},{seed},{n},{raw:.4f},{picked:.4f},{seconds}\n"
                with CACHE.open("a") as file:
                    file.write(lines)


if __name__ == "__main__":
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    main()
