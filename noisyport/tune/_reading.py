"""Where a program's values come from: patterns, the run time, or else the last number."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from noisyport.tune._numbers import to_value
from noisyport.tune._output import Found, Stream, by_pattern, last_number

SECONDS = "seconds"  # the run time's name among several objectives
SYNTAX = re.compile(r"\\.|\[[^]]*\]|\(\?[a-zA-Z]+")  # of a pattern, whose letters are no word


class Reading:
    """There is an objective for each pattern, and then one for the time if it is `timed`.

    `positive` says that every value must be, as for a geometric mean.
    """

    def __init__(self, patterns: Sequence[str], timed: bool, decimal: str, positive: bool) -> None:
        self._patterns, self._timed = list(patterns), timed
        self._finders = list(map(by_pattern, patterns))
        self._decimal, self._positive = decimal, positive
        names = [*map(_name, patterns), *[SECONDS] * timed] or [""]
        self.names = [
            name if name and names.count(name) == 1 else f"value_{place}"
            for place, name in enumerate(names)
        ]

    def streams(self) -> tuple[Stream, Stream]:
        """Only a pattern is sought in standard error, where any warning may hold a number."""
        if self._patterns or self._timed:
            return Stream(*self._finders), Stream(*self._finders)
        return Stream(last_number), Stream()

    def values(
        self, seconds: float, stdout: Stream, stderr: Stream
    ) -> tuple[list[float], list[str]]:
        """The values, and the lines that all but the time were read from."""
        values, lines = [], []
        for place, found in enumerate(stdout.found):
            if found is None and not self._patterns:
                raise ValueError("printed no number on standard output")
            if (found := found or stderr.found[place]) is None:
                raise ValueError(f"printed no line that --pattern {self._patterns[place]} matches")
            values.append(self._value(found))
            lines.append(found.line)
        return values + [seconds] * self._timed, lines

    def _value(self, found: Found) -> float:
        if not math.isfinite(value := found.factor * to_value(found.token, self._decimal)):
            raise ValueError(f"printed {value}")
        if self._positive and value <= 0:
            raise ValueError(f"printed {value:g}, and a geometric mean needs values above 0")
        return value


def _name(pattern: str) -> str:
    """That of its first named group, or else its first word, if it has either."""
    words = re.findall(r"[^\W\d]\w*", SYNTAX.sub(" ", pattern))
    return next(iter([*re.compile(pattern).groupindex, *words]), "")
