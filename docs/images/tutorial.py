"""Draws the tutorial's pictures from the tutorial's own code: python docs/images/tutorial.py"""

import contextlib
import re
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from noisyport import tables

HERE = Path(__file__).resolve().parent
BLUE, RED = "#1f6fb2", "#c8402f"


def mean_cost(simulate, level, size, runs):
    return np.mean([simulate({"level": level, "size": size}, seed) for seed in range(runs)])


def draw_noise(simulate, size):
    levels, coarse = range(101), range(0, 101, 4)
    singles = [simulate({"level": level, "size": size}, 1000 + level) for level in levels]
    _, axes = plt.subplots(figsize=(7, 3), layout="constrained")
    axes.plot(levels, singles, ".", color="grey", label="one run")
    means = [mean_cost(simulate, level, size, 300) for level in coarse]
    axes.plot(coarse, means, color=BLUE, label="the average of 300 runs")
    axes.set(xlabel=f"level, with orders of {size} units", ylabel="cost of a day")
    axes.legend(frameon=False)
    plt.savefig(HERE / "tutorial-noise.png", dpi=130)


def draw_search(simulate, today, result, runs):
    levels, sizes = np.linspace(0, 150, 21), np.linspace(10, 200, 21)
    costs = [[mean_cost(simulate, level, size, 60) for level in levels] for size in sizes]
    figure, axes = plt.subplots(figsize=(7, 4.2), layout="constrained")
    steps = [26, 27, 28, 30, 33, 37, 42, 50, 60]
    shades = plt.get_cmap("Blues")(np.linspace(0.02, 0.7, len(steps) + 1))
    bands = axes.contourf(levels, sizes, costs, steps, colors=shades, extend="both")
    figure.colorbar(bands, label="true cost of a day")
    axes.plot(runs["level"], runs["size"], ".", color="0.25", markersize=3, label="one run")
    for rule, marker, size, label in [
        (today, "X", 10, "today's rule"),
        (result.x, "*", 17, "the answer"),
    ]:
        style = {"color": RED, "markeredgecolor": "white", "markersize": size}
        axes.plot(rule["level"], rule["size"], marker, label=label, **style)
    axes.set(xlabel="level", ylabel="size")
    axes.legend(loc="upper right")
    plt.savefig(HERE / "tutorial-search.png", dpi=130)


def main():
    text = (HERE.parent / "tutorial.md").read_text(encoding="utf-8")
    page = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        exec("\n".join(re.findall(r"(?s)```python\n(.*?)```", text)), page)
        runs = tables.to_dataframe("shop.jsonl")
    page["result"].plot(HERE / "tutorial-report.png")
    draw_noise(page["simulate"], page["today"]["size"])
    draw_search(page["simulate"], page["today"], page["result"], runs)


if __name__ == "__main__":
    main()
