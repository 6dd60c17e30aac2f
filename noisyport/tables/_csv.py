"""Reads a CSV file as spreadsheets save it, with any separator and anything above its header."""

from __future__ import annotations

import contextlib
import csv
import io
import itertools
from collections.abc import Iterator
from typing import Any

from noisyport._spelling import decode, encoding_of
from noisyport.tables._header import Header, key, parameter_names
from noisyport.tables._table import VALUE, Table

SEPARATORS = ",;\t|"
SEARCHED = 200  # rows, for the header
OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"PAR1": "a Parquet file",
    b"\x1f\x8b": "compressed",
    b"SQLite format": "a database",
    b"\x93NUMPY": "a numpy file",
    b"\x80\x04": "a pickle",
    b"\x80\x05": "a pickle",
}


def from_csv(data: bytes, path: str, problem: dict[str, Any], value: str = VALUE) -> Table:
    for magic, what in OTHER_FORMATS.items():
        if data.startswith(magic):
            raise ValueError(f"{path} is {what}. Save it as CSV, or load it as a DataFrame.")
    space = problem.get("space", {})
    words = [value, *space, *(str(c) for p in space.values() for c in p.get("choices", ()))]
    lines = list(io.StringIO(decode(data, words).replace("\0", ""), newline=""))
    separator, start, header = _find_header(lines, path, problem, value)
    rows = dict(_rows(lines, start, separator, path))
    for line, row in rows.items():
        if any(cell.strip() for cell in row[len(header) :]):
            raise ValueError(
                f"Line {line:,} of {path} has {len(row)} cells and its header {len(header)}. "
                f"Put quotes around any cell that holds {separator!r}, or use decimal points."
            )
    columns = [[r[j] if j < len(r) else "" for r in rows.values()] for j in range(len(header))]
    # Semicolons are the custom where the decimal mark is a comma, so they leave the mark open.
    decimal, encoding = None if separator == ";" else ".", encoding_of(data, words)
    return Table(header, columns, path, list(rows), decimal, value, separator, encoding)


def _reader(lines: list[str], separator: str, strict: bool = False) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _find_header(
    lines: list[str], path: str, problem: dict[str, Any], value: str
) -> tuple[str, int, list[str]]:
    """The separator, the header's line and its cells. It is the row with the most known names."""
    wanted = {key(name) for name in [*parameter_names(problem), value]}
    candidates = []
    for separator in SEPARATORS:
        reader = _reader(lines, separator)
        with contextlib.suppress(csv.Error):
            for row in itertools.islice(reader, SEARCHED):
                keys = {key(cell) for cell in row}
                named = len(wanted & {*keys, *(k.removeprefix("params") for k in keys)})
                if len(keys - {""}) > 1 or named:
                    words = sum(k[:1].isalpha() for k in keys)
                    candidates.append(((-named, -words, reader.line_num), separator, row))
    if not candidates:
        raise ValueError(
            f"{path} is neither a journal nor a table: no line of it has column names with commas, "
            f"semicolons or tabs between them. Give it a header, with {value!r} for the values."
        )
    (_, _, line), separator, row = min(candidates)
    Header(row, f"The header on line {line:,} of {path}").layout(problem, value)
    return separator, line, row


def _rows(
    lines: list[str], start: int, separator: str, path: str
) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty, with the line that it begins on."""
    reader, line = _reader(lines[start:], separator, strict=True), start + 1
    try:
        for row in reader:
            if any(cell.strip(" \t\xa0\x1a`") for cell in row):  # DOS's end mark, or a code fence
                yield line, row
            line = start + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"Line {line:,} of {path} is not valid CSV ({error}). Check that its quotes pair up."
        ) from None
