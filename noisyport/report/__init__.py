"""A run's report. matplotlib is loaded only when one is drawn."""

from __future__ import annotations

import importlib.util
import os
from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from noisyport.report.run import Run


def plot(result: Run, path: str | os.PathLike[str] | None = None) -> Figure:
    def draw_run(figure: Figure) -> Figure:
        from noisyport.report.figure import draw

        return draw(figure, result)

    return picture(draw_run, path)


def picture(draw: Callable[[Figure], Figure], path: str | os.PathLike[str] | None) -> Figure:
    """Without a `path` the figure is pyplot's, so that `plt.show()` and notebooks show it."""
    if importlib.util.find_spec("matplotlib") is None:
        raise ImportError("The picture needs matplotlib. Install it: pip install matplotlib")
    from matplotlib.figure import Figure

    if path is None:
        from matplotlib import pyplot

        return draw(pyplot.figure())
    figure = draw(Figure())
    figure.savefig(path, dpi=110)
    return figure
