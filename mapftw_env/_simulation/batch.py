"""A batch of episodes: the arrays that the kernels work on, and all that the fronts do to them."""

from typing import Any, NamedTuple

import numpy as np

from mapftw_env._arrays import Bools, Float64s, Int8s, Int32s, Int64s, UInt8s
from mapftw_env._errors import InputError, require_integer
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.rules import NOT_ARRIVED
from mapftw_env._simulation.distances import empty_search, fill_fields, locate
from mapftw_env._simulation.features import Report, describe_agents, empty_report
from mapftw_env._simulation.records import AGENT, EPISODE
from mapftw_env._simulation.step import step_episodes
from mapftw_env._simulation.terrain import empty_terrain, field_words, layout_for, load_map
from mapftw_env._simulation.views import PLANES, Canvas, empty_canvas, view_kernel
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
    claims: UInt8s
    canvas: Canvas


class Batch:
    """Episodes with equally many agents. It trusts its callers: the fronts check users' input.

    Every front keeps one as `env.unwrapped._batch`, of one episode unless it is a vector env.
    Wrappers read `instances` and the properties, which are copies with the episode as first axis.
    """

    def __init__(self, num_envs: int, num_agents: int, view_radius: int, threads: int = 1) -> None:
        self.num_envs, self.num_agents = num_envs, num_agents
        self.view_radius = require_integer(view_radius, "view_radius", 0, MAX_VIEW_RADIUS)
        side = 2 * self.view_radius + 1
        self.view_shape = (num_envs, num_agents, len(PLANES), side, side)
        _require_bytes(
            "an observation", num_envs * num_agents * len(PLANES) * side**2, MAX_VIEW_BYTES
        )
        self.instances: list[Instance | None] = [None] * num_envs
        self._episodes = np.zeros(num_envs, dtype=EPISODE)
        self._agents = np.zeros((num_envs, num_agents), dtype=AGENT)
        self._workers = Workers(min(threads, num_envs))
        self._allocate(1, 1)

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
        return self._column("present")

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

    def _column(self, field: str) -> Any:
        return self._agents[field].copy()

    def _pairs(self, first: str, second: str) -> Any:
        return np.stack([self._agents[first], self._agents[second]], axis=-1)

    def ending(self, env: int) -> tuple[bool, bool]:
        """Whether one episode has terminated, and whether it has been truncated."""
        *_, terminated, truncated = self._episodes.item(env)
        return terminated, truncated

    def state(self, env: int) -> EpisodeState:
        instance, team = self.instances[env], self._agents[env]
        assert instance is not None
        positions = np.empty((self.num_agents, 2), dtype=np.int32)
        positions[:, 0], positions[:, 1] = team["row"], team["col"]
        time = int(self._episodes["time"][env])
        return EpisodeState(instance, time, positions, team["arrival"].copy())

    def moment(self, env: int) -> Moment:
        team = self._agents[env]
        return Moment(self.state(env), team["action"].copy(), team["blocked"].copy())

    def survey(self, env: int, grid: Bools, starts: Int32s, goals: Int32s) -> Int64s:
        """Load a map and its agents, and return their distances. `begin` must follow."""
        self.instances[env] = None
        self._load_terrain(env, grid, goals)
        self._place(env, starts, goals)
        return self._agents["distance"][env].astype(np.int64)

    def begin(self, env: int, instance: Instance) -> None:
        """Start the episode of the instance just surveyed."""
        team, vanish = self._agents[env], instance.on_goal == "vanish"
        team["early"], team["last"] = instance.windows.T
        self._episodes[env] = (0, instance.horizon, vanish, False, False)
        self.instances[env] = instance

    def resume(self, env: int, moment: Moment) -> None:
        """Continue from any moment of any instance. Distance maps are kept if they can be."""
        state, team = moment.state, self._agents[env]
        instance = state.instance
        is_loaded, self.instances[env] = self.instances[env] is instance, None
        if not is_loaded:
            self._load_terrain(env, instance.grid, instance.goals)
        self._place(env, state.positions, instance.goals)
        self.begin(env, instance)
        team["arrival"], team["present"] = state.arrivals, ~state.vanished
        team["action"], team["blocked"] = moment.actions, moment.blocked
        team["exits"][state.vanished] = 1
        if state.time:
            team["held"] = state.satisfaction
            episode, all_arrived = self._episodes[env], (state.arrivals != NOT_ARRIVED).all()
            episode["time"], episode["terminated"] = state.time, all_arrived
            episode["truncated"] = not all_arrived and state.time >= instance.horizon

    def start(self, env: int, instance: Instance) -> None:
        nothing = np.zeros(self.num_agents, dtype=np.uint8)
        self.resume(env, Moment(EpisodeState.initial(instance), nothing, nothing.view(np.int8)))

    def _load_terrain(self, env: int, grid: Bools, goals: Int32s) -> None:
        height, width = grid.shape
        if height > self._layout.height or width > self._layout.width:
            self._make_room(height, width)
        grid, goals = np.array(grid, order="C"), np.array(goals, order="C")  # one type to compile
        load_map(grid, self._layout, self._terrain.free[env], self._terrain.exits[env])
        fill_fields(goals, env, self._layout, self._terrain, self._search)

    def _place(self, env: int, positions: Int32s, goals: Int32s) -> None:
        team = self._agents[env]
        team.view(np.uint8).fill(0)
        team["row"], team["col"] = positions.T
        team["goal_row"], team["goal_col"] = goals.T
        team["present"], team["arrival"] = True, NOT_ARRIVED
        if not locate(team, env, self._layout, self._terrain):
            raise InputError("the state has an agent that is cut off from its goal")

    def _make_room(self, height: int, width: int) -> None:
        """Allocate for a map that does not fit, and load the other episodes' maps again."""
        loaded = {env: instance for env, instance in enumerate(self.instances) if instance}
        shapes = [(height, width), *(instance.grid.shape for instance in loaded.values())]
        self._allocate(*map(max, zip(*shapes, strict=True)))
        for env, instance in loaded.items():
            self._load_terrain(env, instance.grid, instance.goals)

    def _allocate(self, height: int, width: int) -> None:
        layout = layout_for(height, width, self.num_agents)
        _require_bytes("distance maps", 4 * field_words(layout, self.num_envs), MAX_FIELD_BYTES)
        terrain = empty_terrain(layout, self.num_envs)
        shares = [
            _Share(envs, np.zeros(height * width, np.uint8), empty_canvas(layout, self.view_radius))
            for envs in np.array_split(np.arange(self.num_envs), self._workers.count)
        ]
        self._search = empty_search(terrain)
        self._layout, self._terrain, self._shares = layout, terrain, shares

    def advance(self, actions: Int64s | None, resting: Bools | None = None) -> Outcome:
        """Step all episodes but the `resting` ones, and observe. With no actions, only observe."""
        outcome = Outcome(
            np.empty(self.view_shape, np.uint8),
            empty_report(self.num_envs, self.num_agents),
            np.zeros((self.num_envs, self.num_agents)),
            np.zeros(self.num_envs),
        )
        views, report, rewards, means = outcome
        episodes, agents, layout, terrain = (
            self._episodes,
            self._agents,
            self._layout,
            self._terrain,
        )
        draw_views = view_kernel(self.view_radius)

        def work(share: _Share) -> None:
            envs, claims, canvas = share
            if actions is not None:
                moving = envs if resting is None else envs[~resting[envs]]
                step_episodes(
                    moving, actions, episodes, agents, layout, terrain, claims, rewards, means
                )
            describe_agents(envs, episodes, agents, report)
            draw_views(envs, agents, layout, terrain, canvas, views)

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


def _require_bytes(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{what} would take {size:,} bytes, above the limit of {limit:,}")
