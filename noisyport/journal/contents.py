"""Parses a journal's bytes into a header, tables of evaluations and trials, and other events."""

from __future__ import annotations

import codecs
import contextlib
import itertools
import json
import math
from dataclasses import dataclass
from operator import itemgetter
from sys import intern
from typing import Any, NamedTuple

import numpy as np
import orjson

from noisyport._engine.events import Ending, known_extras
from noisyport._engine.instances import Instances, checked_instances
from noisyport.journal.file import JournalError
from noisyport.journal.points import Codec
from noisyport.journal.vectors import as_event, names_in, objectives_in

VERSION = 2
INSTANCES = "instances", "test_instances", "mean"
# From version 2 on, whatever changes the meaning of a run's values is a key of the header's
# problem, and a reader refuses a key that it does not know. A new kind of problem then needs no
# new version, and no earlier release misreads it.
PROBLEM = (
    "objectives",
    "candidates",
    "space",
    "bounds",
    "maximize",
    "paired",
    "label",
    "x0",
    "baseline",
    *INSTANCES,
)
MAGIC = b'{"type":"noisyport journal",'
CHUNK = 4096  # lines parsed at a time, which keeps memory near the file's size

EVALUATION, REJECTION, OBSERVATION = range(3)
KINDS = {"evaluation": EVALUATION, "rejection": REJECTION, "observation": OBSERVATION}
TRIAL = "trial"  # the type of the record of a trial that was handed out
FAULTS = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)

# The record type of each kind of history entry, and the fields that it names in its own way.
HISTORY = {
    "comparisons": ("comparison", {"winner": "leader"}),
    "leaders": ("leader", {"solver": "leader"}),
    "trace": ("snapshot", {"solver": "leader", "x": "recommended"}),
    "retired": ("retirement", {"solver": "retired"}),
    "ties": ("tie", {}),
    "notes": ("note", {}),
}

_COUNT, _NUMBER = (int,), (int, float, type(None))
_SETTINGS = {"budget": (int, type(None)), "final": (int, type(None)), "workers": _COUNT}
_CANDIDATE = {
    "solver": (str,),
    "made_after": _COUNT,
    "evaluations": _COUNT,
    "mean": _NUMBER,
    "stderr": _NUMBER,
    "samples": _COUNT,
}
_EVENTS: dict[str, dict[str, tuple[type, ...]]] = {
    "budget": {**_SETTINGS, "asked": _COUNT, "call": (bool,)},
    "search": {"solvers": (list,), "revision": (str,)},
    "warm start": {"replayed": _COUNT},
    "leader": {"nfev": _COUNT, "leader": (str,)},
    "snapshot": {"nfev": _COUNT, "leader": (str,), "estimate": _NUMBER},
    "comparison": {"nfev": _COUNT, "leader": (str,), "candidates": (list,)},
    "retirement": {"retired": (str,), "reason": (str,)},
    "tie": {"nfev": _COUNT, "solvers": (list,)},
    "note": {"nfev": _COUNT, "text": (str,)},
    "ending": {"reason": (str, type(None)), "searched": _COUNT, "final": _COUNT},
}
_ROW = np.dtype(
    [
        ("kind", "i1"),
        ("trial", "i8"),  # for an observation, how many trials had been asked
        ("value", "f8"),
        ("stderr", "f8"),
        ("seed", "i8"),  # -1 for an observation
        ("instance", "i8"),  # -1 for none
        ("ahead", "i8"),
        ("batch", "i8"),  # -1 for a trial that was told alone
        ("solver", "O"),
        ("purpose", "O"),
        ("error", "O"),
        ("constraints", "O"),  # the measured ones as a list, or None
        ("extras", "O"),
    ]
)
_OPTIONAL = {"stderr": math.nan, "seed": -1, "instance": -1, "ahead": 0, "batch": -1, "error": None}
_HANDED = np.dtype(
    [(name, "i8") for name in ("trial", "seed", "batch", "instance")]
    + [("solver", "O"), ("purpose", "O")]
)


class WarmStart(NamedTuple):
    """The rows from `first` up to `end` did not replay. Later trials count from `asked` on."""

    first: int
    end: int
    asked: int

    def after(self, earlier: list[WarmStart]) -> list[WarmStart]:
        return [*(each for each in earlier if each.end <= self.first), self]


