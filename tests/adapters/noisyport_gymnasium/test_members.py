import itertools
import json
import pickle
import shutil
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.spaces import Box

import noisyport
from noisyport_gymnasium import Policy, PolicyTask, search_policy
from noisyport_gymnasium.members.climber import orthogonal_normals
from noisyport_gymnasium.members.evolution import settled
from noisyport_gymnasium.probe import FIRST_SEED

FIXTURES = Path(__file__).parent / "fixtures"

pytestmark = pytest.mark.filterwarnings("error::noisyport.SolverWarning")


def weights(policy):
    return [part.tolist() for layer in policy._layers for part in layer]


def evaluations(path):
    records = map(json.loads, path.read_text().splitlines())
    return [record for record in records if record["type"] == "evaluation"]


class Bend(gymnasium.Env):
    """Pays for an action that is high at both ends of the input, as no linear policy's is."""

    observation_space = action_space = Box(-1.0, 1.0, (1,))

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.inputs = list(np.float32(self.np_random.normal([[-1], [0], [1]], 0.01)))
        return self.inputs[-1].clip(-1, 1), {}

    def step(self, action):
        reward = -abs(action[0] - (2 * abs(self.inputs.pop()[0]) - 1))
        return (self.inputs or [action])[-1].clip(-1, 1), float(reward), not self.inputs, False, {}


class Ledge(gymnasium.Env):
    """Pays 1 a step and a little for speed, but a walker falls after a distance of 5."""

    observation_space = action_space = Box(-1.0, 1.0, (1,))

    def __init__(self, seeds=None):
        self.seeds = [] if seeds is None else seeds

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.seeds.append(seed)
        self.place = 0.0
        return np.zeros(1, np.float32), {}

    def step(self, action):
        self.place += 1 + action[0] / 2
        seen = np.float32([min(self.place / 5, 1)])
        return seen, 1 + float(action[0]) / 10, bool(self.place >= 5), False, {}


@pytest.fixture(scope="module")
def bent():
    seen = []

    def callback(progress):
        seen.append((progress.solver, progress.x))

    return search_policy(Bend, budget=1200, seed=0, callback=callback), seen


def test_a_network_wins_where_no_linear_policy_will_do(bent):
    found, _ = bent
    assert found.policy.hidden
    assert found.fun > -0.5  # the best linear policy gets -2
    assert "neurons" in found.solver


def test_the_history_and_the_callback_speak_of_members(bent):
    found, seen = bent
    history = found.history
    assert {"linear", found.solver} <= history.spent.keys()
    assert sum(history.spent.values()) == found.nfev
    assert [history.leaders[0][1], history.leaders[-1][1]] == ["linear", found.solver]
    assert max(len({each.solver for each in heat.candidates}) for heat in history.comparisons) > 1
    assert [seen[0][0], seen[-1][0]] == ["linear", found.solver]
    task = PolicyTask(Bend)
    assert task.policy(seen[0][1]).hidden == ()
    assert weights(task.policy(seen[-1][1])) == weights(found.policy)


def test_the_result_is_a_point_of_the_task_and_a_start_for_another_search(bent):
    found, _ = bent
    for task in PolicyTask(Bend), PolicyTask(Bend, found.policy.hidden):
        assert weights(task.policy(found.x)) == weights(found.policy)
    later = search_policy(Bend, budget=200, seed=1, x0=found.x)
    assert later.policy.hidden == found.policy.hidden
    assert later.fun > -0.5


@pytest.mark.parametrize(("hidden", "sizes"), [(0, ()), (3, (3,)), ([2, 2], (2, 2))])
def test_a_given_network_is_obeyed(hidden, sizes):
    found = search_policy(Bend, hidden, budget=500, seed=0)
    assert found.policy.hidden == sizes
    assert len(found.x) == PolicyTask(Bend, hidden).dimension


def test_a_start_of_four_neurons_keeps_them():
    start = PolicyTask(Bend, hidden=4).x0
    assert search_policy(Bend, budget=60, seed=0, x0=start).policy.hidden == (4,)
    with pytest.raises(ValueError, match="the `hidden` that x was made for"):
        search_policy(Bend, hidden=3, x0=start)


def test_a_search_that_has_settled_gives_way_to_others():
    found = search_policy(Ledge, hidden=0, budget=1000, seed=0)
    assert {"linear", "linear, cma", "linear, regression"} <= found.history.spent.keys()


def test_a_short_search_is_not_shared():
    found = search_policy(Ledge, budget=150, seed=0)
    assert found.history.spent.keys() <= {"linear", "comparisons", "final estimate"}


