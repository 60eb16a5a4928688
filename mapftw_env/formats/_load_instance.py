"""From a file in any format to an `Instance`."""

import itertools
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mapftw_env._arrays import Bools
from mapftw_env._atomic import StrPath
from mapftw_env._errors import InputError, require_integer, shown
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
from mapftw_env._problem.validation import is_list, parse_grid
from mapftw_env.formats._agents_csv import parse_agents_csv
from mapftw_env.formats._draft import Draft, DraftAgent
from mapftw_env.formats._json import parse_json
from mapftw_env.formats._movingai import find_map, parse_map, parse_scenario
from mapftw_env.formats._text import locating, naming, read_text

_FORMAT_BY_SUFFIX = {
    ".json": "json",
    ".map": "map",
    ".scen": "scen",
    ".yaml": "yaml",
    ".yml": "yaml",
    ".csv": "csv",
    ".tsv": "csv",
}
_FORMAT_BY_CONTENT = {
    "json": r"\A\s*[{\[]",
    "yaml": r"^agents *:",
    "scen": r"^ *version[ \t]+\d",
    "map": r"^ *height[ \t]+\d|\A\s*[.@#]+$",
    "csv": r"start.?(row|col)",
}
# What other code pages look like when they are read as Windows-1252: symbols, or runs of accents.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f]{3}|[^\x00-\x7f\xc0-\xffŠšŒœŽž€°ºª\u2013\u2014\u2019-\u201e]"
)


def load_map(path: StrPath) -> Bools:
    """Read a MovingAI `.map`, or bare rows of its symbols, as a grid where true is blocked."""
    with naming(path):
        return parse_map(read_text(path).content)


def load_instance(
    path: StrPath,
    *,
    map: StrPath | Sequence[str] | ArrayLike | None = None,
    num_agents: int | None = None,
    windows: Windows | Sequence[float] | None = None,
    seed: int = 0,
    on_goal: str | None = None,
    horizon: int | None = None,
    encoding: str | None = None,
) -> Instance:
    """Read JSON, a MovingAI `.scen` or `.map`, libMultiRobotPlanning YAML, or a CSV of agents.

    Args:
        map: the map file or grid of a CSV, or of a scenario whose map is not beside it.
        num_agents: take the file's first agents, not all. A `.map` gets this many random ones.
        windows: for agents that the file gives none: whatever `draw_windows` takes (by default
            `"mixed"`), or one `[early, last]` for all.
        seed: for what is drawn at random.
        on_goal, horizon: in place of the file's, or of the defaults.
        encoding: of a file that is not Unicode, such as `"cp1251"`.
    """
    count = None if num_agents is None else require_integer(num_agents, "num_agents", low=1)
    rule = _window_rule("mixed" if windows is None else windows)
    given: dict[str, Any] = {"on_goal": on_goal, "horizon": horizon}
    overrides = {key: value for key, value in given.items() if value is not None}
    with naming(path):
        content, guessed = read_text(path, encoding)
        kind = _format_of(Path(path), content)
        if map is not None and kind not in ("scen", "csv"):
            raise InputError("it has a map of its own, so it takes no other")
        if kind == "map":
            grid = parse_map(content)
            recipe = Recipe(num_agents=count or 10, windows=rule, map=grid, **overrides)
            return recipe.draw(as_generator(seed))
        draft = _parse(kind, content, overrides, needs_windows=windows is None)
        draft = replace(draft, agents=draft.first_agents(count), **overrides)
        instance = _build(draft, _grid_for(draft, Path(path), map), rule, seed)
        if guessed:
            _check_guessed_names(instance, path)
    if windows is not None and all(agent.window is not None for agent in draft.agents):
        warnings.warn(f"{path}: every agent keeps the window that the file gives it", stacklevel=2)
    return instance


def _window_rule(windows: Any) -> WindowFunction:
    return OneForAll.parse(windows) if is_list(windows) else window_rule(windows)


