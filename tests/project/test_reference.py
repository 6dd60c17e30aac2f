"""The API reference is whole, and the project's files agree on its version."""

import inspect
import re
import runpy
import tomllib
from pathlib import Path

import pytest

import noisyport

ROOT = Path(__file__).parents[2]


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def exported():
    modules = runpy.run_path(str(ROOT / "tests/project/interface.py"))["_exporting_modules"]()
    things = {(m.__name__, name): getattr(m, name) for m in modules for name in m.__all__}
    return {key: thing for key, thing in things.items() if not inspect.ismodule(thing)}


def test_every_public_name_is_in_the_api_reference(exported):
    listed = set(text("docs/reference/api.rst").split())
    missing = [
        (module, name)
        for module, name in exported
        if f"{module}.{name}" not in listed and module not in listed
        if not (module == "noisyport.journal" and f"noisyport.{name}" in listed)
    ]
    assert missing == []


def test_every_public_class_function_and_method_has_a_docstring(exported):
    bare = []
    for (_, name), thing in exported.items():
        # A dataclass or named tuple without one is given its signature.
        if not thing.__doc__ or thing.__doc__.startswith(f"{name}("):
            bare.append(name)
        for key, member in vars(thing).items() if inspect.isclass(thing) else ():
            written = inspect.isroutine(member) or isinstance(member, property)
            if key[0] != "_" and written and not inspect.getdoc(getattr(thing, key)):
                bare.append(f"{name}.{key}")
    assert bare == []


def test_the_version_is_the_same_everywhere():
    version = noisyport.__version__
    assert tomllib.loads(text("pyproject.toml"))["project"]["version"] == version
    assert re.search(r"(?m)^version: (.*)", text("CITATION.cff"))[1] == version
    assert f"\n## {version}\n" in text("CHANGELOG.md")
