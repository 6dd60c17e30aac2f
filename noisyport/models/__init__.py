"""The evidence of a run, and the models that the engine and the solvers share.

    evidence    the one table of evaluations
    noise       whether there is any, and whether it has a tail: from repeats, tail and rare
    gaussian    a Gaussian process over the whole search
    quadratic   a quadratic about one point

The models draw no random numbers, so the same evidence always gives the same fit.
"""

from noisyport.models.evidence import Evidence
from noisyport.models.gaussian.surface import Surface
from noisyport.models.quadratic.fit import Neighbours, Quadratic, fit_quadratic
from noisyport.models.rows import Rows

__all__ = ["Evidence", "Neighbours", "Quadratic", "Rows", "Surface", "fit_quadratic"]
