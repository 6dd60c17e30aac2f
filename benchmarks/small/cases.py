"""The problems that are reported on. No constant of any solver is tuned on them."""

from __future__ import annotations

import functools
import zlib
from typing import NamedTuple

import circuits
import functions
import games
import numpy as np
import tuning
from problem import Problem

# family: what makes its problems, their names, and how many instances each has
FAMILIES = {
    "functions": (functions.make, tuple(functions.FUNCTIONS), 4),
    "idle": (functions.make, functions.AMONG_IDLE, 4),
    "tuning": (tuning.make, tuple(tuning.SPACES), 6),
    "circuits": (circuits.make, circuits.NAMES, 4),
    "games": (games.make, games.NAMES, 4),
}
BUDGETS = (30, 100)
LONGER = {"circuits": (300, 3000), "games": (300, 1000, 10_000)}


class Case(NamedTuple):
    family: str
    name: str
    instance: int

    @property
    def seed(self) -> int:
        return zlib.crc32(f"{self.name} {self.instance}".encode()) % 2**30


def cases(family: str | None = None) -> list[Case]:
    """By instance first, so that a run which is cut short has some of every problem."""
    every = [
        Case(each, name, instance)
        for each, (_, names, instances) in FAMILIES.items()
        for name in names
        for instance in range(instances)
        if family in (None, each)
    ]
    return sorted(every, key=lambda case: case.instance)


@functools.cache
def problem(case: Case) -> Problem:
    return FAMILIES[case.family][0](case.name, case.instance, np.random.default_rng(case.seed))
