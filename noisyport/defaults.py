"""The default portfolio."""

from __future__ import annotations

from noisyport.contract import Factory
from noisyport.plugins import solver

SHARING = True
REGRESSION_UP_TO = 1000  # dimensions, where its fits take about a millisecond an evaluation


def solvers(dimension: int) -> list[str | Factory]:
    if dimension > REGRESSION_UP_TO:
        return ["cma"]
    return ["regression", solver("cma", independent=True)]