@pytest.mark.parametrize("noise", [0, 30])
def test_a_policy_gets_more_episodes_where_common_ones_leave_noise(echo, tmp_path, noise):
    class Gamble(echo):
        """Every return has luck that common episodes cancel. `noise` adds a bet on the action."""

        def step(self, action):
            seen, reward, *rest = super().step(action)
            luck, odds = self.np_random.normal(size=2)
            return seen, reward + 30 * luck + noise * odds * float(action[0]), *rest

    def repeats(seed):
        path = tmp_path / f"{seed}.jsonl"
        search_policy(Gamble, 0, budget=900, seed=seed, journal=path, vectorized=True)
        own = [e for e in evaluations(path) if (e["solver"], e["purpose"]) == ("linear", "search")]
        batches = itertools.groupby(own, lambda each: each["batch"])
        return any(len({each["seed"] for each in batch}) > 1 for _, batch in batches)

    # A replay of a single bet shows little more than a sign, so a short run may miss the noise.
    assert sum(map(repeats, range(5))) in ((3, 4, 5) if noise else (0,))


@pytest.mark.parametrize(("slope", "noise", "least", "most"), [(1, 20, 0, 10), (0, 0.5, 95, 100)])
def test_noise_does_not_pass_for_settling(slope, noise, least, most):
    """Both records jump by 100 at first. The one that goes on rising does so under heavy noise."""
    rng = np.random.default_rng(0)
    records = slope * np.arange(15) + noise * rng.standard_normal((100, 15))
    assert least <= sum(settled([-100, *record]) for record in records) <= most


def test_orthogonal_steps_are_still_standard_normal():
    steps = orthogonal_normals(3002, 3, np.random.default_rng(0))
    for block in steps[:3], steps[-2:]:
        assert np.triu(block @ block.T, 1) == pytest.approx(0, abs=1e-12)
    assert steps[::3].mean(axis=0) == pytest.approx(0, abs=0.1)  # QR alone favours one sign
    assert np.cov(steps.T) == pytest.approx(np.eye(3), abs=0.1)


def test_steps_follow_states_that_the_first_scaling_missed(echo, play, tmp_path):
    class Shrinking(echo):
        """Its observations are a tenth as large in a search as when they were measured."""

        def reset(self, *, seed=None, options=None):
            self.unit = 1.0 if seed >= FIRST_SEED else 0.1
            return super().reset(seed=seed)

    found = search_policy(Shrinking, hidden=0, budget=400, seed=0)
    assert found.fun > -0.01  # doing nothing gets -0.25
    found.policy.save(tmp_path / "policy.npz")
    saved = Policy.load(tmp_path / "policy.npz")
    assert np.mean([play(saved, Shrinking(), seed) for seed in range(20)]) > -0.01


def test_a_toll_changes_no_recorded_return(tmp_path, play):
    path = tmp_path / "run.jsonl"
    found = search_policy(Ledge, budget=150, seed=0, journal=path)
    task, played = PolicyTask(Ledge), evaluations(path)
    assert [each["value"] for each in played] == [task.returns(each["x"], 0) for each in played]
    assert found.fun == pytest.approx(play(found.policy, Ledge(), 0))
    assert found.fun > 8  # doing nothing gets 5


@pytest.mark.filterwarnings("error::noisyport.JournalWarning")
@pytest.mark.parametrize("kept", [18, 19, 45, 90])
def test_a_journal_goes_on_from_any_cut_and_repeats_no_episode(tmp_path, kept):
    path, seeds = tmp_path / "run.jsonl", []
    straight = search_policy(Ledge, budget=150, seed=0, journal=path)
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:kept]))
    left = 150 - noisyport.read_journal(path).nfev
    resumed = search_policy(lambda: Ledge(seeds), budget=150, seed=0, journal=path)
    assert (resumed.x.tolist(), resumed.fun) == (straight.x.tolist(), straight.fun)
    assert len(seeds) == left


def test_workers_send_their_reports_home(tmp_path):
    path = tmp_path / "run.jsonl"
    search_policy("CartPole-v1", budget=60, max_steps=20, seed=0, workers=2, journal=path)
    played = evaluations(path)
    assert [each["extras"]["steps"] for each in played] == [each["value"] for each in played]


@pytest.mark.parametrize("env", ["CartPole-v1", lambda: gymnasium.make("CartPole-v1")])
def test_a_report_sums_up_its_own_episode(tmp_path, env):
    """The id's episodes run in a native batch, which plays its last survivors again."""
    path = tmp_path / "run.jsonl"
    found = search_policy(env, 0, budget=35, final=1, seed=0, journal=path, vectorized=True)
    task, single = PolicyTask(env, 0), gymnasium.make("CartPole-v1")
    centre, spread = found.policy.scaling
    for record in evaluations(path):
        policy, report = task.policy(record["x"]), record["extras"]
        seen = [single.reset(seed=record["seed"])[0]]
        while len(seen) < record["value"]:
            seen.append(single.step(policy(seen[-1]))[0])
        inputs = (np.array(seen) - centre) / spread
        assert report["steps"] == len(seen)
        assert report["mean"] == pytest.approx(inputs.mean(axis=0), abs=1e-3)
        assert report["deviation"] == pytest.approx(inputs.std(axis=0), abs=1e-3)


