import json
import re
import subprocess
import sys
from pathlib import Path

import gymnasium
import pytest
from PIL import Image

from noisyport.cli import main
from noisyport_gymnasium import SWING_UP, Policy, PolicyTask, animate, search_policy

CARTPOLE = Path(__file__).parent / "fixtures" / "cartpole-v1.npz"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_it_searches_prints_and_saves(capsys):
    line = "policy CartPole-v1 --hidden 3,2 --budget 1e2 --seed 0 --max-steps 30 --progress"
    assert main([*line.split(), "--save", "p.npz", "--animation", "p.gif"]) == 0
    out, err = capsys.readouterr()
    assert str(search_policy("CartPole-v1", (3, 2), budget=100, seed=0, max_steps=30)) in out
    assert "95% interval" in out
    assert "100/100" in err
    assert Policy.load("p.npz").hidden == (3, 2)
    with Image.open("p.gif") as animation:
        assert animation.n_frames > 2


def test_options_reach_the_search_and_the_journal_resumes(capsys):
    line = "policy CartPole-v1 --hidden 0 --budget 30 --final 4 --journal j --solvers rsaes"
    words = [*line.split(), "--env-kwarg", "sutton_barto_reward=True", "--max-steps", "200"]
    assert main(words) == 0
    out = capsys.readouterr().out
    assert "4-1" in out and "rsaes" in out
    assert '"final":4' in Path("j").read_text()
    assert '"sutton_barto_reward":true' in Path("j").read_text()
    assert main(words) == 0
    assert capsys.readouterr().out == out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("Cartpole-v1", "Did you mean"),
        ("Pendulum-v1 --target", "no reward_threshold"),
        ("CartPole-v1 --target nan", "target must be"),
        ("CartPole-v1 --budget 0", "budget must be"),
        ("CartPole-v1 --save missing/p.npz", "folder does not exist"),
        ("CartPole-v1 --animation p.mp4", "must end in .gif"),
        ("CartPole-v1 --save j --journal ./j", "different files"),
        ("Echo-v0 --animation p.gif", "cannot draw"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*render_mode")
def test_mistakes_are_reported_before_the_search(line, message, capsys, register, echo):
    register("Echo-v0", entry_point=echo)
    assert main(["policy", *line.split()]) == 1
    out, err = capsys.readouterr()
    assert message in err
    assert not out


def test_ctrl_c_saves_the_policy_so_far_but_not_over_another(monkeypatch, capsys):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(PolicyTask, "_logged", interrupt)
    Path("old.npz").write_text("old")
    for name in "new.npz", "old.npz":
        assert main(["policy", "CartPole-v1", "--save", name]) == 130
    assert Policy.load("new.npz").environment == "CartPole-v1"
    assert Path("old.npz").read_text() == "old"
    assert "Kept old.npz" in capsys.readouterr().out


def test_it_prints_the_starts_return_and_how_to_save(capsys):
    assert main(["policy", "CartPole-v1", "--budget", "100", "--seed", "0"]) == 0
    out = capsys.readouterr().out
    assert 8 < float(re.search(r"start: ([\d.]+)", out)[1]) < 11  # it always pushes left
    assert "--save FILE.npz" in out


def test_a_bare_target_is_the_environments_threshold(capsys, register, echo):
    register("Echo-v0", entry_point=echo, reward_threshold=-0.1)
    line = ["policy", "Echo-v0", "--seed", "0", "--target"]
    assert main([*line, "--budget", "5000"]) == 0
    out = capsys.readouterr().out
    assert "stopped: at the target" in out
    assert "episodes: 5,000" not in out
    assert main([*line, "1", "--budget", "50"]) == 0
    assert "target of 1 was not confirmed" in capsys.readouterr().out


def test_play_scores_and_films_a_released_policy(capsys):
    line = ["play", str(CARTPOLE), "--episodes", "20"]
    assert main(line) == 0
    assert re.search(r"return: (49|50)\d.*95% interval.*20 fresh", capsys.readouterr().out)
    assert main([*line, "--max-steps", "9", "--animation", "p.gif"]) == 0
    assert "return: 9 ± 0" in capsys.readouterr().out
    with Image.open("p.gif") as animation:
        assert animation.n_frames > 2


def test_play_uses_the_policys_own_options_unless_others_are_given(capsys):
    task = PolicyTask("Pendulum-v1", env_kwargs={"g": 0.0}, max_steps=5)
    task.policy(task.x0).save("p.npz")
    assert main(["play", "p.npz", "--episodes", "400"]) == 0
    out = capsys.readouterr().out
    low, high = map(float, re.search(r"interval \[(\S+), (\S+)\]", out).groups())
    assert "{'g': 0.0}" in out
    assert abs(task.returns(task.x0, range(400)).mean() - (low + high) / 2) < high - low
    assert main(["play", "p.npz", "--env-kwarg", "g=1"]) == 0
    assert "{'g': 1}" in capsys.readouterr().out


def test_play_says_what_the_file_could_not_hold():
    task = PolicyTask(lambda: gymnasium.wrappers.ClipReward(gymnasium.make("CartPole-v1"), 0, 0.5))
    task.policy(task.x0).save("p.npz")
    with pytest.warns(UserWarning, match="ClipReward"):
        assert main(["play", "p.npz"]) == 0


@pytest.mark.parametrize(
    ("environment", "line", "message"),
    [
        ("", "p.npz", "Give one with --env"),
        ("some_module:CartPole-v1", "p.npz", "Give one with --env"),
        ("Tank-v0", "p.npz", "--env MODULE:Tank-v0"),
        ("Tank-v0; ls", "p.npz", "--env MODULE:ID"),
        ("Tank-v0", "p.npz --env no_tank:Tank-v0", "installed or in the working folder"),
        ("CartPole-v1", "p.npz --env Pendulum-v1", "does not fit"),
        ("CartPole-v1", "p.npz --episodes 0", "at least 1"),
        ("CartPole-v1", "p.npz --animation p.mp4", "must end in .gif"),
        ("CartPole-v1", "missing.npz", "missing.npz"),
    ],
)
def test_play_reports_mistakes(environment, line, message, capsys):
    policy = Policy.load(CARTPOLE)
    policy.environment = environment
    policy.save("p.npz")
    assert main(["play", *line.split()]) == 1
    assert message in capsys.readouterr().err


TANK = """
import gymnasium
from gymnasium.envs.classic_control import CartPoleEnv

open("imported", "w").close()


class Tank(CartPoleEnv):
    pass


gymnasium.register("Tank-v0", "tank:Tank", max_episode_steps=20)
"""


def test_a_module_in_the_folder_is_imported_only_when_the_user_names_it():
    def noisyport(line):  # -P keeps the folder off the path, as the installed command does
        script = "import sys; from noisyport.cli import main; sys.exit(main())"
        command = [sys.executable, "-P", "-c", script, *line.split()]
        return subprocess.run(command, capture_output=True, text=True)

    Path("tank.py").write_text(TANK)
    found = noisyport("policy tank:Tank-v0 --hidden 0 --budget 8 --workers 2 --save p.npz")
    assert found.returncode == 0, found.stderr
    Path("imported").unlink()
    assert noisyport("play p.npz").stderr.endswith("--env tank:Tank-v0\n")
    assert not Path("imported").exists()
    assert "return" in noisyport("play p.npz --episodes 3 --env tank:Tank-v0").stdout


@pytest.mark.parametrize("solvers", ["--solvers cma,pso", "--solvers cma pso", "--solver pso"])
def test_solvers_may_come_before_the_environment(solvers):
    assert main(f"policy --hidden 0 --budget 4 --journal j {solvers} CartPole-v1".split()) == 0
    assert '"pso"]' in Path("j").read_text()


def test_an_animation_runs_in_real_time():
    task = PolicyTask(SWING_UP)
    animate(task.policy(task.x0 + 1), SWING_UP, "swing.gif", max_steps=19)
    with Image.open("swing.gif") as animation:
        durations = [animation.seek(i) or animation.info["duration"] for i in range(20)]
    assert sum(durations) == 1000


WITHOUT_GYMNASIUM = """
import sys
sys.modules["gymnasium"] = None
from noisyport.cli import main
from noisyport_gymnasium import Policy
assert main(["solvers"]) == 0
assert Policy.load(sys.argv[1])([0, 0, 0.1, 0.5]) == 1
print("silent so far", file=sys.stderr)
assert main(["policy", "CartPole-v1"]) == 1
from noisyport_gymnasium import search_policy
"""


def test_without_gymnasium_only_policy_search_complains():
    command = [sys.executable, "-c", WITHOUT_GYMNASIUM, str(CARTPOLE)]
    lines = subprocess.run(command, capture_output=True, text=True).stderr.splitlines()
    assert lines[0] == "silent so far"
    assert lines[1].startswith("noisyport: ") and 'pip install ".[gymnasium]"' in lines[1]
    assert lines[-1].startswith("ImportError: ") and 'pip install ".[gymnasium]"' in lines[-1]


def test_json_has_the_output_to_itself_and_a_start_gives_a_gain(capsys):
    line = "policy CartPole-v1 --budget 60 --seed 0 --max-steps 30 --json --save p.npz"
    assert main([*line.split(), "--start", str(CARTPOLE)]) == 0
    out, err = capsys.readouterr()
    found = json.loads(out)
    assert (found["nfev"], found["hidden"]) == (60, list(Policy.load(CARTPOLE).hidden))
    assert found["gain"]["baseline"] == 30 and not found["gain"]["shown"]
    assert "Saved the policy" in err
    assert main(["play", "p.npz", "--episodes", "1", "--json"]) == 0
    played = json.loads(capsys.readouterr().out)
    assert (played["fun"], played["stderr"], played["interval"]) == (30, None, [None, None])