@dataclass
class Contents:
    """Everything that a journal holds."""

    header: dict[str, Any]
    table: np.ndarray  # a row for each evaluation, rejection and observation
    x: np.ndarray
    handed: np.ndarray  # a row for each trial that `ask` or `ask_batch` handed out
    handed_x: np.ndarray
    events: list[tuple[int, dict[str, Any]]]  # each with the number of rows before it
    size: int  # bytes, without a torn last record
    appendable: bool

    def of_type(self, name: str) -> list[tuple[int, dict[str, Any]]]:
        return [(row, event) for row, event in self.events if event["type"] == name]

    def constraints(self, rows: Any) -> np.ndarray | None:
        """These rows' measured constraints: NaN where one has none, and None if all lack them."""
        listed = self.table["constraints"][rows].tolist()
        if (first := next(filter(None, listed), None)) is None:
            return None
        return np.array([each or [math.nan] * len(first) for each in listed], dtype=float)

    def extras(self, rows: Any) -> list[Any] | None:
        return known_extras(self.table["extras"][rows].tolist())

    @property
    def instances(self) -> Instances | None:
        """The run's instances, each as its label."""
        return _instances(self.header["problem"])

    def ending(self, end: int) -> Ending | None:
        """How the search had ended early by `end` rows, if it had."""
        last = [None, *(event for row, event in self.of_type("ending") if row <= end)][-1]
        return Ending(*(last[key] for key in Ending._fields)) if last and last["reason"] else None

    def untold(self, end: int, asked: int) -> np.ndarray:
        """The rows of `handed`, among the first `asked` trials, that `end` rows leave pending."""
        table = self.table[:end]
        numbers, from_last = np.unique(self.handed["trial"][::-1], return_index=True)
        told = np.isin(numbers, table["trial"][table["kind"] != OBSERVATION])
        return len(self.handed) - 1 - from_last[~told & (numbers < asked)]

    @property
    def asked(self) -> int:
        """How many trials are known to have been asked, with those that were never told."""
        table = self.table
        by_rows = table["trial"] + (table["kind"] != OBSERVATION) + table["ahead"]
        by_events = [event["asked"] for _, event in self.of_type("budget")]
        return int(np.concatenate([by_rows, self.handed["trial"] + 1, by_events]).max(initial=0))

    def warm_starts(self) -> list[WarmStart]:
        """Those that are in force, in order. A later one replaces any that it overlaps."""
        found: list[WarmStart] = []
        for end, event in self.of_type("warm start"):
            if 0 <= (first := event["replayed"]) <= end:
                asked = event.get("asked", int(self.table["trial"][:end].max(initial=-1)) + 1)
                found = WarmStart(first, end, asked).after(found)
        return found

    @property
    def last_error(self) -> str | None:
        """Why the last evaluation that gave no value did not."""
        table = self.table
        errors = table["error"][np.isnan(table["value"]) & (table["kind"] != REJECTION)]
        return next((str(e) for e in errors[::-1] if e not in (None, "nan", "inf", "-inf")), None)


def _instances(problem: dict[str, Any]) -> Instances | None:
    searched, tested = problem.get("instances"), problem.get("test_instances")
    return checked_instances(searched, tested, problem.get("mean", "arithmetic"))


def _require(record: dict[str, Any], fields: dict[str, tuple[type, ...]]) -> None:
    for name, kinds in fields.items():
        if not isinstance(record[name], kinds):
            raise ValueError(f"{name} is {record[name]!r}, not of type {kinds[0].__name__}")


