"""Gives every evaluation in a worker its own random streams.

A generator that the objective holds, or that its module creates, exists once in each worker and in
the same state, so the workers would all draw the same noise. Each is therefore seeded before an
evaluation, from the trial and from what the generator first held.

Neither numpy nor `random` keeps a list of its generators, so they are found through the garbage
collector. numpy also has no public name for its global `RandomState`, or for the bit generator
inside one. No other module uses either route, and test_streams.py fails if one of them closes.
"""

from __future__ import annotations

import copy
import gc
import random
import sys
import threading
from collections.abc import Callable, Iterable
from types import FrameType, ModuleType
from typing import Any

import numpy as np

KINDS = (np.random.BitGenerator, np.random.Generator, np.random.RandomState, random.Random)
DEPTH = 6  # references from a module's globals; an attribute takes one or two
MACHINERY = {*sys.stdlib_module_names, "dask", "distributed", "noisyport", "numpy", "scipy"}
OPAQUE = (ModuleType, FrameType, threading.local)

# With what each first held, since an executor's worker outlives the run that first seeds them.
_found: dict[int, tuple[Any, int]] = {}


def is_generator(thing: Any) -> bool:
    # isinstance would read __class__, which wakes lazy proxies.
    return issubclass(type(thing), KINDS) and not issubclass(type(thing), random.SystemRandom)


def in_modules() -> list[Any]:
    """The generators that modules hold: as global variables, or within a few steps of one.

    That leaves alone those of other tasks in a worker that is not ours.
    """
    level: list[Any] = [
        getattr(module, "__dict__", None)
        for name, module in list(sys.modules.items())
        if name.partition(".")[0] not in MACHINERY
    ]
    seen = {id(getattr(module, "__dict__", None)) for module in list(sys.modules.values())}
    found = []
    for _ in range(DEPTH):
        parents, level = level, []
        for thing in filter(gc.is_tracked, gc.get_referents(*parents)):
            if id(thing) not in seen:
                seen.add(id(thing))
                if is_generator(thing):
                    found.append(thing)
                elif not issubclass(type(thing), OPAQUE):
                    level.append(thing)
    return found


def in_process() -> list[Any]:
    """Every generator, in a worker that is ours and so runs nothing but the objective."""
    return [thing for thing in gc.get_objects() if is_generator(thing)]


def _distinct(generators: Iterable[Any]) -> dict[int, Any]:
    """One object for each stream, other than the global ones, by id."""
    found = {}
    for generator in generators:
        if isinstance(generator, np.random.Generator):
            generator = generator.bit_generator
        found[id(generator)] = generator
    for generator in [*_globals(), *found.values()]:
        if isinstance(generator, np.random.RandomState):  # which is seeded with its bits
            found.pop(id(generator._bit_generator), None)
    for generator in _globals():
        found.pop(id(generator), None)
    return found


def _globals() -> list[Any]:
    return [np.random.mtrand._rand, getattr(random.random, "__self__", None)]


class Streams:
    """Those `held` by the objective. With `find`, also those it finds, and the global ones."""

    def __init__(self, held: Iterable[Any], find: Callable[[], list[Any]] | None) -> None:
        self._find, self._calls = find, 0
        self._salted = {key: (each, _salt(each)) for key, each in _distinct(held).items()}
        if find:
            self._salted |= {id(each): (each, salt) for salt, each in enumerate(_globals())}
        self.search()

    def _stage(self) -> tuple[bool, int]:
        return self._calls > 0, len(sys.modules)

    @property
    def stale(self) -> bool:
        """Whether to search again: the first call may build a model, and any may import one."""
        return self._searched != self._stage()

    def search(self) -> None:
        self._searched = self._stage()
        for key, generator in _distinct(self._find() if self._find else ()).items():
            if key not in self._salted:
                self._salted[key] = _found.setdefault(key, (generator, _salt(generator)))

    def seed(self, key: tuple[int, ...]) -> None:
        self._calls += 1
        for generator, salt in self._salted.values():
            sequence = np.random.SeedSequence([*key, salt])
            if isinstance(generator, random.Random):
                generator.seed(sequence.generate_state(4).tobytes())
            elif not isinstance(generator, np.random.RandomState):
                generator.__setstate__(type(generator)(sequence).__getstate__())
            elif type(generator._bit_generator) is np.random.MT19937:
                generator.seed(sequence.generate_state(4))
            else:
                state = type(generator._bit_generator)(sequence).state
                generator.set_state({**state, "has_gauss": 0, "gauss": 0.0})


def _salt(generator: Any) -> int:
    if isinstance(generator, random.Random):
        twin = random.Random()
        twin.setstate(random.Random.getstate(generator))
        return twin.getrandbits(64)
    if isinstance(generator, np.random.RandomState):
        generator = generator._bit_generator
    return int(copy.deepcopy(generator).random_raw())
