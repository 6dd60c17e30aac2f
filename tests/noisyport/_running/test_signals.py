"""Ctrl-C as a terminal sends it, to the whole process group, and SIGKILL of the run itself."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import noisyport

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")

SCRIPT = """
import os, signal, time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import noisyport

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it

def f(x):
    if Path("hang").exists():
        Path(f"{{os.getpid()}}.pid").touch()
        time.sleep(600)
    return x @ x

def hang_at_40(progress):
    if progress.nfev == 40:
        Path("hang").touch()

result = noisyport.minimize(
    f, bounds=[(-5, 5)] * 2, budget=60, seed=0, journal="run.jsonl", callback=hang_at_40,
    on_error="skip", {where}
)
print(result.stopped, result.nfev, result.failures, result.x.shape)
"""


@pytest.fixture
def hanging(tmp_path, until):
    """Starts a run, and waits until each of its workers is in an endless evaluation."""
    started = []

    def start(where, workers):
        (tmp_path / "script.py").write_text(SCRIPT.format(where=where))
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [sys.executable, "script.py"]
        started.append(subprocess.Popen(command, cwd=tmp_path, process_group=0, **pipes))
        until(lambda: len(list(tmp_path.glob("*.pid"))) == workers)
        return started[0], [int(path.stem) for path in tmp_path.glob("*.pid")]

    yield start
    for process in started:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture
def resumed(tmp_path, options):
    """Ends the run here, and gives the number of calls that it took."""

    def resume():
        calls, journal = [], tmp_path / "run.jsonl"
        result = noisyport.minimize(lambda x: calls.append(x) or x @ x, journal=journal, **options)
        assert result.nfev == 60
        return len(calls)

    return resume


@pytest.mark.filterwarnings("error::noisyport.JournalWarning")
@pytest.mark.parametrize(
    ("where", "workers"),
    [("", 1), ("workers=2", 2), ("executor=ProcessPoolExecutor(2, get_context('fork'))", 2)],
)
def test_ctrl_c_ends_the_workers_and_leaves_a_result_and_a_journal(
    hanging, resumed, gone, where, workers
):
    process, pids = hanging(where, workers)
    os.killpg(process.pid, signal.SIGINT)
    output, errors = process.communicate(timeout=120)
    assert (process.returncode, errors) == (0, "")
    assert all(map(gone, pids))
    assert output == f"interrupted {60 - resumed()} 0 (2,)\n"


@pytest.mark.filterwarnings("error::noisyport.JournalWarning")
def test_workers_do_not_outlive_a_killed_run(hanging, resumed, gone, until):
    process, pids = hanging("workers=2", 2)
    process.kill()
    process.communicate(timeout=120)
    until(lambda: all(map(gone, pids)))
    assert 0 < resumed() <= 20


AT_A_TERMINAL = """
import os, subprocess, sys
os.login_tty(int(sys.argv[1]))
import noisyport

subprocess.run(["stty", "tostop"], check=True)  # so a background job may not even print

def f(x):
    for command in "stty echo", "stty echo < /dev/tty", "cat", "echo evaluated":
        subprocess.run(command, shell=True, stderr=subprocess.DEVNULL)
    return x @ x

noisyport.minimize(f, [0.0], budget=4, workers=2, progress=False)
"""


def test_programs_that_touch_the_terminal_do_not_hang_the_workers():
    ours, theirs = os.openpty()
    try:
        command = [sys.executable, "-c", AT_A_TERMINAL, str(theirs)]
        subprocess.run(command, pass_fds=[theirs], timeout=120, check=True)
        os.set_blocking(ours, False)
        assert os.read(ours, 4096).count(b"evaluated") == 4
    finally:
        os.close(ours)
        os.close(theirs)


@pytest.fixture
def ctrl_c():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@pytest.mark.filterwarnings("error::noisyport.JournalWarning")
@pytest.mark.parametrize("parallel", [False, True])
def test_ctrl_c_inside_a_solver(options, walker, ctrl_c, tmp_path, parallel):
    class Interrupted(walker):
        def tell(self, results):
            if len(self.told) == 3:
                ctrl_c()
            super().tell(results)

    options |= {"journal": tmp_path / "run.jsonl", "budget": 200}
    with ThreadPoolExecutor(3) as executor:
        where = executor if parallel else None
        result = noisyport.minimize(lambda x: x @ x, solvers=Interrupted, executor=where, **options)
    assert result.stopped == "interrupted"
    assert result.nfev == noisyport.read_journal(options["journal"]).nfev < 200
    assert np.isfinite(result.x).all()
    assert "by Ctrl-C" in str(result)
    assert noisyport.minimize(lambda x: x @ x, solvers=walker, **options).nfev == 200
