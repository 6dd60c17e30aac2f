from pathlib import Path

import pytest

from noisyport import Categorical, Float, Int
from noisyport._space_file import read_space
from noisyport.tune._start import read_point

FIXTURE = Path(__file__).parent / "tune/space_version_1.toml"
VERSION_2 = FIXTURE.with_name("space_version_2.toml")
SUM = "[parameters]\na = '0:1'\nk = [1, 2]\n[[constraints]]\n"
SPACE = {
    "rate": Float(1e-5, 1, log=True),
    "depth": Int(1, 12),
    "share": Float(0, 1),
    "kind": Categorical(["a,b", "", 3, True]),
}


@pytest.mark.parametrize(
    ("text", "parameter"),
    [
        ("-1:1", Float(-1, 1)),
        ("1e-5:1:log", Float(1e-5, 1, log=True)),
        ("1:1e3:log:int", Int(1, 1000, log=True)),
        ("0:1:step=0.05", Float(0, 1, step=0.05)),
        ("relu, a b", Categorical(["relu", "a b"])),
        ("16,0.5,007,1.10,nan", Categorical([16, 0.5, "007", "1.10", "nan"])),
        ("4:3,16:9", Categorical(["4:3", "16:9"])),
        ("-O2,-DN=1", Categorical(["-O2", "-DN=1"])),
    ],
)
def test_the_forms_of_a_parameter(text, parameter):
    assert read_space(None, [f"a={text}"]).parameters == {"a": parameter}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["0:1"], "has no name"),
        (["a=0-1"], "a=0-1: Write LOW:HIGH"),
        (["a=0:x"], "'x' is not a number"),
        (["a=1:0"], "a=1:0: .*Swap"),
        (["a=0:1:log"], "low above 0"),
        (["a=0:1:lin"], "'lin' is unknown"),
        (["a=0,1:0,5"], "decimal points"),
        (["a=x,y,"], "empty"),
        (["a=x,x"], "twice"),
        (["a=0:1", "a=0:2"], "twice"),
        (["a=0:1:step=2"], "wider than its range"),
    ],
)
def test_a_faulty_parameter_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        read_space(None, options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_version_1_file_reads_as_editors_save_it(encoding, tmp_path):
    (tmp_path / "s.toml").write_text(FIXTURE.read_text(), encoding, newline="\r\n")
    assert read_space(tmp_path / "s.toml").parameters == SPACE


def test_the_version_2_file():
    space = read_space(VERSION_2)
    assert space.parameters == {
        "oven": Categorical(["gas", "electric"]),
        "heat": Float(20, 120, step=0.5, when={"oven": ["gas"]}),
        "fan": Categorical([False, True], when={"oven": ["electric"]}),
        "speed": Categorical(["slow", "fast"], when={"fan": [True]}),
        "minutes": Int(10, 60, step=5),
        "flour": Float(0, 100),
        "water": Float(0, 100),
        "salt": Float(0, 5),
    }
    assert space.switches == {"fan": "--fan"}
    assert space.constraints == [([0] * 5 + [1, 1, 1], 100, 100), ([0] * 5 + [-1, 2, 0], 0, 50)]


def test_a_flag_keeps_the_files_condition_and_constraints():
    space = read_space(VERSION_2, ["heat=0:9", "fan=true,false"], ["lid=--lid"])
    assert space.parameters["heat"] == Float(0, 9, when={"oven": ["gas"]})
    assert space.switches == {"lid": "--lid"}
    assert space.constraints[0].A == [0] * 5 + [1, 1, 1, 0]


def test_a_flag_replaces_the_files_parameter():
    assert read_space(FIXTURE, ["share=0:2"]).parameters == SPACE | {"share": Float(0, 2)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = [1, 2]", r"below a line \[parameters\], and 'a' is outside"),
        ("version = 3", "Upgrade"),
        ("[parameters]\n[[constraint]]", "Did you mean 'constraints'"),
        ("[parameters]\na = { switch = true }", "argument that it switches on"),
        ("[parameters]\na = { switch = '-a', low = 0 }", "low does not go with switch"),
        ("[parameters]\na = { choices = [1, 2], when = 'b' }", "Write the condition as"),
        (SUM + "sum = ['a']", "Constraint 1 in .*either equals"),
        (SUM + "sum = ['a']\nequals = 1\nat_most = 2", "either equals"),
        (SUM + "sum = ['a']\nat_least = 3\nat_most = 2", "Swap"),
        (SUM + "sum = ['a']\nequals = '1'", "without quotes"),
        (SUM + "sum = ['a', 'a']\nequals = 1", "twice"),
        (SUM + "sum = ['aa']\nequals = 1", "Did you mean 'a'"),
        (SUM + "sum = ['k']\nequals = 1", "k has choices"),
        (SUM + "sum = 'a + k'\nequals = 1", "Say what to add up"),
        ("[parameters]\na = 0:1", "not valid TOML.*line 2"),
        ("[parameters]\na = 3", "a in .*Give a range"),
        ("[parameters]\na = { low = 0, hihg = 1 }", "Did you mean 'high'"),
        ("[parameters]\na = { low = 1, high = 2, log = 'false' }", "without quotes"),
        ("[parameters]\na = [[1], [2]]", "list of strings"),
    ],
)
def test_a_faulty_file_is_explained(text, message, tmp_path):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_space(tmp_path / "s.toml")


def test_the_start():
    start = read_point("--start", ["depth=3", "kind=true"], SPACE, bounded=True)
    assert start == {"depth": 3, "kind": True}
    for option, message in ("dept=3", "'depth'"), ("depth=13", "1 to 12"), ("kind=c", "'a,b'"):
        with pytest.raises(ValueError, match=message):
            read_point("--start", [option], SPACE, bounded=True)
