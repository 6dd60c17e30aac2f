"""Cartpole swing-up: the pole starts hanging down, and the force is continuous and noisy.

The equations of motion are those of Gymnasium's CartPole, without friction, and so are the masses
and lengths. The track ends in walls, which stop the cart dead.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

SWING_UP = "noisyport/CartPoleSwingUp-v0"
"""The Gymnasium id of the swing-up Cartpole, whose pole starts hanging down."""

STEPS = 120
FREE_STEPS = 60  # time to swing up in, at no cost, so that a good episode's cost is near zero
STEP = 0.05  # seconds
GRAVITY = 9.8
MASS, POLE_MASS = 1.1, 0.1  # kilograms: cart and pole together, and the pole
HALF_POLE, HALF_TRACK = 0.5, 2.4  # metres
FORCE = 10.0  # newtons, at an action of 1
TOP_SPEED = 40.0  # of the cart and of the pole; it only bounds the observations
HANGING = np.array([0.0, 0.0, math.pi, 0.0])  # position, velocity, angle from upright, its rate
START_SPREAD = 0.1


def _spaces() -> tuple[Box, Box]:
    high = np.array([HALF_TRACK, TOP_SPEED, 1, 1, TOP_SPEED], dtype=np.float32)
    return Box(-high, high), Box(-1.0, 1.0, (1,))


def _checked(noise: float) -> float:
    if not 0 <= noise < math.inf:
        raise ValueError(f"noise must be a finite number, zero or more, not {noise!r}.")
    return noise


def _clip(value: Any, limit: float) -> Any:
    return np.minimum(np.maximum(value, -limit), limit)


def _advance(state: np.ndarray, action: Any, gust: Any) -> np.ndarray:
    """One semi-implicit Euler step of a (4,) state, or of (4, n) states."""
    x, velocity, angle, rate = state
    sin, cos = np.sin(angle), np.cos(angle)
    force = FORCE * (_clip(action, 1.0) + gust)
    push = (force + POLE_MASS * HALF_POLE * rate * rate * sin) / MASS
    turn = (GRAVITY * sin - cos * push) / (HALF_POLE * (4 / 3 - POLE_MASS / MASS * cos * cos))
    velocity = velocity + STEP * (push - POLE_MASS * HALF_POLE / MASS * turn * cos)
    x = x + STEP * velocity
    lost = velocity * (np.abs(x) > HALF_TRACK)  # to a wall, whose impulse also swings the pole
    rate = rate + STEP * turn + 0.75 / HALF_POLE * cos * lost
    velocity, rate = _clip(velocity - lost, TOP_SPEED), _clip(rate, TOP_SPEED)
    return np.array([_clip(x, HALF_TRACK), velocity, angle + STEP * rate, rate])


def _outcome(state: np.ndarray, steps: Any) -> tuple[np.ndarray, Any]:
    """The observation and the reward, for one state or many."""
    x, velocity, angle, rate = state
    cos = np.cos(angle)
    merit = 0.5 * (1 + cos) * (1 - 0.5 / HALF_TRACK**2 * x * x) / (1 + rate * rate / 25)
    reward = (merit - 1) * ((steps > FREE_STEPS) / (STEPS - FREE_STEPS))
    return np.array([x, velocity, cos, np.sin(angle), rate], dtype=np.float32).T, reward


def _draw(state: np.ndarray) -> np.ndarray:
    from PIL import Image, ImageDraw

    width, height, metre = 1200, 500, 210  # twice the final size, which smooths the edges
    image = Image.new("RGB", (width, height), "white")
    pen = ImageDraw.Draw(image)
    x, y, end = width / 2 + metre * state[0], height / 2, metre * HALF_TRACK + 45
    pen.line([(width / 2 - end, y), (width / 2 + end, y)], "#999999", 4)
    for wall in (width / 2 - end, width / 2 + end):
        pen.line([(wall, y - 40), (wall, y + 40)], "#999999", 8)
    pen.rounded_rectangle([x - 42, y - 22, x + 42, y + 22], 8, "#2b3a4a")
    reach = 2 * HALF_POLE * metre
    tip = (x + reach * math.sin(state[2]), y - reach * math.cos(state[2]))
    pen.line([(x, y), tip], "#d9822b", 14)
    pen.ellipse([x - 8, y - 8, x + 8, y + 8], "white")
    return np.array(image.reduce(2))


class SwingUpEnv(gymnasium.Env):
    """Swing the pole up within 3 seconds, and hold it at the centre of the track for 3 more.

    An episode's cost, which is minus its return, lies between 0 and 1. `noise` is the standard
    deviation of the force, as a share of the full force.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": round(1 / STEP)}  # noqa: RUF012

    def __init__(self, noise: float = 0.1, render_mode: str | None = None) -> None:
        self.noise, self.render_mode = _checked(noise), render_mode
        self.observation_space, self.action_space = _spaces()
        self.state, self.steps = HANGING.copy(), 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        self.state, self.steps = HANGING + START_SPREAD * self.np_random.standard_normal(4), 0
        return _outcome(self.state, 0)[0], {}

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        gust = self.noise * self.np_random.standard_normal()
        self.state = _advance(self.state, np.asarray(action).item(), gust)
        self.steps += 1
        observation, reward = _outcome(self.state, self.steps)
        return observation, float(reward), False, False, {}

    def render(self) -> Any:
        return _draw(self.state) if self.render_mode == "rgb_array" else None


