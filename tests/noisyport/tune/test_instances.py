"""The mean over a folder of instances, or over a list of them."""

import os
from pathlib import Path

import pytest

from noisyport import cli
from noisyport.tune._instances import read_instances

pytestmark = pytest.mark.usefixtures("no_opening")

# Each instance is a file with its size and its best value of a.
COST = "awk", "{ srand({seed}); print $1 * (1 + ({a} - $2) ^ 2 + rand() / 100) }", "{instance}"
NAMES = ["a 1.cnf", "b.cnf", "grün.cnf"]


def folder(name, texts):
    Path(name).mkdir()
    for file, text in zip(NAMES, texts, strict=False):
        Path(name, file).write_text(text)
    return [os.path.join(name, file) for file in NAMES[: len(texts)]]


@pytest.mark.parametrize(("mean", "best"), [("arithmetic", 0.98), ("geometric", 0.29)])
def test_the_mean_that_is_asked_for_is_sought(tune, mean, best):
    folder("set", ["1 0", "1 0", "100 1"])
    answer = tune(f"--param a=0:1 --budget 120 --instances set --mean {mean}", *COST)
    assert answer["x"]["a"] == pytest.approx(best, abs=0.15)
    assert answer["mean"] == f"the {'geometric ' * (mean == 'geometric')}mean over the 3 instances"
    assert answer["command"].endswith(" '{instance}'")


def test_a_test_set_gives_the_estimate_and_the_gain(tune):
    folder("train", ["1 0.5", "2 0.5"])
    folder("test", ["10 0.5", "30 0.5"])
    options = "--param a=0:1 --budget 60 --instances train --test-instances test --baseline a=0"
    answer = tune(options, *COST)
    assert answer["mean"] == "the mean over the 2 test instances"
    assert (answer["fun"], answer["gain"]["estimate"]) == pytest.approx((20, 5), abs=0.5)


def test_a_journal_resumes_on_the_same_instances_only(tune):
    folder("set", ["1 0", "2 0"])
    options = "--param a=0:1 --journal run.jsonl --budget 20 --instances"
    assert tune(f"{options} set", *COST) == tune(f"{options} ./set/", *COST)
    Path("set/c").write_text("3 0")
    assert "instances" in tune(f"{options} set", *COST)


def test_an_instance_stays_one_argument_and_need_not_be_a_file(tune):
    Path("rivals").write_text("deep blue; {a}\n$HOME\n")
    script = 'printf "%s\\n" "$1" >> seen; echo {a}'
    tune("--param a=0:1 --budget 8 --instances rivals", "sh", "-c", script, "sh", "{instance}")
    assert set(Path("seen").read_text().splitlines()) == {"deep blue; {a}", "$HOME"}


def test_a_folder_gives_its_files_or_else_its_folders():
    files = folder("set", ["", "", ""])
    for litter in ".DS_Store", "Thumbs.db":
        Path("set", litter).touch()
    Path("set/results/one").mkdir(parents=True)
    assert read_instances("", "set") == files
    assert read_instances("", "set/results") == [os.path.join("set", "results", "one")]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "a 1.cnf\nb.cnf\ngrün.cnf",
        "# the small ones\r\n a 1.cnf \r\n\r\nb.cnf\t\r\ngrün.cnf\r\n\x1a",
        '"a 1.cnf";;\rb.cnf;;\r;;\r"grün.cnf";;\r',
        "set/a 1.cnf\nset\\b.cnf\nset/grün.cnf\n",
    ],
)
def test_a_list_is_read_as_editors_save_it(text, encoding):
    files = folder("set", ["", "", ""])
    Path("set/list").write_bytes(text.encode(encoding))
    assert list(map(Path, read_instances("", "set/list"))) == list(map(Path, files))


@pytest.mark.parametrize(
    ("options", "content", "message"),
    [
        ("--instances absent", b"", "Cannot read --instances absent"),
        ("--instances list", b"# none\n", "holds no instance"),
        ("--instances list", b"\x7fELF\0\0\x01", "not a text file"),
        ("--instances list", b"file\nset/b.cnf\n", "Line 1 of --instances list is 'file'"),
        ("--instances list", b"set/b.cnf;hard\n", "has several columns"),
        ("--test-instances set", b"", "--test-instances needs --instances"),
        ("--mean geometric", b"", "--mean geometric needs --instances"),
        ("--instances set --param instance=0:1", b"", "another name"),
    ],
)
def test_a_mistake_is_refused_before_a_journal_is_begun(tune, options, content, message):
    folder("set", ["", ""])
    Path("list").write_bytes(content)
    assert message in tune(f"--param a=0:1 --budget 9 --journal run.jsonl {options}", *COST)
    assert not Path("run.jsonl").exists()


def test_the_flag_and_the_place_go_together(tune, capsys):
    folder("set", [""])
    assert "never uses {instance}" in tune(
        "--param a=0:1 --budget 2 --instances set", "echo", "{a}"
    )
    assert cli.main(["tune", "--param=a=0:1", "--budget=2", "--", "echo", "{instance}", "{a}"]) == 0
    assert "To fill it, give --instances" in capsys.readouterr().err


def test_a_geometric_mean_needs_values_above_0(tune):
    folder("set", ["0 0"])
    options = "--param a=0:1 --budget 9 --instances set --mean geometric"
    assert "a geometric mean needs values above 0" in tune(options, *COST)
