"""Pictures of states and episodes: text, RGB frames, GIF, SVG, PNG and a window."""

from mapftw_env.rendering._files import episode_svg, render_frame, save_episode, save_timeline
from mapftw_env.rendering._text import render_text
from mapftw_env.rendering._window import Window

__all__ = ["Window", "episode_svg", "render_frame", "render_text", "save_episode", "save_timeline"]
