import runpy
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
faults = runpy.run_path(str(ROOT / ".ci/check_imports.py"))["faults"]


def test_imports_run_one_way():
    assert list(faults(ROOT)) == []


@pytest.mark.parametrize(
    ("path", "source"),
    [
        ("noisyport/a.py", "def f():\n    import noisyport_solvers.cma"),
        ("plugins/noisyport_x/a.py", "from noisyport._engine.engine import Engine"),
        ("plugins/noisyport_x/a.py", "from noisyport import Portfolio, _engine"),
        ("adapters/noisyport_x/a.py", "import noisyport\nnoisyport._engine.engine"),
        ("adapters/noisyport_x/a.py", "import noisyport_y"),
    ],
)
def test_the_check_finds_an_import_that_runs_the_wrong_way(tmp_path, path, source):
    for name, text in {"noisyport/__init__.py": "__all__ = ['Portfolio']", path: source}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert len(list(faults(tmp_path))) == 1


def test_a_run_and_the_list_of_solvers_load_no_host_library():
    program = (
        "import sys, noisyport, noisyport.cli; noisyport.cli.main(['solvers']);"
        "noisyport.minimize(sum, [0], budget=20); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).splitlines()[-1]
    hosts = {"nevergrad", "optuna", "gymnasium", "dask", "distributed", "matplotlib", "cocoex"}
    assert hosts & set(loaded.split()) == set()
