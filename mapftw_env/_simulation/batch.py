"""A batch of episodes: the arrays that the kernels work on, and all that the fronts do to them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapftw_env._arrays import Bools, Float64s, Int8s, Int32s, Int64s, UInt8s, frozen
from mapftw_env._errors import InputError, require_integer
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.rules import NOT_ARRIVED
from mapftw_env._simulation.distances import NO_WAY, empty_search, fill_fields, read_distances
from mapftw_env._simulation.features import Report, empty_report
from mapftw_env._simulation.observe import Studio, empty_studio, observation_kernel
from mapftw_env._simulation.records import (
    EPISODE,
    SQUAD,
    aligned_zeros,
    enlist,
    squad_count,
)
from mapftw_env._simulation.step import Traffic, empty_traffic, step_episodes
from mapftw_env._simulation.terrain import empty_terrain, field_words, layout_for, load_map
from mapftw_env._simulation.views import PLANES
from mapftw_env._simulation.workers import Workers

MAX_VIEW_RADIUS = 127
MAX_VIEW_BYTES = 2**31
MAX_FIELD_BYTES = 2**34


class Moment(NamedTuple):
    """One episode's state, and the step that led to it, which observations show."""

    state: EpisodeState
    actions: UInt8s  # (agents,)
    blocked: Int8s  # (agents,)


class Outcome(NamedTuple):
    """Fresh arrays, which nothing touches again."""

    views: UInt8s  # (envs, agents, planes, side, side)
    report: Report
    rewards: Float64s  # (envs, agents)
    mean_rewards: Float64s  # (envs,)


class _Share(NamedTuple):
    """The episodes of one thread, and its scratch space."""

    envs: Int64s
    traffic: Traffic
    studio: Studio