@pytest.mark.filterwarnings("error::noisyport.JournalWarning")
def test_a_released_journal_that_was_cut_short_goes_on_and_then_replays(tmp_path):
    path = tmp_path / "run.jsonl"
    path.write_bytes(b"".join((FIXTURES / "portfolio-1.jsonl").read_bytes().splitlines(True)[:45]))
    options = {"max_steps": 50, "budget": 150, "journal": path}
    found = search_policy("CartPole-v1", **options)
    assert (len(evaluations(path)), len(found.x)) == (150, 5)
    assert found.fun > 45
    assert search_policy("CartPole-v1", **options).x.tolist() == found.x.tolist()


@pytest.mark.parametrize("name", ["release-0.1.0.jsonl", "portfolio-1.jsonl", "portfolio-2.jsonl"])
@pytest.mark.parametrize("option", ["journal", "warm_start"])
def test_a_stored_journal_goes_on(tmp_path, name, option):
    path = shutil.copy(FIXTURES / name, tmp_path)
    stored = noisyport.read_journal(path)
    first = PolicyTask("CartPole-v1", max_steps=50).policy(stored.x)
    again = search_policy("CartPole-v1", max_steps=50, budget=60, journal=path)
    assert (again.nfev, again.fun) == (stored.nfev, stored.fun)
    for replayed, recorded in zip(weights(again.policy), weights(first), strict=True):
        np.testing.assert_allclose(replayed, recorded, atol=1e-12, rtol=0)  # processors round apart
    later = search_policy("CartPole-v1", max_steps=50, budget=200, seed=3, **{option: path})
    assert later.policy.hidden == first.hidden == ((4,) if "release" in name else ())
    assert later.nfev == 200
    assert later.fun > 45


def test_a_warm_start_of_another_network_is_refused():
    with pytest.raises(ValueError, match="Leave `hidden` out"):
        search_policy("CartPole-v1", hidden=3, warm_start=FIXTURES / "release-0.1.0.jsonl")


def test_other_solvers_join_the_default_in_the_tasks_own_network(echo):
    named, plain = (search_policy(echo, budget=60, seed=0, solvers=s) for s in ("default", None))
    assert named.x.tolist() == plain.x.tolist()
    found = search_policy(echo, hidden=0, budget=400, seed=0, solvers=["default", "rsaes"])
    assert {"linear", "rsaes"} <= found.history.spent.keys()
    assert len(found.x) == 2 and found.fun > -0.05  # doing nothing gets -0.25


def test_a_plugin_sees_only_its_own_network_and_can_win():
    best = search_policy(Bend, 4, budget=600, seed=0).x
    seen, closed = [], []

    class Mine:
        offers = frozenset({"close"})

        def __init__(self, context):
            self.context = context

        def ask(self):
            self.asked = noisyport.Batch([best, best + 0.01], repeats=2)
            return self.asked

        def tell(self, results):
            assert results.batch is self.asked
            assert np.array_equal(self.context.evidence.rows().points[-2:], results.points)

        def observe(self, results):
            seen.extend(results.points)

        def recommend(self):
            return best

        def close(self):
            closed.append(self)

    found = search_policy(Bend, budget=200, seed=0, solvers=["default", Mine])
    assert (found.solver, found.x.tolist()) == ("Mine", best.tolist())
    assert found.history.spent["linear"] > 50 and closed
    assert {tuple(x) for x in seen} <= {tuple(best), tuple(best + 0.01), (0,) * len(best)}


def test_a_search_from_a_policy_states_its_gain(echo, play):
    task = PolicyTask(echo, 0, scaling=(0.3, 2.0))  # which is not the scaling that is measured
    start = task.policy([-1.0, 0.0])
    before = np.mean([play(start, echo(), seed) for seed in range(300)])
    found = search_policy(echo, x0=start, budget=300, final=40, seed=0)
    assert found.gain.shown and found.samples == found.gain.samples == 40
    assert found.gain.estimate == pytest.approx(found.fun - before, abs=3 * found.gain.stderr)
    assert "gain: " in str(found) and found.policy.hidden == ()
    assert search_policy(echo, x0=start, budget=30, seed=0, baseline=None).gain is None
    assert search_policy(echo, x0=start, budget=30, final=30, seed=0).samples == 30


def test_a_network_is_explained_by_its_own_weights(echo):
    found = search_policy(echo, budget=100, seed=0)
    assert list(found.explain().importance) == [0, 1]
    assert list(pickle.loads(pickle.dumps(found)).explain().ranges) == [0, 1]
