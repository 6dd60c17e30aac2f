"""What is wrong with a file gets a clear error, and the file stays as it was."""

import codecs
import errno
import json
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

import noisyport
from noisyport import Float, Int, JournalError, JournalWarning, Portfolio

pytestmark = [
    pytest.mark.filterwarnings("error::noisyport.JournalWarning"),
    pytest.mark.usefixtures("no_opening"),
]


@pytest.fixture
def refused(path, run, sphere):
    def check(message, **changes):
        before, calls = path.read_bytes(), len(sphere.calls)
        with pytest.raises(JournalError, match=message):
            run(**changes)
        assert (path.read_bytes(), len(sphere.calls)) == (before, calls)

    return check


def test_a_record_torn_at_any_byte_is_recovered(run, path, sphere, same, records):
    options = {"budget": 12, "solvers": "one-plus-one"}
    straight, whole = run(**options), path.read_bytes()
    header = whole.index(b"\n")
    for size in [*range(0, header, 17), *range(header - 2, header + 200, 3), len(whole) - 1]:
        path.write_bytes(whole[:size])
        same(run(**options), straight)
        assert [record["trial"] for record in records()] == list(range(12))


@pytest.mark.parametrize("tail", [b"\0" * 4096, b'{"type":"evalua\n', b"\xff\x00garbage"])
def test_what_a_power_cut_leaves_at_the_end_is_dropped(run, path, sphere, records, tail):
    run(50)
    path.write_bytes(path.read_bytes() + tail)
    assert noisyport.read_journal(path).nfev == 50
    assert run().nfev == len(sphere.calls) == len(records()) == 300


@pytest.mark.parametrize(
    "resave",
    [
        lambda data: codecs.BOM_UTF8 + data,
        lambda data: data.replace(b"\n", b"\r\n"),
        lambda data: data.replace(b"\n", b"\r"),
        lambda data: b"\n" + data.replace(b"\n", b" \n\n"),
        lambda data: data.rstrip(),
        lambda data: data + b'{"type":"a kind of record from a later release"}\n',
    ],
)
def test_a_journal_saved_by_an_editor_resumes(run, path, sphere, resave):
    run(50, budget=80)
    path.write_bytes(resave(path.read_bytes()))
    assert run(budget=80).nfev == len(sphere.calls) == noisyport.read_journal(path).nfev == 80


@pytest.mark.parametrize("kept", [0, 5])
def test_records_that_lost_their_line_breaks_are_not_taken_for_a_torn_one(run, path, refused, kept):
    run(50)
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:kept]) + " ".join(map(str.strip, lines[kept:])))
    refused(f"Line {kept + 1} .* is damaged")


@pytest.mark.parametrize(
    ("line", "message"),
    [(b'{"type":"leader",}\n', "not JSON from column"), (b'{"type":"\xe9"}\n', "not in UTF-8")],
)
def test_a_last_line_spoilt_by_an_edit_is_not_taken_for_a_torn_one(
    run, path, refused, line, message
):
    run(50)
    path.write_bytes(path.read_bytes() + line)
    refused(message)


def test_utf_16_is_read_but_not_appended_to(run, path, refused):
    run(50)
    path.write_bytes(path.read_text().encode("utf-16"))
    assert noisyport.read_journal(path).nfev == 50
    refused("Save it as UTF-8")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bounds": [(-5, 5)] * 4}, "another problem: the dimension is 3 there and 4 here"),
        ({"bounds": [(-5, 5), (0, None), (-5, 5)]}, r"another problem: bounds\[1\]"),
        ({"bounds": None, "space": {"a": Float(0, 1)}}, "another problem: space"),
        ({"paired": False}, "another problem: paired"),
        ({"label": "v2"}, "another problem: label is None there and 'v2' here"),
        ({"seed": 5}, "another run: seed is 4 there and 5 here"),
    ],
)
def test_a_journal_of_another_problem(run, refused, changes, message):
    run(20)
    refused(message, **changes)
    assert run(21).nfev == 21


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ({"x0": [0]}, {"x0": [0], "maximize": True}, "maximize"),
        ({"x0": [0]}, {"x0": [1]}, "x0"),
        ({"space": {"a": Int(0, 4)}}, {"space": {"a": Float(0, 4)}}, r"space\['a'\]"),
        ({"space": {"a": Int(0, 4)}}, {"space": {"b": Int(0, 4)}}, "the list of parameters"),
    ],
)
def test_what_else_tells_problems_apart(path, first, second, message):
    Portfolio(journal=path, **first).close()
    with pytest.raises(JournalError, match=f"another problem: {message}"):
        Portfolio(journal=path, **second)


