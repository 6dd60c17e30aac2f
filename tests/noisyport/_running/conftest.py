import json
import time

import psutil
import pytest


@pytest.fixture(scope="session")
def until():
    """Waits for a condition. The limit only turns a hang into a failure."""

    def wait(condition, limit=120):
        deadline = time.monotonic() + limit
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.01)

    return wait


@pytest.fixture(scope="session")
def gone():
    def check(pid):
        try:
            process = psutil.Process(pid)  # whose pipes stay open until its last thread has ended
            return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() == 1
        except psutil.NoSuchProcess:
            return True

    return check


@pytest.fixture
def options():
    return {"bounds": [(-5, 5)] * 2, "budget": 60, "seed": 0}


@pytest.fixture
def first(tmp_path):
    """True for exactly one call with each name, in whichever process."""

    def claim(name="first"):
        try:
            (tmp_path / name).touch(exist_ok=False)
        except FileExistsError:
            return False
        return True

    return claim


@pytest.fixture
def values(tmp_path):
    """The values in a journal, in the order asked."""

    def read(name="run.jsonl"):
        records = map(json.loads, (tmp_path / name).read_text().splitlines())
        told = {r["trial"]: r["value"] for r in records if r["type"] == "evaluation"}
        return [told[number] for number in sorted(told)]

    return read
