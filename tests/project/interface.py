"""Lists the public interface of the installed noisyport, a line a name, argument list or flag.

At a release, store the list beside the earlier ones, which stay as they are:

    python tests/project/interface.py > tests/project/released/VERSION.txt
"""

import ast
import contextlib
import dataclasses
import importlib
import inspect
import io
import pkgutil
import re
import textwrap

import noisyport
from noisyport.cli import main

PROTOCOLS = ("__call__", "__enter__", "__exit__", "__getitem__", "__iter__", "__len__")


class _Default:
    """Stands for any default value. The list says only that an argument may be left out."""

    def __repr__(self):
        return "..."


def _ours(thing):
    return getattr(thing, "__module__", "").startswith("noisyport")


def _parameters(function):
    return list(inspect.signature(function).parameters.values())


def _written(parameters):
    """A signature without types, as in `(a, b=..., *, c=...)`."""
    bare = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else _Default())
        for p in parameters
    ]
    return str(inspect.Signature(bare))


def _arguments(thing):
    """What a user calls it with. Nothing, if only the library makes one, as with a `Trial`."""
    if not callable(thing) or not _ours(thing):
        return ""
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return ""
    parameters = _parameters(thing)
    return "" if any(p.name[0] == "_" for p in parameters) else _written(parameters)


def _attributes(cls):
    """The fields of a class, and what its methods assign to `self`."""
    names = (
        {field.name for field in dataclasses.fields(cls)}
        if dataclasses.is_dataclass(cls)
        else set()
    )
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(cls)))):
        assigned = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if assigned and getattr(node.value, "id", "") == "self":
            names.add(node.attr)
    return names


def _members(path, cls):
    names = {
        name for base in filter(_ours, cls.__mro__) for name in {*vars(base), *_attributes(base)}
    }
    for name in sorted(name for name in names if name[0] != "_" or name in PROTOCOLS):
        member = getattr(cls, name, None)
        if inspect.isroutine(member) and _ours(member):
            takes_self = inspect.isfunction(inspect.getattr_static(cls, name))
            yield f"{path}.{name}", _written(_parameters(member)[takes_self:])
        else:
            yield f"{path}.{name}", ""


def _exporting_modules():
    """The packages, and the core's public modules that have an `__all__`."""
    core = [f"noisyport.{module.name}" for module in pkgutil.iter_modules(noisyport.__path__)]
    packages = [m.name for m in pkgutil.iter_modules() if m.name.startswith("noisyport")]
    for name in sorted({"noisyport", *packages, *core}):
        if "._" not in name and hasattr(module := importlib.import_module(name), "__all__"):
            yield module


def _names():
    yield "noisyport.cli.main", _arguments(main)
    for module in _exporting_modules():
        for name in sorted(module.__all__):
            path, thing = f"{module.__name__}.{name}", getattr(module, name)
            yield path, _arguments(thing)
            if inspect.isclass(thing):
                yield from _members(path, thing)


def _solvers():
    for name in noisyport.list_solvers():
        _context, *options = _parameters(noisyport.solver(name).factory)
        by_name = [p.replace(kind=max(p.kind, p.KEYWORD_ONLY)) for p in options]
        yield f"solver {name}", _written(by_name)


def _help(*command):
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
        main([*command, "--help"])
    return output.getvalue()


def _flags():
    commands = re.findall(r"(?m)^    (\w+)", _help().partition("commands:")[2])
    for command in [[], *([name] for name in sorted(commands))]:
        text = _help(*command)
        for spellings in re.findall(r"(?m)^  (-\S+(?: \S+)*)", text):
            for flag in re.findall(r"(?:^|, )(--?[\w-]+)", spellings):
                yield " ".join(["command noisyport", *command, flag]), ""


def interface():
    """Each public name, solver and flag, with its arguments if it takes any."""
    return dict([*_names(), *_solvers(), *_flags()])


def import_lines():
    """The core's names at the modules that define them, where editors and pickles find them."""
    homes = {
        name: getattr(getattr(noisyport, name), "__module__", "") for name in noisyport.__all__
    }
    public = re.compile(r"noisyport\.[a-z]\w*")
    return sorted(
        f"from {home} import {name}" for name, home in homes.items() if public.fullmatch(home)
    )


if __name__ == "__main__":
    for name, signature in interface().items():
        print(name + signature)
    print(*import_lines(), sep="\n")