def test_a_kind_of_problem_that_a_later_release_added(run, path, refused):
    run(5)
    path.write_text(path.read_text().replace('"problem":{', '"problem":{"horizon":3,', 1))
    refused("a problem with 'horizon', which is newer.*Upgrade")


def test_a_newer_format(path, refused):
    path.write_text('{"type":"noisyport journal","version":3,"all":"else has changed"}\n?\n')
    refused("version 3, which is newer.*Upgrade")


@pytest.mark.parametrize(
    "data",
    [
        b"x,value\n1,2\n",
        b"notes",
        b'{"a": 1}',
        b'{"a": 1',
        b"[]\n",
        b"\n\n",
        pickle.dumps({"a": 1}),
    ],
)
def test_a_file_that_is_no_journal(path, refused, data):
    path.write_bytes(data)
    refused("is not a noisyport journal")


@pytest.mark.parametrize(
    "line",
    [
        '{"type":"evaluation","tri',
        '{"type":"evaluation","trial":9,"x":[1],"value":1}',
        '{"type":"evaluation","trial":9,"x":[1,2,3]}',
        '{"type":"evaluation","trial":9,"x":[1,2,3],"value":"high"}',
        '{"type":"Evaluation","trial":9,"x":[1,2,3],"value":1}',
        '{"type":"budget","budget":"many"}',
        '{"type":"trial","trial":9,"x":[1,2,3]}',
        "[1, 2]",
    ],
)
def test_a_damaged_line_is_named_and_deleting_it_mends_the_journal(run, path, refused, line):
    run(50)
    lines = path.read_text().splitlines(keepends=True)
    at = next(i for i, text in enumerate(lines) if json.loads(text).get("trial") == 9)
    path.write_text("".join([*lines[:at], line + "\n", *lines[at + 1 :]]))
    refused(f"Line {at + 1} .* is damaged")
    path.write_text("".join(lines[:at] + lines[at + 1 :]))
    with pytest.warns(JournalWarning):
        assert run().nfev == 300


def test_paths_that_cannot_be_journals(run, tmp_path):
    (tmp_path / "file").write_text("")
    for journal, message in (tmp_path, "a folder"), (tmp_path / "file" / "run", "Cannot open"):
        with pytest.raises(JournalError, match=message):
            run(journal=journal)
    with pytest.raises(TypeError, match="journal must be a file's path"):
        run(journal=True)
    assert run(5, journal=tmp_path / "new" / "folder" / "run").nfev == 5


def test_a_second_writer_is_refused_until_the_first_closes(path, options, refused, run, tmp_path):
    with Portfolio(journal=path, **options) as first:
        first.tell(first.ask(), 1.0)
        refused(r"in use by another run. Call close\(\)")
        (tmp_path / "link").symlink_to(path)
        refused("in use by another run", journal=tmp_path / "link")
        script = "import noisyport, sys; noisyport.Portfolio([0], journal=sys.argv[1])"
        other = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
        assert "in use by another run. Wait for it" in other.stderr
        first.tell(first.ask(), 2.0)
    assert run(3).nfev == 3


def test_a_dropped_portfolio_releases_its_journal(path):
    Portfolio([0.0], journal=path)
    assert Portfolio([0.0], journal=path).nfev == 0


def test_a_file_system_without_locks_gets_a_warning(run, monkeypatch):
    def unsupported(*_, **__):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr("fcntl.flock", unsupported)
    with pytest.warns(JournalWarning, match="cannot lock"):
        assert run(5).nfev == 5


def test_a_full_disk(path, run, same):
    """The operating system's limit on a file's size cuts a write short as a full disk does."""
    resource = pytest.importorskip("resource")
    pid = os.fork()
    if not pid:
        try:
            resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
            run()
        except JournalError as error:
            os._exit(error.result.nfev if "Free some disk space" in str(error) else 0)
        finally:
            os._exit(0)
    finished = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    assert finished == noisyport.read_journal(path).nfev > 20
    assert path.read_bytes().endswith(b"}\n")
    same(run(), run(journal=None))


def test_a_tell_that_could_not_be_written_can_be_repeated(path, records, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with Portfolio([0.0], journal=path) as portfolio:
        trial = portfolio.ask()
        with monkeypatch.context() as patch, pytest.raises(OSError, match="No space left"):
            patch.setattr("noisyport.journal.file.SYNC_EVERY", 0)
            patch.setattr(os, "fsync", full)
            portfolio.tell(trial, 1.0)
        assert (portfolio.nfev, records()) == (0, [])
        portfolio.tell(trial, 1.0)
    np.testing.assert_equal([record["x"] for record in records()], [trial.x])
