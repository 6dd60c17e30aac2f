"""Regret on generated problems: of one version against another, its members and its peers.

    python benchmarks/suite/run.py run default --label mine     the quick form, on the tuning half
    python benchmarks/suite/run.py compare mine 0.2.0           the ratio, with a paired interval
    python benchmarks/suite/run.py run default --half report --count 6 --budgets 30 100 300 2000
    python benchmarks/suite/run.py compare default peers --half report

`run` adds the runs that results.csv lacks, under the entrant's name or under `--label`. `compare`
sets the first label against the best of the others in each cell. "peers" stands for all the peers,
which need torch and greenlet. To measure another version, put it first on PYTHONPATH.
"""

from __future__ import annotations

import argparse
import csv
import itertools
import time
from pathlib import Path

import numpy as np
from entrants import LONGEST, OURS, PEERS
from problems import FAMILIES, make, seed_of
from threadpoolctl import threadpool_limits

FLOOR = 0.03  # over the root of the budget. It is added, so that no lucky hit rules a mean of logs

Key = tuple[str, str, int, int]  # the label, the family, the problem's number and the budget


def load(path: Path) -> dict[Key, tuple[float, float]]:
    """Each run's regret and seconds of CPU time."""
    rows = csv.reader(path.read_text().splitlines() if path.exists() else [])
    return {(a, b, int(c), int(d)): (float(e), float(f)) for a, b, c, d, e, f in rows}


def numbers(options: argparse.Namespace) -> range:
    return range(options.half == "report", 2 * options.count, 2)


def run(options: argparse.Namespace, names: list[str]) -> None:
    done, budgets = load(options.file), sorted(options.budgets, reverse=True)
    for number, family, name in itertools.product(numbers(options), options.families, names):
        group = [name, *([f"{name}, picked"] if f"{name}, picked" in PEERS else [])]
        for budget, entrant in itertools.product(budgets, group):
            key = options.label or entrant, family, number, budget
            if key in done or budget > LONGEST.get(entrant, budget):
                continue
            problem, began = make(family, number), time.process_time()
            answer = (OURS | PEERS)[entrant](problem, budget, seed_of(family, number))
            done[key] = problem.regret(answer), time.process_time() - began
            with options.file.open("a", newline="") as file:
                row = [*key, f"{done[key][0]:.4g}", f"{done[key][1]:.2f}"]
                csv.writer(file, lineterminator="\n").writerow(row)


def with_interval(logs: np.ndarray) -> str:
    """The geometric mean of paired ratios, with its 95% interval."""
    if len(logs) < 2:
        return ""
    margin = 1.96 * logs.std(ddof=1) / np.sqrt(len(logs))
    return "{:.2f} ({:.2f} to {:.2f})".format(*np.exp(logs.mean() + margin * np.r_[0, -1, 1]))


def compare(options: argparse.Namespace, labels: list[str]) -> None:
    done, (ours, *others) = load(options.file), labels

    def cell(family: str, budget: int) -> np.ndarray:
        """Our log-regrets less those of the label that is best on this cell's problems."""
        gaps = []
        for other in others:
            keys = [
                [(label, family, n, budget) for label in (ours, other)] for n in numbers(options)
            ]
            if pairs := [[done[key][0] for key in two] for two in keys if set(two) <= done.keys()]:
                logs = np.log(np.array(pairs) + FLOOR / np.sqrt(budget))
                gaps.append(logs[:, 0] - logs[:, 1])
        return max(gaps, key=np.mean, default=np.zeros(0))

    cells = {f: [cell(f, budget) for budget in options.budgets] for f in options.families}
    rows = [["family", *(f"{budget:,} evaluations" for budget in options.budgets), "all budgets"]]
    rows.append(["---"] * len(rows[0]))
    for family, row in cells.items():
        means = [f"{np.exp(logs.mean()):.2f}" if logs.size else "" for logs in row]
        rows.append([family, *means, with_interval(np.concatenate(row))])
    columns = [np.concatenate(column) for column in zip(*cells.values(), strict=True)]
    rows.append(["all", *map(with_interval, [*columns, np.concatenate(columns)])])
    print("\n".join(f"| {' | '.join(row)} |" for row in rows))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("action", choices=["run", "compare"])
    parser.add_argument("names", nargs="+", help=f"of {', '.join(OURS | PEERS)}, or labels")
    parser.add_argument("--label")
    parser.add_argument("--half", choices=["tune", "report"], default="tune")
    parser.add_argument("--count", type=int, default=3, help="problems of each family")
    parser.add_argument("--budgets", type=int, nargs="+", default=[30, 100, 300, 2000])
    parser.add_argument("--families", nargs="+", choices=list(FAMILIES), default=list(FAMILIES))
    parser.add_argument("--file", type=Path, default=Path(__file__).with_name("results.csv"))
    options = parser.parse_args()
    names = [each for name in options.names for each in (PEERS if name == "peers" else [name])]
    with threadpool_limits(1):
        (run if options.action == "run" else compare)(options, names)


if __name__ == "__main__":
    main()
