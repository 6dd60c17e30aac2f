import json
import os

import gymnasium
import numpy as np
import pytest
from gymnasium.spaces import Dict, Discrete, Text

import noisyport
from noisyport import Categorical, Float
from noisyport_gymnasium import search_policy
from noisyport_gymnasium.probe import FIRST_SEED

SPACE = {"gain": Float(-2, 2)}

pytestmark = pytest.mark.filterwarnings("error::noisyport.SolverWarning")


def proportional(parameters):
    """The best gain in the environment `echo` is 0.5."""
    return lambda seen: np.float32(np.clip(parameters["gain"] * seen, -1, 1))


def tune(env, **options):
    usual = {"controller": proportional, "space": SPACE, "solvers": "cma", "budget": 100, "seed": 0}
    return search_policy(env, **usual | options)


class Mine:
    """A third party's solver, which always proposes its start."""

    def __init__(self, context):
        self.start = context.start

    def ask(self):
        return np.array([self.start, self.start + 0.1])

    def tell(self, results):
        pass

    def recommend(self):
        return self.start


def test_the_default_and_a_plugin_tune_a_controller(echo, play):
    found = tune(echo, solvers=["default", Mine], budget=80)
    assert found.x["gain"] == pytest.approx(0.5, abs=0.1)
    assert {"gp", "Mine"} <= found.history.spent.keys()
    assert play(found.policy, echo(), 0) > -0.03
    assert "x: {'gain': 0." in str(found) and "episodes: 80" in str(found)


def test_each_episode_has_a_new_controller_and_rivals_share_episodes(echo, play):
    built, seeds = [], []

    class Counting:
        def __init__(self, parameters):
            self.act, self.calls = proportional({"gain": parameters.pop("gain")}), 0
            built.append(self)

        def __call__(self, seen):
            self.calls += 1
            return self.act(seen)

    found = tune(lambda: echo(hook=seeds.append), controller=Counting, final=10)
    assert [each.calls for each in built] == [3] * 100 + [0]
    assert found.policy is built[-1] and "gain" in found.x
    searched, fresh = [seed for seed in seeds[:-10] if seed < FIRST_SEED], seeds[-10:]
    assert len(set(searched)) < 0.6 * len(searched)
    assert found.fun == pytest.approx(np.mean([play(found.policy, echo(), s) for s in fresh]))


def test_observations_and_actions_may_be_of_spaces_that_no_network_takes():
    class Quiz(gymnasium.Env):
        observation_space, action_space = Text(3), Dict({"answer": Discrete(2)})

        def reset(self, *, seed=None, options=None):
            super().reset(seed=seed)
            self.word = str(self.np_random.choice(["yes", "no"]))
            return self.word, {}

        def step(self, action):
            return "end", float(action["answer"] == (self.word == "yes")), True, False, {}

    def rule(parameters):
        return lambda word: {"answer": int(word == parameters["word"])}

    found = tune(Quiz, controller=rule, space={"word": Categorical(["no", "yes"])}, budget=60)
    assert (found.x, found.fun) == ({"word": "yes"}, 1)


def test_workers_build_the_controllers(echo, tmp_path):
    def noted(parameters):
        (tmp_path / str(os.getpid())).touch()
        return lambda seen: parameters["gain"] * seen

    found = tune(echo, controller=noted, workers=2, budget=150)
    assert len(set(os.listdir(tmp_path)) - {str(os.getpid())}) == 2
    assert found.x["gain"] == pytest.approx(0.5, abs=0.2)


@pytest.mark.filterwarnings("error::noisyport.JournalWarning")
def test_a_journal_resumes_and_refuses_another_problem(echo, tmp_path):
    path, seeds = tmp_path / "run.jsonl", []
    straight = tune(echo, journal=path)
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:60]))
    left = 100 - noisyport.read_journal(path).nfev
    resumed = tune(lambda: echo(hook=seeds.append), journal=path)
    assert (resumed.x, resumed.fun, len(seeds)) == (straight.x, straight.fun, left)
    header = json.loads(path.read_text().splitlines()[0])
    assert header["problem"]["label"]["controller"] == "proportional"
    network = {"controller": None, "space": None}
    for change in {"controller": lambda p: proportional(p)}, {"max_steps": 2}, network:
        with pytest.raises(noisyport.JournalError, match="another problem"):
            tune(echo, journal=path, **change)


@pytest.mark.parametrize("options", [{"vectorized": True}, {"paired": False}])
def test_other_ways_to_call_the_objective(echo, options):
    assert tune(echo, budget=200, **options).x["gain"] == pytest.approx(0.5, abs=0.2)


@pytest.mark.parametrize("solvers", [None, "cma"])
def test_a_target_ends_the_search(echo, solvers):
    found = tune(echo, solvers=solvers, target=-0.05, budget=3000, final=10)
    assert (found.stopped, found.samples) == ("target", 10)
    assert found.nfev < 1000
    assert found.x["gain"] == pytest.approx(0.5, abs=0.25)


def test_an_environment_with_memory_is_made_anew(echo):
    class Tiring(gymnasium.RewardWrapper):
        steps = 0

        def reward(self, reward):
            self.steps += 1
            return -self.steps

    with pytest.warns(UserWarning, match="keeps state across resets"):
        assert tune(lambda: Tiring(echo()), budget=20).fun == -6


def test_a_controller_that_cannot_be_built_fails_its_episode(echo):
    def fussy(parameters):
        if parameters["gain"] < 0.01:
            raise ZeroDivisionError("mine")
        return proportional(parameters)

    found = tune(echo, controller=fussy, on_error="skip")
    assert found.failures and found.x["gain"] > 0.01
    with pytest.raises(ZeroDivisionError, match="mine") as caught:
        tune(echo, controller=fussy)
    assert "gain" in caught.value.result.x


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"controller": "pid"}, "controller must be a function"),
        ({"controller": lambda parameters: 0.5}, "It gave 0.5"),
        ({"controller": lambda parameters, seen: 0}, "gets them as one argument"),
        ({"controller": lambda parameters: lambda seen: None}, "action was None, for Box"),
        ({"controller": None}, "Give controller= too"),
        ({"space": None}, "space"),
        ({"hidden": 4}, "describe a network"),
        ({"scaling": (0, 1)}, "describe a network"),
    ],
)
def test_mistakes_are_named(echo, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        tune(echo, **options)


def test_the_gain_over_a_baseline_and_the_explanation(echo):
    space, today = SPACE | {"idle": Float(0, 1)}, {"gain": -0.5, "idle": 0.5}
    found = tune(echo, space=space, baseline=today, solvers="regression", final=20)
    assert found.gain.shown and found.gain.samples == 20
    assert found.gain.estimate == pytest.approx(1, abs=3 * found.gain.stderr)  # 3 steps of 1/3
    assert found.explain().importance["gain"] > 0.8
