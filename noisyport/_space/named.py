"""A space of named floats, integers and categories."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from noisyport._space.base import Coordinates
from noisyport._space.box import check_dimension
from noisyport.parameters import EDGE, Categorical, Int, Parameter


class Named(Coordinates):
    """Dicts of floats, integers and categories."""

    def __init__(self, parameters: Any, x0: Any) -> None:
        if not isinstance(parameters, Mapping) or not parameters:
            raise TypeError(
                "space must be a dict of parameters, such as {'rate': noisyport.Float(0, 1)}, "
                f"not {reprlib.repr(parameters)}."
            )
        self.parameters: dict[str, Parameter] = dict(parameters)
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
        self.dimension = len(steps)
        self.step = np.array(steps)
        self.lower, self.upper = np.full(len(steps), -EDGE), np.full(len(steps), EDGE)
        self.start = self._encode("x0", {} if x0 is None else x0, partial=True)

    def _encode(self, name: str, x: Any, partial: bool = False) -> np.ndarray:
        """A `partial` point may leave parameters out, which puts them in the middle."""
        keys = self.parameters.keys()
        if not isinstance(x, Mapping) or not (x.keys() <= keys if partial else x.keys() == keys):
            raise ValueError(
                f"{name} must be a dict with the space's keys {list(self.parameters)}, "
                f"not {reprlib.repr(x)}."
            )
        point = np.zeros(self.dimension)
        for key, value in x.items():
            try:
                point[self._columns[key]] = self.parameters[key]._encode(value)
            except ValueError as error:
                raise ValueError(
                    f"{name}[{key!r}] = {error}. Move it inside, or widen the space."
                ) from None
        return point

    def _decode(self, points: np.ndarray) -> np.ndarray:
        """The user's points, as an array of dicts."""
        columns = [p._decode(points[:, self._columns[key]]) for key, p in self.parameters.items()]
        rows = zip(*columns, strict=True)
        return np.array([dict(zip(self.parameters, row, strict=True)) for row in rows], object)

    def _snap(self, points: np.ndarray) -> np.ndarray:
        return np.hstack([p._snap(points[:, self._columns[k]]) for k, p in self.parameters.items()])

    def neighbours(self, point: np.ndarray) -> np.ndarray:
        found = [super().neighbours(point)]
        for key, parameter in self.parameters.items():
            columns = self._columns[key]
            if isinstance(parameter, Categorical):
                others = parameter._corners(np.arange(len(parameter.choices)))
            elif isinstance(parameter, Int):
                values = parameter._decode(point[None, columns])[0] + np.array([-1.0, 1.0])
                others = parameter._to_standard(np.clip(values, parameter.low, parameter.high))
            else:
                continue
            points = np.tile(point, (len(others), 1))
            points[:, columns] = others
            found.append(points[(points != point).any(axis=1)])
        return np.vstack(found)
