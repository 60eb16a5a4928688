"""What every figure needs of its axes. Nothing here goes through pyplot."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubplotParams

from mapftw_env._errors import InputError
from mapftw_env.rendering._figures.lettering import keep_as_written

Size = tuple[float, float]  # in inches

WIDTH = 6.0
# In font sizes.
_LETTER_WIDTH, _KEY_ROW_HEIGHT, _KEY_MARK_WIDTH = 0.55, 1.55, 3.1


def axes_or_new(ax: Axes | None, size: Size) -> Axes:
    if ax is None:
        return new_figure(size).add_subplot()
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}")
    return ax


def new_figure(size: Size) -> Figure:
    """Until it is laid out, its axes have about the room that they will get."""
    margins = SubplotParams(left=0.02, right=0.98, bottom=0.02, top=0.9)
    return Figure(size, layout="compressed", subplotpars=margins)


def room_of(ax: Axes) -> tuple[float, float]:
    """Its width and height in points, before a fixed aspect shrinks either."""
    box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    return 72 * box.width / ax.figure.dpi, 72 * box.height / ax.figure.dpi


def small_font() -> float:
    return 0.85 * float(matplotlib.rcParams["font.size"])


def as_chart(ax: Axes, grid: Literal["x", "y"]) -> None:
    """`grid` is the axis along which values are read."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=small_font())
    ax.grid(axis=grid, alpha=0.35, linewidth=0.5)
    ax.set_axisbelow(True)


def add_key(ax: Axes, entries: Mapping[str, Any], title: str | None = None) -> None:
    """Above the axes, in as many rows as it needs to be no wider, and under the title."""
    width, size = room_of(ax)[0], small_font()
    widths = [size * (_KEY_MARK_WIDTH + _LETTER_WIDTH * len(label)) for label in entries]

    def fits(columns: int) -> bool:
        return bool(sum(map(max, np.array_split(widths, columns))) - size <= width)

    choices = [math.ceil(len(widths) / rows) for rows in range(1, len(widths))]
    columns = next(filter(fits, choices), 1)
    rows = math.ceil(len(widths) / columns)
    legend = ax.legend(
        list(entries.values()),
        ["?"] * len(entries),  # Matplotlib would skip a name that starts with an underscore.
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=columns,
        fontsize=size,
        frameon=False,
        borderaxespad=0.1,
        columnspacing=1.2,
        handlelength=1.4,
        handletextpad=0.5,
    )
    for text, label in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)
    keep_as_written(legend.get_texts())
    if title:
        fitting = min(size / 0.85, width / (_LETTER_WIDTH * len(title)))
        ax.set_title(title, fontsize=fitting, pad=size * (1 + _KEY_ROW_HEIGHT * rows))
