"""How reliably policy search solves CartPole, and where a search spends its time.

python benchmarks/policies/cartpole.py [reliability] [speed] [overhead]
"""

from __future__ import annotations

import argparse
import functools
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import gymnasium
import numpy as np
from threadpoolctl import threadpool_limits

import noisyport
from noisyport_gymnasium import SWING_UP, PolicyTask, search_policy

UNSEEN = 2**32 + np.arange(200)  # above every seed that a search or the scaling uses
BATCH = 128
RUNS = 10


def header(*names: str) -> str:
    return f"| {' | '.join(names)} |\n| --- |{' ---: |' * (len(names) - 1)}"


def agrees(result: noisyport.Result, unseen: np.ndarray) -> bool:
    """Whether the reported return is within three standard errors of the unseen episodes'."""
    error = np.hypot(result.stderr, unseen.std(ddof=1) / np.sqrt(len(unseen)))
    return bool(abs(result.fun - unseen.mean()) <= 3 * error)


def reliability() -> Iterator[str]:
    yield header("`hidden`", "runs that reach 475", "worst", "median episodes", "report holds")
    for hidden in "auto", 2, 4, 6, 8:
        search = functools.partial(search_policy, "CartPole-v1", hidden, target=475, progress=False)
        results = [search(seed=seed) for seed in range(RUNS)]
        with PolicyTask("CartPole-v1", hidden) as task:
            unseen = np.array([task.returns(result.x, UNSEEN) for result in results])
        means, spent = unseen.mean(axis=1), np.median([result.nfev for result in results])
        yield (
            f"| {hidden} | {(means >= 475).sum()} of {RUNS} | {means.min():.0f} | {spent:.0f} "
            f"| {sum(map(agrees, results, unseen))} of {RUNS} |"
        )


def loop(env: gymnasium.Env, task: PolicyTask, points: np.ndarray) -> None:
    """An episode a point in one environment, with the barest forward pass, as a user would."""
    discrete = isinstance(env.action_space, gymnasium.spaces.Discrete)
    for seed, x in enumerate(points):
        (inner, inner_bias), (outer, outer_bias) = task._space.layouts[0].layers(x)
        inner = inner / task.scaling.spread
        inner_bias = inner_bias - inner @ task.scaling.centre
        observation, _ = env.reset(seed=seed)
        ended = cut = False
        while not (ended or cut):
            output = outer @ np.tanh(inner @ observation + inner_bias) + outer_bias
            action = int(output[0] > 0) if discrete else env.action_space.high * np.tanh(output)
            observation, _, ended, cut, _ = env.step(action)


def seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def speed() -> Iterator[str]:
    yield header("environment and policies", "loop, ms", "batch, ms", "times as fast")
    trained = search_policy("CartPole-v1", 4, seed=0, progress=False).x
    for name, policies, centre, spread in [
        ("CartPole-v1", "near a trained one", trained, 0.5),
        ("CartPole-v1", "random", None, 1.0),
        (SWING_UP, "random", None, 1.0),
        ("Pendulum-v1", "random", None, 1.0),
    ]:
        with PolicyTask(name) as task, gymnasium.make(name) as env:
            steps = spread * np.random.default_rng(0).standard_normal((BATCH, task.dimension))
            points = (task.x0 if centre is None else centre) + steps
            ways = [
                functools.partial(loop, env, task, points),
                functools.partial(task.returns, points, np.arange(BATCH)),
            ]
            slow, fast = 1000 * np.min([[seconds(way) for way in ways] for _ in range(3)], axis=0)
        yield f"| {name}, {policies} | {slow:.0f} | {fast:.1f} | {slow / fast:.1f} |"


def overhead() -> Iterator[str]:
    """The search's own time, which is all but the episodes, over that of the episodes."""
    yield header("environment", "episodes", "their CPU-s", "the rest, over that")
    play, spent = PolicyTask._play, []

    def timed(*arguments: Any) -> np.ndarray:
        began, returns = time.process_time(), play(*arguments)
        spent.append(time.process_time() - began)
        return returns

    for name, budget in ("HalfCheetah-v5", 100), ("Hopper-v5", 300), ("Reacher-v5", 1000):
        spent.clear()
        with mock.patch.object(PolicyTask, "_play", timed):
            total = seconds(functools.partial(search_policy, name, budget=budget, seed=0))
        yield f"| {name} | {budget:,} | {sum(spent):.1f} | {total / sum(spent) - 1:.0%} |"


def main() -> None:
    tables = {table.__name__: table for table in (reliability, speed, overhead)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)} (default: all)")
    chosen = parser.parse_args().tables or list(tables)
    if unknown := set(chosen) - set(tables):
        parser.error(f"no table is called {unknown.pop()!r}; choose from {', '.join(tables)}")
    for name in chosen:
        began = time.process_time()
        for line in tables[name]():
            print(line, flush=True)
        print()
        print(f"{name} took {time.process_time() - began:.0f} CPU-seconds.", file=sys.stderr)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
