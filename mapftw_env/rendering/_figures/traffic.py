"""A crowd as a map: how often each lane was used, and how long agents waited at each place."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D

from mapftw_env._arrays import Bools, Float64s, Int64s
from mapftw_env._problem.lifelong_episode import NOT_YET, AnyEpisode, LifelongEpisode
from mapftw_env._problem.maps import topology_of
from mapftw_env._problem.rules import NOT_ARRIVED
from mapftw_env.rendering import _palette as palette
from mapftw_env.rendering._figures.axes import add_key
from mapftw_env.rendering._figures.floor import LARGEST_MARK, draw_floor
from mapftw_env.rendering._geometry import geometry_of
from mapftw_env.rendering._words import counted

_BLUES = LinearSegmentedColormap.from_list("traffic", ["#a9d3ee", palette.ROUTE, "#062b4d"])
_SMALLEST_MARK = 4.0
_WAITING: dict[str, Any] = {"color": palette.BLOCKED, "alpha": 0.8}


def draw_traffic(
    ax: Axes, episode: AnyEpisode, agents: list[int], times: tuple[int, int], labels: bool
) -> None:
    first, last = times
    geometry = geometry_of(episode.instance)
    mark = min(LARGEST_MARK, max(_SMALLEST_MARK, draw_floor(ax, geometry, labels)))
    vertices = topology_of(episode.instance).vertices_at(
        episode.positions[first : last + 1, agents]
    )
    before, after = vertices[:-1].astype(np.int64), vertices[1:]
    moved = before != after
    codes = np.minimum(before, after) * len(geometry.points) + np.maximum(before, after)
    lanes, moves = np.unique(codes[moved], return_counts=True)
    waited = ~moved & _is_under_way(episode)[first:last, agents]
    stops, waits = np.unique(before[waited], return_counts=True)
    ends = geometry.points[np.stack(np.divmod(lanes, len(geometry.points)), axis=1)]
    key = _draw_moves(ax, ends, moves, mark) | _draw_waits(ax, geometry.points[stops], waits, mark)
    title = f"{counted(len(agents), 'agent')}, time {first} to {last}"
    if vertices.shape == episode.positions.shape[:2]:  # nothing is left out
        title += f", mean CS {episode.metrics()['mean_cs']:.3f}"
    add_key(ax, key, title if labels else None)


def _is_under_way(episode: AnyEpisode) -> Bools:
    """`(steps, agents)`. An agent without a load may have nowhere to go, unless it is blocked."""
    if not isinstance(episode, LifelongEpisode):
        arrivals = episode.final_state.arrivals
        ends = np.where(arrivals == NOT_ARRIVED, episode.steps, arrivals)
        return np.less(np.arange(episode.steps)[:, None], ends)
    under_way: Bools = episode.blocked != 0
    for agent, taken, done in zip(*(column.tolist() for column in episode.tasks), strict=True):
        if taken != NOT_YET:
            under_way[taken : None if done == NOT_YET else done, agent] = True
    return under_way


def _draw_moves(ax: Axes, ends: Float64s, moves: Int64s, mark: float) -> dict[str, Line2D]:
    most = moves.max(initial=1)

    def width(count: Any) -> Any:
        return mark * (0.07 + 0.45 * count / most)

    order = np.argsort(moves)  # the busiest on top
    style = {"colors": _BLUES(moves[order] / most), "linewidths": width(moves[order])}
    ax.add_collection(
        LineCollection(list(ends[order]), capstyle="round", label="_moves", zorder=1, **style)
    )
    return {
        counted(count, "move"): Line2D(
            [], [], color=_BLUES(count / most), linewidth=width(count), solid_capstyle="butt"
        )
        for count in _samples(most)
    }


def _draw_waits(ax: Axes, places: Float64s, waits: Int64s, mark: float) -> dict[str, Line2D]:
    if not len(waits):
        return {}
    area = (0.95 * mark) ** 2 / max(waits.max(), 8)
    x, y = places.T
    ax.scatter(x, y, s=area * waits, linewidths=0, zorder=3, label="_waits", **_WAITING)
    return {
        counted(count, "wait"): Line2D(
            [], [], ls="", marker="o", markersize=(area * count) ** 0.5, mew=0, **_WAITING
        )
        for count in _samples(waits.max())
    }


def _samples(most: int) -> list[int]:
    return sorted({max(1, round(most / 5)), int(most)})
