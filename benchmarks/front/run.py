"""Prints the tables of docs/benchmarks/front.md.

It runs noisyport where `ours.csv` has no row yet, so delete that file after a change. The peers'
rows come from `peers.py`.
"""

from __future__ import annotations

import csv
from pathlib import Path

import numpy as np
import ours
import pandas as pd
from problems import HELD_OUT

CACHE = Path(__file__).with_name("ours.csv")
SEEDS = {60: (1001, 1002, 1003), 300: (1001, 1002), 2000: (1001,)}
TIMED = "kernels", (100, 1000, 2000, 4000, 8000)  # the problem on which GPSampler was timed too
FLOOR = 0.005  # of a score, since the best hypervolume was itself found by a search


def measured() -> pd.DataFrame:
    if not CACHE.exists():
        CACHE.write_text(f"problem,seed,budget,{','.join(ours.Run._fields)}\n")
    done = {tuple(row[:3]) for row in csv.reader(CACHE.read_text().splitlines())}
    runs = [(name, seed, n) for n, seeds in SEEDS.items() for seed in seeds for name in HELD_OUT]
    for name, seed, budget in dict.fromkeys(runs + [(TIMED[0], 1001, n) for n in TIMED[1]]):
        if (name, str(seed), str(budget)) not in done:
            score, covered, intervals, seconds = ours.run(name, budget, seed)
            with CACHE.open("a") as file:
                file.write(
                    f"{name},{seed},{budget},{score:.4f},{covered},{intervals},{seconds:.1f}\n"
                )
    return pd.read_csv(CACHE)


def show(heading: str, table: pd.DataFrame) -> None:
    rows = [[heading, *table.columns], ["---"] * (1 + table.shape[1])]
    rows += [[name, *(f"{cell:.3f}" for cell in row)] for name, row in table.iterrows()]
    print(*(f"| {' | '.join(row)} |" for row in rows), sep="\n", end="\n\n")


def main() -> None:
    found, peers = measured(), pd.read_csv(Path(__file__).with_name("peers.csv"))
    for budget in SEEDS:
        own = found[found.budget == budget]
        columns = {"noisyport": own.groupby("problem").score.mean()}
        for peer, rows in peers[peers.budget == budget].groupby("peer"):
            means = rows.groupby("problem")[["raw", "picked"]].mean()
            columns |= {peer: means.raw, f"{peer}, picked": means.picked}
        table = pd.DataFrame(columns).loc[list(HELD_OUT)]
        typical = np.exp(np.log(table.clip(lower=FLOOR)).mean())
        table.loc["mean"], table.loc["geometric mean"] = table.mean(), typical
        show(f"{budget:,} evaluations", table)
        counts = own.groupby("problem")[["covered", "intervals"]].sum()
        shares, (covered, intervals) = counts.covered / counts.intervals, counts.sum()
        print(f"{covered / intervals:.0%} of {intervals} intervals covered.", end=" ")
        print(f"The least is {shares.min():.0%}, on {shares.idxmin()}.\n")
    timed = found[(found.problem == TIMED[0]) & (found.seed == 1001)].sort_values("budget")
    print(timed[["budget", "seconds"]].to_string(index=False))


if __name__ == "__main__":
    main()
