"""Several objectives: a pattern for each, or the run time as one."""

import shlex
import subprocess
from pathlib import Path

import pytest

from noisyport import cli
from noisyport.tune._reading import Reading

# The score is best at an aim of 0.5, and rises with the effort, as the cost does.
PROGRAM = (
    "awk",
    """BEGIN { srand({seed}); print "cost", 100 * {effort} ^ 2 + rand()
       print "score", {effort} - ({aim} - 0.5) ^ 2 + rand() / 50 > "/dev/stderr" }""",
)
SPACE = "--param effort=0:1 --param aim=0:1"
BOTH = rf"{SPACE} --pattern cost.(\S+) --pattern score.(\S+)"


def test_each_pattern_is_an_objective_and_the_journal_resumes(tune):
    options = f"{BOTH} --directions min,max --budget 40 --front-size 4 --limit cost=50 --journal j"
    answer = tune(options, *PROGRAM)
    assert (answer["names"], answer["directions"]) == (["cost", "score"], ["minimize", "maximize"])
    assert (len(answer["points"]), answer["nfev"]) == (4, 40)
    for point in answer["points"]:
        assert point["x"]["aim"] == pytest.approx(0.5, abs=0.15)
        printed = subprocess.run(shlex.split(point["command"]), capture_output=True).stdout
        assert float(printed.split()[1]) == pytest.approx(point["fun"][0], abs=2)
        assert point["fun"][0] <= 52
    assert tune(options, *PROGRAM) == answer


def test_the_time_is_a_cost_beside_a_score_that_is_maximised(capsys):
    options = (
        "tune --param n=1:2:int --budget 8 --pattern (?P<depth>\\d) --time --maximize --seed 0"
    )
    assert cli.main([*options.split(), "--", "sh", "-c", "sleep 0.0{n}; echo {n}"]) == 0
    out, err = capsys.readouterr()
    assert out.split()[:4] == ["depth", "(max)", "seconds", "(min)"]
    assert "sh -c 'sleep 0.02; echo 2'" in out.splitlines()
    assert "the first depth is" in err


def test_a_front_goes_over_instances(tune):
    Path("sizes").write_text("1\n3\n")
    options = r"--param a=0:1 --instances sizes --pattern u(\S+) --pattern v(\S+) --budget 24"
    program = "awk", 'BEGIN { print "u" {instance} * {a}, "v" {instance} * (1 - {a}) }'
    for point in tune(f"{options} --front-size 2 --final 8", *program)["points"]:
        assert point["fun"] == pytest.approx(
            [2 * point["x"]["a"], 2 - 2 * point["x"]["a"]], abs=0.2
        )


def test_a_run_that_lacks_one_value_fails_and_names_its_pattern(tune):
    message = tune(f"{SPACE} --pattern cost.(.*) --pattern scor:(.*) --budget 9", *PROGRAM)
    assert "no line that --pattern scor:(.*) matches" in message


@pytest.mark.parametrize(
    ("patterns", "names"),
    [
        ([r"(?i)\bval_loss: (\S+)", r"[a-z]+ (?P<size>\d+)"], ["val_loss", "size"]),
        ([r"top (\d+)", r"top \d+ (\d+)", r"(\S+)$"], ["value_0", "value_1", "value_2"]),
    ],
)
def test_an_objective_is_named_by_its_pattern(patterns, names):
    assert Reading(patterns, True, ".", False).names == [*names, "seconds"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (f"{BOTH} --directions max", "the objectives are cost, score"),
        (f"{BOTH} --directions max low", "Each of --directions must be"),
        (f"{BOTH} --limit costs=1", "Did you mean 'cost'"),
        (f"{BOTH} --tolerance 1", "--tolerance needs one objective"),
        (f"{BOTH} --baseline effort=1 aim=0", "--baseline needs one objective"),
        (f"{BOTH} --time --pattern a --pattern b", "the most is 4"),
        (f"{SPACE} --front-size 3", "--front-size needs several objectives"),
    ],
)
def test_a_mistake_is_refused_before_a_journal_is_begun(tune, options, message):
    assert message in tune(f"{options} --budget 9 --journal run.jsonl", *PROGRAM)
    assert not Path("run.jsonl").exists()
