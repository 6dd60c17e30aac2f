import json

import pytest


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
