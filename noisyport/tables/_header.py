"""Finds a table's columns by their names."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from noisyport._checks import suggestion
from noisyport.tables._table import CONSTRAINT, STDERR, VALUE

PREFIX = "params_"  # Optuna's, which also keeps a parameter called `value` apart from the value
NUMBERED = r"(?:params)?x(\d+)"
ROW_NUMBERS = r"|unnamed:\d+|index|id|trial|run"  # the first two are what pandas makes of its index


class Layout(NamedTuple):
    """The index of each column that is used."""

    parameters: list[int | None]  # a parameter that is off in every row needs no column
    value: int
    stderr: int | None
    state: int | None  # in a table of Optuna's
    constraints: list[int]


def parameter_names(problem: dict[str, Any]) -> list[str]:
    """For a journal's description of a space."""
    return list(problem.get("space") or (f"x{i}" for i in range(len(problem["bounds"]))))


def folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().strip()


def key(name: str) -> str:
    """The same for `Learning Rate` and `learning_rate`, for `x[0]` and `x0`, and after a `#`."""
    return re.sub(r"[\s_\-\[\]#'\ufeff]", "", folded(name))


class Header:
    """Hands out each column once. An exact name comes before one that only has the same key."""

    def __init__(self, names: Sequence[str], source: str) -> None:
        self._names, self._source = names, source
        self._free = dict(enumerate(names))
        self._indices: dict[Callable[[str], str], dict[str, list[int]]] = {_exact: {}, key: {}}
        for form, indices in self._indices.items():
            for i, name in enumerate(names):
                indices.setdefault(form(name), []).append(i)

    def layout(self, problem: dict[str, Any], value_name: str = VALUE) -> Layout:
        names, space = parameter_names(problem), problem.get("space")
        optuna = any(key(name).startswith(key(PREFIX)) for name in self._names)
        parameters = self._take_all(names) if space else None
        for name, column in zip(names, parameters or (), strict=False):
            if column is None and space and "when" not in space[name]:
                raise self._missing(name, "", "Rename a column, or add it.")
        value = self._take(value_name)
        metrics = [name for name in self._free.values() if name.startswith(f"{VALUE}_")]
        if value is None and optuna:  # a study whose metrics have names
            lone = len(metrics) == 1 and value_name == VALUE
            value = self._take(metrics[0] if lone else f"{VALUE}_{value_name}")
        if value is None:
            mend = "Name it with --value, or in Python with tables.read(table, value=NAME)."
            raise self._missing(value_name, ", for the objective's values", mend)
        stderr, state = self._take(STDERR), self._take("state") if optuna else None
        constraints: list[int] = []
        while (column := self._take(CONSTRAINT.format(len(constraints)))) is not None:
            constraints.append(column)
        found = self._coordinates(len(names), optuna) if parameters is None else parameters
        return Layout(list(found), value, stderr, state, constraints)

    def _take(self, name: str, forms: Sequence[Callable[[str], str]] = ()) -> int | None:
        for form in forms or self._indices:
            found = [i for i in self._indices[form].get(form(name), ()) if i in self._free]
            if len(found) > 1:
                raise ValueError(
                    f"{self._source} has {len(found)} columns that may be {name!r}: "
                    f"{_listed([self._names[i] for i in found])}. Rename or remove all but one."
                )
            if found:
                del self._free[found[0]]
                return found[0]
        return None

    def _take_all(self, names: Sequence[str]) -> list[int | None]:
        found: list[int | None] = [None] * len(names)
        for prefix in PREFIX, "":
            for form in self._indices:
                for j, name in enumerate(names):
                    found[j] = self._take(prefix + name, [form]) if found[j] is None else found[j]
        return found

    def _coordinates(self, size: int, optuna: bool) -> Sequence[int | None]:
        """A vector's: the columns from x0 or x1 on, or else all that are left, in their order."""
        keys = {i: key(name) for i, name in self._free.items()}
        numbered = {int(m[1]) for k in keys.values() if (m := re.fullmatch(NUMBERED, k))}
        first = min(numbered, default=0)
        if first < 2 and numbered == set(range(first, first + size)):
            return self._take_all([f"x{first + j}" for j in range(size)])
        rest = [i for i, k in keys.items() if not re.fullmatch(ROW_NUMBERS, k)]
        rest = [i for i in rest if keys[i].startswith(key(PREFIX))] if optuna else rest
        if len(rest) != size or len(numbered) > 1:
            raise ValueError(
                f"{self._source} needs a column for each of the {size:,} coordinates, and has "
                f"{_listed(self._names)}. Name them x0, x1 and so on."
            )
        return rest

    def _missing(self, name: str, role: str, mend: str) -> ValueError:
        return ValueError(
            f"{self._source} has no column {name!r}{role}, among {_listed(self._names)}."
            f"{suggestion(name, self._free.values())} {mend}"
        )


def _exact(name: str) -> str:
    return name.strip().removeprefix("'")


def _listed(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:40]) for name in names[:20]) + (" and more" if names[20:] else "")
