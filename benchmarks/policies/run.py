"""`search_policy` beside sb3-contrib's ARS and a linear CMA-ES, at equal episodes.

    python benchmarks/policies/run.py [tuning] [reporting] [goals] [--again noisyport | --stored]

Every run's result is kept in returns.csv, and only missing ones are made. The tasks need
`pip install "gymnasium[box2d,mujoco]"`, and a new run of ARS needs `pip install sb3-contrib`.
"""

from __future__ import annotations

import argparse
import csv
import sys
import time
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from pathlib import Path

import numpy as np
from entrants import ENTRANTS, mean_return
from tasks import GOALS, REPORTING, TUNING, Task
from threadpoolctl import threadpool_limits

FILE = Path(__file__).with_name("returns.csv")
COLUMNS = "entrant", "task", "budget", "seed", "version", "gymnasium", "return"
TABLES = {"tuning": TUNING, "reporting": REPORTING, "goals": GOALS}
FIRST_SEED = 10  # no tuning has used the seeds from here to 99


class Stored:
    """The rows of returns.csv."""

    def __init__(self) -> None:
        self._rows = list(csv.reader(FILE.read_text().splitlines()[1:]))

    def _of(self, entrant: str, task: Task) -> list[list[str]]:
        return [row for row in self._rows if row[:3] == [entrant, task.name, str(task.budget)]]

    def returns(self, entrant: str, task: Task) -> np.ndarray:
        return np.array([row[-1] for row in self._of(entrant, task)], dtype=float)

    def forget(self, entrant: str, task: Task) -> None:
        self._rows = [row for row in self._rows if row[:2] != [entrant, task.name]]

    def complete(self, entrant: str, task: Task, runs: int) -> None:
        for seed in range(FIRST_SEED + len(self._of(entrant, task)), FIRST_SEED + runs):
            began, key = time.process_time(), [entrant, task.name, str(task.budget), str(seed)]
            found = f"{mean_return(entrant, task, seed):.5g}"
            print(*key, found, f"({time.process_time() - began:.1f} CPU-s)", file=sys.stderr)
            self._rows.append([*key, version(entrant), version("gymnasium"), found])
            with FILE.open("w", newline="") as file:
                csv.writer(file, lineterminator="\n").writerows([COLUMNS, *sorted(self._rows)])


def figure(value: float) -> str:
    return f"{value:,.{0 if abs(value) >= 20 else 1 if abs(value) >= 1 else 3}f}"


def span(returns: np.ndarray) -> str:
    if len(returns) < 2:
        return figure(returns[0]) if len(returns) else "not run"
    return "{} ({} to {})".format(*map(figure, np.quantile(returns, [0.5, 0, 1])))


def shares(task: Task, returns: np.ndarray) -> np.ndarray:
    """How far each run got from the poor return to the good one."""
    return np.clip((returns - task.poor) / (task.good - task.poor), 0, 1)


def share_table(tasks: Sequence[Task], stored: Stored) -> Iterator[Sequence[str]]:
    yield "task", "kind", "episodes", "poor", "good", *ENTRANTS
    yield "---", "---", *["---:"] * (3 + len(ENTRANTS))
    moments = np.full((len(tasks), len(ENTRANTS), 2), np.nan)  # each mean share, and its variance
    for task, row in zip(tasks, moments, strict=True):
        for entrant, cell in zip(ENTRANTS, row, strict=True):
            if len(runs := shares(task, stored.returns(entrant, task))) > 1:
                cell[:] = runs.mean(), runs.var(ddof=1) / len(runs)
        facts = task.name, task.kind, f"{task.budget:,}", f"{task.poor:g}", f"{task.good:g}"
        yield *facts, *("not run" if np.isnan(mean) else f"{mean:.2f}" for mean in row[:, 0])
    means, errors = moments[..., 0].mean(axis=0), moments[..., 1].sum(axis=0) ** 0.5 / len(tasks)
    yield "**mean**", *[""] * 4, *map("**{:.2f}** ± {:.2f}".format, means, errors)


def goal_table(tasks: Sequence[Task], stored: Stored) -> Iterator[Sequence[str]]:
    yield "task", "episodes", "goal", "runs at the goal", "noisyport", "sb3-contrib"
    yield "---", *["---:"] * 5
    for task in tasks:
        ours, theirs = stored.returns("noisyport", task), stored.returns("sb3-contrib", task)
        reached = f"{(ours >= task.good).sum()} of {len(ours)}"
        yield task.name, f"{task.budget:,}", f"{task.good:,}", reached, span(ours), span(theirs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("tables", nargs="*", help=f"any of {', '.join(TABLES)} (default: all)")
    add("--task", default="", help="only the tasks with this in their names")
    add("--entrant", choices=ENTRANTS, help="make new runs of this one only")
    add("--runs", type=int, default=5, help="of each entrant on each task (default: 5)")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--again", choices=ENTRANTS, help="replace this entrant's stored runs")
    mode.add_argument("--stored", action="store_true", help="make no new run")
    arguments, stored = parser.parse_args(), Stored()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"no table is called {unknown.pop()!r}; choose from {', '.join(TABLES)}")
    chosen = {
        name: tasks
        for name in arguments.tables or TABLES
        if (tasks := [task for task in TABLES[name] if arguments.task in task.name])
    }
    if not chosen:
        parser.error(f"no task of those tables has {arguments.task!r} in its name")
    for task in {task.name: task for tasks in chosen.values() for task in tasks}.values():
        stored.forget(arguments.again, task)
    for name, tasks in chosen.items():
        entrants = ["noisyport"] if name == "goals" else list(ENTRANTS)
        for task in [] if arguments.stored else tasks:
            for entrant in [arguments.entrant] if arguments.entrant else entrants:
                stored.complete(entrant, task, arguments.runs)
        for cells in (goal_table if name == "goals" else share_table)(tasks, stored):
            print("|", " | ".join(cells), "|")
        print()


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
