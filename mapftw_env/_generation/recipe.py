"""Checked generator arguments, and the instances they give."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mapftw_env._arrays import Int32s, Int64s
from mapftw_env._errors import require_choice, require_integer
from mapftw_env._generation.agents import draw_agents, region_positions
from mapftw_env._generation.map_source import MapSource, Size
from mapftw_env._generation.random import new_stream
from mapftw_env._generation.windows import Windows, window_rule
from mapftw_env._problem.instance import Instance, default_horizon, spare_steps
from mapftw_env._problem.limits import MAX_HORIZON, check_limits
from mapftw_env._problem.maps import Map, map_topology
from mapftw_env._problem.rules import ON_GOAL_MODES

# From a map and the positions of starts and goals to each agent's shortest distance.
Measure = Callable[[Any, Int32s, Int32s], Int64s]


def measure_trips(map: Map, starts: Int32s, goals: Int32s) -> Int64s:
    topology = map_topology(map)
    return topology.trip_lengths(topology.vertices_at(starts), topology.vertices_at(goals))


class Recipe:
    """A distribution over instances. Its arguments are checked once, not at every draw."""

    def __init__(
        self,
        size: Size = 32,
        num_agents: int = 10,
        density: float = 0.2,
        windows: Windows = "mixed",
        on_goal: str = "stay",
        map: str | Map = "random",
        horizon: int | None = None,
    ) -> None:
        self.num_agents = require_integer(num_agents, "num_agents", low=1)
        self._on_goal = require_choice(on_goal, "on_goal", ON_GOAL_MODES)
        self._horizon = (
            None if horizon is None else require_integer(horizon, "horizon", 1, MAX_HORIZON)
        )
        self._draw_windows = window_rule(windows)
        self.calls_user_code = callable(windows)
        check_limits(agents=self.num_agents, horizon=self._horizon or 1)
        self.maps = MapSource(map, size, density, self.num_agents)

    def draw(self, rng: np.random.Generator, measure: Measure = measure_trips) -> Instance:
        """The environment's `measure` keeps the distance maps, which it needs anyway."""
        stream = new_stream(rng)
        map, region = self.maps.draw(stream)
        ends = region_positions(map, draw_agents(region, self.num_agents, stream))
        starts, goals = ends[0], ends[1]
        distances = measure(map, starts, goals)
        spare = spare_steps(map, lambda: distances, self.num_agents)
        windows = self._draw_windows(distances, rng)
        horizon = self._horizon or default_horizon(windows, spare, "agent {}".format)
        check_limits(agents=self.num_agents, horizon=horizon)
        names = (None,) * self.num_agents
        return Instance._trusted(map, starts, goals, windows, horizon, self._on_goal, names)
