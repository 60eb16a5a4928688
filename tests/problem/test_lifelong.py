"""Lifelong instances, their generator, and the checker of paths and deliveries."""

import copy
import math
import pickle
from unittest import mock

import networkx as nx
import numpy as np
import pytest

from mapftw_env import (
    Graph,
    InputError,
    Instance,
    InvalidPlanError,
    LifelongInstance,
    check_plan,
    generate_lifelong_instance,
)
from mapftw_env._problem.lifelong_checker import checked_episode
from tests.support.exhaustive import hashable, steps_of
from tests.support.junk import refusals_of_junk

ORDERS = {
    "version": 2,
    "grid": ["....", ".@@.", "...."],
    "horizon": 200,
    "agents": [{"start": [0, 0]}, {"name": "b", "start": [2, 3]}],
    "tasks": [
        {"release": 0, "pickup": [0, 3], "delivery": [2, 0], "window": [5, 9]},
        {"name": "call", "release": 5, "delivery": [0, 1], "window": [9, 20.5]},
        {"release": 2, "pickup": [2, 0], "delivery": [2, 1], "window": [0, 9]},
    ],
}
INSTANCE = LifelongInstance.from_dict(ORDERS)
THERE_AND_ROUND = [(2, 3), (1, 3), (0, 3), (1, 3), (2, 3), (2, 2), (2, 1), (2, 0)]
RESULT = {
    "paths": [[(0, 0), (0, 1)], THERE_AND_ROUND],
    "tasks": [
        {"agent": 1, "picked_up": 2, "delivered": 7},
        {"agent": 0, "picked_up": None, "delivered": 5},
        {"agent": 1, "picked_up": 7, "delivered": None},
    ],
}


def with_task(document, index, **changes):
    changed = copy.deepcopy(document)
    changed["tasks"][index].update(changes)
    return changed


def test_every_form_gives_the_instance_back():
    assert INSTANCE.to_dict() == ORDERS
    assert pickle.loads(pickle.dumps(INSTANCE)) == INSTANCE
    assert INSTANCE.pickups[1].tolist() == [0, 1]
    assert LifelongInstance.from_dict(with_task(ORDERS, 1, pickup=[0, 1])) == INSTANCE
    assert LifelongInstance.from_dict(with_task(ORDERS, 1, release=6)) != INSTANCE
    with pytest.raises(InputError, match="LifelongInstance"):
        Instance.from_dict(ORDERS)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (with_task(ORDERS, 0, pickup=[1, 1]), r"task 0: pickup \(row 1, col 1\) is on a wall"),
        (with_task(ORDERS, 1, delivery=[9, 9]), r"task 1 \('call'\): delivery .* off the map"),
        (with_task(ORDERS, 2, release=10), "task 2: its window closes at 9, before its release"),
        (with_task(ORDERS, 2, release=0.5), "task 2: release must be a whole number"),
        (with_task(ORDERS, 2, pick_up=[0, 0]), "task 2 .*did you mean 'pickup'"),
        ({**ORDERS, "grid": ["..@.", ".@@@", "...."]}, "task 0: pickup .* every agent's start"),
        ({**ORDERS, "grid": ["..@.", ".@@.", "..@."]}, "task 0: delivery .* from its pickup"),
        ({**ORDERS, "agents": [{"start": [0, 0]}] * 2}, "agent 1: duplicate start"),
        ({**ORDERS, "tasks": []}, "there are no tasks"),
        ({**ORDERS, "tasks": [None] * 1_000_001}, "tasks is 1,000,001, above the limit"),
        ({**ORDERS, "version": 3}, "newer"),
    ],
)
def test_bad_input_is_named(data, message):
    with pytest.raises(InputError, match=message):
        LifelongInstance.from_dict(data)


def test_a_delivery_behind_a_one_way_lane_is_named():
    graph = Graph(["a", "b", "c"], [("a", "b")], [("b", "c")])
    tasks = [{"release": 0, "pickup": x, "delivery": y, "window": [0, 9]} for x, y in ("ac", "ca")]
    assert LifelongInstance(graph, ["a"], tasks[:1]).horizon == 9 + 2 * 2 + 1
    with pytest.raises(InputError, match=r"task 1: delivery 'a' is unreachable .* one-way"):
        LifelongInstance(graph, ["a"], tasks)


def test_junk_anywhere_raises_only_input_error():
    assert 600 < refusals_of_junk(LifelongInstance.from_dict, ORDERS, 800) < 800

    def check(result):
        try:
            check_plan(INSTANCE, result)
        except InvalidPlanError as error:
            raise InputError from error

    lists = {**RESULT, "paths": [list(map(list, path)) for path in RESULT["paths"]]}
    assert 600 < refusals_of_junk(check, lists, 800) < 800


