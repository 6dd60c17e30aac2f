"""A file that one writer at a time appends whole records to."""

from __future__ import annotations

import contextlib
import io
import math
import os
import sys
import time
import warnings
import weakref
from typing import Any

SYNC_EVERY = 1.0  # seconds
TRIAL_START = b'{"type":"trial",'

_open_files: weakref.WeakSet[JournalFile] = weakref.WeakSet()


class JournalError(OSError, ValueError):
    """A journal cannot be read, resumed or written. What the file held is unharmed."""


class JournalWarning(UserWarning):
    """A journal is used in a lesser way: as a warm start, with few samples or without a lock."""


def checked_path(name: str, path: Any) -> str:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise TypeError(f"{name} must be a file's path, such as 'run.jsonl', not {path!r}.")
    path = os.path.abspath(os.path.expanduser(os.fsdecode(path)))
    if os.path.exists(path) and not os.path.isfile(path):
        raise JournalError(
            f"{path} is a folder or a device, so it cannot be a journal. Give a file's path."
        )
    return path


def _lock(file: io.FileIO) -> None:
    """Lock an open file without waiting. Closing it, or the end of the process, unlocks it."""
    if sys.platform == "win32":
        import msvcrt

        file.seek(0)
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


class JournalFile:
    """Once closed, pickled or forked, it opens again on demand unless the run has moved on."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.size = 0  # of the whole records, after which there may be a torn one
        self._seen: int | None = None  # the file's size when it was last read or written
        self._files: list[io.FileIO] = []
        self._synced = -math.inf

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_files": [], "_synced": -math.inf}

    def __del__(self) -> None:
        self.close()

    def open(self) -> io.FileIO:
        try:
            self._open()
        except BaseException:
            self._release()
            raise
        _open_files.add(self)
        return self._files[0]

    def _open(self) -> None:
        try:
            os.makedirs(os.path.dirname(self.path), exist_ok=True)
            self._files.append(io.FileIO(self.path, "a+"))
            if sys.platform == "win32":  # where a lock on the file would keep readers out
                self._files.append(io.FileIO(self.path + ".lock", "a+"))
        except OSError as error:
            raise JournalError(
                f"Cannot open the journal {self.path}: {error.strerror}. "
                "Give a path that you can write to."
            ) from error
        if not self._lock():
            ours = any(other.path == self.path and other._files for other in _open_files)
            mend = "Call close() on the Portfolio that has it" if ours else "Wait for it or stop it"
            raise JournalError(
                f"The journal {self.path} is in use by another run. {mend}, or give another path."
            )

    def _catch_up(self, data: bytes) -> bytes:
        """Open the file again, and give what is still to be written of `data`.

        A run that is restored from a pickle has often asked for trials since. Those stay on file,
        as do the records that were waiting to go with them, which `data` begins with too.
        """
        file = self.open()
        size = os.fstat(file.fileno()).st_size
        if self._seen not in (None, size):
            file.seek(self.size)
            added = file.readall()
            added = added[: added.rfind(b"\n") + 1]
            lines = added.splitlines(keepends=True)
            others = b"".join(line for line in lines if not line.startswith(TRIAL_START))
            if size < self.size or not data.startswith(others):
                self._release()
                raise JournalError(
                    f"The journal {self.path} has changed since this portfolio was pickled or "
                    "closed. Resume it with a new Portfolio(..., journal=path)."
                )
            self.size, data = self.size + len(added), data[len(others) :]
        self._seen = size
        return data

    def _lock(self) -> bool:
        try:
            _lock(self._files[-1])
        except (BlockingIOError, PermissionError):
            return False
        except OSError as error:
            message = (
                f"The file system cannot lock {self.path} ({error.strerror}). "
                "Make sure that only one run uses it."
            )
            warnings.warn(message, JournalWarning, stacklevel=2)
        return True

    def read(self) -> bytes:
        file = self._files[0] if self._files else self.open()
        file.seek(0)
        data = file.readall()
        self._seen = len(data)
        return data

    def append(self, text: str) -> None:
        """Write all of `text`, or none of it."""
        data = text.encode() if self._files else self._catch_up(text.encode())
        file = self._files[0]
        try:
            if self._seen != self.size:
                file.truncate(self.size)
            self._seen = None  # until the write is known to be whole
            done = file.write(data)
            while done < len(data):
                done += file.write(data[done:])
            if (now := time.monotonic()) - self._synced >= SYNC_EVERY:
                os.fsync(file.fileno())
                self._synced = now
        except OSError as error:
            with contextlib.suppress(OSError):
                self._seen = file.truncate(self.size)
            raise JournalError(
                f"Cannot write to the journal {self.path}: {error.strerror}. Its earlier records "
                "are whole. Free some disk space or move the file, and the same call resumes."
            ) from error
        self._seen = self.size = self.size + done

    def close(self) -> None:
        if self._files and self._synced > -math.inf:
            with contextlib.suppress(OSError, ValueError):
                os.fsync(self._files[0].fileno())
        self._release()

    def _release(self) -> None:
        while self._files:
            self._files.pop().close()


def _release_in_child() -> None:
    """A forked worker shares the lock, and would hold it after the run itself was killed."""
    for file in list(_open_files):
        file._release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_release_in_child)
