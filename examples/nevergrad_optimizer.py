"""INOPA as a nevergrad optimizer, with mixed parameters and a cheap constraint."""

import nevergrad as ng
import numpy as np

from noisyport_nevergrad import INOPA

rng = np.random.default_rng(0)


def validation_loss(rate, layers, activation):
    """A stand-in for a training run. Within the constraint, its lowest mean is 0.25."""
    misfit = (np.log10(rate) + 3) ** 2 + (layers - 5) ** 2 / 4 + (activation != "tanh")
    return misfit + rng.normal(0, 0.2)


def fits_in_memory(value):
    _, kwargs = value
    return kwargs["layers"] <= 4


parameters = ng.p.Instrumentation(
    rate=ng.p.Log(lower=1e-5, upper=1),
    layers=ng.p.Scalar(lower=1, upper=8).set_integer_casting(),
    activation=ng.p.Choice(["relu", "tanh", "gelu"]),
)
parameters.register_cheap_constraint(fits_in_memory)
parameters.random_state.seed(0)

best = INOPA(parameters, budget=80).minimize(validation_loss)
print(best.kwargs)
print(f"loss {best.loss:.2f}, the mean of fresh evaluations")
