"""How often the 95% interval holds the true mean at `x`: the tables of docs/benchmarks/coverage.md.

python benchmarks/coverage.py [noises] [functions] [front-ends] [--runs N] [--first-seed N]
"""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.stats

import noisyport

BUDGETS = 30, 100, 500
DIMENSIONS = 1, 2, 3, 5  # the runs of a cell take these in turn
Function = Callable[[np.ndarray], np.ndarray]  # of a stack of points
Draw = Callable[[np.random.Generator, np.ndarray], np.ndarray]  # of the means at those points


def sphere(x: np.ndarray) -> np.ndarray:
    return np.sum((x - 1) ** 2, axis=1)


def rosenbrock(x: np.ndarray) -> np.ndarray:
    return (1 - x[:, 0]) ** 2 + np.sum(100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2, axis=1)


def rate(best: float) -> Function:
    """A mean score that falls from `best` to about a third of it at the edge of the box."""
    return lambda x: best / (1 + sphere(x) / (10 * x.shape[1]))


def added(noise: Callable[[np.random.Generator, int], np.ndarray], mean: float) -> Draw:
    return lambda rng, means: means + noise(rng, len(means)) - mean


def wins(rng: np.random.Generator, means: np.ndarray) -> np.ndarray:
    return 1.0 * (rng.random(len(means)) < means)


class Case(NamedTuple):
    mean: Function
    draw: Draw
    maximize: bool = False
    rare: float = math.inf  # a value that is this far above its mean is the rare loss


def loss(rate: float, body: float) -> Case:
    def noise(rng: np.random.Generator, n: int) -> np.ndarray:
        return 30 * (rng.random(n) < rate) + rng.normal(0, body, n)

    return Case(sphere, added(noise, 30 * rate), rare=15)


NOISES = {
    "Gaussian": Case(sphere, added(lambda rng, n: rng.normal(0, 1, n), 0)),
    "Student's t, 3 degrees": Case(sphere, added(lambda rng, n: rng.standard_t(3, n), 0)),
    "exponential": Case(sphere, added(lambda rng, n: rng.exponential(1, n), 1)),
    "log-normal": Case(sphere, added(lambda rng, n: rng.lognormal(0, 1, n), math.exp(0.5))),
    "a loss once in 30": loss(1 / 30, 0.3),
    "the same, with no other noise": loss(1 / 30, 0),
    "a loss once in 200": loss(1 / 200, 0.3),
    "win rate 0.03": Case(rate(0.03), wins, maximize=True),
    "win rate 0.5": Case(rate(0.5), wins, maximize=True),
    "win, draw or loss": Case(rate(0.8), lambda rng, p: rng.binomial(2, p) / 2, maximize=True),
}
FUNCTIONS: dict[str, Function] = {
    "sum of absolute values": lambda x: np.sum(np.abs(x - 1), axis=1),
    "Gaussian well": lambda x: -10 * np.exp(-sphere(x) / (2 * x.shape[1])),
    "Rosenbrock": rosenbrock,
    "Rastrigin": lambda x: sphere(x) + np.sum(10 - 10 * np.cos(2 * np.pi * x), axis=1),
    "sphere beside a wall": lambda x: sphere(x) + 50 * (x[:, 0] > 1.3),
}


def by_minimize(f: Function, dimension: int, budget: int, seed: int) -> tuple[Any, Any]:
    box = [(-5, 5)] * dimension
    result = noisyport.minimize(f, bounds=box, budget=budget, seed=seed, vectorized=True)
    return result, result.x


def by_optuna(f: Function, dimension: int, budget: int, seed: int) -> tuple[Any, Any]:
    import optuna

    from noisyport_optuna import PortfolioSampler

    def objective(trial: optuna.Trial) -> float:
        return float(f(np.array([[trial.suggest_float(name, -5, 5) for name in names]]))[0])

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    names, sampler = (
        [f"x{i}" for i in range(dimension)],
        PortfolioSampler(n_trials=budget, seed=seed),
    )
    study = optuna.create_study(sampler=sampler)
    study.optimize(objective, n_trials=budget)
    result = sampler.result(study)
    return result, [result.x[name] for name in names]


