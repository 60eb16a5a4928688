"""Each agent's or order's window and arrival along a time axis."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from mapftw_env._arrays import Float64s, Int32s, Int64s
from mapftw_env._errors import require_choice
from mapftw_env._problem.lifelong_episode import AnyEpisode, LifelongEpisode
from mapftw_env.rendering import _palette as palette
from mapftw_env.rendering._figures.axes import WIDTH, Size, add_key, as_chart, room_of, small_font
from mapftw_env.rendering._figures.lettering import keep_as_written
from mapftw_env.rendering._words import printable

_ROW_INCHES, _MARGIN_INCHES, _CROWD_INCHES, _MOST_ROWS_IN_FULL = 0.16, 1.0, 4.0, 40
_SHORTEST_LABELLED_ROW = 6.0  # in points
_LONGEST_NAME = 24
_MOST_ROWS_AS_SHAPES = 2000
_FULL, _FALLING = "#9ad2f2", "#f0c566"  # tints of the palette's, on which arrivals stand out


class Rows(NamedTuple):
    noun: str
    numbers: Int64s  # of those to draw, which index the fields below
    names: tuple[str | None, ...]
    releases: Int32s
    windows: Float64s
    arrivals: Int32s  # negative for never
    scores: Float64s
    end: int

    @property
    def figure_size(self) -> Size:
        in_full = _MARGIN_INCHES + _ROW_INCHES * max(3, len(self.numbers))
        return WIDTH, in_full if len(self.numbers) <= _MOST_ROWS_IN_FULL else _CROWD_INCHES


def rows_of(episode: AnyEpisode, agents: list[int], sort: str) -> Rows:
    """With orders, those that `agents` picked up, or all of them if that is every agent."""
    instance = episode.instance
    if isinstance(episode, LifelongEpisode):
        is_shown = np.isin(episode.tasks.agents, agents) | (len(agents) == instance.num_agents)
        noun, numbers, names = "order", np.flatnonzero(is_shown), episode.instance.task_names
        releases, arrivals = episode.instance.releases, episode.tasks.delivered
        scores = episode.satisfaction
    else:
        noun, numbers, names = "agent", np.array(agents), instance.names
        arrivals, scores = episode.final_state.arrivals, episode.final_state.satisfaction
        releases = np.zeros_like(arrivals)
    early, last = instance.windows.T
    times = np.where(arrivals < 0, np.inf, arrivals)
    keys = {"window": (last, early), "arrival": (early, times), "cs": (times, -scores), "none": ()}
    if chosen := keys[require_choice(sort, "sort", keys)]:
        numbers = numbers[np.lexsort([key[numbers] for key in chosen])]
    return Rows(noun, numbers, names, releases, instance.windows, arrivals, scores, episode.steps)


def draw_timeline(ax: Axes, rows: Rows, labels: bool) -> None:
    count = max(1, len(rows.numbers))
    row_height = 0.85 * room_of(ax)[1] / count
    is_dense = row_height < _SHORTEST_LABELLED_ROW
    # A very generous window runs off the edge, so that it cannot squeeze the arrivals together.
    latest = rows.windows[rows.numbers].max(initial=1)
    span = 1.03 * max(rows.end, min(latest, 2 * rows.end + 20))
    key = _draw_windows(ax, rows, is_dense) | _draw_arrivals(ax, rows, row_height, is_dense)
    as_chart(ax, grid="x")
    ax.set(xlim=(0, span), ylim=(count - 0.5, -0.5), xlabel="time", yticks=[])
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if labels and not is_dense:
        _label_rows(ax, rows, min(small_font(), row_height))
    else:
        ax.set_ylabel(f"{rows.noun}s")
    mean = rows.scores[rows.numbers].sum() / count
    add_key(ax, key, f"mean CS {mean:.3f}" if labels else None)


def _draw_windows(ax: Axes, rows: Rows, is_dense: bool) -> dict[str, Any]:
    """As high at each time as the CS of arriving then, where rows are high enough to show it."""
    release = rows.releases[rows.numbers]
    early, last = rows.windows[rows.numbers].T
    middle, half = np.arange(len(release)), 0.5 if is_dense else 0.36
    top, base = middle - half, middle + half
    full = [(np.minimum(release, early), top), (early, top), (early, base)]
    full.append((full[0][0], base))
    falling = [(early, top), (last, top if is_dense else base), (last, base), (early, base)]
    key = {}
    for name, corners, colour in (
        ("full CS until early", full, _FULL),
        ("falling until last", falling, _FALLING),
    ):
        shapes = PolyCollection(
            list(np.transpose(corners, (2, 0, 1))),
            facecolors=colour,
            edgecolors=colour,  # hides the seams between rows that touch
            linewidths=0.3 if is_dense else 0,
            rasterized=len(release) > _MOST_ROWS_AS_SHAPES,
            label=f"_{name}",
        )
        ax.add_collection(shapes)
        key[name] = Patch(color=colour, linewidth=0)
    return key


def _draw_arrivals(ax: Axes, rows: Rows, row_height: float, is_dense: bool) -> dict[str, Any]:
    arrivals, last = rows.arrivals[rows.numbers], rows.windows[rows.numbers, 1]
    heights, never = np.arange(len(arrivals)), arrivals < 0
    times = np.where(never, rows.end, arrivals)
    if not is_dense:
        over = times > last
        ax.hlines(heights[over] + 0.36, last[over], times[over], palette.SPENT, linewidth=0.6)
    size = max(1.6, min(0.85 * row_height, 12))
    arrival = "arrival" if rows.noun == "agent" else "delivery"
    key = {}
    for name, these, marker, colour, scale in (
        (arrival, ~never, "o" if is_dense else "|", palette.INK, 1.0),
        (f"no {arrival}", never, "x", palette.BLOCKED, 1.5 if is_dense else 0.55),
    ):
        if these.any():
            width = {"o": 0, "|": 1.6, "x": 0.5 if is_dense else 1.2}[marker]
            style: dict[str, Any] = {"ls": "", "marker": marker, "color": colour, "mew": width}
            is_many = len(arrivals) > _MOST_ROWS_AS_SHAPES
            marks = times[these], heights[these]
            ax.plot(*marks, ms=scale * size, rasterized=is_many, label=f"_{name}", **style)
            key[name] = Line2D([], [], ms=8 if marker == "|" else 4, **style)
    return key


def _label_rows(ax: Axes, rows: Rows, size: float) -> None:
    numbers = rows.numbers.tolist()
    names = [f"{printable(rows.names[x] or '', _LONGEST_NAME)}  {x}".strip() for x in numbers]
    scores = ["never" if rows.arrivals[x] < 0 else f"{rows.scores[x]:.2f}" for x in numbers]
    right = ax.secondary_yaxis("right")
    right.spines["right"].set_visible(False)
    for side, title, texts in (ax, rows.noun, names), (right, "CS", scores):
        side.set_yticks(range(len(texts)), texts)
        side.tick_params(axis="y", length=0, labelsize=size)
        side.set_ylabel(title)
    keep_as_written(ax.get_yticklabels())
