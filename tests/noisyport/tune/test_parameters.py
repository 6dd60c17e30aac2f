from pathlib import Path

import pytest

from noisyport import Categorical, Float, Int
from noisyport.tune._parameters import read_space, read_start

FIXTURE = Path(__file__).with_name("space_version_1.toml")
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
        ("relu, a b", Categorical(["relu", "a b"])),
        ("16,0.5,007,1.10,nan", Categorical([16, 0.5, "007", "1.10", "nan"])),
        ("4:3,16:9", Categorical(["4:3", "16:9"])),
        ("-O2,-DN=1", Categorical(["-O2", "-DN=1"])),
    ],
)
def test_the_forms_of_a_parameter(text, parameter):
    assert read_space([f"a={text}"], None) == {"a": parameter}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "Say what to tune"),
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
        (["seed=0:9"], "another name"),
    ],
)
def test_a_faulty_parameter_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        read_space(options, None)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_version_1_file_reads_as_editors_save_it(encoding, tmp_path):
    (tmp_path / "s.toml").write_text(FIXTURE.read_text(), encoding, newline="\r\n")
    assert read_space([], tmp_path / "s.toml") == SPACE


def test_a_flag_replaces_the_files_parameter():
    assert read_space(["share=0:2"], FIXTURE) == SPACE | {"share": Float(0, 2)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = [1, 2]", r"below a line \[parameters\], and 'a' is outside"),
        ("version = 2", "Upgrade"),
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
        read_space([], tmp_path / "s.toml")


def test_the_start():
    assert read_start(["depth=3", "kind=true"], SPACE) == {"depth": 3, "kind": True}
    for option, message in ("dept=3", "'depth'"), ("depth=13", "1 to 12"), ("kind=c", "'a,b'"):
        with pytest.raises(ValueError, match=message):
            read_start([option], SPACE)
