"""How many orders are open at each time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mapftw_env._arrays import Int32s, Int64s
from mapftw_env._problem.lifelong_episode import NOT_YET, LifelongEpisode
from mapftw_env.rendering import _palette as palette
from mapftw_env.rendering._figures.axes import WIDTH, add_key, as_chart

FIGURE_SIZE = WIDTH, 2.6

_COLOURS = "#8fa3bd", "#d9dde3"  # carried and waiting, both pale enough for the line


def backlog(episode: LifelongEpisode) -> tuple[Int64s, Int64s, Int64s]:
    """At each time, the orders that wait, that are carried, and that of both have no CS left."""
    instance, never = episode.instance, episode.steps + 1

    def by_then(times: Int32s) -> Int64s:
        return np.cumsum(np.bincount(np.minimum(times, never), minlength=never)[:never])

    taken, done = (np.where(x == NOT_YET, never, x) for x in episode.tasks[1:])
    early, last = instance.windows.T
    worthless = np.maximum(np.maximum(np.ceil(last), np.floor(early) + 1), instance.releases)
    overdue = by_then(np.minimum(worthless, done).astype(np.int32)) - by_then(done)
    return by_then(instance.releases) - by_then(taken), by_then(taken) - by_then(done), overdue


def draw_backlog(ax: Axes, episode: LifelongEpisode, labels: bool) -> None:
    waiting, carried, overdue = backlog(episode)
    times = np.arange(episode.steps + 1)
    areas = ax.stackplot(times, carried, waiting, colors=_COLOURS, step="post", linewidth=0)
    [line] = ax.step(times, overdue, where="post", color=palette.BLOCKED, linewidth=1.2)
    as_chart(ax, grid="y")
    ax.set(xlim=(0, max(1, episode.steps)), xlabel="time", ylabel="open orders")
    ax.set_ylim(0, 1.05 * max(1, (waiting + carried).max()))
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    done = episode.tasks.delivered != NOT_YET
    title = f"delivered {done.sum():,}/{len(done):,}, mean CS {episode.satisfaction.mean():.3f}"
    key = {"waiting": areas[1], "carried": areas[0], "of these, no CS left": line}
    add_key(ax, key, title if labels else None)
