"""Random instances: maps, agents, tasks and windows."""

from mapftw_env._generation.maps import MAP_KINDS
from mapftw_env._generation.windows import WINDOW_PRESETS, draw_windows
from mapftw_env.generation._instances import generate_instance, generate_lifelong_instance

__all__ = [
    "MAP_KINDS",
    "WINDOW_PRESETS",
    "draw_windows",
    "generate_instance",
    "generate_lifelong_instance",
]
