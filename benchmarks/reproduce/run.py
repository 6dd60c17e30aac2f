"""Reproduce the papers' figures, and print the tables of docs/benchmarks/reproductions.md."""

from __future__ import annotations

import argparse
import importlib
import time

SECTIONS = ("spsa", "evolution", "direct_search", "pso", "pso_tuning", "portfolio")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; default: all")
    chosen = parser.parse_args().sections or SECTIONS
    if unknown := [name for name in chosen if name not in SECTIONS]:
        parser.error(f"unknown section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")
    for name in chosen:
        began = time.process_time()
        print(f"\n## {name}", flush=True)
        importlib.import_module(name).main()
        print(f"\n{time.process_time() - began:.0f} CPU-seconds.", flush=True)


if __name__ == "__main__":
    main()
