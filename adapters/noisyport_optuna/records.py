"""What the sampler stores in each trial's attributes: see docs/reference/formats.md."""

from __future__ import annotations

import json
import warnings
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from optuna.trial import FrozenTrial

from noisyport_optuna.history import Entries, parse_entries
from noisyport_optuna.space import Axis, Condition, Point, Space, as_point

VERSION = 2
LABEL = "noisyport"  # a user attribute, which is for people and pruners
RECORD = "noisyport:record"
NOTE = "noisyport:note"
BASELINE = "baseline"  # the purpose of its trials, and the name in place of their solver's
ESTIMATING = ("final", BASELINE)  # the purposes of the trials that end a search
PART = 30_000  # characters. Escaping at most doubles them, and MySQL's column holds 65,535

T = TypeVar("T")


class Problem(NamedTuple):
    """What a run searches, under which constraints, and what it measures its answer against.

    Only release 0.1.0 began `seeking` runs, which minimised the constraints' violation.
    """

    space: Space
    constraints: tuple[str, ...]
    seeking: bool = False
    baseline: Point | None = None  # by the objective's own names, and maybe outside the space

    def extends(self, other: Problem) -> bool:
        """Whether it is `other`, or that with more parameters or other conditions."""
        ours, theirs = self.baseline or {}, other.baseline or {}
        return (
            (self.constraints, self.seeking) == (other.constraints, other.seeking)
            and self.space.unconditional.items() >= other.space.unconditional.items()
            and (ours.items() >= theirs.items() if theirs else not ours)
        )


class Start(NamedTuple):
    """How a run's portfolio is built.

    Only format 1 has `kept` runs, which recommended `x0` for a time whatever their portfolio did.
    """

    problem: Problem
    seed: int
    workers: int
    x0: Point | None
    revision: str | None = None  # of the code that began the run
    kept: bool = False


@dataclass(slots=True)
class Step:
    """One link of a run: tell the trials in `told`, then ask, which gives `x`."""

    run: int  # the number of the run's first trial
    after: int | None  # the number of the step before this one
    told: list[int]
    adopt: bool
    n_trials: int | None
    x: Point
    like: int | None = None  # the trial that lends a final trial its independent parameters
    start: Start | None = None
    tolerance: float | None = None
    left: int | None = None  # the trials that are to follow, once the search has met its tolerance


@dataclass(slots=True)
class Record:
    """Who asked for a trial, and why. It has no `step` if the portfolio did not."""

    number: int
    solver: str
    purpose: str
    step: Step | None = None

    def to_json(self) -> dict[str, Any]:
        data: dict[str, Any] = {"solver": self.solver, "purpose": self.purpose}
        if step := self.step:
            data |= {name: getattr(step, name) for name in ("run", "after", "n_trials", "x")}
            data |= {"told": _ranges(step.told), "adopt": step.adopt, "like": step.like}
            if step.tolerance is not None:
                data |= {"tolerance": step.tolerance, "left": step.left}
            if start := step.start:
                data["start"] = {
                    "space": {
                        name: _axis_to_json(axis) for name, axis in start.problem.space.items()
                    },
                    "constraints": list(start.problem.constraints),
                    "baseline": start.problem.baseline,
                    "seed": start.seed,
                    "workers": start.workers,
                    "x0": start.x0,
                    "revision": start.revision,
                }
        return {"number": self.number, **data}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Record:
        record = cls(data["number"], str(data["solver"]), str(data["purpose"]))
        if "run" not in data:
            return record
        told = [n for first, last in data["told"] for n in range(first, last + 1)]
        after, n_trials, like = (_optional(int, data[key]) for key in ("after", "n_trials", "like"))
        record.step = step = Step(
            int(data["run"]), after, told, bool(data["adopt"]), n_trials, as_point(data["x"]), like
        )
        step.tolerance = _optional(float, data.get("tolerance"))
        step.left = _optional(int, data.get("left"))
        if after is None:
            start = data["start"]
            space = Space((name, _axis(**start["space"][name])) for name in sorted(start["space"]))
            if any(when.parent not in space for when in space.conditions.values()):
                raise ValueError("a condition names no parameter")
            names = tuple(map(str, start.get("constraints", ())))
            baseline = _optional(as_point, start.get("baseline"))
            problem = Problem(space, names, bool(start.get("seeking")), baseline)
            x0 = _optional(as_point, start["x0"])
            revision, kept = start.get("revision"), bool(start.get("kept"))
            seed, workers = int(start["seed"]), int(start["workers"])
            step.start = Start(problem, seed, workers, x0, revision, kept)
        elif after >= record.number:
            raise ValueError("it follows a later trial")
        return record


