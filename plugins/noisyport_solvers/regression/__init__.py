"""Local regression: fit a quadratic to every nearby evaluation, step, and reshape the design.

Read the parts in this order:

- solver.py is the loop: draw points, fit, step, reshape.
- design.py is the Gaussian that the points are drawn from, and the rule for its width.
- model.py states the model of the values, and fits it. terms.py lays out the quadratic's terms.
- misfit.py tells how much of the residuals is noise.
- step.py takes a step down the model, within a radius and the bounds.
- outlier.py checks a point that seems better than the model allows, such as a good start.
- restarts.py shares the budget between that search and side searches in other basins.
- side.py is one side search. With no noise it is the quicker one of descent.py.

`noisyport_solvers._tail`, which `cma` uses too, decides whether rare values count in full.
"""

from noisyport_solvers.regression.restarts import Restarts

SOLVERS = {"regression": Restarts}
