"""Evaluation on the user's `concurrent.futures` executor or Dask client."""

from __future__ import annotations

import contextlib
import os
import queue
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future
from typing import Any

from noisyport._running.objective import Arguments, Cargo, Reply, evaluate

POLL = 0.5  # seconds; Windows delivers Ctrl-C only between waits


def as_executor(executor: Any) -> Any:
    if hasattr(executor, "get_executor"):  # a Dask client
        return executor.get_executor(pure=False)
    if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
        raise TypeError(
            "executor must be a concurrent.futures executor, such as ThreadPoolExecutor(8), or a "
            f"Dask client, not {executor!r}. For local processes, give workers=N."
        )
    return executor


def capacity(executor: Any) -> int:
    """How many tasks it runs at once, as far as can be told."""
    size = getattr(executor, "_max_workers", None)
    with contextlib.suppress(AttributeError, TypeError):
        size = size or sum(executor._client.nthreads().values())
    return size if isinstance(size, int) and size > 0 else os.cpu_count() or 1


class ExecutorPool:
    """A `Pool` that makes its calls on the user's executor."""

    def __init__(self, f: Callable[..., Any], executor: Any, timeout: float | None) -> None:
        self._cargo, self._executor, self._timeout = Cargo(f), executor, timeout
        self._futures: dict[int, Future[Reply]] = {}
        self._done: queue.SimpleQueue[int] = queue.SimpleQueue()

    def submit(self, number: int, arguments: tuple[Any, ...], key: tuple[int, ...]) -> None:
        try:
            future = self._executor.submit(
                evaluate, self._cargo, Arguments(arguments), key, self._timeout
            )
        except Exception as error:
            raise self._cargo.refusal or error from error.__cause__
        self._futures[number] = future
        future.add_done_callback(lambda _: self._done.put(number))

    def collect(self, wait: bool) -> list[tuple[int, Reply]]:
        """Finished calls. There may be none, even after waiting."""
        numbers = []
        with contextlib.suppress(queue.Empty):
            numbers.append(self._done.get(wait, POLL))
            while True:
                numbers.append(self._done.get_nowait())
        return [(number, self._reply(self._futures.pop(number))) for number in numbers]

    def _reply(self, future: Future[Reply]) -> Reply:
        try:
            return future.result()
        except (BrokenExecutor, CancelledError) as error:
            error.add_note(
                "The executor can run nothing more, so the run cannot go on. workers=N without "
                "an executor, and Dask, both outlive a worker's crash."
            )
            return Reply(error=error, fatal=True)
        except Exception as error:  # such as Dask's KilledWorker
            refusal = self._cargo.refusal
            return Reply(error=refusal or error, fatal=bool(refusal), lost=True)

    def close(self) -> None:
        """Cancel what has not begun. The executor stays the user's to shut down."""
        for future in self._futures.values():
            future.cancel()
