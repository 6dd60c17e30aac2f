"""A space of named floats, integers and categories."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from noisyport._space.base import Coordinates
from noisyport._space.box import check_dimension
from noisyport._space.conditions import Conditions
from noisyport.parameters import EDGE, Categorical, Parameter

ABSENT = object()  # a value that no parameter can take


class Named(Coordinates):
    """Dicts of floats, integers and categories.

    A parameter that is off is left out of the dict, and its coordinates are 0 in the point that
    represents that dict.
    """

    def __init__(self, parameters: Any, x0: Any) -> None:
        if not isinstance(parameters, Mapping) or not parameters:
            raise TypeError(
                "space must be a dict of parameters, such as {'rate': noisyport.Float(0, 1)}, "
                f"not {reprlib.repr(parameters)}."
            )
        self.parameters: dict[str, Parameter] = dict(parameters)
        self._keys = list(parameters)
        self._columns: dict[str, slice] = {}
        steps: list[float] = []
        for name, parameter in self.parameters.items():
            if not isinstance(parameter, Parameter):
                raise TypeError(
                    f"space[{name!r}] is {parameter!r}. "
                    "Make it a noisyport.Float, noisyport.Int or noisyport.Categorical."
                )
            self._columns[name] = slice(len(steps), len(steps) + parameter._width)
            steps += [parameter._step] * parameter._width
            check_dimension(len(steps))
        self.dimension = self._size = len(steps)  # constraints may lower the dimension
        self.step = np.array(steps)
        self.lower, self.upper = np.full(len(steps), -EDGE), np.full(len(steps), EDGE)
        widths = [p._width for p in self.parameters.values()]
        self.conditions = Conditions(self.parameters)
        self.kinds = np.repeat([p._kind for p in self.parameters.values()], widths)
        self.parameter = np.repeat(np.arange(len(widths)), widths)
        self.branching = np.repeat([k in self.conditions.parents for k in self.parameters], widths)
        self.conditional = np.repeat([bool(p.when) for p in self.parameters.values()], widths)
        given = {} if x0 is None else x0
        self.start = self._encode_all([given], lambda _: "x0", partial=True)[0]
        self.started = bool(given)
        self.start_size = np.full(self.dimension, np.inf)
        for key in given.keys() - self._off(self.start):
            p = self.parameters[key]
            if not isinstance(p, Categorical) and not (p._spacing or p.log) and p._width:
                size = abs(given[key]) / (p.high / 2 - p.low / 2) * EDGE
                self.start_size[self._columns[key]] = size or np.inf

    def _off(self, point: np.ndarray) -> set[str]:
        on = self.conditions.on(point[None], self._columns)
        return {key for key in on if not on[key][0]}

    def _encode(self, name: str, x: Any) -> np.ndarray:
        return self._encode_all([x], lambda _: name)[0]

    def _encode_all(
        self, points: Sequence[Any], name: Callable[[int], str], partial: bool = False
    ) -> np.ndarray:
        """A `partial` point may leave parameters out, which puts them in the middle.

        Whatever a point holds for a parameter that is off is ignored.
        """
        keys = self.parameters.keys()
        for i, x in enumerate(points):
            if not isinstance(x, dict | Mapping) or not x.keys() <= keys:
                raise self._wrong_keys(name(i), x)
        found, faulty = np.zeros((len(points), self._size)), {}
        for key, parameter in self.parameters.items():
            part = parameter._encode_all([x.get(key, ABSENT) for x in points])
            faulty[key] = np.isnan(part[:, 0])
            found[:, self._columns[key]] = np.where(faulty[key][:, None], 0, part)
        for key, on in self.conditions.on(found, self._columns).items():
            faulty[key] &= on
            found[~on, self._columns[key]] = 0
        for i, k in np.argwhere(np.column_stack(list(faulty.values()))).tolist():
            if (key := self._keys[k]) in points[i]:
                why = self.parameters[key]._why_not(points[i][key])
                raise ValueError(f"{name(i)}[{key!r}] = {why}. Move it inside, or widen the space.")
            if not partial:
                raise self._wrong_keys(name(i), points[i], [key])
        return found

    def _wrong_keys(self, name: str, x: Any, missing: Sequence[str] = ()) -> ValueError:
        lacks = (
            f" It lacks {missing[0]!r}, which is on." if missing and self.conditions.levels else ""
        )
        return ValueError(
            f"{name} must be a dict with the space's keys {list(self.parameters)}, "
            f"not {reprlib.repr(x)}.{lacks}"
        )

    def _decode(self, points: np.ndarray) -> np.ndarray:
        """The user's points, as an array of dicts."""
        columns = [p._decode(points[:, self._columns[key]]) for key, p in self.parameters.items()]
        found = [dict(zip(self.parameters, row, strict=True)) for row in zip(*columns, strict=True)]
        for key, on in self.conditions.on(points, self._columns).items():
            for i in np.flatnonzero(~on).tolist():
                del found[i][key]
        return np.array(found, object)

    def _active(self, points: np.ndarray) -> np.ndarray:
        active = super()._active(points)
        for key, on in self.conditions.on(points, self._columns).items():
            active[:, self._columns[key]] = on[:, None]
        return active

    def _snap(self, points: np.ndarray) -> np.ndarray:
        parts = [p._snap(points[:, self._columns[key]]) for key, p in self.parameters.items()]
        snapped = np.hstack(parts)
        return np.where(self._active(points), snapped, 0.0) if self.conditions.levels else snapped

    def neighbours(self, point: np.ndarray) -> np.ndarray:
        found, off = [super().neighbours(point)], self._off(point)
        for key, parameter in self.parameters.items():
            columns = self._columns[key]
            if key in off or parameter._kind == "real":
                continue
            if isinstance(parameter, Categorical):
                indices = np.arange(len(parameter.choices))
            else:
                beside = parameter._indices(point[None, columns]) + np.array([-1.0, 1.0])
                indices = np.clip(beside, 0, float(parameter._last))
            points = np.tile(point, (len(indices), 1))
            points[:, columns] = parameter._at(indices)
            found.append(points[(points != point).any(axis=1)])
        return self._snap(np.vstack(found))  # a new value may switch other parameters on or off
