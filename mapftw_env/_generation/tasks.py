"""Random streams of tasks."""

from typing import Any

import numpy as np

from mapftw_env._arrays import Int32s
from mapftw_env._errors import InputError, require_integer, require_number
from mapftw_env._generation.agents import draw_agents, region_positions
from mapftw_env._generation.map_source import MapSource, Size
from mapftw_env._generation.random import Stream, below, new_stream
from mapftw_env._generation.recipe import Measure, measure_trips
from mapftw_env._generation.windows import TaskWindows, task_window_rule
from mapftw_env._jit import kernel
from mapftw_env._problem.instance import default_horizon, spare_steps
from mapftw_env._problem.lifelong_instance import LifelongInstance
from mapftw_env._problem.limits import MAX_HORIZON, check_limits
from mapftw_env._problem.maps import Map, map_topology
from mapftw_env._problem.places import parse_places
from mapftw_env._problem.validation import is_list

# The share of their time for which agents carry loads, unless a rate is given.
_DEFAULT_LOAD = 0.5


class StreamRecipe:
    """A distribution over lifelong instances: see `generate_lifelong_instance`."""

    def __init__(
        self,
        size: Size = 32,
        num_agents: int = 10,
        num_tasks: int = 100,
        rate: float | None = None,
        density: float = 0.2,
        windows: TaskWindows = "mixed",
        map: str | Map = "random",
        horizon: int | None = None,
        stops: Any = None,
    ) -> None:
        self.num_agents = require_integer(num_agents, "num_agents", low=1)
        self.num_tasks = require_integer(num_tasks, "num_tasks", low=1)
        self._horizon = (
            None if horizon is None else require_integer(horizon, "horizon", 1, MAX_HORIZON)
        )
        check_limits(agents=self.num_agents, tasks=self.num_tasks, horizon=self._horizon or 1)
        self._draw_windows = task_window_rule(windows)
        self.calls_user_code = callable(windows)
        self.maps = MapSource(map, size, density, self.num_agents)
        # Instances on a fixed map share it, and so its tables of distances.
        self._topology = None if isinstance(map, str) else map_topology(map)
        self._releases = None if rate is None else _releases(self.num_tasks, rate)
        self._stops = None if stops is None else self._parse_stops(stops)

    def draw(self, rng: np.random.Generator, measure: Measure = measure_trips) -> LifelongInstance:
        """The environment has a faster `measure` for grids."""
        stream = new_stream(rng)
        map, region = self.maps.draw(stream)
        starts = region_positions(map, draw_agents(region, self.num_agents, stream)[0])
        stops = region_positions(map, np.sort(region)) if self._stops is None else self._stops
        chosen = np.empty((self.num_tasks, 2), dtype=np.int32)
        _draw_stops(len(stops), new_stream(rng), chosen)
        pickups, deliveries = stops[chosen[:, 0]], stops[chosen[:, 1]]
        trips = measure(map, pickups, deliveries)
        spare = spare_steps(map, lambda: trips, self.num_agents)
        releases = self._releases
        if releases is None:
            releases = _releases(self.num_tasks, self.num_agents * _DEFAULT_LOAD / trips.mean())
        windows = releases[:, None] + self._draw_windows(trips, rng)
        horizon = self._horizon or default_horizon(windows, spare, "task {}".format)
        check_limits(agents=self.num_agents, horizon=horizon)
        names = ((None,) * self.num_agents, (None,) * self.num_tasks)
        fields = (starts, releases, pickups, deliveries, windows, horizon, *names)
        instance = LifelongInstance._trusted(map, *fields, self._horizon is None)
        return instance._knowing(_topology=self._topology or map_topology(map), _trips=trips)

    def _parse_stops(self, stops: Any) -> Int32s:
        map, topology = self.maps.map, self._topology
        if isinstance(map, str) or topology is None:
            raise InputError(f"stops need a fixed map or graph, not the generated {map!r}")
        places = stops if is_list(stops) else []
        vertices = np.unique(parse_places(topology, places, "place", "stop {}".format))
        if len(vertices) < 2:
            raise InputError("stops must be a list of two or more different places")
        home = topology.vertices_at(region_positions(map, self.maps.region[:1]))
        for vertex in vertices[topology.components[vertices] != topology.components[home]][:1]:
            place = topology.shown_in_input(vertex)
            raise InputError(f"the stop {place} is cut off from the map's largest connected part")
        return topology.positions_of(vertices)


def _releases(count: int, rate: float) -> Int32s:
    if require_number(rate, "rate") <= 0:
        raise InputError(f"rate must be above 0, not {rate}")
    if count - 1 > MAX_HORIZON * rate:
        raise InputError(
            f"at the rate {rate:g}, the last of {count:,} tasks is released after the "
            f"limit of {MAX_HORIZON:,} steps"
        )
    # 33 / 1.1 is 29.999... in floating point.
    return np.floor(np.arange(count) / rate + 1e-6).astype(np.int32)


@kernel
def _draw_stops(count: int, stream: Stream, chosen: Int32s) -> None:
    """For each task, two different numbers below `count`."""
    for task in range(len(chosen)):
        pickup = below(stream, count)
        chosen[task, 0] = pickup
        chosen[task, 1] = (pickup + 1 + below(stream, count - 1)) % count
