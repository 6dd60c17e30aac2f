import sys
from pathlib import Path

import pytest

from noisyport import Categorical, Float
from noisyport._space_file import Described
from noisyport.tune import _template
from noisyport.tune._template import Template

WHEN = {"on": [True]}
KINDS = {
    "a": Float(0, 1, when=WHEN),
    "b": Float(0, 1, when=WHEN),
    "level": Categorical(["-O2", "-O3"], when=WHEN),
    "fast": Categorical([False, True], when=WHEN),
}


def template(command):
    used = {name: kind for name, kind in KINDS.items() if f"{{{name}}}" in command}
    space = Described({"on": Categorical([False, True]), **used}, {"fast": "--fast"})
    return Template(["run", *command.split()], space)


@pytest.mark.parametrize(
    ("command", "off", "on"),
    [
        ("--a {a} file", "file", "--a 1 file"),
        ("-v --a={a}", "-v", "-v --a=1"),
        ("-v -a{a}", "-v", "-v -a1"),
        ("-D A={a}", "", "-D A=1"),
        ("--n=3 {a}", "--n=3", "--n=3 1"),
        ("-3 {a} -- {b}", "-3 --", "-3 1 -- 2"),
        ("--range {a} {b} --size {a}x{b}", "", "--range 1 2 --size 1x2"),
        ("--on {on} {a}", "--on false", "--on true 1"),
        ("-g {level}", "-g", "-g -O2"),
        ("-v {fast}", "-v", "-v --fast"),
    ],
)
def test_an_argument_whose_parameter_is_off_is_left_out_with_its_flag(command, off, on):
    x = {"on": True, "a": 1, "b": 2, "level": "-O2", "fast": True}
    assert template(command).fill({"on": False}, 0) == ["run", *off.split()]
    assert template(command).fill(x, 0) == ["run", *on.split()]


def test_a_switch_within_an_argument_leaves_the_rest_of_it():
    assert template("go{fast};{seed}").fill({"on": True, "fast": False}, 7) == ["run", "go;7"]


@pytest.mark.parametrize("other", ["{on}", "{seed}"])
def test_an_argument_may_not_take_another_value_away_with_it(other):
    with pytest.raises(ValueError, match=r"Give \{a\} an argument of its own"):
        template("{a}," + other)


@pytest.fixture
def windows(monkeypatch):
    """Only the search for the program is as on Windows, where `solve` finds `solve.cmd`."""
    script = Path("solve.cmd").resolve()
    script.write_text("#!/bin/sh\necho 4\n")
    script.chmod(0o755)
    monkeypatch.setattr(_template, "sys", type(sys)("sys"))
    _template.sys.platform = "win32"
    monkeypatch.setattr(_template.shutil, "which", {"solve": str(script)}.get)


def test_on_windows_the_path_that_was_found_is_started(tune, windows):
    answer = tune("--param a=2:2:int --budget 1", "solve", "{a}")
    assert (answer["fun"], answer["command"]) == (4, "solve 2")


def test_a_batch_file_is_given_no_value_that_it_would_obey(tune, windows):
    assert "'R&D' as part of a command" in tune("--param a=x,R&D --budget 1", "solve", "{a}")
