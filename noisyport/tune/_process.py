"""One run of a program, which can be ended with everything that it started."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from types import SimpleNamespace

from noisyport.tune._output import Stream

GRACE = 2.0  # seconds that a finished program's children get to close its pipes


class Process:
    """Starts the program with no shell and no input, in a session of its own."""

    def __init__(self, arguments: Sequence[str], stdout: Stream, stderr: Stream) -> None:
        self.timed_out = False
        self.seconds = 0.0
        self._began = time.perf_counter()
        self._popen = subprocess.Popen(
            arguments,
            bufsize=0,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
        )
        self._readers = [
            threading.Thread(target=stream.drain, args=(pipe,), daemon=True)
            for stream, pipe in ((stdout, self._popen.stdout), (stderr, self._popen.stderr))
        ]
        for reader in self._readers:
            reader.start()

    def wait(self, timeout: float | None) -> int:
        """The exit code. A timer keeps the timeout, as Popen's own polling would blur `seconds`."""
        timer = threading.Timer(min(timeout or 0, threading.TIMEOUT_MAX), self._expire)
        if timeout:
            timer.start()
        code = self._popen.wait()
        self.seconds = time.perf_counter() - self._began
        timer.cancel()
        self._read_on()
        self._kill_group()
        self._read_on()
        return code

    def _read_on(self) -> None:
        deadline = time.monotonic() + GRACE
        for reader in self._readers:
            reader.join(max(deadline - time.monotonic(), 0))

    def _expire(self) -> None:
        self.timed_out = True
        self.kill()

    def kill(self) -> None:
        """The tree has the children that left the group, and the group those that lost a parent."""
        from loky.backend.utils import kill_process_tree

        popen = self._popen
        try:
            if popen.returncode is None:
                kill_process_tree(SimpleNamespace(pid=popen.pid, kill=popen.kill, join=popen.wait))
        finally:
            self._kill_group()

    def _kill_group(self) -> None:
        if sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.killpg(self._popen.pid, signal.SIGKILL)
