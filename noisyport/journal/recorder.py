"""Writes a journal's records."""

from __future__ import annotations

import contextlib
import functools
import json
import math
import time
from typing import Any

import numpy as np

from noisyport._engine.events import Issued, Observed, Told
from noisyport._history_json import history_to_json
from noisyport.history import History
from noisyport.journal.contents import HISTORY
from noisyport.journal.file import JournalError, JournalFile
from noisyport.journal.points import Codec

MAX_REASON = 1000  # characters, so that one long message cannot swell the file


def _line(record: dict[str, Any]) -> str:
    return json.dumps(record, separators=(",", ":"), allow_nan=False) + "\n"


def _outcome(value: float, stderr: float | None, measured: Any, reason: str | None) -> str:
    told = "" if stderr is None or math.isnan(stderr) else f',"stderr":{stderr!r}'
    if math.isfinite(value):
        if measured is not None:
            told += f',"constraints":[{",".join(map(repr, measured.tolist()))}]'
        return f"{value!r}{told}"
    return f'null{told},"error":{json.dumps((reason or repr(value))[:MAX_REASON])}'


def _outcomes(
    values: np.ndarray,
    errors: np.ndarray | None,
    constraints: np.ndarray | None,
    reason: str | None,
) -> list[str]:
    told = [None] * len(values) if errors is None else errors.tolist()
    measured = [None] * len(values) if constraints is None else constraints
    return [_outcome(*row, reason) for row in zip(values.tolist(), told, measured, strict=True)]


def _sizes(history: History) -> tuple[int, ...]:
    return len(history.leaders), len(history.comparisons), len(history.trace)


_quoted = functools.lru_cache(json.dumps)


class Recorder:
    """Writes events and the history as lines of JSON.

    Records that only matter once the run goes on wait for the next evaluation, which leaves a
    journal that is merely opened as it was.
    """

    def __init__(self, file: JournalFile, codec: Codec) -> None:
        self.file, self.codec = file, codec
        self._waiting = ""
        self._noted = _sizes(History())  # of the history that is on file
        self._retired: set[str] = set()

    def _write(self, text: str) -> None:
        self.file.append(self._waiting + text)
        self._waiting = ""

    def event(self, record: dict[str, Any]) -> None:
        self._write(_line(record))

    def later(self, record: dict[str, Any] | None) -> None:
        """Write `record` with the next one. None stands for the line break that the file lacks."""
        self._waiting += "\n" if record is None else _line(record)

    def told(self, told: Told, issued: Issued, asked: int) -> None:
        rows, batch = issued.rows, issued.batch
        rest = f'"purpose":"{batch.purpose}","timestamp":{time.time():.3f}'
        if isinstance(told.value, np.ndarray):
            outcomes = _outcomes(told.value, told.stderr, told.constraints, told.reason)
            rest += f',"batch":{told.number}'
        else:
            measured = None if told.constraints is None else told.constraints[0]
            outcomes = [_outcome(told.value, told.stderr, measured, told.reason)]
        if ahead := asked - told.number - len(rows):
            rest += f',"ahead":{ahead}'
        kind, seeds = "rejection" if told.free else "evaluation", issued.seeds
        if len(rows) > 1:
            rows, seeds = rows.tolist(), seeds.tolist()
        points: dict[int, tuple[str, str]] = {}  # a batch repeats its points
        lines = []
        for i, row in enumerate(rows):
            if row not in points:
                points[row] = self.codec.text(batch.decoded[row]), _quoted(issued.solver(i))
            x, solver = points[row]
            lines.append(
                f'{{"type":"{kind}","trial":{told.number + i},"x":{x},"value":{outcomes[i]},'
                f'"seed":{seeds[i]},"solver":{solver},{rest}}}\n'
            )
        self._write("".join(lines))

    def observed(self, observed: Observed, asked: int) -> None:
        purpose = ("spent" if observed.spent else "free") + (", adopted" if observed.adopt else "")
        rest = f'"purpose":"{purpose}","timestamp":{time.time():.3f},"batch":{self.file.size}}}\n'
        outcomes = _outcomes(observed.values, observed.stderr, observed.constraints, None)
        self._write(
            "".join(
                f'{{"type":"observation","asked":{asked},"x":{json.dumps(self.codec.plain(x))},'
                f'"value":{outcome},{rest}'
                for x, outcome in zip(observed.points, outcomes, strict=True)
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
        skip = dict(zip(("leaders", "comparisons", "trace"), self._noted, strict=True))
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
