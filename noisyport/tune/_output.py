"""Finds the value in what a program prints, however much that is."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable
from typing import IO, NamedTuple

from noisyport.tune._numbers import numbers

CHUNK = 1 << 16  # bytes read at a time, and about the longest line that is searched whole
TAIL = 2000  # bytes kept to show after a failure
TAIL_LINES = 12

TERMINAL_CODE = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\(.)")
# MATLAB prints a factor such as `1.0e+03 *` once, above the rows of an array.
COMMON_FACTOR = re.compile(r" *(1\.0e[+-]\d+) \* *")
ARRAY_ROW = re.compile(r"[-\d. ]*| *Columns? \d+( (through|and) \d+)?:?")
# A line of UTF-16 has a byte order mark, or the zero byte of an ASCII character. If its only zero
# belongs to the line break before it, then the control bytes of other characters show it.
WIDE = re.compile(rb"(?s)\xff\xfe|\xfe\xff|.+\0|\0.*[\x01-\x08\x0e-\x1a\x1c-\x1f]")

Finder = Callable[[str], str | None]  # gives a line's value as it is spelt, if it has one


class Found(NamedTuple):
    token: str
    line: str
    factor: float


def last_number(line: str) -> str | None:
    return next(reversed(numbers(line)), None)


def by_pattern(text: str) -> Finder:
    try:
        pattern = re.compile(text)
    except re.error as error:
        raise ValueError(f"--pattern {text} is not a regular expression: {error}.") from None

    def find(line: str) -> str | None:
        if not (matches := list(pattern.finditer(line))):
            return None
        whole, groups = matches[-1][0], matches[-1].groups()
        group = next((group for group in groups if group is not None), None)
        if group is None:
            return last_number(whole) or whole
        # A group marks where the value starts, and one like (.*) may run on over other numbers.
        return next(iter(numbers(group)), group)

    return find


class Stream:
    """Reads one of a program's pipes. It keeps each finder's last value, and the text's end."""

    def __init__(self, *finders: Finder) -> None:
        self._finders = finders
        self._tail = b""
        self._big_endian = False
        self._factor = 1.0
        self.found: list[Found | None] = [None] * len(finders)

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
        if not self._finders:
            return
        lines = self._lines(data)
        factors = [self._factor_of(line) for line in lines]
        for place, find in enumerate(self._finders):
            for line, factor in zip(reversed(lines), reversed(factors), strict=True):
                if (token := find(line)) is not None:
                    self.found[place] = Found(token, line, factor)
                    break

    def _factor_of(self, line: str) -> float:
        if factor := COMMON_FACTOR.fullmatch(line):
            self._factor = float(factor[1])
            return 1.0
        if self._factor != 1 and not ARRAY_ROW.fullmatch(line):
            self._factor = 1.0
        return self._factor

    def _lines(self, data: bytes) -> list[str]:
        """Each line is decoded alone, since a script's programs may differ in their encodings."""
        if b"\0" in data or data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            text = "\n".join(filter(None, map(self._decode, data.splitlines())))
        else:
            text = data.decode("utf-8-sig", "replace")
        return TERMINAL_CODE.sub("", text).splitlines()

    def _decode(self, line: bytes) -> str:
        self._big_endian |= line.startswith(codecs.BOM_UTF16_BE)
        if not (self._big_endian or WIDE.match(line)):
            return line.decode(errors="replace").lstrip("\0")
        if len(line) % 2:  # the other half of a line break is left over
            line = line[:-1] if self._big_endian else line[1:]
        big = self._big_endian or line[::2].count(0) > line[1::2].count(0)
        return line.decode("utf-16-be" if big else "utf-16-le", "replace").lstrip("\ufeff")

    @property
    def last_lines(self) -> list[str]:
        return "\n".join(self._lines(self._tail)).rstrip().splitlines()[-TAIL_LINES:]
