"""The public ways from a state or an episode to a frame or a file."""

import itertools
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mapftw_env._arrays import UInt8s
from mapftw_env._atomic import StrPath, write_atomically
from mapftw_env._errors import InputError, require_integer
from mapftw_env._problem.episode import Episode, EpisodeState
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.lifelong_episode import LifelongEpisode
from mapftw_env._problem.plan import Plan
from mapftw_env.rendering._board import SMALLEST_CROWD, Board
from mapftw_env.rendering._formats import FIGURE_FORMATS, format_of, is_animated
from mapftw_env.rendering._geometry import geometry_of
from mapftw_env.rendering._moments import (
    Moment,
    as_episode,
    chosen_agents,
    moments,
    seconds_per_frame,
)
from mapftw_env.rendering._plots import Agents, plot_paths, plot_traffic
from mapftw_env.rendering._raster import to_gif, to_image
from mapftw_env.rendering._svg import to_svg

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SECONDS_ON_LAST_FRAME = 1.5


def render_frame(state: Instance | EpisodeState, blocked: ArrayLike | None = None) -> UInt8s:
    """A `(height, width, 3)` RGB picture, whose sides are even and depend only on the map.

    Args:
        state: an `Instance`, an `EpisodeState` or a `LifelongState`.
        blocked: the last step's `info["blocked"]`.
    """
    moment = Moment.of(state, blocked)
    return np.array(to_image(Board(moment.instance).scene(moment)))


def episode_svg(
    episode: Episode | LifelongEpisode | Plan,
    *,
    steps: int | None = None,
    agents: Agents = None,
    labels: bool = True,
    times: tuple[int, int] | None = None,
) -> str:
    """A looping animation as one `<svg>` element, which can share a page with others.

    Args:
        episode: an episode or a plan.
        steps: how many it covers, holding still once the episode is over. Animations of one
            instance with the same `steps` run in step with each other.
        agents: the numbers or names of those to draw. By default all.
        labels: false leaves out numbers and names.
        times: the first and the last time to play. By default the whole episode.
    """
    played = as_episode(episode)
    steps = None if steps is None else require_integer(steps, "steps", 0, 2**31)
    frames = moments(played, times, steps)
    scenes = list(map(Board(played.instance, agents, labels).scene, frames))
    title = f"An episode that ends with {frames[-1].caption}"
    # Gliding over skipped steps would take agents through walls and each other.
    smooth = all(after.time - before.time <= 1 for before, after in itertools.pairwise(frames))
    return to_svg(scenes, title, _seconds(len(frames)), smooth=smooth)


def save_episode(
    episode: Episode | LifelongEpisode | Plan,
    path: StrPath,
    *,
    view: str | None = None,
    agents: Agents = None,
    labels: bool = True,
    times: tuple[int, int] | None = None,
    size: tuple[float, float] | None = None,
    dpi: float | None = None,
) -> None:
    """Write an animation or a still picture.

    Args:
        episode: an episode or a plan.
        path: `.gif`, `.svg`, `.png` or `.pdf`.
        view: `"animation"`, `"paths"` (see `plot_paths`) or `"traffic"` (see `plot_traffic`). By
            default `.gif` and `.svg` are animated, and the others show paths, or from 40 agents
            on traffic.
        agents: the numbers or names of those to draw. By default all.
        labels: false leaves out numbers, names and a still's title.
        times: the first and the last time to draw. By default the whole episode, but see
            `plot_paths` for orders.
        size: a still's width and height in inches. By default it is up to 6 wide.
        dpi: a PNG's pixels to the inch, by default 300.
    """
    played = as_episode(episode)
    chosen = chosen_agents(played.instance, agents)
    suffix = Path(path).suffix.lower()
    if not is_animated(path, view):
        from mapftw_env.rendering._figures import floor, output

        is_crowd = len(chosen) >= SMALLEST_CROWD if view is None else view == "traffic"
        plot = plot_traffic if is_crowd else plot_paths

        def draw(figure: "Figure") -> None:
            plot(played, figure.add_subplot(), agents=chosen, labels=labels, times=times)

        size = floor.map_figure_size(geometry_of(played.instance)) if size is None else size
        write_atomically(path, output.figure_file(draw, suffix, size, dpi))
    elif size is not None or dpi is not None:
        raise InputError(f"{path}: an animation takes no size or dpi; choose the view of a still")
    elif suffix == ".svg":
        write_atomically(path, episode_svg(played, agents=chosen, labels=labels, times=times))
    else:
        frames = moments(played, times)
        scenes = map(Board(played.instance, chosen, labels).scene, frames)
        write_atomically(path, to_gif(scenes, _seconds(len(frames))))


def save_timeline(
    episode: Episode | LifelongEpisode | Plan,
    path: StrPath,
    *,
    agents: Agents = None,
    labels: bool = True,
    sort: str = "window",
    size: tuple[float, float] | None = None,
    dpi: float | None = None,
) -> None:
    """Write each window and arrival along a time axis, with orders under their backlog.

    Args:
        episode: an episode or a plan.
        path: `.svg`, `.png` or `.pdf`.
        agents: as for `plot_timeline`.
        labels: as for `plot_timeline`.
        sort: as for `plot_timeline`.
        size: the width and height in inches. By default it is 6 wide.
        dpi: a PNG's pixels to the inch, by default 300.
    """
    from mapftw_env.rendering._figures import backlog, output, timeline

    suffix, played = format_of(path, FIGURE_FORMATS), as_episode(episode)
    rows = timeline.rows_of(played, chosen_agents(played.instance, agents), sort)
    width, height = rows.figure_size
    above = backlog.FIGURE_SIZE[1] if isinstance(played, LifelongEpisode) else 0

    def draw(figure: "Figure") -> None:
        if isinstance(played, LifelongEpisode):
            top, ax = figure.subplots(2, sharex=True, height_ratios=(above, height))
            backlog.draw_backlog(top, played, labels)
            top.label_outer()
        else:
            ax = figure.add_subplot()
        timeline.draw_timeline(ax, rows, labels)
        if above:
            ax.set_title("")

    size = (width, height + above) if size is None else size
    write_atomically(path, output.figure_file(draw, suffix, size, dpi))


def _seconds(frames: int) -> list[float]:
    return [seconds_per_frame(frames)] * (frames - 1) + [_SECONDS_ON_LAST_FRAME]
