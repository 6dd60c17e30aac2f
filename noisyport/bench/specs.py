"""Reads the command line's solvers, problems and noises, written as `name(option=value)`."""

from __future__ import annotations

import ast
import importlib
import os
import re
import sys
from collections.abc import Callable
from typing import Any

from noisyport import _signature, plugins
from noisyport._checks import one_of, suggestion
from noisyport._solver_flags import split
from noisyport.bench.noise import MODELS
from noisyport.bench.problems import BBOB_FUNCTIONS, Noise, Problem, bbob, sphere


def _parse(text: str) -> tuple[str, list[Any], dict[str, Any]]:
    """The name and the arguments. Those are literals: nothing is executed."""
    name, bracket, rest = text.strip().partition("(")
    try:
        call = ast.parse(f"f({rest}" if bracket else "f()", mode="eval").body
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name):
            options = {str(k.arg): ast.literal_eval(k.value) for k in call.keywords}
            return name.strip(), [ast.literal_eval(node) for node in call.args], options
    except (SyntaxError, ValueError):
        pass
    raise ValueError(
        f"Cannot read {text!r}. Write name or name(option=value, ...), where each value is a "
        "number, True, False, None, a quoted string or a list of those."
    )


def _call(text: str, function: Callable[..., Any], /, *values: Any, **options: Any) -> Any:
    signature = _signature.signature(function)
    try:
        signature.bind(*values, **options)
    except TypeError as error:
        known = ", ".join(signature.parameters) or "none"
        raise TypeError(f"{text!r}: {error}. Its parameters: {known}.") from None
    return function(*values, **options)


def _imported(name: str) -> Any:
    """The object `module:attribute`. As with `python -m`, the module may be in this folder."""
    module, _, attribute = name.partition(":")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        found = importlib.import_module(module.removesuffix(".py"))
    except ImportError as error:
        raise ImportError(
            f"Cannot import {name!r}: {error}. Write module:name, for a module that is installed "
            "or in the working directory."
        ) from error
    if not hasattr(found, attribute):
        raise ValueError(f"{module} has no {attribute!r}.{suggestion(attribute, dir(found))}")
    return getattr(found, attribute)


def _member(text: str) -> str | plugins.Configured:
    name, values, options = _parse(text)
    if values:
        raise ValueError(f"{text!r} has an option with no name. Write {name}(option=value).")
    if ":" not in name:
        return plugins.solver(name, **options) if options else name
    if not callable(factory := _imported(name)):
        raise TypeError(f"{name!r} is not a solver. Name its class, or a function that builds it.")
    return plugins.Configured(name.partition(":")[2], factory, options)


def solvers(text: str) -> list[str | plugins.Configured]:
    """The members of `a+b(option=1)`."""
    return [_member(part) for part in split(text, r"\+")]


def noise(text: str) -> Noise | None:
    name, values, options = _parse(text)
    if one_of("--noise", name, ("none", *MODELS)) == "none":
        return None
    return _call(text, MODELS[name], *values, **options)


def problems(text: str, dimension: int, noise: Noise | None) -> list[Problem]:
    name, values, options = _parse(text)
    if options.keys() & {"dimension", "noise"}:
        raise ValueError(
            f"{text!r}: give the dimension with --dimensions, and the noise with --noise."
        )
    options.update(dimension=dimension, noise=noise)
    if name == "sphere":
        return [_call(text, sphere, *values, **options)]
    if match := re.fullmatch(r"bbob(?:-(\d+))?", name):
        functions = [int(match[1])] if match[1] else range(1, BBOB_FUNCTIONS + 1)
        return [_call(text, bbob, function, *values, **options) for function in functions]
    if ":" not in name:
        raise ValueError(
            f"Unknown problem {name!r}.{suggestion(name, ('sphere', 'bbob'))} Give sphere, bbob-1 "
            f"to bbob-{BBOB_FUNCTIONS}, bbob for all of those, or module:function."
        )
    maker = _imported(name)
    made = _call(text, maker, *values, **options) if callable(maker) else None
    if not isinstance(made, Problem):
        raise TypeError(f"Make {name!r} a function from dimension and noise to a bench.Problem.")
    return [made]
