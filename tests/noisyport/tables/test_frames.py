"""Tables in memory."""

import subprocess
import sys

import numpy as np
import optuna
import pandas as pd
import pytest

import noisyport
from noisyport import Categorical, Float, Int, Measurement, tables
from noisyport._space import make_space
from noisyport._warm_start import gather

SPACE = {"a": Float(0, 1), "n": Int(1, 9), "kind": Categorical(["x", "y", None])}
POINTS = [{"a": 0.5, "n": 2, "kind": "y"}, {"a": 0.25, "n": 3, "kind": None}]
FRAME = pd.DataFrame(POINTS).assign(value=[1.0, 2.0])
BOX = [(0, 9)] * 2


@pytest.mark.parametrize(
    "data",
    [
        FRAME,
        FRAME.rename(columns=str.upper).iloc[:, ::-1].assign(note="text"),
        FRAME.convert_dtypes(),
        FRAME.astype({"n": float, "kind": "category"}),
        FRAME.set_index(["a", "n"]),
        *map(FRAME.to_dict, ["dict", "list", "series", "split", "tight", "records", "index"]),
        *map(FRAME.set_axis(["first", "second"]).to_dict, ["dict", "index"]),
        FRAME.to_dict() | {"value": {1: 2, 0: 1}},
        FRAME.to_dict("series") | {"value": FRAME.value[::-1]},
        FRAME.set_axis([0, 0]).to_dict("series"),
        (FRAME[list(SPACE)].to_dict(), [1, 2]),
        tables.read(FRAME.rename(columns={"value": "Yield"}).assign(value=0), value="yield"),
        (FRAME[["n", "kind", "a"]], FRAME.value),
        (POINTS, [1, 2]),
        ([[0.5, 2, "y"], [0.25, 3, None]], np.array([[1], [2]])),
        list(zip(POINTS, [1, 2], strict=True)),
    ],
)
def test_each_form_gives_the_same_rows(read, data):
    rows = read(data, SPACE)
    assert rows == [(POINTS[0], 1), (POINTS[1], 2)]
    assert type(rows[0][0]["n"]) is int


@pytest.mark.parametrize("form", [np.array, list, pd.DataFrame])
@pytest.mark.parametrize("shape", [(1, 2), (2, 1), (2, 2), (3, 2)])
def test_two_arrays_of_any_shape(read, form, shape):
    points, values = np.arange(np.prod(shape)).reshape(shape).tolist(), [7, 8, 9][: shape[0]]
    rows = read((form(points), values), [(0, 9)] * shape[1])
    assert rows == list(zip(points, values, strict=True))


@pytest.mark.parametrize("value", [float, np.float32, np.atleast_1d, lambda v: Measurement(v, 1)])
@pytest.mark.parametrize("size", [1, 2])
def test_two_pairs_are_not_taken_for_two_arrays(read, value, size):
    pairs = (np.full(size, 1), value(7)), (np.full(size, 2), value(8))
    assert read(pairs, [(0, 9)] * size) == [([1] * size, 7), ([2] * size, 8)]


@pytest.mark.parametrize(
    "data",
    [
        (np.array([1, 2]), np.array([7, 8])),
        [np.array([1, 2]), np.array([7, 8])],
        (pd.Series([1, 2]), pd.Series([7, 8])),
        ([1, 2], [7, 8]),
        [(1, 7), (2, 8)],
        [[1, 7], [2, 8]],
        ((1, 7), (2, 8)),
    ],
)
def test_two_rows_of_one_parameter(data):
    rows = gather(data, make_space(None, [(0, 9)], None, None))
    assert (np.ravel(rows.points).tolist(), rows.values.tolist()) == ([1, 2], [7, 8])


@pytest.mark.parametrize("form", ["frame", "levels", "csv"])
@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_optunas_constraints_are_read(tmp_path, form, listed):
    study = optuna.create_study()
    for a in 0.125, 0.5, 0.875:
        excess = (np.float64(0.25 - a), -1.0)
        named = {"constraints:low": excess[0], "constraints:other": excess[1]}
        trial = optuna.trial.create_trial(
            params={"a": a},
            distributions={"a": optuna.distributions.FloatDistribution(0, 1)},
            value=a,
            system_attrs={"constraints": excess} if listed else named,
        )
        study.add_trial(trial)
    table = study.trials_dataframe(multi_index=form == "levels")
    if form == "csv":
        table.to_csv(tmp_path / "study.csv")
        table = tmp_path / "study.csv"
    space = {"a": Float(0, 1)}
    measured = gather(table, make_space(None, None, space, None)).constraints
    assert measured.tolist() == [[0.125, -1], [-0.25, -1], [-0.625, -1]]
    assert noisyport.Portfolio(space=space, warm_start=table).recommend()["a"] >= 0.25


