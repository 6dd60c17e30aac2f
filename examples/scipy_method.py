"""One call of SciPy's minimize on a noisy function, with two of its methods and with ours."""

import numpy as np
from scipy.optimize import minimize

import noisyport_scipy

CENTRE = np.array([1.0, -2.0, 0.5, 3.0])
rng = np.random.default_rng(0)


def f(x, noise):
    return np.sum((x - CENTRE) ** 2) + rng.normal(0, noise)


methods = {"Nelder-Mead": "Nelder-Mead", "Powell": "Powell", "portfolio": noisyport_scipy.portfolio}
for name, method in methods.items():
    result = minimize(
        f, np.zeros(4), args=(0.5,), method=method, bounds=[(-5, 5)] * 4, options={"maxfev": 200}
    )
    print(f"{name:12} reports {result.fun:6.2f} where the true value is {f(result.x, 0):5.2f}")
print("The portfolio's 95% interval is [{:.2f}, {:.2f}].".format(*result.interval))
