"""Runs episodes. A network's batch goes in step, so that one forward pass serves them all."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.classic_control.cartpole import CartPoleVectorEnv
from gymnasium.vector import AutoresetMode, VectorEnv

from noisyport_gymnasium.encoding import Encoding
from noisyport_gymnasium.reports import Log
from noisyport_gymnasium.source import Source

# Given some rows of the batch, the function from their observations to their actions.
Actors = Callable[[np.ndarray], Callable[[np.ndarray], np.ndarray]]

ENDLESS = 10_000  # steps after which an episode with no time limit is cut
NATIVE_FROM = 4  # episodes; fewer run faster in single environments
NATIVE_WIDTH, COPIES_WIDTH = 2048, 32  # episodes at once


def _failure(error: BaseException) -> float:
    warnings.warn(f"An episode failed and was skipped: {error!r}", stacklevel=1)
    return np.nan


def _number(reward: Any) -> float:
    return reward.item() if isinstance(reward, np.ndarray) else float(reward)


def _needs_resets(vector: VectorEnv) -> bool:
    """Whether it leaves the restart of an episode that has ended to its caller."""
    mode = getattr(vector.unwrapped, "autoreset_mode", vector.metadata.get("autoreset_mode"))
    return mode in (AutoresetMode.DISABLED, AutoresetMode.DISABLED.value)


class Runner:
    """Owns environments and runs episodes in them. One thread at a time may use it.

    With `renew`, each episode has a new environment.
    """

    def __init__(
        self, source: Source, limit: int | None, encoding: Encoding | None, renew: bool
    ) -> None:
        self._source, self._limit, self._renew = source, limit, renew
        self._of_each: Callable[[Any], np.ndarray] = encoding.of_each if encoding else np.array
        self._of_stack: Callable[[Any], np.ndarray] = encoding.of_stack if encoding else np.asarray
        self.copies: list[gymnasium.Env] = []
        self._vectors: dict[int, VectorEnv] = {}

    def close(self) -> None:
        while self.copies:
            self.copies.pop().close()
        while self._vectors:
            self._vectors.popitem()[1].close()

    def seeding(self) -> str | None:
        """How the native vector environment takes seeds: "state", "list", "one", or None."""
        if self._renew or not self._source.native:
            return None
        try:
            vector = self._vector(2)
        except TypeError:  # it lacks one of the single environment's options
            return None
        if type(vector) is CartPoleVectorEnv:
            return "state"
        if _needs_resets(vector) and not self._resets_singly(vector):
            return None
        try:
            first, second = self._of_stack(vector.reset(seed=[1, 1])[0])  # type: ignore[arg-type]
        except Exception:  # no particular error is agreed on
            return "one"
        return "list" if np.array_equal(first, second) else "one"

    def _resets_singly(self, vector: VectorEnv) -> bool:
        try:
            before = self._of_stack(vector.reset(seed=1)[0])[1].copy()
            after = vector.reset(options={"reset_mask": np.array([True, False])})[0]
            return np.array_equal(before, self._of_stack(after)[1])
        except Exception:  # no particular error is agreed on
            return False

    def run(
        self,
        actors: Actors,
        seeds: np.ndarray,
        episodes: np.ndarray,
        seeding: str | None,
        skip: bool,
        log: Log | None = None,
    ) -> np.ndarray:
        """The returns of these `episodes`, which are rows of `seeds` and of `log`.

        With `skip`, the return is NaN for one that raises.
        """
        native = seeding is not None and len(episodes) >= NATIVE_FROM
        parts = -(-len(episodes) // (NATIVE_WIDTH if native else COPIES_WIDTH))
        returns = np.zeros(len(seeds))
        for rows in np.array_split(episodes, parts) if parts else ():
            if native:
                # After an error, single environments show which episodes are at fault.
                with contextlib.suppress(*[Exception] if skip else []):
                    returns[rows], unfinished = self._run_native(
                        actors, rows, seeds[rows].tolist(), seeding, log
                    )
                    rows = rows[unfinished]
                if log:
                    log.forget(rows)
            for start in range(0, len(rows), COPIES_WIDTH):
                part = rows[start : start + COPIES_WIDTH]
                returns[part] = self._run_copies(actors, part, seeds[part].tolist(), skip, log)
        return returns[episodes]

    def run_alone(self, act: Callable[[Any], Any], seed: int) -> float:
        """One episode's return. Observations and actions pass unchanged, as in a user's loop."""
        env, total = self._copies(1)[0], 0.0
        observation = env.reset(seed=seed)[0]
        for step in range(1, (self._limit or ENDLESS) + 1):
            action = act(observation)
            try:
                observation, reward, ended, cut, _ = env.step(action)
            except Exception as error:
                error.add_note(f"The controller's action was {action!r}, for {env.action_space}.")
                raise
            total += _number(reward)
            if ended or cut:
                if not ended and step < (self._source.max_steps or 0):
                    self._note_truncation()
                return total
        self._note_cut()
        return total

    def _vector(self, size: int) -> VectorEnv:
        if size not in self._vectors:
            if len(self._vectors) == 8:
                self._vectors.pop(next(iter(self._vectors))).close()
            self._vectors[size] = self._source.make_vector(size, ENDLESS + 1)
        return self._vectors[size]

    def _copies(self, count: int) -> list[gymnasium.Env]:
        if self._renew:
            self.close()
        while len(self.copies) < count:
            env = self._source.make()
            if any(env.unwrapped is other.unwrapped for other in self.copies):
                raise ValueError(
                    "The factory given as env returned the same environment twice. Make it build "
                    "a new one at each call."
                )
            self.copies.append(env)
        return self.copies

    def _start(self, vector: Any, seeds: list[int], seeding: str | None) -> Any:
        if seeding == "list":
            return vector.reset(seed=seeds)[0]
        observations = vector.reset(seed=int(np.random.SeedSequence(seeds).generate_state(1)[0]))[0]
        if seeding == "state":
            # CartPole's vector form takes one seed for all, but only its start is random. So each
            # episode is put where the single environment starts for its seed.
            starts = {
                seed: np.random.default_rng(seed).uniform(vector.low, vector.high, 4)
                for seed in set(seeds)
            }
            vector.state = np.array([starts[seed] for seed in seeds]).T.copy()
            observations = vector.state.T.astype(np.float32)
        return observations

    def _run_native(
        self,
        actors: Actors,
        rows: np.ndarray,
        seeds: list[int],
        seeding: str | None,
        log: Log | None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The returns, and which episodes are left to be run again in single environments."""
        vector, limit = self._vector(len(seeds)), self._limit or ENDLESS
        observations = self._start(vector, seeds, seeding)
        returns, act = np.zeros(len(seeds)), actors(rows)
        alive = np.ones(len(seeds), dtype=bool)  # the others have restarted, and earn nothing more
        needs_resets = _needs_resets(vector)
        for step in range(limit):
            inputs = self._of_stack(observations)
            if log:
                log.see(rows[alive], inputs[alive])
            observations, rewards, ended, cut, _ = vector.step(act(inputs))
            np.add(returns, np.asarray(rewards), out=returns, where=alive)
            over = np.logical_or(ended, cut)
            if (
                self._source.max_steps
                and step + 1 < limit
                and np.any(alive & np.greater(cut, ended))
            ):
                self._note_truncation()
            alive &= ~over
            left = np.count_nonzero(alive)
            # A few early survivors are not worth the vector's steps, if they can be replayed.
            if not left or (seeding == "state" and left < NATIVE_FROM and step < limit // 4):
                return returns, alive
            if needs_resets and over.any():
                vector.reset(options={"reset_mask": over})
        self._note_cut()
        return returns, np.zeros_like(alive)

    def _run_copies(
        self, actors: Actors, rows: np.ndarray, seeds: list[int], skip: bool, log: Log | None
    ) -> list[float]:
        """Like Gymnasium's SyncVectorEnv, but an episode that has ended costs nothing more."""
        envs = self._copies(len(seeds))
        returns = [0.0] * len(seeds)
        caught = Exception if skip else ()
        seen = {}  # the observation of each episode that goes on
        for i, seed in enumerate(seeds):
            try:
                seen[i] = envs[i].reset(seed=seed)[0]
            except caught as error:
                returns[i] = _failure(error)
        discrete = isinstance(envs[0].action_space, gymnasium.spaces.Discrete)
        live: list[int] = []
        for step in range(1, (self._limit or ENDLESS) + 1):
            if not seen:
                break
            if len(live) != len(seen):
                live = list(seen)
                playing = rows[live]
                act = actors(playing)
            inputs = self._of_each(list(seen.values()))
            if log:
                log.see(playing, inputs)
            actions = act(inputs)
            for i, action in zip(live, actions.tolist() if discrete else actions, strict=True):
                try:
                    seen[i], reward, ended, cut, _ = envs[i].step(action)
                except caught as error:
                    reward, ended, cut = _failure(error), True, False
                returns[i] += _number(reward)
                if ended or cut:
                    del seen[i]
                    if not ended and step < (self._source.max_steps or 0):
                        self._note_truncation()
        if seen:
            self._note_cut()
        return returns

    def _note_truncation(self) -> None:
        warnings.warn(
            f"The environment itself truncated an episode before max_steps={self._limit}. To run "
            "longer, raise the limit that it has of its own, for example in env_kwargs.",
            stacklevel=1,
        )

    def _note_cut(self) -> None:
        if self._limit is None:
            warnings.warn(
                f"An episode was cut at {ENDLESS:,} steps, since the environment has no time "
                "limit. Set max_steps.",
                stacklevel=1,
            )
