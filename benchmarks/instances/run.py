"""The test cost of OSQP after tuning on 30 instances, beside irace at equal runs.

    python benchmarks/instances/run.py            # our runs, and the table
    python benchmarks/instances/run.py --peers    # irace's runs that peers.csv lacks

Both need osqp. The second also needs Rscript, with the package irace.
"""

import argparse
import csv
import subprocess
from collections import defaultdict
from pathlib import Path

import numpy as np
from problem import DEFAULT, SPACE, cost, test_cost, training_set

import noisyport

STORED = Path(__file__).with_name("peers.csv")
COLUMNS = "tuner", "budget", "seed", "runs", "cost"
BUDGETS = 300, 2000
TESTS = (
    "t-test",
    "F-test",
)  # irace's guide advises the first for a mean, and the second is its default


def by_noisyport(budget, seed):
    options = {"space": SPACE, "instances": training_set(seed), "budget": budget, "seed": seed}
    result = noisyport.minimize(cost, DEFAULT, **options)
    return result.x, result.nfev


def by_irace(budget, seed, test):
    default = " ".join(f"{value:.8f}".rstrip("0").rstrip(".") for value in DEFAULT.values())
    script = Path(__file__).with_name("irace.R")
    command = map(str, ["Rscript", script, budget, seed, test, default, *training_set(seed)])
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(list(command), **pipes) as irace:
        runs = 0
        for line in irace.stdout:
            if line.startswith(("run ", "best ")):
                word, instance, *pairs = line.split()
                given = dict(pair.split("=") for pair in pairs)
                settings = {name: type(DEFAULT[name])(float(given[name])) for name in given}
                if word == "best":
                    return settings, runs
                print(cost(settings, int(instance)), file=irace.stdin, flush=True)
                runs += 1
    raise RuntimeError("irace ended without an answer.")


def row(tuner, budget, seed, settings, runs):
    cells = tuner, budget, seed, runs, f"{test_cost(settings):.1f}"
    return dict(zip(COLUMNS, map(str, cells), strict=True))


def stored():
    if not STORED.exists():
        STORED.write_text(",".join(COLUMNS) + "\n")
    with STORED.open(newline="") as file:
        return list(csv.DictReader(file))


def run_peers(cases):
    done = {(each["tuner"], int(each["budget"]), int(each["seed"])) for each in stored()}
    for budget, seed in cases:
        for test in TESTS:
            if (name := f"irace, {test}", budget, seed) not in done:
                found = row(name, budget, seed, *by_irace(budget, seed, test))
                with STORED.open("a", newline="") as file:
                    csv.DictWriter(file, COLUMNS, lineterminator="\n").writerow(found)


def table(rows):
    costs = defaultdict(lambda: defaultdict(list))
    for each in rows:
        costs[each["tuner"]][int(each["budget"])].append(float(each["cost"]))
    print(f"OSQP's defaults cost {test_cost(DEFAULT):.0f}.\n")
    print("| tuner |", " | ".join(f"{budget:,} runs" for budget in BUDGETS), "|")
    print("| --- " * (1 + len(BUDGETS)) + "|")
    for tuner, found in costs.items():
        print(f"| {tuner} |", " | ".join(summary(found[budget]) for budget in BUDGETS), "|")


def summary(costs):
    error = np.std(costs, ddof=1) / np.sqrt(len(costs))
    return f"{np.mean(costs):.0f} ± {error:.0f} (median {np.median(costs):.0f})"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--peers", action="store_true", help="run irace, and store its results")
    parser.add_argument("--seeds", type=int, nargs=2, default=[20, 8], help="at each budget")
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    cases = [
        (budget, options.first_seed + i)
        for budget, count in zip(BUDGETS, options.seeds, strict=True)
        for i in range(count)
    ]
    if options.peers:
        return run_peers(cases)
    ours = [row("noisyport", *case, *by_noisyport(*case)) for case in cases]
    peers = [each for each in stored() if (int(each["budget"]), int(each["seed"])) in cases]
    table(ours + peers)


if __name__ == "__main__":
    main()
