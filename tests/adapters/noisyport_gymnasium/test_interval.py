"""A policy's interval follows the shape of its returns."""

import gymnasium

from noisyport_gymnasium import search_policy


def test_episodes_that_are_won_or_lost_get_a_win_rate():
    def balances_for_20_steps():
        env = gymnasium.make("CartPole-v1", max_episode_steps=20)
        return gymnasium.wrappers.TransformReward(env, lambda _: float(env._elapsed_steps == 20))

    found = search_policy(balances_for_20_steps, hidden=0, budget=200, seed=0)
    assert found.noise == "outcomes"
    assert 0 <= found.interval[0] < found.interval[1] <= 1
    assert "± 0," not in str(found)


def test_a_caution_is_printed():
    assert "caution: The run has seen too little" in str(
        search_policy("CartPole-v1", budget=25, max_steps=3, seed=0)
    )
