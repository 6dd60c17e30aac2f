import contextlib
import json
import os
import time
from concurrent.futures import ThreadPoolExecutor

import gymnasium
import numpy as np
import pytest

import noisyport
from noisyport_gymnasium import SWING_UP, PolicyTask, search_policy
from noisyport_gymnasium.probe import FIRST_SEED, HOLDS

PROBED = len(HOLDS) + 1


def test_cartpole_is_solved(play):
    found = search_policy("CartPole-v1", hidden=4, budget=2000, seed=0)
    env = gymnasium.make("CartPole-v1")
    assert np.mean([play(found.policy, env, seed) for seed in range(10)]) >= 475
    assert found.nfev == 2000
    assert found.samples >= 100
    assert "95% interval" in str(found)


@pytest.mark.parametrize(("name", "budget"), [(SWING_UP, 600), ("CartPole-v1", 100)])
def test_a_tuned_policys_return_matches_200_unseen_episodes(name, budget):
    found = search_policy(name, budget=budget, final=60, seed=0)
    unseen = PolicyTask(name).returns(found.x, FIRST_SEED + 100 + np.arange(200))
    error = np.hypot(found.stderr, unseen.std(ddof=1) / np.sqrt(200))
    assert abs(found.fun - unseen.mean()) <= 3 * error


def test_the_return_comes_from_fresh_episodes_and_rivals_share_theirs(echo, play):
    seeds = []
    found = search_policy(lambda: echo(hook=seeds.append), budget=300, seed=0)
    assert len(seeds) == PROBED + 300
    searched, fresh = seeds[PROBED : -found.samples], seeds[-found.samples :]
    assert len(set(fresh) - set(searched)) == found.samples >= 30
    assert len(set(searched)) < 0.7 * len(searched)
    assert found.fun == pytest.approx(np.mean([play(found.policy, echo(), s) for s in fresh]))


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-6, 0), (1e6, 0), (0.01, 300)])
def test_unscaled_observations_work(echo, unit, offset):
    found = search_policy(lambda: echo(unit, offset), hidden=0, budget=400, seed=0)
    assert found.fun > -0.03  # doing nothing gets -0.25


def test_one_seed_gives_one_policy_and_global_state_is_untouched(echo):
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    first, second, other = (search_policy(echo, budget=100, seed=seed) for seed in (1, 1, 2))
    assert first.x.tolist() == second.x.tolist() != other.x.tolist()
    assert np.array_equal(np.random.get_state()[1], before)  # noqa: NPY002


@pytest.mark.parametrize("budget", [1, 2, 5, 1e2])
def test_small_budgets(echo, budget):
    found = search_policy(echo, budget=budget, seed=0)
    assert found.nfev == budget
    assert "fresh episode" in str(found)


def test_the_portfolios_options_are_passed_on(echo):
    options = {"solvers": ["cma", "rsaes"], "method": "nopa", "sharing": True, "final": 9}
    options |= {"schedule": noisyport.Schedule.paper(), "budget": 200, "seed": 0}
    task = PolicyTask(echo)
    expected = noisyport.maximize(task.returns, task.x0, vectorized=True, paired=True, **options)
    found = search_policy(echo, **options)
    assert (found.x.tolist(), found.fun) == (expected.x.tolist(), expected.fun)
    assert found.history.spent == expected.history.spent
    with pytest.raises(ValueError, match="budget must be"):
        search_policy(echo, budget=0)


def test_workers_run_an_id_that_only_this_process_registered(echo, register, tmp_path):
    name = register("Echo-v0", entry_point=echo)
    options = {"hook": lambda _: (tmp_path / str(os.getpid())).touch()}
    found = search_policy(name, hidden=0, budget=400, seed=0, workers=2, env_kwargs=options)
    assert len(os.listdir(tmp_path)) == 3
    assert found.fun > -0.05


def test_an_executor_runs_the_episodes(echo):
    with ThreadPoolExecutor(3) as pool:
        found = search_policy(echo, hidden=0, budget=400, seed=0, executor=pool)
    assert found.nfev == 400
    assert found.fun > -0.05


def failing(after, error, only_once=False):
    """A hook that raises once the search has run `after` episodes."""
    seen = []

    def hook(seed):
        seen.extend([seed] * (seed < FIRST_SEED))
        if len(seen) > after and not (only_once and len(seen) > after + 1):
            raise error

    return hook


def test_an_error_is_the_users_own_and_carries_the_policy_so_far(echo):
    hook = failing(100, ZeroDivisionError("mine"))
    with pytest.raises(ZeroDivisionError, match="mine") as caught:
        search_policy(lambda: echo(hook=hook), budget=300, seed=0)
    assert 0 < caught.value.result.nfev <= 100
    assert echo().action_space.contains(caught.value.result.policy([0.5]))


