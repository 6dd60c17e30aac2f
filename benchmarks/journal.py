"""What a journal costs, and how long a resume takes, with the default portfolio.

Prints a table of docs/benchmarks/speed.md. The objective is nearly free, and its time is taken off.
Times are CPU time, with the system's, and each figure is the median over runs made side by side.
"""

import tempfile
import time
from pathlib import Path

import numpy as np

import noisyport

SIZES = [(2, 2000), (10, 1000), (10, 10_000), (50, 5000)]  # dimensions and budgets
REPEATS = 11


def objective():
    noise = iter(np.random.default_rng(0).standard_normal(100_000).tolist())
    return lambda x: x @ x + next(noise)


def seconds(function, *arguments, **options):
    start = time.process_time()
    function(*arguments, **options)
    return time.process_time() - start


def timings(dimension, budget, journal):
    """Of a run without a journal, of one with it, and of opening that journal to go on."""
    options = {"bounds": [(-4, 6)] * dimension, "budget": budget, "seed": 0}
    f, x = objective(), np.zeros(dimension)
    own = seconds(lambda: [f(x) for _ in range(budget)])
    journal.unlink(missing_ok=True)
    return [
        seconds(noisyport.minimize, objective(), progress=False, **options) - own,
        seconds(noisyport.minimize, objective(), progress=False, journal=journal, **options) - own,
        seconds(lambda: noisyport.Portfolio(journal=journal, **options).close()),
    ]


if __name__ == "__main__":
    print(
        "| dimensions | evaluations | the run's own µs an evaluation | the journal adds "
        "| resuming, against the run without a journal | and with one | bytes an evaluation |"
    )
    print("|" + " --- |" * 7)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "run.jsonl"
        timings(2, 100, path)  # so that no run pays for imports
        for dimension, budget in SIZES:
            runs = [timings(dimension, budget, path) for _ in range(REPEATS)]
            plain, journalled, resumed = np.transpose(runs) / budget * 1e6
            print(
                f"| {dimension} | {budget:,} | {np.median(plain):.0f} "
                f"| {np.median(journalled - plain):.0f} µs, "
                f"{np.median(journalled / plain) - 1:.0%} "
                f"| {np.median(resumed / plain):.2f} | {np.median(resumed / journalled):.2f} "
                f"| {path.stat().st_size / budget:.0f} |",
                flush=True,
            )
