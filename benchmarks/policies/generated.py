"""Small environments of the benchmark's own, whose episodes are cheap because they run in arrays.

A `Rules` class has the dynamics, for a batch. All of an episode's chance is drawn from its seed at
the start, as standard normal numbers, so the single and the vector environment agree.
"""

from __future__ import annotations

import functools
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Discrete
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space


class Rules:
    """A state has a row an episode, and is also the observation."""

    steps: int
    inputs: int
    draws: int  # normal numbers a step
    actions: gymnasium.Space

    def start(self, chance: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def step(self, state: np.ndarray, action: np.ndarray, chance: np.ndarray) -> tuple[Any, ...]:
        """The next state, the reward, and whether the episode has ended."""
        raise NotImplementedError


class Trader(Rules):
    """Takes a position on a price change, of which eight signals explain a fiftieth."""

    steps, inputs, draws, actions = 10, 8, 9, Box(-1, 1, (1,))
    weights = 0.08 * np.array([1.0, -1.0, 0.7, -0.5, 0.5, 0.3, 0.0, 0.0])

    def start(self, chance):
        return chance[:, :8]

    def step(self, state, action, chance):
        position, change = action[:, 0], state @ self.weights + chance[:, 8]
        return chance[:, :8], position * change - 0.1 * position**2, False


class Shop(Rules):
    """Orders perishable stock a day ahead. It sees the stock and a rough forecast of demand."""

    steps, inputs, draws, actions = 12, 2, 2, Box(0, 30, (1,))

    def start(self, chance):
        return np.column_stack([np.full(len(chance), 5.0), chance[:, 0]])

    def step(self, state, action, chance):
        stock = state[:, 0] + action[:, 0]
        sold = np.minimum(stock, 8 * np.exp(0.4 * state[:, 1] + 0.8 * chance[:, 1]))
        state = np.column_stack([0.6 * (stock - sold), chance[:, 0]])
        return state, 2 * sold - 1.3 * action[:, 0], False


class Catcher(Rules):
    """Moves a paddle left or right, under five balls in turn that drift as they fall."""

    steps, inputs, draws, actions = 50, 4, 2, Discrete(3)

    def start(self, chance):
        paddle, height = np.zeros(len(chance)), np.full(len(chance), 10.0)
        return np.column_stack([paddle, 0.5 * chance[:, 0], 0.06 * chance[:, 1], height])

    def step(self, state, action, chance):
        paddle = np.clip(state[:, 0] + 0.2 * (action - 1), -2, 2)
        ball, height = state[:, 1] + state[:, 2], state[:, 3] - 1
        after = np.column_stack([paddle, ball, state[:, 2], height])
        if height[0]:
            return after, np.zeros(len(state)), False
        after[:, 1:] = self.start(chance)[:, 1:]
        return after, 1.0 * (np.abs(paddle - ball) < 0.15), False


class Beacon(Rules):
    """Pushes a puck, and is paid only while that is on a small goal. It sees the goal's offset."""

    steps, inputs, draws, actions = 40, 4, 2, Box(-1, 1, (2,))

    def start(self, chance):
        offset = chance / np.linalg.norm(chance, axis=1, keepdims=True)
        return np.hstack([offset, 0 * offset])

    def step(self, state, action, chance):
        speed = 0.95 * state[:, 2:] + 0.03 * action + 0.004 * chance
        offset = state[:, :2] - speed
        return np.hstack([offset, speed]), 1.0 * (np.hypot(*offset.T) < 0.15), False


class Archer(Rules):
    """Shoots ten arrows, and is paid for each hit. It sees the target's place, and the wind."""

    steps, inputs, draws, actions = 10, 4, 6, Box(-1, 1, (2,))
    aim = np.array([[0.3, 0.0], [0.0, 0.3], [-0.2, 0.1], [0.1, 0.15]])

    def start(self, chance):
        return chance[:, :4]

    def step(self, state, action, chance):
        miss = action - state @ self.aim - [0.0, 0.2] + 0.03 * chance[:, 4:]
        return chance[:, :4], 1.0 * (np.hypot(*miss.T) < 0.12), False


class Balance(Rules):
    """Holds a random unstable linear system near 0. It falls when a coordinate passes 1."""

    steps = 60

    def __init__(self, inputs: int, outputs: int) -> None:
        self.inputs, self.draws, self.actions = inputs, inputs, Box(-1, 1, (outputs,))
        rng = np.random.RandomState(inputs)  # whose stream is frozen
        self._drift = 1.03 * np.eye(inputs) + 0.15 * rng.randn(inputs, inputs) / inputs**0.5
        self._drift -= 0.06 * np.eye(inputs) * (np.arange(inputs) >= outputs)
        self._push = 0.25 * rng.randn(outputs, inputs)

    def start(self, chance):
        return 0.1 * chance

    def step(self, state, action, chance):
        state = np.clip(state @ self._drift + action @ self._push + 0.02 * chance, -2, 2)
        return state, 1 - 0.2 * (action**2).sum(axis=1), np.abs(state).max(axis=1) > 1


class Crawler(Rules):
    """Four masses in a row, which slide forwards more easily than back. Muscles join them.

    It sees the three muscles' stretch and the four speeds, and is paid for the distance covered.
    """

    steps, inputs, draws, actions = 80, 7, 7, Box(-1, 1, (3,))
    joints = np.diff(np.eye(4), axis=0)

    def start(self, chance):
        return 0.1 * chance

    def step(self, state, action, chance):
        stretch, speed = state[:, :3], state[:, 3:]
        force = (action - 2 * stretch) @ self.joints + 0.05 * chance[:, 3:]
        speed = (speed + 0.2 * force) * np.where(speed > 0, 0.95, 0.6)
        state = np.hstack([stretch + 0.2 * speed @ self.joints.T, speed])
        return state, 0.2 * speed.mean(axis=1) - 0.005 * (action**2).sum(axis=1), False


class Many(VectorEnv):
    """Episodes in step. One that has ended goes on, and its caller ignores it."""

    def __init__(self, rules: Rules, num_envs: int = 1, **_: Any) -> None:
        self.rules, self.num_envs = rules, num_envs
        self.metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP}
        self.single_observation_space = Box(-np.inf, np.inf, (rules.inputs,), np.float64)
        self.single_action_space = rules.actions
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(rules.actions, num_envs)

    def reset(self, *, seed=None, options=None):
        seeds = seed if isinstance(seed, list) else [seed] * self.num_envs
        shape = self.rules.steps + 1, self.rules.draws
        drawn = {each: np.random.default_rng(each).standard_normal(shape) for each in set(seeds)}
        self._chance, self._time = np.stack([drawn[each] for each in seeds], axis=1), 0
        self._state = self.rules.start(self._chance[0])
        return self._state, {}

    def step(self, actions):
        self._time += 1
        self._state, rewards, ended = self.rules.step(
            self._state, np.asarray(actions), self._chance[self._time]
        )
        cut = np.full(self.num_envs, self._time == self.rules.steps)
        return self._state, rewards, np.zeros_like(cut) | ended, cut, {}


class One(gymnasium.Env):
    def __init__(self, rules: Rules) -> None:
        self._many = Many(rules)
        self.observation_space = self._many.single_observation_space
        self.action_space = rules.actions

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        return self._many.reset(seed=seed)[0][0], {}

    def step(self, action):
        state, reward, ended, cut, _ = self._many.step([action])
        return state[0], float(reward[0]), bool(ended[0]), bool(cut[0]), {}


def register() -> None:
    every = {rules.__name__: rules() for rules in (Trader, Shop, Catcher, Beacon, Archer, Crawler)}
    for name, rules in (every | {"Balance6": Balance(6, 2), "Balance10": Balance(10, 3)}).items():
        gymnasium.register(
            f"generated/{name}-v0",
            entry_point=functools.partial(One, rules),
            vector_entry_point=functools.partial(Many, rules),
            max_episode_steps=rules.steps,
            disable_env_checker=True,
        )
