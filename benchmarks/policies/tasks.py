"""The tasks, their budgets, and the peers' settings on each."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from noisyport_gymnasium import SWING_UP

Scorer = Callable[[np.ndarray], np.ndarray]  # from seeds to the returns of the policy so far


class Cma(NamedTuple):
    hidden: int
    step: float
    population: int


class Task(NamedTuple):
    environment: str
    budget: int  # episodes
    goal: float | None  # None for a task that was kept out of all tuning
    ars: dict[str, Any]
    cma: Cma
    runs: int = 5  # of noisyport
    unseen: int = 100  # episodes that score the result


def linear(directions: int, top: int, rate: float, spread: float, **more: Any) -> dict[str, Any]:
    options = {"n_delta": directions, "n_top": top, "learning_rate": rate, "delta_std": spread}
    return {"policy": "LinearPolicy", "normalize": True, **options, **more}


# ARS has the settings of rl_zoo3 2.9.2, and Pendulum's on the swing-up. The zoo's 32 and 40
# directions for HalfCheetah and Walker2d would leave under ten updates, so they are cut to 8. A
# task that the zoo lacks gets sb3-contrib's defaults, with scaled observations.
NETWORK = linear(4, 1, 0.018, 0.1, policy="MlpPolicy", zero_policy=False)
NETWORK |= {"policy_kwargs": {"net_arch": [16]}}
DEFAULT = linear(8, 8, 0.02, 0.05)
SWIMMER, CHEETAH = linear(1, 1, 0.02, 0.01, normalize=False), linear(8, 4, 0.02, 0.03)
HOPPER = linear(8, 4, 0.01, 0.025, alive_bonus_offset=-1)
WALKER = linear(8, 6, 0.03, 0.025, alive_bonus_offset=-1)

# cmaes has the best of three settings on the imitation of a task that tuned `search_policy`. On the
# other tasks it is linear, with the wider step only where there are few weights.
WIDE, SMALL, BOLD, CAREFUL = Cma(8, 4.0, 24), Cma(4, 1.0, 16), Cma(0, 1.0, 16), Cma(0, 0.3, 16)

TASKS = (
    Task(SWING_UP, 5000, -0.05, NETWORK, WIDE, runs=20),
    Task("Pendulum-v1", 2000, -400, NETWORK, WIDE),
    Task("MountainCarContinuous-v0", 300, 90, NETWORK | {"delta_std": 0.2}, SMALL, unseen=50),
    Task("LunarLanderContinuous-v3", 1000, 100, NETWORK, SMALL, unseen=50),
    Task("Swimmer-v5", 200, 250, SWIMMER, BOLD, unseen=20),
    Task("HalfCheetah-v5", 600, 2400, CHEETAH, CAREFUL, unseen=20),
    Task("Hopper-v5", 1500, 2200, HOPPER, BOLD, unseen=20),
    Task("Reacher-v5", 1000, None, DEFAULT, CAREFUL),
    Task("InvertedDoublePendulum-v5", 600, None, DEFAULT, BOLD, unseen=20),
    Task("Walker2d-v5", 400, None, WALKER, CAREFUL, unseen=20),
)
