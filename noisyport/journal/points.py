"""How a journal describes a search space and writes its points.

In memory a journal's points are rows of numbers, with a category as the index of its choice.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import orjson

from noisyport._space import Box, Space
from noisyport.parameters import Categorical, Int


def _label(choice: Any) -> Any:
    """A choice as plain JSON that is the same in every process."""
    if isinstance(choice, np.generic):
        choice = choice.item()
    if choice is None or type(choice) in (str, int, bool):
        return choice
    if isinstance(choice, float) and math.isfinite(choice):
        return choice
    if isinstance(choice, set | frozenset):
        return "{" + ", ".join(sorted(map(repr, choice))) + "}"
    return getattr(choice, "__name__", None) or re.sub(r" at 0x[0-9a-fA-F]+", "", repr(choice))


def _labels(choices: Sequence[Any]) -> list[Any]:
    labels: dict[str, Any] = {}
    for index, label in enumerate(map(_label, choices)):
        while repr(label) in labels:
            label = f"{label}#{index}"
        labels[repr(label)] = label
    return list(labels.values())


def describe(space: Space) -> dict[str, Any]:
    """The header's "bounds" or "space"."""
    if isinstance(space, Box):
        pairs = np.column_stack([space.low, space.high]).tolist()
        return {"bounds": [[b if math.isfinite(b) else None for b in pair] for pair in pairs]}
    described: dict[str, Any] = {}
    for name, p in space.parameters.items():
        if isinstance(p, Categorical):
            described[str(name)] = {"kind": "categorical", "choices": _labels(p.choices)}
        else:
            number = int if isinstance(p, Int) else float
            described[str(name)] = {
                "kind": number.__name__,
                "low": number(p.low),
                "high": number(p.high),
                "log": bool(p.log),
            }
    return {"space": described}


class Codec:
    """Converts points between JSON, rows and the user's form.

    Without the `space` itself, the user's form has each choice's label in place of the choice.
    """

    def __init__(self, problem: dict[str, Any], space: Space | None = None) -> None:
        self.named: dict[str, Any] = problem.get("space") or {}
        self.width = len(self.named or problem["bounds"])
        self._labels = [p.get("choices") for p in self.named.values()]
        self._indices = [
            {repr(label): i for i, label in enumerate(labels or ())} for labels in self._labels
        ]
        self._keys, self._choices = list(self.named), self._labels
        if space is not None and not isinstance(space, Box):
            self._keys = list(space.parameters)
            self._choices = [getattr(p, "choices", None) for p in space.parameters.values()]

    def _row(self, x: Any) -> list[Any]:
        return [
            x[key] if choices is None else _index(choices, x[key])
            for key, choices in zip(self._keys, self._choices, strict=True)
        ]

    def _named(self, row: Sequence[Any], keys: Any, choices: Sequence[Any]) -> dict[Any, Any]:
        return {
            key: among[int(v)] if among else int(v) if p["kind"] == "int" else float(v)
            for key, v, among, p in zip(keys, row, choices, self.named.values(), strict=True)
        }

    def plain(self, x: Any) -> Any:
        """A user's point as plain JSON data."""
        if self.named:
            return self._named(self._row(x), self.named, self._labels)
        return np.array(x, dtype=float, ndmin=1).tolist()

    def text(self, x: Any) -> str:
        """The JSON of a point that the portfolio decoded."""
        if self.named:
            return json.dumps(self.plain(x), separators=(",", ":"))
        return orjson.dumps(x.tolist()).decode()  # exact, and ten times as fast as repr

    def rows(self, points: Sequence[Any]) -> np.ndarray:
        """The user's points as rows."""
        rows = [self._row(x) for x in points] if self.named else points
        return np.array(rows, dtype=float).reshape(len(points), self.width)

    def parse(self, points: Sequence[Any]) -> np.ndarray:
        """Points from JSON as rows."""
        if self.named:
            columns = list(zip(self.named, self._indices, strict=True))
            points = [[at[repr(x[key])] if at else x[key] for key, at in columns] for x in points]
        rows = np.array(points, dtype=float).reshape(len(points), self.width)
        if not np.isfinite(rows).all():
            raise ValueError("x is not finite")
        return rows

    def point(self, row: np.ndarray) -> Any:
        """A row as the user's point."""
        return self._named(row.tolist(), self._keys, self._choices) if self.named else row.copy()

    def read(self, plain: Any) -> Any:
        return self.point(self.parse([plain])[0])


def _index(choices: Sequence[Any], value: Any) -> int:
    for index, choice in enumerate(choices):
        if choice is value:
            return index
    return next(i for i, choice in enumerate(choices) if np.array_equal(choice, value))
