"""The default portfolio, which is a preset of ordinary plugins."""

from __future__ import annotations

from typing import Any, NamedTuple

from noisyport.contract import Factory
from noisyport.plugins import resolve

NAME = "default"


class Place(NamedTuple):
    """A solver's place in a portfolio. One that the user names has no conditions."""

    factory: Factory
    after: int = 0  # the run's evaluations, before which it has little to offer
    exact: bool = False  # whether it waits for proof that there is no noise
    parameters: float = float("inf")  # the most for which it is worth its time
    explores: bool = False  # whether it searches the whole space, and so is slow to show its worth


# Each solver's `after`, `exact`, `parameters` and `explores`.
PRESET: dict[str, tuple[int, bool, int, bool]] = {
    "gp": (0, False, 60, False),
    "regression": (70, False, 2000, False),
    "cma": (70, False, 10**9, True),
    "descent": (0, True, 40, False),
}


def places(solvers: Any) -> dict[str, Place]:
    """The members that `solvers=` asks for, by name. None and "default" stand for the preset."""
    listed = [NAME] if solvers is None else [solvers] if isinstance(solvers, str) else solvers
    if not isinstance(listed, list | tuple):
        return {name: Place(factory) for name, factory in resolve(listed).items()}
    items: list[tuple[Any, tuple[Any, ...]]] = []
    for item in listed:
        items += PRESET.items() if isinstance(item, str) and item == NAME else [(item, ())]
    resolved = resolve([item for item, _ in items]).items()
    return {
        name: Place(factory, *conditions)
        for (name, factory), (_, conditions) in zip(resolved, items, strict=True)
    }
