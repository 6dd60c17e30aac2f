"""Imports run one way. pyproject.toml has the rules, as import-linter's contracts."""

import ast
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import noisyport

ROOT = Path(__file__).parents[2]
TOOLS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]
PACKAGES = [ROOT / name for name in TOOLS["hatch"]["build"]["targets"]["wheel"]["packages"]]


def broken_contracts(folder, additions):
    """Lint a copy of the source that has these lines added to these files."""
    shutil.copy(ROOT / "pyproject.toml", folder)
    for package in PACKAGES:
        shutil.copytree(package, folder / package.name, ignore=shutil.ignore_patterns("*.pyc"))
    for name, line in additions.items():
        with (folder / name).open("a", encoding="utf-8") as file:
            print(line, file=file)
    program = "from importlinter.cli import lint_imports_command as lint; lint()"
    ran = subprocess.run(
        [sys.executable, "-X", "utf8", "-c", program, "--no-cache"],
        cwd=folder,
        env={**os.environ, "COLUMNS": "200"},
        capture_output=True,
        encoding="utf-8",
    )
    print(ran.stdout, ran.stderr)
    broken = [line for line in ran.stdout.splitlines() if "BROKEN" in line]
    assert bool(ran.returncode) == bool(broken)
    return broken


def test_the_source_keeps_every_contract(tmp_path):
    assert broken_contracts(tmp_path, {}) == []


@pytest.mark.parametrize(
    ("additions", "contract"),
    [
        ({"noisyport/new.py": "def f():\n    import noisyport_solvers"}, "not each other"),
        ({"noisyport_optuna/new.py": "import noisyport_nevergrad"}, "not each other"),
        ({"noisyport_solvers/new.py": "from noisyport import _engine"}, "public names"),
        ({"noisyport_optuna/new.py": "import noisyport.journal.file"}, "public names"),
        ({"noisyport/_engine/new.py": "import noisyport.journal.file"}, "downwards"),
        (
            {"noisyport/bench/a.py": "from . import b", "noisyport/bench/b.py": "from . import a"},
            "circle",
        ),
    ],
)
def test_an_import_that_runs_the_wrong_way_breaks_its_contract(tmp_path, additions, contract):
    assert any(contract in line for line in broken_contracts(tmp_path, additions))


def test_the_contracts_cover_every_package_that_is_shipped():
    names, linter = {package.name for package in PACKAGES}, TOOLS["importlinter"]
    assert set(linter["root_packages"]) == names
    assert set(linter["contracts"][0]["layers"][0].split(" | ")) == names - {"noisyport"}


def test_plugins_and_adapters_take_only_public_attributes_from_the_core():
    """After `import noisyport`, `noisyport._engine` is no import, so import-linter misses it."""
    taken = {
        node.attr
        for package in PACKAGES
        if package.name != "noisyport"
        for path in package.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "noisyport"
    }
    assert "hookimpl" in taken
    assert taken <= {*noisyport.__all__, "adapter", "bench", "__version__"}


def test_a_run_and_the_list_of_solvers_load_no_host_library():
    program = (
        "import sys, noisyport, noisyport.cli; noisyport.cli.main(['solvers']);"
        "noisyport.minimize(sum, [0], budget=20); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).splitlines()[-1]
    hosts = {"nevergrad", "optuna", "gymnasium", "dask", "distributed", "matplotlib", "cocoex"}
    assert hosts & set(loaded.split()) == set()
