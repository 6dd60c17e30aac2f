"""The revision follows the code by itself."""

import subprocess
import sys

from noisyport.revision import revision

fresh = revision.__wrapped__


def test_it_is_the_same_in_another_process():
    script = "from noisyport.revision import revision; print(revision())"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == revision()


def test_it_changes_with_any_source_file(tmp_path, monkeypatch):
    solver = tmp_path / "some_solvers" / "parts" / "fit.py"
    solver.parent.mkdir(parents=True)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("noisyport.revision.PACKAGES", ["some_solvers"])
    solver.write_text("STEP = 1")
    before = fresh()
    solver.write_text("STEP = 2")
    assert fresh() != before


def test_it_changes_with_a_library(monkeypatch):
    before = fresh()
    monkeypatch.setattr("noisyport.revision.version", lambda _: "99")
    assert fresh() != before
