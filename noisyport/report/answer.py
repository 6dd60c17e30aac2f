"""The report's first part: the answer, its gain, and what matters."""

from __future__ import annotations

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator

from noisyport._labels import labels
from noisyport.insight import Insight
from noisyport.insight.slices import Slice
from noisyport.insight.summary import title
from noisyport.report.run import Run
from noisyport.report.scale import drawable
from noisyport.report.style import BLUE, GREEN, GREY, INK, RED, dress, heading, plain

MAX_ROWS = 12  # of parameters
MAX_SLICES, COLUMNS = 8, 4
MINOR = 0.02  # the share below which a parameter gets a slice only to fill the first row
MAX_CHOICES = 12
MAX_CONSTRAINTS = 8
WIDTH = 140  # characters in a line
VERDICT_COLOURS = {True: GREEN, False: RED, None: INK}
FEASIBILITY = {True: "feasible", False: "INFEASIBLE", None: "too near an edge to tell if feasible"}


def headline(result: Run) -> str:
    text = f"{result.nfev:,} evaluations" + f", {result.failures:,} failed" * bool(result.failures)
    if not result.samples:
        return f"{text}: no final estimate yet"
    verdict = f", {FEASIBILITY[result.feasible]}" * bool(result.constraints)
    return f"{text}: {result._value().split(', from')[0]}{verdict}"


def findings(result: Run, insight: Insight | None) -> list[str]:
    """The lines under the headline."""
    said = [
        ("Gain", result.gain),
        ("Headroom", insight and f"{insight._headroom()}."),
        ("Mean", result.mean and f"the value is {result.mean}."),
        ("Caution", result.caution),
        ("Stopped", result.stopped),
        *(("Note", note) for note in (insight.notes if insight else ())),
    ]
    paragraphs = [textwrap.wrap(f"{name}: {text}", WIDTH) for name, text in said if text]
    return [plain(line, 2 * WIDTH) for lines in paragraphs for line in lines]


def rows(x: Any, insight: Insight | None) -> list[tuple[str, str, float, str]]:
    """Each parameter's name, value, share and range. Without `insight` there are only values."""
    if insight:
        found, count = insight._rows(MAX_ROWS), len(insight.importance)
    else:
        pairs, count = list(x.items() if isinstance(x, dict) else enumerate(x)), len(x)
        shown = [(n, f"{v:.5g}" if isinstance(v, float) else v) for n, v in pairs[:MAX_ROWS]]
        found = [(title(name, x), value, math.nan, "") for name, value in shown]
    rest = max(1 - sum(share for _, _, share, _ in found), 0) if insight else math.nan
    return found + [(f"{count - MAX_ROWS:,} more", "", rest, "")] * (count > MAX_ROWS)


def table(figure: SubFigure, lines: list[tuple[str, str, float, str]]) -> None:
    heading(figure, "The answer")
    axes = figure.subplots()
    axes.set(xlim=(0, 1), ylim=(len(lines) - 0.5, -1.5), label="The answer")
    axes.axis("off")
    axes.axhline(-0.5, color=GREY, linewidth=0.6)
    columns = {"parameter": 0.0, "x": 0.22, "importance": 0.42, "as good as x": 0.72}
    for name, at in list(columns.items())[: 2 if math.isnan(lines[0][2]) else 4]:
        axes.text(at, -1, name, va="center", fontsize=9, color="#5f6368")
    for row, (name, value, share, good) in enumerate(lines):
        axes.text(columns["parameter"], row, plain(name, 28), va="center")
        axes.text(columns["x"], row, plain(value), va="center", fontweight="bold")
        if not math.isnan(share):
            axes.barh(row, 0.24 * share, 0.6, columns["importance"], color=BLUE)
            axes.text(columns["importance"] + 0.24 * share, row, f" {share:.0%}", va="center")
            axes.text(columns["as good as x"], row, plain(good, 38), va="center")


def important(insight: Insight | None) -> list[Slice]:
    """The slices that are worth drawing, the most important first."""
    if not insight:
        return []
    on = [each for each in insight._slices.values() if each.axis.on][:MAX_SLICES]
    return on[:COLUMNS] + [s for s in on[COLUMNS:] if insight.importance[s.axis.name] >= MINOR]


