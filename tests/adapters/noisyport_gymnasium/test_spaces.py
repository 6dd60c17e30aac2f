from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.spaces import Box, Dict, Discrete, MultiBinary, MultiDiscrete, Text, Tuple
from gymnasium.vector import SyncVectorEnv

from noisyport_gymnasium import Policy, PolicyTask, search_policy

NESTED = Dict(
    goal=Discrete(3, start=5),
    rest=Tuple([Box(-1, 1, (2, 1)), MultiBinary(2), Dict(dice=MultiDiscrete([2, 3]))]),
)


class Cue(gymnasium.Env):
    """Shows random observations, and pays 1 for each entry of the action that `answer` wants."""

    metadata = {"render_modes": []}  # noqa: RUF012

    def __init__(self, seen=NESTED, done=None, answer=None):
        self.observation_space = seen
        self.action_space = done or MultiDiscrete([3, 2], start=[5, 0])
        self.answer = answer or (lambda seen: [seen["goal"], seen["rest"][1][0]])

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.observation_space.seed(int(self.np_random.integers(1 << 31)))
        self.shown = [self.observation_space.sample() for _ in range(5)]
        return self.shown[-1], {}

    def step(self, action):
        reward = float(np.sum(action == np.array(self.answer(self.shown.pop()))))
        return self.shown[-1], reward, len(self.shown) == 1, False, {}


def test_a_search_learns_from_classes_and_sets_several_switches(play):
    def make():
        return Cue(Discrete(3), MultiBinary(2), lambda seen: [seen == 1, seen != 2])

    found = search_policy(make, hidden=0, budget=400, seed=0)
    assert [play(found.policy, make(), seed) for seed in range(5)] == [8] * 5


def test_a_nested_observation_is_encoded_as_gymnasium_flattens_it():
    encoding = PolicyTask(Cue)._encoding
    NESTED.seed(0)
    seen = [NESTED.sample() for _ in range(9)]
    expected = [gymnasium.spaces.flatten(NESTED, each) for each in seen]
    assert np.array_equal(encoding.of_each(seen), expected)


@pytest.mark.parametrize("env", ["FrozenLake-v1", "Blackjack-v1", Cue])
def test_a_saved_policy_acts_as_in_the_search(env, play, tmp_path):
    task = PolicyTask(env)
    x = np.random.default_rng(0).standard_normal(task.dimension)
    task.policy(x).save(tmp_path / "policy.npz")
    policy, made = Policy.load(tmp_path / "policy.npz"), task._source.make()
    assert [play(policy, made, seed) for seed in range(9)] == task.returns(x, range(9)).tolist()


def test_stacks_from_a_vector_environment_are_understood(register):
    name = register(
        "Cue-v0",
        entry_point=Cue,
        vector_entry_point=lambda num_envs: SyncVectorEnv([Cue] * num_envs),
    )
    task = PolicyTask(name)
    x = np.random.default_rng(0).standard_normal(task.dimension)
    assert task._seeding == "list"
    assert task.returns(x, range(6)).tolist() == [task.returns(x, seed) for seed in range(6)]
    stack = gymnasium.make_vec(name, 3).reset(seed=0)[0]
    singly = [task.policy(x)(Cue().reset(seed=seed)[0]) for seed in range(3)]
    assert np.array_equal(task.policy(x)(stack), singly)


def test_a_version_2_file_still_acts(play):
    path = Path(__file__).parent / "fixtures" / "cue-v2.npz"
    assert np.load(path)["version"] == 2
    assert [play(Policy.load(path), Cue(), seed) for seed in range(5)] == [8] * 5


def test_a_wrong_observation_is_explained():
    task = PolicyTask(Cue)
    policy, (seen, _) = task.policy(task.x0), Cue().reset(seed=0)
    for wrong, message in [
        (seen | {"goal": 4}, r"observation\['goal'\] is outside its space"),
        ({"goal": 5}, "it has no 'rest'"),
        (seen | {"rest": ([1.0], *seen["rest"][1:])}, r"\['rest'\]\[0\] must be .* \(2, 1\)"),
    ]:
        with pytest.raises(ValueError, match=message):
            policy(wrong)
    with pytest.raises(TypeError, match="observation alone"):
        policy((seen, {}))


def test_other_spaces_are_refused_with_a_mend():
    with pytest.raises(ValueError, match=r"not Text.*TransformObservation"):
        PolicyTask(lambda: Cue(Dict(name=Text(3))))
    with pytest.raises(ValueError, match=r"not Tuple.*TransformAction"):
        PolicyTask(lambda: Cue(done=Tuple([Discrete(2)])))
