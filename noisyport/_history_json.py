"""A history's entries as plain JSON data, which journals and Optuna studies both store."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from noisyport.history import Candidate, Comparison, History, Snapshot

FIELDS = {  # of each kind of entry
    "leaders": ("nfev", "solver"),
    "trace": Snapshot._fields,
    "comparisons": Comparison._fields,
    "retired": ("solver", "reason"),
    "ties": ("nfev", "solvers"),
    "notes": ("nfev", "text"),
}
MEASURED = ("estimate", "mean", "stderr")  # JSON has no NaN, so these may be None


def history_to_json(
    history: History, point: Callable[[Any], Any], skip: Mapping[str, int]
) -> dict[str, list[dict[str, Any]]]:
    """The entries by kind, but for the first `skip[kind]`. `point` makes a point plain."""

    def plain(name: str, value: Any) -> Any:
        if name == "candidates":
            return [record(Candidate._fields, candidate) for candidate in value]
        if name in MEASURED:
            return float(value) if math.isfinite(value) else None
        return point(value) if name == "x" else value

    def record(fields: Iterable[str], entry: Any) -> dict[str, Any]:
        return {name: plain(name, value) for name, value in zip(fields, entry, strict=True)}

    entries = {k: list(v.items()) if isinstance(v, dict) else v for k, v in vars(history).items()}
    return {
        kind: [record(fields, entry) for entry in entries[kind][skip.get(kind, 0) :]]
        for kind, fields in FIELDS.items()
    }


def history_from_json(
    data: Mapping[str, Iterable[Mapping[str, Any]]], point: Callable[[Any], Any]
) -> History:
    """The inverse of `history_to_json`, with nothing in `spent`."""

    def parsed(name: str, value: Any) -> Any:
        if name == "candidates":
            return tuple(Candidate(*entry(Candidate._fields, each)) for each in value)
        if name in MEASURED:
            return math.nan if value is None else float(value)
        if name == "x":
            return point(value)
        if name == "solvers":
            return list(map(str, value))
        return str(value) if name in ("solver", "winner", "reason", "text") else int(value)

    def entry(fields: Iterable[str], record: Mapping[str, Any]) -> Any:
        return tuple(parsed(name, record[name]) for name in fields)

    found = {kind: [entry(FIELDS[kind], each) for each in data.get(kind, ())] for kind in FIELDS}
    return History(
        leaders=found["leaders"],
        comparisons=[Comparison(*each) for each in found["comparisons"]],
        trace=[Snapshot(*each) for each in found["trace"]],
        retired=dict(found["retired"]),
        ties=dict(found["ties"]),
        notes=found["notes"],
    )
