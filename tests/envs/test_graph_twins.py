"""`MAPFTW-Graph-v0` agrees with a plain Python twin, and on a grid with `MAPFTW-v0`."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest

from mapftw_env import Graph, Instance, generate_instance
from mapftw_env.envs import FEATURES, GRAPH_FEATURES, MOVE_FEATURES, MapftwEnv, MapftwGraphEnv
from tests.envs.naive import moved
from tests.envs.naive_graph import NaiveGraphEnv
from tests.envs.test_naive_twin import half_sensible_actions
from tests.support.cases import as_graph_instance, tiny_graph_instance, tiny_instance

NEARER = MOVE_FEATURES.index("nearer")


def assert_same_sight(twin, observation, info):
    for key, expected in twin.observation().items():
        np.testing.assert_allclose(observation[key], expected, atol=1e-6, err_msg=key)
    assert info["positions"].tolist() == twin.cells
    assert info["blocked"].tolist() == twin.blocked
    assert info["action_mask"].tolist() == twin.action_mask()


def play_both(instance, seed, steps=1000, view_radius=2, max_nearby=2, max_moves=8):
    """Returns how often each code of `blocked` and each trap came up."""
    options = {"view_radius": view_radius, "max_moves": max_moves, "max_nearby": max_nearby}
    env, twin = (
        MapftwGraphEnv(instance=instance, **options),
        NaiveGraphEnv(instance, *options.values()),
    )
    rng, met = np.random.default_rng(seed), Counter()
    observation, info = env.reset()
    assert_same_sight(twin, observation, info)
    for _ in range(steps):
        # Mostly nearer, otherwise mostly a move that exists.
        liking = observation["moves"][..., NEARER] + info["action_mask"] + 0.9
        actions = (liking * rng.random(liking.shape)).argmax(axis=1)
        observation, reward, *ending, info = env.step(actions)
        rewards, *twin_ending = twin.step(actions)
        assert_same_sight(twin, observation, info)
        assert observation in env.observation_space
        assert (info["rewards"].tolist(), ending) == (rewards.tolist(), twin_ending)
        assert reward == pytest.approx(rewards.mean(), abs=1e-15)
        assert env.episode_state.satisfaction.tolist() == twin.held
        met.update(info["blocked"].tolist())
        met["trap"] += observation["features"][:, GRAPH_FEATURES.index("trapped")].sum()
        if any(ending):
            break
    return met


def test_tiny_graphs_with_arcs_hubs_and_traps():
    instances = (tiny_graph_instance(seed, agents=(1, 6)) for seed in range(120))
    met = sum((play_both(each, seed) for seed, each in enumerate(instances)), Counter())
    assert min(met[what] for what in (0, 1, 2, 3, "trap")) > 20


@pytest.mark.parametrize("on_goal", ["stay", "vanish"])
@pytest.mark.parametrize("view_radius", [0, 1, 5])
def test_crowds_on_larger_graphs(view_radius, on_goal):
    graph = nx.gnm_random_graph(30, 70, seed=view_radius, directed=True)
    instance = generate_instance(graph=graph, num_agents=14, on_goal=on_goal)
    play_both(instance, 0, steps=6, view_radius=view_radius, max_nearby=6)


def test_a_view_ends_after_256_vertices():
    wheels = Graph(range(300), [(0, 1), *((rim % 2, rim) for rim in range(2, 300))])
    instance = Instance.from_graph(wheels, [2, 0, 213, 215], [4, 3, 5, 6], [(3, 9)] * 4)
    play_both(instance, 0, steps=1, view_radius=3, max_moves=150, max_nearby=3)
    observation, _ = MapftwGraphEnv(instance=instance).reset()
    assert observation["nearby"][0, :, 0].sum() == 2


def test_a_full_cycle_rotates_and_opposite_arcs_do_not_swap():
    graph = Graph([*"abcde"], arcs=[*map(tuple, ("ab", "bc", "ca", "de", "ed"))])
    env = MapftwGraphEnv(instance=Instance.from_graph(graph, [*"abcde"], [*"bcaed"], [(1, 2)] * 5))
    env.reset()
    info = env.step([1] * 5)[4]
    assert info["rewards"].tolist() == [1, 1, 1, 0, 0]
    assert info["blocked"].tolist() == [0, 0, 0, 3, 3]


def assert_agrees_with_the_grid(instance, seed, steps=1000):
    as_graph = as_graph_instance(instance, seed)
    on_grid, on_graph = MapftwEnv(instance=instance), MapftwGraphEnv(instance=as_graph, max_moves=5)
    cells = [tuple(map(int, name.split(","))) for name in as_graph.graph.vertices]
    shared = [name for name in GRAPH_FEATURES if name in FEATURES]

    def translated(cell, action):
        ways = [other for other in cells if abs(other[0] - cell[0]) + abs(other[1] - cell[1]) == 1]
        return [cell, *ways].index(moved(cell, action)) if moved(cell, action) in cells else 5

    rng = np.random.default_rng(seed)
    (seen, info), _ = on_grid.reset(), on_graph.reset()
    for _ in range(steps):
        actions = half_sensible_actions(seen, rng)
        moves = list(map(translated, map(tuple, info["positions"].tolist()), actions))
        seen, *outcome, info = on_grid.step(actions)
        graph_seen, *graph_outcome, graph_info = on_graph.step(moves)
        assert graph_outcome == outcome
        assert [[*cells[vertex]] for vertex in graph_info["positions"]] == info[
            "positions"
        ].tolist()
        for key in ("rewards", "blocked"):
            assert graph_info[key].tolist() == info[key].tolist()
        assert (graph_info["action_mask"].sum(axis=1) == info["action_mask"].sum(axis=1)).all()
        np.testing.assert_allclose(
            graph_seen["features"][:, [*map(GRAPH_FEATURES.index, shared)]],
            seen["features"][:, [*map(FEATURES.index, shared)]],
            atol=1e-6,
        )
        if any(outcome[1:]):
            break


def test_tiny_grids_given_as_graphs():
    for seed in range(100):
        assert_agrees_with_the_grid(tiny_instance(seed, agents=(1, 6)), seed)


@pytest.mark.parametrize("on_goal", ["stay", "vanish"])
@pytest.mark.parametrize(("size", "agents", "density"), [(5, 25, 0), (5, 20, 0), (10, 40, 0.2)])
def test_crowded_grids_given_as_graphs(size, agents, density, on_goal):
    assert_agrees_with_the_grid(generate_instance(size, agents, density, on_goal=on_goal), 0, 40)
