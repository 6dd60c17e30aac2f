"""`baseline=`: the gain over the point in use today."""

import numpy as np
import pytest
import scipy.stats

from noisyport import Categorical, Float, Int, Outcome, Portfolio, maximize, minimize

CHEAP = {"bounds": [(-5, 5)] * 2, "solvers": "regression", "seed": 0}
SPACE = {
    "kind": Categorical(["a", "b"]),
    "rate": Float(0, 1, step=0.1, when={"kind": ["b"]}),
    "depth": Int(1, 8),
}


@pytest.fixture
def measured(noisy_sphere):
    """The result of a run whose final trials get these values, and those trials."""

    def run(answer, baseline, **options):
        final = len(answer) + len(baseline)
        portfolio = Portfolio(budget=60 + final, final=final, baseline=[4, 4], **CHEAP, **options)
        f, given, trials = noisy_sphere(1), {"final": [*answer], "baseline": [*baseline]}, []
        while portfolio.remaining:
            trial = portfolio.ask()
            if trial.purpose in given:
                trials.append(trial)
                portfolio.tell(trial, given[trial.purpose].pop(0))
            else:
                portfolio.tell(trial, f(trial.x) * (-1 if options.get("maximize") else 1))
        return portfolio.result(), trials

    return run


ANSWER, BASELINE = [1.0, 2.5, 0.5, 2.0, 1.5], [4.0, 9.0, 3.0, 7.5, 6.0]


def test_without_shared_seeds_the_interval_is_welchs(measured):
    result, trials = measured(ANSWER, BASELINE)
    welch = scipy.stats.ttest_ind(BASELINE, ANSWER, equal_var=False)
    assert result.gain.interval == pytest.approx(welch.confidence_interval())
    assert (result.gain.estimate, result.gain.baseline, result.fun) == pytest.approx(
        (4.4, 5.9, 1.5)
    )
    assert (result.samples, result.gain.samples, result.nfev) == (5, 5, 70)
    assert [trial.purpose for trial in trials] == ["final", "baseline"] * 5
    assert len({trial.seed for trial in trials}) == 10
    assert result.history.spent["the baseline"] == 5
    assert "x is shown to be better than the baseline" in str(result)


def test_a_paired_run_compares_on_shared_seeds(measured):
    result, trials = measured(ANSWER, BASELINE, paired=True)
    assert [trial.seed for trial in trials[::2]] == [trial.seed for trial in trials[1::2]]
    paired = scipy.stats.ttest_rel(BASELINE, ANSWER)
    assert result.gain.interval == pytest.approx(paired.confidence_interval())


def test_positive_is_better_when_maximising_too(measured):
    assert measured(BASELINE, ANSWER, maximize=True)[0].gain.estimate == pytest.approx(4.4)
    result = measured(ANSWER, BASELINE, maximize=True)[0]
    assert result.gain.estimate == pytest.approx(-4.4)
    assert "WORSE" in str(result)


def test_a_gain_within_the_noise_is_not_claimed(measured):
    result = measured(ANSWER, [value + 0.2 for value in ANSWER])[0]
    assert not result.gain.shown
    assert "not shown to be better" in str(result)


def test_failures_of_the_baseline_are_told(measured):
    result = measured(ANSWER, [np.nan] * 5)[0]
    assert (result.failures, result.gain.failures, result.gain.shown) == (5, 5, False)
    assert "every evaluation of the baseline failed" in str(result)
    assert "1 of its evaluations failed" in str(measured(ANSWER, [np.nan, *BASELINE[1:]])[0])


def test_a_few_games_all_won_do_not_show_a_gain_of_one():
    def play(x, seed):
        return float(np.random.default_rng(seed).random() < np.clip(1 - abs(x[0] - 1) / 3, 0, 1))

    gain = maximize(play, budget=100, final=6, baseline=[5, 0], paired=True, **CHEAP).gain
    assert gain.interval[0] < 0.3 < gain.estimate <= gain.interval[1] <= 1


def test_there_is_no_gain_without_a_baseline_or_before_the_final_trials(noisy_sphere):
    assert minimize(noisy_sphere(1), budget=20, **CHEAP).gain is None
    early = minimize(noisy_sphere(1), budget=90, baseline=[9, 9], callback=lambda _: True, **CHEAP)
    assert np.isnan(early.gain.estimate)
    assert "gain: not measured" in str(early)


