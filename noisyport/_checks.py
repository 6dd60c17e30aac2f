"""Checks of arguments and objective values, with errors that name the cause and the mend."""

from __future__ import annotations

import difflib
import numbers
import reprlib
from collections.abc import Iterable
from typing import Any

import numpy as np


def whole_number(name: str, value: Any, least: int) -> int:
    """Accept 1000 and 1e3 alike."""
    mend = f"{name} must be a whole number of at least {least}, not {value!r}."
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(mend)
    if not (isinstance(value, numbers.Integral) or float(value).is_integer()) or value < least:
        raise ValueError(mend)
    return int(value if isinstance(value, numbers.Integral) else float(value))


def suggestion(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word.lower(), list(known), n=3, cutoff=0.5)
    return f" Did you mean {' or '.join(map(repr, close))}?" if close else ""


def one_of(name: str, value: Any, choices: tuple[str, ...]) -> str:
    if value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(
            f"{name} must be one of {listed}, not {value!r}.{suggestion(str(value), choices)}"
        )
    return str(value)


def numbers_in(value: Any) -> np.ndarray | None:
    try:
        array = np.asanyarray(value)
        if type(array) is not np.ndarray:  # a masked value has failed, whatever lies under the mask
            array = np.asarray(np.ma.filled(array.astype(float), np.nan))
        if array.dtype == object and all(hasattr(v, "__float__") for v in array.flat):
            array = array.astype(float)
    except (TypeError, ValueError):
        return None
    return array.astype(float) if array.dtype.kind in "fiub" else None


def objective_value(value: Any) -> float:
    if isinstance(value, float | int):
        return float(value)
    array = numbers_in(value)
    if array is None:
        raise TypeError(
            f"The objective's value must be one number, not {reprlib.repr(value)}. "
            "Make f return a float, or float('nan') for a failed evaluation."
        )
    if array.size != 1:
        raise ValueError(
            f"The objective's value must be one number, not {array.size} of them. Make f return "
            "their mean or sum, or noisyport.Measurement(value, stderr) for a value with its error."
        )
    return float(array.item())


def objective_values(values: Any, size: int) -> np.ndarray:
    array = numbers_in(values)
    if array is None:
        raise TypeError(
            f"The objective's values must be numbers, not {reprlib.repr(values)}. Make a "
            "vectorized f return an array with one float a point, and NaN for a failed evaluation."
        )
    if array.size != size or array.squeeze().ndim > 1:
        raise ValueError(
            f"Got values of shape {array.shape} for {size} points. Make a vectorized f return "
            "one value a point, for example by summing with axis=1."
        )
    return array.reshape(size)


def standard_errors(stderr: Any, size: int) -> np.ndarray:
    """One standard error a value. NaN stands for one that is not known."""
    array = numbers_in(stderr)
    if array is None or array.size not in (1, size) or np.any((array < 0) | np.isinf(array)):
        raise ValueError(
            f"stderr must be one finite number, zero or more, for each value, not "
            f"{reprlib.repr(stderr)}. Leave it out where it is not known."
        )
    return np.broadcast_to(array.ravel(), size)
