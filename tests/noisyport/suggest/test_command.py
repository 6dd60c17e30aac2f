"""`noisyport suggest`, as someone with a spreadsheet uses it."""

import csv
import io
import os
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from noisyport.cli import main

PAGE = Path(__file__).parents[3] / "docs/how-to/suggest.md"
PARAMS = "--param", "feed=0:1", "--param", "rpm=100:5000:int", "--param", "tool=fräser,-O2"
CLEAN = (
    "feed,rpm,tool,value\n0.25,1200,fräser,1.5\n0.5,800,-O2,0.75\n0.75,90e1,-O2,2\n0.9,400,-O2,\n"
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SHEET = Path("runs.csv")


@pytest.fixture
def suggest(tmp_path, monkeypatch, capsys):
    """Runs the command on `content`, or on the sheet as it is, and gives what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(content=None, *flags, params=PARAMS, status=0):
        if content is not None:
            SHEET.write_bytes(content.encode() if isinstance(content, str) else content)
        usual = "--count", "3", "--seed", "0"
        assert main(["suggest", str(SHEET), *params, *usual, *flags]) == status
        return capsys.readouterr()

    return run


def rows(path=SHEET):
    return list(csv.DictReader(io.StringIO(path.read_text(encoding="utf-8-sig"))))


def test_the_pages_example_runs_and_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    blocks = dict(re.findall(r"(?s)```(\w+)\n(.*?)```", PAGE.read_text(encoding="utf-8")))
    Path("space.toml").write_text(blocks["toml"])
    command = shlex.split(blocks["sh"])[1:]
    assert main(command) == 0
    first = rows()
    SHEET.write_text(blocks["csv"])
    capsys.readouterr()
    assert main(command) == 0
    figures = re.compile(r"(?m)^(  \w+ = |Estimate: ).*$")  # which depend on the model
    assert figures.sub(r"\1", capsys.readouterr().out) == figures.sub(r"\1", blocks["text"])
    assert (len(first), len(rows())) == (6, 12)
    for row in first + rows()[6:]:
        shares = [row[name] for name in ("resin", "filler", "water")]
        assert sum(map(float, shares)) == pytest.approx(100, abs=1e-9)
        assert all(re.fullmatch(r"\d+(\.\d\d?)?", share) for share in shares)
        assert re.fullmatch(r"\d+(\.5)?" if row["oven"] == "gas" else "", row["heat"])
        assert row["Yield"] == ""


SAVED = {  # the text, its encoding, and how it writes what the clean sheet gains
    "German": (GERMAN.replace("\n", "\r\n"), "cp1252", {",": ";", ".": ",", "\n": "\r\n"}),
    "semicolons and points": (CLEAN.replace(",", ";"), "utf-8", {",": ";"}),
    "Unicode text": ("\ufeff" + CLEAN.replace(",", "\t"), "utf-16-le", {",": "\t"}),
    "big-endian": ("\ufeff" + CLEAN, "utf-16-be", {}),
    "marked": ("\ufeff" + CLEAN, "utf-8", {}),
    "old Mac": (CLEAN.replace("\n", "\r"), "mac_roman", {"\n": "\r"}),
    "title": ("Milling\n\n" + CLEAN.replace("feed,rpm", "Feed, RPM"), "utf-8", {}),
    "notes": (CLEAN.replace("\n", ',"a\n""b"""\r\n'), "utf-8", {"\n": ",\r\n"}),
    "reordered": ("".join(np.array(CLEAN.splitlines(True))[[0, 4, 2, 3, 1]]), "utf-8", {}),
    "percent": (re.sub(r"(?<=\d)\n", "%\n", CLEAN), "utf-8", {}),
    "from R": (CLEAN.replace(",\n", ",NA\n"), "utf-8", {}),
}


@pytest.mark.parametrize(("text", "encoding", "spelling"), SAVED.values(), ids=SAVED)
def test_a_sheet_keeps_its_bytes_and_gains_the_same_rows(suggest, text, encoding, spelling):
    clean = suggest(CLEAN)
    gained = SHEET.read_text(encoding="utf-8").removeprefix(CLEAN)
    printed = suggest(text.encode(encoding))
    assert SHEET.read_bytes() == (text + gained.translate(str.maketrans(spelling))).encode(encoding)
    assert re.sub(r"line \d+", "", printed.out) == re.sub(r"line \d+", "", clean.out)
    assert "3 measured, 0 failed, 4 still to run" in suggest().out


@pytest.mark.parametrize("end", ["", "\n,,,\n\n", "\n\x1a"])
def test_new_rows_follow_the_last_that_is_used(suggest, end):
    assert "from line 6" in suggest(CLEAN.rstrip() + end).out
    lines = SHEET.read_text(encoding="utf-8").split("\n")
    assert all(re.fullmatch(r"[\d.]+,\d+,(fräser|'-O2),", line) for line in lines[5:8])
    assert "\n".join(lines[8:]) == end[1:]


def test_what_it_writes_is_never_ambiguous(suggest):
    params = "--param", "a=1.001:1.999:step=0.002"
    suggest("a;value\n", params=params)
    assert re.fullmatch(r"a;value\n(1,\d{3}0;\n){3}", SHEET.read_text())
    assert "3 still to run" in suggest(params=params).out


