"""sb3-contrib's ARS, for a budget of episodes.

The policy and the update are the library's own. Only the episodes are played here, a generation in
step and with a numpy forward pass, since torch takes longer to act on one observation than most of
these environments take to step.
"""

from __future__ import annotations

from typing import Any

import gymnasium
import numpy as np
import torch
from player import Player
from sb3_contrib import ARS
from stable_baselines3.common.logger import Logger
from tasks import Task


class Batched(ARS):
    def __init__(self, task: Task, seed: int, normalize: bool, **options: Any) -> None:
        self.player, spaces = Player(task, normalize), gymnasium.Env()
        spaces.observation_space = gymnasium.spaces.Box(-np.inf, np.inf, (self.player.inputs,))
        spaces.action_space = self.player.actions
        super().__init__(env=spaces, seed=seed, **options)
        self.set_logger(Logger(None, []))
        self.rng = np.random.default_rng(seed)

    def act(self, weights: np.ndarray, signal: np.ndarray) -> np.ndarray:
        """An action for each row of weights and its scaled observation."""
        for layer in self.policy.action_net:
            if isinstance(layer, torch.nn.Linear):
                shape = layer.out_features, layer.in_features
                size = shape[0] * shape[1]
                matrices, weights = weights[:, :size], weights[:, size:]
                signal = (matrices.reshape(-1, *shape) @ signal[:, :, None])[:, :, 0]
                if layer.bias is not None:
                    signal, weights = signal + weights[:, : shape[0]], weights[:, shape[0] :]
            else:
                signal = np.tanh(signal) if isinstance(layer, torch.nn.Tanh) else signal.clip(0)
        if self.player.discrete:
            return signal.argmax(axis=1)
        if self.policy.squash_output:
            return self.policy.unscale_action(signal)
        return signal.clip(self.action_space.low, self.action_space.high)

    def evaluate_candidates(self, candidate_weights: torch.Tensor, *_: Any) -> torch.Tensor:
        seeds = self.rng.integers(2**31, size=self.pop_size)
        returns = self.player.train(self.act, candidate_weights.numpy(), seeds)
        returns = returns + self.alive_bonus_offset * self.player.lengths
        return torch.tensor(returns, dtype=torch.float32)

    def score(self, seeds: np.ndarray) -> np.ndarray:
        """The policy's returns, after a check that `act` does what the library's policy does."""
        weights = self.weights.numpy()
        inputs = self.rng.standard_normal((10, self.player.inputs))
        ours = self.act(np.tile(weights, (len(inputs), 1)), inputs)
        if not np.allclose(ours, self.predict(inputs, deterministic=True)[0], atol=1e-4):
            raise RuntimeError("Batched.act no longer agrees with sb3-contrib's policy.")
        return self.player.score(self.act, weights, seeds)


def search(task: Task, seed: int, unseen: np.ndarray) -> np.ndarray:
    torch.set_num_threads(1)
    model = Batched(task, seed, **task.ars)
    for _ in range(task.budget // model.pop_size):
        model._do_one_update(None, None)
    return model.score(unseen)
