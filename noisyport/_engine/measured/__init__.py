"""Measured constraints: those that come back with the value, and may be noisy.

    table      every evaluation's value and constraints
    model      a local quadratic for each of those, with its error
    clipped    stand-ins for the zeros of a constraint that is never negative
    aim        the best point that meets the models with a margin, and the constraints' prices there
    guide      for one solver: the penalty on its values, and the point to recommend for it
    checks     evaluations that settle whether an exact constraint is met

None of this is built until a run is told its first constraint.
"""
