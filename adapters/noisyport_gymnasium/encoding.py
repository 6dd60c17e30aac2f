"""Turns Discrete, Dict and Tuple observations into the numbers that a network sees."""

from __future__ import annotations

import dataclasses
import functools
import json
import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np


@dataclasses.dataclass(frozen=True)
class Part:
    """An array of `shape` within an observation, found by following the keys in `path`.

    With `counts`, each entry is one of that many classes, numbered from its entry in `firsts`. It
    then becomes a 1 among zeros, since a class's number says nothing about it.
    """

    path: tuple[str | int, ...]
    shape: tuple[int, ...]
    counts: tuple[int, ...] = ()
    firsts: tuple[int, ...] = ()

    @property
    def size(self) -> int:
        return sum(self.counts) or math.prod(self.shape)

    def find(self, observation: Any) -> Any:
        return functools.reduce(operator.getitem, self.path, observation)

    def encode(self, stack: Any) -> np.ndarray:
        values = np.asarray(stack)
        name = "observation" + "".join(f"[{key!r}]" for key in self.path)
        if values.dtype.kind not in "fiub" or not values.ndim or values.shape[1:] != self.shape:
            raise ValueError(f"{name} must be numbers of shape {self.shape}")
        values = values.reshape(len(values), math.prod(self.shape))
        if not self.counts:
            return values
        classes = values - np.array(self.firsts)
        if not ((classes >= 0) & (classes < self.counts) & (classes % 1 == 0)).all():
            raise ValueError(f"{name} is outside its space")
        rows = np.zeros((len(values), self.size))
        starts = np.cumsum(self.counts) - self.counts
        np.put_along_axis(rows, starts + classes.astype(int), 1.0, axis=1)
        return rows


@dataclasses.dataclass(frozen=True)
class Encoding:
    """The parts of an observation, laid end to end."""

    parts: tuple[Part, ...]

    @property
    def size(self) -> int:
        return sum(part.size for part in self.parts)

    @property
    def classes(self) -> np.ndarray:
        """For each number, how many classes it is one of, or 0 if it is a quantity."""
        each = [np.repeat(p.counts, p.counts) if p.counts else np.zeros(p.size) for p in self.parts]
        return np.concatenate(each)

    def is_single(self, observation: Any) -> bool:
        return np.ndim(self.parts[0].find(observation)) <= len(self.parts[0].shape)

    def of_each(self, observations: Sequence[Any]) -> np.ndarray:
        """A row for each observation in a list."""
        return np.hstack([p.encode([p.find(each) for each in observations]) for p in self.parts])

    def of_stack(self, stacked: Any) -> np.ndarray:
        """A row for each observation in a stack, as a vector environment gives it."""
        return np.hstack([part.encode(part.find(stacked)) for part in self.parts])

    def to_json(self) -> str:
        return json.dumps([dataclasses.asdict(part) for part in self.parts])

    @classmethod
    def from_json(cls, text: str) -> Encoding:
        """It raises a ValueError or a TypeError if `to_json` could not have written the text."""
        parts = [Part(**{k: tuple(v) for k, v in dict(each).items()}) for each in json.loads(text)]
        for part in parts:
            sound = (
                all(isinstance(key, str | int) for key in part.path)
                and all(isinstance(n, int) for n in (*part.shape, *part.counts, *part.firsts))
                and min((*part.shape, *part.counts), default=1) > 0
                and len(part.counts) == len(part.firsts) in (0, math.prod(part.shape))
            )
            if not sound:
                raise ValueError(f"{part} describes no array")
        return cls(tuple(parts))
