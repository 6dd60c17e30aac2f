"""A policy on its own: it acts, saves and loads with numpy alone."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from noisyport_gymnasium import policy_file
from noisyport_gymnasium.encoding import Encoding
from noisyport_gymnasium.network import Actions, Choice, Layer, Scaling, act


class Policy:
    """A feed-forward network from observations to actions.

    Get one from `search_policy`, `PolicyTask.policy` or `Policy.load`. `environment` is the id of
    the environment that it was made for, or "" if that had none.
    """

    # What a policy that was pickled without them has.
    _encoding: Encoding | None = None
    _setting: Mapping[str, Any] = {}

    def __init__(
        self,
        layers: Sequence[Layer],
        scaling: Scaling,
        actions: Actions,
        environment: str = "",
        encoding: Encoding | None = None,
        setting: Mapping[str, Any] | None = None,
    ) -> None:
        self._layers, self._actions = list(layers), actions
        self.scaling, self.environment = scaling, environment
        self._encoding, self._setting = encoding, dict(setting or {})

    @property
    def hidden(self) -> tuple[int, ...]:
        """The sizes of the hidden layers."""
        return tuple(len(biases) for _, biases in self._layers[:-1])

    def __call__(self, observation: Any) -> Any:
        """The action for an observation, or an array of actions for a stack of observations.

        A stack of Dict or Tuple observations is a dict or tuple of arrays, as in a vector
        environment.
        """
        try:
            seen, single = self._numbers(observation)
        except (ValueError, TypeError, LookupError) as error:
            if isinstance(observation, tuple) and observation and isinstance(observation[-1], dict):
                raise TypeError(
                    "Got all that reset() or step() returned. Give the observation alone, as in "
                    "`observation, info = env.reset()`."
                ) from None
            fault = f"it has no {error}" if isinstance(error, KeyError) else error
            raise ValueError(
                f"The observation does not fit the policy: {fault}. Use the policy with "
                f"{self.environment or 'its own environment'}."
            ) from None
        actions = self._act(seen)
        if not single:
            return actions
        return int(actions[0]) if isinstance(self._actions, Choice) else actions[0, ...]

    def _numbers(self, observation: Any) -> tuple[np.ndarray, bool]:
        """A stack of what the network sees, and whether it came from a single observation."""
        if encoding := self._encoding:
            if encoding.is_single(observation):
                return encoding.of_each([observation]), True
            return encoding.of_stack(observation), False
        seen, shape = np.asarray(observation), self.scaling.centre.shape
        if seen.dtype.kind not in "fiub" or shape not in (seen.shape, seen.shape[1:]):
            raise ValueError(
                f"it must be numbers of shape {shape}, not {seen.dtype} of shape {seen.shape}"
            )
        return (seen[None], True) if seen.shape == shape else (seen, False)

    def _fits(self, shape: tuple[int, ...], encoding: Encoding | None, actions: Actions) -> bool:
        """Whether it sees and does the same as a network with this input's shape and the rest."""
        ours = self.scaling.centre.shape, self._encoding, self._actions
        return ours == (shape, encoding, actions)

    def _act(self, seen: np.ndarray) -> np.ndarray:
        return act(self._layers, self.scaling, self._actions, seen)

    def __repr__(self) -> str:
        sizes = (self.scaling.centre.size, *self.hidden, self._actions.outputs)
        where = f" for {self.environment!r}" if self.environment else ""
        return f"<Policy {'-'.join(map(str, sizes))}{where}>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .npz file at exactly `path`. If that fails, a file already there stays whole."""
        network = self._layers, self.scaling, self._actions
        contents = policy_file.Contents(*network, self.environment, self._encoding, self._setting)
        policy_file.write(path, contents)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Policy:
        """Read a file that `save` wrote. Nothing in it is unpickled, imported or run."""
        return cls(*policy_file.read(path))
