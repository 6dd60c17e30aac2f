"""Reads the option `solvers`, whose faults are left for the core to name."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import noisyport

DEFAULT = "default"

Factory = Callable[[noisyport.Context], Any]


def listed(solvers: Any) -> list[Any]:
    if solvers is None:
        return [DEFAULT]
    return list(solvers) if isinstance(solvers, list | tuple) else [solvers]


def is_default(solver: Any) -> bool:
    return isinstance(solver, str) and solver == DEFAULT


def resolved(solver: Any) -> tuple[str, Any]:
    """The name that the core would give a solver, and its factory."""
    factory = noisyport.solver(solver) if isinstance(solver, str) else solver
    inner = getattr(factory, "func", factory)
    return getattr(factory, "name", getattr(inner, "__name__", type(inner).__name__)), factory


def named(name: str, factory: Factory) -> Factory:
    def build(context: noisyport.Context) -> Any:
        return factory(context)

    build.__name__ = name
    return build