def _header(path: str, line: bytes) -> tuple[dict[str, Any], Codec]:
    try:
        header = json.loads(line.decode(errors="replace"))
        ours = header["type"] == "noisyport journal"
    except FAULTS:
        ours = False
    if not ours and not line.startswith(MAGIC):
        raise JournalError(
            f"{path} is not a noisyport journal: its first line is not a journal's header. "
            "Give another path."
        )
    try:
        header = json.loads(line)
        _require(header, {"version": _COUNT})
        newer = f"format version {header['version']}, which is newer than the {VERSION}"
        if header["version"] == VERSION and (unknown := header["problem"].keys() - PROBLEM):
            newer = f"a problem with {min(unknown)!r}, which is newer than the problems"
        elif header["version"] <= VERSION:
            codec = Codec(header["problem"])
            _require(header["problem"], {"maximize": (bool,), "paired": (bool,)})
            _require(header["run"], {**_SETTINGS, "seed": (str,), "solvers": (list,)})
            _require({"tolerance": None} | header["run"], {"tolerance": _NUMBER})
            codec.read(header["run"]["start"])
            codec.read(header["problem"].get("baseline", header["run"]["start"]))
            _instances(header["problem"])
            objectives_in(header["problem"], header["run"])
            if int(header["run"]["seed"]) < 0:
                raise ValueError("the seed is negative")
            return header, codec
    except FAULTS as error:
        raise _damaged(path, 1, error, "Restore the file from a copy") from None
    raise JournalError(
        f"The journal {path} has {newer} that this release reads. Upgrade noisyport."
    )


def _damaged(path: str, number: int, error: Exception, mend: str) -> JournalError:
    cause = str(error)
    if isinstance(error, json.JSONDecodeError):
        cause = f"it is not JSON from column {error.colno}"
    elif isinstance(error, UnicodeDecodeError):
        cause, mend = "it is not in UTF-8", "Save the file as UTF-8"
    elif isinstance(error, KeyError):
        cause = f"{error} is missing or unknown"
    return JournalError(f"Line {number:,} of the journal {path} is damaged: {cause}. {mend}.")


def _check_event(event: dict[str, Any], codec: Codec) -> None:
    if event["type"] == "noisyport journal":
        raise ValueError("it is a second header, so two journals were joined")
    if "value" in event:  # which must not be passed over as a later release's kind of record
        raise ValueError(f"its type is {event['type']!r}, not 'evaluation'")
    _require(event, _EVENTS.get(event["type"], {}))
    if event["type"] == "snapshot":
        codec.parse([event["recommended"]])
    elif event["type"] == "warm start":
        _require({"asked": 0} | event, {"asked": _COUNT})
    elif event["type"] == "budget":
        _require({"tolerance": None} | event, {"tolerance": _NUMBER})
    elif event["type"] == "search":
        codec.parse([event["start"]])
    elif event["type"] == "comparison":
        for candidate in event["candidates"]:
            _require(candidate, _CANDIDATE)
            codec.parse([candidate["x"]])


def _records(text: bytes, codec: Codec) -> Any:
    """orjson is faster, but rounds a choice that is a huge integer and refuses lone surrogates."""
    if not codec.named:
        with contextlib.suppress(orjson.JSONDecodeError):
            return orjson.loads(text)
    return json.loads(text)


def _measured(constraints: Any) -> list[float] | None:
    if constraints is None:
        return None
    if not isinstance(constraints, list) or not all(map(math.isfinite, constraints)):
        raise ValueError("constraints is not a list of finite numbers")
    return constraints or None


def _handed(records: list[Any], codec: Codec) -> tuple[np.ndarray, np.ndarray]:
    if any("value" in record for record in records):
        raise ValueError(f"its type is {TRIAL!r}, not 'evaluation'")
    rows = [
        (
            r["trial"],
            r["seed"],
            r.get("batch", -1),
            r.get("instance", -1),
            intern(r["solver"]),
            intern(r["purpose"]),
        )
        for r in records
    ]
    return np.array(rows, _HANDED), codec.parse([record["x"] for record in records])


