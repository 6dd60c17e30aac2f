"""A benchmark's pictures. They use no pyplot, so they need no screen and change no global state."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np

from noisyport.bench import measures
from noisyport.bench.curves import Curves

try:
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
except ImportError as error:
    raise ImportError(
        'The pictures need matplotlib: pip install ".[bench]" in a clone of noisyport.'
    ) from error

# Okabe and Ito's colours, which stay apart for colour-blind readers, less the faint yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", ":", "-.")
TARGETS = 10 ** -np.linspace(0.2, 6, 30)  # as shares of a problem's starting regret
RESTARTS = 10  # budgets that the ECDF looks ahead
CEILING = 1e3  # times the starting regret: a solver that diverges must not flatten the others
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def _styles(curves: Iterable[Curves]) -> dict[str, dict[str, Any]]:
    return {
        solver: {
            "color": COLOURS[i % len(COLOURS)],
            "linestyle": DASHES[i // len(COLOURS) % len(DASHES)],
        }
        for i, solver in enumerate(dict.fromkeys(c.solver for c in curves))
    }


def _figure(width: float, height: float, styles: dict[str, dict[str, Any]]) -> Figure:
    """A figure with the legend under it, and grown to make room for that."""
    labels = [textwrap.fill(solver, 60) for solver in styles]
    longest = min(max(map(len, labels)), 60)
    columns = max(1, min(len(labels), int(width / (0.7 + 0.08 * longest))))
    lines = math.ceil(sum(1 + label.count("\n") for label in labels) / columns)
    figure = Figure((width, height + 0.22 * lines), dpi=120, layout="constrained")
    handles = [Line2D([], [], **style) for style in styles.values()]
    blanks = [" "] * len(labels)  # matplotlib would drop a label that begins with an underscore
    legend = figure.legend(handles, blanks, loc="outside lower center", ncols=columns)
    legend.set_frame_on(False)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **PLAIN)
    return figure


def _panel(axes: Any, group: list[Curves], styles: dict[str, dict[str, Any]]) -> None:
    bands = [
        # Interpolating between runs would turn a failed run's infinity into NaN.
        np.array(
            [
                np.quantile(c.regret[:, 1:], 0.25, axis=0, method="lower"),
                np.median(c.regret[:, 1:], axis=0),
                np.quantile(c.regret[:, 1:], 0.75, axis=0, method="higher"),
            ]
        )
        for c in group
    ]
    start = group[0].initial or 1.0
    values = np.concatenate([[start], *(band.ravel() for band in bands)])
    shown = values[(values > 0) & np.isfinite(values)]
    low, high = max(shown.min() / 2, 1e-300), min(shown.max(), CEILING * start) * 2
    budget = max(group[0].evaluations[-1], 2)
    axes.set(
        xscale="log", yscale="log", xlim=(10 if budget >= 300 else 1, budget), ylim=(low, high)
    )
    failures = []
    for curves, band in zip(group, bands, strict=True):
        lower, median, upper = np.clip(band, low / 10, high * 10)  # 0 and infinity leave the frame
        counts, style = curves.evaluations[1:], styles[curves.solver]
        axes.fill_between(counts, lower, upper, color=style["color"], alpha=0.15, linewidth=0)
        axes.plot(counts, median, **style)
        if failed := np.isinf(curves.regret[:, -1]).sum():
            name = textwrap.shorten(curves.solver, 40, placeholder="...")
            failures.append(f"{name}: {failed} of {len(curves.seeds)} failed")
    axes.text(0.02, 0.03, "\n".join(failures), transform=axes.transAxes, fontsize=8, **PLAIN)
    axes.grid(alpha=0.25)


def regret(groups: dict[str, list[Curves]]) -> Figure:
    styles = _styles(curves for group in groups.values() for curves in group)
    count = len(groups)
    columns = count if count <= 3 else math.ceil(math.sqrt(count))
    rows = math.ceil(count / columns)
    figure = _figure(max(3.9 * columns, 6.4), max(2.9 * rows + 0.6, 4), styles)
    for i, (problem, group) in enumerate(groups.items()):
        axes = figure.add_subplot(rows, columns, i + 1)
        _panel(axes, group, styles)
        axes.set_title(textwrap.fill(problem, 42), fontsize=10, **PLAIN)
        axes.set_xlabel("evaluations" if i + columns >= count else "")
        axes.set_ylabel("" if i % columns else "simple regret")
    figure.suptitle("Regret of the recommendation: median and quartiles over runs", fontsize=11)
    return figure


def ecdf(curves: list[Curves]) -> Figure:
    styles = _styles(curves)
    figure = _figure(6.4, 4.2, styles)
    axes = figure.add_subplot()
    budget = int(curves[0].evaluations[-1])
    at = np.union1d(curves[0].evaluations[1:], np.geomspace(budget, RESTARTS * budget, 60))
    for solver, style in styles.items():
        shares = [
            measures.ecdf(c.evaluations, c.regret, TARGETS * c.initial, at)
            for c in curves
            if c.solver == solver
        ]
        axes.step(at, np.mean(shares, axis=0), where="post", **style)
    axes.axvspan(budget, at[-1], color="0.93", zorder=0)
    axes.text(0.99, 0.015, "restarts", transform=axes.transAxes, ha="right", color="0.4")
    axes.set(xscale="log", xlim=(10 if budget >= 300 else 1, at[-1]), ylim=(0, 1.01))
    axes.set(xlabel="evaluations", ylabel="share of targets reached")
    axes.set_title("Running time to 30 targets a problem, down to 1e-6 of its starting regret")
    axes.title.set_fontsize(10)
    axes.grid(alpha=0.25)
    return figure
