"""How far the gain and the tolerance can be trusted: the tables of docs/benchmarks/decisions.md.

python benchmarks/decisions.py [gain] [tolerance] [--solvers NAME] [--runs N] [--first-seed N]
"""

from __future__ import annotations

import argparse
import math
from typing import Any, NamedTuple

import numpy as np
from coverage import NOISES, Case, head, row, sphere

import noisyport

GAIN_NOISES = "Gaussian", "log-normal", "a loss once in 30", "win rate 0.5", "win, draw or loss"
GAIN_BUDGETS = 60, 200
DIMENSIONS = 1, 2, 3, 5  # the runs of a cell take these in turn

# Each has its minimum of 0 at x = 1. The entries are the function, the noise and the tolerance.
STOPS = {
    "sphere": (sphere, 1.0, 0.3),
    "sphere, strictly": (sphere, 1.0, 0.05),
    "slanting valley": (lambda x: np.sum(np.cumsum(x - 1, axis=1) ** 2, axis=1), 1.0, 0.3),
    "sum of absolute values": (lambda x: np.sum(np.abs(x - 1), axis=1), 0.3, 0.5),
    "Gaussian well": (lambda x: 10 - 10 * np.exp(-sphere(x) / (4 * x.shape[1])), 0.5, 0.3),
}
LONGEST = 3000  # the budget of a run with a tolerance
LADDER = [round(10 * 1.5**step) for step in range(15)]  # the budgets that hindsight picks from


def objective(case: Case, rng: np.random.Generator, paired: bool = False) -> Any:
    """In a paired run the seed decides a game. Other noise is half the seed's, and half its own."""

    def one(x: np.ndarray, seed: int) -> float:
        mean = case.mean(x[None])
        shared = case.draw(np.random.default_rng(seed), mean)[0]
        return float(shared if case.maximize else (shared + case.draw(rng, mean)[0]) / 2)

    if paired:
        return lambda x, seeds: [one(*each) for each in zip(x, seeds.tolist(), strict=True)]
    return lambda x: case.draw(rng, case.mean(x))


class Compared(NamedTuple):
    covered: bool
    shown: bool


def compare(case: Case, budget: int, seed: int, solvers: Any) -> Compared:
    """The baseline has -1 in every coordinate. Every other round of dimensions is paired."""
    dimension, paired = DIMENSIONS[seed % len(DIMENSIONS)], seed // len(DIMENSIONS) % 2 == 1
    run, sign = (noisyport.maximize, -1) if case.maximize else (noisyport.minimize, 1)
    baseline = np.full(dimension, -1.0)
    result = run(
        objective(case, np.random.default_rng([seed, budget]), paired),
        np.zeros(dimension),  # so that the answer is never just the baseline again
        bounds=[(-5, 5)] * dimension,
        baseline=baseline,
        budget=budget,
        seed=seed,
        solvers=solvers,
        paired=paired,
        vectorized=True,
    )
    true = sign * (case.mean(baseline[None])[0] - case.mean(result.x[None])[0])
    low, high = result.gain.interval
    return Compared(low - 1e-9 <= true <= high + 1e-9, result.gain.shown)


def percentages(cells: list[list[Any]], field: str) -> list[str]:
    return [f"{100 * np.mean([getattr(r, field) for r in cell]):.1f}" for cell in cells]


def gains(seeds: range, solvers: Any) -> None:
    columns = [f"{word}, {budget}" for word in ("covers", "shown") for budget in GAIN_BUDGETS]
    head("noise", *columns, "false claims")
    for name in GAIN_NOISES:
        case = NOISES[name]
        flat = case._replace(mean=lambda x, case=case: case.mean(np.ones_like(x)))
        real = [[compare(case, b, seed, solvers) for seed in seeds] for b in GAIN_BUDGETS]
        none = [[compare(flat, GAIN_BUDGETS[0], seed, solvers) for seed in seeds]]
        found = percentages(real, "covered") + percentages(real, "shown")
        row(name, *found, *percentages(none, "shown"))


class Stopped(NamedTuple):
    early: bool
    within: bool
    nfev: int


def search(name: str, dimension: int, seed: int, solvers: Any, **options: Any) -> Stopped:
    mean, noise, tolerance = STOPS[name]
    rng = np.random.default_rng([seed, options["budget"]])
    shift = rng.uniform(-2, 2, dimension)
    result = noisyport.minimize(
        lambda x: mean(x - shift) + rng.normal(0, noise, len(x)),
        bounds=[(-5, 5)] * dimension,
        seed=seed,
        solvers=solvers,
        vectorized=True,
        **options,
    )
    within = mean(result.x[None] - shift)[0] <= tolerance
    return Stopped(result.stopped == "tolerance", within, result.nfev)


def hindsight(name: str, dimension: int, seeds: range, solvers: Any) -> float:
    """The least budget with which 90% of runs end within the tolerance."""
    for budget in LADDER:
        misses = 0
        for seed in seeds:
            misses += not search(name, dimension, seed, solvers, budget=budget).within
            if misses > 0.1 * len(seeds):
                break
        else:
            return budget
    return math.inf


def tolerances(seeds: range, solvers: Any) -> None:
    head("function", "d", "stopped early", "of those, within", "median cost", "hindsight", "ratio")
    for name, (_, _, tolerance) in STOPS.items():
        for dimension in 2, 5:
            options = {"budget": LONGEST, "tolerance": tolerance}
            runs = [search(name, dimension, seed, solvers, **options) for seed in seeds]
            early, cost = [r for r in runs if r.early], np.median([r.nfev for r in runs])
            least = hindsight(name, dimension, seeds, solvers)
            counts = f"{len(early)} of {len(runs)}", sum(each.within for each in early)
            row(name, dimension, *counts, f"{cost:.0f}", least, f"{cost / least:.1f}")


TABLES = {"gain": (gains, 160), "tolerance": (tolerances, 10)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}; default: all")
    parser.add_argument("--solvers", help="one solver's name; default: the default portfolio")
    parser.add_argument("--runs", type=int, help="of each cell; default: 160 and 10")
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    if unknown := set(options.tables) - set(TABLES):
        parser.error(f"there is no table {min(unknown)!r}; choose from {', '.join(TABLES)}")
    for name in options.tables or TABLES:
        table, runs = TABLES[name]
        seeds = range(options.first_seed, options.first_seed + (options.runs or runs))
        table(seeds, options.solvers)


if __name__ == "__main__":
    main()
