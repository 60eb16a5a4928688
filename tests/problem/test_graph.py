"""`Graph`, instances on it, and lanes cut into steps, against NetworkX."""

import copy
import json
import pickle
import random

import networkx as nx
import numpy as np
import pytest

from mapftw_env import Graph, InputError, Instance, Plan, Status, generate_instance
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.instance import shortest_distances
from tests.support.cases import tiny_graph_instance
from tests.support.junk import refusals_of_junk

DOCK = {
    "version": 2,
    "graph": {
        "vertices": ["dock", "a", "b", "c"],
        "edges": [["dock", "a"], ["a", "b"]],
        "arcs": [["b", "c"], ["c", "a"]],
        "positions": [[0, 0], [1, 0], [2, 0], [1.5, 1]],
    },
    "horizon": 20,
    "on_goal": "stay",
    "agents": [{"start": "dock", "goal": "c", "window": [3, 8]}],
}


def test_every_form_gives_the_instance_back(tmp_path):
    instance = Instance.from_dict(DOCK)
    assert instance.to_dict() == DOCK
    assert (instance.grid, instance.starts.tolist(), instance.goals.tolist()) == (None, [0], [3])
    instance.save(tmp_path / "dock.json")
    assert json.loads((tmp_path / "dock.json").read_text()) == DOCK
    again = pickle.loads(pickle.dumps(instance))
    assert again == instance == copy.deepcopy(instance)
    assert hash(again) == hash(instance)
    assert Graph.from_networkx(instance.graph.to_networkx()) == instance.graph
    assert instance != Instance.from_graph(
        {**DOCK["graph"], "positions": None}, ["dock"], ["c"], [(3, 8)], horizon=20
    )


def test_loops_and_repeats_are_dropped_and_opposite_arcs_are_an_edge():
    graph = Graph([2, 1, "1"], [(1, 2), (2, 1), (1, 1)], [(1, 2), (1, "1"), ("1", 1), ("1", 2)])
    assert (graph.edges, graph.arcs) == (((2, 1), (1, "1")), (("1", 2),))


def test_it_cannot_be_changed():
    graph = Graph.from_dict(DOCK["graph"])
    with pytest.raises(AttributeError):
        graph.edges = ()
    with pytest.raises(ValueError, match="read-only"):
        graph.positions[0] = 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vertices": []}, "no vertices"),
        ({"vertices": "ab"}, "vertices must be a list"),
        ({"vertices": ["a", "a"]}, "'a' is listed twice"),
        ({"vertices": ["a", 1.5]}, "vertex 1: an id must be"),
        ({"vertices": [True]}, "vertex 0: an id must be"),
        ({"vertices": ["dock"], "edges": [("dock", "dok")]}, "edge 0: 'dok' .*mean 'dock'"),
        ({"vertices": [1, 2], "arcs": [(1, "2")]}, "arc 0: '2' .* but 2, an integer, is"),
        ({"vertices": [1, 2], "arcs": [(1, 2, 3)]}, "arc 0 must be a pair"),
        ({"vertices": [1, 2], "positions": [(0, 0)]}, "each of the 2 vertices"),
        ({"vertices": [1], "positions": [(0, np.nan)]}, "vertex 0 must be a finite"),
        ({"vertices": range(300), "arcs": [(k, 0) for k in range(300)]}, "299 moves into .* 255"),
        ({"vertices": range(1_000_001)}, "vertices is 1,000,001, above the limit"),
    ],
)
def test_a_bad_graph_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        Graph(**arguments)


@pytest.mark.parametrize(
    ("starts", "goals", "message"),
    [
        (["a", "x"], ["b", "c"], "agent 1: start 'x' is not a vertex"),
        (["a", "a"], ["b", "c"], "agent 1: duplicate start 'a', shared with agent 0"),
        (["a", "c"], ["c", "b"], "agent 1: goal 'b' is unreachable from its start: one-way lanes"),
        (["a", "b"], ["island", "c"], "agent 0: goal 'island' is unreachable from its start$"),
    ],
)
def test_bad_agents_are_named(starts, goals, message):
    graph = Graph(["a", "b", "c", "island"], [("a", "b")], [("b", "c")])
    with pytest.raises(InputError, match=message):
        Instance.from_graph(graph, starts, goals, [(0, 5)] * 2)


def test_junk_anywhere_raises_only_input_error():
    assert 500 < refusals_of_junk(Instance.from_dict, DOCK, 800) < 800


def test_distances_follow_one_way_lanes():
    for seed in range(50):
        instance = tiny_graph_instance(seed)
        source, ids = instance.graph.to_networkx(), instance.graph.vertices
        ends = zip(instance.starts, instance.goals, strict=True)
        expected = [nx.shortest_path_length(source, ids[start], ids[goal]) for start, goal in ends]
        assert shortest_distances(instance).tolist() == expected


