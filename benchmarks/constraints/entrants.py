"""Each entrant takes a problem, a budget and a seed, and gives its answers by name."""

import warnings

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize


def ours(problem, budget, seed):
    import noisyport

    rng, known = np.random.default_rng(seed), problem.kind == "known"

    def f(x):
        value, *limits = problem.measure(x, rng)
        return value if known else noisyport.Outcome(value, limits)

    limits = NonlinearConstraint(lambda x: problem.truth(x)[1:], -np.inf, 0) if known else None
    bounds = [(0, 1)] * problem.dimension
    result = noisyport.minimize(f, bounds=bounds, constraints=limits, budget=budget, seed=seed)
    return {"noisyport": result.x}


def _best(points, values, limits):
    """The point with the lowest value of those within the limits, or else the least outside."""
    return points[np.lexsort([values, np.maximum(limits, 0).sum(axis=1)])[0]]


def _posterior(points, values):
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import Matern, WhiteKernel

    kernel = 1.0 * Matern(np.full(points.shape[1], 0.5), (0.03, 30), nu=2.5) + WhiteKernel(0.03)
    fitted = GaussianProcessRegressor(kernel, normalize_y=True).fit(points, values)
    mean, deviation = fitted.predict(points, return_std=True)
    noise = fitted.kernel_.k2.noise_level * values.var()
    return mean, np.sqrt(np.maximum(deviation**2 - noise, 0))


def gp_sampler(problem, budget, seed):
    """Optuna's best trial, and the one that a careful user picks: the lowest posterior mean among
    the trials that meet each noisy constraint with a posterior chance of 95%."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    rng, points, rows = np.random.default_rng(seed), [], []

    def objective(trial):
        points.append([trial.suggest_float(f"x{i}", 0, 1) for i in range(problem.dimension)])
        rows.append(problem.measure(np.array(points[-1]), rng))
        for i, limit in enumerate(rows[-1][1:]):
            trial.set_constraint(f"c{i}", float(limit))
        return rows[-1][0]

    with warnings.catch_warnings(action="ignore"):
        optuna.create_study(sampler=optuna.samplers.GPSampler(seed=seed)).optimize(
            objective, budget
        )
        x, values, limits = np.array(points), np.array(rows)[:, 0], np.array(rows)[:, 1:]
        upper = limits
        if problem.kind == "noisy":
            fits = [_posterior(x, column) for column in limits.T]
            upper = np.column_stack([mean + 1.645 * deviation for mean, deviation in fits])
        picked = _best(x, _posterior(x, values)[0], upper)
    return {"GPSampler": _best(x, values, limits), "GPSampler, picked": picked}


def _pycma(problem, budget, seed, times):
    import cma

    rng, d, last, points, rows = np.random.default_rng(seed), problem.dimension, {}, [], []

    def measured(x):
        if (key := x.tobytes()) not in last:
            last[key] = problem.measure(x, rng)
            points.append(x.copy())
            rows.append(last[key])
        return last[key]

    fitness = cma.ConstrainedFitnessAL(
        lambda x: measured(x)[0], lambda x: list(measured(x)[1:]), logging=0
    )
    size = times * (4 + int(3 * np.log(d)))
    options = {"bounds": [0, 1], "seed": seed + 1, "popsize": size, "verbose": -9}
    search = cma.CMAEvolutionStrategy(np.full(d, 0.5), 0.25, options)
    for _ in range(budget // size):
        last.clear()
        asked = search.ask()
        search.tell(asked, [fitness(x) for x in asked])
        fitness.update(search)
    table = np.array(rows)
    return search.result.xfavorite, _best(np.array(points), table[:, 0], table[:, 1:])


def pycma(problem, budget, seed):
    """Its augmented Lagrangian: the mean and the best feasible point, and for the noise the mean of
    a population three times as large."""
    with warnings.catch_warnings(action="ignore"):
        mean, best = _pycma(problem, budget, seed, 1)
        large = _pycma(problem, budget, seed, 3)[0]
    return {"pycma": mean, "pycma, best feasible": best, "pycma, large population": large}


def _cobyqa(problem, budget, seed, repeats):
    rng, d, seen = np.random.default_rng(seed), problem.dimension, {}

    def measured(x):
        if (key := x.tobytes()) not in seen:
            seen[key] = np.mean([problem.measure(x, rng) for _ in range(repeats)], axis=0)
        return seen[key]

    return minimize(
        lambda x: measured(x)[0],
        np.full(d, 0.5),
        method="COBYQA",
        bounds=[(0, 1)] * d,
        constraints=NonlinearConstraint(lambda x: measured(x)[1:], -np.inf, 0),
        options={"maxfev": budget // repeats, "initial_tr_radius": 0.25},
    ).x


def cobyqa(problem, budget, seed):
    """As it is, and for the noise with each point's values the mean of ten evaluations."""
    with warnings.catch_warnings(action="ignore"):
        plain, averaged = (_cobyqa(problem, budget, seed, repeats) for repeats in (1, 10))
    return {"COBYQA": plain, "COBYQA, means of 10": averaged}
