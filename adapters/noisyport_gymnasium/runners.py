"""Keeps a task's environments between calls, for any number of threads and processes."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any, Self

from noisyport_gymnasium.encoding import Encoding
from noisyport_gymnasium.episodes import Runner
from noisyport_gymnasium.source import Source


class Runners:
    """The base of a task. Its environments are made when they are needed, and are never pickled."""

    max_steps: int | None
    _encoding: Encoding | None = None
    _renew: bool | None = None  # whether each episode needs a new environment, if that is known

    def __init__(self, source: Source) -> None:
        self._source = source
        self._idle: list[Runner] = []

    def close(self) -> None:
        """Close the environments. A later call makes new ones."""
        while self._idle:
            self._idle.pop().close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_idle": []}

    @contextlib.contextmanager
    def _runner(self) -> Iterator[Runner]:
        """A runner that no other thread is using."""
        try:
            runner = self._idle.pop()
        except IndexError:
            runner = Runner(self._source, self.max_steps, self._encoding, bool(self._renew))
        try:
            yield runner
        finally:
            self._idle.append(runner)

    def _warn_of_memory(self) -> None:
        if self._renew:
            warnings.warn(
                "The environment keeps state across resets, so each episode runs in a new one, and "
                "the return holds only for a new one. To avoid that, make reset(seed=...) restore "
                "everything, and draw random numbers from self.np_random.",
                stacklevel=3,
            )