def test_the_baseline_is_the_start_unless_there_is_another():
    assert Portfolio(baseline=[4, -3], **CHEAP).recommend() == pytest.approx([4, -3])
    assert Portfolio(baseline=[4, -3]).recommend() == pytest.approx([4, -3])
    assert Portfolio([1, 2], baseline=[4, -3], **CHEAP).recommend() == pytest.approx([1, 2])
    assert Portfolio(baseline=[9, -3], **CHEAP).recommend() == pytest.approx([0, 0])


@pytest.mark.parametrize("options", [{}, {"vectorized": True}, {"final": 7}])
def test_a_baseline_outside_the_bounds_is_only_measured(noisy_sphere, options):
    sphere, points = noisy_sphere(0.1), []

    def f(x):
        points.extend(np.atleast_2d(x).tolist())
        return sphere(x) - 200 * (x[..., 0] > 5)

    result = minimize(f, budget=120, baseline=[9, 1], **CHEAP, **options)
    assert len(points) == result.nfev == 120
    assert [x for x in points if abs(x[0]) > 5] == [[9, 1]] * result.gain.samples
    assert result.samples - result.gain.samples in (0, 1)
    assert result.gain.estimate == pytest.approx(-136, abs=1)
    assert result.luckiest > -1


def test_an_answer_that_is_the_baseline_has_no_gain(noisy_sphere):
    result = minimize(noisy_sphere(), budget=40, baseline=[1, 1], **CHEAP)
    assert (result.x.tolist(), result.gain.interval, result.gain.shown) == ([1, 1], (0, 0), False)
    assert "x is the baseline" in str(result)


def test_a_named_baseline_may_be_between_steps_and_leaves_out_what_is_off():
    def measured(baseline):
        portfolio = Portfolio(space=SPACE, baseline=baseline, budget=2, solvers="cma", seed=0)
        return [portfolio.ask() for _ in range(2)][1].x

    between = {"kind": "b", "rate": 0.25, "depth": 12}
    assert measured(between) == between
    assert measured({"kind": "a", "rate": 0.2, "depth": 20}) == {"kind": "a", "depth": 20}


def test_the_baseline_may_break_a_measured_constraint(noisy_sphere):
    sphere = noisy_sphere(0.01)
    result = minimize(
        lambda x: Outcome(sphere(x), [x[0] + 1]), budget=150, baseline=[3, 4], **CHEAP
    )
    assert result.constraints[0].estimate == pytest.approx(result.x[0] + 1)
    assert result.gain.estimate == pytest.approx(13 - result.fun, abs=0.1)


def test_finishing_early_measures_both(noisy_sphere):
    def finish(progress):
        if progress.nfev == 50:
            progress.finish()

    result = minimize(noisy_sphere(0.1), budget=900, baseline=[4, 4], callback=finish, **CHEAP)
    assert (result.nfev, result.samples, result.gain.samples) == (58, 4, 4)


BELOW_ZERO = {"type": "ineq", "fun": lambda x: -x[0]}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"baseline": [1, 2, 3]}, "baseline has 3 numbers but there are 2"),
        ({"baseline": [1, np.nan]}, "baseline"),
        ({"baseline": {"a": 1}}, "baseline"),
        ({"baseline": [1, 2], "final": 0}, "final is 0, too few"),
        ({"baseline": [1, 2], "budget": 1}, "budget is 1, too few"),
        ({"baseline": [1, 2], "constraints": BELOW_ZERO}, "baseline breaks the constraints"),
        ({"baseline": [9, 2], "constraints": BELOW_ZERO}, "baseline breaks the constraints"),
        ({"space": SPACE, "baseline": [1, 2]}, "must be a dict"),
        ({"space": SPACE, "baseline": {"kind": "b", "depth": 1}}, "lacks 'rate'"),
        ({"space": SPACE, "baseline": {"kind": "a", "dept": 1}}, "'dept'.*'depth'"),
        ({"space": SPACE, "baseline": {"kind": "c", "depth": 1}}, "Add that choice"),
        ({"space": SPACE, "baseline": {"kind": "a", "depth": 1.5}}, "whole number"),
    ],
)
def test_a_faulty_baseline_is_refused_before_any_evaluation(options, message):
    where = {} if "space" in options else {"bounds": [(-5, 5)] * 2}
    with pytest.raises((TypeError, ValueError), match=message):
        minimize(pytest.fail, **{"budget": 50, **where, **options})
