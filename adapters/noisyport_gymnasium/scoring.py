"""Scores a saved policy in the environment that it was made for, or in another that fits it."""

from __future__ import annotations

import contextlib
import re
import warnings
from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np

import noisyport
from noisyport_gymnasium.episodes import Runner
from noisyport_gymnasium.policy import Policy
from noisyport_gymnasium.probe import Probe
from noisyport_gymnasium.source import Source, step_limit
from noisyport_gymnasium.spaces import read_actions, read_observations

UNSEEN = 1 << 32  # added to the seeds, so that no search has played these episodes


def _own_environment(policy: Policy) -> str:
    """The policy's id, unless it needs an import, which only the user may ask for."""
    name = policy.environment
    if not name or ":" in name:
        raise ValueError("The policy names no registered environment. Give one with --env.")
    if name in gymnasium.registry:
        return name
    env = f"{policy._setting.get('module', 'MODULE')}:{name}"
    env = env if re.fullmatch(r"[\w.]+:[\w./-]+", env) else "MODULE:ID"  # fit to paste in a shell
    raise ValueError(
        f"The policy's environment {name!r} is not registered, and a policy file never causes an "
        f"import. If you trust the module that registers it, give --env {env}"
    )


def setting_for(
    policy: Policy, env: str | None, options: Mapping[str, Any], max_steps: int | None
) -> dict[str, Any]:
    """The `env`, `env_kwargs` and `max_steps` to play with: those given, or else the policy's."""
    env = env or _own_environment(policy)
    own = policy._setting if env.rpartition(":")[2] == policy.environment else {}
    if missing := [name for name in own.get("left_out", ()) if name not in options]:
        warnings.warn(
            f"The policy was made with {missing!r}, which its file cannot hold, so it may score "
            "differently here. Register that environment under an id, and give it with --env.",
            stacklevel=1,
        )
    if max_steps is None and "max_episode_steps" not in options:
        max_steps = own.get("max_steps")
    return {"env": env, "env_kwargs": {**own.get("options", {}), **options}, "max_steps": max_steps}


def score(policy: Policy, source: Source, episodes: int, seed: int) -> noisyport.Result:
    """The policy's mean return with its interval, as a search's final estimate gives them."""
    with contextlib.closing(source.make()) as env:
        box, encoding = read_observations(env.observation_space)
        if not policy._fits(box.shape, encoding, read_actions(env.action_space)):
            raise ValueError(
                f"{policy} does not fit this environment, which has the observations "
                f"{env.observation_space} and the actions {env.action_space}. Give the environment "
                "and the options that it was made with."
            )
        limit = source.max_steps or step_limit(env)
        renew = Probe(env, limit, skip_errors=False).finds_memory(source)

    with contextlib.closing(Runner(source, limit, encoding, renew)) as runner:
        seeding = runner.seeding()

        def returns(_: np.ndarray, seeds: np.ndarray) -> np.ndarray:
            episodes = np.arange(len(seeds))
            return runner.run(lambda _: policy._act, UNSEEN + seeds, episodes, seeding, False)

        return noisyport.maximize(
            returns, [0.0], budget=episodes, final=episodes, seed=seed, vectorized=True, paired=True
        )
