"""Makes a solver of an optimiser that runs its own loop, by running that loop in a thread."""

from __future__ import annotations

import dataclasses
import functools
import queue
import threading
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np

from noisyport._signature import signature
from noisyport.contract import Batch, Context, Results, Solver

MOST_REPEATS = 64  # of each point, in the later passes of a loop


class _Stop(BaseException):
    """Unwinds a loop that is no longer needed. An `except Exception` in it lets this through."""


class _Pass:
    """One call of the loop. Its thread runs only while `next_point` waits for it."""

    def __init__(self, loop: Callable[[Callable[[Any], float]], Any]) -> None:
        self._points: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._values: queue.SimpleQueue[float | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, args=(loop,), daemon=True)

    def _run(self, loop: Callable[[Callable[[Any], float]], Any]) -> None:
        try:
            with np.errstate(all="ignore"):
                loop(self._evaluate)
        except BaseException as error:
            self._points.put(error)
        else:
            self._points.put(None)

    def _evaluate(self, x: Any) -> float:
        self._points.put(np.array(x, dtype=float))
        if (value := self._values.get()) is None:
            self._values.put(None)  # in case the loop catches `_Stop`, and calls again
            raise _Stop
        return value

    def next_point(self, value: float | None) -> np.ndarray | None:
        """What the loop asks for after this `value`, which is None at first. None if it ended."""
        if value is None:
            self._thread.start()
        else:
            self._values.put(value)
        if isinstance(found := self._points.get(), BaseException):
            raise found
        return found

    def stop(self) -> None:
        self._values.put(None)
        if self._thread.is_alive() and self._thread is not threading.current_thread():
            self._thread.join(timeout=5)


class _Looping:
    """A loop that ends is called again from its best point, with twice the repeats."""

    offers = frozenset({"close"})

    def __init__(self, loop: Callable[..., Any], context: Context, options: dict[str, Any]) -> None:
        self._loop, self._context, self._options = loop, context, options
        self._best, self._lowest, self._repeats = context.start.copy(), np.inf, 1
        self._pass: _Pass | None = None
        self._value: float | None = None
        self._stop: Callable[[], Any] = _nothing

    def ask(self) -> Batch:
        point = self._pass.next_point(self._value) if self._pass else None
        if point is None:
            self._repeats = min(2 * self._repeats, MOST_REPEATS) if self._pass else self._repeats
            point = self._begin()
        return Batch(point.reshape(1, -1), self._repeats)

    def _begin(self) -> np.ndarray:
        self.close()
        context = dataclasses.replace(self._context, start=self._best.copy())
        loop = functools.partial(self._loop, **self._options)
        self._pass, self._lowest = _Pass(lambda f: loop(f, context)), np.inf
        self._stop = weakref.finalize(self, self._pass.stop)  # the thread holds no `self`
        if (point := self._pass.next_point(None)) is None:
            raise ValueError("the loop returned without calling f")
        return point

    def tell(self, results: Results) -> None:
        self._value = float(results.mean[0])
        if results.count[0] and self._value < self._lowest:
            self._best, self._lowest = results.points[0], self._value

    def recommend(self) -> np.ndarray:
        return self._best

    def adopt(self, x: np.ndarray) -> None:
        self.close()
        self._best = x

    def close(self) -> None:
        self._stop()
        self._pass = None

    def __reduce__(self) -> Any:
        raise TypeError("A solver that runs its own loop cannot be pickled. Use a journal instead.")


def _nothing() -> None:
    """There is no thread to stop yet."""


def own_loop(loop: Callable[..., Any]) -> Callable[..., Solver]:
    """A solver's factory, from a function `loop(f, context, **options)` that minimises `f`.

    The loop should begin at `context.start` and keep within `context.lower` and `context.upper`.
    If it returns before the run ends, it is called again from its best point, with `f` averaging
    twice as many evaluations. Its thread ends with the run. A run that has it cannot be pickled.

    >>> import noisyport, scipy.optimize
    >>> @own_loop
    ... def powell(f, context):
    ...     bounds = scipy.optimize.Bounds(context.lower, context.upper)
    ...     scipy.optimize.minimize(f, context.start, method="Powell", bounds=bounds)
    >>> noisyport.minimize(sum, bounds=[(1, 2)], budget=60, solvers=[powell]).x.round(2)
    array([1.])
    """

    @functools.wraps(loop)
    def factory(context: Context, **options: Any) -> Solver:
        return _Looping(loop, context, options)

    whole = signature(loop)  # a factory's options are its parameters after the first
    vars(factory)["__signature__"] = whole.replace(parameters=list(whole.parameters.values())[1:])
    return factory
