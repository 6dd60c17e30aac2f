"""What a benchmark measured, as arrays, a table, a CSV and pictures."""

from __future__ import annotations

import csv
import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from noisyport._checks import one_of
from noisyport.bench.curves import Curves
from noisyport.bench.problems import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The table's columns: each one's key in a summary, and its format.
COLUMNS = {
    "median regret": ("median", ".3g"),
    "mean regret": ("mean", ".3g"),
    "slope": ("slope", ".2f"),
    "fitted slope": ("fitted_slope", ".2f"),
    "efficiency": ("efficiency", ".2g"),
    "residual error": ("residual_error", ".3g"),
    "ERT": ("ert", ",.0f"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Benchmark:
    """The `curves` of every solver on every problem. `benchmark[solver, problem]` picks one."""

    curves: list[Curves]

    def __iter__(self) -> Iterator[Curves]:
        return iter(self.curves)

    def __getitem__(self, key: tuple[str, Problem | str]) -> Curves:
        if not isinstance(key, tuple) or len(key) != 2:
            raise TypeError(f"Pick curves with [solver, problem], not [{key!r}].")
        groups = self._by_problem()
        group = {c.solver: c for c in groups[one_of("problem", str(key[1]), tuple(groups))]}
        return group[one_of("solver", key[0], tuple(group))]

    def __repr__(self) -> str:
        return self.table()

    def _by_problem(self) -> dict[str, list[Curves]]:
        groups: dict[str, list[Curves]] = {}
        for curves in self:
            groups.setdefault(str(curves.problem), []).append(curves)
        return groups

    def summary(self, target: float | None = None) -> list[dict[str, Any]]:
        """A dict of measures for each problem and solver, as `pandas.DataFrame` takes them."""
        return [curves.summary(target) for curves in self]

    def table(self, target: float | None = None) -> str:
        """A Markdown table for each problem, with what went wrong in any run under it."""
        blocks = []
        for problem, group in self._by_problem().items():
            summaries = [curves.summary(target) for curves in group]
            blocks.append(
                f"{_markdown(problem)}: {group[0].evaluations[-1]:,} evaluations, "
                f"ERT to a regret of {summaries[0]['target']:.3g}"
            )
            blocks.append(_aligned([["solver", *COLUMNS, "reached"], *map(_row, summaries)]))
            notes = [
                f"- {_markdown(c.solver)}, {count} of {len(c.seeds)} runs: {_markdown(note)}"
                for c in group
                for note, count in c.notes.items()
            ]
            blocks += ["\n".join(notes)] if notes else []
        return "\n\n".join(blocks)

    def plot(self) -> Figure:
        """Regret curves, a panel a problem: the median run, in a band between the quartiles."""
        from noisyport.bench import plots

        return plots.regret(self._by_problem())

    def plot_ecdf(self) -> Figure:
        """The share of all problems' targets that each solver reaches, against evaluations."""
        from noisyport.bench import plots

        return plots.ecdf(self.curves)

    def save(self, folder: str | os.PathLike[str], target: float | None = None) -> list[Path]:
        """Write table.md, summary.csv, regret.csv, regret.png and ecdf.png; give their paths."""
        names = ("table.md", "summary.csv", "regret.csv", "regret.png", "ecdf.png")
        table, summary, regret, picture, ecdf = paths = [Path(folder, name) for name in names]
        summaries = self.summary(target)
        Path(folder).mkdir(parents=True, exist_ok=True)
        table.write_text(self.table(target) + "\n", encoding="utf-8")
        _write_csv(summary, list(summaries[0]), (row.values() for row in summaries))
        _write_csv(regret, ["problem", "solver", "seed", "evaluations", "regret"], self._points())
        self.plot().savefig(picture)
        self.plot_ecdf().savefig(ecdf)
        return paths

    def _points(self) -> Iterator[tuple[str, str, int, int, float]]:
        for curves in self:
            problem, counts = str(curves.problem), curves.evaluations.tolist()
            for seed, row in zip(curves.seeds, curves.regret.tolist(), strict=True):
                for count, regret in zip(counts, row, strict=True):
                    yield problem, curves.solver, seed, count, regret


def _markdown(text: str) -> str:
    """`text` on one line, with what Markdown or HTML would act on escaped."""
    return re.sub(r"[\\`*|<\[&#$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))


def _row(summary: dict[str, Any]) -> list[str]:
    cells = [
        "-" if math.isnan(summary[key]) else format(summary[key], style)
        for key, style in COLUMNS.values()
    ]
    return [_markdown(summary["solver"]), *cells, f"{summary['reached']}/{summary['runs']}"]


def _aligned(rows: list[list[str]]) -> str:
    first, *widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rule = ["-" * first, *("-" * (width - 1) + ":" for width in widths)]
    return "\n".join(
        "| " + " | ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) + " |"
        for row in (rows[0], rule, *rows[1:])
    )


def _write_csv(path: Path, header: list[str], rows: Any) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(map(_inert, row) for row in rows)


def _inert(cell: Any) -> Any:
    """A spreadsheet would take a name that begins like a formula for one."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@")) else cell