class SwingUpVectorEnv(VectorEnv):
    """Many swing-ups in one array. Given a seed each, they run the episodes of `SwingUpEnv`."""

    metadata = {**SwingUpEnv.metadata, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        max_episode_steps: int = STEPS,
        noise: float = 0.1,
        render_mode: str | None = None,
    ) -> None:
        self.num_envs, self.max_episode_steps = num_envs, max_episode_steps
        self.noise, self.render_mode = _checked(noise), render_mode
        self.single_observation_space, self.single_action_space = _spaces()
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.state, self.steps = np.tile(HANGING[:, None], num_envs), 0
        self._gusts: np.ndarray | None = None

    def reset(
        self,
        *,
        seed: int | Sequence[int] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Start every episode. One seed stands for `seed, seed + 1, ...`, as in Gymnasium."""
        size = 4 + self.max_episode_steps
        if seed is None:
            draws = self.np_random.standard_normal((size, self.num_envs))
        else:
            seeds: Any = seed + np.arange(self.num_envs) if np.ndim(seed) == 0 else seed
            if len(seeds) != self.num_envs:
                raise ValueError(f"Got {len(seeds)} seeds. Give one, or {self.num_envs}.")
            distinct, which = np.unique(seeds, return_inverse=True)
            streams = [np.random.default_rng(each) for each in distinct.tolist()]
            draws = np.array([stream.standard_normal(size) for stream in streams]).T[:, which]
            self.np_random = streams[0]  # for the episodes that follow
        self.state, self.steps = HANGING[:, None] + START_SPREAD * draws[:4], 0
        self._gusts = self.noise * draws[4:]
        return _outcome(self.state, 0)[0], {}

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        if self._gusts is None:
            raise gymnasium.error.ResetNeeded("Call reset() before step().")
        size = self.num_envs
        if self.steps == self.max_episode_steps:  # all episodes end together
            observations, rewards = self.reset()[0], np.zeros(size)
        else:
            pushes = np.asarray(actions, dtype=float).reshape(size)
            self.state = _advance(self.state, pushes, self._gusts[self.steps])
            self.steps += 1
            observations, rewards = _outcome(self.state, self.steps)
        truncated = np.full(size, self.steps == self.max_episode_steps)
        return observations, rewards, np.zeros(size, dtype=bool), truncated, {}

    def render(self) -> Any:
        return tuple(map(_draw, self.state.T)) if self.render_mode == "rgb_array" else None


def register() -> None:
    if SWING_UP not in gymnasium.registry:
        gymnasium.register(
            SWING_UP,
            entry_point=f"{__name__}:SwingUpEnv",
            vector_entry_point=f"{__name__}:SwingUpVectorEnv",
            max_episode_steps=STEPS,
            reward_threshold=-0.05,
        )
