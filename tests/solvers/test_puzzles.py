"""Tiny, nearly full maps, against a plain breadth-first search."""

from itertools import product

import numpy as np
import pytest

from mapftw_env import Instance, check_plan
from mapftw_env._problem.maps import topology_of
from mapftw_env.solvers import _lns, solve
from mapftw_env.solvers._bounds import Bounds
from mapftw_env.solvers._work import finish
from tests.support.cases import shared_path, tiny_graph_instance, tiny_instance
from tests.support.exhaustive import best_mean_cs, hashable, steps_of
from tests.support.problems import checked_cs, problem_of


def joint_moves(steps, places):
    for targets in product(*(steps[place] for place in places)):
        moves = dict(zip(places, targets, strict=True))
        swaps = any(a != b and moves.get(b) == a for a, b in moves.items())
        if len(set(moves.values())) == len(moves) and not swaps:
            yield targets


def shortest_plans(instance):
    """Every plan of the least makespan, each as the agents' places at each time."""
    steps, goals = steps_of(instance), tuple(hashable(instance.goals))
    layer, seen = {(start := tuple(hashable(instance.starts))): [[start]]}, set()
    for _ in range(instance.horizon):
        seen |= layer.keys()
        earlier, layer = layer, {}
        for places, plans in earlier.items():
            for targets in set(joint_moves(steps, places)) - seen:
                layer.setdefault(targets, []).extend([*plan, targets] for plan in plans)
        if goals in layer:
            return layer[goals]
    return []


def score(instance, plan):
    topology = topology_of(instance)
    paths = [topology.places_of(topology.vertices_at(np.array(x))) for x in zip(*plan, strict=True)]
    return check_plan(instance, paths)


def searched(instance, late):
    problem = problem_of(instance, late)
    finish(_lns.search_puzzle(problem, bounds := Bounds(problem)))
    return bounds


def unfinished(make, count):
    instances = [each for each in map(make, range(count)) if each.on_goal == "stay"]
    return [x for x in instances if (x.starts != x.goals).reshape(x.num_agents, -1).any(1).all()]


@pytest.mark.parametrize("make", [tiny_instance, tiny_graph_instance])
def test_it_finds_the_best_of_the_shortest_plans(make):
    for instance in unfinished(make, 50):
        bounds, plans = searched(instance, "deliver"), shortest_plans(instance)
        if plans:
            best = max(score(instance, plan) for plan in plans)
            assert checked_cs(instance, bounds.paths) == pytest.approx(best)
        else:
            assert bounds.paths is None
            assert bounds.closed


@pytest.mark.parametrize("make", [tiny_instance, tiny_graph_instance])
def test_under_hard_windows_it_has_a_plan_exactly_when_there_is_one(make):
    outcomes = set()
    for instance in unfinished(make, 50):
        bounds, optimum = searched(instance, "forbid"), best_mean_cs(instance, "forbid")
        is_feasible = optimum is not None
        if is_feasible:
            assert checked_cs(instance, bounds.paths, "forbid") <= optimum + 1e-12
        else:
            assert (bounds.paths, bounds.closed) == (None, True)
        outcomes.add(is_feasible)
    assert outcomes == {True, False}


def test_it_proves_nothing_where_agents_may_be_abandoned():
    instance = Instance(["..."], [(0, 0), (0, 2)], [(0, 2), (0, 0)], [(2, 4)] * 2)
    assert searched(instance, "deliver").closed
    assert not searched(instance, "abandon").closed


def test_seven_agents_on_nine_cells_get_a_plan():
    instance = Instance.load(shared_path("inputs/tiny-dense-puzzle/in.json"))
    assert solve(instance, "lns", iterations=0).mean_cs >= 0.457142
