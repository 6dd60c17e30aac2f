"""One space for the points of several networks.

A tagged point is a network's weights, then zeros up to the size of the largest network, then the
tag. Journals hold such points, so their layout is part of the format in docs/reference/formats.md.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from noisyport_gymnasium.weights import Layout

# The tag, counted from the point's end. Before it stands the report of one earlier episode, which
# changes no policy: it is there for the journal to record it.
REPORTED = -4  # the number of that episode, or 0 for no report
WATCHED = -3  # the number of this point's episode if a report of it is wanted, or else 0
BATCH = -2  # the number of the last episode in the point's batch, counted from 1
NETWORK = -1  # the network's place in `layouts`


class Points:
    """The tagged points of `layouts`, which have the same inputs."""

    def __init__(self, layouts: Sequence[Layout]) -> None:
        self.layouts = list(layouts)
        self.report = slice(max(layout.dimension for layout in layouts), REPORTED)
        self.size = self.report.start + 1 + 2 * layouts[0].inputs - REPORTED

    def tagged(self, layout: Layout, weights: np.ndarray) -> np.ndarray:
        points = np.zeros((*weights.shape[:-1], self.size))
        points[..., : layout.dimension] = weights
        points[..., NETWORK] = self.layouts.index(layout)
        return points

    def places(self, points: np.ndarray) -> np.ndarray | None:
        """Each point's network, told by its tag or by its length. None if they are not ours."""
        length, lengths = points.shape[-1], [layout.dimension for layout in self.layouts]
        if length in lengths:
            return np.full(points.shape[:-1], lengths.index(length))
        if length == self.size and np.isin(points[..., NETWORK], range(len(lengths))).all():
            return points[..., NETWORK].astype(int)
        return None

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
