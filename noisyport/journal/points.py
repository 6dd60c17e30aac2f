"""How a journal describes a search space and writes its points.

In memory a journal's points are rows of numbers, with a category as the index of its choice. A
parameter that is off is NaN in a row, and is left out of the other forms.
"""

from __future__ import annotations

import hashlib
import json
import math
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import orjson

from noisyport._engine.instances import Instances
from noisyport._labels import label, labels
from noisyport._space import Box, Named, Space
from noisyport.parameters import Categorical, Int

ROUNDING = 1e-12  # a point that was moved onto a constraint differs by less between machines
LONGEST_LABEL = 300  # characters of an instance's label, since it may be a whole table of data


def describe(space: Space) -> dict[str, Any]:
    """The header's "bounds" or "space"."""
    if isinstance(space, Box):
        pairs = np.column_stack([space.low, space.high]).tolist()
        return {"bounds": [[b if math.isfinite(b) else None for b in pair] for pair in pairs]}
    described: dict[str, Any] = {}
    for name, p in space.parameters.items():
        if isinstance(p, Categorical):
            described[str(name)] = {"kind": "categorical", "choices": labels(p.choices)}
        else:
            number = int if isinstance(p, Int) else float
            described[str(name)] = {
                "kind": number.__name__,
                "low": number(p.low),
                "high": number(p.high),
                "log": bool(p.log),
            }
            if p.step and not (number is int and p.step == 1):
                described[str(name)]["step"] = number(p.step)
        if p.when:
            when = {str(parent): _switching(space, name, parent) for parent in p.when}
            described[str(name)]["when"] = when
    return {"space": described}


def describe_instances(instances: Instances | None) -> dict[str, Any]:
    """The header's keys for them, each only if it is used."""
    if instances is None:
        return {}
    names = list(map(item_label, instances.items))
    described = {
        "instances": names[: instances.searched],
        "test_instances": names[instances.searched :],
        "mean": "geometric" if instances.geometric else None,
    }
    return {key: value for key, value in described.items() if value}


def item_label(instance: Any) -> Any:
    """Of an instance, or of one of `select`'s candidates."""
    name = os.fsdecode(instance) if isinstance(instance, os.PathLike) else label(instance)
    if not isinstance(name, str) or len(name) <= LONGEST_LABEL:
        return name
    digest = hashlib.sha256(name.encode(errors="backslashreplace")).hexdigest()
    return f"{name[:LONGEST_LABEL]}... {digest[:12]}"


def _switching(space: Named, name: str, parent: str) -> list[Any]:
    """The values of `parent` that switch `name` on, in one spelling and one order."""
    p, levels = space.parameters[parent], space.conditions.levels[name][parent]
    if isinstance(p, Categorical):
        names = labels(p.choices)
        return [names[level] for level in levels]
    return p._decode(p._at(np.array(levels, dtype=float)))


def same_rows(a: np.ndarray, b: np.ndarray, atol: Any = 0.0, rtol: float = 0.0) -> np.ndarray:
    """Whether each pair of rows has the same parameters on, with values within the tolerance."""
    return np.isclose(a, b, rtol, atol, equal_nan=True).all(axis=-1)


def all_among(wanted: np.ndarray, known: np.ndarray) -> bool:
    """Whether each row of `wanted` is in `known`, to within `ROUNDING` of its columns' sizes."""
    sizes = np.fmax.reduce(np.abs(np.vstack([wanted, known])), initial=np.finfo(float).tiny)
    wanted, known = (np.nan_to_num(rows / sizes, nan=2.0) for rows in (wanted, known))
    exact = set(map(tuple, known.tolist()))
    others = [row for row in wanted.tolist() if tuple(row) not in exact]
    if not others or not exact:
        return not others
    from scipy.spatial import KDTree  # which is slow to import, and seldom needed

    gaps, _ = KDTree(known).query(others, p=np.inf, distance_upper_bound=ROUNDING)
    return bool(np.isfinite(gaps).all())


class Codec:
    """Converts points between JSON, rows and the user's form.

    Without the `space` itself, the user's form has each choice's label in place of the choice.
    """

    def __init__(self, problem: dict[str, Any], space: Space | None = None) -> None:
        self.named: dict[str, Any] = problem.get("space") or {}
        self.width = len(self.named or problem["bounds"])
        self._labels = [p.get("choices") for p in self.named.values()]
        self._indices = [
            {repr(name): i for i, name in enumerate(names or ())} for names in self._labels
        ]
        self._keys, self._choices = list(self.named), self._labels
        self._conditional = np.array(["when" in p for p in self.named.values()] or False)
        self._conditions = None
        if isinstance(space, Named):
            self._conditions = space.conditions
            self._keys = list(space.parameters)
            self._choices = [getattr(p, "choices", None) for p in space.parameters.values()]

    def _row(self, x: Any) -> list[Any]:
        off = (
            self._conditions.off_or_absent(x) if self._conditions else self.named.keys() - x.keys()
        )
        return [
            math.nan if key in off else x[key] if choices is None else _index(choices, x[key])
            for key, choices in zip(self._keys, self._choices, strict=True)
        ]

    def _named(self, row: Sequence[Any], keys: Any, choices: Sequence[Any]) -> dict[Any, Any]:
        return {
            key: among[int(v)] if among else int(v) if p["kind"] == "int" else float(v)
            for key, v, among, p in zip(keys, row, choices, self.named.values(), strict=True)
            if not math.isnan(v)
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
            points = [
                [
                    math.nan if key not in x else at[repr(x[key])] if at else x[key]
                    for key, at in columns
                ]
                for x in points
            ]
        rows = np.array(points, dtype=float).reshape(len(points), self.width)
        if not (np.isfinite(rows) | (np.isnan(rows) & self._conditional)).all():
            raise ValueError("x lacks a parameter, or is not finite")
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
