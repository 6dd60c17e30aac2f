"""The cost of the core, beside nevergrad's, on an objective that costs almost nothing.

Prints the tables of docs/benchmarks/speed.md: all, or those named (cost, growth, dimensions).
Times are CPU time.
"""

import gc
import sys
import time
import tracemalloc
import warnings

import nevergrad as ng
import numpy as np

import noisyport

DIMENSION = 10
rng = np.random.default_rng(0)


def sphere(x):
    return (x - 1) @ (x - 1) + rng.standard_normal()


def spheres(points):
    return np.einsum("ij,ij->i", points - 1, points - 1) + rng.standard_normal(len(points))


class Cheap:
    """An evolution strategy with a fixed population, which does next to no work of its own."""

    def __init__(self, context, size):
        self.rng, self.size, self.x, self.step = context.rng, size, context.start, 1.0

    def ask(self):
        return self.x + self.step * self.rng.uniform(-1, 1, (self.size, len(self.x)))

    def tell(self, results):
        self.x = results.points[np.argsort(results.mean)[: self.size // 4]].mean(axis=0)
        self.step = max(0.98 * self.step, 0.1)

    def recommend(self):
        return self.x


def cheap(size):
    return [lambda context: Cheap(context, size)] * 2


def run(budget, solvers, vectorized=False, dimension=DIMENSION):
    options = {"solvers": solvers, "vectorized": vectorized, "seed": 0, "progress": False}
    f = spheres if vectorized else sphere
    return noisyport.minimize(f, bounds=[(-5, 5)] * dimension, budget=budget, **options)


def run_nevergrad(budget, name):
    optimizer = ng.optimizers.registry[name](DIMENSION, budget=budget)
    for _ in range(budget):
        candidate = optimizer.ask()
        optimizer.tell(candidate, sphere(candidate.value))


def run_objective(budget):
    x = np.zeros(DIMENSION)
    for _ in range(budget):
        sphere(x)


def seconds(calls, rounds):
    """Each call's best time. They take turns, so that a slow spell of the machine hits them all."""
    best = dict.fromkeys(calls, np.inf)
    for _ in range(rounds):
        for name, (function, *arguments) in calls.items():
            gc.collect()
            start = time.process_time()
            function(*arguments)
            best[name] = min(best[name], time.process_time() - start)
    return best


def peak_megabytes(function, *arguments):
    tracemalloc.start()
    function(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def table(*headings):
    print(f"\n| {' | '.join(headings)} |\n|{' --- |' * len(headings)}")


def cost(budget=5000):
    calls = {"objective": (run_objective, budget)}
    for name in ("OnePlusOne", "TBPSA", "RandomSearch"):
        calls[f"nevergrad {name}"] = run_nevergrad, budget, name
    for size in (4, 10, 40, 1000):
        calls[f"cheap solvers, batches of {size:,}"] = run, budget, cheap(size)
    calls["`rsaes` alone"] = run, budget, "rsaes"
    times = seconds(calls, rounds=5)
    objective = times.pop("objective")
    costs = {name: (spent - objective) / budget * 1e6 for name, spent in times.items()}
    fastest = min(cost for name, cost in costs.items() if name.startswith("nevergrad"))
    table("optimiser", "µs an evaluation", "against nevergrad's fastest")
    for name, each in costs.items():
        print(f"| {name} | {each:.1f} | {each / fastest:.2f} |")


def growth():
    table("calls of `f`", "evaluations", "seconds", "evaluations a second", "peak MB")
    for vectorized, mode, rounds in ((True, "`vectorized`", 5), (False, "one at a time", 1)):
        calls = {budget: (run, budget, cheap(1000), vectorized) for budget in (10**5, 10**6)}
        for budget, spent in seconds(calls, rounds).items():
            rate, peak = round(budget / spent, -3), peak_megabytes(*calls[budget])
            print(f"| {mode} | {budget:,} | {spent:.2f} | {rate:,.0f} | {peak:.1f} |")


def dimensions(budget=10_000, dimension=1000):
    result = run(budget, None, True, dimension)
    left, retired = np.mean((result.x - 1) ** 2), len(result.history.retired)
    table("dimensions", "evaluations", "members retired", "share of the first regret left")
    print(f"| {dimension:,} | {result.nfev:,} | {retired} | {left:.2g} |")


if __name__ == "__main__":
    tables = {function.__name__: function for function in (cost, growth, dimensions)}
    if not set(sys.argv[1:]) <= tables.keys():
        sys.exit(__doc__)
    warnings.simplefilter("ignore", ng.errors.NevergradWarning)
    for name in sys.argv[1:] or tables:
        tables[name]()
