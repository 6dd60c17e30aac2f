"""Test problems: a function whose optimum is known, a start, and a noise model."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from noisyport import _checks
from noisyport._space import Box

Noise = Callable[["Problem", np.ndarray, np.random.Generator], np.ndarray]

BBOB_FUNCTIONS = 24
BBOB_DIMENSIONS = 54  # beyond it, COCO's rotations overrun a buffer and end the process


class Problem:
    """A noise-free `function` from an (n, d) array to n values, which is lowest at `optimum`.

    Solvers see it through `noise`. They begin at `start`, or else in the centre of the `bounds`.
    """

    def __init__(
        self,
        name: str,
        function: Callable[[np.ndarray], ArrayLike],
        optimum: ArrayLike,
        *,
        start: ArrayLike | None = None,
        bounds: Any = None,
        noise: Noise | None = None,
    ) -> None:
        if start is None and bounds is None:
            raise ValueError(f"Say where to search on {name!r}: give start, bounds or both.")
        if noise is not None and (not callable(noise) or isinstance(noise, type)):
            raise TypeError(f"noise must be a model such as bench.Additive(1.0), not {noise!r}.")
        self.name, self.function, self.bounds, self.noise = name, function, bounds, noise
        self.optimum = np.array(optimum, dtype=float, ndmin=1)
        self.dimension = len(self.optimum)
        if start is not None and np.size(start) != self.dimension:
            raise ValueError(
                f"start has {np.size(start)} numbers but optimum has {self.dimension}. "
                "Give one of each a dimension."
            )
        box = Box(None, [(None, None)] * self.dimension if bounds is None else bounds, None)
        box.encode("optimum", optimum)  # which refuses a wrong length, or a point out of bounds
        self.start = box.decode(box.start[None])[0]
        if start is not None:
            box.encode("start", start)
            self.start = np.array(start, dtype=float, ndmin=1)
        pair = np.array([self.optimum, self.optimum])
        self.best = float(_checks.objective_values(function(pair), 2)[0])
        if not np.isfinite(self.best):
            raise ValueError(
                f"{name!r} is {self.best} at its optimum. Give one where it is finite."
            )

    def __str__(self) -> str:
        noise = getattr(self.noise, "__name__", self.noise or "no noise")
        return f"{self.name}, {self.dimension}-D, {noise}"

    def __repr__(self) -> str:
        return f"<Problem: {self}>"

    def _rows(self, x: ArrayLike) -> np.ndarray:
        rows = np.array(x, dtype=float, ndmin=2)
        if rows.shape[1:] != (self.dimension,):
            raise ValueError(
                f"x has shape {np.shape(x)}. Give one point of {self.dimension} numbers, or an "
                f"(n, {self.dimension}) array."
            )
        return rows

    def regret(self, x: ArrayLike) -> Any:
        """The simple regret of a point, or of each row: its noise-free value above the best."""
        gaps = np.ravel(self.function(self._rows(x))) - self.best
        return gaps if np.ndim(x) == 2 else float(gaps[0])

    def objective(self, seed: Any = None) -> Callable[[ArrayLike], Any]:
        """The noisy function, with a noise stream of its own. It takes a point or an array of them.

        The stream is independent of the one that a run with the same seed gives its solvers.
        """
        return functools.partial(self._sample, np.random.default_rng(seed))

    def _sample(self, rng: np.random.Generator, x: ArrayLike) -> Any:
        rows = self._rows(x)
        with np.errstate(over="ignore", invalid="ignore"):  # a non-finite value is a failure
            gaps = self.noise(self, rows, rng) if self.noise else self.regret(rows)
        return self.best + gaps if np.ndim(x) == 2 else self.best + float(gaps[0])


def _squares(x: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", x, x)


def sphere(
    dimension: int, noise: Noise | None = None, *, start: ArrayLike = 1.0, bounds: Any = None
) -> Problem:
    """`|x|^2`, unbounded unless you say otherwise. One number as `start` is every coordinate's."""
    dimension = _checks.whole_number("dimension", dimension, 1)
    start = np.full(dimension, start) if np.ndim(start) == 0 else start
    return Problem("sphere", _squares, np.zeros(dimension), start=start, bounds=bounds, noise=noise)


@functools.lru_cache(maxsize=64)
def _bare(function: int, dimension: int, instance: int) -> Any:
    """COCO's problem. It cannot be pickled, so each process builds its own."""
    try:
        import cocoex
    except ImportError as error:
        raise ImportError(
            'BBOB problems need coco-experiment: pip install ".[bench]" in a clone of noisyport.'
        ) from error
    return cocoex.BareProblem("bbob", function, dimension, instance)


def _coco(key: tuple[int, int, int], x: np.ndarray) -> np.ndarray:
    bare = _bare(*key)
    return np.array([bare(row) for row in x])


def bbob(
    function: int, dimension: int, noise: Noise | None = None, *, instance: int = 1
) -> Problem:
    """One of COCO's 24 BBOB functions, on [-5, 5]^d from the centre. Values keep its offset."""
    function = _checks.whole_number("function", function, 1)
    dimension = _checks.whole_number("dimension", dimension, 2)
    instance = _checks.whole_number("instance", instance, 1)
    if function > BBOB_FUNCTIONS:
        raise ValueError(f"function must be from 1 to {BBOB_FUNCTIONS}, not {function}.")
    if dimension > BBOB_DIMENSIONS:
        raise ValueError(
            f"dimension must be at most {BBOB_DIMENSIONS} for COCO's problems, not {dimension}. "
            "The sphere has no such limit."
        )
    key = function, dimension, instance
    return Problem(
        f"bbob-{function}" + (f"(instance={instance})" if instance > 1 else ""),
        functools.partial(_coco, key),
        _bare(*key).best_parameter(),
        bounds=[(-5, 5)] * dimension,
        noise=noise,
    )
