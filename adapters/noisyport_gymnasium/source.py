"""Makes environments from what the user gave: an id, a spec or a factory."""

from __future__ import annotations

import contextlib
import dataclasses
import importlib
import math
import numbers
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import gymnasium
from gymnasium.envs.registration import EnvSpec, load_env_creator
from gymnasium.vector import VectorEnv

Environment = str | EnvSpec | Callable[..., gymnasium.Env]


class Source:
    """A recipe for an environment. It works in another process, where the id may be unknown."""

    def __init__(
        self, env: Environment, options: Mapping[str, Any] | None, max_steps: int | None
    ) -> None:
        if max_steps is not None and not is_count(max_steps):
            raise ValueError(f"max_steps must be a whole number of at least 1, not {max_steps!r}.")
        self.max_steps = None if max_steps is None else int(max_steps)
        self.options = dict(options or {})
        self.spec: EnvSpec | None = None
        self.module = env.rpartition(":")[0] if isinstance(env, str) else ""  # that registers it
        self._factory: Any = env
        if isinstance(env, str | EnvSpec):
            spec = _find(env) if isinstance(env, str) else env
            limit = self.options.pop("max_episode_steps", spec.max_episode_steps)
            self.spec = dataclasses.replace(
                spec,
                entry_point=_portable(spec.entry_point),
                vector_entry_point=_portable(spec.vector_entry_point),
                max_episode_steps=self.max_steps or (None if limit == -1 else limit),
            )
            self._factory = None
        elif isinstance(env, gymnasium.Env | VectorEnv) or not callable(env):
            raise TypeError(
                f"env must be an id or a function that makes an environment, not {env!r}. A batch "
                'needs many copies: give "CartPole-v1" or lambda: gymnasium.make("CartPole-v1").'
            )

    def make(self, **more: Any) -> gymnasium.Env:
        """A new environment, in which no time limit is tighter than `max_steps`."""
        env = self._make(**more)
        for layer in chain(env):
            if self.max_steps and isinstance(layer, gymnasium.wrappers.TimeLimit):
                layer._max_episode_steps = max(layer._max_episode_steps, self.max_steps)
        return env

    def _make(self, **more: Any) -> gymnasium.Env:
        if self.spec is None:
            env = self._factory(**self.options | more)
            if not isinstance(env, gymnasium.Env):
                raise TypeError(
                    f"The factory given as env returned {env!r}. Make it return one gymnasium.Env."
                )
            return env
        try:
            return gymnasium.make(self.spec, **self.options | more)
        except gymnasium.error.DependencyNotInstalled as error:
            raise ImportError(f"{self.spec.id} needs another package: {error}") from error

    @property
    def native(self) -> bool:
        """Whether the environment has a vector form of its own that runs the same task."""
        spec = self.spec
        return bool(spec and spec.vector_entry_point and not spec.additional_wrappers)

    def make_vector(self, size: int, endless: int) -> VectorEnv:
        """With no time limit it is given `endless` steps, or it would fall back on its own."""
        assert self.spec is not None
        if self.spec.max_episode_steps is None:
            spec = dataclasses.replace(self.spec, max_episode_steps=endless)
            with contextlib.suppress(TypeError):  # it knows of no time limit
                return gymnasium.make_vec(spec, size, "vector_entry_point", **self.options)
        return gymnasium.make_vec(self.spec, size, "vector_entry_point", **self.options)


def is_count(value: Any) -> bool:
    number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return number and 1 <= value < math.inf and value == int(value)


def _find(name: str) -> EnvSpec:
    module, _, bare = name.rpartition(":")
    if module:
        _import(module)
    versions = [spec for spec in gymnasium.registry.values() if spec.id.rpartition("-v")[0] == bare]
    if versions and bare not in gymnasium.registry:
        return max(versions, key=lambda spec: spec.version or 0)
    try:
        return gymnasium.spec(bare)
    except gymnasium.error.Error as error:
        raise ValueError(
            f"Unknown environment {name!r}: {error} `gymnasium.pprint_registry()` lists the ids; "
            'write "module:id" for one that a module registers.'
        ) from None


def _import(module: str) -> None:
    module = module.removesuffix(".py")
    try:
        importlib.import_module(module)
    except ModuleNotFoundError as error:
        if not f"{module}.".startswith(f"{error.name}."):  # it was found, and lacks another
            raise
        raise ModuleNotFoundError(
            f'{error}. In "module:id", name a module that is installed or in the working folder.',
            name=error.name,
        ) from None


def _portable(creator: Any) -> Any:
    """A class in the user's script must travel to a worker itself, and not by name."""
    in_script = isinstance(creator, str) and creator.startswith("__main__:")
    return load_env_creator(creator) if in_script else creator


def chain(env: gymnasium.Env) -> Iterator[gymnasium.Env]:
    """The wrappers from the outermost in, and then the environment itself."""
    while isinstance(env, gymnasium.Wrapper):
        yield env
        env = env.env
    yield env


def step_limit(env: gymnasium.Env) -> int | None:
    """The tightest time limit among the environment's wrappers."""
    limits = (each for each in chain(env) if isinstance(each, gymnasium.wrappers.TimeLimit))
    return min((limit._max_episode_steps for limit in limits), default=None)