def _chunk(
    lines: list[bytes], codec: Codec, instances: int, several: int
) -> tuple[tuple[np.ndarray, ...], list[Any]]:
    """These lines' part of each of the arrays of `Contents`, and their events."""
    records = _records(b"[" + b",".join(lines) + b"]", codec)
    if len(records) != len(lines):
        raise ValueError("it is not one record")
    if handed := [record for record in records if record["type"] == TRIAL]:
        records = [record for record in records if record["type"] != TRIAL]
    events: list[tuple[int, dict[str, Any]]] = []
    for index in [i for i, record in enumerate(records) if record["type"] not in KINDS]:
        _check_event(records[index], codec)
        events.append((index - len(events), records[index]))
    if events:
        records = [record for record in records if record["type"] in KINDS]
    if several:
        records = [as_event(record, several) for record in records]
    table = np.empty(len(records), _ROW)
    table["kind"] = [KINDS[record["type"]] for record in records]
    table["trial"] = [r["trial"] if "trial" in r else r["asked"] for r in records]
    table["value"] = np.array(list(map(itemgetter("value"), records)), dtype=float)
    present = set().union(*records)
    for name, default in _OPTIONAL.items():
        table[name] = [r.get(name, default) for r in records] if name in present else default
    table["constraints"] = table["extras"] = None
    for row, record in enumerate(records if "extras" in present else ()):
        table["extras"][row] = record.get("extras")
    for row, record in enumerate(records if "constraints" in present else ()):
        table["constraints"][row] = _measured(record.get("constraints"))
    for name in "solver", "purpose":
        texts = [record.get(name, "") for record in records]
        shared = {text: str(text) for text in set(texts)}
        table[name] = list(map(shared.__getitem__, texts))
    x = codec.parse(list(map(itemgetter("x"), records)))
    trials, points = _handed(handed, codec)
    dealt = np.append(table["instance"][table["kind"] != OBSERVATION], trials["instance"])
    if instances and (
        np.any(dealt < 0) or np.append(table["instance"], dealt).max(initial=0) >= instances
    ):
        raise ValueError(f"its instance is not one of the header's, from 0 to {instances - 1}")
    return (table, x, trials, points), events


def _line_start(data: bytes, end: int) -> int:
    start = data.rfind(b"\n", 0, end) + 1
    return max(start, data.rfind(b"\r", start, end) + 1)


def _torn(line: bytes) -> bool:
    """Whether a crash may have left `line`. It never leaves a whole record with text after it."""
    try:
        json.JSONDecoder().raw_decode(line.decode(errors="replace").lstrip())
    except FAULTS:
        return True
    return line.endswith(b"\0")


def _whole_size(data: bytes) -> int:
    """How much of `data` is left without its last line, if a crash cut that short."""
    end = len(data)
    while end and data[end - 1] in b"\r\n":
        end -= 1
    start = _line_start(data, end)
    last = data[start:end]
    cut = end == len(data) or b"\0" in last or (last[:1] == b"{" and last.rstrip()[-1:] != b"}")
    return start if start and cut and _torn(last) else len(data)


def parse(path: str, data: bytes) -> Contents | None:
    """None if the file is empty, or the run was killed while it wrote the header."""
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if wide:
        data = data.decode("utf-16", "replace").encode()
    elif MAGIC.startswith(data[: len(MAGIC)]) and not _line_start(data, len(data)) and _torn(data):
        return None
    size = _whole_size(data)
    lines = data[:size].removeprefix(codecs.BOM_UTF8).splitlines()
    numbered = ((number, line) for number, line in enumerate(lines, 1) if line.strip())
    header, codec = _header(path, next(numbered, (1, b""))[1])
    count = len(known.items) if (known := _instances(header["problem"])) else 0
    several = len(names_in(header["problem"]))
    parts, events, rows = [_chunk([], codec, count, several)[0]], [], 0
    while chunk := list(itertools.islice(numbered, CHUNK)):
        try:
            arrays, found = _chunk([line for _, line in chunk], codec, count, several)
        except FAULTS:
            for number, line in chunk:
                try:
                    json.loads(line)
                    _chunk([line], codec, count, several)
                except FAULTS as error:
                    mend = "Mend or delete that line, and the rest will be used"
                    raise _damaged(path, number, error, mend) from None
            raise JournalError(
                f"The journal {path} is damaged from line {chunk[0][0]:,}."
            ) from None
        events += [(rows + row, event) for row, event in found]
        parts.append(arrays)
        rows += len(arrays[0])
    table, x, handed, handed_x = map(np.concatenate, zip(*parts, strict=True))
    if len(sizes := set(map(len, filter(None, table["constraints"].tolist())))) > 1:
        raise JournalError(
            f"The journal {path} is damaged: some evaluations have {min(sizes)} constraints and "
            f"others {max(sizes)}. Mend or delete the odd ones, and the rest will be used."
        )
    return Contents(header, table, x, handed, handed_x, events, size, not wide)
