"""From a file in any format to an `Instance`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mapftw_env._atomic import StrPath
from mapftw_env._errors import InputError, require_integer
from mapftw_env._generation.random import as_generator
from mapftw_env._generation.recipe import Recipe
from mapftw_env._generation.windows import (
    OneForAll,
    WindowFunction,
    Windows,
    draw_windows,
    window_rule,
)
from mapftw_env._problem.instance import Instance, shortest_distances
from mapftw_env._problem.validation import is_list
from mapftw_env.formats._catalogue import Kind, format_of
from mapftw_env.formats._draft import Draft, DraftAgent, DraftTask, first
from mapftw_env.formats._file import File
from mapftw_env.formats._load_map import Site, site_of
from mapftw_env.formats._text import locating, naming, on_line

RANDOM_AGENTS = 10


def load_instance(
    path: StrPath,
    *,
    map: StrPath | Sequence[str] | ArrayLike | None = None,
    graph: Any = None,
    step: float | None = None,
    num_agents: int | None = None,
    windows: Windows | Sequence[float] | None = None,
    seed: int = 0,
    on_goal: str | None = None,
    horizon: int | None = None,
    encoding: str | None = None,
) -> Instance:
    """Read an instance, or a map or layout on which agents are then drawn at random.

    Args:
        path: our JSON, a scenario, libMultiRobotPlanning YAML, a sheet, a map or a layout.
        map: the map file or grid of a sheet, or of a scenario whose map is not beside it.
        graph: the layout file, `Graph`, dict or NetworkX graph of a sheet that names vertices.
        step: the length into which a graph's lanes are cut.
        num_agents: take the file's first agents, not all. A map or layout gets this many.
        windows: for agents that the file gives none: whatever `draw_windows` takes (by default
            `"mixed"`), or one `[early, last]` for all.
        seed: for what is drawn at random.
        on_goal: in place of the file's, or of `"stay"`.
        horizon: in place of the file's, or of the default.
        encoding: of a file that is not Unicode, such as `"cp1251"`.
    """
    count = optional_count(num_agents, "num_agents")
    rule = _window_rule("mixed" if windows is None else windows)
    given: dict[str, Any] = {"on_goal": on_goal, "horizon": horizon}
    overrides = {key: value for key, value in given.items() if value is not None}
    with naming(path):
        file = File(path, encoding)
        draft: Draft = format_of(file, Kind.INSTANCE, Kind.MAP, Kind.LAYOUT).read(file)
        if draft.agents is None:
            bare = site_of(draft, file, map, graph, step).map
            recipe = Recipe(num_agents=count or RANDOM_AGENTS, windows=rule, map=bare, **overrides)
            return recipe.draw(as_generator(seed))
        agents = first(draft.agents, count, "agents")
        site = site_of(draft, file, map, graph, step)
        check_windows(file, draft, "agent", agents, windows)
        file.check_guessed_names("agent", agents)
        return _build(site, agents, overrides, rule, seed)


def optional_count(count: object, field: str) -> int | None:
    return None if count is None else require_integer(count, field, low=1)


def check_windows(
    file: File, draft: Draft, owner: str, entries: Sequence[DraftAgent | DraftTask], windows: object
) -> None:
    """Neither a window left out by mistake nor a needless `windows` passes in silence."""
    missing = next((index for index, entry in enumerate(entries) if entry.window is None), None)
    if missing is None and windows is not None:
        file.warn(f"every {owner} keeps the window that the file gives it")
    if missing is not None and windows is None and draft.has_windows:
        with on_line(entries[missing].line):
            raise InputError(
                f"{owner} {missing} has no window: give its early and last, "
                "or --windows (windows= of the loader in Python)"
            )


def _window_rule(windows: Any) -> WindowFunction:
    return OneForAll.parse(windows) if is_list(windows) else window_rule(windows)


def _build(
    site: Site, agents: Sequence[DraftAgent], rules: dict[str, Any], rule: WindowFunction, seed: int
) -> Instance:
    trips = [
        {"start": site.place(x.start), "goal": site.place(x.goal), "name": x.name} for x in agents
    ]

    def validated(windows: Any) -> Instance:
        entries = [{**trip, "window": window} for trip, window in zip(trips, windows, strict=True)]
        try:
            with locating("agent", [agent.line for agent in agents]):
                return Instance.from_dict(site.document(agents=entries, **rules))
        except InputError as error:
            if ": duplicate goal " not in str(error):
                raise
            advice = 'agents may share a goal with --on-goal vanish (on_goal="vanish" in Python)'
            raise InputError(f"{error}; {advice}") from None

    common = rule.window if isinstance(rule, OneForAll) else None  # it needs no distances
    given = [common if agent.window is None else agent.window for agent in agents]
    if all(window is not None for window in given):
        return validated(given)
    # Distances can be measured only between places that are known to be valid.
    placed = validated(np.zeros((len(agents), 2)))
    drawn = draw_windows(shortest_distances(placed), rule, seed)
    return validated([drawn[index] if own is None else own for index, own in enumerate(given)])
