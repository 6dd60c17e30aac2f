"""Plain JSON for numbers and for a user's own objects, such as a category's choices."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np


def label(choice: Any) -> Any:
    """A choice as plain JSON that is the same in every process."""
    if isinstance(choice, np.generic):
        choice = choice.item()
    if choice is None or type(choice) in (str, int, bool):
        return choice
    if isinstance(choice, float) and math.isfinite(choice):
        return choice
    if isinstance(choice, set | frozenset):
        return "{" + ", ".join(sorted(map(repr, choice))) + "}"
    return getattr(choice, "__name__", None) or re.sub(r" at 0x[0-9a-fA-F]+", "", repr(choice))


def labels(choices: Sequence[Any]) -> list[Any]:
    """A `label` for each, with its index added where two would be the same."""
    found: dict[str, Any] = {}
    for index, text in enumerate(map(label, choices)):
        while repr(text) in found:
            text = f"{text}#{index}"
        found[repr(text)] = text
    return list(found.values())


def finite(number: float) -> float | None:
    """A number as plain JSON, which has no NaN and no infinity."""
    return float(number) if math.isfinite(number) else None
