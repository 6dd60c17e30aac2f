import gymnasium
import numpy as np
import pytest
from gymnasium.wrappers import NormalizeObservation, NormalizeReward

from noisyport_gymnasium import PolicyTask, search_policy

pytestmark = pytest.mark.filterwarnings("error:The environment keeps state")


class Drifting(gymnasium.ObservationWrapper):
    resets = 0

    def reset(self, **options):
        self.resets += 1
        return super().reset(**options)

    def observation(self, observation):
        return observation + self.resets


def test_running_observation_statistics_are_refused_and_the_mend_works(echo):
    def normalised(running):
        env = NormalizeObservation(echo())
        env.update_running_mean = running
        return env

    with pytest.raises(ValueError, match=r"state across resets.*Remove that wrapper"):
        search_policy(lambda: normalised(True), budget=50)
    assert search_policy(lambda: normalised(False), budget=50, seed=0).nfev == 50


@pytest.mark.parametrize("scaling", [None, (0, 1)])
@pytest.mark.parametrize("wrapper", [Drifting, NormalizeReward])
def test_an_environment_with_memory_is_new_for_each_episode(echo, play, wrapper, scaling):
    with pytest.warns(UserWarning, match="keeps state across resets"):
        task = PolicyTask(lambda: wrapper(echo()), hidden=0, scaling=scaling)
    expected = [play(task.policy([1, 0]), wrapper(echo()), seed) for seed in range(40)]
    for _ in range(2):
        assert task.returns([1, 0], range(40)) == pytest.approx(expected)


def test_a_resumed_search_still_knows_of_the_memory(echo, tmp_path):
    for budget in 30, 60:
        with pytest.warns(UserWarning, match="keeps state across resets"):
            search_policy(lambda: Drifting(echo()), budget=budget, journal=tmp_path / "run.jsonl")


@pytest.mark.parametrize("seed", [0, None])
def test_a_generator_of_the_environments_own_is_not_taken_for_memory(echo, seed):
    class Noisy(gymnasium.RewardWrapper):
        def __init__(self):
            super().__init__(echo())
            self.rng = np.random.default_rng(seed)

        def reward(self, reward):
            return reward + self.rng.normal()

    task = PolicyTask(Noisy)
    assert task(task.x0, 0) != task(task.x0, 0)


@pytest.mark.parametrize(
    ("name", "module"),
    [("LunarLander-v3", "Box2D"), ("BipedalWalker-v3", "Box2D"), ("Hopper-v5", "mujoco")],
)
def test_physics_engines_are_not_taken_to_have_memory(name, module):
    pytest.importorskip(module)
    assert "renew" not in PolicyTask(name, scaling=(0, 1)).label
