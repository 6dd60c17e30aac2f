"""Who is measured. Each entrant maps (problem, budget, seed) to its answer, in the unit cube.

We pay for our final estimate from the budget, and the peers make none.
"""

from __future__ import annotations

import functools
import warnings
from collections import deque
from typing import Any

import numpy as np
from problems import Problem

import noisyport

PICKED_FROM = 250  # the trials of a study that a posterior mean is fitted to


def to_cube(problem: Problem, values: Any) -> np.ndarray:
    values = np.array(list(values), dtype=float)
    return np.where(problem.levels > 0, (values + 0.5) / np.maximum(problem.levels, 1), values)


def start_of(problem: Problem) -> dict[str, float] | None:
    start = problem.start
    return None if start is None else {f"x{i}": float(x) for i, x in enumerate(start)}


def evaluate(problem: Problem, values: Any, seed: Any) -> float:
    u = to_cube(problem, values)
    return float(problem.sample(problem.regret(u), u, np.random.default_rng(seed)))


def space(problem: Problem) -> dict[str, Any]:
    def parameter(size: int, unordered: bool) -> Any:
        if unordered:
            return noisyport.Categorical(range(size))
        return noisyport.Int(0, size - 1) if size else noisyport.Float(0, problem.stretch)

    kinds = zip(problem.levels.tolist(), problem.unordered, strict=True)
    return {f"x{i}": parameter(*kind) for i, kind in enumerate(kinds)}


def portfolio(
    problem: Problem, budget: int, seed: int, workers: int = 1, **options: Any
) -> np.ndarray:
    """Every evaluation takes the same time, so the oldest trial is always the next to end."""
    options |= {"budget": budget, "seed": seed, "workers": workers, "paired": problem.paired}
    search = noisyport.Portfolio(start_of(problem), space=space(problem), **options)
    running: deque[noisyport.Trial] = deque()
    for done in range(budget):
        while len(running) < min(workers, budget - done):
            running.append(search.ask())
        trial = running.popleft()
        search.tell(trial, evaluate(problem, trial.x.values(), trial.seed))
    return to_cube(problem, search.recommend().values())


def _study(sampler: Any, problem: Problem, budget: int, seed: int) -> Any:
    import optuna

    def objective(trial: Any) -> float:
        for name, kind in space(problem).items():
            if isinstance(kind, noisyport.Categorical):
                trial.suggest_categorical(name, kind.choices)
            elif isinstance(kind, noisyport.Int):
                trial.suggest_int(name, kind.low, kind.high)
            else:
                trial.suggest_float(name, kind.low, kind.high)
        return evaluate(problem, trial.params.values(), [seed, trial.number])

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=sampler)
    if start := start_of(problem):
        study.enqueue_trial(start)
    study.optimize(objective, n_trials=budget)
    return study


def portfolio_sampler(problem: Problem, budget: int, seed: int) -> np.ndarray:
    from noisyport_optuna import PortfolioSampler

    sampler = PortfolioSampler(seed=seed)
    answer = sampler.recommend(_study(sampler, problem, budget, seed))
    return to_cube(problem, (answer[name] for name in space(problem)))


_STUDIES: dict[tuple[str, int], list[Any]] = {}  # a shorter study is the start of a longer one


def optuna_peer(name: str, picked: bool, problem: Problem, budget: int, seed: int) -> np.ndarray:
    import optuna

    if len(_STUDIES.get((name, seed), ())) < budget:
        samplers = optuna.samplers
        with warnings.catch_warnings(action="ignore"):
            if name == "TPE":
                sampler: Any = samplers.TPESampler(multivariate=True, seed=seed)
            else:
                sampler = samplers.GPSampler(seed=seed)
            _STUDIES.clear()
            _STUDIES[name, seed] = _study(sampler, problem, budget, seed).trials
    trials = _STUDIES[name, seed][:budget]
    points = np.array([to_cube(problem, trial.params.values()) for trial in trials])
    values = np.array([trial.value for trial in trials])
    if picked:
        points, values = points[-PICKED_FROM:], values[-PICKED_FROM:]
        values = _posterior_means(problem, points, values)
    return points[values.argmin()]


def _posterior_means(problem: Problem, points: np.ndarray, values: np.ndarray) -> np.ndarray:
    """By the Gaussian process that GPSampler itself uses."""
    from optuna._gp import gp, prior

    x = np.where(problem.unordered, np.floor(points * problem.levels), points / problem.stretch)
    y = (values - values.mean()) / (values.std() or 1)
    fitted = gp.fit_kernel_params(
        x, y, problem.unordered, prior.default_log_prior, prior.DEFAULT_MINIMUM_NOISE_VAR, False
    )
    return fitted.posterior(gp.torch.from_numpy(x))[0].detach().numpy()


def cat_cma(problem: Problem, budget: int, seed: int) -> np.ndarray:
    """`cmaes`' CatCMAwM, which is CMA-ES where all is real. Its answer is its mode.

    In a paired problem each generation shares a seed.
    """
    from cmaes import CatCMAwM

    levels, unordered = problem.levels, problem.unordered
    real, whole = levels == 0, (levels > 0) & ~unordered
    search = CatCMAwM(
        x_space=[[0, problem.stretch]] * real.sum() or None,
        z_space=[list(range(size)) for size in levels[whole]] or None,
        c_space=levels[unordered].tolist() or None,
        mean=problem.start,
        cov=None if problem.start is None else np.eye(len(levels)) / 16,
        seed=seed,
    )

    def values(x: Any, z: Any, c: Any) -> np.ndarray:
        point = np.zeros(len(levels))
        for where, part in (real, x), (whole, z), (unordered, c):
            if where.any():
                point[where] = np.argmax(part, axis=1) if where is unordered else part
        return point

    size = search.population_size
    for generation in range(budget // size):
        drawn = [search.ask() for _ in range(size)]
        seeds = ([seed, generation, 0 if problem.paired else i] for i in range(size))
        told = [evaluate(problem, values(s.x, s.z, s.c), next(seeds)) for s in drawn]
        search.tell(list(zip(drawn, told, strict=True)))
        if search.should_stop():
            break
    mean = search._mean if (real | whole).any() else np.zeros(0)
    x, z = mean[: real.sum()].clip(0, problem.stretch), mean[real.sum() :].round()
    return to_cube(problem, values(x, z.clip(0, levels[whole] - 1), getattr(search, "_q", None)))


OURS = {
    "default": portfolio,
    **{name: functools.partial(portfolio, solvers=[name]) for name in ("gp", "regression", "cma")},
    **{f"{count} workers": functools.partial(portfolio, workers=count) for count in (8, 64)},
    "PortfolioSampler": portfolio_sampler,
}
PEERS = {
    "GPSampler": functools.partial(optuna_peer, "GPSampler", False),
    "GPSampler, picked": functools.partial(optuna_peer, "GPSampler", True),
    "TPE": functools.partial(optuna_peer, "TPE", False),
    "TPE, picked": functools.partial(optuna_peer, "TPE", True),
    "CatCMAwM": cat_cma,
}
# The longest run of each peer whose own time would otherwise outweigh the whole suite's.
LONGEST = {"GPSampler": 100, "GPSampler, picked": 100, "TPE": 300, "TPE, picked": 300}
