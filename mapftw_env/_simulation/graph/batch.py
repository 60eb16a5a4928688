"""A batch of episodes on graphs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mapftw_env._arrays import Float64s, Int32s, Int64s
from mapftw_env._errors import require_integer
from mapftw_env._problem.distances import UNREACHABLE
from mapftw_env._problem.graph import Graph, graph_topology
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.maps import topology_of
from mapftw_env._problem.topology import Topology
from mapftw_env._simulation.batch import (
    MAX_OBSERVATION_BYTES,
    MAX_TABLE_BYTES,
    require_bytes,
)
from mapftw_env._simulation.graph.agents import AGENT, initialise, set_goals
from mapftw_env._simulation.graph.features import (
    GRAPH_FEATURES,
    MOVE_FEATURES,
    NEARBY_FEATURES,
    SIGNED_FEATURES,
    empty_report,
)
from mapftw_env._simulation.graph.legs import take_legs
from mapftw_env._simulation.graph.observe import observe_episodes
from mapftw_env._simulation.graph.roadmap import MAX_IN_VIEW, Roadmap, roadmap_of
from mapftw_env._simulation.graph.step import empty_marks, step_episodes
from mapftw_env._simulation.records import Records
from mapftw_env._simulation.simulator import ALL, Bounds, Envs, Outcome, Restarts, unit_bounds
from mapftw_env._simulation.trips import TripBatch, int32s, step_info

# Up to here all distances in a graph fit in 16 MB, and are kept for later episodes.
_MOST_VERTICES_TO_KEEP = 2048


class GraphBatch(TripBatch):
    """`MAPFTW-Graph-v0`'s simulator. No vertex may have more than `max_moves` moves."""

    on_grid = False

    def __init__(
        self,
        num_envs: int,
        num_agents: int,
        view_radius: int,
        max_moves: int,
        max_nearby: int,
        threads: int = 1,
        vertices: int = 1,
    ) -> None:
        self.num_actions = 1 + max_moves
        self._max_nearby = require_integer(max_nearby, "max_nearby", 1, MAX_IN_VIEW)
        agent_bytes = sum(low.nbytes for low, _ in self.bounds.values())
        require_bytes("an observation", num_envs * num_agents * agent_bytes, MAX_OBSERVATION_BYTES)
        super().__init__(num_envs, num_agents, view_radius, threads)
        self._arguments = (num_envs, num_agents, view_radius, max_moves, max_nearby, threads)
        self._agents = np.zeros((num_envs, num_agents), dtype=AGENT)
        self._distances = np.empty((num_envs, num_agents, 0), dtype=np.int32)
        self._roadmaps: dict[int, Roadmap] = {}  # by environment
        self._roadmap_ids = np.zeros(num_envs, dtype=np.uint64)
        self._make_room(vertices)

    @property
    def bounds(self) -> dict[str, Bounds]:
        return {
            "features": unit_bounds({name: -(name in SIGNED_FEATURES) for name in GRAPH_FEATURES}),
            "moves": unit_bounds(dict.fromkeys(MOVE_FEATURES, 0), self.num_actions),
            "nearby": unit_bounds(dict.fromkeys(NEARBY_FEATURES, 0), self._max_nearby),
        }

    @property
    def records(self) -> tuple[Records, Records]:
        return self._episodes, self._agents

    def retarget(self, legs: Records) -> None:
        queue = np.empty(self._distances.shape[2], dtype=np.int32)
        for roadmap, group in self._by_graph(self._all_envs):
            take_legs(group, legs, *self.records, self._distances, roadmap, queue)

    def positions(self, env: Envs = ALL) -> Int32s:
        return self._column("vertex", env)

    def goals(self, env: Envs = ALL) -> Int32s:
        return self._column("goal", env)

    def distances(self) -> Int32s:
        finite: Int32s = np.minimum(self._agents["distance"], self._agents["farthest"] + 1)
        return finite

    def coordinates(self, env: int) -> Float64s:
        ends = np.stack([self.positions(env), self.goals(env)], axis=1)
        return ends / topology_of(self._instance(env)).num_vertices

    def _column(self, field: str, env: Envs = ALL) -> NDArray[Any]:
        return self._agents[field][env].copy()

    def _set_column(self, field: str, env: int, values: Any) -> None:
        self._agents[field][env] = values

    def _measure(self, env: int, graph: Graph, starts: Int32s, goals: Int32s) -> Int64s:
        topology, roadmap = graph_topology(graph), roadmap_of(graph, self.view_radius)
        if topology.num_vertices > self._distances.shape[2]:
            self._make_room(topology.num_vertices)
        self.instances[env] = None
        self._roadmaps[env], self._roadmap_ids[env] = roadmap, id(roadmap)
        distances = self._distances[env]
        _fill_distances(topology, goals, distances)
        set_goals(self._agents[env], int32s(goals), distances)
        return np.array(distances[np.arange(self.num_agents), starts], dtype=np.int64)

    def _load(self, env: int, instance: Instance, positions: Int32s) -> None:
        if self.instances[env] is not instance:
            assert instance.graph is not None
            self._measure(env, instance.graph, positions, instance.goals)

    def _place(self, env: int, instance: Instance, positions: Int32s) -> None:
        agents, vanish = self._agents[env], instance.on_goal == "vanish"
        initialise(agents, int32s(positions), instance.windows, self._distances[env], vanish)

    def _make_room(self, vertices: int) -> None:
        self._workers.join()
        envs, agents, before = self._distances.shape
        require_bytes("distance maps", 4 * envs * agents * vertices, MAX_TABLE_BYTES)
        wider = np.empty((envs, agents, vertices), dtype=np.int32)
        wider[..., :before] = self._distances
        self._distances = wider
        self._marks = [empty_marks(vertices) for _ in range(self._workers.count)]

    def _by_graph(self, envs: Int64s) -> Iterator[tuple[Roadmap, Int64s]]:
        while len(envs):
            roadmap = self._roadmaps[envs[0]]
            is_on_it = self._roadmap_ids[envs] == id(roadmap)
            yield roadmap, envs[is_on_it]
            envs = envs[~is_on_it]

    def _step(
        self, thread: int, envs: Int64s, actions: Int64s, rewards: Float64s, team_rewards: Float64s
    ) -> None:
        state, marks = (*self.records, self._distances), self._marks[thread]
        for roadmap, group in self._by_graph(envs):
            step_episodes(group, actions, *state, roadmap, marks, rewards, team_rewards)

    def _run(self, actions: Int64s | None, restarts: Restarts | None) -> Outcome:
        sizes = self.num_envs, self.num_agents, self.num_actions, self._max_nearby
        observation, report = empty_report(*sizes)

        def observe(thread: int, envs: Int64s) -> None:
            state, marks = (*self.records, self._distances), self._marks[thread]
            for roadmap, group in self._by_graph(envs):
                observe_episodes(group, *state, roadmap, marks, report)

        rewards, team_rewards = self._step_and_observe(actions, restarts, observe)
        info = step_info(rewards, self.positions(), self.blocked(), report.action_mask)
        return Outcome(observation, info, team_rewards)


def _fill_distances(topology: Topology, goals: Int32s, out: Int32s) -> None:
    vertices = topology.num_vertices
    if vertices > _MOST_VERTICES_TO_KEEP:
        topology.distances_to(goals, out)
    else:
        rows = topology.stop_distances.rows(goals)
        out[:, :vertices], out[:, vertices:] = topology.stop_distances.tables[rows], UNREACHABLE
