"""Peers' scores, kept in a CSV so that only a new case is run again."""

from __future__ import annotations

import csv
from importlib.metadata import version
from pathlib import Path

from peers import PEERS
from suite import Case, Problem

PATH = Path(__file__).with_name("peers.csv")
COLUMNS = ("peer", "version", *Case._fields, "score")


def run_peer(name: str, case: Case) -> float:
    problem = Problem(case)
    return problem.score(PEERS[name][0](problem, case.dimension, case.budget, case.seed))


def load(path: Path = PATH) -> dict[tuple[str, Case], float]:
    """The stored scores. Delete a peer's rows to measure another version of it."""
    if not path.exists():
        return {}
    with path.open(newline="") as file:
        rows = list(csv.reader(file))[1:]
    return {
        (name, Case(int(f), int(d), int(i), noise, int(b))): float(score)
        for name, _, f, d, i, noise, b, score in rows
    }


def store(name: str, case: Case, score: float, path: Path = PATH) -> None:
    new = not path.exists()
    with path.open("a", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        if new:
            writer.writerow(COLUMNS)
        writer.writerow([name, version(PEERS[name][1]), *case, f"{score:.4g}"])
