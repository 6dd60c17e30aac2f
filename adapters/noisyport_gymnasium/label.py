"""What a journal and a policy file say of their task, so that it can be known and made again."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium import wrappers

from noisyport_gymnasium.source import chain

Label = dict[str, Any]

ROUTINE = (wrappers.TimeLimit, wrappers.OrderEnforcing, wrappers.PassiveEnvChecker)


def identify(env: gymnasium.Env, options: Mapping[str, Any]) -> dict[str, Any]:
    """As much as can be seen of which environment this is, as plain JSON data."""
    spec = env.unwrapped.spec
    options = {**(spec.kwargs if spec else {}), **options}
    options.pop("render_mode", None)
    name = spec.id if spec else type(env.unwrapped).__name__
    return {"env": name, "env_kwargs": _plain(options), "wrappers": _wrappers(env)}


def setting(env: gymnasium.Env, limit: int | None, module: str) -> dict[str, Any]:
    """How to make the environment again from its id, and the names of what that leaves out."""
    spec = env.unwrapped.spec
    options = {k: v for k, v in (spec.kwargs if spec else {}).items() if k != "render_mode"}
    plain = {name: _plain(value) for name, value in options.items() if _is_plain(value)}
    left_out = [*(name for name in options if name not in plain), *_wrappers(env)]
    known = {"options": plain, "max_steps": limit, "left_out": left_out}
    return known | {"module": module} if module else known


def _wrappers(env: gymnasium.Env) -> list[str]:
    return [
        type(layer).__name__ for layer in list(chain(env))[:-1] if not isinstance(layer, ROUTINE)
    ]


def _is_plain(value: Any) -> bool:
    """Whether JSON would give back what serves as well."""
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    if isinstance(value, float | np.number | np.bool_):
        return math.isfinite(value)
    return isinstance(value, str | int | None)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    return value if isinstance(value, str | int | None) else type(value).__name__


def recorded(path: Any) -> dict[str, Any]:
    """The problem in a journal's header, if it is a policy search's.

    Whatever is wrong with the file, the core will say.
    """
    if not isinstance(path, str | os.PathLike) or not os.path.isfile(os.path.expanduser(path)):
        return {}
    try:
        with open(os.path.expanduser(path), "rb") as file:
            problem = json.loads(file.readline())["problem"]
        label = problem["label"]
        network = "hidden" in label and {"centre", "spread"} <= label["scaling"].keys()
        return problem if network or "controller" in label else {}
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return {}
