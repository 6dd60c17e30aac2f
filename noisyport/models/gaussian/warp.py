"""The map from the objective's values to those that are modelled."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Warp:
    """Linear up to the `knee`, so that means are kept there, and logarithmic beyond.

    With t = (value - knee) / unit it is t below 0 and log(1 + bend t) / bend above. How bad the bad
    points are then matters little to the model of the good ones.
    """

    knee: float
    unit: float
    bend: float

    def __call__(self, values: np.ndarray) -> np.ndarray:
        t = (values - self.knee) / self.unit
        return np.minimum(t, 0) + np.log1p(self.bend * np.maximum(t, 0)) / self.bend

    def slope(self, values: np.ndarray) -> np.ndarray:
        """The derivative in t."""
        return 1 / (1 + self.bend * np.maximum(values - self.knee, 0) / self.unit)

    def bending(self, values: np.ndarray) -> np.ndarray:
        """The derivative in the logarithm of `bend`."""
        bent = self.bend * np.maximum(values - self.knee, 0) / self.unit
        return (bent / (1 + bent) - np.log1p(bent)) / self.bend

    def inverse(self, warped: np.ndarray) -> np.ndarray:
        above = np.expm1(np.clip(self.bend * warped, 0, 100)) / self.bend
        return self.knee + self.unit * (np.minimum(warped, 0) + above)
