"""The peers' true losses, kept in a CSV so that only a new version or a new case is run again.

    pip install torch greenlet optuna botorch pybads cma scikit-learn
    python benchmarks/small/stored.py

It can be stopped at any time, and goes on from where it was.
"""

from __future__ import annotations

import csv
import time
import warnings
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import numpy as np
from cases import BUDGETS, LONGER, Case, cases, problem
from rivals import PEERS
from threadpoolctl import threadpool_limits

PATH = Path(__file__).with_name("peers.csv")
COLUMNS = ("entrant", "version", *Case._fields, "budget", "loss")


def _rows() -> list[tuple[str, str, Case, int, float]]:
    if not PATH.exists():
        return []
    with PATH.open(newline="") as file:
        return [
            (entrant, release, Case(family, name, int(instance)), int(budget), float(loss))
            for entrant, release, family, name, instance, budget, loss in list(csv.reader(file))[1:]
        ]


def load() -> dict[tuple[str, Case, int], float]:
    """Each loss, from the version that ran last."""
    return {(entrant, case, budget): loss for entrant, _, case, budget, loss in _rows()}


def _runs() -> Iterator[tuple[str, Case, tuple[int, ...]]]:
    for case in cases():
        yield from ((peer, case, BUDGETS) for peer in PEERS if peer != "BoTorch")
        if case.family in LONGER:
            yield from ((peer, case, LONGER[case.family]) for peer in ("CMA-ES", "SPSA"))
    for case in cases():
        if case.family in ("functions", "circuits") and case.instance == 0:
            yield "BoTorch", case, BUDGETS[:1]


def main() -> None:
    done = {row[:4] for row in _rows()}
    if not PATH.exists():
        PATH.write_text(",".join(COLUMNS) + "\n")
    for peer, case, budgets in _runs():
        run, package = PEERS[peer]
        release = version(package) if package else "1"
        if all((peer, release, case, budget) in done for budget in budgets):
            continue
        task, began = problem(case), time.process_time()
        with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
            rows = [
                [entrant, release, *case, budget, f"{task.loss(np.clip(u, 0, 1)):.8g}"]
                for entrant, budget, u in run(task, budgets, case.seed)
            ]
        with PATH.open("a", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)
        print(
            f"{peer}: {case.name} {case.instance}, {time.process_time() - began:.1f} s", flush=True
        )


if __name__ == "__main__":
    main()
