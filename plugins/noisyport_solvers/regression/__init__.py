"""Local regression: fit a quadratic to every nearby evaluation, step, and reshape the design.

solver.py is the loop, and design.py the Gaussian that the points are drawn from. The model is
`noisyport.models.fit_quadratic`.
"""

from noisyport_solvers.regression.solver import Regression

SOLVERS = {"regression": Regression}
