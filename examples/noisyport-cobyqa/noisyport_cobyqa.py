"""SciPy's COBYQA, which runs its own loop, as a noisyport plugin."""

from scipy.optimize import Bounds, minimize

import noisyport


@noisyport.own_loop
def cobyqa(f, context, radius=0.5):
    """Trust-region steps on quadratic models. For smooth problems with little noise."""
    bounds, options = Bounds(context.lower, context.upper), {"initial_tr_radius": radius}
    minimize(f, context.start, method="COBYQA", bounds=bounds, options=options)


@noisyport.hookimpl
def noisyport_solvers():
    return {"cobyqa": cobyqa}
