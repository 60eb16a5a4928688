"""The public ways from a state or an episode to a picture."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from mapftw_env._arrays import UInt8s
from mapftw_env._atomic import StrPath, write_atomically
from mapftw_env._errors import InputError, require_integer
from mapftw_env._problem.episode import Episode, EpisodeState
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.plan import Plan
from mapftw_env.rendering._board import Board
from mapftw_env.rendering._moments import Moment, as_episode, moments, seconds_per_frame
from mapftw_env.rendering._raster import to_gif, to_image, to_png
from mapftw_env.rendering._svg import to_svg
from mapftw_env.rendering._timeline import timeline_scene

EPISODE_FORMATS = (".gif", ".svg", ".png")
TIMELINE_FORMATS = (".svg", ".png")

_SECONDS_ON_LAST_FRAME = 1.5


def render_frame(state: Instance | EpisodeState, blocked: ArrayLike | None = None) -> UInt8s:
    """A `(height, width, 3)` RGB picture, whose sides are even and depend only on the map's.

    `blocked` is the last step's `info["blocked"]`.
    """
    moment = Moment.of(state, blocked)
    return np.array(to_image(Board(moment.state.instance).scene(moment)))


def episode_svg(episode: Episode | Plan, *, steps: int | None = None) -> str:
    """A looping animation as one `<svg>` element, which can share a page with others.

    It covers `steps` steps, holding still once the episode is over. Animations of one instance
    with the same `steps` run in step with each other.
    """
    played = as_episode(episode)
    frames = moments(played, None if steps is None else require_integer(steps, "steps", 0, 2**31))
    scenes = list(map(Board(played.instance).scene, frames))
    return to_svg(scenes, f"An episode that ends with {frames[-1].caption}", _seconds(len(frames)))


def save_episode(episode: Episode | Plan, path: StrPath) -> None:
    """Write an animation (`.gif`, `.svg`), or a picture of the paths and their end (`.png`)."""
    played, suffix = as_episode(episode), format_of(path, EPISODE_FORMATS)
    if suffix == ".svg":
        write_atomically(path, episode_svg(played))
    elif suffix == ".png":
        write_atomically(path, to_png(Board(played.instance).summary(played)))
    else:
        frames = moments(played)
        scenes = map(Board(played.instance).scene, frames)
        write_atomically(path, to_gif(scenes, _seconds(len(frames))))


def save_timeline(episode: Episode | Plan, path: StrPath) -> None:
    """Write each agent's window and arrival along a time axis, as `.svg` or `.png`."""
    is_svg = format_of(path, TIMELINE_FORMATS) == ".svg"
    scene = timeline_scene(as_episode(episode).final_state)
    write_atomically(path, to_svg([scene], "Windows and arrivals") if is_svg else to_png(scene))


def format_of(path: StrPath, formats: Sequence[str]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in formats:
        raise InputError(f"{path}: this picture's name must end in {' or '.join(formats)}")
    return suffix


def _seconds(frames: int) -> list[float]:
    return [seconds_per_frame(frames)] * (frames - 1) + [_SECONDS_ON_LAST_FRAME]
