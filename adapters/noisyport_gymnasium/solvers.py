"""Reads the option `solvers`, whose faults are left for the core to name."""

from __future__ import annotations

from typing import Any

DEFAULT = "default"


def listed(solvers: Any) -> list[Any]:
    if solvers is None:
        return [DEFAULT]
    return list(solvers) if isinstance(solvers, list | tuple) else [solvers]


def is_default(solver: Any) -> bool:
    return isinstance(solver, str) and solver == DEFAULT
