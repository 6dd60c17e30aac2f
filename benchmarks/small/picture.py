"""Draws the README's picture from the stored results.

python benchmarks/small/picture.py docs/images/peers.png
"""

from __future__ import annotations

import argparse
from pathlib import Path

from cases import BUDGETS, cases
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from run import geometric, peers_of, scores

ROWS = {
    "functions": "test functions",
    "idle": "few parameters matter",
    "tuning": "scikit-learn tuning",
    "circuits": "quantum circuits",
    "games": "games won or lost",
    None: "all of them",
}
OURS = "#0072b2"
STYLES = {  # of each peer, which stands for the best of its variants
    "GPSampler": ("#d55e00", "o"),
    "TPE": ("#e69f00", "s"),
    "PyBADS": ("#009e73", "^"),
    "CMA-ES": ("#cc79a7", "D"),
    "SPSA": ("0.35", "x"),
}


def panel(axes: Axes, budget: int) -> None:
    ranked = peers_of(cases(), budget)
    rows = [cases(family) if family else cases() for family in ROWS]
    for place, (label, (colour, marker)) in enumerate(STYLES.items()):
        peer = next(name for name in ranked if name.startswith(label))
        ratios = [geometric(scores(peer, r, budget) / scores("noisyport", r, budget)) for r in rows]
        heights = [row + 0.08 * (place - 2) for row in range(len(rows))]
        axes.plot(ratios, heights, marker, color=colour, label=label)
    axes.axvline(1, color=OURS, linewidth=2.5, label="noisyport", zorder=1)
    axes.axhline(len(rows) - 1.5, color="0.7", linewidth=0.8)
    axes.set(xscale="log", title=f"{budget} evaluations", ylim=(len(rows) - 0.5, -0.5))
    axes.set_yticks(range(len(rows)), ROWS.values())
    axes.set_xticks([0.5, 1, 2, 5, 10, 20], ["0.5", "1", "2", "5", "10", "20"])
    axes.minorticks_off()
    axes.grid(alpha=0.25)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("path", type=Path)
    figure = Figure(figsize=(9, 3.3), layout="constrained")
    panels = figure.subplots(1, len(BUDGETS), sharex=True, sharey=True)
    for axes, budget in zip(panels, BUDGETS, strict=True):
        panel(axes, budget)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.supxlabel("Regret over noisyport's. A peer to the right of the line is worse.", size=10)
    figure.savefig(parser.parse_args().path, dpi=100)


if __name__ == "__main__":
    main()
