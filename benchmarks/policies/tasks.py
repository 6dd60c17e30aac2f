"""The tasks, their budgets, and the settings of ARS on each."""

from __future__ import annotations

from typing import Any, NamedTuple

import generated

from noisyport_gymnasium import SWING_UP

generated.register()


class Task(NamedTuple):
    environment: str
    kind: str
    budget: int  # episodes
    poor: float  # about the return of random actions, or of doing nothing
    good: float  # about the best run seen of any search, or else a goal
    ars: dict[str, Any]
    unseen: int = 100  # episodes that score the result
    steps: int | None = None  # a time limit below the environment's, which saves time

    @property
    def name(self) -> str:
        name = self.environment.rpartition("/")[2].rpartition("-v")[0]
        return f"{name}, {self.steps} steps" if self.steps else name


def linear(directions: int, top: int, rate: float, spread: float, **more: Any) -> dict[str, Any]:
    options = {"n_delta": directions, "n_top": top, "learning_rate": rate, "delta_std": spread}
    return {"policy": "LinearPolicy", "normalize": True, **options, **more}


# ARS has the settings of rl_zoo3 2.9.2, and Pendulum's on the swing-up. The zoo's 32 and 40
# directions for HalfCheetah and Walker2d would leave under ten updates, so they are cut to 8. A
# task that the zoo lacks gets sb3-contrib's defaults, with scaled observations.
NETWORK = linear(4, 1, 0.018, 0.1, policy="MlpPolicy", zero_policy=False)
NETWORK |= {"policy_kwargs": {"net_arch": [16]}}
CAR, POLE = NETWORK | {"delta_std": 0.2}, linear(2, 2, 0.02, 0.05, normalize=False)
DEFAULT = linear(8, 8, 0.02, 0.05)
SWIMMER, CHEETAH = linear(1, 1, 0.02, 0.01, normalize=False), linear(8, 4, 0.02, 0.03)
HOPPER = linear(8, 4, 0.01, 0.025, alive_bonus_offset=-1)
WALKER = linear(8, 6, 0.03, 0.025, alive_bonus_offset=-1)

CHANCE, DISCRETE, SPARSE, FALLS = "mostly chance", "discrete actions", "sparse rewards", "falls"
LOCOMOTION, CONTROL = "locomotion", "other control"

TUNING = (
    Task("Blackjack-v1", CHANCE, 3000, -0.38, -0.095, DEFAULT, unseen=2000),
    Task("generated/Trader-v0", CHANCE, 2000, 0, 0.4, DEFAULT, unseen=2000),
    Task("CartPole-v1", DISCRETE, 200, 20, 500, POLE, unseen=50),
    Task("Acrobot-v1", DISCRETE, 150, -200, -80, NETWORK, unseen=20, steps=200),
    Task("MountainCarContinuous-v0", SPARSE, 300, 0, 95, CAR, unseen=20, steps=300),
    Task("generated/Beacon-v0", SPARSE, 1000, 0.1, 33, DEFAULT),
    Task("generated/Balance6-v0", FALLS, 1000, 38, 53, DEFAULT),
    Task("generated/Balance10-v0", FALLS, 2000, 17, 58, DEFAULT),
    Task("InvertedDoublePendulum-v5", FALLS, 600, 83, 935, DEFAULT, unseen=20, steps=100),
    Task("HalfCheetah-v5", LOCOMOTION, 400, 0, 231, CHEETAH, unseen=20, steps=100),
    Task("Pendulum-v1", CONTROL, 1500, -615, -214, NETWORK, unseen=50, steps=100),
    Task(SWING_UP, CONTROL, 5000, -0.89, -0.01, NETWORK),
)
REPORTING = (
    Task("FrozenLake-v1", CHANCE, 2000, 0.01, 0.7, DEFAULT, unseen=300),
    Task("generated/Shop-v0", CHANCE, 1000, 2, 50.5, DEFAULT, unseen=2000),
    Task("LunarLander-v3", DISCRETE, 400, -127, -22, NETWORK | {"n_delta": 6}, 20, steps=300),
    Task("generated/Catcher-v0", DISCRETE, 1000, 0.6, 3.9, DEFAULT, unseen=300),
    Task("MountainCar-v0", SPARSE, 400, -200, -111, NETWORK | {"n_delta": 8}, unseen=30),
    Task("generated/Archer-v0", SPARSE, 1000, 0.4, 2.7, DEFAULT),
    Task("InvertedPendulum-v5", FALLS, 150, 25, 200, DEFAULT, unseen=20, steps=200),
    Task("Walker2d-v5", FALLS, 300, 104, 279, WALKER, unseen=10, steps=150),
    Task("generated/Crawler-v0", LOCOMOTION, 1000, 2, 19.2, DEFAULT),
    Task("Reacher-v5", CONTROL, 600, -11.7, -7.3, DEFAULT, unseen=50),
)
# Whole episodes of the tasks that the search was first tuned on. Here `good` is a goal to reach.
GOALS = (
    Task(SWING_UP, CONTROL, 5000, -1, -0.05, NETWORK),
    Task("Pendulum-v1", CONTROL, 2000, -1200, -400, NETWORK),
    Task("MountainCarContinuous-v0", SPARSE, 300, 0, 90, CAR, unseen=50),
    Task("LunarLanderContinuous-v3", FALLS, 1000, -200, 100, NETWORK, unseen=50),
    Task("Swimmer-v5", LOCOMOTION, 200, 0, 250, SWIMMER, unseen=20),
    Task("HalfCheetah-v5", LOCOMOTION, 600, 0, 2400, CHEETAH, unseen=20),
    Task("Hopper-v5", FALLS, 1500, 130, 2200, HOPPER, unseen=20),
)
