"""A program as an objective."""

from __future__ import annotations

import contextlib
import signal
import sys
import threading
from collections.abc import Mapping
from typing import Any

from noisyport._text import printable
from noisyport.tune._choices import Choices
from noisyport.tune._output import Stream
from noisyport.tune._process import Process
from noisyport.tune._reading import Reading
from noisyport.tune._template import Template, executable, quote

SHOWN = 200  # characters of the line that the first value came from


class ProgramError(Exception):
    """A failed evaluation. Its text goes to the journal, and `details` to the terminal."""

    def __init__(self, fault: str, arguments: list[str], stdout: Stream, stderr: Stream) -> None:
        last_words = "".join(f": {line.strip()}" for line in stderr.last_lines[-1:])
        super().__init__(f"The program {fault}{last_words or '.'}")
        lines = [f"  {quote(arguments)}", f"It {fault}."]
        for name, stream in ("output", stdout), ("error", stderr):
            if stream.last_lines:
                lines.append(f"The end of its standard {name}:")
                lines += [f"  {line.expandtabs()}" for line in stream.last_lines]
        self.details = "\n".join(map(printable, lines))


class Program:
    """Runs the command at a point. Threads may call it at once, and `close` ends all their runs."""

    def __init__(
        self, template: Template, reading: Reading, timeout: float | None, choices: Choices
    ) -> None:
        self._template, self._reading, self._timeout = template, reading, timeout
        self._running: set[Process] = set()
        self._lock = threading.Lock()
        self._closed = False
        self._choices, self._shown = choices, False
        self.last_error: ProgramError | None = None

    def __call__(self, x: Mapping[str, Any], *rest: Any) -> Any:
        """`rest` is the instance, if there are any, and then the seed, if the command takes one."""
        seed = rest[-1] if self._template.paired else 0
        instance = rest[:1] if self._template.instances else ()
        arguments, streams = self._template.fill(x, seed, *instance), self._reading.streams()
        try:
            values, lines = self._reading.values(self._run(arguments, *streams), *streams)
        except ValueError as fault:
            error = ProgramError(str(fault), arguments, *streams)
            with self._lock:
                if not self._closed:
                    self.last_error = error
                    self._choices.count(x, succeeded=False)
            raise error from None
        with self._lock:
            self._choices.count(x, succeeded=True)
            if not self._shown:
                self._shown = True
                names = self._reading.names if len(values) > 1 else ["value"]
                for name, value, line in zip(names, values, lines, strict=False):
                    _show_reading(name, value, line)
        return values if len(values) > 1 else values[0]

    def _run(self, arguments: list[str], stdout: Stream, stderr: Stream) -> float:
        """The seconds that it took."""
        command = [executable(arguments[0]), *arguments[1:]]
        with self._lock:
            if self._closed:
                raise ValueError("was not started")
            try:
                self._running.add(process := Process(command, stdout, stderr))
            except OSError as error:
                raise ValueError(f"could not start: {error.strerror}") from None
        code = process.wait(self._timeout)
        with self._lock:
            self._running.remove(process)
        if process.timed_out:
            raise ValueError(f"took longer than the timeout of {self._timeout:g} s")
        if code:
            how = f"exit code {code}"
            with contextlib.suppress(ValueError):
                how = f"signal {signal.Signals(-code).name}"
            raise ValueError(f"ended with {how}")
        return process.seconds

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for process in self._running:
                process.kill()


def _show_reading(name: str, value: float, line: str) -> None:
    """So that the user sees at once if it is the wrong number."""
    from tqdm import tqdm  # which writes above the progress bar, if there is one

    line = line.expandtabs().strip()
    shown = printable(line if len(line) <= SHOWN else f"...{line[-SHOWN:]}")
    tqdm.write(f"noisyport: the first {name} is {value:.15g}, from the line: {shown}", sys.stderr)
