"""Policies made for one trip follow the changing goals of a stream of tasks."""

import networkx as nx
import numpy as np
import pytest

from mapftw_env import Graph
from mapftw_env._problem.maps import map_topology, topology_of
from mapftw_env.envs import MapftwLifelongEnv
from mapftw_env.policies import load_policy
from mapftw_env.policies._dead_ends import dead_end_mouths
from mapftw_env.policies._goal_distances import GoalDistances
from tests.support.layouts import YARD

ROOM = {"size": 8, "density": 0, "num_agents": 6}


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("pibt", ROOM | {"density": 0.25, "num_agents": 4}),
        ("learned", ROOM),
        ("greedy+shield", ROOM),
        ("pibt", {"graph": YARD, "num_agents": 2}),
    ],
)
def test_every_task_is_delivered_and_no_move_is_blocked(name, arguments):
    env, policy = MapftwLifelongEnv(**arguments, num_tasks=20, horizon=300), load_policy(name)
    for seed in range(2):  # without a reset of the policy, whose tables must notice
        (observation, _), terminated = env.reset(seed=seed), False
        distances = GoalDistances(env.episode_state)
        while not terminated:
            state = env.episode_state
            topology = topology_of(state.instance)
            assert distances.follow(state) is not None
            fresh = topology.distances_to(topology.vertices_at(state.instance.goals))
            np.testing.assert_array_equal(distances.tables, fresh)
            observation, _, terminated, truncated, info = env.step(policy.act(observation, state))
            assert not truncated
            assert not info["blocked"].any()


def test_dead_ends_open_onto_the_nearest_vertex_of_the_2_core():
    for seed in range(40):
        graph = nx.gnm_random_graph(14, 13, seed=seed)
        core = set(nx.k_core(graph, 2))
        paths = nx.multi_source_dijkstra_path(graph, core) if core else {}
        expected = [paths.get(vertex, [vertex])[0] for vertex in graph]
        assert dead_end_mouths(map_topology(Graph(range(14), graph.edges))).tolist() == expected
