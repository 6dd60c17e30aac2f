"""How a front's journal differs: `value` and `stderr` are lists, with an item for each objective.

In memory such a record takes the form of an event, which `Objectives` describes.
"""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from noisyport._engine.front.objectives import Objectives, checked_objectives, split


def describe_objectives(objectives: Objectives | None) -> dict[str, Any]:
    """The key of the header's problem, if the run has several."""
    if objectives is None:
        return {}
    pairs = zip(objectives.names, objectives.directions, strict=True)
    return {"objectives": [{"name": name, "direction": way} for name, way in pairs]}


def describe_front(objectives: Objectives | None, constrained: bool) -> dict[str, Any]:
    """The key of the search's description. `constrained` is whether it has known constraints."""
    if objectives is None:
        return {}
    asked = {"size": objectives.size, "limits": list(objectives.limits)}
    return {"front": asked | {"constrained": constrained}}


def objectives_in(problem: dict[str, Any], search: dict[str, Any]) -> Objectives | None:
    if "objectives" not in problem:
        return None
    directions = {each["name"]: each["direction"] for each in problem["objectives"]}
    found = checked_objectives(directions, search["front"]["limits"], search["front"]["size"])
    return found._replace(geometric="mean" in problem)


def names_in(problem: dict[str, Any]) -> list[str]:
    """The objectives' names, of which a run with one objective has none."""
    return [each["name"] for each in problem.get("objectives", ())]


def written(value: float, rest: np.ndarray, number: int) -> str:
    """The fields of an evaluation that succeeded."""
    values, errors, constraints = (part.tolist() for part in split(np.r_[value, rest], number))
    fields = {
        "value": values,
        "stderr": any(errors) and [error or None for error in errors],
        "constraints": constraints,
    }
    kept = {key: item for key, item in fields.items() if item}
    return "," + json.dumps(kept, separators=(",", ":"))[1:-1]


def as_event(record: dict[str, Any], number: int) -> dict[str, Any]:
    values, errors = record["value"], record.get("stderr") or [None] * number
    if values is None:
        return record | {"stderr": None, "constraints": None}
    for name, listed in ("value", values), ("stderr", errors):
        if not isinstance(listed, list) or len(listed) != number:
            raise ValueError(f"{name} is not a list with an item for each of {number} objectives")
    if not all(isinstance(value, int | float) and np.isfinite(value) for value in values):
        raise ValueError("value is not a list of finite numbers")
    rest = values[1:] + [error or 0.0 for error in errors] + (record.get("constraints") or [])
    return record | {"value": values[0], "stderr": None, "constraints": rest}
