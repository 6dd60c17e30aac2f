"""The default beside its peers on BBOB's functions, and its own time beside pycma's.

    pip install ".[all]" cmaes cma
    python benchmarks/regret/run.py [suite] [time]

The peers' scores are cached in peers.csv.
"""

from __future__ import annotations

import argparse

import standings
import timing
from threadpoolctl import threadpool_limits

SECTIONS = {"suite": standings.against_peers, "time": timing.own_time}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all by default")
    names = parser.parse_args().sections or SECTIONS
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"There is no section {min(unknown)!r}. Choose from {', '.join(SECTIONS)}.")
    with threadpool_limits(1):
        for name in names:
            SECTIONS[name]()


if __name__ == "__main__":
    main()
