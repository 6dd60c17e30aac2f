"""How busy the workers are, and what running in parallel costs in regret.

Prints the tables of docs/benchmarks/speed.md. Durations are uniform, from 1 to 9 units.
"""

import argparse
import heapq
import json
import tempfile
import time
from pathlib import Path

import numpy as np
from regret.suite import BOX, Problem, cases, subset

import noisyport

UNIT = 0.1  # seconds, on real workers
# Evaluations a dimension, the dimensions, and how many sets of instances.
SUITES = [(100, (5, 10), 2), (1000, (5,), 2)]
CROWDS = [(1, False), (16, False), (16, True), (256, False)]  # workers, and whether ordered


def sleeper(x, seed):
    time.sleep(duration(x))
    return np.sum((x - 1) ** 2) + np.random.default_rng(seed).normal()


def duration(x):
    """A hash of the point, so that the work done can be added up afterwards."""
    return UNIT * np.random.default_rng(x.view(np.uint32)).uniform(1, 9)


def measure(name, budget=3000, **where):
    with tempfile.TemporaryDirectory() as folder:
        journal, start = Path(folder) / "run.jsonl", time.perf_counter()
        options = {"budget": budget, "seed": 0, "paired": True, "progress": False}
        noisyport.minimize(sleeper, bounds=[(-5, 5)] * 10, journal=journal, **options, **where)
        wall = time.perf_counter() - start
        records = [json.loads(line) for line in journal.read_text().splitlines()]
    work = sum(duration(np.array(r["x"], float)) for r in records if r["type"] == "evaluation")
    print(f"| {name} | {work:,.0f} | {wall:.1f} | {work / wall / 16:.1%} |", flush=True)


def real():
    from dask.distributed import Client, LocalCluster

    print("| 16 workers | seconds of evaluation | seconds taken | busy |\n|" + " --- |" * 4)
    measure("`workers=16`, with their start", workers=16)
    local = {"host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=8, **local) as cluster, Client(cluster) as c:
        measure("a running Dask cluster, 2 processes of 8 threads", executor=c)


def simulate(case, workers, ordered):
    """`minimize`'s loop on a virtual clock. Gives the score, and the share of time spent busy."""
    problem, rng = Problem(case), np.random.default_rng(case.seed)
    bounds = [(-BOX, BOX)] * case.dimension
    portfolio = noisyport.Portfolio(
        bounds=bounds, budget=case.budget, seed=case.seed, workers=workers
    )
    running, now, work = [], 0.0, 0.0
    while portfolio.remaining or running:
        while portfolio.remaining and len(running) < workers:
            trial, lasts = portfolio.ask(), rng.uniform(1, 9)
            heapq.heappush(running, (trial.number if ordered else now + lasts, now + lasts, trial))
            work += lasts
        _, ends, trial = heapq.heappop(running)
        now = max(now, ends)
        portfolio.tell(trial, problem(trial.x))
    return problem.score(portfolio.recommend()), work / now / workers


def simulated():
    print("| evaluations a dimension | workers | busy | speed-up | regret | against serial (95%) |")
    print("|" + " --- |" * 6)
    for per_dimension, dimensions, repeats in SUITES:
        chosen = [
            case
            for repeat in range(repeats)
            for case in subset(cases("report", per_dimension, repeat), dimensions)
        ]
        for workers, ordered in CROWDS:
            scores, busy = np.array([simulate(case, workers, ordered) for case in chosen]).T
            logs, against = np.log(scores), "1"
            if workers == 1:
                serial = logs
            else:
                gaps = logs - serial
                margin = 1.96 * gaps.std(ddof=1) / np.sqrt(len(gaps))
                ratio, low, high = np.exp(gaps.mean() + np.array([0, -margin, margin]))
                against = f"{ratio:.2f} ({low:.2f} to {high:.2f})"
            print(
                f"| {per_dimension:,} | {workers}{', ordered' * ordered} | {busy.mean():.0%} "
                f"| {workers * busy.mean():.3g} | {np.exp(logs.mean()):.2g} | {against} |",
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", choices=["real", "simulated"], help="default: both")
    wanted = parser.parse_args().table
    noisyport.minimize(np.sum, [0.0], budget=50)  # so that no run pays for imports
    for table in real, simulated:
        if wanted in (None, table.__name__):
            table()
            print()
