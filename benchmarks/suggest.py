"""The regret of `noisyport suggest` over 6 batches of 8, beside a `Portfolio` with 8 pending.

    python benchmarks/suggest.py --seeds 10

The command learns its sheet afresh at each call, and the portfolio keeps its state and knows its
budget. The script also counts how often the command's interval holds the true mean, and times one
call, from the start of Python, on a sheet of 500 rows.
"""

import argparse
import contextlib
import io
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import noisyport
from noisyport.cli import main

BATCHES, COUNT = 6, 8
# Each has its minimum of 0 at z = 0. The entries are the dimension, the noise and the function.
PROBLEMS = {
    "bowl": (3, 0.02, lambda z: np.sum(z**2)),
    "noisy bowl": (5, 0.1, lambda z: np.sum(z**2)),
    "valley": (4, 0.02, lambda z: np.sum(np.cumsum(z) ** 2)),
    "peak": (2, 0.05, lambda z: 1 - np.exp(-15 * np.sum(z**2))),
}


def flags(size):
    return [word for i in range(size) for word in ("--param", f"p{i}=0:1")]


def by_sheet(measure, size, seed, path):
    def call(count):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            status = main(
                ["suggest", str(path), *flags(size), f"--count={count}", f"--seed={seed}"]
            )
        assert status == 0
        return printed.getvalue()

    path.unlink(missing_ok=True)
    for _ in range(BATCHES):
        call(COUNT)
        lines = path.read_text().splitlines()
        for i in range(-COUNT, 0):
            lines[i] += str(measure(np.array(lines[i].split(",")[:-1], dtype=float)))
        path.write_text("\n".join(lines))
    printed = call(0)
    interval = map(float, re.search(r"95%: (\S+) to (\S+)\)", printed).groups())
    return np.array(re.findall(r"(?m)^  p\d+ = (\S+)", printed), dtype=float), *interval


def by_portfolio(measure, size, seed):
    options = {"budget": BATCHES * COUNT, "final": 0, "workers": COUNT, "seed": seed}
    portfolio = noisyport.Portfolio(bounds=[(0, 1)] * size, **options)
    for _ in range(BATCHES):
        for trial in [portfolio.ask() for _ in range(COUNT)]:
            portfolio.tell(trial, measure(trial.x))
    return portfolio.recommend()


def regrets(size, noise, function, seed, path):
    rng = np.random.default_rng(seed)
    optimum = rng.uniform(0.1, 0.9, size)

    def measure(x):
        return function(x - optimum) + rng.normal(0, noise)

    x, low, high = by_sheet(measure, size, seed, path)
    own = function(x - optimum)
    return own, function(by_portfolio(measure, size, seed) - optimum), low <= own <= high


def seconds_for_500_rows(path, size=6):
    """Of CPU time, which other work on the machine does not disturb."""
    rng = np.random.default_rng(0)
    points = rng.random((500, size))
    values = np.sum((points - 0.3) ** 2, axis=1) + rng.normal(0, 0.05, 500)
    header = ",".join([*(f"p{i}" for i in range(size)), "value"])
    np.savetxt(path, np.column_stack([points, values]), "%.4f", ",", header=header, comments="")
    program = "import sys; from noisyport.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", program, "suggest", path, *flags(size), f"--count={COUNT}"]
    before = os.times()
    subprocess.run(command, check=True, capture_output=True)
    return sum(os.times()[2:4]) - sum(before[2:4])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=10)
    seeds = range(parser.parse_args().seeds)
    with tempfile.TemporaryDirectory() as folder:
        sheet, ratios = Path(folder, "runs.csv"), []
        print(f"500 rows: {seconds_for_500_rows(sheet):.1f} s")
        print("| problem | mean regret of suggest | of Portfolio | ratio | coverage |")
        print("| --- " * 5 + "|")
        for name, problem in PROBLEMS.items():
            own, other, held = np.mean([regrets(*problem, seed, sheet) for seed in seeds], axis=0)
            ratios.append(own / other)
            print(
                f"| {name} | {own:.4f} | {other:.4f} | {ratios[-1]:.2f} | {held:.0%} |", flush=True
            )
        print(f"Geometric mean of the ratios: {np.exp(np.mean(np.log(ratios))):.2f}")
