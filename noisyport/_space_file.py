"""Reads a space as the commands take it: from a TOML file, and from flags such as `--param`."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import re
import tomllib
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from noisyport import _checks
from noisyport._spelling import decode
from noisyport._text import printable
from noisyport.parameters import Categorical, Float, Int, Parameter

VERSION = 2  # of the TOML file. It only adds to version 1, so one reader serves both
FORMS = "Write LOW:HIGH, with any of :log, :int and :step=S after it, or choices such as relu,tanh."
DECIMAL_COMMAS = re.compile(r"-?\d+(,\d+)?:-?\d+(,\d+)?(:log|:int|:step=\d+([.,]\d+)?)*")
RANGE_KEYS = ("low", "high", "log", "int", "step")
LIMITS = ("equals", "at_least", "at_most")


class Linear(NamedTuple):
    """The constraint `lb <= A @ x <= ub`, in the form of SciPy's `LinearConstraint`."""

    A: list[float]
    lb: float
    ub: float


@dataclasses.dataclass
class Described:
    """A space as it was written. `parameters` and `constraints` are ready for a `Portfolio`."""

    parameters: dict[str, Parameter] = dataclasses.field(default_factory=dict)
    switches: dict[str, str] = dataclasses.field(default_factory=dict)  # the text when it is true
    constraints: list[Linear] = dataclasses.field(default_factory=list)


def read_space(
    path: Path | None, params: Sequence[str] = (), switches: Sequence[str] = ()
) -> Described:
    """A file's space, with those of `--param` and `--switch`, which replace any of the same name.

    One that is replaced keeps its condition, since a flag cannot state one.
    """
    entries, sums = ({}, []) if path is None else _load(path)
    space = Described()
    for name, entry in entries.items():
        with blaming(f"{name} in {path}"):
            _add(space, name, entry)
    ranges, flags = assignments("--param", params), assignments("--switch", switches)
    if twice := ranges.keys() & flags.keys():
        raise ValueError(f"--param and --switch both give {min(twice)}. Keep one of them.")
    for name, text in (ranges | flags).items():
        when = space.parameters[name].when if name in space.parameters else None
        with blaming(f"{'--switch' if name in flags else '--param'} {name}={text}"):
            _add(space, name, {"switch": text} if name in flags else text)
        space.parameters[name] = dataclasses.replace(space.parameters[name], when=when)
    for number, entry in enumerate(sums, 1):
        with blaming(f"Constraint {number} in {path}"):
            space.constraints.append(_constraint(entry, space.parameters))
    return space


def spell(value: Any) -> str:
    """A value as it is typed, and as a program gets it."""
    return str(value).lower() if isinstance(value, bool) else str(value)


