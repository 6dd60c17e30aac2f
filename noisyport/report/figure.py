"""Lays the report's parts out on one page."""

from __future__ import annotations

import math
from collections.abc import Callable

from matplotlib.figure import Figure, SubFigure

from noisyport.insight import Insight
from noisyport.report import answer, paths, solvers
from noisyport.report.run import Run
from noisyport.report.style import LINE, write


def _explained(result: Run) -> Insight | None:
    """None for a result without its evaluations, or whose x is an adapter's own kind of point."""
    try:
        return result.explain()
    except (TypeError, ValueError):
        return None


def draw(figure: Figure, result: Run) -> Figure:
    insight = _explained(result)
    findings, events = answer.findings(result, insight), solvers.events(result)
    rows, slices = answer.rows(paths.parameters(result.x), insight), answer.important(insight)
    constraints = min(len(result.constraints), answer.MAX_CONSTRAINTS)
    slice_rows = math.ceil(len(slices) / answer.COLUMNS)
    # Each part's height in inches, which is 0 if it has nothing to show.
    parts: list[tuple[float, Callable[[SubFigure], None]]] = [
        (LINE * len(findings), lambda part: write(part, findings)),
        (0.75 + LINE * len(rows), lambda part: answer.table(part, rows)),
        (constraints and 0.7 + 0.25 * constraints, lambda part: answer.constraints(part, result)),
        (slice_rows and 0.7 + 1.9 * slice_rows, lambda part: answer.slices(part, slices, result.x)),
        (4.4, lambda part: solvers.search(part, result)),
        (0.85 * LINE * len(events), lambda part: write(part, events, 9)),
        (2.2, lambda part: paths.paths(part, result, insight)),
    ]
    parts = [part for part in parts if part[0]]
    heights = [height for height, _ in parts]
    figure.set_size_inches(11, 0.5 + sum(heights))
    figure.set_layout_engine("constrained", w_pad=0.1, h_pad=0.07)
    figure.suptitle(answer.headline(result), x=0.01, ha="left", fontsize=13, fontweight="bold")
    grid = figure.add_gridspec(len(parts), 1, height_ratios=heights)
    for place, (_, fill) in enumerate(parts):
        fill(figure.add_subfigure(grid[place]))
    return figure
