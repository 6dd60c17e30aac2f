"""The space to search, from `--param`, a TOML file and `--start`."""

from __future__ import annotations

import contextlib
import math
import re
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from noisyport import _checks
from noisyport._spelling import decode
from noisyport.parameters import Categorical, Float, Int, Parameter
from noisyport.tune._template import SEED, spell

VERSION = 1  # of the TOML file
FORMS = "Write LOW:HIGH, with :log or :int or both after it, or choices such as relu,tanh."
DECIMAL_COMMAS = re.compile(r"-?\d+(,\d+)?:-?\d+(,\d+)?(:log|:int)*")


def read_space(options: Sequence[str], path: Path | None) -> dict[str, Parameter]:
    """The file's parameters and those of `--param`, which replace any of the same name."""
    space = {} if path is None else _from_file(path)
    for name, text in _assignments("--param", options).items():
        with _blaming(f"--param {name}={text}"):
            space[name] = _from_text(text)
    if not space:
        raise ValueError("Say what to tune, as in --param rate=0:1 or --space space.toml.")
    if SEED in space:
        raise ValueError("{seed} is filled with a random seed. Give the parameter another name.")
    return space


def read_start(options: Sequence[str], space: dict[str, Parameter]) -> dict[str, Any]:
    start = {}
    for name, text in _assignments("--start", options).items():
        with _blaming(f"--start {name}={text}"):
            parameter = space[_checks.one_of("The name", name, tuple(space))]
            if isinstance(parameter, Categorical):
                choices = {spell(choice): choice for choice in parameter.choices}
                start[name] = choices[_checks.one_of("The value", text, tuple(choices))]
            else:
                start[name] = _number(text)
                if not parameter.low <= start[name] <= parameter.high:
                    raise ValueError(f"Give a value from {parameter.low} to {parameter.high}.")
    return start


@contextlib.contextmanager
def _blaming(source: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None


def _assignments(flag: str, options: Sequence[str]) -> dict[str, str]:
    found = {}
    for option in options:
        name, equals, text = map(str.strip, option.partition("="))
        if not (name and equals):
            raise ValueError(f"{flag} {option} has no name. Write {flag} NAME=...")
        if name in found:
            raise ValueError(f"{flag} gives {name} twice. Keep one of them.")
        found[name] = text
    return found


def _number(text: str) -> float:
    for kind in int, float:
        with contextlib.suppress(ValueError):
            return kind(text)
    raise ValueError(f"{text!r} is not a number. Write one as 3, 0.25 or 1e-5.")


def _choice(text: str) -> Any:
    """A number where that prints as it was typed, so that 007 and 1.10 reach the program intact."""
    with contextlib.suppress(ValueError):
        if spell(number := _number(text)) == text and math.isfinite(number):
            return number
    return text


def _from_text(text: str) -> Parameter:
    if "," in text:
        if DECIMAL_COMMAS.fullmatch(text):
            raise ValueError("Commas part choices. Write a range with decimal points.")
        choices = [choice.strip() for choice in text.split(",")]
        if "" in choices:
            raise ValueError("A choice is empty. Drop its comma, or list it in a --space file.")
        return _categorical([_choice(choice) for choice in choices])
    if ":" not in text:
        raise ValueError(FORMS)
    low, high, *flags = (part.strip().lower() for part in text.split(":"))
    if unknown := [flag for flag in flags if flag not in ("log", "int")]:
        raise ValueError(f"{unknown[0]!r} is unknown. {FORMS}")
    return (Int if "int" in flags else Float)(_number(low), _number(high), log="log" in flags)


def _categorical(choices: Any) -> Categorical:
    if not isinstance(choices, list) or not all(isinstance(c, str | int | float) for c in choices):
        raise ValueError("Give the choices as a list of strings, numbers, true and false.")
    if len(set(map(spell, choices))) < len(choices):
        raise ValueError("A choice is there twice. Keep one of them.")
    return Categorical(choices)


def _from_entry(entry: Any) -> Parameter:
    if isinstance(entry, str):
        return _from_text(entry)
    if isinstance(entry, list):
        return _categorical(entry)
    entry = entry if isinstance(entry, dict) else {}
    for key in entry:
        _checks.one_of("A key", key, ("low", "high", "log", "int"))
    if not {"low", "high"} <= entry.keys():
        raise ValueError('Give a range as { low = 0, high = 1 }, or choices as ["a", "b"].')
    log, whole = entry.get("log", False), entry.get("int", False)
    if not (isinstance(log, bool) and isinstance(whole, bool)):
        raise ValueError("Write log and int as true or false, without quotes.")
    return (Int if whole else Float)(entry["low"], entry["high"], log=log)


def _from_file(path: Path) -> dict[str, Parameter]:
    try:
        document = tomllib.loads(re.sub(r"\r\n?", "\n", decode(path.read_bytes())))
    except OSError as error:
        raise OSError(f"Cannot read --space {path}: {error.strerror}.") from error
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{path} is not valid TOML: {error}.") from None
    version, entries = document.pop("version", VERSION), document.pop("parameters", None)
    if version != VERSION:
        raise ValueError(
            f"{path} has version {version!r}, and this release reads version {VERSION}. "
            "Upgrade noisyport."
        )
    if document or not isinstance(entries, dict):
        stray = f", and {next(iter(document))!r} is outside it" if document else ""
        raise ValueError(f"{path} must list its parameters below a line [parameters]{stray}.")
    space = {}
    for name, entry in entries.items():
        with _blaming(f"{name} in {path}"):
            space[name] = _from_entry(entry)
    return space
