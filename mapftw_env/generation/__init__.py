"""Random instances: maps, agents and windows."""

from mapftw_env.generation._maps import MAP_KINDS
from mapftw_env.generation._recipe import generate_instance
from mapftw_env.generation._windows import WINDOW_PRESETS, draw_windows

__all__ = ["MAP_KINDS", "WINDOW_PRESETS", "draw_windows", "generate_instance"]
