"""The default portfolio."""

from __future__ import annotations

from noisyport.contract import Factory
from noisyport.plugins import solver

SHARING = True
REGRESSION_UP_TO = 1000  # dimensions, where its fits take about a millisecond an evaluation

OPENER = "gp"
OPENER_UP_TO = 60  # dimensions; beyond, a hundred values cannot show which of them matter
WHOLE = 150  # evaluations. A search no longer is the opener's, since the rest would be too short
OPENING = 100  # evaluations, of a longer one or one of unknown length
# With more than these, in all or a dimension, the local members have time to find their own way.
OPENED_UP_TO, OPENED_A_DIMENSION = 1000, 80


def opening(dimension: int, budget: int | None) -> int:
    """How many evaluations the opener has to itself, before the other members begin."""
    if not 0 < dimension <= OPENER_UP_TO:
        return 0
    if budget is None:
        return OPENING
    if budget <= WHOLE:
        return WHOLE + 1  # more than it can use
    return OPENING if budget <= min(OPENED_UP_TO, OPENED_A_DIMENSION * dimension) else 0


def solvers(dimension: int) -> list[str | Factory]:
    if dimension > REGRESSION_UP_TO:
        return ["cma"]
    return ["regression", solver("cma", independent=True)]
