"""What is particular to `MAPFTW-Graph-v0`: its arguments, its spaces, and traps."""

import json

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

from mapftw_env import Graph, InputError, Instance, aec_env, generate_instance, parallel_env
from mapftw_env.envs import GRAPH_FEATURES, MapftwEnv, MapftwGraphEnv, MapftwGraphVectorEnv
from mapftw_env.wrappers import EpisodeMetrics, PotentialShaping
from tests.support.layouts import YARD

DRAWN = generate_instance(graph=YARD, num_agents=2, seed=4)


def first_instance(env):
    env.reset(seed=4)
    return env.unwrapped.instance


def test_action_k_is_the_kth_move_in_the_order_of_the_vertices():
    env = MapftwGraphEnv(instance=Instance.from_graph(YARD, ["a"], ["c"], [(2, 4)]))
    assert env.action_space == gym.spaces.MultiDiscrete([5])
    for action, vertex in enumerate(["a", "dock", "b", "d", 7]):
        env.reset()
        assert env.step([action])[4]["positions"].tolist() == [YARD["vertices"].index(vertex)]
    info = env.step([2])[4]
    assert (info["blocked"].tolist(), info["action_mask"].tolist()) == ([1], [[1, 1, 0, 0, 0]])


@pytest.mark.parametrize("make", [MapftwGraphEnv, parallel_env, aec_env])
def test_every_way_to_give_a_graph_or_an_instance(make, tmp_path):
    for graph in (YARD, DRAWN.graph, DRAWN.graph.to_networkx()):
        assert first_instance(make(graph=graph, num_agents=2)) == DRAWN
    DRAWN.save(tmp_path / "yard.json")
    for instance in (DRAWN, DRAWN.to_dict(), tmp_path / "yard.json"):
        assert first_instance(make(instance=instance)) == DRAWN
    assert first_instance(make(generator=lambda rng: DRAWN, max_moves=4)) == DRAWN


def test_a_spec_with_dicts_or_paths_survives_json(tmp_path):
    lanes = nx.cycle_graph(3)
    nx.set_edge_attributes(lanes, 2.0, "length")
    nx.write_graphml(lanes, tmp_path / "lanes.graphml")
    DRAWN.save(tmp_path / "yard.json")
    for arguments, vertices in (
        ({"graph": YARD, "num_agents": 2}, 8),
        ({"graph": tmp_path / "lanes.graphml", "step": 0.5, "num_agents": 2}, 12),
        ({"instance": DRAWN.to_dict()}, 8),
        ({"instance": tmp_path / "yard.json"}, 8),
    ):
        env = gym.make("MAPFTW-Graph-v0", **arguments)
        again = gym.make(EnvSpec.from_json(json.dumps(json.loads(env.spec.to_json()))))
        assert first_instance(again) == first_instance(env)
        assert len(env.unwrapped.instance.graph.vertices) == vertices


def test_padded_spaces_are_the_same_on_every_layout():
    envs = [
        MapftwGraphEnv(graph=graph, num_agents=2, max_moves=6)
        for graph in (YARD, nx.path_graph(99))
    ]
    assert envs[0].observation_space == envs[1].observation_space
    assert envs[0].action_space == envs[1].action_space == gym.spaces.MultiDiscrete([7, 7])
    assert envs[1].reset(options={"instance": DRAWN})[0] in envs[1].observation_space


def test_a_graph_with_no_moves():
    env = MapftwGraphEnv(instance=Instance.from_graph(Graph(["a"]), ["a"], ["a"], [(0, 1)]))
    env.reset()
    assert env.step([0])[1:4] == (1, True, False)


@pytest.mark.parametrize("bootstrap", [False, True])
def test_an_agent_in_a_trap_loses_its_payment_and_is_shaped_finitely(bootstrap):
    instance = Instance.from_graph(YARD, ["c", 7], ["d", "dock"], [(2, 4)] * 2, horizon=4)
    env = PotentialShaping(MapftwGraphEnv(instance=instance), weight=1, bootstrap=bootstrap)
    env = EpisodeMetrics(env)
    env.reset()
    steps = [env.step([action, 0]) for action in (1, 2, 1, 0)]  # onto the goal, then into the pit
    # The longest way to "d" is 2 steps, so the pit counts as 3.
    assert [step[4]["rewards"][0] for step in steps] == [1 + 1, -1 - 3, 0, 0 if bootstrap else 3]
    observation, _, terminated, truncated, info = steps[-1]
    assert (terminated, truncated, info["mean_cs"]) == (False, True, 0)
    seen = dict(zip(GRAPH_FEATURES, observation["features"][0], strict=True))
    assert [seen[name] for name in ("trapped", "distance", "attainable", "urgency")] == [1, 1, 0, 0]
    assert observation in env.observation_space


def test_a_wider_graph_leaves_the_episode_running():
    env = MapftwGraphEnv(graph=nx.cycle_graph(5), num_agents=2)
    before = first_instance(env)
    with pytest.raises(InputError, match="max_moves=4 or more"):
        env.reset(options={"instance": DRAWN})
    with pytest.raises(InputError, match=r"agent 1: action 3 is not in 0\.\.2"):
        env.step(np.array([0, 3]))
    assert env.instance is before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "exactly one of graph, instance and generator"),
        ({"graph": YARD, "instance": DRAWN}, "exactly one"),
        ({"graph": 3}, "graph must be"),
        ({"graph": YARD}, "too many agents"),
        ({"graph": YARD, "size": 8}, "unknown MAPFTW-Graph-v0 argument 'size'"),
        ({"instance": DRAWN, "step": 1}, "no graph is given"),
        ({"instance": DRAWN, "max_moves": 3}, "a vertex with 4 moves"),
        ({"instance": DRAWN, "max_moves": 256}, "max_moves must be at most 255"),
        ({"instance": DRAWN, "max_nearby": 0}, "max_nearby"),
        ({"instance": DRAWN, "view_radius": -1}, "view_radius"),
        ({"instance": generate_instance()}, "needs MAPFTW-v0"),
    ],
)
def test_bad_arguments(arguments, words):
    for make in (MapftwGraphEnv, MapftwGraphVectorEnv):
        with pytest.raises(InputError, match=words):
            make(**arguments)


def test_too_many_environments_are_refused_before_they_are_allocated():
    with pytest.raises(InputError, match="an observation would take"):
        MapftwGraphVectorEnv(10**12, instance=DRAWN)
    with pytest.raises(InputError, match="distance maps would take"):
        MapftwGraphVectorEnv(3000, graph=nx.path_graph(2000), num_agents=1000, max_nearby=1)


@pytest.mark.parametrize("arguments", [{"graph": YARD}, {"instance": DRAWN}])
def test_the_grids_id_names_the_graphs(arguments):
    with pytest.raises(InputError, match="needs MAPFTW-Graph-v0"):
        MapftwEnv(**arguments)
