"""The report's second part: how the search went, and how the solvers fared."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.lines import Line2D

from noisyport.history import Comparison
from noisyport.report.run import Run
from noisyport.report.scale import drawable, magnify
from noisyport.report.style import GREY, INK, dress, heading, nothing, plain

MAX_COMPARISONS = 8
MAX_EVENTS, MAX_VERDICTS = 6, 3  # lines of each kind
ACCOUNTS = ("comparisons", "final estimate", "the baseline", "outside")
PALETTE = [0, 1, 2, 3, 4, 5, 6, 8, 9]  # matplotlib's usual colours, without the grey
STRETCHED = "value (stretched near the best)"


def _ran(result: Run) -> list[str]:
    history = result.history
    return sorted({*(name for _, name in history.leaders), *history.spent} - set(ACCOUNTS))


def _sampled(result: Run) -> list[Comparison]:
    """The comparisons that took samples. A model settles the others."""
    return [each for each in result.history.comparisons if any(c.samples for c in each.candidates)]


def search(figure: SubFigure, result: Run) -> None:
    heading(figure, "How the solvers fared")
    ran, compared = _ran(result), _sampled(result)
    names = dict.fromkeys([*ran, *(c.solver for each in compared for c in each.candidates)])
    colours = {name: colormaps["tab10"](PALETTE[i % 9]) for i, name in enumerate(names)}
    grid = figure.add_gridspec(1, 2)
    left, right = map(figure.add_subfigure, (grid[0], grid[1]))
    strip = min(0.22 * max(len(ran), 2), 1.5)
    estimate, leaders = left.subplots(2, 1, height_ratios=[2.8 - strip, strip])
    _estimate(estimate, result)
    _leaders(leaders, result, colours)
    if compared:
        budget, comparisons = right.subplots(2, 1, height_ratios=[0.5 + strip, 2.3 - strip])
        _comparisons(comparisons, result, colours)
    else:
        budget = right.add_subplot(2, 1, 1)
    _budget(budget, result, colours)


def events(result: Run) -> list[str]:
    """Who was started or moved and why, and then what the latest comparisons decided."""
    history = result.history
    told = history.notes[-MAX_EVENTS:]
    for nfev, winner, _ in history.comparisons[-MAX_VERDICTS:]:
        *others, last = sorted(history.ties.get(nfev, [winner]))
        tie = f"{', '.join(others)} and {last} tied, and {winner} leads"
        told.append((nfev, tie if others else f"{winner} won"))
    lines = [f"At {nfev:,}, {text}." for nfev, text in sorted(told, key=lambda pair: pair[0])]
    lines += [f"{name} was retired: {why}." for name, why in history.retired.items()][:MAX_EVENTS]
    return [plain(line, 150) for line in lines]


def _estimate(axes: Axes, result: Run) -> None:
    dress(axes, "Estimate over time", result.nfev)
    axes.tick_params(labelbottom=False)
    trace, outcomes = result.history.trace, result.noise == "outcomes"
    values = drawable([shot.estimate for shot in trace])
    shown = values
    if trace:
        times = [shot.nfev for shot in trace]
        label = "running mean of the leader" if outcomes else "median of the leader's batch"
        axes.plot(times, values, color=GREY, marker=".", markersize=4, linewidth=1.2, label=label)
    if result.samples:
        fun, low, high = drawable([result.fun, *result.interval])
        margin = [[fun - low], [high - fun]] if math.isfinite(high - low) else None
        label = "fresh estimate at x, 95% interval" + " (may not hold)" * bool(result.caution)
        axes.errorbar([result.nfev], [fun], margin, fmt="D", color=INK, capsize=4, label=label)
        shown = np.append(values, [fun, low, high])
    if not np.isfinite(shown).any():
        nothing(axes, "no batch has finished yet")
        return
    late = shown[np.isfinite(shown)][-max(len(shown) // 4, 4) :]
    centre, detail = float(np.median(late)), float(np.ptp(late)) / 2
    stretched = not outcomes and magnify(axes, shown, centre, detail)
    axes.set_ylabel(STRETCHED if stretched else "value")
    axes.legend(frameon=False, fontsize=9, loc="lower right" if result.maximize else "upper right")


def _leaders(axes: Axes, result: Run, colours: dict[str, Any]) -> None:
    dress(axes, "Who led when", result.nfev)
    leaders = result.history.leaders
    names = sorted({name for _, name in leaders})
    ends = [nfev for nfev, _ in leaders[1:]] + [result.nfev]
    for (start, name), end in zip(leaders, ends, strict=False):
        axes.barh(names.index(name), end - start, 0.75, start, color=colours[name])
    axes.set_yticks(range(len(names)), [plain(name) for name in names])
    axes.set_ylim(max(len(names), 1) - 0.5, -0.5)
    axes.set_xlabel("evaluations")


def _budget(axes: Axes, result: Run, colours: dict[str, Any]) -> None:
    dress(axes, "Where the budget went")
    spent = result.history.spent
    names = [name for name in [*_ran(result), *ACCOUNTS] if spent.get(name)]
    counts = [spent[name] for name in names]
    bars = axes.barh(range(len(names)), counts, 0.7, color=[colours.get(n, GREY) for n in names])
    shares = [f"{count:,} ({count / sum(counts):.0%})" for count in counts]
    axes.bar_label(bars, shares, padding=4, fontsize=9)
    retired = result.history.retired
    # That account also pays for checking an answer, which needs no second solver.
    checks = {"comparisons": "comparisons, checks" if _sampled(result) else "checks of the answer"}
    labels = [plain(checks.get(name, name)) + " (retired)" * (name in retired) for name in names]
    axes.set_yticks(range(len(names)), labels)
    axes.set_ylim(max(len(names), 3) - 0.5, -0.5)
    axes.set_xlim(0, 1.4 * max(counts, default=1))
    axes.set_xticks([])
    axes.spines["bottom"].set_visible(False)


def _comparisons(axes: Axes, result: Run, colours: dict[str, Any]) -> None:
    every, ties = _sampled(result), result.history.ties
    latest = every[-MAX_COMPARISONS:]
    dress(axes, "Comparisons" + f" (last {len(latest)})" * (len(every) > len(latest)))
    ticks = [f"{each.nfev:,}" + "\ntie" * (each.nfev in ties) for each in latest]
    axes.set_xticks(range(len(latest)), ticks)
    seen = []
    for place, comparison in enumerate(latest):
        sampled = sorted((c for c in comparison.candidates if c.samples), key=lambda c: c.solver)
        best_ones = ties.get(comparison.nfev, [comparison.winner])
        for turn, candidate in enumerate(sampled):
            at = place + 0.6 * ((turn + 0.5) / len(sampled) - 0.5)
            mean, margin = drawable([candidate.mean, 2 * candidate.stderr])
            colour = colours[candidate.solver]
            fill = colour if candidate.solver in best_ones else "white"
            bar = margin if math.isfinite(margin + mean) else None
            axes.errorbar(at, mean, bar, fmt="o", color=colour, mfc=fill, capsize=3, markersize=6)
            seen.append((mean, margin))
    means, margins = np.array(seen).T
    stretched = False
    if result.noise != "outcomes" and np.isfinite(means + margins).any():
        best = np.nanmax(means) if result.maximize else np.nanmin(means)
        shown = np.concatenate([means, means - margins, means + margins])
        stretched = magnify(axes, shown, best, np.nanmedian(margins))
    axes.set_ylabel("mean ± 2 standard errors" + "\n(stretched)" * stretched)
    axes.set_xlim(-0.5, len(latest) - 0.5)
    axes.set_xlabel("evaluations; the winner, or all that tie, are filled")
    others = {c.solver for each in latest for c in each.candidates if c.samples} - {*_ran(result)}
    if marks := [
        Line2D([], [], color=colours[n], marker="o", label=plain(n)) for n in sorted(others)
    ]:
        axes.legend(handles=marks, frameon=False, fontsize=8)