def slices(figure: SubFigure, shown: list[Slice], x: Any) -> None:
    heading(figure, "Moving one parameter from x: the modelled mean, with its 95% band")
    columns = min(len(shown), COLUMNS)
    for place, each in enumerate(shown, 1):
        axes = figure.add_subplot(math.ceil(len(shown) / columns), columns, place)
        dress(axes)
        axes.set_title(plain(title(each.axis.name, x)), fontsize=10)
        (_curve if each.axis.ordered else _choices)(axes, each)
        axes.locator_params("y", nbins=5)
    figure.supxlabel(
        "The diamond is x. Green is as good as x. Grey is infeasible, fails or was never tried.",
        fontsize=9,
    )


def _curve(axes: Axes, found: Slice) -> None:
    axis = found.axis
    values, (mean, low, high) = drawable(axis.values), drawable([found.mean, found.low, found.high])
    axes.fill_between(values, low, high, color=BLUE, alpha=0.15, linewidth=0)
    axes.axvspan(*drawable(found.range), color=GREEN, alpha=0.2)
    marker = "." if len(values) <= 25 else ""  # a parameter with few steps shows them
    axes.plot(values, mean, color=GREY, linewidth=1, marker=marker)
    axes.plot(values, np.where(found.allowed, mean, np.nan), color=BLUE, marker=marker)
    axes.plot(values[axis.own], mean[axis.own], "D", color=INK, markersize=5, clip_on=False)
    if axis.log:
        axes.set_xscale("log")
        axes.tick_params("x", which="minor", labelbottom=values[-1] < 4 * values[0], labelsize=8)
    else:
        whole = isinstance(axis.values[0], int)
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=whole, steps=[1, 2, 5, 10]))


def _choices(axes: Axes, found: Slice) -> None:
    """Of many choices it draws those nearest to the answer's in value."""
    own, names = found.axis.own, labels(found.axis.values)
    apart = np.where(np.arange(len(names)) == own, -1, np.abs(found.mean - found.mean[own]))
    shown = np.sort(np.argsort(apart, kind="stable")[:MAX_CHOICES])
    for place, i in enumerate(shown):
        mean, low, high = drawable([found.mean[i], found.low[i], found.high[i]])
        colour = INK if i == own else BLUE if found.allowed[i] else GREY
        axes.plot([place, place], [low, high], color=colour)
        axes.plot(place, mean, "D" if i == own else "o", color=colour, markersize=5)
        if found.good[i]:
            axes.axvspan(place - 0.4, place + 0.4, color=GREEN, alpha=0.2, linewidth=0)
    texts = [plain(names[i], 12) for i in shown]
    slant: Any = {"rotation": 45, "ha": "right"} if sum(map(len, texts)) > 22 else {}
    axes.set_xticks(range(len(shown)), texts, **slant)
    axes.set_xlim(-0.5, len(shown) - 0.5)


def constraints(figure: SubFigure, result: Run) -> None:
    """Each in a scale of its own, since their units differ. Those that are not met come first."""
    axes = figure.subplots()
    every = sorted(result.constraints, key=lambda each: [False, None, True].index(each.feasible))
    shown = every[:MAX_CONSTRAINTS]
    title = "Measured constraints at x"
    dress(axes, title + f" ({len(shown)} of {len(every)})" * (len(every) > len(shown)))
    axes.axvspan(0, 1.1, color=VERDICT_COLOURS[False], alpha=0.08, linewidth=0)
    for row, each in enumerate(shown):
        numbers = drawable([each.estimate, *each.interval])
        mean, low, high = numbers / (np.abs(np.nan_to_num(numbers)).max() or 1)
        margin = [[mean - low], [high - mean]] if math.isfinite(high - low) else None
        colour = VERDICT_COLOURS[each.feasible]
        axes.errorbar([mean], [row], xerr=margin, fmt="D", color=colour, capsize=4)
    axes.set_yticks(range(len(shown)), [plain(each, 90) for each in shown])
    axes.set_ylim(len(shown) - 0.5, -0.5)
    axes.set_xticks([-0.55, 0, 0.55], ["met", "0", "not met"])
    axes.tick_params(length=0)
    axes.set_xlim(-1.1, 1.1)
