"""The searches. Each spends a task's budget, and gives its policy's returns in unseen episodes."""

from __future__ import annotations

import numpy as np
from cmaes import CMA
from player import Player
from tasks import Task

from noisyport_gymnasium import PolicyTask, search_policy

UNSEEN = 2**32  # the first seed that scores a result, above all that a search or the scaling uses
STEP = 0.1  # the linear CMA-ES's first


def noisyport(task: Task, seed: int, unseen: np.ndarray) -> np.ndarray:
    setting = {"env": task.environment, "max_steps": task.steps}
    found = search_policy(budget=task.budget, seed=seed, progress=False, **setting)
    with PolicyTask(scaling=found.policy.scaling, **setting) as objective:
        return objective.returns(found.x, unseen)


def cmaes(task: Task, seed: int, unseen: np.ndarray) -> np.ndarray:
    """CMA-ES on a linear policy with no biases, from 0, with one common episode a generation.

    It is after Wong and others, "Solving Deep Reinforcement Learning Tasks with Evolution
    Strategies and Linear Policy Networks".
    """
    player, rng = Player(task), np.random.default_rng(seed)
    actions = player.actions
    outputs = actions.n if player.discrete else actions.shape[0]

    def act(weights: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        signal = (weights.reshape(len(weights), outputs, -1) @ inputs[:, :, None])[:, :, 0]
        return signal.argmax(axis=1) if player.discrete else signal.clip(actions.low, actions.high)

    peer = CMA(np.zeros(player.inputs * outputs), STEP, seed=seed)
    size = peer.population_size
    for _ in range(task.budget // size):
        points = np.array([peer.ask() for _ in range(size)])
        returns = player.train(act, points, np.full(size, rng.integers(2**31)))
        peer.tell(list(zip(points, -returns, strict=True)))
    return player.score(act, peer.mean, unseen)


def sb3_contrib(task: Task, seed: int, unseen: np.ndarray) -> np.ndarray:
    import ars  # it needs torch, which stored results do not

    return ars.search(task, seed, unseen)


ENTRANTS = {"noisyport": noisyport, "sb3-contrib": sb3_contrib, "cmaes": cmaes}


def mean_return(entrant: str, task: Task, seed: int) -> float:
    return float(ENTRANTS[entrant](task, seed, UNSEEN + np.arange(task.unseen)).mean())
