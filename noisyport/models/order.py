"""Order statistics, at a fraction of the cost of numpy's own."""

from __future__ import annotations

import numpy as np

MAD = 1.48  # the standard deviation of normal numbers, over their median absolute deviation


def quantile(values: np.ndarray, share: float) -> float:
    rank = min(int(share * len(values)), len(values) - 1)
    return float(np.partition(values, rank)[rank])


def level_and_spread(values: np.ndarray) -> tuple[float, float]:
    """The median, and a standard deviation that a few wild values do not change."""
    level = quantile(values, 0.5)
    return level, MAD * quantile(np.abs(values - level), 0.5)
