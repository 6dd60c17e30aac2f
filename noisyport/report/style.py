"""What the report's panels share."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from noisyport._text import printable

GREY, INK, BLUE, GREEN, RED = "#9aa0a6", "#202124", "#1a63c9", "#188038", "#d93025"
LINE = 0.21  # inches for a line of text


def plain(thing: Any, width: int = 24) -> str:
    """The user's text, short, and never read as mathematics."""
    text = printable(str(getattr(thing, "__name__", thing)))
    return (text if len(text) <= width else text[: width - 1] + "…").replace("$", r"\$")


def dress(axes: Axes, title: str = "", nfev: int | None = None) -> None:
    axes.set_title(title, loc="left", fontsize=11, fontweight="bold")
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)
    if nfev is not None:
        axes.set_xlim(0, max(nfev, 1) * 1.02)
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


def nothing(axes: Axes, why: str) -> None:
    axes.text(0.5, 0.5, why, ha="center", va="center", color=GREY, transform=axes.transAxes)
    axes.set_yticks([])


def heading(figure: SubFigure, text: str) -> None:
    figure.suptitle(text, x=0.01, ha="left", fontsize=12, fontweight="bold")


def write(figure: SubFigure, lines: list[str], size: float = 10) -> None:
    """Fill a part of the page with `lines` that are already `plain`."""
    for place, line in enumerate(lines):
        figure.text(0.01, 1 - (place + 0.5) / len(lines), line, va="center", fontsize=size)
