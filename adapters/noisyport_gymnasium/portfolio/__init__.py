"""The default search, which races several networks and step sizes as one solver.

scout.py     how a network's first good weights are found
climber.py   how they are improved
member.py    one network's search, and the record by which it is judged
race.py      which member runs, and which policy is recommended
heat.py      the policies that play common episodes to decide that
running.py   what `search_policy` gives to `noisyport.maximize`, and makes of its result

The constants were tuned on fast imitations of the benchmark's tasks, except those it holds out.
"""
