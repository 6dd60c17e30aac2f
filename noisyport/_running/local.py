"""Evaluation in local processes.

loky starts them, so scripts need no `if __name__ == "__main__"`. Each has a pipe of its own: in a
shared pool one crash fails every running task, and a task cannot be ended at its timeout.
"""

from __future__ import annotations

import contextlib
import math
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import wait as wait_for
from typing import Any

import loky
from loky.backend import get_context
from loky.backend.utils import kill_process_tree

from noisyport._running import streams
from noisyport._running.objective import Objective, Reply, pack, pack_call, timed_out

POLL = 0.25  # seconds
GRACE = 2.0  # seconds that an idle worker gets to exit by itself
MAX_HANDLES = 60 if sys.platform == "win32" else sys.maxsize  # in one wait; Windows takes 63
TURN = 0.002  # seconds between looks at more pipes than that
STOP_CLOCK, START_CLOCK = "stop", "start"  # around work that is not the evaluation's
THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)


def _serve(pipe: Any, parent: int) -> None:
    """A worker's life: load the objective, say so, and answer calls until the pipe closes."""
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # or a program that f starts could wait for keys
    if sys.platform == "win32":
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    else:
        # In a session of its own, Ctrl-C passes it by, and the programs it starts die with it.
        # A mere group would be in the terminal's background, and be stopped for touching it.
        os.setsid()
        threading.Thread(target=_follow, args=(parent,), daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        pipe.send(None)
        packed = pipe.recv_bytes()
        try:
            objective = Objective(packed, streams.in_process)
        except Exception as error:
            error.add_note("A worker process could not load f.")
            pipe.send(Reply(error=error, fatal=True))
            return
        pipe.send(None)
        while True:
            call = pickle.loads(pipe.recv_bytes())
            if objective.streams.stale:
                pipe.send(STOP_CLOCK)
                objective.streams.search()
                pipe.send(START_CLOCK)
            reply = objective(*call)
            for stream in sys.stdout, sys.stderr:
                with contextlib.suppress(Exception):
                    stream.flush()
            pipe.send(reply)


def _follow(parent: int) -> None:
    """Do not outlive a run that was killed."""
    while os.getppid() == parent:
        time.sleep(POLL)
    os.killpg(0, signal.SIGKILL)


def _readable(pipes: list[Any], seconds: float) -> list[Any]:
    """The pipes with a message or a closed end, after waiting up to `seconds` for one."""
    if len(pipes) <= MAX_HANDLES:
        return wait_for(pipes, seconds)
    groups = [pipes[first : first + MAX_HANDLES] for first in range(0, len(pipes), MAX_HANDLES)]
    deadline = time.monotonic() + seconds
    while True:
        ready = [pipe for group in groups for pipe in wait_for(group, 0)]
        if ready or time.monotonic() >= deadline:
            return ready
        time.sleep(TURN)


class _Worker:
    """One worker process, with its pipe and the call that it is making."""

    def __init__(self, env: dict[str, str]) -> None:
        self.pipe, theirs = multiprocessing.Pipe()
        self.process = get_context("loky").Process(
            target=_serve, args=(theirs, os.getpid()), env=env
        )
        self.process.start()
        theirs.close()
        self.greeted = self.ready = False
        self.number: int | None = None  # of its call
        self.call = b""
        self.deadline = math.inf

    def send(self, data: bytes) -> None:
        with contextlib.suppress(OSError):  # it has died, which its pipe will show
            self.pipe.send_bytes(data)

    def poll(self) -> bool:
        """Whether it has sent a message or died."""
        try:
            return self.pipe.poll()
        except OSError:  # which is how Windows reports a closed end
            return True

    def kill(self) -> None:
        if sys.platform == "win32":
            kill_process_tree(self.process)
        else:
            with contextlib.suppress(OSError):
                os.killpg(self.process.pid, signal.SIGKILL)
            if self.process.is_alive():  # and perhaps too young to have a group
                with contextlib.suppress(OSError):
                    os.kill(self.process.pid, signal.SIGKILL)
        self.process.join()
        self.pipe.close()


class LocalPool:
    """Starts a worker whenever a call finds none idle."""

    def __init__(self, f: Callable[..., Any], workers: int, timeout: float | None) -> None:
        self._packed, self._timeout = pack(f), math.inf if timeout is None else timeout
        threads = str(max(loky.cpu_count() // workers, 1))
        self._env = {name: os.environ.get(name, threads) for name in THREAD_LIMITS}
        self._workers: list[_Worker] = []

    def submit(self, number: int, arguments: tuple[Any, ...], key: tuple[int, ...]) -> None:
        call = pack_call((arguments, key))
        worker = next((w for w in self._workers if w.number is None), None)
        if worker and worker.poll():  # it died while it was idle, through no call's fault
            self._remove(worker)
            worker = None
        if worker is None:
            worker = _Worker(self._env)
            self._workers.append(worker)
        worker.number, worker.call = number, call
        if worker.ready:
            self._begin(worker)

    def _begin(self, worker: _Worker) -> None:
        worker.send(worker.call)
        worker.deadline = time.monotonic() + self._timeout

    def _remove(self, worker: _Worker) -> None:
        worker.kill()
        self._workers.remove(worker)

    def collect(self, wait: bool) -> list[tuple[int, Reply]]:
        """Finished calls. There may be none, even after waiting."""
        busy = [worker for worker in self._workers if worker.number is not None]
        now = time.monotonic()
        patience = min([now + POLL, *(worker.deadline for worker in busy)]) - now
        ready = _readable([worker.pipe for worker in busy], max(patience, 0) if wait else 0)
        finished = []
        for worker in busy:
            reply = None
            # A program that the worker forked may hold its pipe open, so ask the process too.
            dead = worker.pipe not in ready and not worker.process.is_alive()
            late = time.monotonic() >= worker.deadline
            if worker.pipe in ready or ((dead or late) and worker.poll()):
                reply = self._receive(worker, wait)
            elif dead:
                reply = self._crashed(worker)
            elif late:
                self._remove(worker)
                reply = timed_out(self._timeout)
            if reply is not None and worker.number is not None:
                finished.append((worker.number, reply))
                worker.number, worker.deadline = None, math.inf
        return finished

    def _receive(self, worker: _Worker, begin: bool) -> Reply | None:
        try:
            reply: Reply | str | None = worker.pipe.recv()
        except (EOFError, OSError):
            return self._crashed(worker)
        if isinstance(reply, str):
            worker.deadline = math.inf if reply == STOP_CLOCK else time.monotonic() + self._timeout
            return None if begin or not worker.poll() else self._receive(worker, begin)
        if reply is None and begin:
            if worker.greeted:
                worker.ready = True
                self._begin(worker)
            else:
                worker.greeted = True
                worker.send(self._packed)
        return reply

    def _crashed(self, worker: _Worker) -> Reply:
        worker.process.join(GRACE)
        self._remove(worker)
        code = worker.process.exitcode
        how = f"exit code {code}"
        with contextlib.suppress(ValueError):
            how = f"signal {signal.Signals(-code).name}"
        when = "in an evaluation" if worker.ready else "before it had loaded f"
        error = ChildProcessError(f"A worker process crashed {when}, with {how}.")
        return Reply(error=error, fatal=not worker.ready, lost=True)

    def close(self) -> None:
        """Busy workers are killed. Idle ones get to flush their files first."""
        idle = [worker for worker in self._workers if worker.number is None]
        try:
            for worker in idle:
                worker.pipe.close()
            deadline = time.monotonic() + GRACE
            for worker in [worker for worker in self._workers if worker not in idle]:
                self._remove(worker)
            for worker in idle:
                worker.process.join(max(deadline - time.monotonic(), 0.01))
        finally:
            while self._workers:
                self._workers.pop().kill()
