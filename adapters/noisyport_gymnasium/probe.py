"""A few episodes of random actions, which show an environment's states and whether it has memory.

An environment has memory if an episode depends on those before it, as with running statistics or a
curriculum. A policy's return in a well-used copy then says little about a new one.
"""

from __future__ import annotations

import contextlib
import copy
import random
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from noisyport_gymnasium.source import Source, chain
from noisyport_gymnasium.spaces import read_observations

HOLDS = (1, 2, 4, 8, 1, 2, 4, 8)  # one episode each: steps that a random action is held for
STEPS = 250  # at most, an episode
FIRST_SEED = 1 << 31  # above every seed that a search uses
GENERATORS = np.random.Generator, np.random.RandomState, random.Random


class Walk(NamedTuple):
    """What an episode of random actions showed, up to its end or to an error that was skipped."""

    states: list[np.ndarray]
    rewards: list[Any]
    error: Exception | None

    def matches(self, other: Walk) -> bool:
        """Up to rounding, which a physics engine's warm start may change."""
        return len(self.states) == len(other.states) and all(
            np.allclose(ours, theirs, rtol=1e-5, atol=1e-9, equal_nan=True)
            for ours, theirs in ((self.states, other.states), (self.rewards, other.rewards))
        )


class Probe:
    """Plays in `env`, which must be new. Its episodes are the same at every call."""

    def __init__(self, env: gymnasium.Env, limit: int | None, skip_errors: bool) -> None:
        self._env, self._steps, self._skip = env, min(limit or STEPS, STEPS), skip_errors
        self._box, self._encoding = read_observations(env.observation_space)
        self._first: Walk | None = None

    def states(self) -> np.ndarray:
        """The observations of an episode for each of `HOLDS`, a row each."""
        actions = self._actions()
        walks = [self._walk(self._env, actions, number) for number in range(len(HOLDS))]
        self._first = walks[0]
        states = [state for walk in walks for state in walk.states]
        if not states and walks[-1].error:
            raise walks[-1].error
        return np.array(states)

    def finds_memory(self, source: Source) -> bool:
        """Whether the first episode comes out the same in a new copy, but not in this used one."""
        first = self._first or self._walk(self._env, self._actions())
        again = self._walk(self._env, self._actions())
        if first.error or again.error or first.matches(again) or _has_own_chance(self._env):
            return False
        with contextlib.closing(source.make()) as new:
            return first.matches(self._walk(new, self._actions()))

    def _actions(self) -> gymnasium.Space:
        actions = copy.deepcopy(self._env.action_space)
        actions.seed(0)
        return actions

    def _walk(self, env: gymnasium.Env, actions: gymnasium.Space, number: int = 0) -> Walk:
        seen, rewards, failure = [], [], None
        try:
            seen.append(copy.deepcopy(env.reset(seed=FIRST_SEED + number)[0]))
            for step in range(self._steps):
                if step % HOLDS[number] == 0:
                    action = actions.sample()
                observation, reward, terminated, truncated, _ = env.step(copy.copy(action))
                seen.append(copy.deepcopy(observation))
                rewards.append(copy.copy(reward))
                if terminated or truncated:
                    break
        except Exception as error:
            if not self._skip:
                raise
            failure = error
        return Walk([self._numbers(each) for each in seen], rewards, failure)

    def _numbers(self, observation: Any) -> np.ndarray:
        if self._encoding:
            try:
                return self._encoding.of_each([observation])[0].astype(float)
            except (ValueError, TypeError, LookupError) as error:
                raise ValueError(
                    f"The environment gave an observation that does not fit its observation_space "
                    f"({error}). Make them agree."
                ) from error
        if np.shape(observation) != self._box.shape:
            raise ValueError(
                f"The environment gave an observation of shape {np.shape(observation)}, but its "
                f"observation_space has shape {self._box.shape}. Make them agree."
            )
        return np.array(observation, dtype=float).ravel()


def _has_own_chance(env: gymnasium.Env) -> bool:
    """Whether it holds a random generator that `reset` does not seed.

    That is chance and not memory: a new copy for each episode could repeat one episode for ever.
    """
    inner = env.unwrapped
    seeded = inner._np_random if inner._np_random_seed == FIRST_SEED else None
    things: list[Any] = list(chain(env))
    for _ in range(3):  # deep enough for env.simulator.noise.rng
        holders = [t for t in things if not isinstance(t, gymnasium.Space | type)]
        things = [value for each in holders for value in getattr(each, "__dict__", {}).values()]
        if any(isinstance(thing, GENERATORS) and thing is not seeded for thing in things):
            return True
        things = [thing for thing in things if not isinstance(thing, type(random))]
    return False


def refuse_running_scaling(env: gymnasium.Env) -> None:
    """New copies would be no mend here: nobody uses this wrapper for a single episode."""
    for layer in chain(env):
        if isinstance(layer, gymnasium.wrappers.NormalizeObservation) and layer.update_running_mean:
            raise ValueError(
                "The environment keeps state across resets: NormalizeObservation's running "
                "statistics would not be part of the policy, which would then fail in a new "
                "environment. Remove that wrapper, since the search scales observations itself, or "
                "freeze it by setting its update_running_mean to False."
            )
