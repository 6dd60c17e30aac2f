"""Finds plugins, and turns what the user calls a solver into a factory."""

from __future__ import annotations

import argparse
import functools
import inspect
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import Any

import pluggy

from noisyport._checks import suggestion
from noisyport._signature import signature
from noisyport.contract import Context, Factory, Solver
from noisyport.errors import PluginWarning

hookspec = pluggy.HookspecMarker("noisyport")
hookimpl = pluggy.HookimplMarker("noisyport")
"""Marks a plugin's `noisyport_solvers` or `noisyport_commands` function as a hook."""


class Hooks:
    """The hooks that a plugin may implement."""

    @hookspec
    def noisyport_solvers(self) -> Mapping[str, Factory] | None:
        """Return solver factories by name. A docstring's first paragraph says when to use each."""

    @hookspec
    def noisyport_commands(self, subparsers: argparse._SubParsersAction[Any]) -> None:
        """Add parsers to the command line, each with `set_defaults(run=function_of_arguments)`."""


def _warn(message: str) -> None:
    warnings.warn(message, PluginWarning, stacklevel=3)


@functools.cache
def load(group: str = "noisyport") -> list[tuple[str, str, pluggy.PluginManager]]:
    """Each usable plugin's label, package and hooks: ours first, then by package and name.

    Every plugin has a manager of its own, so that a fault in one cannot stop another.
    """
    found = [(point.dist.name if point.dist else "", point) for point in entry_points(group=group)]
    found.sort(key=lambda pair: (pair[0] != "noisyport", pair[0], pair[1].name))
    hooks = [name for name in vars(Hooks) if name.startswith("noisyport_")]
    plugins = []
    for package, point in found:
        label = f"plugin {point.name!r} of package {package!r}"
        manager = pluggy.PluginManager("noisyport")
        manager.add_hookspecs(Hooks)
        try:
            plugin = point.load()
            manager.register(plugin, name=point.name)
        except (Exception, SystemExit) as error:
            _warn(f"The {label} failed to load: {error!r}. Repair or uninstall it.")
            continue
        callers = manager.get_hookcallers(plugin) or []
        if not callers:
            _warn(f"The {label} has no hook. Mark noisyport_solvers with @noisyport.hookimpl.")
        for name in (caller.name for caller in callers if not caller.has_spec()):
            _warn(f"The {label} has the unknown hook {name!r}.{suggestion(name, hooks)}")
        plugins.append((label, package, manager))
    return plugins


@dataclass(frozen=True)
class Entry:
    """A registered solver, and the package that it came from."""

    factory: Factory
    package: str

    @property
    def advice(self) -> str:
        """When to use the solver: the first paragraph of its docstring."""
        described: Any = self.factory
        if isinstance(described, functools.partial) and "__doc__" not in vars(described):
            described = described.func
        return " ".join((inspect.getdoc(described) or "").split("\n\n")[0].split())


@functools.cache
def registry() -> dict[str, Entry]:
    entries: dict[str, Entry] = {}
    for label, package, manager in load():
        try:
            offered = {k: v for part in manager.hook.noisyport_solvers() for k, v in part.items()}
        except Exception as error:
            _warn(
                f"The {label} failed in noisyport_solvers: {error!r}. "
                "The hook must return a dict from names to factories."
            )
            continue
        for name, factory in offered.items():
            if not isinstance(name, str) or not callable(factory):
                _warn(f"The {label} offers {name!r}: {factory!r}. Map a string to a factory.")
            elif name in entries:
                _warn(
                    f"The {label} offers the solver {name!r}, as does package "
                    f"{entries[name].package!r}, whose solver is used. Rename one of them."
                )
            else:
                entries[name] = Entry(factory, package)
    return entries


def list_solvers() -> list[str]:
    """The names of the installed solvers, sorted.

    >>> "cma" in list_solvers()
    True
    """
    return sorted(registry())


@dataclass(frozen=True)
class Configured:
    """A named factory with its options."""

    name: str
    factory: Factory
    options: Mapping[str, Any]

    def __call__(self, context: Context) -> Solver:
        return self.factory(context, **self.options)

    def __repr__(self) -> str:
        options = "".join(f", {key}={value!r}" for key, value in sorted(self.options.items()))
        return f"solver({self.name!r}{options})"


def _check_options(name: str, factory: Factory, options: Mapping[str, Any]) -> None:
    try:
        parameters = list(signature(factory).parameters.values())[1:]
    except ValueError:  # compiled code may have no signature
        return
    named = [p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    known = [parameter.name for parameter in named]
    unknown = [option for option in options if option not in known]
    if unknown and not any(p.kind is p.VAR_KEYWORD for p in parameters):
        raise TypeError(
            f"Solver {name!r} has no option {unknown[0]!r}.{suggestion(unknown[0], known)} "
            f"Its options: {', '.join(known) or 'none'}."
        )
    missing = [p.name for p in named if p.default is p.empty and p.name not in options]
    if missing:
        raise TypeError(
            f"Solver {name!r} needs the option {missing[0]!r}. "
            f"Give it as noisyport.solver({name!r}, {missing[0]}=...)."
        )


def solver(name: str, /, **options: Any) -> Configured:
    """An installed solver with options, to give in `solvers`.

    >>> import noisyport
    >>> fabian = solver("fabian", gamma=0.49, c=2)
    >>> noisyport.minimize(sum, bounds=[(0, 1)], budget=20, solvers=[fabian]).solver
    'fabian'
    """
    entries = registry()
    if not isinstance(name, str) or name not in entries:
        raise ValueError(
            f"Unknown solver {name!r} in solvers.{suggestion(str(name), entries)} "
            f"Installed: {', '.join(sorted(entries))}."
        )
    factory = entries[name].factory
    _check_options(name, factory, options)
    return Configured(name, factory, options)


def resolve(solvers: Any) -> dict[str, Configured]:
    """The members that `solvers=` asks for, by name. A repeat is named like "cma#2"."""
    listed = [solvers] if isinstance(solvers, str) or callable(solvers) else solvers
    if not isinstance(listed, list | tuple) or not listed:
        raise ValueError(f"solvers must be a list with at least one solver, not {solvers!r}.")
    members: dict[str, Configured] = {}
    for item in listed:
        if isinstance(item, str):
            item = solver(item)
        elif not callable(item):
            raise TypeError(
                f"solvers holds {item!r}. Give a name, noisyport.solver(name, ...), or a factory "
                "such as the solver's class."
            )
        elif not isinstance(item, Configured):
            named = item.func if isinstance(item, functools.partial) else item
            item = Configured(getattr(named, "__name__", type(named).__name__), item, {})
        name, copies = item.name, 1
        while name in members:
            copies += 1
            name = f"{item.name}#{copies}"
        members[name] = item
    return members
