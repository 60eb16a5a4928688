"""Pictures of states and episodes: Matplotlib figures, animations, RGB frames, text, a window."""

from mapftw_env.rendering._files import episode_svg, render_frame, save_episode, save_timeline
from mapftw_env.rendering._plots import plot_backlog, plot_paths, plot_timeline, plot_traffic
from mapftw_env.rendering._text import render_text
from mapftw_env.rendering._window import Window

__all__ = [
    "Window",
    "episode_svg",
    "plot_backlog",
    "plot_paths",
    "plot_timeline",
    "plot_traffic",
    "render_frame",
    "render_text",
    "save_episode",
    "save_timeline",
]
