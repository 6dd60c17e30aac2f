"""The solvers that a search of networks gives to the core, whose plan and race share the episodes.

preset.py     which members there are, and the trial that each needs
subspace.py   how any solver searches one network's weights
evolution.py  the member that is made for networks, from the next three
scout.py      how a network's first good weights are found
climber.py    how they are improved
repeats.py    how many episodes each policy plays
trial.py      how long a member runs before it is judged

The constants were tuned on the benchmark's tuning tasks, and on imitations of those with a goal.
"""
