"""A CSV file that gains rows. The bytes that it had stay as they are, so nothing is lost."""

from __future__ import annotations

import contextlib
import csv
import io
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from noisyport._spelling import decode
from noisyport.tables._cells import inert, spell_choices, spell_number, usual_mark
from noisyport.tables._csv import from_csv
from noisyport.tables._header import PREFIX, Header, key
from noisyport.tables._points import numeric_columns

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
LOCKS = (".~lock.{}#", "~${}")  # what LibreOffice and Excel put beside a file that they have open


class Sheet:
    """The sheet at `path`, or an empty one. `problem` is a journal's description of the space."""

    def __init__(self, path: str, problem: dict[str, Any], value: str) -> None:
        self.path, self._space = path, problem["space"]
        self._file = Path(os.path.realpath(os.path.expanduser(path)))
        self._found = self._read()
        filled = self._found and decode(self._found).strip()
        self._data = self._found if self._found and filled else self._heading(value)
        self.table = from_csv(self._data, path, problem, value)
        self.layout = Header(self.table.header, path).layout(problem, value)
        for name, column in zip(self._space, self.layout.parameters, strict=True):
            if column is None:
                raise ValueError(f"{path} has no column {name!r}. Rename a column, or add it.")
        self._mark = usual_mark(
            self.table, [self.layout.value, *numeric_columns(self.layout, problem)]
        )

    def _read(self) -> bytes | None:
        try:
            return self._file.read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise OSError(f"Cannot read {self.path}: {error.strerror}.") from error

    def _heading(self, value: str) -> bytes:
        if (suffix := self._file.suffix.lower()) in WORKBOOKS:
            raise ValueError(f"{self.path} is the name of a workbook. Give one that ends in .csv.")
        names = [PREFIX + n if key(n).startswith(key(PREFIX)) else n for n in self._space]
        text = _as_csv([map(inert, [*names, value])], "\t" if suffix == ".tsv" else ",", "\n")
        choices = [str(c) for entry in self._space.values() for c in entry.get("choices", ())]
        # Excel needs the byte-order mark to see that a file is UTF-8.
        return text.encode("utf-8" if "".join([text, *choices]).isascii() else "utf-8-sig")

    def _cells(self, x: dict[str, Any]) -> list[str]:
        cells = [""] * len(self.table.header)
        for (name, entry), j in zip(self._space.items(), self.layout.parameters, strict=True):
            if name in x and j is not None:
                cells[j] = self._spelled(x[name], entry.get("choices"))
        return cells

    def _spelled(self, value: Any, choices: list[Any] | None) -> str:
        if choices is None:
            return spell_number(value, self._mark)
        text = spell_choices(choices)[list(map(repr, choices)).index(repr(value))]
        plain = type(value) in (int, float) and text == str(value)
        return text.replace(".", self._mark) if plain else inert(text)

    def add(self, points: Sequence[dict[str, Any]]) -> int:
        """Write a row for each point, above any empty rows at the end. Gives the first line."""
        encoding, separator = self.table.encoding, self.table.separator
        lines = list(io.StringIO(self._data.decode(encoding, "replace"), newline=""))
        used = len(lines)
        while not lines[used - 1].strip(separator + " \t\r\n\x1a\0"):
            used -= 1
        ends = re.findall(r"\r\n?|\n", "".join(lines)) or ["\n"]
        # A spreadsheet ends the lines within a cell otherwise than its rows, and a row comes last.
        newline = "\r\n" if "\r\n" in ends else ends[-1]
        rows = _as_csv(map(self._cells, points), separator, newline)
        if not lines[used - 1].endswith(("\r", "\n")):
            rows = newline + rows
        try:
            added = rows.encode(encoding)
        except UnicodeEncodeError as error:
            raise ValueError(
                f"{self.path} is saved as {encoding}, which cannot hold "
                f"{rows[error.start : error.end]!r}. Save it as CSV UTF-8."
            ) from None
        cut = len(self._data) - len("".join(lines[used:]).encode(encoding))
        self._replace(self._data[:cut] + added + self._data[cut:])
        return used + 1

    def require_closed(self) -> None:
        """A spreadsheet that has the file open would save its own rows over the new ones."""
        for pattern in LOCKS:
            if (lock := self._file.with_name(pattern.format(self._file.name))).exists():
                raise OSError(
                    f"{self.path} is open in a spreadsheet, or locked by one. Save and close it, "
                    f"and run this again. If it is closed, delete {lock}."
                )

    def _replace(self, data: bytes) -> None:
        """Write a whole new file beside the old one, and then swap them in one step."""
        draft = self._file.with_name(f".noisyport-{uuid.uuid4().hex}.tmp")
        try:
            with open(draft, "xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if self._read() != self._found:
                raise ValueError(f"{self.path} changed meanwhile, and is left so. Run this again.")
            if self._found is not None:
                self._file.open("r+b").close()  # a swap would pass over a read-only file
                shutil.copymode(self._file, draft)
            os.replace(draft, self._file)
        except OSError as error:
            raise OSError(
                f"Cannot write {self.path}: {error.strerror or error}. It is unchanged. Close any "
                "program that has it open, check that it can be written, and run this again."
            ) from error
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()


def _as_csv(rows: Iterable[Iterable[str]], separator: str, newline: str) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=newline).writerows(rows)
    return text.getvalue()