class Batch:
    """Episodes with equally many agents. It trusts its callers: the fronts check users' input.

    Every front keeps one as `env.unwrapped._batch`, of one episode unless it is a vector env.
    Wrappers read `instances` and the properties, which are copies with the episode as first axis.
    """

    def __init__(
        self,
        num_envs: int,
        num_agents: int,
        view_radius: int,
        threads: int = 1,
        map_shape: tuple[int, int] = (1, 1),
    ) -> None:
        self.num_envs, self.num_agents = num_envs, num_agents
        self.view_radius = require_integer(view_radius, "view_radius", 0, MAX_VIEW_RADIUS)
        side = 2 * self.view_radius + 1
        self.view_shape = (num_envs, num_agents, len(PLANES), side, side)
        _require_bytes(
            "an observation", num_envs * num_agents * len(PLANES) * side**2, MAX_VIEW_BYTES
        )
        self.instances: list[Instance | None] = [None] * num_envs
        self._episodes = np.zeros(num_envs, dtype=EPISODE)
        self._teams = aligned_zeros((num_envs, squad_count(num_agents)), SQUAD)
        self._distances = np.zeros(num_agents, dtype=np.int64)  # of the episode being loaded
        self._workers = Workers(min(threads, num_envs))
        self._begun: Bools | None = None  # the episodes not yet observed, if any
        self._is_stale = False
        self._allocate(*map_shape)

    @property
    def positions(self) -> Int32s:
        """`(envs, agents, 2)`. A vanished agent keeps its goal as its position."""
        return self._pairs("row", "col")

    @property
    def goals(self) -> Int32s:
        """`(envs, agents, 2)`"""
        return self._pairs("goal_row", "goal_col")

    @property
    def windows(self) -> Float64s:
        """`(envs, agents, 2)`: early and last."""
        return self._pairs("early", "last")

    @property
    def distances(self) -> Int32s:
        """`(envs, agents)`: the shortest distance to the goal, ignoring other agents."""
        return self._column("distance")

    @property
    def arrivals(self) -> Int32s:
        """`(envs, agents)`: since when each has been on its goal, -1 if it is not there."""
        return self._column("arrival")

    @property
    def held(self) -> Float64s:
        """`(envs, agents)`: the payment held, which is each agent's return so far."""
        return self._column("held")

    @property
    def present(self) -> Bools:
        """`(envs, agents)`: false for agents that have vanished."""
        return self._column("present").view(np.bool_)

    @property
    def blocked(self) -> Int8s:
        """`(envs, agents)`: what stopped each agent's last action."""
        return self._column("blocked")

    @property
    def times(self) -> Int32s:
        """`(envs,)`"""
        return self._episodes["time"].copy()

    @property
    def horizons(self) -> Int32s:
        """`(envs,)`"""
        return self._episodes["horizon"].copy()

    @property
    def terminated(self) -> Bools:
        """`(envs,)`"""
        return self._episodes["terminated"].copy()

    @property
    def truncated(self) -> Bools:
        """`(envs,)`"""
        return self._episodes["truncated"].copy()

    def _column(self, field: str, env: int | slice = slice(None)) -> NDArray[Any]:
        lanes = self._teams[field][env].copy()
        return np.ascontiguousarray(lanes.reshape(*lanes.shape[:-2], -1)[..., : self.num_agents])

    def _pairs(self, first: str, second: str, env: int | slice = slice(None)) -> NDArray[Any]:
        return np.stack([self._column(first, env), self._column(second, env)], axis=-1)

    def _set_column(self, field: str, env: int, values: Any) -> None:
        self._teams[field][env].flat[: self.num_agents] = values

    def ending(self, env: int) -> tuple[bool, bool]:
        """Whether one episode has terminated, and whether it has been truncated."""
        *_, terminated, truncated = self._episodes.item(env)
        return bool(terminated), bool(truncated)

    def state(self, env: int) -> EpisodeState:
        instance, time = self.instances[env], int(self._episodes["time"][env])
        assert instance is not None
        positions = self._pairs("row", "col", env)
        return EpisodeState(instance, time, positions, self._column("arrival", env))

    def moment(self, env: int) -> Moment:
        return Moment(self.state(env), self._column("action", env), self._column("blocked", env))

    def survey(self, env: int, grid: Bools, cells: Int32s, goals: Int32s) -> Int64s:
        """Load a map and its goals, and return the distances from `cells`. `begin` must follow."""
        self.instances[env] = None
        self._distances = self._load_terrain(env, grid, cells, goals)
        return self._distances.copy()

    def begin(self, env: int, instance: Instance, cells: Int32s | None = None) -> None:
        """Start the episode of the instance just surveyed, from its starts or other `cells`."""
        cells = instance.starts if cells is None else frozen(_int32s(cells))
        vanish = instance.on_goal == "vanish"
        enlist(self._teams[env], cells, instance.goals, instance.windows, self._distances, vanish)
        self._episodes[env] = (0, instance.horizon, vanish, False, False)
        if self._begun is None:
            self._begun = np.zeros(self.num_envs, dtype=np.bool_)
        self._begun[env], self.instances[env] = True, instance

    def start(self, env: int, instance: Instance, cells: Int32s | None = None) -> None:
        """Start an episode of any instance. Distance maps are kept if they can be."""
        origins, before = _int32s(instance.starts if cells is None else cells), self.instances[env]
        if before is instance:
            goals = _int32s(instance.goals)
            read_distances(origins, goals, env, self._layout, self._terrain, self._distances)
        else:
            self.survey(env, instance.grid, origins, instance.goals)
        if (self._distances == NO_WAY).any():
            if before is not None:
                self.survey(env, before.grid, before.starts, before.goals)
            self.instances[env] = before
            raise InputError("the state has an agent that is cut off from its goal")
        self.begin(env, instance, cells)

    def resume(self, env: int, moment: Moment) -> None:
        """Continue from any moment of any instance."""
        state = moment.state
        self.start(env, state.instance, state.positions)
        self._set_column("arrival", env, state.arrivals)
        self._set_column("action", env, moment.actions)
        self._set_column("blocked", env, moment.blocked)
        if state.time:
            self._set_column("held", env, state.satisfaction)
            episode, all_arrived = self._episodes[env], (state.arrivals != NOT_ARRIVED).all()
            episode["time"], episode["terminated"] = state.time, all_arrived
            episode["truncated"] = not all_arrived and state.time >= state.instance.horizon

    def _load_terrain(self, env: int, grid: Bools, cells: Int32s, goals: Int32s) -> Int64s:
        height, width = grid.shape
        if height > self._layout.height or width > self._layout.width:
            self._make_room(height, width)
        layout, terrain = self._layout, self._terrain
        load_map(np.array(grid, order="C"), layout, terrain.free[env])
        return fill_fields(_int32s(cells), _int32s(goals), env, layout, terrain, self._search)

    def _make_room(self, height: int, width: int) -> None:
        """Allocate for a map that does not fit, and load the other episodes' maps again."""
        loaded = {env: instance for env, instance in enumerate(self.instances) if instance}
        shapes = [(height, width), *(instance.grid.shape for instance in loaded.values())]
        self._allocate(*map(max, zip(*shapes, strict=True)))
        for env, instance in loaded.items():
            self._load_terrain(env, instance.grid, instance.starts, instance.goals)

    def _allocate(self, height: int, width: int) -> None:
        layout = layout_for(height, width, self.num_agents)
        _require_bytes("distance maps", 4 * field_words(layout, self.num_envs), MAX_FIELD_BYTES)
        margins = 2 * self.view_radius
        _require_bytes("the map's canvas", (height + margins) * (width + margins), MAX_VIEW_BYTES)
        terrain = empty_terrain(layout, self.num_envs)
        shares = [
            _Share(
                envs,
                empty_traffic(height, width, self.num_agents),
                empty_studio(layout, self.view_radius),
            )
            for envs in np.array_split(np.arange(self.num_envs), self._workers.count)
        ]
        self._search = empty_search(terrain)
        self._layout, self._terrain, self._shares = layout, terrain, shares

    def advance(self, actions: Int64s | None) -> Outcome:
        """Step and observe, or with no actions only observe. Episodes just begun do not step."""
        if actions is not None and self._is_stale:
            self._run(None, None)  # a step relies on the observation before it
        self._is_stale = True
        outcome = self._run(actions, self._begun)
        self._is_stale, self._begun = False, None
        return outcome

    def _run(self, actions: Int64s | None, resting: Bools | None) -> Outcome:
        outcome = Outcome(
            np.empty(self.view_shape, np.uint8),
            empty_report(self.num_envs, self.num_agents),
            np.zeros((self.num_envs, self.num_agents)),
            np.zeros(self.num_envs),
        )
        views, report, rewards, means = outcome
        episodes, teams, layout, terrain = self._episodes, self._teams, self._layout, self._terrain
        observe = observation_kernel(self.view_radius)

        def work(share: _Share) -> None:
            envs, traffic, studio = share
            if actions is not None:
                moving = envs if resting is None else envs[~resting[envs]]
                step_episodes(moving, actions, episodes, teams, traffic, rewards, means)
            observe(envs, episodes, teams, layout, terrain, studio, report, views)

        self._workers.run(work, self._shares)
        return outcome

    def close(self) -> None:
        self._workers.close()

    def __reduce__(self) -> tuple[Any, ...]:
        # Distance maps are large and quick to find again.
        arguments = (self.num_envs, self.num_agents, self.view_radius, self._workers.count)
        moments = {env: self.moment(env) for env in range(self.num_envs) if self.instances[env]}
        return Batch, arguments, moments

    def __setstate__(self, moments: dict[int, Moment]) -> None:
        for env, moment in moments.items():
            self.resume(env, moment)
        self._is_stale, self._begun = True, None


def _int32s(cells: Int32s) -> Int32s:
    """A writable copy: kernels compile again for each type, layout and read-only flag."""
    return np.array(cells, dtype=np.int32, order="C")


def _require_bytes(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{what} would take {size:,} bytes, above the limit of {limit:,}")
