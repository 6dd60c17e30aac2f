"""The regret benchmark: the default beside its peers.

    pip install ".[all]" cma pybads
    python benchmarks/regret/run.py [suite] [skewed] [parts] [limits] [mixed] [time]

The peers' scores on the suite are cached in peers.csv. Tune with `--split tune`, and keep the
other split for reporting.
"""

from __future__ import annotations

import argparse
import functools
import multiprocessing
from collections.abc import Callable
from pathlib import Path

import limits
import mixed
import pictures
import standings
import timing
from suite import FIRST_INSTANCE
from threadpoolctl import threadpool_limits

SECTIONS = ("suite", "skewed", "parts", "limits", "mixed", "time")


def report(sections: list[str], split: str, images: Path | None, starmap: Callable) -> None:
    scores = standings.Scores(starmap)
    if "suite" in sections:
        standings.against_peers(split, scores)
        if images:
            pictures.suite(split, scores, images / "benchmark.png")
    if "skewed" in sections:
        standings.under_skewed_noise(split, scores)
    if "parts" in sections:
        standings.parts(split, scores)
    if "limits" in sections:
        curves = limits.slopes(split, starmap)
        limits.noise_free(split, starmap)
        if images:
            pictures.slopes(curves, images / "slope.png")
    if "mixed" in sections:
        mixed.against_tpe(split, starmap)
    if "time" in sections:
        timing.own_time()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all by default")
    parser.add_argument("--split", choices=FIRST_INSTANCE, default="report")
    parser.add_argument("--images", type=Path, help="a folder for the pictures")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"There is no section {min(unknown)!r}. Choose from {', '.join(SECTIONS)}.")
    if arguments.images:
        arguments.images.mkdir(parents=True, exist_ok=True)
    with threadpool_limits(1), multiprocessing.Pool(None, threadpool_limits, (1,)) as pool:
        starmap = functools.partial(pool.starmap, chunksize=1)
        report(arguments.sections or list(SECTIONS), arguments.split, arguments.images, starmap)


if __name__ == "__main__":
    main()
