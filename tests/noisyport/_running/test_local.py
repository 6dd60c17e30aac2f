"""`workers=N`: real processes, which raise, crash and hang."""

import os
import signal
import subprocess
import sys
import threading
import time
import traceback
from multiprocessing import connection

import numpy as np
import pytest

import noisyport
from noisyport import Categorical, Float, Measurement

pytestmark = pytest.mark.usefixtures("no_opening")


def test_a_closure_runs_in_as_many_other_processes_as_asked(tmp_path, options, until, gone):
    target = np.array([1.0, -2.0])

    def f(x):
        (tmp_path / str(os.getpid())).touch()
        until(lambda: len(list(tmp_path.iterdir())) == 3)  # so three do run at once
        return np.sum((x - target) ** 2)

    result = noisyport.minimize(f, workers=3, **options | {"budget": 400})
    assert (result.nfev, result.failures, result.stopped) == (400, 0, None)
    np.testing.assert_allclose(result.x, target, atol=0.3)
    workers = {int(path.name) for path in tmp_path.iterdir()}
    assert len(workers - {os.getpid()}) == 3
    assert all(map(gone, workers))


def test_lambdas_as_categories_with_seeds_and_told_errors():
    choices = [lambda v: v, lambda v: v + 10]
    space = {"a": Float(0, 1), "shift": Categorical(choices)}

    def f(x, seed):
        return Measurement(x["shift"](x["a"]) + seed % 2, 0.5)

    result = noisyport.maximize(f, space=space, budget=200, seed=0, paired=True, workers=2)
    assert result.x["shift"] is choices[1]
    assert result.fun > 10


