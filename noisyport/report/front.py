"""A front's picture: a panel for each pair of objectives."""

from __future__ import annotations

import itertools
import os
from typing import TYPE_CHECKING, Any

import numpy as np

from noisyport.report import picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE = "#1a73e8"
MOST_NUMBERED = 30  # points; more numbers would hide the bars
BETTER = {"minimize": "lower is better", "maximize": "higher is better"}


def plot_front(front: Any, path: str | os.PathLike[str] | None) -> Figure:
    return picture(lambda figure: _draw(figure, front), path)


def _draw(figure: Figure, front: Any) -> Figure:
    pairs = list(itertools.combinations(range(len(front.names)), 2))
    rows, columns = 1 + (len(pairs) > 3), min(len(pairs), 3)
    figure.set_size_inches(2 + 4.2 * columns, 0.6 + 4 * rows)
    figure.set_layout_engine("constrained")
    for axes, pair in zip(figure.subplots(rows, columns, squeeze=False).flat, pairs, strict=True):
        _panel(axes, front, list(pair))
    title = f"{len(front.points)} trade-offs from {front.nfev:,} evaluations, with 95% intervals"
    figure.suptitle(title, fontsize=11, fontweight="bold")
    return figure


def _panel(axes: Axes, front: Any, pair: list[int]) -> None:
    from noisyport.report.style import dress, plain

    dress(axes)
    across, up = (f"{plain(front.names[i], 40)} ({BETTER[front.directions[i]]})" for i in pair)
    axes.set(xlabel=across, ylabel=up)
    if not front.points:
        return
    values, ends, modelled = (
        np.array([getattr(point, name) for point in front.points])[:, pair]
        for name in ("fun", "interval", "modelled")
    )
    bars = np.nan_to_num(np.abs(ends - values[..., None]), posinf=0).transpose(1, 2, 0)
    guessed = modelled.any(axis=1)
    for rows, face, name in (~guessed, BLUE, "measured"), (guessed, "white", "from a model"):
        if rows.any():
            style: dict[str, Any] = {"color": BLUE, "markerfacecolor": face, "elinewidth": 0.8}
            xerr, yerr = bars[..., rows]
            x, y = values[rows].T
            axes.errorbar(x, y, yerr, xerr, "o", label=name, **style)
    for i, place in enumerate(values if len(values) <= MOST_NUMBERED else ()):
        axes.annotate(str(i), place, (4, 4), textcoords="offset points", fontsize=8)
    axes.legend(frameon=False, fontsize=9)
