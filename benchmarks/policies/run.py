"""`search_policy` beside sb3-contrib's ARS and cmaes, at equal episodes.

    python benchmarks/policies/run.py [TASK ...] [--again noisyport | --stored] [--picture FILE.png]

Every run's learning curve is kept in curves.csv, and only missing ones are made. The tasks need
`pip install "gymnasium[box2d,mujoco]"`, and a new run of ARS needs `pip install sb3-contrib`.
"""

from __future__ import annotations

import argparse
import csv
import sys
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import numpy as np
from entrants import ENTRANTS, MARKS, curve
from tasks import TASKS, Task
from threadpoolctl import threadpool_limits

FILE = Path(__file__).with_name("curves.csv")
PEER_RUNS = 3
SHARES = (*MARKS, 1)
COLUMNS = ("entrant", "environment", "budget", "seed", "version", "gymnasium", *SHARES)
COLOURS = {"noisyport": "#0072b2", "sb3-contrib": "#d55e00", "cmaes": "#009e73"}

Curves = Callable[[str, Task], np.ndarray]  # a row for each of an entrant's runs


class Stored:
    """The rows of curves.csv, by their first four cells."""

    def __init__(self) -> None:
        lines = FILE.read_text().splitlines()[1:] if FILE.exists() else []
        self._rows = {tuple(row[:4]): row[4:] for row in csv.reader(lines)}

    def forget(self, entrant: str, task: Task) -> None:
        gone = entrant, task.environment
        self._rows = {key: row for key, row in self._rows.items() if key[:2] != gone}

    def kept(self, entrant: str, task: Task) -> np.ndarray:
        wanted = entrant, task.environment, str(task.budget)
        rows = [row[2:] for key, row in self._rows.items() if key[:3] == wanted]
        return np.array(rows, dtype=float).reshape(-1, len(SHARES))

    def completed(self, entrant: str, task: Task) -> np.ndarray:
        runs = task.runs if entrant == "noisyport" else PEER_RUNS
        return np.array([self._curve(entrant, task, seed) for seed in range(runs)], dtype=float)

    def _curve(self, entrant: str, task: Task, seed: int) -> list[str]:
        key = entrant, task.environment, str(task.budget), str(seed)
        if key not in self._rows:
            began = time.process_time()
            means = [f"{mean:.5g}" for mean in curve(entrant, task, seed)]
            print(*key, *means, f"({time.process_time() - began:.0f} CPU-s)", file=sys.stderr)
            self._rows[key] = [version(entrant), version("gymnasium"), *means]
            rows = [COLUMNS, *sorted([*key, *row] for key, row in self._rows.items())]
            with FILE.open("w", newline="") as file:
                csv.writer(file, lineterminator="\n").writerows(rows)
        return self._rows[key][2:]


def figure(value: float) -> str:
    return f"{value:,.{0 if abs(value) >= 20 else 1 if abs(value) >= 1 else 3}f}"


def span(ends: np.ndarray) -> str:
    if len(ends) < 2:
        return figure(ends[0]) if len(ends) else "not run"
    return "{} ({} to {})".format(*map(figure, np.quantile(ends, [0.5, 0, 1])))


def table(tasks: list[Task], curves: Curves) -> None:
    print(f"| task | episodes | goal | runs | at the goal | {' | '.join(ENTRANTS)} |")
    print("| --- |" + " ---: |" * (4 + len(ENTRANTS)))
    for task in tasks:
        ends = [curves(entrant, task)[:, -1] for entrant in ENTRANTS]
        goal, reached = "held out", ""
        if task.goal is not None:
            goal, reached = f"{task.goal:,}", str((ends[0] >= task.goal).sum())
        runs = ", ".join(str(len(each)) for each in ends)
        cells = task.environment, f"{task.budget:,}", goal, runs, reached, *map(span, ends)
        print("|", " | ".join(cells), "|")


def picture(tasks: list[Task], curves: Curves, path: Path) -> None:
    from matplotlib.figure import Figure

    rows, columns = -(-len(tasks) // 4), min(len(tasks), 4)
    sheet = Figure(figsize=(3 * columns, 2.4 * rows + 0.4), layout="constrained")
    for place, task in enumerate(tasks, 1):
        axes, episodes = sheet.add_subplot(rows, columns, place), task.budget * np.array(SHARES)
        for entrant, colour in COLOURS.items():
            if not len(runs := curves(entrant, task)):
                continue
            low, middle, high = np.quantile(runs, [0.25, 0.5, 0.75], axis=0)
            axes.fill_between(episodes, low, high, color=colour, alpha=0.15, linewidth=0)
            axes.plot(episodes, middle, ".-", color=colour, label=entrant)
        if task.goal is not None:
            axes.axhline(task.goal, color="0.4", linestyle=":")
        name = task.environment.split("/")[-1]
        axes.set_title(name + (", held out" if task.goal is None else ""), fontsize=9)
        axes.tick_params(labelsize=8)
    sheet.supxlabel("episodes", fontsize=10)
    sheet.supylabel("mean return in unseen episodes", fontsize=10)
    sheet.legend(*sheet.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    sheet.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tasks", nargs="*", help="parts of environments' ids (default: all)")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--again", choices=ENTRANTS, help="replace this entrant's stored runs")
    mode.add_argument("--stored", action="store_true", help="make no new run")
    parser.add_argument("--picture", type=Path, help="draw the learning curves there")
    arguments, stored = parser.parse_args(), Stored()
    tasks = [task for task in TASKS if any(p in task.environment for p in arguments.tasks or [""])]
    if not tasks:
        parser.error(f"choose from {', '.join(task.environment for task in TASKS)}")
    for task in tasks:
        stored.forget(arguments.again, task)
    curves = stored.kept if arguments.stored else stored.completed
    table(tasks, curves)
    if arguments.picture:
        picture(tasks, curves, arguments.picture)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