def test_a_function_typed_at_a_prompt_needs_no_main_guard():
    """As in a notebook, `__main__` has no file that a worker could import."""
    script = (
        "import noisyport\n"
        "class Model:\n"
        "    centre = 2\n"
        "def f(x):\n"
        "    return (x[0] - Model.centre) ** 2\n"
        "print(noisyport.minimize(f, [0.0], budget=300, seed=0, workers=2).x.round())\n"
    )
    done = subprocess.run([sys.executable], input=script, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("[2.]\n", "")


class Awkward(Exception):
    """Pickle can neither call its constructor nor carry its lock."""

    def __init__(self, what, code):
        super().__init__(f"{what} gave {code}")
        self.lock = threading.Lock()


def test_the_user_gets_their_exception_its_traceback_and_the_result(tmp_path, options):
    def simulate(x):
        if (tmp_path / "broken").exists():
            raise Awkward("the mesh", 7)
        return x @ x

    def break_at_30(progress):
        if progress.nfev == 30:
            (tmp_path / "broken").touch()

    with pytest.raises(Awkward, match="the mesh gave 7") as caught:
        noisyport.minimize(simulate, workers=2, callback=break_at_30, **options)
    shown = "".join(traceback.format_exception(caught.value))
    assert 'in simulate\n    raise Awkward("the mesh", 7)' in shown
    assert "attribute `result`" in shown
    assert caught.value.result.stopped == "error"
    assert 30 <= caught.value.result.nfev <= 32


def test_exceptions_crashes_and_exits_are_counted_and_skipped(first, options, tmp_path):
    def f(x):
        if first("raise"):
            raise KeyError("k")
        if first("kill"):
            os.kill(os.getpid(), signal.SIGKILL)
        if first("_exit"):
            os._exit(3)
        if first("exit"):
            sys.exit(4)
        return x @ x

    journal = tmp_path / "run.jsonl"
    result = noisyport.minimize(f, workers=2, on_error="skip", journal=journal, **options)
    assert (result.nfev, result.failures) == (60, 4)
    for reason in "KeyError", "signal SIGKILL", "exit code 3", "SystemExit: 4":
        assert reason in journal.read_text()


def test_a_crash_is_raised_by_default(first, options):
    with pytest.raises(ChildProcessError, match="in an evaluation, with exit code 9") as caught:
        noisyport.minimize(lambda x: os._exit(9) if first() else x @ x, workers=2, **options)
    assert caught.value.result.failures == 0


@pytest.mark.parametrize("how", [{"workers": 2}, {"timeout": 0.05}])
def test_a_crash_or_a_timeout_names_the_point_and_the_way_to_go_on(how):
    def f(x):
        return time.sleep(600) if "timeout" in how else os._exit(9)

    with pytest.raises(OSError) as caught:
        noisyport.minimize(f, space={"kind": Categorical(["relu"])}, budget=9, **how)
    assert "x = {'kind': 'relu'}" in str(caught.value)
    assert 'on_error="skip"' in str(caught.value)


def test_a_timeout_ends_the_call_and_the_programs_it_started(first, options, tmp_path, until, gone):
    def f(x):
        if first():
            child = subprocess.Popen([sys.executable, "-Sc", "import time; time.sleep(600)"])
            (tmp_path / "child").write_text(str(child.pid))
            child.wait()
        return x @ x

    result = noisyport.minimize(f, timeout=3, on_error="skip", **options)
    assert (result.nfev, result.failures) == (60, 1)
    assert result.error == "TimeoutError: An evaluation took longer than the timeout of 3 s."
    until(lambda: gone(int((tmp_path / "child").read_text())))


def test_a_timeout_is_raised_by_default(options):
    with pytest.raises(TimeoutError, match=r"timeout of 0\.05 s.* points, the first x = \["):
        noisyport.minimize(lambda x: time.sleep(600), timeout=0.05, vectorized=True, **options)


def test_with_the_limits_of_windows_pipes(options, monkeypatch, tmp_path, until, gone):
    """There a wait takes few handles, and polling a pipe whose other end has closed raises."""

    def wait(pipes, timeout):
        assert len(pipes) <= 2
        return connection.wait(pipes, timeout)

    def poll(pipe):
        if connection.wait([pipe], 0) and any(map(gone, killed)):
            raise BrokenPipeError
        return bool(connection.wait([pipe], 0))

    def kill_the_idle_worker(progress):
        if progress.nfev == 1:
            killed.append(int(progress.result().luckiest))
            os.kill(killed[0], signal.SIGKILL)
            until(lambda: gone(killed[0]))

    killed = []
    monkeypatch.setattr("noisyport._running.local.MAX_HANDLES", 2)
    monkeypatch.setattr("noisyport._running.local.wait_for", wait)
    monkeypatch.setattr(connection.Connection, "poll", poll)
    options |= {"workers": 3, "callback": kill_the_idle_worker}
    result = noisyport.minimize(lambda x: os.getpid(), **options)
    assert (result.nfev, result.failures, len(killed)) == (60, 0, 1)


def test_an_objective_that_cannot_be_sent_is_refused_before_a_journal_is_begun(options, tmp_path):
    lock, journal = threading.Lock(), tmp_path / "run.jsonl"
    with pytest.raises(TypeError, match=r"f cannot be sent.*lock.*inside f"):
        noisyport.minimize(lambda x: lock.locked(), workers=2, journal=journal, **options)
    assert not journal.exists()


def test_an_objective_that_cannot_be_loaded_is_not_skipped(options):
    class Unloadable:
        def __call__(self, x):
            return 0.0

        def __reduce__(self):
            return int, ("no number",)

    with pytest.raises(ValueError, match="could not load f"):
        noisyport.minimize(Unloadable(), workers=2, on_error="skip", **options)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"workers": 0}, "workers must be"),
        ({"workers": 2.5}, "workers must be"),
        ({"timeout": 0}, "timeout must be"),
        ({"timeout": "1h"}, "timeout must be"),
        ({"executor": 4}, "give workers=N"),
        ({"on_error": "ignore"}, "on_error must be"),
    ],
)
def test_bad_arguments(options, changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        noisyport.minimize(lambda x: 1 / 0, **options, **changes)
