"""How often the 95% interval holds the true mean at `x`: the tables of docs/benchmarks/coverage.md.

python benchmarks/coverage.py [--cases NAME ...] [--budgets N ...] [--runs N] [--through HOST]
"""

from __future__ import annotations

import argparse
import itertools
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


def loss(rate: float, body: float) -> Case:
    def noise(rng: np.random.Generator, n: int) -> np.ndarray:
        return 30 * (rng.random(n) < rate) + rng.normal(0, body, n)

    return Case(sphere, added(noise, 30 * rate))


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


def run(case: Case, budget: int, seed: int, front_end: Callable[..., Any] = by_minimize) -> Run:
    rng, sign = np.random.default_rng([seed, budget]), -1 if case.maximize else 1
    values: list[float] = []

    def f(x: np.ndarray) -> np.ndarray:
        means = case.mean(x)
        drawn = sign * case.draw(rng, means)
        values.extend(drawn)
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
    )


def row(*cells: Any) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def head(*cells: Any) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def share(runs: list[Run], holds: Callable[[Run], bool]) -> str:
    return f"{np.mean([holds(each) for each in runs]):.0%}"


def table(cases: dict[str, Case], budgets: list[int], seeds: range, end: Any) -> None:
    head("case", "budget", "covers", "Student's would", "wider", "silent misses", "fresh samples")
    for (name, case), budget in itertools.product(cases.items(), budgets):
        runs = [run(case, budget, seed, end) for seed in seeds]
        row(
            name,
            budget,
            share(runs, lambda each: each.covered),
            share(runs, lambda each: each.student),
            share(runs, lambda each: each.widened),
            share(runs, lambda each: not (each.covered or each.cautioned)),
            f"{np.median([each.samples for each in runs]):.0f}",
        )


LOSS = NOISES["a loss once in 30"]
CASES = NOISES | {f"a loss on {name}": LOSS._replace(mean=f) for name, f in FUNCTIONS.items()}
ENDS = {"minimize": by_minimize, "optuna": by_optuna, "nevergrad": by_nevergrad}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", nargs="+", choices=list(CASES), default=list(CASES))
    parser.add_argument("--budgets", nargs="+", type=int, default=list(BUDGETS))
    parser.add_argument("--runs", type=int, default=100, help="of each row")
    parser.add_argument("--through", choices=list(ENDS), default="minimize")
    options = parser.parse_args()
    cases = {name: CASES[name] for name in options.cases}
    table(cases, options.budgets, range(options.runs), ENDS[options.through])


if __name__ == "__main__":
    main()
