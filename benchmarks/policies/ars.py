"""sb3-contrib's ARS, for a budget of episodes.

The policy, the running scaling and the update are the library's own. Only the episodes are played
here, a generation in step and with a numpy forward pass, since torch takes longer to act on one
observation than most of these environments take to step.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import gymnasium
import numpy as np
import torch
from sb3_contrib import ARS
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.running_mean_std import RunningMeanStd
from tasks import Scorer, Task

CLIP = 10.0  # VecNormalize's, on scaled observations


class Batched(ARS):
    def __init__(self, environment: str, seed: int, normalize: bool, **options: Any) -> None:
        super().__init__(env=gymnasium.make(environment), seed=seed, **options)
        self.set_logger(Logger(None, []))
        self.copies = [gymnasium.make(environment) for _ in range(max(self.pop_size, 10))]
        self.moments = RunningMeanStd(shape=self.observation_space.shape) if normalize else None
        self.rng = np.random.default_rng(seed)

    def act(self, weights: np.ndarray, signal: np.ndarray) -> np.ndarray:
        """An action for each row of weights and its scaled observation."""
        for layer in self.policy.action_net:
            if isinstance(layer, torch.nn.Linear):
                shape = layer.out_features, layer.in_features
                matrices, weights = np.split(weights, [shape[0] * shape[1]], axis=1)
                signal = (matrices.reshape(-1, *shape) @ signal[:, :, None])[:, :, 0]
                if layer.bias is not None:
                    signal, weights = signal + weights[:, : shape[0]], weights[:, shape[0] :]
            else:
                signal = np.tanh(signal) if isinstance(layer, torch.nn.Tanh) else signal.clip(0)
        if self.policy.squash_output:
            return self.policy.unscale_action(signal)
        return signal.clip(self.action_space.low, self.action_space.high)

    def play(self, weights: np.ndarray, seeds: np.ndarray, training: bool) -> np.ndarray:
        returns, offset = np.zeros(len(seeds)), self.alive_bonus_offset * training
        seen = {i: self.copies[i].reset(seed=int(seed))[0] for i, seed in enumerate(seeds)}
        while live := list(seen):
            inputs = np.array(list(seen.values()))
            if moments := self.moments:
                if training:
                    moments.update(inputs)
                inputs = ((inputs - moments.mean) / np.sqrt(moments.var + 1e-8)).clip(-CLIP, CLIP)
            for i, action in zip(live, self.act(weights[live], inputs), strict=True):
                seen[i], reward, ended, cut, _ = self.copies[i].step(action)
                returns[i] += reward + offset
                if ended or cut:
                    del seen[i]
        return returns

    def evaluate_candidates(self, candidate_weights: torch.Tensor, *_: Any) -> torch.Tensor:
        seeds = self.rng.integers(2**31, size=self.pop_size)
        return torch.tensor(self.play(candidate_weights.numpy(), seeds, True), dtype=torch.float32)

    def score(self, seeds: np.ndarray) -> np.ndarray:
        """The policy's returns, after a check that `act` does what the library's policy does."""
        weights = np.tile(self.weights.numpy(), (len(self.copies), 1))
        inputs = self.rng.standard_normal((len(weights), *self.observation_space.shape))
        if not np.allclose(self.act(weights, inputs), self.predict(inputs)[0], atol=1e-4):
            raise RuntimeError("Batched.act no longer agrees with sb3-contrib's policy.")
        parts = np.array_split(seeds, -(-len(seeds) // len(weights)))
        return np.concatenate([self.play(weights, part, False) for part in parts])


def search(task: Task, seed: int) -> Iterator[tuple[int, Scorer]]:
    torch.set_num_threads(1)
    model = Batched(task.environment, seed, **task.ars)
    for spent in range(model.pop_size, task.budget + 1, model.pop_size):
        model._do_one_update(None, None)
        yield spent, model.score
