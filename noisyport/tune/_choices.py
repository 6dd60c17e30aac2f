"""Finds the choices with which the program never succeeded, since the search only avoids them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from noisyport._space_file import spell
from noisyport.parameters import Categorical, Parameter


class Failing(NamedTuple):
    parameter: str
    choice: Any
    runs: int
    mend: str

    def __str__(self) -> str:
        shown = spell(self.choice) or '""'
        runs = "its only run" if self.runs == 1 else f"all of its {self.runs:,} runs"
        return f"{self.parameter} = {shown} never succeeded: it failed in {runs}. {self.mend}"


class Choices:
    """Counts each choice's runs and successes."""

    def __init__(self, space: Mapping[str, Parameter]) -> None:
        self._choices = {k: p.choices for k, p in space.items() if isinstance(p, Categorical)}
        # A choice goes by its spelling, which tells true from 1.
        self._runs: Counter[tuple[str, str]] = Counter()
        self._succeeded: set[tuple[str, str]] = set()

    def count(self, x: Mapping[str, Any], succeeded: bool) -> None:
        keys = [(name, spell(x[name])) for name in self._choices if name in x]
        self._runs.update(keys)
        self._succeeded.update(keys if succeeded else ())

    def failing(self) -> list[Failing]:
        return [
            Failing(name, choice, self._runs[key], _mend(name, choice, choices))
            for name, choices in self._choices.items()
            for choice in choices
            if (key := (name, spell(choice))) in self._runs and key not in self._succeeded
        ]


def _mend(name: str, choice: Any, choices: Any) -> str:
    if choice != "":
        return "Run the program with it by hand to see why, or remove that choice."
    other = next((spell(other) for other in choices if other != ""), "--flag")
    return (
        "An empty choice is passed as an empty argument. To leave the argument out, write "
        f'{name} = {{ switch = "{other}" }} in the space file, or give --switch {name}={other}.'
    )
