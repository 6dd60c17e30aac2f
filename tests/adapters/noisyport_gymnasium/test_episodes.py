"""The traps of Gymnasium's vector environments: each is shown in the library, then avoided."""

from concurrent.futures import ThreadPoolExecutor

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.classic_control.cartpole import CartPoleEnv, CartPoleVectorEnv
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from noisyport_gymnasium import SWING_UP, PolicyTask, episodes

BALANCING = [0, 0.1, 1, 1, 0]


@pytest.fixture(scope="module")
def cartpole():
    return PolicyTask("CartPole-v1", hidden=0)


def points(task, count):
    return np.random.default_rng(0).standard_normal((count, task.dimension))


def count_calls(monkeypatch, owner, name):
    calls, real = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(1) or real(*a, **k))
    return calls


@pytest.mark.parametrize("name", ["CartPole-v1", SWING_UP, "Pendulum-v1", "Acrobot-v1"])
def test_a_batch_gives_the_returns_of_a_plain_loop(name, play):
    task, env = PolicyTask(name, hidden=(3, 2), max_steps=90), gymnasium.make(name, 90)
    batch = points(task, 6)
    expected = [play(task.policy(x), env, seed) for seed, x in enumerate(batch)]
    assert task.returns(batch, range(6)) == pytest.approx(expected, rel=1e-6)


def test_an_episode_earns_nothing_after_the_autoreset(cartpole):
    vector = gymnasium.make_vec("CartPole-v1", 4)
    vector.reset(seed=0)
    assert sum(vector.step(np.ones(4, dtype=int))[1] for _ in range(100)).min() > 80

    always_right = [0, 0, 0, 0, 1]
    returns = cartpole.returns([always_right] * 4 + [BALANCING] * 4, range(8))
    assert returns[:4].max() < 13
    assert returns[4:].min() == 500


def test_compared_policies_share_an_episode_although_the_native_env_takes_one_seed(cartpole):
    with pytest.raises(gymnasium.error.Error):
        gymnasium.make_vec("CartPole-v1", 2).reset(seed=[1, 1])

    wobbly = [0, 0, 1, 0, 0]
    returns = cartpole.returns(wobbly, [5, 6, 7, 8] * 4).reshape(4, 4)
    assert cartpole.paired
    assert (returns == returns[0]).all()
    assert len(set(returns[0])) > 1


def test_an_episode_does_not_depend_on_its_batch(cartpole, monkeypatch):
    starts = [gymnasium.make_vec("CartPole-v1", n).reset(seed=0)[0][0] for n in (4, 8)]
    assert not np.array_equal(*starts)

    batch, seeds = points(cartpole, 24), np.arange(24)
    whole = cartpole.returns(batch, seeds)
    assert cartpole.returns(batch[:15:-1], seeds[:15:-1]).tolist() == whole[:15:-1].tolist()
    assert cartpole.returns(batch[3], 3) == whole[3]
    monkeypatch.setattr(episodes, "NATIVE_WIDTH", 9)
    assert cartpole.returns(batch, seeds).tolist() == whole.tolist()


def test_numpy_seeds_become_python_ints(cartpole):
    with pytest.raises(gymnasium.error.Error):
        gymnasium.make("CartPole-v1").reset(seed=np.int64(3))

    assert cartpole(cartpole.x0, np.int64(3)) == cartpole(cartpole.x0, 3)
    assert cartpole(cartpole.x0, np.array([3, 3], dtype=np.uint32))[1] == cartpole(cartpole.x0, 3)


def test_large_batches_use_the_native_env_and_small_ones_do_not(cartpole, monkeypatch):
    native = count_calls(monkeypatch, CartPoleVectorEnv, "step")
    single = count_calls(monkeypatch, CartPoleEnv, "step")
    cartpole.returns(BALANCING, range(128))
    assert (len(native), len(single)) == (500, 0)
    native.clear()
    returns = cartpole.returns(cartpole.x0, range(2))
    assert (len(native), len(single)) == (0, returns.sum())


def test_a_lone_survivor_does_not_keep_the_native_env_running(cartpole, monkeypatch):
    native = count_calls(monkeypatch, CartPoleVectorEnv, "step")
    returns = cartpole.returns([cartpole.x0] * 20 + [BALANCING], range(21))
    assert len(native) < 13
    assert returns.tolist() == [*(cartpole.returns(cartpole.x0, s) for s in range(20)), 500]


def test_other_envs_share_one_forward_pass_and_ended_episodes_are_not_stepped(monkeypatch):
    task = PolicyTask(lambda: gymnasium.make("CartPole-v1"), hidden=0)
    steps = count_calls(monkeypatch, CartPoleEnv, "step")
    passes = count_calls(monkeypatch, np, "matmul")
    returns = task.returns(points(task, 16), range(16))
    assert (len(steps), len(passes)) == (returns.sum(), returns.max())


def test_a_factory_keeps_its_wrappers_although_the_id_has_a_native_env(cartpole):
    def doubled():
        return gymnasium.wrappers.TransformReward(gymnasium.make("CartPole-v1"), lambda r: 2 * r)

    batch = points(cartpole, 40)
    returns = PolicyTask(doubled, hidden=0).returns(batch, range(40))
    assert returns.tolist() == (2 * cartpole.returns(batch, range(40))).tolist()