def test_new_rows_keep_away_from_pending_and_failed_ones(suggest):
    params = "--param", "a=0:1"
    suggest("a,value\n0.5,failed\n", params=params)
    for _ in range(3):
        known = np.array([float(row["a"]) for row in rows()])
        suggest(params=params)
        new = np.array([float(row["a"]) for row in rows()[len(known) :]])
        assert len(set(new)) == 3
        assert np.abs(new[:, None] - known).min() >= 0.01


@pytest.mark.parametrize("sign", [1, -1])
def test_the_estimate_is_a_models_and_not_the_luckiest_row(suggest, sign):
    a = np.linspace(0, 1, 60)
    values = sign * (1000 + 100 * (a - 0.3) ** 2 + np.random.default_rng(0).normal(0, 2, 60))
    text = "a,value\n" + "".join(f"{x:.4f},{y:.2f}\n" for x, y in zip(a, values, strict=True))
    out = suggest(
        text, "--count", "0", *["--maximize"] * (sign < 0), params=("--param", "a=0:1")
    ).out
    found = re.search(r"a = (.*)\nEstimate: (.*) \(95%: (.*) to (.*)\).*model's figure", out)
    x, estimate, low, high = map(float, found.groups())
    assert (x, estimate) == (pytest.approx(0.3, abs=0.1), pytest.approx(sign * 1000, abs=1.5))
    assert estimate - 3 < low < estimate < high < estimate + 3


def test_a_small_space_is_used_up_before_rows_repeat(suggest):
    suggest(None, "--count", "6", params=("--param", "a=1:2:int", "--param", "b=x,y"))
    settings = [(row["a"], row["b"]) for row in rows()]
    assert (len(settings), len(set(settings[:4]))) == (6, 4)


def test_edited_rows_are_data_and_others_get_a_note(suggest):
    text = "a,value,by\n0.52,1,\n7,0,\n0.5,3,\n,,Ann\nmean,2,\n0.9,Failed,\n"
    out, err = suggest(text, "--count", "0", params=("--param", "a=0:1:step=0.1"))
    assert "2 measured, 1 failed, 0 still" in out
    assert "  a = 0.5\nBest measured: 2 as the mean of lines 2, 4 (a = 0.5)." in out
    assert re.findall(r"Line (\d)", err) == ["2", "3", "6"]
    assert SHEET.read_text() == text


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (CLEAN.replace("1.5", "1.5 g"), (), "'value' is '1.5 g' on line 2"),
        (CLEAN.replace("1.5", "15%"), (), "'value' is '15%' on line 2"),
        (CLEAN.replace("value", "Yield"), (), "no column 'value'.*--value"),
        (CLEAN.replace("rpm", "speed"), (), "no column 'rpm'"),
        ("feed,rpm,tool,value\n5,800,-O2,1\n", (), "No row .* 'feed' is '5'"),
        ("PK\x03\x04", (), "workbook"),
        (CLEAN, ("--value", "Feed"), "no parameter has"),
        (CLEAN, ("--count", "-1"), "--count must be"),
    ],
)
def test_a_fault_is_named_and_changes_nothing(suggest, content, flags, message):
    assert re.search(message, suggest(content, *flags, status=1).err)
    assert SHEET.read_bytes() == (content.encode() if isinstance(content, str) else content)


def test_a_choice_that_the_code_page_lacks_is_named(suggest):
    params = "--param", "a=\U0001f525,\U0001f9ca"
    assert "CSV UTF-8" in suggest("a,value,ä\n".encode("cp1252"), params=params, status=1).err


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_write_that_fails_loses_nothing(suggest, monkeypatch, step):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, step, refuse)
    assert "Access is denied. It is unchanged" in suggest(CLEAN, status=1).err
    assert (SHEET.read_text(encoding="utf-8"), os.listdir()) == (CLEAN, [SHEET.name])


def test_a_sheet_that_is_saved_meanwhile_keeps_that(suggest, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: SHEET.write_text("newer"))
    assert "changed meanwhile" in suggest(CLEAN, status=1).err
    assert SHEET.read_text() == "newer"


def test_a_sheet_that_is_open_can_only_be_read(suggest):
    Path(".~lock.runs.csv#").touch()
    assert "open in a spreadsheet" in suggest(CLEAN, status=1).err
    assert "3 measured" in suggest(None, "--count", "0").out


@pytest.mark.skipif(os.name == "nt", reason="Links and modes are those of POSIX.")
def test_a_link_and_the_files_mode_are_kept(suggest):
    Path("real.csv").touch(0o600)
    SHEET.symlink_to("real.csv")
    suggest()
    assert SHEET.is_symlink()
    assert (len(rows(Path("real.csv"))), SHEET.stat().st_mode & 0o777) == (3, 0o600)


def test_a_solver_can_join_the_default(suggest):
    suggest(CLEAN, "--count", "8")
    alone = rows()
    suggest(CLEAN, "--count", "8", "--solvers", "default,spsa")
    assert len(rows()) == 12
    assert rows() != alone
