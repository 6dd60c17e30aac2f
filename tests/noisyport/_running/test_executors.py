"""`executor=`, and the loop that keeps its workers busy."""

import itertools
import os
import threading
import time
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import noisyport

pytestmark = pytest.mark.usefixtures("no_opening")


@pytest.fixture
def threads():
    with ThreadPoolExecutor(4) as executor:
        yield executor


@pytest.mark.parametrize("solvers", [None, "spsa", "nelder-mead", ["rsaes", "fabian"]])
@pytest.mark.parametrize("slow", [0, 41])
def test_a_slow_evaluation_holds_up_no_other(threads, options, solvers, slow):
    """One call does not end until the other workers have spent the rest of the budget."""
    calls, rest_done = itertools.count(), threading.Event()

    def f(x):
        if next(calls) == slow:
            assert rest_done.wait(120)
        return x @ x

    def watch(progress):
        if progress.nfev == 199:
            rest_done.set()

    options |= {"budget": 200, "solvers": solvers}
    assert noisyport.minimize(f, executor=threads, callback=watch, **options).nfev == 200
    assert next(calls) == 200


@pytest.mark.parametrize(("workers", "width"), [(None, 4), (2, 2)])
def test_as_many_run_at_once_as_asked_or_as_the_executor_has(threads, options, workers, width):
    together, running, seen = threading.Barrier(width), set(), []

    def f(x):
        running.add(threading.get_ident())
        together.wait(120)
        seen.append(len(running))
        together.wait(120)
        running.remove(threading.get_ident())
        return x @ x

    noisyport.minimize(f, executor=threads, workers=workers, **options)
    assert set(seen) == {width}
    assert threads.submit(abs, -1).result() == 1


def test_an_executor_needs_only_submit(options):
    class Immediate:
        def submit(self, function, *arguments):
            future = Future()
            future.set_result(function(*arguments))
            return future

    assert noisyport.minimize(lambda x: x @ x, executor=Immediate(), **options).nfev == 60


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_ordered_run_does_not_depend_on_the_durations(threads, options, vectorized):
    def run(luck):
        rng = np.random.default_rng(luck)

        def f(x, seed):
            time.sleep(rng.choice([0, 0.002]))
            return np.sum(x**2, axis=-1) + seed % 5

        extra = {"budget": 150, "paired": True, "ordered": True, "vectorized": vectorized}
        result = noisyport.minimize(f, executor=threads, **options | extra)
        return result.x, result.fun, vars(result.history)

    np.testing.assert_equal(run(0), run(1))


def test_a_vectorized_batch_is_shared_among_the_workers(threads, options, walker):
    sizes = []

    def f(points):
        sizes.append(len(points))
        return np.sum(points**2, axis=1)

    options |= {"budget": 2000, "solvers": lambda context: walker(context, size=100)}
    result = noisyport.minimize(f, executor=threads, vectorized=True, ordered=True, **options)
    assert sum(sizes) == result.nfev == 2000
    assert max(sizes) == 25


def test_an_exception_in_a_thread_is_the_very_same_object(threads, options):
    error = KeyError("mine")

    def f(x):
        raise error

    with pytest.raises(KeyError) as caught:
        noisyport.minimize(f, executor=threads, **options)
    assert caught.value is error
    with pytest.raises(noisyport.OptimizationError, match=r"All 60 .*mine") as caught:
        noisyport.minimize(f, executor=threads, on_error="skip", **options)
    assert caught.value.__cause__ is error


@pytest.mark.parametrize(("on_error", "told"), [("raise", (3, 0)), ("skip", (4, 1))])
def test_what_has_finished_is_kept_when_the_run_stops(options, on_error, told):
    calls = itertools.count()

    def f(x):
        return 1 / (next(calls) - 2)

    def stop(_):
        executor.shutdown()  # which waits for the other three calls
        return True

    with ThreadPoolExecutor(1) as executor:
        extra = {"executor": executor, "workers": 4, "on_error": on_error, "callback": stop}
        result = noisyport.minimize(f, **options, **extra)
    assert (result.nfev, result.failures, result.stopped) == (*told, "callback")


def test_a_timeout_frees_the_executors_worker(first, options):
    over = threading.Event()
    with ThreadPoolExecutor(1) as executor:
        extra = {"executor": executor, "workers": 3, "timeout": 2, "on_error": "skip"}
        result = noisyport.minimize(lambda x: first() and over.wait(), **options, **extra)
    over.set()
    assert (result.nfev, result.failures) == (60, 1)  # those that queued behind it did not fail


def test_a_broken_process_pool_stops_the_run_even_if_errors_are_skipped(first, options):
    def f(x):
        return os._exit(1) if first() else x @ x

    with (
        ProcessPoolExecutor(2, get_context("fork")) as executor,
        pytest.raises(BrokenExecutor) as caught,
    ):
        noisyport.minimize(f, executor=executor, on_error="skip", **options)
    assert caught.value.result.failures == 0


def test_an_objective_that_a_process_pool_cannot_take_is_not_skipped(options):
    lock = threading.Lock()
    with (
        ProcessPoolExecutor(2, get_context("fork")) as executor,
        pytest.raises(TypeError, match="f cannot be sent"),
    ):
        noisyport.minimize(lambda x: lock.locked(), executor=executor, on_error="skip", **options)