def by_nevergrad(f: Function, dimension: int, budget: int, seed: int) -> tuple[Any, Any]:
    import nevergrad as ng

    from noisyport_nevergrad import INOPA

    optimizer = INOPA(ng.p.Array(shape=(dimension,), lower=-5, upper=5), budget=budget)
    optimizer.parametrization.random_state.seed(seed)
    optimizer.minimize(lambda x: float(f(x[None])[0]))
    result = optimizer.result()
    return result, result.x


class Run(NamedTuple):
    covered: bool
    student: bool  # whether Student's interval on the same fresh values covers
    widened: bool
    cautioned: bool
    samples: int
    met_the_loss: bool


def run(case: Case, budget: int, seed: int, front_end: Callable[..., Any] = by_minimize) -> Run:
    rng, sign = np.random.default_rng([seed, budget]), -1 if case.maximize else 1
    values: list[float] = []
    errors: list[float] = []

    def f(x: np.ndarray) -> np.ndarray:
        means = case.mean(x)
        drawn = sign * case.draw(rng, means)
        values.extend(drawn)
        errors.extend(sign * drawn - means)
        return drawn

    result, x = front_end(f, DIMENSIONS[seed % len(DIMENSIONS)], budget, seed)
    true, fresh = sign * case.mean(np.array([x]))[0], values[-result.samples :]
    margin = scipy.stats.t.ppf(0.975, len(fresh) - 1) * np.std(fresh, ddof=1) / len(fresh) ** 0.5
    (low, high), slack = result.interval, 1e-12 * (1 + abs(true))
    return Run(
        low - slack <= true <= high + slack,
        abs(np.mean(fresh) - true) <= margin + slack,
        high - low > 2 * margin + slack,
        result.caution is not None,
        result.samples,
        max(errors) > case.rare,
    )


def row(*cells: Any) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def head(*cells: Any) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def shares(cells: list[list[Run]], holds: Callable[[Run], bool]) -> str:
    """The percentage of each cell's runs of which this holds."""
    return ", ".join(f"{100 * np.mean([holds(each) for each in cell]):.0f}" for cell in cells)


def noises(seeds: range) -> None:
    head("noise", "covers", "Student's would", "wider", "silent misses", "fresh evaluations")

    def line(name: str, cells: list[list[Run]]) -> None:
        row(
            name,
            shares(cells, lambda each: each.covered),
            shares(cells, lambda each: each.student),
            shares(cells, lambda each: each.widened),
            shares(cells, lambda each: not (each.covered or each.cautioned)),
            ", ".join(f"{np.median([each.samples for each in cell]):.0f}" for cell in cells),
        )

    for name, case in NOISES.items():
        cells = [[run(case, budget, seed) for seed in seeds] for budget in BUDGETS]
        line(name, cells)
        if case.rare < math.inf:
            line("… in runs that met one", [[r for r in cell if r.met_the_loss] for cell in cells])


def functions(seeds: range) -> None:
    head("function", "loss: covers", "silent misses", "Gaussian: wider", "no noise: wider")
    quiet = Case(sphere, lambda rng, means: means)
    for name, function in FUNCTIONS.items():
        lossy, gaussian, exact = (
            [[run(case._replace(mean=function), b, seed) for seed in seeds] for b in BUDGETS[1:]]
            for case in (NOISES["a loss once in 30"], NOISES["Gaussian"], quiet)
        )
        row(
            name,
            shares(lossy, lambda each: each.covered),
            shares(lossy, lambda each: not (each.covered or each.cautioned)),
            shares(gaussian, lambda each: each.widened),
            shares(exact, lambda each: each.widened),
        )


def front_ends(seeds: range) -> None:
    head("noise", "Optuna, nevergrad")
    for name in "Gaussian", "log-normal", "a loss once in 30", "win rate 0.03":
        ends = by_optuna, by_nevergrad
        cells = [[run(NOISES[name], 100, seed, end) for seed in seeds] for end in ends]
        row(name, shares(cells, lambda each: each.covered))


TABLES = {"noises": (noises, 400), "functions": (functions, 100), "front-ends": (front_ends, 200)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}; default: all")
    parser.add_argument("--runs", type=int, help="of each cell; default: 400, 100 and 200")
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    if unknown := set(options.tables) - set(TABLES):
        parser.error(f"there is no table {min(unknown)!r}; choose from {', '.join(TABLES)}")
    for name in options.tables or TABLES:
        table, runs = TABLES[name]
        table(range(options.first_seed, options.first_seed + (options.runs or runs)))


if __name__ == "__main__":
    main()
