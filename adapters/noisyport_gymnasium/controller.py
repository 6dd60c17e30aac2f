"""A controller that the user wrote, as a noisy function of its parameters."""

from __future__ import annotations

import contextlib
import copy
import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from noisyport_gymnasium.label import Label, identify
from noisyport_gymnasium.probe import Probe
from noisyport_gymnasium.runners import Runners
from noisyport_gymnasium.source import Environment, Source, step_limit
from noisyport_gymnasium.spaces import has_numbers

Act = Callable[[Any], Any]  # from an observation to an action
Make = Callable[[Any], Act]  # from the parameters

USAGE = (
    "controller must be a function or a class that takes the parameters, and gives a callable "
    "from an observation to an action"
)


class ControllerTask(Runners):
    """The returns of the controllers that `make` builds. Each episode has a new one.

    `resumed` is the label of a journal that is to go on, which says what probing showed.
    """

    def __init__(
        self,
        env: Environment,
        make: Make,
        resumed: Label,
        *,
        env_kwargs: Mapping[str, Any] | None,
        max_steps: int | None,
        on_error: str,
    ) -> None:
        if not callable(make):
            raise TypeError(f"{USAGE}, not {make!r}.")
        super().__init__(Source(env, env_kwargs, max_steps))
        self._make = make
        with contextlib.closing(self._source.make()) as first:
            self.max_steps = self._source.max_steps or step_limit(first)
            self._identity = identify(first, self._source.options)
            self._renew = resumed.get("renew") is True
            if not resumed and has_numbers(first.observation_space):
                probe = Probe(first, self.max_steps, skip_errors=on_error == "skip")
                self._renew = probe.finds_memory(self._source)
        self._warn_of_memory()

    @property
    def label(self) -> Label:
        """The task as plain JSON data. The controller is known by its name alone."""
        named = self._make.func if isinstance(self._make, functools.partial) else self._make
        return self._identity | {
            **({"renew": True} if self._renew else {}),
            "controller": getattr(named, "__name__", type(named).__name__),
            "max_steps": self.max_steps,
        }

    def returns(self, x: Any, seed: Any = None) -> float:
        """The return of one episode. A `seed` of None stands for a random one."""
        seed = np.random.default_rng().integers(1 << 31) if seed is None else seed
        with self._runner() as runner:
            return runner.run_alone(self._build(x), int(seed))

    def returns_of_each(self, points: Any, seeds: Any = None) -> list[float]:
        return list(map(self.returns, points, [None] * len(points) if seeds is None else seeds))

    def policy(self, x: Any) -> Act:
        """A new controller. If it cannot be built, the error waits until it is called.

        A result is then not lost to the very error that may have ended the search.
        """
        try:
            return self._build(x)
        except Exception:
            return lambda observation: self._build(x)(observation)

    def _build(self, x: Any) -> Act:
        try:
            act = self._make(copy.copy(x))
        except TypeError as error:
            if error.__traceback__ and not error.__traceback__.tb_next:  # the call itself failed
                error.add_note(f"{USAGE}. It gets them as one argument, here {x!r}.")
            raise
        if not callable(act):
            raise TypeError(f"{USAGE}. It gave {act!r}.")
        return act
