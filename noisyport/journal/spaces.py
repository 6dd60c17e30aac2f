"""Builds a space again from a journal's header, with each choice's label in place of the choice."""

from __future__ import annotations

from typing import Any

from noisyport._space import Space, make_space
from noisyport.parameters import Categorical, Float, Int, Parameter


def described_space(problem: dict[str, Any], start: Any) -> Space:
    """`start` is a point in the user's form. A journal does not hold known constraints."""
    if "space" not in problem:
        return make_space(start, problem["bounds"], None, None)
    parameters = {name: _parameter(each) for name, each in problem["space"].items()}
    return make_space(None, None, parameters, None)


def _parameter(described: dict[str, Any]) -> Parameter:
    if described["kind"] == "categorical":
        return Categorical(described["choices"], when=described.get("when"))
    options = {key: described[key] for key in ("log", "step", "when") if key in described}
    kind = Int if described["kind"] == "int" else Float
    return kind(described["low"], described["high"], **options)
