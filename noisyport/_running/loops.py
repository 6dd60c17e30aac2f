"""The loops that evaluate a portfolio's trials: one at a time, or several at once."""

from __future__ import annotations

import contextlib
import math
import os
import signal
import textwrap
import threading
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, Protocol

from noisyport.portfolio import Portfolio
from noisyport.trial import Trial, Trials

if TYPE_CHECKING:
    from noisyport._running.objective import Reply

MAX_BATCH = 65_536  # points in one vectorized call
MAX_NUMBERS = 1 << 22  # and coordinates
MAX_POINT = 1000  # characters of a point in a message


class Pool(Protocol):
    """Somewhere to make several calls of the objective at once."""

    def submit(self, number: int, arguments: tuple[Any, ...], key: tuple[int, ...]) -> None: ...

    def collect(self, wait: bool) -> list[tuple[int, Reply]]: ...

    def close(self) -> None: ...


@contextlib.contextmanager
def _held_interrupt() -> Iterator[Callable[[], None]]:
    """Holds the first Ctrl-C back until the function that this yields is called.

    It then cannot come between a value's arrival and its record. A second Ctrl-C acts at once.
    """
    pressed, process = False, os.getpid()

    def note(*_: object) -> None:
        nonlocal pressed
        if pressed or os.getpid() != process:  # an executor's forked worker inherits this
            raise KeyboardInterrupt
        pressed = True

    def check() -> None:
        if pressed:
            raise KeyboardInterrupt

    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if ours:
        signal.signal(signal.SIGINT, note)
    try:
        yield check
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
    check()


def _name_point(error: BaseException, trial: Trial | Trials) -> None:
    """A crash or a timeout leaves no traceback into f, so say what f was given."""
    x = trial.x if isinstance(trial, Trial) else trial.x[0]
    point = textwrap.shorten(repr(x if isinstance(x, dict) else x.tolist()), MAX_POINT)
    which = "It was at" if isinstance(trial, Trial) else f"It had {len(trial):,} points, the first"
    if isinstance(trial, Trial) and trial.instance is not None:
        point += f", on the instance {textwrap.shorten(repr(trial.instance), MAX_POINT)}"
    text = f'{which} x = {point}. To count such a call as failed and go on, give on_error="skip".'
    if isinstance(error, TimeoutError | ChildProcessError):
        error.args = (f"{error} {text}",)
    else:  # an executor's own, such as Dask's KilledWorker, which makes its message itself
        error.add_note(text)


class Loop:
    """Spends a portfolio's budget. Each way to run returns whether `watch` stopped it early."""

    def __init__(
        self,
        portfolio: Portfolio,
        vectorized: bool,
        paired: bool,
        skip: bool,
        watch: Callable[[], bool] | None,
    ) -> None:
        self.portfolio, self.vectorized, self.paired = portfolio, vectorized, paired
        self.skip, self.watch = skip, watch
        self._instanced = portfolio._engine.instances is not None
        portfolio._records_asks = False  # these trials end with the process, so values are enough
        self.first_error: BaseException | None = None
        self._limit = min(MAX_BATCH, MAX_NUMBERS // (portfolio._status().dimension + 1))

    def serial(self, f: Callable[..., Any]) -> bool:
        portfolio, watch, limit = self.portfolio, self.watch, self._limit
        ask: Callable[[], Any] = portfolio.ask
        tell: Callable[..., None] = portfolio.tell
        if self.vectorized:
            ask, tell = lambda: portfolio.ask_batch(limit), portfolio.tell_batch
        while portfolio.remaining:
            trial = ask()
            try:
                value = f(*self._arguments(trial))
            except Exception as error:
                if not self.skip:
                    raise
                self._fail(trial, error)
            else:
                tell(trial, value)
            if watch and watch():
                return bool(portfolio.remaining)
        return False

    def _arguments(self, trial: Trial | Trials) -> tuple[Any, ...]:
        single, arguments = isinstance(trial, Trial), [trial.x]
        if self._instanced:
            arguments.append(getattr(trial, "instance" if single else "instances"))
        if self.paired:
            arguments.append(getattr(trial, "seed" if single else "seeds"))
        return tuple(arguments)

    def _fail(self, trial: Trial | Trials, error: BaseException) -> None:
        self.first_error = self.first_error or error
        self.portfolio.fail(trial, error)

    def _settle(self, trial: Trial | Trials, reply: Reply) -> None:
        error = reply.error
        if error is None and isinstance(trial, Trial):
            self.portfolio.tell(trial, reply.value)
        elif error is None and isinstance(trial, Trials):
            self.portfolio.tell_batch(trial, reply.value)
        elif error is not None:
            if reply.lost and not (reply.fatal or self.skip):
                _name_point(error, trial)
            if reply.fatal or not self.skip or isinstance(error, KeyboardInterrupt):
                raise error
            self._fail(trial, error)

    def parallel(self, pool: Pool, workers: int, ordered: bool) -> bool:
        """Keeps `workers` calls going. If `ordered`, values are told in the order asked."""
        portfolio = self.portfolio
        out: dict[int, Trial | Trials] = {}
        arrived: dict[int, Reply] = {}
        with _held_interrupt() as check, contextlib.closing(pool):
            interrupted = False
            try:
                while True:
                    while len(out) < workers and portfolio.remaining:
                        check()
                        trial = self._ask(workers)
                        out[trial.number] = trial
                        seed = trial.seed if isinstance(trial, Trial) else int(trial.seeds[0])
                        pool.submit(trial.number, self._arguments(trial), (seed, trial.number))
                    if not out:
                        return False
                    while not arrived or (ordered and next(iter(out)) not in arrived):
                        arrived.update(pool.collect(wait=True))
                        check()
                    number = next(iter(out if ordered else arrived))
                    self._settle(out.pop(number), arrived.pop(number))
                    if self.watch and self.watch():
                        return bool(out or portfolio.remaining)
            except KeyboardInterrupt:
                interrupted = True
                raise
            finally:  # keep whatever else has finished, but no failure that Ctrl-C may have caused
                arrived.update(pool.collect(wait=False) if out else ())
                for number, reply in arrived.items():
                    failed = isinstance(reply.error, Exception) and not interrupted
                    if reply.error is None or (failed and self.skip):
                        with contextlib.suppress(Exception):
                            self._settle(out.pop(number), reply)

    def _ask(self, workers: int) -> Trial | Trials:
        if not self.vectorized:
            return self.portfolio.ask()
        # The workers share a batch about evenly, going by the size of the one before.
        status = self.portfolio._status()
        size = min(status.batch_size, int(self.portfolio.remaining) + status.pending)
        return self.portfolio.ask_batch(min(math.ceil(size / workers), self._limit))
