"""The report's panels."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from noisyport._text import printable
from noisyport.report.run import Run
from noisyport.report.scale import drawable, magnify

MAX_COMPARISONS = 12
MAX_NAMED = 12  # parameters with a panel each
MAX_LABELLED = 10  # coordinates with a colour each
MAX_LINES = 100
MAX_CONSTRAINTS = 8
GREY, INK = "#9aa0a6", "#202124"
VERDICT_COLOURS = {True: "#188038", False: "#d93025", None: INK}
FEASIBILITY = {True: "feasible", False: "INFEASIBLE", None: "too near an edge to tell if feasible"}
ACCOUNTS = ("comparisons", "final estimate", "outside")
STRETCHED = "value (stretched near the best)"


def _text(thing: Any, width: int = 24) -> str:
    """The user's text, short, and never read as mathematics."""
    text = printable(str(getattr(thing, "__name__", thing)))
    return (text if len(text) <= width else text[: width - 1] + "…").replace("$", r"\$")


def _dress(axes: Axes, title: str = "", nfev: int | None = None) -> None:
    axes.set_title(title, loc="left", fontsize=11, fontweight="bold")
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)
    if nfev is not None:
        axes.set_xlim(0, max(nfev, 1) * 1.02)
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


def _nothing(axes: Axes, why: str) -> None:
    axes.text(0.5, 0.5, why, ha="center", va="center", color=GREY, transform=axes.transAxes)
    axes.set_yticks([])


