"""Constraints in journals, and in the tables that are made from them."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import noisyport
from noisyport import JournalError, Outcome, Portfolio, tables

pytestmark = pytest.mark.filterwarnings("error")

OPTIONS = {"bounds": [(-5, 5)] * 2, "budget": 80, "seed": 0, "paired": True}


def measure(x, seed):
    noise = 0.1 * np.sin(seed % 9973)
    value = np.where(x[..., 1] < 2.5, np.sum((x - 1) ** 2, axis=-1) + noise, np.nan)
    return Outcome(value, [x[..., 0] + 2 - noise, x[..., 1] - 4])


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_resumed_run_and_its_journal_agree_with_a_straight_one(path, same, vectorized):
    options = {**OPTIONS, "vectorized": vectorized}
    straight = noisyport.minimize(measure, **options)
    noisyport.minimize(measure, journal=path, callback=lambda run: run.nfev >= 40, **options)
    for result in (
        noisyport.minimize(measure, journal=path, **options),
        noisyport.read_journal(path),
    ):
        same(result, straight)
        assert result.constraints == straight.constraints


def test_other_solvers_keep_the_estimates_of_a_finished_run(path):
    first = noisyport.minimize(measure, journal=path, **OPTIONS)
    with pytest.warns(noisyport.JournalWarning, match="solvers"):
        again = noisyport.minimize(measure, journal=path, solvers=["spsa"], **OPTIONS)
    assert again.constraints == first.constraints


def test_a_journal_and_its_tables_warm_start_with_their_constraints(path, records):
    noisyport.minimize(measure, journal=path, **OPTIONS)
    frame = tables.to_dataframe(path).dropna(subset="value")
    told = [record["constraints"] for record in records() if record["value"] is not None]
    assert frame[["constraint_0", "constraint_1"]].to_numpy().tolist() == told
    tables.to_csv(path, csv := path.with_suffix(".csv"))
    with pytest.warns(UserWarning, match="without a value"):
        starts = [Portfolio(warm_start=each, **OPTIONS) for each in (path, frame, csv)]
    for portfolio in starts:
        assert -2.5 < portfolio.recommend()[0] <= -1.95


def test_a_warm_starts_constraints_lapse_if_f_gives_plain_values(path, sphere, same):
    points = np.random.default_rng(0).uniform(-5, 5, (20, 3))
    earlier = [(x, Outcome(np.sum((x - 1) ** 2), [x[0] + 2])) for x in points]
    options = {"bounds": [(-5, 5)] * 3, "budget": 60, "seed": 0, "paired": True}
    options |= {"warm_start": earlier, "solvers": "regression"}
    result = noisyport.minimize(sphere, journal=path, **options)
    assert result.x == pytest.approx([1, 1, 1], abs=0.3)
    assert result.constraints == noisyport.read_journal(path).constraints == ()
    same(noisyport.minimize(pytest.fail, journal=path, **options), result)
    for each in result, noisyport.read_journal(path):
        assert each.explain().ranges[0][0] > -1
    with pytest.raises(ValueError, match="2 measured constraints, and earlier ones with 1"):
        noisyport.minimize(lambda x, seed: Outcome(0, [1, 2]), **options)


@pytest.mark.parametrize("damage", ["[1,", '["a",'])
def test_damaged_constraints_are_named(path, damage):
    noisyport.minimize(measure, journal=path, **{**OPTIONS, "budget": 8})
    path.write_text(path.read_text().replace('"constraints":[', f'"constraints":{damage}', 1))
    with pytest.raises(JournalError, match="damaged"):
        noisyport.read_journal(path)


def test_a_journal_that_breaks_the_known_constraints_is_refused(run):
    run(budget=30)
    with pytest.raises(JournalError, match="breaks these constraints"):
        run(constraints=LinearConstraint([1, 1, 1], ub=-4))


def test_a_spent_point_that_misses_a_total_by_rounding_is_recorded_on_it(path, records):
    options = {"bounds": [(0, 1)] * 3, "constraints": LinearConstraint([1, 1, 1], 1, 1)}
    with Portfolio(journal=path, **options) as portfolio:
        portfolio.observe([[0.333, 0.333, 0.333]], [1.0], spent=True)
    (record,) = records("observation")
    assert (sum(record["x"]), record["value"]) == (pytest.approx(1), 1.0)
    assert Portfolio(journal=path, **options).nfev == 1