def _format_of(path: Path, content: str) -> str:
    if path.suffix.lower() in _FORMAT_BY_SUFFIX:
        return _FORMAT_BY_SUFFIX[path.suffix.lower()]
    for kind, pattern in _FORMAT_BY_CONTENT.items():
        if re.search(pattern, content.lstrip(), re.MULTILINE | re.IGNORECASE):
            return kind
    raise InputError(f"unknown format: expected one of {', '.join(_FORMAT_BY_SUFFIX)}")


def _parse(kind: str, content: str, overrides: dict[str, Any], *, needs_windows: bool) -> Draft:
    if kind == "json":
        return _json_draft(parse_json(content), overrides)
    if kind == "scen":
        return parse_scenario(content)
    if kind == "csv":
        return parse_agents_csv(content, needs_windows=needs_windows)
    from mapftw_env.formats._yaml import parse_yaml  # PyYAML is slow to import

    return parse_yaml(content)


def _json_draft(data: Any, overrides: dict[str, Any]) -> Draft:
    if isinstance(data, Mapping) and "paths" in data and "grid" not in data:
        raise InputError("this is a plan, not an instance")
    whole = Instance.from_dict({**data, **overrides} if isinstance(data, Mapping) else data)
    columns = (whole.starts.tolist(), whole.goals.tolist(), whole.windows.tolist(), whole.names)
    agents = list(itertools.starmap(DraftAgent, zip(*columns, strict=True)))
    return Draft(agents, whole.grid, horizon=data.get("horizon"), on_goal=whole.on_goal)


def _grid_for(draft: Draft, path: Path, map: Any) -> Bools:
    if draft.grid is not None:
        return draft.grid
    if map is None and draft.map_name is None:
        raise InputError("a CSV of agents needs a map: give it with --map (map= in Python)")
    source = find_map(path, draft.map_name or "") if map is None else map
    grid = parse_grid(source) if is_list(source) else load_map(source)
    if draft.map_shape not in (None, grid.shape):
        raise InputError(
            f"its rows give the map's (height, width) as {shown(draft.map_shape)}, "
            f"but the map's is {grid.shape}"
        )
    return grid


def _build(draft: Draft, grid: Bools, rule: WindowFunction, seed: int) -> Instance:
    agents = draft.agents

    def validated(windows: Any) -> Instance:
        with locating("agent", [agent.line for agent in agents if agent.line is not None]):
            return Instance(
                grid,
                [agent.start for agent in agents],
                [agent.goal for agent in agents],
                windows,
                horizon=draft.horizon,
                on_goal=draft.on_goal,
                names=[agent.name for agent in agents],
            )

    common = rule.window if isinstance(rule, OneForAll) else None  # it needs no distances
    given = [common if agent.window is None else agent.window for agent in agents]
    if all(window is not None for window in given):
        return validated(given)
    # Distances can be measured only between cells that are known to be valid.
    placed = validated(np.zeros((len(agents), 2)))
    drawn = draw_windows(shortest_distances(placed), rule, seed)
    return validated([drawn[index] if own is None else own for index, own in enumerate(given)])


def _check_guessed_names(instance: Instance, path: StrPath) -> None:
    """Only names can depend on the code page, and nothing in a file says which it is."""
    advice = "save the file as UTF-8, or give --encoding (encoding= in Python)"
    names = [(agent, name) for agent, name in enumerate(instance.names) if name]
    accented = [(agent, name) for agent, name in names if not name.isascii()]
    for agent, name in accented:
        if _NOT_WESTERN.search(name):
            raise InputError(
                f"agent {agent}: the name {shown(name)} is in an unknown encoding: {advice}"
            )
    if accented:
        warnings.warn(
            f"{path}: read as Windows-1252; if the name {shown(accented[0][1])} is wrong, {advice}",
            stacklevel=3,
        )