def test_a_valid_result_is_scored():
    episode = checked_episode(INSTANCE, RESULT)
    assert check_plan(INSTANCE, RESULT) == check_plan(INSTANCE, episode) == 0.5
    assert episode.metrics() == pytest.approx(
        {"mean_cs": 0.5, "on_time": 1 / 3, "late": 1 / 3, "undelivered": 1 / 3}
        | {"service_time": 3.5, "throughput": 2 / 200, "blocked_moves": 0}
    )
    assert episode.to_dict()["tasks"][1] == {"agent": 0, "picked_up": 5, "delivered": 5, "cs": 1}
    idle = checked_episode(INSTANCE, {**RESULT, "tasks": [{}] * 3})
    assert math.isnan(idle.metrics()["service_time"])


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (with_task(RESULT, 0, picked_up=1), "picks up task 0 at time 1, but is not on (0, 3)"),
        (with_task(RESULT, 1, delivered=4), "task 1 at time 4, before its release at 5"),
        (with_task(RESULT, 1, delivered=201), "task 1 at time 201, after the horizon 200"),
        (with_task(RESULT, 0, delivered=6), "delivers task 0 at time 6, but is not on (2, 0)"),
        (with_task(RESULT, 0, delivered=1), "task 0 at time 1, before it picks it up at 2"),
        (with_task(RESULT, 0, delivered=9), "delivers task 0 at time 7, but the plan says time 9"),
        (with_task(RESULT, 0, delivered=None), "task 0 at time 7, but the plan says never"),
        (with_task(RESULT, 0, picked_up=None), "task 0 is delivered, but was never picked up"),
        (with_task(RESULT, 0, agent=None), "task 0 is picked up, but by no agent"),
        (with_task(RESULT, 0, cs=1), "task 0: cs is claimed as 1, but is 0.5"),
        ({**RESULT, "mean_cs": 0.6}, "mean_cs is claimed as 0.6"),
        ({**RESULT, "tasks": RESULT["tasks"][:2]}, "lists 2 tasks, not 3"),
        ({**RESULT, "paths": [[(0, 0), (1, 0), (2, 0)], THERE_AND_ROUND]},
         "agent 0 picks up task 1 at time 5, but is not on (0, 1)"),
        ({"paths": [[(0, 0), (1, 0), (2, 0)], THERE_AND_ROUND], "tasks": [{}] * 3},
         "vertex conflict: agents 0 and 1 are both on (2, 0) at time 7"),
    ],
)  # fmt: skip
def test_the_first_broken_rule_is_named(result, message):
    with pytest.raises(InvalidPlanError) as raised:
        check_plan(INSTANCE, result)
    assert message in str(raised.value)


def test_an_agent_carries_one_load():
    second = LifelongInstance.from_dict(with_task(ORDERS, 2, pickup=[2, 3]))
    with pytest.raises(InvalidPlanError, match="task 2 at time 4, while it carries task 0"):
        check_plan(second, with_task(RESULT, 2, picked_up=4, delivered=6))


@pytest.mark.parametrize(
    "where",
    [{"size": 9}, {"size": 12, "map": "warehouse"}, {"graph": nx.cycle_graph(9, nx.DiGraph)}],
)
def test_generated_streams_are_valid_and_their_windows_follow_the_trips(where):
    windows = {"slack": 3, "width": 4}
    drawn = generate_lifelong_instance(
        num_agents=4, num_tasks=40, rate=1.1, windows=windows, **where
    )
    assert LifelongInstance.from_dict({**drawn.to_dict(), "horizon": None}) == drawn
    assert drawn.releases.tolist() == [task * 10 // 11 for task in range(40)]
    moves = nx.DiGraph(steps_of(drawn))
    ends = zip(hashable(drawn.pickups), hashable(drawn.deliveries), strict=True)
    trips = np.array([nx.shortest_path_length(moves, *pair) for pair in ends])
    assert trips.min() > 0
    assert (drawn.windows == (drawn.releases + trips)[:, None] + [3, 7]).all()


def test_more_tasks_leave_the_first_ones_as_they_were():
    few, more = (generate_lifelong_instance(num_tasks=n, rate=0.5).to_dict() for n in (5, 50))
    assert few == {**more, "tasks": more["tasks"][:5], "horizon": mock.ANY}


def test_tasks_keep_to_given_stops_and_one_window():
    stops = [(0, 0), (0, 3), (2, 2)]
    drawn = generate_lifelong_instance(
        map=ORDERS["grid"], num_agents=2, stops=stops, windows=[4, 9]
    )
    assert set(hashable(drawn.pickups)) == set(hashable(drawn.deliveries)) == set(stops)
    assert (drawn.windows - drawn.releases[:, None] == [4, 9]).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rate": 0}, "rate must be above 0"),
        ({"rate": 1e-9}, "released after the limit"),
        ({"num_tasks": 10**7}, "tasks is 10,000,000, above the limit"),
        ({"stops": [(0, 0), (1, 1)]}, "stops need a fixed map"),
        ({"map": ["...@."], "num_agents": 1, "stops": [(0, 0)] * 2}, "two or more different"),
        ({"map": ["...@."], "num_agents": 1, "stops": [(0, 0), (0, 4)]}, "col 4.* is cut off"),
    ],
)
def test_bad_arguments_of_the_generator_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        generate_lifelong_instance(**arguments)
