"""The commands of the guide, with the whole default."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import noisyport
from noisyport import cli

ROOT = Path(__file__).parents[3]
PAGE = (ROOT / "docs/how-to/tune.md").read_text(encoding="utf-8")
# Each command that tunes the annealer, with the output that the page shows for it.
SHOWN = re.findall(r"(?s)(noisyport tune [^`]*\./anneal [^`]*)```.*?```text\n(.*?)```", PAGE)


@pytest.fixture
def outputs(capsys):
    """Runs one of them, and gives what the page shows and what it prints."""
    shutil.copytree(ROOT / "examples/tune", ".", dirs_exist_ok=True)
    subprocess.run(re.search(r"(?m)^cc .*", PAGE)[0].split(), check=True)

    def run(place):
        command, shown = SHOWN[place]
        assert cli.main(shlex.split(command.replace("\\\n", ""))[1:]) == 0
        return shown, capsys.readouterr().out

    return run


def figure(name, output):
    return float(re.search(rf"{name}: (\S+)", output)[1])


def length(command):
    """The mean over 30 seeds of the tour that a printed command finds."""
    words = shlex.split(command)
    printed = [subprocess.check_output([*words[:4], str(seed), *words[5:]]) for seed in range(30)]
    return np.mean([float(line.split()[-1].rstrip(b".")) for line in printed])


def test_the_first_example_gains_what_the_page_shows(outputs):
    today = length("./anneal 1 0.001 swap 0")
    for output in outputs(0):
        found = length(output.splitlines()[-1])
        assert found < 7
        assert figure("fun", output) == pytest.approx(found, abs=0.4)
        assert figure("gain", output) == pytest.approx(today - found, abs=1)
        assert "x is shown to be better than the baseline" in output
        assert re.search(r"(?m)^move +reverse +\d+% +reverse$", output)
    assert Path("space.toml").read_text() in PAGE


def test_the_example_of_instances_has_the_mean_that_the_page_shows(outputs):
    for output in outputs(1):
        command, towns = output.splitlines()[-1], Path("towns.txt").read_text().splitlines()[1:]
        lengths = [length(command.replace("{instance}", count)) for count in towns]
        assert figure("fun", output) == pytest.approx(np.exp(np.log(lengths).mean()), abs=0.3)
        assert "fun is the geometric mean over the 5 instances" in output


def test_the_example_of_a_front_trades_length_for_steps(outputs):
    for output in outputs(2):
        assert output.split()[:4] == ["length", "(min)", "work", "(min)"]
        first, *_, last = [line for line in output.splitlines() if line.startswith("./anneal")]
        assert length(first) < length(last)
        assert int(first.split()[-1]) > int(last.split()[-1])


def test_the_guides_example_of_conditions(tune):
    Path("space.toml").write_text(re.findall(r"(?s)```toml\n(.*?)```", PAGE)[-1])
    script = "sh", "-c", "echo $#", "sh"
    command = re.search(r"\./solve (.*)", PAGE)[1].split()
    answer = tune("--space space.toml --budget 30", *script, *command)
    assert (answer["x"].pop("method"), answer["fun"]) == ("greedy", 4)
    assert sum(answer["x"].values()) == pytest.approx(100)


def test_a_solver_can_join_the_default(tune):
    tune("--param a=0:1 --budget 24 --solvers default,spsa --journal run.jsonl", "echo", "{a}")
    assert {"gp", "spsa"} <= noisyport.read_journal("run.jsonl").history.spent.keys()
