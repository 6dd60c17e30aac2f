"""Brings a new engine to where a stored run stood.

The engine is deterministic, so the same events in the same order rebuild its state, as long as it
asks for the points that the store holds. Journals and Optuna studies both replay through this.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from noisyport._engine.engine import Engine
from noisyport._engine.events import Event, Issued


class Asked(NamedTuple):
    """The stored run asked for up to `limit` trials."""

    limit: int = 1


class Expected(NamedTuple):
    """The store holds, at its own `place`, the `size` trials issued as `number`."""

    place: int
    number: int
    size: int = 1


class Diverged(Exception):
    """The engine did not ask for what the store holds at `place`, and is of no more use."""

    def __init__(self, place: int) -> None:
        self.place = place


Step = Event | Asked | Expected
# Given places in a store and what the engine issued for each, it gives the first that differs.
Check = Callable[[list[int], list[Issued]], int | None]


def replay(engine: Engine, steps: Iterable[Step], check: Check, check_every: int = 1) -> None:
    """Take the steps one by one, so that each may depend on the state that the last one left.

    Trials are checked in groups that grow to `check_every`, which is faster for a long run.
    """
    places: list[int] = []
    issued: list[Issued] = []
    group, unchecked = 1, 0

    def require_agreement() -> None:
        wrong = check(places, issued) if places else None
        places.clear()
        issued.clear()
        if wrong is not None:
            raise Diverged(wrong) from None

    try:
        for step in steps:
            if isinstance(step, Asked):
                engine.issue(step.limit)
            elif isinstance(step, Expected):
                trials = engine.pending.get(step.number)
                if trials is None or len(trials.rows) != step.size:
                    raise Diverged(step.place)
                places.append(step.place)
                issued.append(trials)
                unchecked += step.size
                if unchecked >= group:
                    group, unchecked = min(2 * group, check_every), 0
                    require_agreement()
            else:
                engine.apply(step)
    except (Diverged, RuntimeError):
        require_agreement()  # an earlier difference would be the cause
        raise
    require_agreement()
