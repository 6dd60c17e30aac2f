"""Brings a report of what happened in a watched episode back to the race.

The core carries only an episode's return, so the report takes a way of its own: straight into the
search's mailbox, or from a worker process inside the pickled return. A resumed search finds it in
the journal, where later points carry it.
"""

from __future__ import annotations

import contextlib
import os
import uuid
import weakref
from typing import Any, NamedTuple

import numpy as np
import orjson

from noisyport_gymnasium.episodes import Log
from noisyport_gymnasium.points import BATCH, REPORTED, WATCHED
from noisyport_gymnasium.task import PolicyTask

FARTHEST = 1e6  # measured spreads; a state beyond that is a simulation that has blown up

_mailboxes: weakref.WeakValueDictionary[str, Mailbox] = weakref.WeakValueDictionary()


class Report(NamedTuple):
    """An episode's length, and the mean and the deviation of each scaled input in it."""

    steps: int
    mean: np.ndarray
    deviation: np.ndarray

    def flat(self) -> np.ndarray:
        return np.r_[self.steps, self.mean, self.deviation]

    @classmethod
    def of(cls, flat: list[float]) -> Report:
        return cls(int(flat[0]), *np.array(flat[1:], dtype=float).reshape(2, -1))


class Mailbox:
    """A search's reports, by episode, and the `objective` that sends them.

    Unless it is to `follow` the states, every input is reported with a mean of 0 and a deviation of
    1. `journal` is one that the search resumes, or None.
    """

    def __init__(self, task: PolicyTask, follow: bool, journal: Any) -> None:
        address = uuid.uuid4().hex
        _mailboxes[address] = self
        self.objective, self.process = _Objective(task, follow, address), os.getpid()
        self.arrived: dict[int, Report] = {}
        self._recorded: dict[int, Report] = {}
        self._seeds: dict[int, int] = {}  # of the journal's watched episodes
        if journal is not None:
            self._read(journal, task._space.report)

    def _read(self, journal: Any, report: slice) -> None:
        with open(os.path.expanduser(journal), "rb") as file:
            for line in file:
                # Other records have no tagged point, and the core says what is wrong with a line.
                with contextlib.suppress(ValueError, LookupError, TypeError):
                    record = orjson.loads(line)
                    x = record["x"]
                    if x[REPORTED] and int(x[REPORTED]) not in self._recorded:
                        self._recorded[int(x[REPORTED])] = Report.of(x[report])
                    if x[WATCHED]:
                        self._seeds.setdefault(int(x[WATCHED]), record["seed"])

    def take(self, point: np.ndarray) -> Report | None:
        """The report on a watched point."""
        episode = int(point[WATCHED])
        if episode not in self.arrived and episode not in self._recorded and episode in self._seeds:
            # The search was stopped before a point carried it, so the episode is played again.
            with contextlib.suppress(Exception):
                self.objective(point, self._seeds[episode])
        return self.arrived.pop(episode, self._recorded.get(episode))


class _Objective:
    """The returns of tagged points. It reports on the watched ones."""

    def __init__(self, task: PolicyTask, follow: bool, address: str) -> None:
        self._task, self._follow, self._address = task, follow, address

    def __call__(self, x: np.ndarray, seed: Any = None) -> Any:
        points = np.atleast_2d(x)
        # States are wanted only of a batch's last point, which is a climber's centre.
        logs = [Log([] if 0 < point[WATCHED] == point[BATCH] else None) for point in points]
        values = self._task._logged(points, seed, logs)
        episodes = zip(points[:, WATCHED].astype(int).tolist(), logs, strict=True)
        reports = {number: self._report(log) for number, log in episodes if number and log.steps}
        values = values if np.ndim(x) == 2 else float(values[0])
        mailbox = _mailboxes.get(self._address)
        if mailbox and mailbox.process == os.getpid():
            return _deliver(self._address, reports, values)
        return _Parcel(self._address, reports, values) if reports else values

    def _report(self, log: Log) -> Report:
        """Classes and faulty inputs are not followed."""
        (centre, spread), encoding = self._task.scaling, self._task._encoding
        if not log.seen:
            return Report(log.steps, np.zeros(centre.size), np.ones(centre.size))
        inputs = ((np.array(log.seen) - centre) / spread).reshape(len(log.seen), -1)
        followed = (np.abs(inputs) < FARTHEST).all(axis=0) & self._follow
        if encoding:
            followed &= encoding.classes == 0
        inputs = np.where(followed, inputs, 0.0)
        mean, deviation = inputs.mean(axis=0), np.where(followed, inputs.std(axis=0), 1.0)
        # Three places are short in a journal, and well below the least spread.
        return Report(log.steps, mean.round(3), deviation.round(3))


class _Parcel:
    """Unpickled in the search's process, it leaves its reports there and becomes its values."""

    def __init__(self, *contents: Any) -> None:
        self._contents = contents

    def __reduce__(self) -> tuple[Any, ...]:
        return _deliver, self._contents


def _deliver(address: str, reports: dict[int, Report], values: Any) -> Any:
    if mailbox := _mailboxes.get(address):
        mailbox.arrived.update(reports)
    return values