def test_skipping_loses_only_the_episode_that_failed_and_says_why(echo):
    hook = failing(100, ZeroDivisionError("mine\x1b[2J"), only_once=True)
    found = search_policy(lambda: echo(hook=hook), budget=300, seed=0, on_error="skip")
    assert (found.nfev, found.failures) == (300, 1)
    assert "episodes: 300, of which 1 failed" in str(found)
    assert r"ZeroDivisionError: mine\x1b[2J" in str(found)


def test_a_workers_crash_fails_one_episode(echo, tmp_path):
    def crash_once(seed):
        if seed < FIRST_SEED:
            with contextlib.suppress(FileExistsError):
                (tmp_path / "crashed").mkdir()
                os._exit(1)

    options = {"budget": 60, "seed": 0, "workers": 2, "on_error": "skip"}
    found = search_policy(lambda: echo(hook=crash_once), **options)
    assert (found.nfev, found.failures) == (60, 1)


def test_equal_returns_are_not_passed_off_as_certainty():
    found = search_policy("CartPole-v1", budget=100, final=100, max_steps=3, seed=0)
    assert "return: 3 ± 0, 95% interval [3, 3]" in str(found)
    assert "up to 3% of others may differ" in str(found)


def test_a_task_is_not_taken_for_a_factory(echo):
    with pytest.raises(TypeError, match=r"noisyport\.minimize\(task"):
        search_policy(PolicyTask(echo))


def test_a_timeout_fails_one_episode(echo, tmp_path):
    def hang_once(seed):
        if seed < FIRST_SEED and not os.listdir(tmp_path):
            (tmp_path / "hung").touch()
            time.sleep(600)

    found = search_policy(
        lambda: echo(hook=hang_once), budget=30, seed=0, timeout=3, on_error="skip"
    )
    assert (found.nfev, found.failures) == (30, 1)
    assert "timeout" in str(found)


def test_ctrl_c_leaves_a_policy_and_the_journal_resumes_to_the_same_end(echo, tmp_path):
    options = {"budget": 300, "seed": 0, "journal": tmp_path / "run.jsonl"}
    hook, seeds = failing(150, KeyboardInterrupt()), []
    first = search_policy(lambda: echo(hook=hook), **options)
    assert (first.stopped, first.nfev) == ("interrupted", 150)
    assert "Ctrl-C" in str(first)
    assert echo().action_space.contains(first.policy([0.5]))
    resumed = search_policy(lambda: echo(hook=seeds.append), **options)
    straight = search_policy(echo, budget=300, seed=0)
    assert len(seeds) == 300 - first.nfev
    assert (resumed.x.tolist(), resumed.fun) == (straight.x.tolist(), straight.fun)
    seeds.clear()
    longer = search_policy(lambda: echo(hook=seeds.append), **options | {"budget": 500})
    assert (len(seeds), longer.nfev) == (200, 500)
    assert longer.samples >= 50


def test_a_journal_cut_inside_a_native_batch_resumes_to_the_same_end(tmp_path):
    path = tmp_path / "run.jsonl"
    straight = search_policy(SWING_UP, budget=120, seed=0, journal=path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    resumed = search_policy(SWING_UP, budget=120, seed=0, journal=path)
    assert (resumed.x.tolist(), resumed.fun) == (straight.x.tolist(), straight.fun)


def test_earlier_points_keep_their_scaling_where_measuring_is_not_repeatable(echo, tmp_path):
    path = tmp_path / "run.jsonl"
    first = search_policy(lambda: echo(unit=1), budget=50, seed=0, journal=path)
    for options in {"journal": path}, {"warm_start": path}:
        later = search_policy(lambda: echo(unit=4), budget=80, seed=0, **options)
        assert later.policy.scaling == first.policy.scaling


@pytest.mark.parametrize(
    "change",
    [
        {"env": "CartPole-v0"},
        {"env": "Pendulum-v1"},
        {"env": lambda: gymnasium.wrappers.ClipReward(gymnasium.make("CartPole-v1"), 0, 0.5)},
        {"env_kwargs": {"sutton_barto_reward": True}},
        {"max_steps": 11},
        {"scaling": (0, 1)},
        {"label": "other"},
    ],
)
def test_another_tasks_journal_is_refused(tmp_path, change):
    path = tmp_path / "run.jsonl"
    options = {"env": "CartPole-v1", "budget": 5, "seed": 0, "max_steps": 10, "journal": path}
    search_policy(**options)
    before = path.read_bytes()
    assert json.loads(before.splitlines()[0])["problem"]["label"]["env"] == "CartPole-v1"
    with pytest.raises(noisyport.JournalError, match="another problem"):
        search_policy(**options | change)
    assert path.read_bytes() == before


def test_a_callback_stops_the_search_and_the_bar_shows(echo, capsys):
    found = search_policy(echo, budget=900, seed=0, callback=lambda p: p.nfev > 50, progress=True)
    assert found.stopped == "callback"
    assert 50 < found.nfev < 900
    assert "/900" in capsys.readouterr().err
