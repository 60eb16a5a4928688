"""The public ways from an episode to Matplotlib axes."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from mapftw_env._errors import InputError
from mapftw_env._problem.episode import Episode, EpisodeState
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.lifelong_episode import LifelongEpisode
from mapftw_env._problem.maps import topology_of
from mapftw_env._problem.plan import Plan
from mapftw_env.rendering._geometry import geometry_of
from mapftw_env.rendering._moments import Moment, as_episode, chosen_agents, chosen_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Agents = Iterable[int | str] | None

_RECENT_STEPS = 8


def plot_paths(
    episode: Episode | LifelongEpisode | Plan | Instance | EpisodeState,
    ax: "Axes | None" = None,
    *,
    agents: Agents = None,
    labels: bool = True,
    times: tuple[int, int] | None = None,
) -> "Axes":
    """Draw each agent's path in its own colour, and the goals and orders as they are at its end.

    Args:
        episode: an episode or a plan. An instance or a state is drawn without paths.
        ax: where to draw. By default on a new figure, `ax.figure`, which pyplot does not know of.
        agents: the numbers or names of those to draw. By default all.
        labels: false leaves out numbers, names and the title.
        times: the first and the last time to draw. By default the whole episode or, with orders,
            the 8 steps up to when the most are open.
    """
    from mapftw_env.rendering._figures import axes, floor, paths

    if isinstance(episode, Instance | EpisodeState):
        if times is not None:
            raise InputError("times needs an episode or a plan")
        end = Moment.of(episode)
        trails, blocked = end.vertices[None], np.zeros((0, len(end.vertices)), np.bool_)
    else:
        played = as_episode(episode)
        if times is None and isinstance(played, LifelongEpisode):
            times = _up_to_the_peak(played)
        first, last = chosen_times(played, times)
        end, blocked = Moment.at(played, last), played.blocked[first:last] != 0
        trails = topology_of(played.instance).vertices_at(played.positions[first : last + 1])
    chosen = chosen_agents(end.instance, agents)
    ax = axes.axes_or_new(ax, floor.map_figure_size(geometry_of(end.instance)))
    paths.draw_paths(ax, end, trails, blocked, chosen, labels)
    return ax


def plot_traffic(
    episode: Episode | LifelongEpisode | Plan,
    ax: "Axes | None" = None,
    *,
    agents: Agents = None,
    labels: bool = True,
    times: tuple[int, int] | None = None,
) -> "Axes":
    """Draw how often each lane was used, and how long agents under way waited at each place.

    Args:
        episode: an episode or a plan.
        ax: as for `plot_paths`.
        agents: the numbers or names of those to count. By default all.
        labels: false leaves out names and the title.
        times: the first and the last time to count. By default the whole episode.
    """
    from mapftw_env.rendering._figures import axes, floor, traffic

    played = as_episode(episode)
    chosen, span = chosen_agents(played.instance, agents), chosen_times(played, times)
    ax = axes.axes_or_new(ax, floor.map_figure_size(geometry_of(played.instance)))
    traffic.draw_traffic(ax, played, chosen, span, labels)
    return ax


def plot_timeline(
    episode: Episode | LifelongEpisode | Plan,
    ax: "Axes | None" = None,
    *,
    agents: Agents = None,
    labels: bool = True,
    sort: str = "window",
) -> "Axes":
    """Draw a row for each agent, or each order, with its window and its arrival.

    Args:
        episode: an episode or a plan.
        ax: as for `plot_paths`.
        agents: the numbers or names of those to draw, or whose orders to draw. By default all.
        labels: false leaves out the rows' names and scores, and the title.
        sort: by `"window"`, `"arrival"` or `"cs"`, or `"none"` to keep the order of `agents`.
    """
    from mapftw_env.rendering._figures import axes, timeline

    played = as_episode(episode)
    rows = timeline.rows_of(played, chosen_agents(played.instance, agents), sort)
    ax = axes.axes_or_new(ax, rows.figure_size)
    timeline.draw_timeline(ax, rows, labels)
    return ax


def plot_backlog(
    episode: LifelongEpisode, ax: "Axes | None" = None, *, labels: bool = True
) -> "Axes":
    """Draw how many orders are waiting, carried and out of CS at each time.

    Args:
        episode: a lifelong episode.
        ax: as for `plot_paths`.
        labels: false leaves out the title.
    """
    from mapftw_env.rendering._figures import axes, backlog

    if not isinstance(episode, LifelongEpisode):
        raise InputError(f"a backlog needs a LifelongEpisode, not {type(episode).__name__}")
    ax = axes.axes_or_new(ax, backlog.FIGURE_SIZE)
    backlog.draw_backlog(ax, episode, labels)
    return ax


def _up_to_the_peak(episode: LifelongEpisode) -> tuple[int, int]:
    from mapftw_env.rendering._figures.backlog import backlog

    waiting, carried, _ = backlog(episode)
    peak = int(np.lexsort([carried, waiting + carried])[-1])
    return max(0, peak - _RECENT_STEPS), peak