def test_a_native_env_with_one_generator_is_used_unpaired(register, monkeypatch):
    class Other(CartPoleVectorEnv):
        pass

    name = register(
        "Other-v0", entry_point=CartPoleEnv, vector_entry_point=Other, max_episode_steps=60
    )
    task = PolicyTask(name, hidden=0)
    native = count_calls(monkeypatch, Other, "step")
    returns = task.returns([0, 0, 1, 0, 0], range(16))
    assert not task.paired
    assert len(native) == returns.max()
    assert task.returns([0, 0, 1, 0, 0], range(16)).tolist() == returns.tolist()
    assert task.returns([0, 0, 1, 0, 0], range(1, 17)).tolist() != returns.tolist()


def test_a_native_batch_that_raises_loses_only_the_episodes_at_fault(register, cartpole):
    class Fragile(CartPoleEnv):
        def reset(self, *, seed=None, options=None):
            if seed == 35:
                raise ZeroDivisionError("mine")
            return super().reset(seed=seed)

    class FragileVector(CartPoleVectorEnv):
        def step(self, action):
            raise ZeroDivisionError("mine")

    name = register(
        "Fragile-v0", entry_point=Fragile, vector_entry_point=FragileVector, max_episode_steps=500
    )
    batch = points(cartpole, 40)
    with pytest.raises(ZeroDivisionError):
        PolicyTask(name, hidden=0).returns(batch, range(40))
    with pytest.warns(UserWarning, match="mine"):
        returns = PolicyTask(name, hidden=0, on_error="skip").returns(batch, range(40))
    expected = cartpole.returns(batch, range(40))
    expected[35] = np.nan
    np.testing.assert_array_equal(returns, expected)


def test_one_perfect_episode_is_often_luck(cartpole):
    batch = points(cartpole, 8000)
    lucky = batch[cartpole.returns(batch, range(8000)) == 500]
    again = cartpole.returns(np.repeat(lucky, 20, axis=0), 8000 + np.arange(20 * len(lucky)))
    assert len(lucky) >= 5
    assert again.reshape(-1, 20).mean(axis=1).min() < 475


@pytest.mark.parametrize(
    ("name", "module"), [("LunarLander-v3", "Box2D"), ("InvertedPendulum-v5", "mujoco")]
)
def test_physics_engines_run_headless_and_repeatably(name, module, play):
    pytest.importorskip(module)
    with PolicyTask(name, hidden=2, max_steps=40) as task:
        batch = points(task, 3)
        task.returns(batch, 9)  # used environments must not remember it
        expected = [play(task.policy(x), gymnasium.make(name, 40), 1) for x in batch]
        assert task.returns(batch, 1) == pytest.approx(expected)


def test_threads_do_not_share_environments():
    task = PolicyTask("Pendulum-v1", max_steps=100)
    batch = points(task, 12)
    with ThreadPoolExecutor(4) as pool:
        returns = list(pool.map(task.returns, batch, range(12)))
    assert returns == task.returns(batch, range(12)).tolist()


def test_an_endless_episode_is_cut_with_a_warning(echo, monkeypatch):
    monkeypatch.setattr(episodes, "ENDLESS", 300)
    task = PolicyTask(lambda: echo(steps=None), hidden=0)
    with pytest.warns(UserWarning, match="Set max_steps"):
        cut = task(task.x0, 0)
    assert PolicyTask(lambda: echo(steps=None), hidden=0, max_steps=300)(task.x0, 0) == cut


def test_lifting_the_time_limit_lifts_that_of_the_native_env_too(monkeypatch):
    monkeypatch.setattr(episodes, "ENDLESS", 600)
    task = PolicyTask("CartPole-v1", hidden=0, env_kwargs={"max_episode_steps": -1})
    for count in 3, 4:
        with pytest.warns(UserWarning, match="Set max_steps"):
            assert task.returns(BALANCING, range(count)).tolist() == [600] * count


def test_max_steps_lengthens_a_factorys_limit():
    task = PolicyTask(lambda: gymnasium.make("CartPole-v1"), hidden=0, max_steps=520)
    assert task.returns(BALANCING, 0) == task.max_steps == 520


def test_a_limit_that_max_steps_cannot_lift_is_reported():
    class Short(gymnasium.Wrapper):
        def step(self, action):
            return *self.env.step(action)[:3], True, {}

    task = PolicyTask(lambda: Short(CartPoleEnv()), hidden=0, max_steps=700)
    with pytest.warns(UserWarning, match="before max_steps=700"):
        assert task.returns(BALANCING, 0) == 1


@pytest.mark.parametrize("masks", [True, False])
@pytest.mark.parametrize("mode", AutoresetMode)
def test_every_autoreset_mode_gives_the_same_returns(register, cartpole, monkeypatch, mode, masks):
    class Vector(SyncVectorEnv):
        def __init__(self, num_envs, max_episode_steps):
            make = [lambda: gymnasium.make("CartPole-v1", max_episode_steps)] * num_envs
            super().__init__(make, autoreset_mode=mode)

        def reset(self, *, seed=None, options=None):
            return super().reset(seed=seed, options=options if masks else None)

    monkeypatch.setattr(CartPoleEnv, "metadata", dict(CartPoleEnv.metadata))  # a vector edits it
    name = register(
        "Modes-v0", entry_point=CartPoleEnv, vector_entry_point=Vector, max_episode_steps=500
    )
    task, batch = PolicyTask(name, hidden=0), points(cartpole, 8)
    native = count_calls(monkeypatch, Vector, "step")
    assert task.returns(batch, range(8)).tolist() == cartpole.returns(batch, range(8)).tolist()
    assert bool(native) == (masks or mode is not AutoresetMode.DISABLED)


def test_a_factory_must_build_a_new_environment(echo):
    only = echo()
    task = PolicyTask(lambda: only)
    with pytest.raises(ValueError, match="same environment twice"):
        task(task.x0, [0, 1])
