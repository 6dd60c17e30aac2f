"""Optimises a `Program`, and leaves none of its runs behind."""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from noisyport.errors import OptimizationError
from noisyport.progress import Progress
from noisyport.tune._program import Program


@contextlib.contextmanager
def _ending_as_by_ctrl_c() -> Iterator[None]:
    """`kill` or a closed terminal would end this process alone, and leave the programs running."""
    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) is signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def optimize(
    search: Callable[..., Any], program: Program, workers: int, patience: int, **options: Any
) -> Any:
    """What `search`, such as `minimize`, returns. It stops once `patience` runs have all failed."""
    seen = 0  # in this call, so that a mended program gets its chance after a resume

    def all_failed(run: Progress) -> bool:
        nonlocal seen
        seen += 1
        return seen >= patience and run.failures == run.nfev

    # Threads are enough, since each only waits for its program.
    with ThreadPoolExecutor(workers) as threads, contextlib.closing(program):
        try:
            with _ending_as_by_ctrl_c():
                result = search(
                    program, executor=threads, on_error="skip", callback=all_failed, **options
                )
            if result.stopped != "callback":
                return result
        except OptimizationError as error:
            if program.last_error is None or getattr(error, "result", None):
                raise
    assert program.last_error is not None
    raise OptimizationError(
        f"The first {seen:,} runs of the program all failed. The last was:\n"
        f"{program.last_error.details}\n"
        "If it fails only for some values, give a --start that works, or raise --patience."
    )