@contextlib.contextmanager
def blaming(source: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None


def assignments(flag: str, options: Sequence[str]) -> dict[str, str]:
    """The texts of a flag that is repeated as NAME=TEXT."""
    found = {}
    for option in options:
        name, equals, text = map(str.strip, option.partition("="))
        if not (name and equals):
            raise ValueError(f"{flag} {option} has no name. Write {flag} NAME=...")
        if name in found:
            raise ValueError(f"{flag} gives {name} twice. Keep one of them.")
        found[name] = text
    return found


def typed_number(text: str) -> float:
    for kind in int, float:
        with contextlib.suppress(ValueError):
            return kind(text)
    raise ValueError(f"{text!r} is not a number. Write one as 3, 0.25 or 1e-5.")


def _load(path: Path) -> tuple[dict[str, Any], list[Any]]:
    """The file's entries of parameters, and those of constraints."""
    try:
        text = re.sub(r"\r\n?", "\n", decode(path.read_bytes()))
        document = tomllib.loads(text)
    except OSError as error:
        raise OSError(f"Cannot read --space {path}: {error.strerror}.") from error
    except tomllib.TOMLDecodeError as error:
        # The line is shown with its escapes, since the fault may be a no-break space.
        place = re.search(r"at line (\d+)", str(error))
        line = "\n  " + printable(text.split("\n")[int(place[1]) - 1]) if place else ""
        raise ValueError(f"{path} is not valid TOML: {error}.{line}") from None
    version, entries = document.pop("version", VERSION), document.pop("parameters", None)
    if version not in range(1, VERSION + 1):
        raise ValueError(
            f"{path} has version {version!r}, and this release reads versions up to {VERSION}. "
            + ("Write it without quotes." if isinstance(version, str) else "Upgrade noisyport.")
        )
    sums = document.pop("constraints", [])
    if document or not isinstance(entries, dict):
        stray = next(iter(document), None)
        hint = "" if stray is None else _checks.suggestion(stray, ("parameters", "constraints"))
        outside = "" if stray is None else f", and {stray!r} is outside it"
        raise ValueError(
            f"{path} must list its parameters below a line [parameters]{outside}.{hint}"
        )
    return entries, sums if isinstance(sums, list) else [sums]


def _choice(text: str) -> Any:
    """A number where that prints as it was typed, so that 007 and 1.10 reach the program intact."""
    with contextlib.suppress(ValueError):
        if spell(number := typed_number(text)) == text and math.isfinite(number):
            return number
    return text


def _from_text(text: str) -> dict[str, Any]:
    """The table that a string such as `1:12:int` stands for."""
    if "," in text:
        if DECIMAL_COMMAS.fullmatch(text):
            raise ValueError("Commas part choices. Write a range with decimal points.")
        choices = [choice.strip() for choice in text.split(",")]
        if "" in choices:
            raise ValueError(
                "A choice is empty. Drop its comma, or list it in a --space file. For an argument "
                "that is either given or left out, use --switch."
            )
        return {"choices": [_choice(choice) for choice in choices]}
    if ":" not in text:
        raise ValueError(FORMS)
    low, high, *flags = (part.strip().lower() for part in text.split(":"))
    entry: dict[str, Any] = {}
    for flag in flags:
        if flag.startswith("step="):
            entry["step"] = typed_number(flag.removeprefix("step="))
        elif flag in ("log", "int"):
            entry[flag] = True
        else:
            raise ValueError(f"{flag!r} is unknown. {FORMS}")
    return entry | {"low": typed_number(low), "high": typed_number(high)}


def _add(space: Described, name: str, entry: Any) -> None:
    if isinstance(entry, str):
        entry = _from_text(entry)
    elif not isinstance(entry, dict):
        entry = {"choices": entry} if isinstance(entry, list) else {}
    _require_keys(entry, (*RANGE_KEYS, "choices", "switch", "when"))
    when = entry.get("when")
    if not isinstance(when, dict | None):
        raise ValueError('Write the condition as when = { oven = ["gas"] }.')
    kind = next((key for key in ("switch", "choices") if key in entry), None)
    if kind and (other := next((key for key in entry if key not in (kind, "when")), None)):
        raise ValueError(f"{other} does not go with {kind}. Keep one of them.")
    space.switches.pop(name, None)
    if kind == "switch":
        if not (isinstance(entry[kind], str) and entry[kind]):
            raise ValueError('Give the argument that it switches on, such as "--fast".')
        space.switches[name] = entry[kind]
        space.parameters[name] = Categorical([False, True], when=when)
    elif kind == "choices":
        space.parameters[name] = _categorical(entry[kind], when)
    else:
        space.parameters[name] = _range(entry, when)


def _require_keys(entry: dict[str, Any], known: Collection[str]) -> None:
    for key in entry:
        _checks.one_of("A key", key, tuple(known))


def _categorical(choices: Any, when: Any) -> Categorical:
    if not isinstance(choices, list) or not all(isinstance(c, str | int | float) for c in choices):
        raise ValueError("Give the choices as a list of strings, numbers, true and false.")
    if len(set(map(spell, choices))) < len(choices):
        raise ValueError("A choice is there twice. Keep one of them.")
    return Categorical(choices, when=when)


def _range(entry: dict[str, Any], when: Any) -> Float | Int:
    if not {"low", "high"} <= entry.keys():
        raise ValueError('Give a range as { low = 0, high = 1 }, or choices as ["a", "b"].')
    log, whole = entry.get("log", False), entry.get("int", False)
    if not (isinstance(log, bool) and isinstance(whole, bool)):
        raise ValueError("Write log and int as true or false, without quotes.")
    kind = Int if whole else Float
    return kind(entry["low"], entry["high"], log=log, step=entry.get("step"), when=when)


def _constraint(entry: Any, parameters: dict[str, Parameter]) -> Linear:
    entry = entry if isinstance(entry, dict) else {}
    _require_keys(entry, ("sum", *LIMITS))
    weights = entry.get("sum")
    if isinstance(weights, list) and all(isinstance(name, str) for name in weights):
        if len(set(weights)) < len(weights):
            raise ValueError("A name is in the sum twice. Keep one of them.")
        weights = dict.fromkeys(weights, 1)
    if not (weights and isinstance(weights, dict)):
        raise ValueError('Say what to add up, as sum = ["a", "b"] or sum = { a = 2, b = -1 }.')
    for name in weights:
        if isinstance(parameters[_checks.one_of("A name", name, tuple(parameters))], Categorical):
            raise ValueError(f"{name} has choices, which do not add up. Give it a range.")
    limits = {key: entry[key] for key in LIMITS if key in entry}
    if not limits or ("equals" in limits and len(limits) > 1):
        raise ValueError("Give the sum either equals, or one or both of at_least and at_most.")
    for key, value in [*weights.items(), *limits.items()]:
        if type(value) not in (int, float) or not math.isfinite(value):
            raise ValueError(f"{key} is {value!r}. Make it a finite number, without quotes.")
    low = limits.get("equals", limits.get("at_least", -math.inf))
    high = limits.get("equals", limits.get("at_most", math.inf))
    if low > high:
        raise ValueError("at_least is above at_most. Swap them.")
    return Linear([weights.get(name, 0) for name in parameters], low, high)