def test_the_default_horizon_lets_a_late_agent_arrive():
    assert Instance.from_graph(nx.path_graph(50), [0], [49], [(0, 0.5)]).horizon == 1 + 2 * 49 + 1


def test_a_plans_actions_count_moves_in_the_order_of_the_vertices():
    start = EpisodeState.initial(Instance.from_dict(DOCK))
    fields = {"mean_cs": 1.0, "upper_bound": 1.0, "solver": "", "late": "deliver", "seconds": 0}
    path = ["dock", "a", "dock", "dock", "a", "b", "c"]
    plan = Plan(status=Status.FEASIBLE, paths=[path], arrivals=[6], start=start, **fields)
    assert plan.actions[:, 0].tolist() == [1, 1, 0, 1, 2, 2]
    assert plan.to_episode().positions[:, 0].tolist() == [0, 1, 0, 0, 1, 2, 3]
    assert plan.to_episode().final_state.arrivals.tolist() == [6]
    assert (plan.to_dict()["version"], plan.to_dict()["paths"]) == (2, [path])


def test_networkx_nodes_of_any_kind_can_be_named():
    instance = Instance.from_graph(nx.grid_2d_graph(2, 2), [(0, 0)], [(1, 1)], [(0, 5)])
    assert instance.to_dict()["agents"][0]["goal"] == "(1, 1)"


def random_layout(seed):
    rng = random.Random(seed)
    layout = nx.MultiDiGraph()
    for node in range(8):
        layout.add_node(node, x=str(rng.uniform(0, 9)), y=rng.uniform(0, 9))
    for _ in range(14):
        ends, length = rng.sample(range(8), 2), rng.uniform(0, 9)
        for way in [ends, ends[::-1]][: rng.randint(1, 2)]:
            layout.add_edge(*way, length=length)
    return layout


def test_lanes_cut_into_steps_keep_the_layouts_distances():
    for seed in range(20):
        layout = random_layout(seed)
        graph = Graph.from_networkx(layout, step=1.5)
        assert graph.vertices == (*range(8), *graph.intermediate)
        assert Graph.from_dict(graph.to_dict()) == Graph.from_networkx(graph.to_networkx()) == graph
        for _, _, lane in layout.edges(data=True):
            lane["moves"] = max(1, round(lane["length"] / 1.5))
        for origin in layout:
            found = nx.shortest_path_length(graph.to_networkx(), origin)
            expected = nx.shortest_path_length(layout, origin, weight="moves")
            assert {node: found[node] for node in layout if node in found} == expected


def test_both_directions_of_a_lane_share_its_vertices():
    layout = nx.DiGraph([("a", "b"), ("b", "a"), ("b", "a~b/1")])
    nx.set_node_attributes(layout, {"a": (0, 0), "b": (3, 0), "a~b/1": (3, 0)}, "pos")
    graph = Graph.from_networkx(layout, step=1)
    assert graph.intermediate == ("a~b/1'", "a~b/2")
    assert graph.positions[3:].tolist() == [[1, 0], [2, 0]]
    assert (len(graph.edges), graph.arcs) == (3, (("b", "a~b/1"),))


@pytest.mark.parametrize(
    ("step", "length", "message"),
    [
        (1, None, "a step needs lengths, but the lane from 0 to 1 has none"),
        (0, 1, "step must be above 0"),
        (1, -1, "length of the lane from 0 to 1 must be at least 0"),
        (1e-320, 1, "more than the limit of 1,000,000 vertices"),
    ],
)
def test_a_step_that_cannot_be_used_is_named(step, length, message):
    with pytest.raises(InputError, match=message):
        Graph.from_networkx(nx.Graph([(0, 1, {"length": length})]), step)


def test_random_agents_keep_to_the_layouts_largest_strongly_connected_part():
    for seed in range(20):
        layout = random_layout(seed)
        largest = max(
            nx.strongly_connected_components(layout), key=lambda part: (len(part), -min(part))
        )
        instance = generate_instance(
            graph=layout, step=0.5, num_agents=len(largest), windows="tight", seed=seed
        )
        assert set(instance.starts.tolist()) == set(instance.goals.tolist()) == largest
        assert (instance.windows[:, 0] == shortest_distances(instance)).all()
        assert Instance.from_dict({**instance.to_dict(), "horizon": None}) == instance
        with pytest.raises(InputError, match="too many agents for the graph"):
            generate_instance(graph=layout, step=0.5, num_agents=len(largest) + 1)
