"""Draws report.png, the picture in docs/how-to/report.md: python docs/images/report.py"""

import math
from pathlib import Path

import numpy as np

import noisyport

rng = np.random.default_rng(0)


def loss(p):
    """A stand-in for a training run's validation loss, which is 0.3 at best."""
    rate = math.log10(p["rate"] / 3e-3) + 0.8 * (p["momentum"] - 0.8)
    gap = 0.25 * rate**2 + 1.5 * (p["momentum"] - 0.8) ** 2 + 0.01 * (p["layers"] - 9) ** 2
    gap += {"relu": 0.12, "gelu": 0.0, "tanh": 0.3}[p["activation"]]
    return 0.3 + gap + rng.normal(0, 0.05)


space = {
    "rate": noisyport.Float(1e-6, 1, log=True),
    "momentum": noisyport.Float(0, 1),
    "layers": noisyport.Int(1, 12),
    "activation": noisyport.Categorical(["relu", "gelu", "tanh"]),
}
today = {"rate": 1e-3, "momentum": 0.9, "layers": 6, "activation": "relu"}
result = noisyport.minimize(loss, space=space, baseline=today, budget=400, seed=0)
print(result)
result.plot(Path(__file__).with_suffix(".png"))
