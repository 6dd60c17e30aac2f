"""Go on from a spreadsheet of baking trials, and write all the results back out as one table."""

from pathlib import Path

import numpy as np

import noisyport
from noisyport import Categorical, Float, Int, tables

SHEET = """Baking trials, spring

Oven temperature;Minutes;Flour;Value;Notes
180,0;30;Rye;4,1;dense
205,5;35;Wheat;7,4;
220,0;42;wheat;8,8;good crust
240,0;55;Spelt;3,9;burnt
"""
SPACE = {
    "oven_temperature": Float(160, 260),
    "minutes": Int(20, 60),
    "flour": Categorical(["rye", "wheat", "spelt"]),
}


def taste(x, seed):
    heat, time = (x["oven_temperature"] - 225) / 25, (x["minutes"] - 40) / 10
    flour = {"rye": 1.0, "wheat": 0.0, "spelt": 1.5}[x["flour"]]
    return 9 - heat**2 - time**2 - flour + np.random.default_rng(seed).normal(0, 0.3)


Path("trials.csv").write_text(SHEET, encoding="utf-16")
result = noisyport.maximize(
    taste, space=SPACE, budget=40, paired=True, warm_start="trials.csv", journal="baking.jsonl"
)
print(result)
tables.to_csv("baking.jsonl", "all-trials.csv")
print("Wrote all-trials.csv, with the earlier trials and the new ones.")
