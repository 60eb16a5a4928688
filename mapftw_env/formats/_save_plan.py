"""From a plan to a file, in the format that the file's name asks for."""

from collections.abc import Callable
from pathlib import Path

from mapftw_env._atomic import StrPath, write_atomically
from mapftw_env._errors import InputError
from mapftw_env._problem.lifelong_episode import LifelongEpisode
from mapftw_env._problem.plan import Plan
from mapftw_env.formats._catalogue import FORMATS, GRAPH_SUFFIXES, LIFELONG_SUFFIXES
from mapftw_env.formats._text import naming

_WRITERS = {format.suffix: format.write for format in FORMATS if format.suffix and format.write}
_WRITERS[".yml"] = _WRITERS[".yaml"]


def save_plan(plan: Plan | LifelongEpisode, path: StrPath) -> None:
    """Write a plan, or the paths and deliveries of a lifelong episode.

    Args:
        plan: what `solve`, `load_plan` or a lifelong `rollout` gives.
        path: ending in `.json` (all of the plan), `.csv`, `.yaml` (a schedule), `.txt` (for
            mapf-visualizer) or `.tracker.csv` (for the MAPF Tracker). A failed write leaves an
            existing file as it was.
    """
    if not isinstance(plan, Plan | LifelongEpisode):
        raise InputError(f"expected a Plan, not {type(plan).__name__}: see plan_from_paths")
    instance = plan.start.instance if isinstance(plan, Plan) else plan.instance
    write = plan_writer(path, on_graph=instance.grid is None, lifelong=not isinstance(plan, Plan))
    with naming(path):
        if isinstance(plan, Plan) and plan.paths is None and write is not _WRITERS[".json"]:
            raise InputError(f"there are no paths to write: the plan's status is {plan.status}")
        content = write(plan)
    write_atomically(path, content)


def plan_writer(
    path: StrPath, *, on_graph: bool = False, lifelong: bool = False
) -> Callable[[Plan | LifelongEpisode], str]:
    """Commands call it before they plan, to refuse a file's name early."""
    allowed = LIFELONG_SUFFIXES if lifelong else GRAPH_SUFFIXES if on_graph else tuple(_WRITERS)
    with naming(path):
        suffix = max(filter(Path(path).name.lower().endswith, _WRITERS), key=len, default=None)
        if suffix not in allowed:
            what = "a lifelong plan" if lifelong else "a plan on a graph" if on_graph else "a plan"
            raise InputError(f"the file of {what} must end in one of {', '.join(allowed)}")
    return _WRITERS[suffix]
