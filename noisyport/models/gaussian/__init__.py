"""A Gaussian process over the whole search.

    surface      keeps one fit up to date with the evidence, and moves its window
    window       the part of the space that is modelled
    fit          one fit, and what it says
    sites        which evaluations stand for the rest, when there are many
    kernel, warp, likelihood, posterior     the model
    risk         where evaluations fail
    answer       the best point by the fit's account

| symbol | meaning |
| --- | --- |
| x | a point in the solvers' standard coordinates |
| u | the same in the window's, which run from -1/2 to 1/2 |
| z | u over the kernel's lengths |
| f | the objective's mean, warped and brought to mean 0 and deviation 1 |
"""
