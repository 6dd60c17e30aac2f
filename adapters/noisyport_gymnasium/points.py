"""One space for the points of several networks.

A tagged point is a network's weights, then zeros, and last the network's place among them. Journals
hold such points, so their layout is part of the format in docs/reference/formats.md.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from noisyport_gymnasium.weights import Layout

FORMAT = 2  # of the points, as `portfolio` in a journal's label


class Points:
    """The points of `layouts`, which have the same inputs.

    It reads those of every format, and writes those of `version`. From format 2 on, the points of a
    single network have no tag.
    """

    def __init__(self, layouts: Sequence[Layout], version: int = FORMAT) -> None:
        self.layouts, largest = list(layouts), max(layout.dimension for layout in layouts)
        # Format 1 had further numbers before the tag, which change no policy.
        self._sizes = {1: largest + 2 * layouts[0].inputs + 5, 2: largest + (len(layouts) > 1)}
        self.size = self._sizes[version]

    def find(self, hidden: tuple[int, ...]) -> Layout | None:
        return next((layout for layout in self.layouts if layout.hidden == hidden), None)

    def tagged(self, layout: Layout, weights: np.ndarray) -> np.ndarray:
        points = np.zeros((*weights.shape[:-1], self.size))
        points[..., -1] = self.layouts.index(layout)
        points[..., : layout.dimension] = weights
        return points

    def places(self, points: np.ndarray) -> np.ndarray | None:
        """Each point's network, told by its tag or by its length. None if they are not ours."""
        length, lengths = points.shape[-1], [layout.dimension for layout in self.layouts]
        if length in lengths:
            return np.full(points.shape[:-1], lengths.index(length))
        if length in self._sizes.values() and np.isin(points[..., -1], range(len(lengths))).all():
            return points[..., -1].astype(int)
        return None

    def of(self, layout: Layout, points: np.ndarray) -> np.ndarray:
        """Which of these tagged points are of that network."""
        return (points[..., -1] == self.layouts.index(layout)) | (len(self.layouts) == 1)

    def split(self, point: np.ndarray) -> tuple[Layout, np.ndarray]:
        """The network and the weights of one of our points, tagged or not."""
        places = self.places(point)
        assert places is not None
        layout = self.layouts[int(places)]
        return layout, point[: layout.dimension].copy()

    def plain(self, point: np.ndarray) -> np.ndarray:
        """The weights alone, unless their number would be taken for another network's."""
        layout, weights = self.split(point)
        return weights if self.split(weights)[0] is layout else point
