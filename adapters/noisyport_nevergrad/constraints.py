"""nevergrad's two kinds of constraint, in the forms that a `Portfolio` takes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import nevergrad as ng
import numpy as np
from nevergrad.parametrization.utils import float_penalty

from noisyport_nevergrad.layout import Layout


def _checks(parameter: ng.p.Parameter) -> Iterator[tuple[Any, ng.p.Parameter]]:
    """Each cheap constraint with the part that it is of, in the order that nevergrad tries them."""
    for _, part in parameter._subobjects.items():
        yield from _checks(part)
    for check in parameter._constraint_checkers:
        yield check, parameter


class Slack:
    """The cheap constraints as one known constraint: at least 0 for each that a point meets."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout

    def __call__(self, point: Any) -> list[float]:
        found: list[float] = []
        for check, part in _checks(self._layout.candidate(self._layout.vector(point))):
            try:
                answer = check(part.value)
            except Exception:
                if all(slack >= 0 for slack in found):
                    raise
                answer = False  # nevergrad stops at a broken one, which may be this one's guard
            broken = float_penalty(answer)  # it refuses what is neither a float nor True or False
            found.append(answer if isinstance(answer, float) else math.nan if broken else 1.0)
        return found


class Violations:
    """Gives each `constraint_violation` as many entries as the first had, which nevergrad does not
    ask for. In one of another length they all take its largest, and a missing one is met."""

    def __init__(self) -> None:
        self._size = 0

    def measured(self, violation: Any) -> np.ndarray:
        given = np.asarray(() if violation is None else violation, dtype=float).ravel()
        given = np.where(given == -math.inf, 0.0, given)
        self._size = self._size or given.size
        return given if given.size == self._size else np.full(self._size, max(given, default=0))
