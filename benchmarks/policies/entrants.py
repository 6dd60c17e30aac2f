"""The searches. Each yields the episodes that it has spent, and a way to score its policy then."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import numpy as np
from cmaes import CMA
from tasks import Scorer, Task

from noisyport_gymnasium import PolicyTask, search_policy

Search = Iterator[tuple[int, Scorer]]

MARKS = (1 / 8, 1 / 4, 1 / 2, 3 / 4)  # of the budget, where a curve has a point before its last
UNSEEN = 2**32 + np.arange(100)  # above every seed that a search or the scaling uses


def noisyport(task: Task, seed: int) -> Search:
    path = []
    found = search_policy(
        task.environment,
        budget=task.budget,
        seed=seed,
        progress=False,
        callback=lambda progress: path.append((progress.nfev, progress.x)),
    )
    with PolicyTask(task.environment, scaling=found.policy.scaling) as objective:
        for spent, x in [*path, (found.nfev, found.x)]:
            yield spent, functools.partial(objective.returns, x)


def cmaes(task: Task, seed: int) -> Search:
    """On noisyport's network and scaling, with one common episode for each generation."""
    hidden, step, size = task.cma
    rng = np.random.default_rng(seed)
    with PolicyTask(task.environment, hidden) as objective:
        peer = CMA(objective.x0, step, seed=seed, population_size=size)
        for spent in range(size, task.budget + 1, size):
            points = [peer.ask() for _ in range(size)]
            peer.tell(list(zip(points, objective(points, rng.integers(2**31)), strict=True)))
            yield spent, functools.partial(objective.returns, peer.mean)


def sb3_contrib(task: Task, seed: int) -> Search:
    import ars  # it needs torch, which stored results do not

    return ars.search(task, seed)


ENTRANTS = {"noisyport": noisyport, "sb3-contrib": sb3_contrib, "cmaes": cmaes}


def curve(entrant: str, task: Task, seed: int) -> list[float]:
    """The mean return in unseen episodes at each mark, roughly, and then at the end."""
    means: list[float] = []
    for spent, score in ENTRANTS[entrant](task, seed):
        while len(means) < len(MARKS) and spent >= MARKS[len(means)] * task.budget:
            means.append(score(UNSEEN[: task.unseen // 5]).mean())
    return [*means, score(UNSEEN[: task.unseen]).mean()]
