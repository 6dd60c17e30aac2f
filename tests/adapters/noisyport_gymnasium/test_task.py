import pickle

import cmaes
import gymnasium
import numpy as np
import pytest
from gymnasium.spaces import Box, Discrete, MultiBinary, MultiDiscrete

import noisyport
from noisyport_gymnasium import SWING_UP, PolicyTask


@pytest.mark.parametrize(
    ("hidden", "dimension"),
    [(2, 13), (4, 25), (6, 37), (8, 49), ((3, 2), 26), (0, 5), (None, 5), ([], 5)],
)
def test_sizes(hidden, dimension):
    task = PolicyTask("CartPole-v1", hidden)
    assert task.dimension == len(task.x0) == dimension
    assert task.policy(task.x0).hidden == task.hidden


def test_a_call_is_the_cost_of_one_fresh_episode(echo):
    seeds = []
    task = PolicyTask(lambda: echo(hook=seeds.append), seed=0)
    seeds.clear()
    costs = [task(task.x0) for _ in range(5)]
    assert len(seeds) == len(set(costs)) == 5
    assert all(type(cost) is float for cost in costs)
    assert task.returns(task.x0, seeds[0]) == -costs[0]
    assert PolicyTask(echo, seed=0)(task.x0) == costs[0]
    assert task(np.empty((0, task.dimension))).shape == (0,)


def test_other_optimisers_can_call_it(echo):
    task = PolicyTask(echo, hidden=0, seed=0)
    search = cmaes.CMA(task.x0, 1.0, seed=0, population_size=20)
    for _ in range(15):
        search.tell([(x, task(x)) for x in (search.ask() for _ in range(20))])
    ours = noisyport.minimize(task, task.x0, budget=300, seed=0)
    start = task(task.x0, range(50)).mean()
    assert task(search.mean, range(50)).mean() < start / 4
    assert task(ours.x, range(50)).mean() < start / 4


def test_copies_agree_on_a_seed_and_draw_their_own_otherwise():
    task = PolicyTask("Pendulum-v1", max_steps=10, seed=0)
    expected = task(task.x0, 1)
    first, second = (pickle.loads(pickle.dumps(task)) for _ in range(2))
    assert first(task.x0, 1) == expected
    assert first(task.x0) != second(task.x0)


@pytest.mark.parametrize(
    "actions",
    [
        Discrete(1),
        Discrete(2, start=-1),
        Discrete(5, start=3),
        Box(0.1, 0.3, (2, 2)),
        Box(-1, 1, ()),
        Box(-np.inf, np.inf, (2,)),
        Box(np.array([0, -np.inf, 5]), np.array([np.inf, -2, 5]), dtype=np.float64),
        Box(0, 3, (2,), dtype=np.int64),
        MultiDiscrete([3, 1, 2], start=[-1, 4, 0]),
        MultiDiscrete([4, 2], dtype=np.uint8),
        MultiBinary(3),
        MultiBinary([2, 2]),
    ],
    ids=lambda space: f"{type(space).__name__}{space.shape}",
)
@pytest.mark.parametrize("shape", [(1,), (2, 3), ()])
def test_actions_lie_in_their_space(echo, play, actions, shape):
    env = echo(actions=actions, shape=shape)
    task = PolicyTask(echo, env_kwargs={"actions": actions, "shape": shape})
    batch = np.random.default_rng(0).standard_normal((3, task.dimension)) * [[0], [1], [100]]
    expected = [play(task.policy(x), env, 0) for x in batch]
    assert task.returns(batch, 0) == pytest.approx(expected)


def test_every_discrete_action_can_be_chosen(echo):
    task = PolicyTask(lambda: echo(actions=Discrete(3, start=4)), hidden=0)
    assert [task.policy(np.r_[0, 0, 0, bias])([0.0]) for bias in np.eye(3)] == [4, 5, 6]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"env": "Cartpole-v1"}, ValueError, "Did you mean: `CartPole`"),
        ({"env": gymnasium.make("CartPole-v1")}, TypeError, "lambda: gymnasium.make"),
        ({"env": lambda: None}, TypeError, "return one gymnasium.Env"),
        ({"env": lambda: gymnasium.make_vec("CartPole-v1")}, TypeError, "one gymnasium.Env"),
        *[({"hidden": h}, ValueError, "hidden must be") for h in (-1, 2.5, "4", (4, 0), True)],
        ({"max_steps": 0}, ValueError, "max_steps must be"),
        ({"scaling": (0, 0)}, ValueError, "positive spread"),
        ({"scaling": ([0, 0], 1)}, ValueError, r"shape \(4,\)"),
        ({"on_error": "ignore"}, ValueError, "on_error must be"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        PolicyTask(**{"env": "CartPole-v1"} | options)


def test_bad_calls(echo):
    task = PolicyTask(echo, hidden=0)
    with pytest.raises(ValueError, match="has 2 weights"):
        task([1, 2, 3])
    with pytest.raises(ValueError, match="3 seeds for 2 points"):
        task(np.zeros((2, 2)), [1, 2, 3])
    for seed in (-1, 0.5, "1"):
        with pytest.raises(ValueError, match="seed must be"):
            task([0, 0], seed)
    assert np.isnan(task([[0, 0], [np.nan, 0], [0, 0]], 0)).tolist() == [False, True, False]


def test_options_and_time_limits_reach_single_and_native_environments():
    balancing = [0, 0.1, 1, 1, 0]
    for count in (1, 8):
        for limit in (30, 520):
            task = PolicyTask("CartPole", hidden=0, max_steps=limit)
            assert task.returns(balancing, range(count)).max() == limit
        task = PolicyTask("CartPole-v1", hidden=0, env_kwargs={"sutton_barto_reward": True})
        assert set(task.returns(task.x0, range(count))) == {-1}


@pytest.mark.parametrize(
    ("name", "spread"),
    [("CartPole-v1", [0.25, 1, 0.25, 1]), (SWING_UP, [2, 2, 0.5, 0.5, 4])],
)
def test_a_point_keeps_its_meaning(name, spread):
    task = PolicyTask(name, hidden=2)
    assert task.scaling.spread.tolist() == spread
    assert not task.scaling.centre.any()
    assert task.x0[[0, 1, -1]] == pytest.approx([1.76405235, 0.40015721, 0])


@pytest.mark.parametrize(("bound", "spread"), [(1, 0.5), (4, 2), (64, 4), (1e4, 0.5), (1e38, 0.5)])
def test_bounds_widen_the_scaling_unless_they_are_nominal(echo, bound, spread):
    def bounded():
        env = echo()
        env.observation_space = Box(-bound, bound, (1,), np.float64)
        return env

    assert PolicyTask(bounded).scaling.spread == [spread]


def test_constant_and_missing_observations_get_a_usable_scaling(echo):
    for options in ({"unit": 0}, {"unit": 0, "offset": 1e6}, {"unit": np.nan}):
        centre, spread = PolicyTask(echo, env_kwargs=options).scaling
        assert np.isfinite(centre).all()
        assert 1 <= spread[0] < np.inf
