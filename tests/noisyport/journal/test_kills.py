"""Real SIGKILLs. The runs are forked, which spares each the cost of its imports."""

import os
import signal
import time
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import noisyport

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")


@pytest.fixture
def options(options):
    """Cheap solvers, since each resume replays the whole run."""
    return options | {"solvers": ["regression", "cma"]}


def start(action):
    def strict():
        warnings.simplefilter("error", noisyport.JournalWarning)
        action()

    process = get_context("fork").Process(target=strict)
    process.start()
    return process


def test_killed_inside_evaluations_at_many_points(path, options, sphere, same, records):
    def dying_at(number):
        def f(x, seed):
            if len(records()) == number:
                os.kill(os.getpid(), signal.SIGKILL)
            return sphere(x, seed)

        return lambda: noisyport.minimize(f, journal=path, **options)

    for number in [0, 1, 2, *range(9, 290, 13), 294, 299]:
        process = start(dying_at(number))
        process.join()
        assert process.exitcode == -signal.SIGKILL
        assert len(records()) == number
    resumed = noisyport.minimize(sphere, journal=path, **options)
    assert len(sphere.calls) == 1
    same(resumed, noisyport.minimize(sphere, **options))
    same(resumed, noisyport.read_journal(path))


@pytest.mark.parametrize("vectorized", [False, True])
def test_killed_at_random_moments(path, options, same, records, vectorized):
    """The objective is instant, so the signal finds the run in a solver or in a write."""
    options |= {"budget": 1500, "vectorized": vectorized}

    def call(**extra):
        return noisyport.minimize(lambda x, s: np.sum(x**2, axis=-1) + s % 3, **options, **extra)

    straight, rng, kills = call(), np.random.default_rng(0), 0
    path.touch()
    while kills < 15:
        goal = path.stat().st_size + rng.integers(1, 12_000)
        process = start(lambda: call(journal=path))
        while process.is_alive() and path.stat().st_size < goal:
            time.sleep(1e-4)
        process.kill()
        process.join()
        assert process.exitcode in (0, -signal.SIGKILL)
        kills += process.exitcode != 0
        if process.exitcode == 0 or kills == 15:
            same(call(journal=path), straight)
            assert [record["trial"] for record in records()] == list(range(1500))
            path.write_bytes(b"")


def test_forked_workers_that_outlive_a_killed_run_do_not_hold_its_journal(path, options, tmp_path):
    def f(x, seed):
        with open(tmp_path / "calls", "a") as file:
            file.write(f"{os.getpid()}\n")
        return x @ x

    def die_at_100(progress):
        if progress.nfev == 100:
            os.kill(os.getpid(), signal.SIGKILL)

    def doomed():
        os.setpgid(0, 0)
        executor = ProcessPoolExecutor(3, get_context("fork"))
        noisyport.minimize(f, executor=executor, journal=path, callback=die_at_100, **options)

    process = start(doomed)
    try:
        os.waitpid(process.pid, 0)
        assert noisyport.minimize(f, journal=path, **options).nfev == 300
    finally:
        os.killpg(process.pid, signal.SIGKILL)
    calls = Counter((tmp_path / "calls").read_text().split())
    assert calls[str(os.getpid())] == 200
    assert calls.total() <= 302  # only what was under way is made again
