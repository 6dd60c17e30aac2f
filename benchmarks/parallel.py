"""How busy the workers are.

Prints a table of docs/benchmarks/speed.md. Durations are uniform, from 1 to 9 units.
"""

import json
import tempfile
import time
from pathlib import Path

import numpy as np

import noisyport

UNIT = 0.1  # seconds, on real workers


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


if __name__ == "__main__":
    noisyport.minimize(np.sum, [0.0], budget=50)  # so that no run pays for imports
    real()
