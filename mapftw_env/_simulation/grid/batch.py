"""A batch of episodes on grids."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mapftw_env._arrays import Bools, Float64s, Int32s, Int64s, frozen
from mapftw_env._errors import InputError
from mapftw_env._problem.distances import UNREACHABLE
from mapftw_env._problem.instance import Instance
from mapftw_env._simulation.batch import (
    MAX_OBSERVATION_BYTES,
    MAX_TABLE_BYTES,
    checked_radius,
    require_bytes,
)
from mapftw_env._simulation.grid.distances import empty_search, fill_fields, read_distances
from mapftw_env._simulation.grid.features import FEATURE_LOWS, empty_report
from mapftw_env._simulation.grid.legs import set_distances, take_legs
from mapftw_env._simulation.grid.observe import (
    observation_buffers,
    observation_kernel,
)
from mapftw_env._simulation.grid.records import (
    ACTIONS,
    BLOCK,
    aligned_zeros,
    block_count,
    initialise,
)
from mapftw_env._simulation.grid.step import step_buffers, step_episodes
from mapftw_env._simulation.grid.terrain import empty_terrain, field_words, layout_for, load_map
from mapftw_env._simulation.grid.views import PLANE_HIGHS, PLANES
from mapftw_env._simulation.records import Records
from mapftw_env._simulation.simulator import ALL, Bounds, Envs, Outcome, Restarts, unit_bounds
from mapftw_env._simulation.trips import TripBatch, int32s, step_info


class GridBatch(TripBatch):
    """`MAPFTW-v0`'s simulator."""

    on_grid = True
    num_actions = ACTIONS

    def __init__(
        self,
        num_envs: int,
        num_agents: int,
        view_radius: int,
        threads: int = 1,
        map_shape: tuple[int, int] = (1, 1),
    ) -> None:
        side = 2 * checked_radius(view_radius) + 1
        self._view_shape = (num_envs, num_agents, len(PLANES), side, side)
        require_bytes("an observation", math.prod(self._view_shape), MAX_OBSERVATION_BYTES)
        super().__init__(num_envs, num_agents, view_radius, threads)
        self._arguments = (num_envs, num_agents, self.view_radius, threads)
        self._blocks = aligned_zeros((num_envs, block_count(num_agents)), BLOCK)
        self._distances = np.zeros(num_agents, dtype=np.int64)  # of the episode being loaded
        self._owners = int32s(np.moveaxis(np.indices((num_envs, num_agents), np.int32), 0, -1))
        self._observe = observation_kernel(self.view_radius)
        self._allocate(*map_shape)

    @property
    def bounds(self) -> dict[str, Bounds]:
        highs = np.array(list(PLANE_HIGHS.values()), dtype=np.uint8)[:, None, None]
        highs = np.broadcast_to(highs, self._view_shape[2:])
        return {"view": (np.zeros_like(highs), highs), "features": unit_bounds(FEATURE_LOWS)}

    @property
    def records(self) -> tuple[Records, Records]:
        return self._episodes, self._blocks

    def retarget(self, legs: Records) -> None:
        layout, terrain = self._layout, self._terrain
        cells, goals, owners = np.empty((3, legs.size, 2), dtype=np.int32)
        if count := take_legs(legs, *self.records, layout, terrain, cells, goals, owners):
            found = fill_fields(cells, goals[:count], owners, layout, terrain, self._search)
            set_distances(found, owners, self._blocks)

    def positions(self, env: Envs = ALL) -> Int32s:
        return self._pairs("row", "col", env)

    def goals(self, env: Envs = ALL) -> Int32s:
        return self._pairs("goal_row", "goal_col", env)

    def coordinates(self, env: int) -> Float64s:
        shares: Float64s = self.positions(env) / _grid(self._instance(env)).shape
        return shares

    def _column(self, field: str, env: Envs = ALL) -> NDArray[Any]:
        lanes = self._blocks[field][env].copy()
        return np.ascontiguousarray(lanes.reshape(*lanes.shape[:-2], -1)[..., : self.num_agents])

    def _pairs(self, first: str, second: str, env: Envs) -> NDArray[Any]:
        return np.stack([self._column(first, env), self._column(second, env)], axis=-1)

    def _set_column(self, field: str, env: int, values: Any) -> None:
        self._blocks[field][env].flat[: self.num_agents] = values

    def _measure(self, env: int, grid: Bools, cells: Int32s, goals: Int32s) -> Int64s:
        self.instances[env] = None
        self._distances = self._load_terrain(env, grid, cells, goals)
        return self._distances.copy()

    def _load(self, env: int, instance: Instance, positions: Int32s) -> None:
        cells, before = int32s(positions), self.instances[env]
        if before is instance:
            goals = int32s(instance.goals)
            read_distances(cells, goals, env, self._layout, self._terrain, self._distances)
        else:
            self._measure(env, _grid(instance), cells, instance.goals)
        if (self._distances == UNREACHABLE).any():
            if before is not None:
                self._reload(env, before)
            self.instances[env] = before
            raise InputError("the state has an agent that is cut off from its goal")

    def _place(self, env: int, instance: Instance, positions: Int32s) -> None:
        cells = positions if positions is instance.starts else frozen(int32s(positions))
        blocks, vanish = self._blocks[env], instance.on_goal == "vanish"
        initialise(blocks, cells, instance.goals, instance.windows, self._distances, vanish)

    def _load_terrain(self, env: int, grid: Bools, cells: Int32s, goals: Int32s) -> Int64s:
        height, width = grid.shape
        if height > self._layout.height or width > self._layout.width:
            self._make_room(height, width)
        layout, terrain = self._layout, self._terrain
        load_map(np.array(grid, order="C"), layout, terrain.free[env])
        owners = self._owners[env]
        return fill_fields(int32s(cells), int32s(goals), owners, layout, terrain, self._search)

    def _make_room(self, height: int, width: int) -> None:
        """Allocate for a map that does not fit, and load the other episodes' maps again."""
        self._workers.join()
        loaded = {env: instance for env, instance in enumerate(self.instances) if instance}
        shapes = [(height, width), *(_grid(instance).shape for instance in loaded.values())]
        self._allocate(*map(max, zip(*shapes, strict=True)))
        for env, instance in loaded.items():
            self._reload(env, instance)

    def _reload(self, env: int, instance: Instance) -> None:
        self._load_terrain(env, _grid(instance), instance.starts, self.goals(env))

    def _allocate(self, height: int, width: int) -> None:
        layout = layout_for(height, width, self.num_agents)
        require_bytes("distance maps", 4 * field_words(layout, self.num_envs), MAX_TABLE_BYTES)
        margins = 2 * self.view_radius
        require_bytes(
            "the map's canvas", (height + margins) * (width + margins), MAX_OBSERVATION_BYTES
        )
        terrain = empty_terrain(layout, self.num_envs)
        threads = range(self._workers.count)
        stepping = [step_buffers(height, width, self.num_agents) for _ in threads]
        observing = [observation_buffers(layout, self.view_radius) for _ in threads]
        self._search = empty_search(terrain)
        self._layout, self._terrain = layout, terrain
        self._stepping, self._observing = stepping, observing

    def _step(
        self, thread: int, envs: Int64s, actions: Int64s, rewards: Float64s, team_rewards: Float64s
    ) -> None:
        buffers = self._stepping[thread]
        step_episodes(envs, actions, self._episodes, self._blocks, buffers, rewards, team_rewards)

    def _run(self, actions: Int64s | None, restarts: Restarts | None) -> Outcome:
        views = np.empty(self._view_shape, np.uint8)
        report = empty_report(self.num_envs, self.num_agents)
        episodes, blocks = self._episodes, self._blocks

        def observe(thread: int, envs: Int64s) -> None:
            layout, buffers = self._layout, self._observing[thread]
            self._observe(envs, episodes, blocks, layout, self._terrain, buffers, report, views)

        rewards, team_rewards = self._step_and_observe(actions, restarts, observe)
        features, positions, blocked, mask = report
        info = step_info(rewards, positions, blocked, mask)
        return Outcome({"features": features, "view": views}, info, team_rewards)


def _grid(instance: Instance) -> Bools:
    assert instance.grid is not None
    return instance.grid
