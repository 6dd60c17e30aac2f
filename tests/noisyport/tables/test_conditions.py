"""Tables of a space with conditions and steps."""

import numpy as np
import optuna
import pytest

import noisyport
from noisyport import Categorical, Float, Int, tables

SPACE = {
    "oven": Categorical(["none", "gas", "coal"]),
    "heat": Float(0, 1, step=0.05, when={"oven": ["gas"]}),
    "fans": Int(0, 4, step=2, when={"oven": ["gas"]}),
    "blade": Categorical(["flat", None], when={"fans": [2, 4]}),
    "lumps": Int(1, 9, when={"oven": ["coal"]}),
}


@pytest.mark.parametrize("stored", [False, True])
def test_optunas_table_of_a_conditional_study_is_read(read, tmp_path, stored):
    def objective(trial):
        if trial.suggest_categorical("oven", ["none", "gas"]) == "none":
            return 2
        if trial.suggest_int("fans", 0, 4, step=2):
            trial.suggest_categorical("blade", ["flat", None])
        return trial.suggest_float("heat", 0, 1, step=0.05)

    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    study.optimize(objective, 30)
    study.trials_dataframe().to_csv(tmp_path / "study.csv")
    rows = read(tmp_path / "study.csv" if stored else study.trials_dataframe(), SPACE)
    assert [x for x, _ in rows] == [pytest.approx(trial.params) for trial in study.trials]
    assert all(x.get("heat", 0) == round(x.get("heat", 0), 2) for x, _ in rows)


def test_only_the_cells_of_what_is_on_count(read):
    table = {
        "oven": ["none", "gas", "gas", "gas", "coal"],
        "heat": ["n/a", np.float32(0.35), None, 0.37, 0.5],
        "fans": [99, 0, 0, 0, 0],
        "value": [1, 2, 3, 4, 5],
    }
    warning = "2 with an unreadable cell (row 2: 'heat' is None), 1 outside the space (row 3"
    rows = read(table, SPACE, warning)
    assert rows == [({"oven": "none"}, 1), ({"oven": "gas", "heat": 0.35, "fans": 0}, 2)]


def test_a_journal_and_its_tables_give_the_same_points(read, tmp_path):
    told = []
    journal = tmp_path / "run.jsonl"
    options = {"space": SPACE, "budget": 40, "seed": 0, "solvers": "cma", "journal": journal}
    noisyport.minimize(lambda x: told.append((x, 1.0)) or 1.0, **options)
    tables.to_csv(journal, tmp_path / "run.csv")
    frame = tables.to_dataframe(journal)
    assert frame.heat.isna().tolist() == ["heat" not in x for x, _ in told]
    assert (frame.heat.dtype, frame.fans.dtype) == (float, "Int64")
    for source in journal, frame, tmp_path / "run.csv":
        assert read(source, SPACE) == told
