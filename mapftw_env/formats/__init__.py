"""Instances, maps, layouts and plans as files."""

from mapftw_env.formats._load_instance import load_instance
from mapftw_env.formats._load_lifelong import load_lifelong_instance
from mapftw_env.formats._load_map import load_graph, load_map
from mapftw_env.formats._load_plan import load_plan, plan_from_paths
from mapftw_env.formats._save_plan import save_plan

__all__ = [
    "load_graph",
    "load_instance",
    "load_lifelong_instance",
    "load_map",
    "load_plan",
    "plan_from_paths",
    "save_plan",
]
