import json
import shutil
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.spaces import Box

import noisyport
from noisyport_gymnasium import Policy, PolicyTask, search_policy
from noisyport_gymnasium.portfolio.climber import orthogonal_normals
from noisyport_gymnasium.portfolio.member import Member, Recipe
from noisyport_gymnasium.probe import FIRST_SEED
from noisyport_gymnasium.weights import Layout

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
        seen.append((progress.solver, len(progress.x)))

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
    assert [seen[0], seen[-1]] == [("linear", 2), (found.solver, len(found.x))]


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


def test_a_search_that_has_settled_starts_again():
    found = search_policy(Ledge, hidden=0, budget=1000, seed=0)
    assert len([name for name in found.history.spent if name.startswith("linear")]) > 1


@pytest.mark.parametrize(("slope", "noise", "least", "most"), [(1, 20, 0, 10), (0, 0.5, 95, 100)])
def test_noise_does_not_pass_for_settling(slope, noise, least, most):
    """Both records jump by 100 at first. The one that goes on rising does so under heavy noise."""
    rng, layout, settled = np.random.default_rng(0), Layout(1, (), 1), 0
    for _ in range(100):
        member = Member("linear", layout, Recipe(0), np.zeros(2), 1000, rng)
        for level in -100, *(slope * np.arange(15) + noise * rng.standard_normal(15)):
            generation = member.ask(remaining=500, workers=1)
            member.tell(generation, np.full(len(generation.weights), level), [None])
        settled += member.settled()
    assert least <= settled <= most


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


def test_every_episode_before_the_final_ones_is_the_races_own(tmp_path):
    """With no noise, the core's judge would add checks and answer with the best point seen."""
    search_policy(Ledge, budget=100, seed=0, journal=tmp_path / "run.jsonl")
    assert {each["purpose"] for each in evaluations(tmp_path / "run.jsonl")} == {"search", "final"}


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


def test_the_default_is_the_race_and_other_solvers_may_join_it(echo):
    named, plain = (search_policy(echo, budget=60, seed=0, solvers=s) for s in ("default", None))
    assert named.x.tolist() == plain.x.tolist()
    found = search_policy(echo, hidden=0, budget=400, seed=0, solvers=["default", "rsaes"])
    assert {"portfolio", "rsaes"} <= found.history.spent.keys()
    assert len(found.x) == 2 and found.fun > -0.05  # doing nothing gets -0.25
