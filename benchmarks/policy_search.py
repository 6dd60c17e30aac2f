"""How reliably and how fast policy search works: the tables of docs/benchmarks/policies.md.

    python benchmarks/policy_search.py [cartpole] [speed] [learning]

The last needs `pip install "gymnasium[mujoco]"`.
"""

from __future__ import annotations

import argparse
import functools
import sys
import time
from collections.abc import Callable, Iterator

import gymnasium
import numpy as np
from threadpoolctl import threadpool_limits

import noisyport
from noisyport_gymnasium import SWING_UP, PolicyTask, search_policy

UNSEEN = 2**32 + np.arange(200)  # above every seed that a search or the scaling uses
BATCH = 128
LEARNING = {"Pendulum-v1": 4000, "Acrobot-v1": 500, "InvertedPendulum-v5": 600}  # episodes


def header(*names: str) -> str:
    return f"| {' | '.join(names)} |\n| --- |{' ---: |' * (len(names) - 1)}"


def agrees(result: noisyport.Result, unseen: np.ndarray) -> bool:
    """Whether the reported return is within three standard errors of the unseen episodes'."""
    error = np.hypot(result.stderr, unseen.std(ddof=1) / np.sqrt(len(unseen)))
    return bool(abs(result.fun - unseen.mean()) <= 3 * error)


def side_by_side(task: PolicyTask, seeds: range) -> list[noisyport.Result]:
    """`search_policy` for each seed, with all their batches in one vector environment."""
    solvers = [noisyport.solver("cma", bold=True)]
    options = {"budget": 2000, "final": 100, "paired": True, "maximize": True, "solvers": solvers}
    searches = [noisyport.Portfolio(task.x0, seed=seed, **options) for seed in seeds]
    while asked := [(search, search.ask_batch()) for search in searches if search.remaining]:
        returns = task.returns(
            np.vstack([trials.x for _, trials in asked]),
            np.concatenate([trials.seeds for _, trials in asked]),
        )
        for search, trials in asked:
            own, returns = np.split(returns, [len(trials)])
            search.tell_batch(trials, own)
    results = [search.result() for search in searches]
    alone = search_policy(task.environment, task.hidden, seed=seeds[0], progress=False)
    if not np.array_equal(alone.x, results[0].x):
        raise RuntimeError("side_by_side no longer finds what search_policy does.")
    return results


def cartpole() -> Iterator[str]:
    yield header("neurons", "weights", "seeds that reach 475", "worst seed", "report holds")
    for hidden in 2, 4, 6, 8:
        with PolicyTask("CartPole-v1", hidden) as task:
            results = side_by_side(task, range(20))
            unseen = np.array([task.returns(result.x, UNSEEN) for result in results])
        means = unseen[:, :100].mean(axis=1)
        yield (
            f"| {hidden} | {task.dimension} | {(means >= 475).sum()} of {len(means)} "
            f"| {means.min():.0f} | {sum(map(agrees, results, unseen))} of {len(means)} |"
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
    trained = search_policy("CartPole-v1", seed=0, progress=False).x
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


def learning() -> Iterator[str]:
    yield header("environment", "episodes", "at the start", "seed 0", "seed 1", "seed 2")
    for name, budget in LEARNING.items():
        with PolicyTask(name) as task:
            found = [search_policy(name, budget=budget, seed=s, progress=False).x for s in range(3)]
            means = [task.returns(x, UNSEEN[:100]).mean() for x in (task.x0, *found)]
        yield f"| {name} | {budget:,} | {' | '.join(f'{mean:.0f}' for mean in means)} |"


def main() -> None:
    tables = {table.__name__: table for table in (cartpole, speed, learning)}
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
