"""The report's last part: where the recommendation has been."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator

from noisyport.insight import Insight
from noisyport.report.run import Run
from noisyport.report.scale import drawable
from noisyport.report.style import INK, dress, heading, plain

MAX_NAMED = 4  # parameters with a panel each
MAX_LABELLED = 10  # coordinates with a colour each
MAX_LINES = 100


def paths(figure: SubFigure, result: Run, insight: Insight | None) -> None:
    times = [shot.nfev for shot in result.history.trace] + [result.nfev]
    points = [parameters(x) for x in [*(shot.x for shot in result.history.trace), result.x]]
    if isinstance(points[-1], dict):
        _named(figure, times, points, insight)
    else:
        _coordinates(figure, times, drawable(points))


def _coordinates(figure: SubFigure, times: list[int], points: np.ndarray) -> None:
    axes = figure.subplots()
    count = points.shape[1]
    title = "Parameters of the recommendation"
    dress(axes, title + f" (first {MAX_LINES} of {count:,})" * (count > MAX_LINES), times[-1])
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


def _named(
    figure: SubFigure, times: list[int], points: list[dict[Any, Any]], insight: Insight | None
) -> None:
    """The most important parameters, each on its own scale."""
    shares, slices = (insight.importance, insight._slices) if insight else ({}, {})
    names = sorted(points[-1], key=lambda name: -shares.get(name, 0))[:MAX_NAMED]
    some = f" ({MAX_NAMED} of {len(points[-1]):,})" * (len(points[-1]) > MAX_NAMED)
    heading(figure, f"Parameters of the recommendation{some}")
    for axes, name in zip(figure.subplots(1, len(names), squeeze=False)[0], names, strict=True):
        dress(axes, "", times[-1])
        axes.set_title(f"{plain(name)} over time", fontsize=10)
        axes.locator_params("x", nbins=3)
        values: list[Any] = [point.get(name) for point in points]
        on = [point[name] for point in points if name in point]  # a number has gaps where it is off
        if all(type(value) is float for value in on):
            axes.step(times, drawable(values), where="post", color=INK, linewidth=1.3)
        elif all(type(value) is int for value in on):
            axes.step(times, drawable(values), where="post", color=INK, linewidth=1.3)
            axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        else:
            labels = [plain(point.get(name, "(off)"), 14) for point in points]
            order = sorted(set(labels))
            axes.step(times, list(map(order.index, labels)), where="post", color=INK, linewidth=1.3)
            axes.set_yticks(range(len(order)), order)
            axes.set_ylim(-0.5, len(order) - 0.5)
        if name in slices and slices[name].axis.log:
            axes.set_yscale("log")
        axes.set_xlabel("evaluations")


def parameters(x: Any) -> Any:
    """A flat array or a dict, also for an adapter's own kind of point."""
    if isinstance(x, np.ndarray) and x.dtype.kind in "fiu":
        return x.ravel()
    if isinstance(x, tuple | list):
        x = {f"x[{i}]": part for i, part in enumerate(x)}
    parts = x if isinstance(x, dict) and x else {"x": x}
    return {name: v.item() if isinstance(v, np.generic) else v for name, v in parts.items()}
