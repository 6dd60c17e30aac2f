"""Sets the race up as the solver of `noisyport.maximize`, and retells the result in its terms."""

from __future__ import annotations

import bisect
import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

import noisyport
from noisyport_gymnasium.points import Points
from noisyport_gymnasium.portfolio.race import Race
from noisyport_gymnasium.reports import Log
from noisyport_gymnasium.task import PolicyTask

NAME = "portfolio"  # the race's, as the core and the journal know it


def reported(task: PolicyTask, follow: bool, x: np.ndarray, seed: Any = None) -> noisyport.Outcome:
    """The race's objective: the returns, with a report on each episode.

    Classes are never followed, and no input is unless the race is to `follow` the states.
    """
    followed = np.full(task.scaling.centre.size, follow)
    if task._encoding:
        followed &= task._encoding.classes == 0
    log = Log(len(np.atleast_2d(x)), task.scaling)
    returns, reports = task._logged(x, seed, log), log.reports(followed)
    return noisyport.Outcome(returns, extras=reports if np.ndim(x) == 2 else reports[0])


class Running:
    """One search by the race, from `start` if that is given.

    Unless it is `alone`, the core's history is about the race and its rivals, and is not retold.
    """

    def __init__(
        self, task: PolicyTask, points: Points, start: np.ndarray | None, follow: bool, alone: bool
    ) -> None:
        self._space, self._start, self.alone = points, start, alone
        self.objective = functools.partial(reported, task, follow)
        self._race: Race | None = None

    def factory(self) -> Callable[[noisyport.Context], Race]:
        def build(context: noisyport.Context) -> Race:
            self._race = Race(context, self._space, self._start)
            return self._race

        build.__name__ = NAME
        return build

    def retelling(self, callback: Any) -> Any:
        """What to give the core in place of the user's `callback`."""
        if not (self.alone and callable(callback)):
            return callback
        return lambda progress: callback(_Progress(progress, self))

    def leader(self, x: np.ndarray) -> str:
        """Whose point `x` is. One that a journal alone remembers is known only by its network."""
        assert self._race is not None
        layout, leader = self._space.split(x)[0], self._race.leader
        return leader.name if leader.layout is layout else str(layout)

    def plain(self, x: np.ndarray | None) -> np.ndarray | None:
        return None if x is None else self._space.plain(x)

    def retold(self, result: noisyport.Result) -> noisyport.Result:
        """The result with plain weights for points, and with the members in its history."""
        assert self._race is not None
        history, own = result.history.copy(), self._race.history.copy()
        leader = self.leader(result.x)
        # What the race has not counted, such as the checks of a target, was played for its leader.
        uncounted = history.spent.pop(NAME, 0) - sum(own.spent.values())
        own.spent[leader] = max(own.spent.get(leader, 0) + uncounted, 0)
        history.spent = own.spent | history.spent
        history.leaders, history.comparisons = own.leaders, own.comparisons
        changes = [nfev for nfev, _ in own.leaders]
        history.trace = [
            each._replace(
                solver=own.leaders[bisect.bisect(changes, each.nfev) - 1][1], x=self.plain(each.x)
            )
            for each in history.trace
        ]
        x, luckiest = self.plain(result.x), self.plain(result.luckiest_x)
        return dataclasses.replace(result, x=x, luckiest_x=luckiest, solver=leader, history=history)


class _Progress:
    """A `noisyport.Progress` that is retold as the result will be."""

    def __init__(self, progress: noisyport.Progress, running: Running) -> None:
        self._progress, self._running = progress, running

    def __getattr__(self, name: str) -> Any:
        return getattr(self._progress, name)

    @property
    def x(self) -> Any:
        return self._running.plain(self._progress.x)

    @property
    def solver(self) -> str:
        return self._running.leader(self._progress.x)

    def result(self) -> noisyport.Result:
        return self._running.retold(self._progress.result())
