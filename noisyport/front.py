"""What a run with several objectives found."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from noisyport._labels import label
from noisyport._text import printable
from noisyport.history import History
from noisyport.result import STOPPED, VERDICTS, ConstraintEstimate, _point

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

MODELLED = "~"  # the mark of a figure that comes from a model


@dataclass(frozen=True, eq=False)
class FrontPoint:
    """One trade-off. `fun`, `stderr`, `interval` and `modelled` have an item for each objective.

    Attributes:
        x: The point to use: an array, or a dict for a `space`.
        fun: The estimates of the true means at `x`.
        stderr: Their standard errors.
        interval: Their 95% intervals, each as (low, high).
        modelled: True where these figures come from a model of the whole run, and False where they
            come from evaluations of `x` alone.
        samples: How many fresh evaluations of `x` succeeded.
        constraints: A `ConstraintEstimate` for each measured constraint.
    """

    x: Any
    fun: tuple[float, ...]
    stderr: tuple[float, ...]
    interval: tuple[tuple[float, float], ...]
    modelled: tuple[bool, ...]
    samples: int = 0
    constraints: tuple[ConstraintEstimate, ...] = ()

    @property
    def feasible(self) -> bool | None:
        """Whether the measured constraints are met, or None if their intervals cannot tell."""
        verdicts = {constraint.feasible for constraint in self.constraints}
        return False if False in verdicts else None if None in verdicts else True


@dataclass(frozen=True, repr=False, eq=False)
class Front:
    """The trade-offs that a run offers. It prints as a table, and can be indexed as its `points`.

    Attributes:
        points: Each `FrontPoint`, from the best in the first objective to the worst.
        names: The objectives' names.
        directions: "minimize" or "maximize" for each.
        nfev: How many evaluations the run made in all.
        failures: How many of those failed.
        history: Where the budget went, and which solver worked on which part of the front.
        error: The last exception that was skipped, as text.
        stopped: Why the run ended before its budget did, as for a `Result`. Otherwise None.
        caution: Why the points or their intervals may not be what was asked for, or None.
    """

    points: tuple[FrontPoint, ...]
    names: tuple[str, ...]
    directions: tuple[str, ...]
    nfev: int = 0
    failures: int = 0
    history: History = field(default_factory=History)
    error: str | None = None
    stopped: str | None = None
    caution: str | None = None

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[FrontPoint]:
        return iter(self.points)

    def __getitem__(self, index: int) -> FrontPoint:
        return self.points[index]

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw each pair of objectives with its intervals, and save that if `path` is given."""
        from noisyport.report.front import plot_front

        return plot_front(self, path)

    def to_dict(self) -> dict[str, Any]:
        """As plain JSON data, with None for a number that is not finite."""
        points = [
            {
                "x": _plain_point(point.x),
                **{key: _plain(getattr(point, key)) for key in ("fun", "stderr", "interval")},
                "modelled": list(point.modelled),
                "samples": point.samples,
                "constraints": [
                    {key: _plain(item) for key, item in each._asdict().items()}
                    for each in point.constraints
                ],
                "feasible": point.feasible,
            }
            for point in self.points
        ]
        fields = "names", "directions", "nfev", "failures", "error", "stopped", "caution"
        return {"points": points} | {key: _plain(getattr(self, key)) for key in fields}

    def to_dataframe(self) -> pd.DataFrame:
        """A row a point: each objective with `_low`, `_high` and `_modelled`, and then `x`."""
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("to_dataframe needs pandas. Install it, or use to_dict.") from error
        return pd.DataFrame(list(map(self._record, self.points)))

    def _record(self, point: FrontPoint) -> dict[Any, Any]:
        record: dict[Any, Any] = {}
        for i, name in enumerate(self.names):
            headings = (name + suffix for suffix in ("", "_low", "_high", "_modelled"))
            cells = point.fun[i], *point.interval[i], point.modelled[i]
            record.update(zip(headings, cells, strict=True))
        record |= {f"constraint_{i}": each.estimate for i, each in enumerate(point.constraints)}
        x = point.x if isinstance(point.x, dict) else {f"x{i}": v for i, v in enumerate(point.x)}
        return record | {f"params_{key}" if key in record else key: v for key, v in x.items()}

    def _table(self) -> list[str]:
        ways = zip(self.names, self.directions, strict=True)
        rows = [["", *(f"{name} ({way[:3]})" for name, way in ways), "constraints", "x"]]
        for i, point in enumerate(self.points):
            figures = map(_figure, point.fun, point.interval, point.modelled)
            rows.append([str(i), *figures, VERDICTS[point.feasible], _point(point.x)])
        columns = [list(map(printable, column)) for column in zip(*rows, strict=True)]
        if not self.points[0].constraints:
            del columns[-2]
        padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
        return ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]

    def __repr__(self) -> str:
        lines = ["No point yet: no evaluation has succeeded."]
        if self.points:
            modelled = any(any(point.modelled) for point in self.points)
            mark = f" {MODELLED} marks a figure that comes from a model." * modelled
            lines = [*self._table(), "", f"Brackets hold 95% intervals.{mark}"]
        rows = {
            "nfev": f"{self.nfev:,}" + f", of which {self.failures:,} failed" * bool(self.failures),
            "caution": self.caution,
            "error": self.error and " ".join(self.error.split())[:200],
            "stopped": self.stopped and STOPPED.get(self.stopped, self.stopped),
            "retired": ", ".join(self.history.retired),
        }
        return "\n".join(lines + [f"{key}: {printable(v)}" for key, v in rows.items() if v])


def _figure(value: float, interval: tuple[float, float], modelled: bool) -> str:
    """With enough digits to show the first two of the interval's width."""
    (low, high), mark = interval, MODELLED * modelled
    if not 0 < high - low < math.inf:
        return f"{mark}{value:.6g}" + ("" if low == high else " [no interval]")
    size, last = max(abs(low), abs(high)), math.floor(math.log10(high - low)) - 1
    digits = min(math.floor(math.log10(size)) - last + 1, 15)
    form = f".{max(-last, 0)}f" if 1e-3 < size < 1e7 and last > -9 else f".{max(digits, 2)}g"
    return f"{mark}{value:{form}} [{low:{form}}, {high:{form}}]"


def _plain(item: Any) -> Any:
    if isinstance(item, tuple):
        return list(map(_plain, item))
    return None if isinstance(item, float) and not math.isfinite(item) else item


def _plain_point(x: Any) -> Any:
    if isinstance(x, dict):
        return {str(name): label(value) for name, value in x.items()}
    return x.tolist() if isinstance(x, np.ndarray) else label(x)
