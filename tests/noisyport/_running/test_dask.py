"""A real Dask cluster of two worker processes, on the loopback interface."""

import os
import signal
import threading
import time
import traceback

import dask
import numpy as np
import pytest
from dask.distributed import Client, LocalCluster

import noisyport

pytestmark = [
    pytest.mark.filterwarnings("error::noisyport.JournalWarning"),
    pytest.mark.usefixtures("no_opening"),
]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    settings = {
        "distributed.scheduler.allowed-failures": 1,
        "temporary-directory": str(tmp_path_factory.mktemp("dask")),
    }
    with (
        dask.config.set(settings),
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster, timeout=120) as client,
    ):
        yield client


@pytest.fixture
def client(cluster):
    cluster.wait_for_workers(2, timeout=120)
    return cluster


def test_a_closure_runs_on_every_worker_with_noise_of_its_own(client, options, tmp_path, values):
    rng = np.random.default_rng(0)

    def f(x):
        (tmp_path / f"{os.getpid()}.pid").touch()
        return rng.random()

    for name, executor in ("client", client), ("executor", client.get_executor()):
        noisyport.minimize(f, executor=executor, ordered=True, journal=tmp_path / name, **options)
    assert {int(p.stem) for p in tmp_path.glob("*.pid")} == set(client.run(os.getpid).values())
    assert len(set(values("client"))) == 60
    assert values("client") == values("executor")


def test_the_user_gets_their_exception_and_its_traceback(client, options):
    def simulate(x):
        raise FloatingPointError("the mesh tore")

    with pytest.raises(FloatingPointError, match="the mesh tore") as caught:
        noisyport.minimize(simulate, executor=client, **options)
    assert "in simulate" in "".join(traceback.format_exception(caught.value))
    assert caught.value.result.nfev == 0


def test_a_timeout(client, options, first):
    def f(x):
        time.sleep(600 * first())
        return x @ x

    result = noisyport.minimize(f, executor=client, timeout=2, on_error="skip", **options)
    assert (result.nfev, result.failures) == (60, 1)


def test_an_objective_that_cannot_be_sent(client, options):
    lock = threading.Lock()
    with pytest.raises(TypeError, match="f cannot be sent"):
        noisyport.minimize(lambda x: lock.locked(), executor=client, on_error="skip", **options)


def test_a_worker_killed_mid_run_costs_nothing(client, options, tmp_path, first, values):
    def f(x):
        if (tmp_path / "now").exists() and first():
            os.kill(os.getpid(), signal.SIGKILL)
        return np.sum((x - 1) ** 2)

    def kill_at_30(progress):
        if progress.nfev == 30:
            (tmp_path / "now").touch()

    before = set(client.run(os.getpid).values())
    options |= {"budget": 200, "journal": tmp_path / "run.jsonl"}
    result = noisyport.minimize(f, executor=client, callback=kill_at_30, **options)
    assert (result.nfev, result.failures, len(values())) == (200, 0, 200)
    np.testing.assert_allclose(result.x, 1, atol=0.5)
    assert len(before - set(client.run(os.getpid).values())) == 1
    np.testing.assert_equal(noisyport.minimize(f, executor=client, **options).x, result.x)


def test_a_trial_that_kills_each_worker_it_gets_is_a_failed_evaluation(client, options, first):
    def f(x):
        return os._exit(1) if first("once") or first("twice") else x @ x

    options |= {"budget": 10, "workers": 1, "on_error": "skip"}
    result = noisyport.minimize(f, executor=client, **options)
    assert (result.nfev, result.failures) == (10, 1)
    assert result.error.startswith("KilledWorker")
