"""Checked generator arguments, and the instances they give."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mapftw_env._arrays import Bools, Int32s, Int64s, frozen
from mapftw_env._atomic import StrPath
from mapftw_env._errors import InputError, require_choice, require_integer, require_number, shown
from mapftw_env._problem.graph import distances_from, grid_graph
from mapftw_env._problem.instance import Instance, _horizon
from mapftw_env._problem.limits import MAX_HORIZON, check_limits
from mapftw_env._problem.rules import ON_GOAL_MODES
from mapftw_env._problem.validation import is_list, parse_grid
from mapftw_env.generation._agents import draw_agents, largest_region
from mapftw_env.generation._maps import MAP_KINDS, draw_map
from mapftw_env.generation._random import Seed, Stream, as_generator, new_stream
from mapftw_env.generation._windows import Windows, window_rule

Size = int | Sequence[int]
Map = StrPath | Sequence[str] | ArrayLike
# From a grid, starts and goals to each agent's shortest distance.
Measure = Callable[[Bools, Int32s, Int32s], Int64s]

# Maps too fragmented for the agents are drawn again, until this many cells have been tried.
_CELLS_TO_TRY = 2**22
_MOST_TRIES = 1000


def generate_instance(
    size: Size = 32,
    num_agents: int = 10,
    density: float = 0.2,
    windows: Windows = "mixed",
    on_goal: str = "stay",
    map: Map = "random",
    seed: Seed = 0,
    *,
    horizon: int | None = None,
) -> Instance:
    """The instance that `MAPFTW-v0` plays after `reset(seed=seed)`, given the same arguments.

    `size` is a side or `(height, width)`. `map` is one of `MAP_KINDS`, a map file or a grid; the
    last two bring their own size, and only `"random"` uses `density`. For `windows` see
    `draw_windows`.
    """
    recipe = Recipe(size, num_agents, density, windows, on_goal, map, horizon)
    return recipe.draw(as_generator(seed), shortest_distances)


class Recipe:
    """A distribution over instances. Its arguments are checked once, not at every draw."""

    def __init__(
        self,
        size: Size,
        num_agents: int,
        density: float,
        windows: Windows,
        on_goal: str,
        map: Map,
        horizon: int | None,
    ) -> None:
        self.num_agents = require_integer(num_agents, "num_agents", low=1)
        self._on_goal = require_choice(on_goal, "on_goal", ON_GOAL_MODES)
        self._horizon = (
            None if horizon is None else require_integer(horizon, "horizon", 1, MAX_HORIZON)
        )
        self._draw_windows = window_rule(windows)
        self._map = _parse_map(map)
        sides = _parse_size(size)
        self.shape = sides if isinstance(self._map, str) else self._map.shape
        cells = self.shape[0] * self.shape[1]
        check_limits(cells=cells, agents=self.num_agents, horizon=self._horizon or 1)
        self._obstacles = round(require_number(density, "density", 0, 1) * cells)
        self._cells_needed = max(2, self.num_agents)  # a lone agent needs a goal to go to
        if isinstance(self._map, str):
            self._require_room(cells - (self._obstacles if self._map == "random" else 0))
        else:
            self._fixed_region = largest_region(self._map)
            self._require_room(len(self._fixed_region))

    def draw(self, rng: np.random.Generator, measure: Measure) -> Instance:
        """The environment's `measure` keeps the distance maps, which it needs anyway."""
        stream = new_stream(rng)
        grid, region = self._draw_map(stream)
        starts, goals = draw_agents(region, grid.shape[1], self.num_agents, stream)
        windows = self._draw_windows(measure(grid, starts, goals), rng)
        horizon = self._horizon or _horizon(None, windows, grid, "agent {}".format)
        check_limits(agents=self.num_agents, horizon=horizon)
        names = (None,) * self.num_agents
        return Instance._trusted(grid, starts, goals, windows, horizon, self._on_goal, names)

    def _draw_map(self, stream: Stream) -> tuple[Bools, Int32s]:
        if not isinstance(self._map, str):
            return self._map, self._fixed_region.copy()
        height, width = self.shape
        most = 0
        for _ in range(min(_MOST_TRIES, 3 + _CELLS_TO_TRY // (height * width))):
            grid = draw_map(self._map, (height, width), self._obstacles, stream)
            region = largest_region(grid)
            if len(region) >= self._cells_needed:
                return grid, region
            most = max(most, len(region))
        raise self._too_crowded(most)

    def _require_room(self, cells: int) -> None:
        if cells < self._cells_needed:
            raise self._too_crowded(cells)

    def _too_crowded(self, cells: int) -> InputError:
        return InputError(
            f"too many agents for the {self.shape[0]}x{self.shape[1]} map: {self.num_agents} need "
            f"{self._cells_needed} connected free cells, and it has at most {cells}"
        )


def _parse_size(size: Any) -> tuple[int, int]:
    sides = size if is_list(size) else (size, size)
    if len(sides) != 2:
        raise InputError(f"size must be a number or (height, width), not {shown(size)}")
    return require_integer(sides[0], "size", low=1), require_integer(sides[1], "size", low=1)


def _parse_map(map: Map) -> str | Bools:
    """The name of a generator, or a fixed grid."""
    if not isinstance(map, str | os.PathLike):
        return frozen(parse_grid(map))
    if isinstance(map, str) and (map in MAP_KINDS or (map.isalpha() and not _is_file(map))):
        return require_choice(map, "map", MAP_KINDS)
    from mapftw_env.formats import load_map  # the readers import this package

    return frozen(parse_grid(load_map(map)))


def _is_file(name: str) -> bool:
    try:
        return Path(name).is_file()
    except OSError:  # too long to be a file's name
        return False


def shortest_distances(grid: Bools, starts: Int32s, goals: Int32s) -> Int64s:
    graph = grid_graph(grid)
    pairs = zip(graph.vertex_at[*starts.T], graph.vertex_at[*goals.T], strict=True)
    found = [distances_from(graph.neighbours, goal[None])[0, start] for start, goal in pairs]
    return np.array(found, dtype=np.int64)
