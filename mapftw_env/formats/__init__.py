"""Instances, maps and plans as files."""

from mapftw_env.formats._load_instance import load_instance, load_map
from mapftw_env.formats._load_plan import load_plan
from mapftw_env.formats._plan_formats import save_plan

__all__ = ["load_instance", "load_map", "load_plan", "save_plan"]
