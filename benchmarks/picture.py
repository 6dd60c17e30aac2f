"""Draws the README's picture from the first table of docs/benchmarks/summary.md.

python benchmarks/picture.py
"""

from __future__ import annotations

import re
from pathlib import Path

from matplotlib.figure import Figure

DOCS = Path(__file__).parents[1] / "docs"
ROW = re.compile(r"(?m)^\| \[(.+?)\]\S* \| (.+?) \| ([\d.]+) \(([\d.]+) to ([\d.]+)\) \|")
AHEAD, LEVEL, BEHIND = "#0072b2", "0.45", "#d55e00"


def main() -> None:
    text = (DOCS / "benchmarks/summary.md").read_text(encoding="utf-8")
    rows = ROW.findall(text.split("\n## ")[1])
    figure = Figure(figsize=(9, 0.9 + 0.26 * len(rows)), layout="constrained")
    axes = figure.subplots()
    for height, (_, _, *numbers) in enumerate(rows):
        ratio, low, high = map(float, numbers)
        colour = AHEAD if high < 1 else BEHIND if low > 1 else LEVEL
        axes.errorbar(ratio, height, xerr=[[ratio - low], [high - ratio]], fmt="o", color=colour)
    axes.axvline(1, color="black", linewidth=1)
    axes.set(xscale="log", ylim=(len(rows) - 0.5, -0.5))
    axes.set_yticks(range(len(rows)), [f"{name}, {budget}" for name, budget, *_ in rows])
    ticks = [0.1, 0.2, 0.5, 1, 2, 5]
    axes.set_xticks(ticks, map(str, ticks))
    axes.minorticks_off()
    axes.grid(alpha=0.25)
    axes.set_xlabel("Our regret over the best peer's, with its 95% interval. Left of 1 is better.")
    figure.savefig(DOCS / "images/peers.png", dpi=100)


if __name__ == "__main__":
    main()
