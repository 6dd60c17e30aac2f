import os
import pickle
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.spaces import Box, Discrete

from noisyport_gymnasium import Policy, PolicyTask

FIXTURES = Path(__file__).parent / "fixtures"
CARTPOLE = FIXTURES / "cartpole-v1.npz"


@pytest.mark.parametrize(
    "actions", [Discrete(2), Discrete(4, start=-2), Box(-2, 3, (2, 1)), Box(0, 9, (1,), np.uint8)]
)
@pytest.mark.parametrize("hidden", [0, (3, 2)])
def test_a_loaded_policy_acts_as_the_saved_one(echo, tmp_path, actions, hidden):
    task = PolicyTask(lambda: echo(unit=9, offset=99, actions=actions, shape=(2, 2)), hidden)
    rng = np.random.default_rng(0)
    policy, seen = task.policy(rng.standard_normal(task.dimension)), rng.normal(99, 9, (30, 2, 2))
    policy.save(tmp_path / "no suffix é")
    loaded = Policy.load(str(tmp_path / "no suffix é"))
    assert os.listdir(tmp_path) == ["no suffix é"]
    assert np.array_equal(loaded(seen), [policy(one) for one in seen])
    assert actions.contains(loaded(seen[0]))
    assert np.array_equal(pickle.loads(pickle.dumps(policy))(seen), policy(seen))


def test_a_version_1_file_still_balances(play):
    policy = Policy.load(CARTPOLE)
    assert (policy.environment, policy.hidden) == ("CartPole-v1", (4,))
    assert play(policy, gymnasium.make("CartPole-v1"), 0) == 500


def test_a_file_means_what_the_manual_says(tmp_path):
    policy = Policy.load(FIXTURES / "swingup-v1.npz")
    policy.save(tmp_path / "again.npz")
    seen = np.array([0.1, -0.2, 0.98, 0.05, 0.3])
    for path in FIXTURES / "swingup-v1.npz", tmp_path / "again.npz":
        with np.load(path, allow_pickle=False) as file:
            assert (file["format"], file["version"], file["layers"]) == ("noisyport-policy", 1, 2)
            signal = (seen - file["centre"]) / file["spread"]
            signal = np.tanh(file["weights_0"] @ signal + file["biases_0"])
            expected = np.tanh(file["weights_1"] @ signal + file["biases_1"])
        assert policy(seen) == pytest.approx(expected, abs=1e-6)


def test_a_wrong_observation_is_explained():
    policy = Policy.load(CARTPOLE)
    with pytest.raises(ValueError, match=r"shape \(4,\).*CartPole-v1"):
        policy([1.0])
    with pytest.raises(TypeError, match="observation alone"):
        policy(gymnasium.make("CartPole-v1").reset())


def altered(tmp_path, **changes):
    with np.load(CARTPOLE) as file:
        arrays = {name: v for name, v in (dict(file) | changes).items() if v is not None}
    np.savez_compressed(tmp_path / "altered.npz", **arrays)
    return tmp_path / "altered.npz"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 3, "centre": None}, "format 3.*Upgrade"),
        ({"version": "1"}, "'version' has the wrong type"),
        ({"format": None}, "not a noisyport policy"),
        ({"weights_1": None}, "no 'weights_1'"),
        ({"weights_0": np.zeros((4, 3))}, r"'weights_0' has shape \(4, 3\)"),
        ({"biases_1": [np.nan]}, "not finite"),
        ({"spread": np.zeros(4)}, "not positive"),
        ({"layers": 1}, "do not lead to its actions"),
        ({"action_count": 3}, "do not lead to its actions"),
        ({"action_count": None, "action_low": [1.0], "action_high": [0.0]}, "make a range"),
        ({"action_count": None, "action_counts": [0], "action_firsts": [0]}, "make choices"),
        ({"observation": "[1]"}, "no list of parts"),
        ({"observation": '[{"path": [], "shape": [2], "counts": [4]}]'}, "no list of parts"),
        ({"observation": '[{"path": [], "shape": [3]}]'}, "does not lead to 'centre'"),
        ({"setting": '{"options": 1}'}, "does not describe an environment"),
    ],
)
def test_a_bad_file_names_its_fault(tmp_path, changes, message):
    with pytest.raises(ValueError, match=message):
        Policy.load(altered(tmp_path, **changes))


def test_a_file_saved_again_by_other_tools_loads(tmp_path):
    with np.load(CARTPOLE) as file:
        weights = np.asfortranarray(file["weights_0"].astype(">f8"))
    seen = np.random.default_rng(0).standard_normal((50, 4))
    policy = Policy.load(altered(tmp_path, weights_0=weights, notes="mine"))
    assert np.array_equal(policy(seen), Policy.load(CARTPOLE)(seen))


def test_nothing_is_unpickled(tmp_path):
    class Tripwire:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "unpickled"),)

    with pytest.raises(ValueError, match="pickled"):
        Policy.load(altered(tmp_path, centre=np.array([Tripwire()])))
    (tmp_path / "policy.pkl").write_bytes(pickle.dumps(Tripwire()))
    with pytest.raises(ValueError, match="not a noisyport policy"):
        Policy.load(tmp_path / "policy.pkl")
    assert not (tmp_path / "unpickled").exists()


def test_a_damaged_file_is_refused_and_never_misread(tmp_path):
    whole, path = CARTPOLE.read_bytes(), tmp_path / "policy.npz"
    seen = np.random.default_rng(0).standard_normal((50, 4))
    expected = Policy.load(CARTPOLE)(seen)
    for place in range(0, len(whole), 23):
        path.write_bytes(whole[:place])
        with pytest.raises(ValueError, match=r"policy\.npz is (damaged|not a noisyport policy)"):
            Policy.load(path)
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0xFF]) + whole[place + 1 :])
        try:
            assert np.array_equal(Policy.load(path)(seen), expected)
        except ValueError as error:
            assert "policy.npz is" in str(error)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    policy, path = Policy.load(CARTPOLE), tmp_path / "policy.npz"
    path.write_bytes(b"old")
    with pytest.raises(FileNotFoundError, match="folder does not exist"):
        policy.save(tmp_path / "missing" / "policy.npz")
    with pytest.raises(OSError, match="is a folder"):
        policy.save(tmp_path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space left"):
        policy.save(path)
    assert (os.listdir(tmp_path), path.read_bytes()) == (["policy.npz"], b"old")
