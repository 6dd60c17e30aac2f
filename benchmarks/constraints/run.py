"""Regret and feasibility under constraints, beside Optuna's GPSampler, pycma and SciPy's COBYQA.

    python benchmarks/constraints/run.py            # our runs, and the tables
    python benchmarks/constraints/run.py --peers    # the peers' runs that peers.csv lacks

The second needs optuna, torch, greenlet, scikit-learn and cma.
"""

import argparse
import csv
from collections import defaultdict
from pathlib import Path

import entrants
import numpy as np
from problems import PROBLEMS

STORED = Path(__file__).with_name("peers.csv")
COLUMNS = "peer", "answer", "problem", "budget", "seed", "regret", "feasible"
# Each peer's budget and number of seeds.
PEERS = {entrants.gp_sampler: (100, 3), entrants.pycma: (1000, 5), entrants.cobyqa: (1000, 5)}
LEAST = 1e-6  # regret, so that one exact answer does not decide a geometric mean


def scored(entrant, problem, budget, seed):
    for answer, x in entrant(problem, budget, seed).items():
        regret, feasible = problem.score(np.array(x))
        case = problem.name, budget, seed
        row = entrant.__name__, answer, *case, f"{regret:.4g}", int(feasible)
        yield dict(zip(COLUMNS, map(str, row), strict=True))


def stored():
    if not STORED.exists():
        STORED.write_text(",".join(COLUMNS) + "\n")
    with STORED.open(newline="") as file:
        return list(csv.DictReader(file))


def run_peers():
    done = {(row["peer"], row["problem"], int(row["seed"])) for row in stored()}
    for seed in range(max(seeds for _, seeds in PEERS.values())):
        for peer, (budget, seeds) in PEERS.items():
            for problem in PROBLEMS:
                if seed < seeds and (peer.__name__, problem.name, seed) not in done:
                    rows = list(scored(peer, problem, budget, seed))
                    with STORED.open("a", newline="") as file:
                        csv.DictWriter(file, COLUMNS, lineterminator="\n").writerows(rows)


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(values))))


def table(rows):
    """Markdown, with the geometric mean of each entrant's regret on each problem."""
    runs = defaultdict(list)
    for row in rows:
        runs[row["answer"]].append(row)
    regrets = {
        answer: [
            geometric_mean([max(float(r["regret"]), LEAST) for r in own if r["problem"] == p.name])
            for p in PROBLEMS
        ]
        for answer, own in runs.items()
    }
    lines = [["problem", *runs], ["---"] * (1 + len(runs))]
    for i, problem in enumerate(PROBLEMS):
        name = f"{problem.name}, {problem.dimension}-D, {problem.kind}"
        lines.append([name, *(f"{regrets[answer][i]:.2g}" for answer in runs)])
    ratios = [geometric_mean(np.divide(regrets[answer], regrets["noisyport"])) for answer in runs]
    lines.append(["regret over noisyport's", *(f"{ratio:.2f}" for ratio in ratios)])
    for kind in "noisy", "exact", "known":
        names = {problem.name for problem in PROBLEMS if problem.kind == kind}
        met = [[int(r["feasible"]) for r in own if r["problem"] in names] for own in runs.values()]
        lines.append([f"feasible, {kind}", *(f"{np.mean(each):.0%}" for each in met)])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--peers", action="store_true")
    parser.add_argument("--seeds", type=int, default=10, help="for our runs")
    parser.add_argument("--budgets", type=int, nargs="+", default=[100, 1000])
    arguments = parser.parse_args()
    if arguments.peers:
        return run_peers()
    for budget in arguments.budgets:
        rows = [
            row
            for problem in PROBLEMS
            for seed in range(arguments.seeds)
            for row in scored(entrants.ours, problem, budget, seed)
        ]
        rows += [row for row in stored() if int(row["budget"]) == budget]
        print(f"\n{budget:,} evaluations\n\n{table(rows)}", flush=True)


if __name__ == "__main__":
    main()
