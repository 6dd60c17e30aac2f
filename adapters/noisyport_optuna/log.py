"""A study's trials and records, read from its storage a little at a time.

Optuna gives samplers no public way to write an attribute or to read only what is new, so the calls
to its private storage are all here.
"""

from __future__ import annotations

import itertools
import time
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from optuna import Study
from optuna.storages import InMemoryStorage
from optuna.trial import FrozenTrial, TrialState

from noisyport.adapter import account
from noisyport_optuna import history, outcome, records
from noisyport_optuna.records import Note, Record, Start, Step
from noisyport_optuna.space import Space
from noisyport_optuna.survey import Survey

PATIENCE = 5.0  # seconds to wait for a write that another process is about to make
POLL = 0.003


class Log:
    """What one process has read of a study, and its way to write there.

    If trials that it has read are gone from the storage, it calls `on_reset` and reads anew.
    """

    def __init__(self, study: Study, on_reset: Callable[[], None]) -> None:
        self._storage, self._study_id = study._storage, study._study_id
        self.directions = [direction.name.lower() for direction in study.directions]
        self.several = len(self.directions) > 1
        senses = [direction == "maximize" for direction in self.directions]
        self.maximize = senses[0]
        self._sense = senses if self.several else self.maximize  # as an attribute stores it
        self._on_reset = on_reset
        self._reset()

    def _reset(self) -> None:
        self._on_reset()
        self._ids: dict[int, int] = {}  # the storage's own, for each trial seen
        self._count = 0  # one more than the highest number seen
        self.open: dict[int, FrozenTrial] = {}
        self.finished: dict[int, FrozenTrial] = {}
        self.order: list[int] = []  # the finished trials, as they were noticed
        self.records: dict[int, Record] = {}
        self.steps: dict[int, Step] = {}
        self.retries: dict[int, list[int]] = {}  # by step, the finished trials that ran it again
        self.starts: dict[int, Start] = {}
        self.heads: dict[int, int] = {}  # each run's step with the highest number
        self.note: Note | None = None  # the one that was made with the most trials told
        self.notes: dict[int, Note] = {}
        self.histories: dict[int, history.Entries] = {}  # by run
        self.survey = Survey()
        self.constraints: tuple[str, ...] = ()  # that complete trials have set, in sorted order
        self.usable = False  # whether any trial has a value and met its constraints
        self.busiest = 1  # the most trials seen running at once

    def refresh(self) -> None:
        # A step may name a trial whose state is still on its way to the storage.
        awaited = self._read()
        deadline = time.monotonic() + PATIENCE
        while any(number in self.open for number in awaited) and time.monotonic() < deadline:
            time.sleep(POLL)
            awaited |= self._read()

    def _unseen(self) -> Iterator[FrozenTrial]:
        """The trials that were open, and the new ones."""
        storage, study_id = self._storage, self._study_id
        if not isinstance(storage, InMemoryStorage):  # where one call costs less than several
            trials = _in_force(storage.get_all_trials(study_id, deepcopy=False))
            watched = self._ids.keys() & {*self.open, self._count - 1}
            if not all(n in trials and self._has(trials[n]) for n in watched):
                self._reset()
            yield from [t for n, t in trials.items() if n >= self._count or n in self.open]
            return
        for number in itertools.chain(list(self.open), itertools.count(self._count)):
            try:
                trial_id = storage.get_trial_id_from_study_id_trial_number(study_id, number)
            except KeyError:
                return
            yield storage.get_trial(trial_id)

    def _has(self, trial: FrozenTrial) -> bool:
        return self._ids.get(trial.number) == trial._trial_id

    def record_of(self, trial: FrozenTrial) -> Record | None:
        return self.records.get(trial.number) if self._has(trial) else None

    def retried(self, trial: FrozenTrial) -> Record | None:
        """The record of the step that a trial runs again, since that step's worker was lost."""
        numbers = [n for n in trial.system_attrs.get("retry_history", ()) if n in self.steps]
        return self.records[numbers[-1]] if numbers and trial.number not in self.steps else None

    def step_of(self, trial: FrozenTrial) -> Step | None:
        """The step whose point a trial evaluates."""
        record = self.retried(trial) or self.record_of(trial)
        return record.step if record else None

    @property
    def whole(self) -> bool:
        """Whether no trial has been deleted from the middle of the study."""
        return len(self._ids) == self._count

    def _read(self) -> set[int]:
        """Take in what is new, and give the trials that the new steps tell."""
        told: set[int] = set()
        for trial in self._unseen():
            number = trial.number
            if number not in self.records and (
                record := records.read(trial, records.RECORD, Record.from_json, self._sense)
            ):
                self._add(record)
                told.update(record.step.told if record.step else ())
            if note := records.read(trial, records.NOTE, Note.from_json, self._sense):
                self._add_note(note)
            if trial.state.is_finished():
                self._finish(trial)
            else:
                self.open[number] = trial
            self._ids[number], self._count = trial._trial_id, max(self._count, number + 1)
        self.busiest = max(self.busiest, len(self.running()))
        return told

    def _add(self, record: Record) -> None:
        self.records[record.number] = record
        if step := record.step:
            self.steps[record.number] = step
            if step.start:
                self.starts[record.number] = step.start
                self.survey.moving |= step.start.problem.space.moving  # so all processes agree
            if step.run in self.starts:
                self.heads[step.run] = max(self.heads.get(step.run, -1), record.number)

    def _add_note(self, note: Note) -> None:
        self.note = max(note, self.note or note, key=lambda n: (n.told, n.number))
        self.notes[note.number] = note
        history.merge(self.histories.setdefault(note.run, {}), note.history)

    def _finish(self, trial: FrozenTrial) -> None:
        self.open.pop(trial.number, None)
        self.finished[trial.number] = trial
        self.order.append(trial.number)
        self.survey.add(trial)
        if record := self.retried(trial):
            self.retries.setdefault(record.number, []).append(trial.number)
        if trial.state == TrialState.COMPLETE:
            self.constraints = tuple(sorted({*self.constraints, *outcome.constraints(trial)}))
            self.usable = self.usable or outcome.usable(trial)

    def current_note(self, space: Space) -> Note | None:
        """The latest note, if it fits the space and goes by at least half of the trials."""
        note = self.note
        if note and space.holds(note.x) and 2 * note.told >= len(self.finished):
            return note
        return None

    def spent(self) -> dict[str, int]:
        """The finished trials, as `History.spent` counts them."""
        done = [
            record for number, record in sorted(self.records.items()) if number in self.finished
        ]
        asked = [record for record in done if record.step or record.purpose == "final"]
        spent = Counter(account(record.purpose, record.solver) for record in asked)
        return dict(spent + Counter(outside=len(self.finished) - len(asked)))

    def running(self) -> list[FrozenTrial]:
        return [trial for trial in self.open.values() if trial.state == TrialState.RUNNING]

    def runs(self) -> list[int]:
        """The runs, the one with the latest step first."""
        return sorted(self.heads, key=self.heads.__getitem__, reverse=True)

    @property
    def head(self) -> int:
        """The number of the latest step of all, or -1."""
        return max(self.heads.values(), default=-1)

    @property
    def latest(self) -> Step | None:
        return self.steps.get(self.head)

    def chain(self, number: int | None) -> Iterator[int]:
        """A run's steps, from this one back. Of two that follow one step, only one is on it."""
        while number in self.steps and number is not None:
            yield number
            number = self.steps[number].after

    def write(self, trial: FrozenTrial, record: Record) -> None:
        self._set(trial, records.RECORD, record.to_json())
        self._add(record)

    def label(self, trial: FrozenTrial, record: Record) -> None:
        label = {"solver": record.solver, "purpose": record.purpose}
        self._storage.set_trial_user_attr(trial._trial_id, records.LABEL, label)
        # The objective's `trial.user_attrs` reads this object, and not the storage.
        trial.user_attrs = {**trial.user_attrs, records.LABEL: label}

    def write_note(self, trial: FrozenTrial, note: Note) -> None:
        if earlier := self.notes.get(trial.number):  # which this one replaces
            history.merge(note.history, earlier.history)
        self._set(trial, records.NOTE, note.to_json())
        self._add_note(note)

    def _set(self, trial: FrozenTrial, key: str, data: dict[str, Any]) -> None:
        for name, value in records.attributes(key, data, self._sense).items():
            self._storage.set_trial_system_attr(trial._trial_id, name, value)

    def reread(self, trial: FrozenTrial) -> FrozenTrial:
        return self._storage.get_trial(trial._trial_id)

    def fail(self, trial: FrozenTrial) -> None:
        self._storage.set_trial_state_values(trial._trial_id, TrialState.FAIL)


def _in_force(trials: list[FrozenTrial]) -> dict[int, FrozenTrial]:
    """The trials by number, without those whose number is being used again.

    A database numbers a new trial by counting the rows, so once some are deleted it repeats the
    last numbers, and Optuna hides their old trials one by one. Here they all go with the first.
    """
    kept, newest = {}, -1
    for trial in trials:
        if trial._trial_id > newest:
            kept[trial.number], newest = trial, trial._trial_id
    return kept
