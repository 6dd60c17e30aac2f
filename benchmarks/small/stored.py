"""True losses, kept in CSV files. This runs the peers, where a version or a case is new.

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

THEIRS, OURS = (Path(__file__).with_name(name) for name in ("peers.csv", "ours.csv"))
COLUMNS = ("entrant", "version", *Case._fields, "budget", "loss")
Row = tuple[str, str, Case, int, float]


def _rows(path: Path) -> list[Row]:
    if not path.exists():
        return []
    with path.open(newline="") as file:
        return [
            (entrant, release, Case(family, name, int(instance)), int(budget), float(loss))
            for entrant, release, family, name, instance, budget, loss in list(csv.reader(file))[1:]
        ]


def load() -> dict[tuple[str, Case, int], float]:
    """Each loss, from the version that ran last."""
    rows = _rows(THEIRS) + _rows(OURS)
    return {(entrant, case, budget): loss for entrant, _, case, budget, loss in rows}


def append(path: Path, rows: list[Row]) -> None:
    with path.open("a", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        if not file.tell():
            writer.writerow(COLUMNS)
        for entrant, release, case, budget, loss in rows:
            writer.writerow([entrant, release, *case, budget, f"{loss:.8g}"])


def _runs() -> Iterator[tuple[str, Case, tuple[int, ...]]]:
    for case in cases():
        yield from ((peer, case, BUDGETS) for peer in PEERS if peer != "BoTorch")
        if case.family in LONGER:
            yield from ((peer, case, LONGER[case.family]) for peer in ("CMA-ES", "SPSA"))
    for case in cases():
        if case.family in ("functions", "circuits") and case.instance == 0:
            yield "BoTorch", case, BUDGETS[:1]


def main() -> None:
    done = {row[:4] for row in _rows(THEIRS)}
    for peer, case, budgets in _runs():
        run, package = PEERS[peer]
        release = version(package) if package else "1"
        if all((peer, release, case, budget) in done for budget in budgets):
            continue
        task, began = problem(case), time.process_time()
        with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
            rows = [
                (entrant, release, case, budget, task.loss(np.clip(u, 0, 1)))
                for entrant, budget, u in run(task, budgets, case.seed)
            ]
        append(THEIRS, rows)
        print(
            f"{peer}: {case.name} {case.instance}, {time.process_time() - began:.1f} s", flush=True
        )


if __name__ == "__main__":
    main()
