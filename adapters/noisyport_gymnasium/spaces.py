"""Reads Gymnasium's spaces: what a network is to see, and how its outputs become actions."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from gymnasium.spaces import Box, Dict, Discrete, MultiBinary, MultiDiscrete, Space, Tuple

from noisyport_gymnasium.encoding import Encoding, Part
from noisyport_gymnasium.network import Actions, Choice, Choices, Range


def read_observations(space: Space) -> tuple[Box, Encoding | None]:
    """The box of the numbers that a network sees, and their encoding unless they come as a box."""
    if isinstance(space, Box):
        return space, None
    found = [(part, leaf) for part, leaf in _parts(space, ()) if part.size]
    if not found:
        raise ValueError(f"The observation space {space} is empty, so a policy has nothing to see.")
    bounds = [
        [leaf.low.ravel(), leaf.high.ravel()]
        if isinstance(leaf, Box)
        else [np.zeros(part.size), np.ones(part.size)]
        for part, leaf in found
    ]
    low, high = np.hstack(bounds).astype(float)
    return Box(low, high, dtype=np.float64), Encoding(tuple(part for part, _ in found))


def has_numbers(space: Space) -> bool:
    """Whether `read_observations` takes it."""
    try:
        read_observations(space)
    except ValueError:
        return False
    return True


def _parts(space: Space, path: tuple[str | int, ...]) -> Iterator[tuple[Part, Space]]:
    if isinstance(space, Dict) and all(isinstance(key, str | int) for key in space):
        for key, inner in space.items():
            yield from _parts(inner, (*path, key))
    elif isinstance(space, Tuple):
        for place, inner in enumerate(space):
            yield from _parts(inner, (*path, place))
    elif isinstance(space, Discrete):
        yield Part(path, (), (int(space.n),), (int(space.start),)), space
    elif isinstance(space, MultiDiscrete):
        counts, firsts = (tuple(each.ravel().tolist()) for each in (space.nvec, space.start))
        yield Part(path, space.shape, counts, firsts), space
    elif isinstance(space, Box | MultiBinary):
        yield Part(path, tuple(map(int, space.shape))), space
    else:
        raise ValueError(
            "The observation space must be a Box, Discrete, MultiDiscrete or MultiBinary, or a "
            f"Dict or Tuple of those, not {space}. Give a factory that wraps the environment, for "
            "example in gymnasium.wrappers.TransformObservation."
        )


def read_actions(space: Space) -> Actions:
    if isinstance(space, Discrete):
        return Choice(int(space.n), int(space.start))
    if isinstance(space, Box):
        return Range(space.low.copy(), space.high.copy())
    if isinstance(space, MultiDiscrete):
        return Choices(space.nvec.copy(), space.start.astype(space.dtype))
    if isinstance(space, MultiBinary):
        return Choices(np.full(space.shape, 2), np.zeros(space.shape, space.dtype))
    raise ValueError(
        f"The action space must be a Box, Discrete, MultiDiscrete or MultiBinary, not {space}. "
        "Give a factory that wraps the environment, for example in "
        "gymnasium.wrappers.TransformAction."
    )
