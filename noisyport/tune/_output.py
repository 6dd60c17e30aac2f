"""Finds the value in what a program prints, however much that is."""

from __future__ import annotations

import contextlib
import re
from typing import IO

from noisyport._spelling import MINUS, RAISED, TIMES_TEN, read_number

CHUNK = 1 << 16  # bytes read at a time, and about the longest line that is searched whole
TAIL = 2000  # bytes kept to show after a failure
TAIL_LINES = 12

TERMINAL_CODE = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\(.)")
# Digits within a word, as in float64, top-5 or v1.2, are no number. A unit may follow one.
NUMBER = re.compile(
    rf"""(?<![a-z\d_]) (?<![a-z][{MINUS}]) (?<![a-z\d][.](?=\d)) [+{MINUS}]?
    (?: 0x[\da-f]++ (?:[.][\da-f]*+)? (?:p[+-]?\d+)?
      | (?:\d|(?<![.])[.]\d) (?:[.,]?\d|[_'\u2019]\d{{3}}(?!\d))*+
        (?:[.]? (?:[ed]|{TIMES_TEN}) (?:[+{MINUS}]?\d+|[{RAISED}]+))?
      | (?:nan|inf|infinity)\b )""",
    re.VERBOSE | re.IGNORECASE,
)


def compile_pattern(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except re.error as error:
        raise ValueError(f"--pattern {text} is not a regular expression: {error}.") from None


def to_value(text: str, decimal: str) -> float:
    """The last number in `text`. Commas part a list, unless they fit a single number."""
    found = NUMBER.findall(text)
    token = found[-1] if found else ""
    if (
        decimal == "."
        and re.fullmatch(r"\D?\d+,\d+([eE].+)?", token)
        and read_number(token) is None
    ):
        raise ValueError(
            f"printed {token}, which may be one number or two: give --decimal-comma or --pattern"
        )
    if "0x" in token[:3].lower():
        with contextlib.suppress(ValueError, OverflowError):
            return float.fromhex(token)
    for spelling in token, token.rpartition(",")[2]:
        if (value := read_number(spelling, decimal)) is not None:
            return value
    raise ValueError(f"printed {(token or text)[:80]!r}, which is not a number")


class Stream:
    """Reads one of a program's pipes. It keeps only the last match, and the end of the text."""

    def __init__(self, pattern: re.Pattern[str] | None) -> None:
        self._pattern = pattern
        self._tail = b""
        self.match: str | None = None

    def drain(self, pipe: IO[bytes]) -> None:
        rest = b""
        with pipe:
            while chunk := pipe.read(CHUNK):
                self._tail = (self._tail + chunk)[-TAIL:]
                data = rest + chunk
                end = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
                if len(data) - end > CHUNK:  # so long a line is cut, at a space if it has one
                    end = data.rfind(b" ", -CHUNK) + 1 or len(data) - CHUNK // 2
                self._search(data[:end])
                rest = data[end:]
        self._search(rest)

    def _search(self, data: bytes) -> None:
        if self._pattern is None:
            return
        for line in reversed(_text(data).splitlines()):
            if matches := list(self._pattern.finditer(line)):
                self.match = _wanted(matches[-1])
                return

    @property
    def last_lines(self) -> list[str]:
        return _text(self._tail).rstrip().splitlines()[-TAIL_LINES:]


def _wanted(match: re.Match[str]) -> str:
    """A group marks where the value starts, and one like (.*) may run on over other numbers."""
    group = next((group for group in match.groups() if group is not None), None)
    if group is None:
        return match[0]
    return first[0] if (first := NUMBER.search(group)) else group


def _text(data: bytes) -> str:
    return TERMINAL_CODE.sub("", data.decode(errors="replace"))