@pytest.mark.parametrize("multi_index", [False, True])
@pytest.mark.parametrize("metric", [None, "loss"])
@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_optunas_table_gives_its_complete_trials(read, multi_index, metric):
    def objective(trial):
        value = trial.suggest_float("value", 0, 1) + trial.suggest_int("number", 1, 9)
        trial.suggest_categorical("kind", ["x", None, True])
        trial.report(-99, 0)
        if trial.number == 1:
            raise optuna.TrialPruned
        return np.nan if trial.number == 2 else value

    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    if metric:
        study.set_metric_names([metric])
    study.optimize(objective, 12)
    space = {"value": Float(0, 1), "number": Int(1, 9), "kind": Categorical(["x", None, True])}
    rows = read(study.trials_dataframe(multi_index=multi_index), space, "2 without a value")
    assert rows == [(t.params, t.value) for t in study.trials if t.number not in (1, 2)]


def test_names_that_differ_only_by_case_keep_their_own_columns(read):
    space = {"t": Float(0, 9), "T": Float(0, 9)}
    assert read({"T": [1], "t": [2], "value": [3]}, space) == [({"t": 2, "T": 1}, 3)]
    with pytest.raises(ValueError, match="no column 't'"):
        read({"T": [1], "value": [3]}, space)


@pytest.mark.parametrize(
    ("parameter", "near", "bound", "far"),
    [
        (Float(0, 0.3), 0.1 + 0.2, 0.3, 0.3001),
        (Float(0, 0.1), np.float32(0.1), 0.1, np.inf),
        (Float(0, 1), 0.3 - 0.1 - 0.2, 0, -1e-6),
        (Float(0, 2 / 3), 0.666667, 2 / 3, 0.67),
        (Float(1e-12, 1, log=True), 9.9999999e-13, 1e-12, 1e-13),
        (Float(1e6, 1e6 + 1), 1e6 - 1e-9, 1e6, 1e6 - 1),
        (Int(1, 10**7), 2.9999999999, 3, 1e6 + 0.5),
    ],
)
def test_only_a_rounding_error_past_a_bound_is_on_it(read, parameter, near, bound, far):
    rows = read({"a": [near, far], "value": [1, 2]}, {"a": parameter}, "1 outside the space")
    assert rows == [({"a": bound}, 1)]


def test_rows_that_break_a_constraint_count_in_the_same_warning():
    data = [[1, 1], [8, 8], [1, 10]], [1, 2, 3]
    constraint = {"type": "ineq", "fun": lambda x: 9 - x.sum()}
    with pytest.warns(UserWarning, match="2 outside the space .row 1: it breaks a") as caught:
        noisyport.Portfolio(bounds=BOX, constraints=constraint, warm_start=data)
    assert len(caught) == 1


def test_masked_and_infinite_values_are_none(read):
    values = np.ma.array([1, 2, np.inf], mask=[False, True, False])
    assert read((np.ones((3, 2)), values), [(None, None)] * 2, "2 without") == [([1, 1], 1)]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ((np.ones((2, 3)), [1, 2]), "3 entries for 2 parameters"),
        ({"x0": [1], "x1": [1, 2], "value": [1]}, "differ in length"),
        ({"x0": 1}, "Give a column"),
        ({(1, 2): 3}, "give its items"),
        ({"x0": {1, 2}, "x1": {1, 2}, "value": {1, 2}}, "Give a column"),
        ({"x0": {0: 1}, "x1": [1], "value": [1]}, "Give a column"),
        ({"x0": [1], "x1": [1], "Yield": [1]}, "no column 'value'.*tables.read"),
        (pd.DataFrame(), "has no rows"),
        ((np.full((3, 2), 10), [1, 2, 3]), "No row .* 3 outside the space"),
    ],
)
def test_a_faulty_table_names_the_cause(read, data, message):
    with pytest.raises(ValueError, match=message):
        read(data, BOX)


def test_a_table_steers_a_run_and_enters_its_journal_once(tmp_path):
    points = np.random.default_rng(0).uniform(0, 9, (200, 2))
    frame = pd.DataFrame(points).assign(value=np.sum((points - 7) ** 2, axis=1), stderr=0.5)
    for _ in range(2):
        with noisyport.Portfolio(bounds=BOX, warm_start=frame, journal=tmp_path / "j") as portfolio:
            assert portfolio.recommend() == pytest.approx([7, 7], abs=1)
    assert tables.to_dataframe(tmp_path / "j").stderr.tolist() == [0.5] * 200


def test_files_and_arrays_need_no_pandas(tmp_path):
    program = """if True:
        import sys; sys.modules["pandas"] = None
        import noisyport.tables
        options = {"bounds": [(0, 1)], "budget": 5}
        noisyport.minimize(sum, warm_start=([[0], [1], [1]], [0, 1, 1]), journal="j", **options)
        noisyport.tables.to_csv("j", "t.csv")
        noisyport.minimize(sum, warm_start="t.csv", **options)
        noisyport.tables.to_dataframe("j")
    """
    ran = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    assert ran.stderr.splitlines()[-1].startswith(b"ImportError: to_dataframe needs pandas")


@pytest.mark.parametrize("search", [noisyport.minimize, noisyport.maximize])
def test_the_warning_points_at_the_users_call(search):
    with pytest.warns(UserWarning, match="Left out 1 of the 2") as caught:
        search(sum, bounds=BOX, budget=1, warm_start=([[1, 2], [1, 10]], [3, 11]))
    assert [warning.filename for warning in caught] == [__file__]
