"""The peers, each with the settings that its documentation gives for noise.

Each takes (problem, budgets, seed) and yields (entrant, budget, recommendation). None of them pays
for a final estimate. Those that ignore the budget run once, and are read off on the way.
"""

from __future__ import annotations

import functools
import logging
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from problem import Problem, level, middle

Picks = Iterator[tuple[str, int, np.ndarray]]


def _fitted(problem: Problem, points: np.ndarray, values: np.ndarray) -> tuple[Any, Any]:
    """BoTorch's default Gaussian process of the negated values, and its inputs."""
    import torch
    from botorch.models import SingleTaskGP
    from botorch.optim.fit import fit_gpytorch_mll_scipy
    from gpytorch.mlls import ExactMarginalLogLikelihood

    columns = [
        np.eye(size)[[level(u, size) for u in column]]
        if (size := problem.categories.get(i))
        else column[:, None]
        for i, column in enumerate(points.T)
    ]
    inputs = torch.tensor(np.hstack(columns))
    model = SingleTaskGP(inputs, -torch.tensor(values)[:, None])
    likelihood = ExactMarginalLogLikelihood(model.likelihood, model)
    fit_gpytorch_mll_scipy(likelihood.train(), options={"maxiter": 50})
    return model.eval(), inputs


def picked(problem: Problem, points: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The evaluated point with the best posterior mean, as careful users choose."""
    model, inputs = _fitted(problem, points, values)
    return points[int(model.posterior(inputs).mean.argmax())]


def optuna_sampler(name: str, seed: int) -> Any:
    import optuna

    if name == "TPE":
        return optuna.samplers.TPESampler(seed=seed, multivariate=True)
    return optuna.samplers.GPSampler(seed=seed, deterministic_objective=False)


def optuna_study(sampler: Any, problem: Problem, trials: int, seed: int) -> tuple[Any, ...]:
    """A finished study, its points and its values."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    f, points, values = problem.objective(seed), [], []

    def suggest(trial: optuna.Trial, i: int) -> float:
        if size := problem.categories.get(i):
            return middle(trial.suggest_categorical(f"x{i}", range(size)), size)
        if size := problem.integers.get(i):
            return middle(trial.suggest_int(f"x{i}", 0, size - 1), size)
        return trial.suggest_float(f"x{i}", 0, 1)

    def objective(trial: optuna.Trial) -> float:
        points.append(np.array([suggest(trial, i) for i in range(problem.dimension)]))
        values.append(f(points[-1]))
        return values[-1]

    study = optuna.create_study(sampler=sampler)
    study.optimize(objective, trials)
    return study, np.array(points), np.array(values)


def optuna_peer(name: str, problem: Problem, budgets: Sequence[int], seed: int) -> Picks:
    _, points, values = optuna_study(optuna_sampler(name, seed), problem, max(budgets), seed)
    for budget in budgets:
        yield name, budget, points[values[:budget].argmin()]
        yield f"{name}, picked", budget, picked(problem, points[:budget], values[:budget])


def botorch_peer(problem: Problem, budgets: Sequence[int], seed: int) -> Picks:
    """Log noisy expected improvement after ten Sobol points. For continuous problems."""
    import torch
    from botorch.acquisition import qLogNoisyExpectedImprovement
    from botorch.optim import optimize_acqf
    from botorch.sampling import SobolQMCNormalSampler

    torch.manual_seed(seed)
    f, d = problem.objective(seed), problem.dimension
    points = torch.quasirandom.SobolEngine(d, scramble=True, seed=seed).draw(10).double().numpy()
    values = np.array([f(u) for u in points])
    box = torch.tensor([[0.0] * d, [1.0] * d], dtype=torch.double)
    while len(values) < max(budgets):
        sampler = SobolQMCNormalSampler(torch.Size([128]))
        gain = qLogNoisyExpectedImprovement(*_fitted(problem, points, values), sampler=sampler)
        u = optimize_acqf(gain, box, 1, 4, 256, options={"maxiter": 50})[0].numpy()[0]
        points, values = np.vstack([points, u]), np.append(values, f(u))
    for budget in budgets:
        yield "BoTorch", budget, picked(problem, points[:budget], values[:budget])


def pybads_peer(problem: Problem, budgets: Sequence[int], seed: int) -> Picks:
    from pybads import BADS

    logging.disable(logging.WARNING)
    one = np.ones(problem.dimension)
    for budget in budgets:
        options = {
            "uncertainty_handling": True,
            "max_fun_evals": budget,
            "noise_final_samples": 0,
            "random_seed": seed,
            "display": "off",
        }
        f = problem.objective(seed)
        search = BADS(f, one / 2, 0 * one, one, 0.1 * one, 0.9 * one, options=options)
        yield "PyBADS", budget, np.ravel(search.optimize()["x"])


def cma_peer(problem: Problem, budgets: Sequence[int], seed: int) -> Picks:
    """The mean of pycma's search, with a population that grows with the budget to quell noise."""
    import cma

    d = problem.dimension
    for budget in budgets:
        f = problem.objective(seed)
        size = max(4 + int(3 * math.log(d)), round(math.sqrt(budget) / 1.5))
        options = {"bounds": [0, 1], "popsize": size, "seed": seed + 1, "verbose": -9}
        search = cma.CMAEvolutionStrategy(np.full(d, 0.5), 0.2, options)
        for _ in range(budget // size):
            points = search.ask()
            search.tell(points, [f(u) for u in points])
        yield "CMA-ES", budget, np.array(search.result.xfavorite)


def spsa_peer(problem: Problem, budgets: Sequence[int], seed: int) -> Picks:
    """Spall's exponents and stability constant. The gain makes a step a tenth of the box at first,
    judged by the mean size of the slopes so far, so that no evaluation goes to calibration.
    """
    for budget in budgets:
        f, rng = problem.objective(seed), np.random.default_rng(seed)
        u, steps, slopes = np.full(problem.dimension, 0.5), budget // 2, []
        for k in range(1, steps + 1):
            signs, width = rng.choice([-1, 1], len(u)), 0.15 / k**0.101
            slope = (f(u + width * signs) - f(u - width * signs)) / (2 * width)
            slopes += [abs(slope)] if k <= 25 or not any(slopes) else []
            gain = 0.1 * ((1 + steps / 10) / (k + steps / 10)) ** 0.602 / (np.mean(slopes) or 1)
            u = np.clip(u - gain * slope * signs, 0, 1)
        yield "SPSA", budget, u


# name: (function, the distribution whose version keys its cached results)
PEERS = {
    "GPSampler": (functools.partial(optuna_peer, "GPSampler"), "optuna"),
    "TPE": (functools.partial(optuna_peer, "TPE"), "optuna"),
    "PyBADS": (pybads_peer, "pybads"),
    "CMA-ES": (cma_peer, "cma"),
    "SPSA": (spsa_peer, None),
    "BoTorch": (botorch_peer, "botorch"),
}