def _estimate(axes: Axes, result: Run) -> None:
    _dress(axes, "Estimate over time", result.nfev)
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
        _nothing(axes, "no batch has finished yet")
        return
    late = shown[np.isfinite(shown)][-max(len(shown) // 4, 4) :]
    centre, detail = float(np.median(late)), float(np.ptp(late)) / 2
    stretched = not outcomes and magnify(axes, shown, centre, detail)
    axes.set_ylabel(STRETCHED if stretched else "value")
    axes.legend(frameon=False, fontsize=9, loc="lower right" if result.maximize else "upper right")


def _leaders(axes: Axes, result: Run, colours: dict[str, Any]) -> None:
    _dress(axes, "Who led when", result.nfev)
    leaders = result.history.leaders
    names = list(colours)
    ends = [nfev for nfev, _ in leaders[1:]] + [result.nfev]
    for (start, name), end in zip(leaders, ends, strict=False):
        axes.barh(names.index(name), end - start, 0.75, start, color=colours[name])
    axes.set_yticks(range(len(names)), [_text(name) for name in names])
    axes.set_ylim(max(len(names), 1) - 0.5, -0.5)
    axes.set_xlabel("evaluations")


def _budget(axes: Axes, result: Run, colours: dict[str, Any]) -> None:
    _dress(axes, "Where the budget went")
    spent = result.history.spent
    names = [name for name in [*colours, *ACCOUNTS] if spent.get(name)]
    counts = [spent[name] for name in names]
    bars = axes.barh(range(len(names)), counts, 0.7, color=[colours.get(n, GREY) for n in names])
    shares = [f"{count:,} ({count / sum(counts):.0%})" for count in counts]
    axes.bar_label(bars, shares, padding=4, fontsize=9)
    retired = result.history.retired
    labels = [_text(name) + " (retired)" * (name in retired) for name in names]
    axes.set_yticks(range(len(names)), labels)
    axes.set_ylim(max(len(names), 3) - 0.5, -0.5)
    axes.set_xlim(0, 1.4 * max(counts, default=1))
    axes.set_xticks([])
    axes.spines["bottom"].set_visible(False)


def _comparisons(axes: Axes, result: Run, colours: dict[str, Any]) -> None:
    every = result.history.comparisons
    latest = every[-MAX_COMPARISONS:]
    _dress(
        axes,
        "Comparisons" + (f" (last {len(latest)} of {len(every)})" * (len(every) > len(latest))),
    )
    axes.set_xticks(range(len(latest)), [f"{comparison.nfev:,}" for comparison in latest])
    if not latest:
        _nothing(axes, "none was made")
        return
    seen = []
    for place, comparison in enumerate(latest):
        for candidate in comparison.candidates:
            at = place + 0.6 * ((list(colours).index(candidate.solver) + 0.5) / len(colours) - 0.5)
            mean, margin = drawable([candidate.mean, 2 * candidate.stderr])
            colour = colours[candidate.solver]
            fill = colour if candidate.solver == comparison.winner else "white"
            bar = margin if math.isfinite(margin + mean) else None
            axes.errorbar(at, mean, bar, fmt="o", color=colour, mfc=fill, capsize=3, markersize=6)
            seen.append((mean, margin))
    means, margins = np.array(seen).T
    stretched = False
    if result.noise != "outcomes" and np.isfinite(means + margins).any():
        best = np.nanmax(means) if result.maximize else np.nanmin(means)
        shown = np.concatenate([means, means - margins, means + margins])
        stretched = magnify(axes, shown, best, np.nanmedian(margins))
    axes.set_ylabel("mean ± 2 s.e." + " (stretched)" * stretched)
    axes.set_xlim(-0.5, len(latest) - 0.5)
    axes.set_xlabel("evaluations; the winner is filled")
    axes.tick_params("x", labelrotation=45 if len(latest) > 6 else 0)


def _constraints(axes: Axes, result: Run) -> None:
    """Each in a scale of its own, since their units differ. Those that are not met come first."""
    every = sorted(result.constraints, key=lambda each: [False, None, True].index(each.feasible))
    shown = every[:MAX_CONSTRAINTS]
    title = "Measured constraints at x"
    _dress(axes, title + f" ({len(shown)} of {len(every)})" * (len(every) > len(shown)))
    axes.axvspan(0, 1.1, color=VERDICT_COLOURS[False], alpha=0.08, linewidth=0)
    for row, each in enumerate(shown):
        numbers = drawable([each.estimate, *each.interval])
        mean, low, high = numbers / (np.abs(np.nan_to_num(numbers)).max() or 1)
        margin = [[mean - low], [high - mean]] if math.isfinite(high - low) else None
        colour = VERDICT_COLOURS[each.feasible]
        axes.errorbar([mean], [row], xerr=margin, fmt="D", color=colour, capsize=4)
    axes.set_yticks(range(len(shown)), [_text(each, 90) for each in shown])
    axes.set_ylim(len(shown) - 0.5, -0.5)
    axes.set_xticks([-0.55, 0, 0.55], ["met", "0", "not met"])
    axes.tick_params(length=0)
    axes.set_xlim(-1.1, 1.1)


def _coordinates(figure: SubFigure, times: list[int], points: np.ndarray) -> None:
    axes = figure.subplots()
    count = points.shape[1]
    title = "Parameters of the recommendation"
    _dress(axes, title + f" (first {MAX_LINES} of {count:,})" * (count > MAX_LINES), times[-1])
    if count > MAX_LABELLED:
        axes.step(times, points[:, :MAX_LINES], where="post", color=INK, alpha=0.35, linewidth=0.8)
    else:
        shades = colormaps["viridis"](np.linspace(0, 0.9, count))
        for i in range(count):
            axes.step(
                times, points[:, i], where="post", color=shades[i], linewidth=1.4, label=f"x[{i}]"
            )
        axes.legend(frameon=False, fontsize=9, loc="center left", bbox_to_anchor=(1, 0.5))
    axes.set_xlabel("evaluations")


def _named(figure: SubFigure, times: list[int], points: list[dict[Any, Any]]) -> None:
    names = list(points[-1])[:MAX_NAMED]
    count = len(points[-1])
    title = "Parameters of the recommendation"
    title += f" (first {MAX_NAMED} of {count:,})" * (count > MAX_NAMED)
    figure.suptitle(title, x=0.01, ha="left", fontsize=11, fontweight="bold")
    columns = min(len(names), 4)
    for place, name in enumerate(names, 1):
        axes = figure.add_subplot(math.ceil(len(names) / columns), columns, place)
        _dress(axes, "", times[-1])
        axes.set_title(_text(name), fontsize=10)
        axes.locator_params("x", nbins=3)
        values: list[Any] = [point.get(name) for point in points]
        on = [point[name] for point in points if name in point]  # a number has gaps where it is off
        if all(type(value) is float for value in on):
            axes.step(times, drawable(values), where="post", color=INK, linewidth=1.3)
            if min(on) > 0 and max(on) > 30 * min(on):
                axes.set_yscale("log")
        elif all(type(value) is int for value in on):
            axes.step(times, drawable(values), where="post", color=INK, linewidth=1.3)
            axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        else:
            labels = [_text(point.get(name, "(off)"), 14) for point in points]
            order = sorted(set(labels))
            axes.step(times, list(map(order.index, labels)), where="post", color=INK, linewidth=1.3)
            axes.set_yticks(range(len(order)), order)
            axes.set_ylim(-0.5, len(order) - 0.5)
        if place > len(names) - columns:
            axes.set_xlabel("evaluations")


def _parameters(x: Any) -> Any:
    """A flat array or a dict, also for an adapter's own kind of point."""
    if isinstance(x, np.ndarray) and x.dtype.kind in "fiu":
        return x.ravel()
    if isinstance(x, tuple | list):
        x = {f"x[{i}]": part for i, part in enumerate(x)}
    parts = x if isinstance(x, dict) and x else {"x": x}
    return {name: v.item() if isinstance(v, np.generic) else v for name, v in parts.items()}


def _headline(result: Run) -> str:
    text = f"{result.nfev:,} evaluations" + f", {result.failures:,} failed" * bool(result.failures)
    if not result.samples:
        return f"{text}: no final estimate yet, led by {_text(result.solver)}"
    value = result._value().split(",")[0]
    verdict = f", {FEASIBILITY[result.feasible]}" * bool(result.constraints)
    return f"{text}: {value} at the point from {_text(result.solver)}{verdict}"


def draw(figure: Figure, result: Run) -> Figure:
    history = result.history
    names = [name for _, name in history.leaders]
    names += [c.solver for comparison in history.comparisons for c in comparison.candidates]
    names = sorted({*names, *history.spent} - set(ACCOUNTS))
    palette = [0, 1, 2, 3, 4, 5, 6, 8, 9]  # without the grey
    colours = {name: colormaps["tab10"](palette[i % 9]) for i, name in enumerate(names)}
    times = [shot.nfev for shot in history.trace] + [result.nfev]
    points = [_parameters(x) for x in [*(shot.x for shot in history.trace), result.x]]
    named = isinstance(points[-1], dict)
    below = 0.6 + 1.7 * math.ceil(min(len(points[-1]), MAX_NAMED) / 4) if named else 2.7
    rows = min(len(result.constraints), MAX_CONSTRAINTS)
    heights = [4.7, 0.7 + 0.25 * rows, below] if rows else [4.7, below]
    figure.set_size_inches(11, 0.3 + sum(heights))
    figure.set_layout_engine("constrained", w_pad=0.1, h_pad=0.07)
    figure.suptitle(_headline(result), fontsize=13)
    grid = figure.add_gridspec(len(heights), 2, width_ratios=[3, 2], height_ratios=heights)
    left, right, bottom = map(figure.add_subfigure, (grid[0, 0], grid[0, 1], grid[-1, :]))
    strip = min(0.22 * max(len(names), 2), 1.5)
    estimate, leaders = left.subplots(2, 1, height_ratios=[3.2 - strip, strip])
    budget, comparisons = right.subplots(2, 1, height_ratios=[0.6 + strip, 2.6 - strip])
    _estimate(estimate, result)
    _leaders(leaders, result, colours)
    _budget(budget, result, colours)
    _comparisons(comparisons, result, colours)
    if rows:
        _constraints(figure.add_subfigure(grid[1, :]).subplots(), result)
    if named:
        _named(bottom, times, points)
    else:
        _coordinates(bottom, times, drawable(points))
    return figure
