"""Writes a journal's records."""

from __future__ import annotations

import contextlib
import functools
import json
import math
import time
from typing import Any

import numpy as np

from noisyport._engine.events import Ending, Issued, Observed, Told
from noisyport._history_json import history_to_json
from noisyport.history import History
from noisyport.journal.contents import HISTORY, TRIAL
from noisyport.journal.file import JournalError, JournalFile
from noisyport.journal.points import Codec
from noisyport.journal.vectors import written

MAX_REASON = 1000  # characters, so that one long message cannot swell the file
GROWING = "leaders", "comparisons", "trace", "ties", "notes"  # the history's lists of entries


def _line(record: dict[str, Any]) -> str:
    return json.dumps(record, separators=(",", ":"), allow_nan=False) + "\n"


def _outcome(
    value: float, stderr: float | None, measured: Any, extras: Any, reason: str | None, several: int
) -> str:
    """`several` is the number of a front's objectives, or 0."""
    told = "" if stderr is None or math.isnan(stderr) else f',"stderr":{stderr!r}'
    if extras is not None:
        told += f',"extras":{json.dumps(extras, separators=(",", ":"))}'
    if math.isfinite(value):
        if several:
            return written(value, measured, several) + told
        if measured is not None:
            told += f',"constraints":[{",".join(map(repr, measured.tolist()))}]'
        return f',"value":{value!r}{told}'
    return f',"value":null{told},"error":{json.dumps((reason or repr(value))[:MAX_REASON])}'


def _outcomes(
    values: np.ndarray, event: Told | Observed, reason: str | None, several: int
) -> list[str]:
    lacking = [None] * len(values)
    told = lacking if event.stderr is None else event.stderr.tolist()
    measured = lacking if event.constraints is None else event.constraints
    rows = zip(values.tolist(), told, measured, event.extras or lacking, strict=True)
    return [_outcome(*row, reason, several) for row in rows]


def _sizes(history: History) -> tuple[int, ...]:
    return tuple(len(getattr(history, kind)) for kind in GROWING)


def _dealt(instances: np.ndarray | None, count: int) -> list[str]:
    return [
        f',"instance":{i}' * (i >= 0)
        for i in ([-1] * count if instances is None else instances.tolist())
    ]


_quoted = functools.lru_cache(json.dumps)


class Recorder:
    """Writes events and the history as lines of JSON.

    Records that only matter once the run goes on wait for the next evaluation, which leaves a
    journal that is merely opened as it was.
    """

    def __init__(self, file: JournalFile, codec: Codec, several: int = 0) -> None:
        self.file, self.codec, self._several = file, codec, several
        self._waiting = ""
        self._noted = _sizes(History())  # of the history that is on file
        self._retired: set[str] = set()
        self.ended: Ending | None = None  # as the file has it

    def _write(self, text: str) -> None:
        self.file.append(self._waiting + text)
        self._waiting = ""

    def event(self, record: dict[str, Any]) -> None:
        self._write(_line(record))

    def later(self, record: dict[str, Any] | None) -> None:
        """Write `record` with the next one. None stands for the line break that the file lacks."""
        self._waiting += "\n" if record is None else _line(record)

    def ending(self, ending: Ending | None) -> None:
        """Note with the next record that the search has ended early, or has been taken up again."""
        if ending != self.ended:
            fields = ending._asdict() if ending else {"reason": None, "searched": 0, "final": 0}
            self.later({"type": "ending", **fields})
            self.ended = ending

    def handed_out(self, issued: Issued) -> None:
        """If the write fails, these records wait for the next one."""
        count = len(issued.rows)
        rest = f',"batch":{issued.number}' if count > 1 else ""
        self._waiting += self._lines(TRIAL, issued, [""] * count, rest)
        self._write("")

    def told(self, told: Told, issued: Issued, asked: int) -> None:
        rest = ""
        if isinstance(told.value, np.ndarray):
            outcomes = _outcomes(told.value, told, told.reason, self._several)
            rest += f',"batch":{told.number}'
        else:
            measured = None if told.constraints is None else told.constraints[0]
            extras = told.extras and told.extras[0]
            outcomes = [
                _outcome(told.value, told.stderr, measured, extras, told.reason, self._several)
            ]
        if ahead := asked - told.number - len(issued.rows):
            rest += f',"ahead":{ahead}'
        kind = "rejection" if told.free else "evaluation"
        self._write(self._lines(kind, issued, outcomes, rest))

    def _lines(self, kind: str, issued: Issued, outcomes: list[str], rest: str) -> str:
        """A record for each trial, with its own fields from `outcomes` and the shared `rest`."""
        rows, seeds, batch = issued.rows, issued.seeds, issued.batch
        rest = f'"purpose":"{batch.purpose}","timestamp":{time.time():.3f}{rest}'
        if len(rows) > 1:
            rows, seeds = rows.tolist(), seeds.tolist()
        points: dict[int, tuple[str, str]] = {}  # a batch repeats its points
        lines, dealt = [], _dealt(issued.instances, len(rows))
        for i, row in enumerate(rows):
            if row not in points:
                points[row] = self.codec.text(batch.decoded[row]), _quoted(issued.solver(i))
            x, solver = points[row]
            lines.append(
                f'{{"type":"{kind}","trial":{issued.number + i},"x":{x}{outcomes[i]},'
                f'"seed":{seeds[i]}{dealt[i]},"solver":{solver},{rest}}}\n'
            )
        return "".join(lines)

    def observed(self, observed: Observed, asked: int) -> None:
        purpose = ("spent" if observed.spent else "free") + (", adopted" if observed.adopt else "")
        rest = f'"purpose":"{purpose}","timestamp":{time.time():.3f},"batch":{self.file.size}}}\n'
        outcomes = _outcomes(observed.values, observed, None, self._several)
        dealt = _dealt(observed.instances, len(outcomes))
        self._write(
            "".join(
                f'{{"type":"observation","asked":{asked},"x":{json.dumps(self.codec.plain(x))}'
                f"{outcome}{instance},{rest}"
                for x, outcome, instance in zip(observed.points, outcomes, dealt, strict=True)
            )
        )

    def skip_history(self, history: History, recorded: History) -> None:
        """Take what is both in the replayed `history` and in the file as written."""
        self._noted = tuple(map(min, _sizes(history), _sizes(recorded)))
        self._retired = set(recorded.retired)

    def lags(self, history: History) -> bool:
        return _sizes(history) != self._noted

    def history(self, history: History) -> None:
        """Write what the history has gained, so that a report needs no replay."""
        skip = dict(zip(GROWING, self._noted, strict=True))
        gained = history_to_json(history, self.codec.plain, skip)
        gained["retired"] = [e for e in gained["retired"] if e["solver"] not in self._retired]
        for kind, (name, renamed) in HISTORY.items():
            for entry in gained[kind]:
                self.later({"type": name} | {renamed.get(k, k): v for k, v in entry.items()})
        self._noted = _sizes(history)
        self._retired.update(history.retired)
        if any(gained.values()):
            with contextlib.suppress(JournalError):  # the next evaluation tries again, and raises
                self._write("")