class Note(NamedTuple):
    """The recommendation after `told` trials, and what the run's history has gained.

    A sampler that cannot replay the run goes by these.
    """

    number: int
    run: int
    told: int
    solver: str
    x: Point
    history: Entries

    def to_json(self) -> dict[str, Any]:
        return self._asdict()

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Note:
        run, told, history = int(data["run"]), int(data["told"]), data["history"]
        parse_entries(history)  # so that a damaged entry is found now
        return cls(data["number"], run, told, str(data["solver"]), as_point(data["x"]), history)


def attributes(key: str, data: dict[str, Any], maximize: bool | list[bool]) -> dict[str, Any]:
    """What to store for `data`, in order. A long one goes in parts, and the last entry lists them.

    A part is named by its content, so a reader never joins those of two versions of a note.
    """
    head = {"version": VERSION, "number": data["number"], "maximize": maximize}
    text = json.dumps(data)
    if len(text) <= PART:
        return {key: head | data}
    prefix = f"{key}:{zlib.crc32(text.encode()):x}"
    parts = {f"{prefix}:{at}": text[at : at + PART] for at in range(0, len(text), PART)}
    return {**parts, key: head | {"parts": list(parts)}}


def read(
    trial: FrozenTrial, key: str, parse: Callable[[dict[str, Any]], T], maximize: bool | list[bool]
) -> T | None:
    """The trial's own attribute: not one copied from another trial, or from an opposite study."""
    data = trial.system_attrs.get(key)
    if data is None:
        return None
    try:
        if data["version"] <= VERSION:
            if (data["number"], data.get("maximize", maximize)) != (trial.number, maximize):
                return None
            if "parts" in data:
                data = json.loads("".join(trial.system_attrs[part] for part in data["parts"]))
            return parse(data)
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
        warnings.warn(
            f"The attribute {key!r} of trial {trial.number} is damaged ({error!r}), and is "
            "ignored. The trial's parameters and value are still used.",
            stacklevel=2,
        )
        return None
    raise ValueError(
        f"Trial {trial.number} was stored in format {data['version']} by a later noisyport, and "
        f"this one reads formats up to {VERSION}. Upgrade noisyport."
    )


def _axis_to_json(axis: Axis) -> dict[str, Any]:
    return axis._asdict() | {"when": axis.when and {axis.when.parent: list(axis.when.values)}}


def _axis(when: dict[str, Any] | None = None, **fields: Any) -> Axis:
    if when is None:
        return Axis(**fields)
    ((parent, values),) = when.items()
    return Axis(**fields, when=Condition(parent, tuple(map(float, values))))


def _optional(convert: Callable[[Any], T], value: Any) -> T | None:
    return None if value is None else convert(value)


def _ranges(numbers: Iterable[int]) -> list[list[int]]:
    """[1, 2, 3, 7] as [[1, 3], [7, 7]], so that a long study's warm start is short to write."""
    ranges: list[list[int]] = []
    for number in numbers:
        if ranges and ranges[-1][1] == number - 1:
            ranges[-1][1] = number
        else:
            ranges.append([number, number])
    return ranges
