import json

import pytest

from noisyport import cli


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def tune(capsys):
    """Runs the command. It gives the JSON answer, or the message if the exit code is not 0."""

    def call(options, *command):
        options = options.split() if isinstance(options, str) else options
        code = cli.main(["tune", "--seed", "0", "--json", *options, "--", *command])
        out, err = capsys.readouterr()
        assert (code, out == "") in ((0, False), (1, True))
        return err if code else json.loads(out, parse_constant=pytest.fail)

    return call


@pytest.fixture
def all_gone(tmp_path, gone):
    """Whether the processes that the program listed in `pids` have ended."""
    return lambda: all(gone(int(pid)) for pid in (tmp_path / "pids").read_text().split())
