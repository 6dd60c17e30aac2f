"""The commands of the guide, with the whole default."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

import noisyport
from noisyport import cli

ROOT = Path(__file__).parents[3]


def test_the_guides_example_of_conditions(tune):
    page = (ROOT / "docs/how-to/tune.md").read_text(encoding="utf-8")
    Path("space.toml").write_text(re.findall(r"(?s)```toml\n(.*?)```", page)[-1])
    script = "sh", "-c", "echo $#", "sh"
    command = re.search(r"\./solve (.*)", page)[1].split()
    answer = tune("--space space.toml --budget 30", *script, *command)
    assert (answer["x"].pop("method"), answer["fun"]) == ("greedy", 4)
    assert sum(answer["x"].values()) == pytest.approx(100)


def test_the_example_of_the_docs(capsys):
    shutil.copytree(ROOT / "examples/tune", ".", dirs_exist_ok=True)
    page = (ROOT / "docs/how-to/tune.md").read_text(encoding="utf-8")
    build, command = re.search(r"(?s)```sh\n(.*?)\n(.*?)```", page).groups()
    subprocess.run(build, shell=True, check=True)
    assert cli.main(shlex.split(command.replace("\\\n", ""))[1:]) == 0
    out = capsys.readouterr().out
    assert "'move': 'reverse'" in out
    assert float(re.search(r"fun: (\S+)", out)[1]) < 8
    assert Path("space.toml").read_text() in page


def test_a_solver_can_join_the_default(tune):
    tune("--param a=0:1 --budget 24 --solvers default,spsa --journal run.jsonl", "echo", "{a}")
    assert {"gp", "spsa"} <= noisyport.read_journal("run.jsonl").history.spent.keys()
