"""A run's report. matplotlib is loaded only when one is drawn."""

from __future__ import annotations

import importlib.util
import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from noisyport.report.run import Run


def plot(result: Run, path: str | os.PathLike[str] | None = None) -> Figure:
    """Without a `path` the figure is pyplot's, so that `plt.show()` and notebooks show it."""
    if importlib.util.find_spec("matplotlib") is None:
        raise ImportError("The picture needs matplotlib. Install it: pip install matplotlib")
    from matplotlib.figure import Figure

    from noisyport.report.figure import draw

    if path is None:
        from matplotlib import pyplot

        return draw(pyplot.figure(), result)
    figure = draw(Figure(), result)
    figure.savefig(path, dpi=110)
    return figure
