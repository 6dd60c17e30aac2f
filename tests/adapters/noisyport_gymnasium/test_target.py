from concurrent.futures import ThreadPoolExecutor

import gymnasium
import numpy as np
import pytest

from noisyport_gymnasium import search_policy

pytestmark = pytest.mark.filterwarnings("error::noisyport.SolverWarning")


@pytest.mark.parametrize("solvers", [None, "rsaes", ["cma", "csa-es"]])
def test_a_search_ends_at_the_target_and_measures_afresh(echo, play, solvers):
    seeds = []
    options = {"budget": 5000, "target": -0.05, "seed": 0, "final": 20, "solvers": solvers}
    found = search_policy(lambda: echo(hook=seeds.append), **options)
    assert (found.stopped, found.samples) == ("target", 20)
    assert found.nfev < 2500
    assert not set(seeds[-20:]) & set(seeds[:-20])
    assert np.mean([play(found.policy, echo(), seed) for seed in range(200)]) > -0.05


def test_lucky_episodes_do_not_end_the_search(echo):
    class Noisy(gymnasium.RewardWrapper):
        def reward(self, reward):
            return reward + self.np_random.normal()

    found = search_policy(lambda: Noisy(echo()), hidden=0, budget=1500, target=0.3, seed=0)
    assert found.luckiest > 2
    assert (found.stopped, found.nfev) == (None, 1500)


def test_it_works_on_an_executor_and_beside_a_callback(echo):
    calls = []
    with ThreadPoolExecutor(3) as pool:
        options = {"executor": pool, "ordered": True, "callback": calls.append, "scale": 0.5}
        found = search_policy(echo, budget=5000, target=-0.05, seed=0, **options)
    assert found.stopped == "target"
    assert calls


@pytest.mark.filterwarnings("error::noisyport.JournalWarning")
def test_a_journal_resumes_to_the_same_stop(echo, tmp_path):
    path = tmp_path / "run.jsonl"
    options = {"budget": 5000, "target": -0.05, "seed": 0, "final": 10, "journal": path}
    straight = search_policy(echo, **options)
    lines = path.read_bytes().splitlines(keepends=True)
    for kept in len(lines), len(lines) - 4, len(lines) - 20, len(lines) // 2:
        path.write_bytes(b"".join(lines[:kept]))
        again = search_policy(echo, **options)
        assert (again.stopped, again.nfev, again.fun) == ("target", straight.nfev, straight.fun)


@pytest.mark.parametrize("target", [True, "475", np.inf])
def test_a_bad_target_is_refused(echo, target):
    with pytest.raises(ValueError, match="target must be"):
        search_policy(echo, target=target)
