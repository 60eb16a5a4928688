"""The plan checker names the first broken rule, and agrees with a step-by-step twin."""

import itertools
import random

import networkx
import pytest

from mapftw_env import (
    Graph,
    InputError,
    Instance,
    InvalidPlanError,
    check_plan,
    customer_satisfaction,
)
from tests.support.cases import LATE_RULES, make_instance, tiny_graph_instance, tiny_instance
from tests.support.exhaustive import exact_cs, hashable, steps_of

AGENTS = ((0, 0), (0, 2), (2, 6)), ((0, 2), (0, 0), (2, 3.5))
PASSING_PLACE = make_instance(["...", "@.@"], *AGENTS, horizon=6)
DUCKS = [(0, 0), (0, 1), (1, 1), (0, 1), (0, 2)]
PASSES = [(0, 2), (0, 2), (0, 1), (0, 0)]


@pytest.mark.parametrize(
    ("arrival", "window", "expected"),
    [(0, (2, 6), 1), (2, (2, 6), 1), (3, (2, 6), 0.75), (6, (2, 6), 0), (9, (2, 6), 0),
     (4, (4, 4), 1), (5, (4, 4), 0), (4, (3.5, 4.5), 0.5)],
)  # fmt: skip
def test_satisfaction(arrival, window, expected):
    assert customer_satisfaction(arrival, *window) == expected


def test_a_valid_plan_is_scored_and_waits_at_its_end_do_not_count():
    assert check_plan(PASSING_PLACE, [DUCKS, PASSES]) == pytest.approx((0.5 + 1 / 3) / 2)
    padded = [DUCKS + DUCKS[-1:] * 9, PASSES]
    assert check_plan(PASSING_PLACE, padded) == pytest.approx((0.5 + 1 / 3) / 2)


@pytest.mark.parametrize(
    ("paths", "message"),
    [
        ([DUCKS], "the plan has 1 paths for 2 agents"),
        ([DUCKS[1:], [(0, 2)]], "agent 0 must start on (0, 0) but is on (0, 1) at time 0"),
        ([[(0, 0), (1, 0)], PASSES], "agent 0 is on a wall, (1, 0) at time 1"),
        ([[(0, 0), (-1, 0)], PASSES], "agent 0 is off the map, (-1, 0) at time 1"),
        ([[(0, 0), (1, 1)], PASSES], "agent 0 jumps from (0, 0) to (1, 1) at time 1"),
        ([DUCKS, PASSES[1:]], "vertex conflict: agents 0 and 1 are both on (0, 1) at time 1"),
        ([[(0, 0)], PASSES], "vertex conflict: agents 0 and 1 are both on (0, 0) at time 3"),
        ([[(0, 0), (0, 1), (0, 2)], PASSES],
         "edge conflict: agents 0 and 1 swap (0, 1) and (0, 2) at time 2"),
        ([DUCKS[:3], PASSES], "agent 0 never arrives on its goal (0, 2)"),
        ([DUCKS[:3] + DUCKS[2:3] * 3 + DUCKS[3:], PASSES], "after the horizon 6"),
    ],
)  # fmt: skip
def test_the_first_broken_rule_is_named(paths, message):
    with pytest.raises(InvalidPlanError) as raised:
        check_plan(PASSING_PLACE, paths)
    assert message in str(raised.value)


def test_the_late_rule_decides_about_missed_windows():
    slow = [DUCKS[:3] + DUCKS[2:], PASSES[:1] + PASSES]
    assert check_plan(PASSING_PLACE, slow) == 0.125
    with pytest.raises(InvalidPlanError, match=r"agent 1 arrives at time 4, after .* 3\.5"):
        check_plan(PASSING_PLACE, slow, "forbid")
    assert check_plan(PASSING_PLACE, [DUCKS[:3], PASSES], "abandon") == pytest.approx(1 / 6)


@pytest.mark.parametrize("path", [[], [(0,)], [(0, 0), (0,)], [(0, 0.5)], [("0", "0")], None])
def test_a_malformed_path_is_bad_input(path):
    with pytest.raises(InputError, match="agent 1"):
        check_plan(PASSING_PLACE, [DUCKS, path])


def naive_score(instance, paths, late):
    """The mean CS, or `None` for an invalid plan."""
    goals, vanish = hashable(instance.goals), instance.on_goal == "vanish"
    steps_from = steps_of(instance)
    if any(to not in steps_from[at] for path in paths for at, to in itertools.pairwise(path)):
        return None
    length = max(map(len, paths))
    walks, score = [], 0
    for path, goal, (early, last) in zip(paths, goals, instance.windows.tolist(), strict=True):
        walk = path + path[-1:] * (length - len(path))
        rests_from = min(time for time in range(length) if set(walk[time:]) == {walk[-1]})
        arrives = walk[-1] == goal
        if rests_from > instance.horizon or (vanish and goal in walk[:rests_from]):
            return None
        if (not arrives and late != "abandon") or (late == "forbid" and rests_from > last):
            return None
        score += exact_cs(rests_from, early, last) if arrives else 0
        walks.append(walk[: rests_from + 1] if vanish and arrives else walk)
    for one, other in itertools.combinations(walks, 2):
        together = list(zip(one, other, strict=False))
        swaps = any(now == after[::-1] for now, after in itertools.pairwise(together))
        if swaps or any(here == there for here, there in together):
            return None
    return float(score) / len(paths)


def random_walk(instance, agent, rng):
    """Mostly towards the goal, and now and then anywhere at all."""
    steps_from = steps_of(instance)
    path, goal = [hashable(instance.starts)[agent]], hashable(instance.goals)[agent]
    distance = networkx.shortest_path_length(networkx.DiGraph(steps_from), target=goal)
    for _ in range(rng.randint(0, instance.horizon + 1)):
        steps = steps_from[path[-1]] if rng.random() < 0.98 else sorted(steps_from)
        nearest = min(steps, key=lambda step: distance.get(step, 99))
        path.append(nearest if rng.random() < 0.7 else rng.choice(steps))
    return path


@pytest.mark.parametrize("draw", [tiny_instance, tiny_graph_instance])
def test_random_walks_are_judged_as_the_twin_judges_them(draw):
    valid = 0
    for seed in range(150):
        rng, instance = random.Random(seed), draw(seed)
        for _ in range(10):
            paths = [random_walk(instance, agent, rng) for agent in range(instance.num_agents)]
            late = rng.choice(LATE_RULES)
            expected = naive_score(instance, paths, late)
            if instance.graph is not None:
                paths = [[instance.graph.vertices[index] for index in path] for path in paths]
            if expected is None:
                with pytest.raises(InvalidPlanError):
                    check_plan(instance, paths, late)
            else:
                valid += 1
                assert check_plan(instance, paths, late) == pytest.approx(expected)
    assert valid > 50


TRIANGLE = Graph(["a", "b", "c", 7], edges=[("a", "b"), ("a", 7)], arcs=[("b", "c"), ("c", "a")])
ROUND = Instance.from_graph(TRIANGLE, ["a", "b", "c"], ["b", "c", "a"], [(0, 4)] * 3)


def test_agents_may_rotate_round_a_triangle():
    assert check_plan(ROUND, [["a", "b"], ["b", "c"], ["c", "a"]]) == 0.75


@pytest.mark.parametrize(
    ("paths", "message"),
    [
        ([["a", "b"], ["b", "a"], ["c"]],
         "edge conflict: agents 0 and 1 swap 'a' and 'b' at time 1"),
        ([["a", 7], ["b", "a"], ["c", "b"]], "agent 2 goes against a one-way lane from 'c' to 'b'"),
        ([["a"], ["b", 7], ["c"]], "agent 1 jumps from 'b' to 7 at time 1"),
        ([["a", "7"], ["b"], ["c"]], "agent 0 is not a vertex of the graph, '7' at time 1"),
        ([["a", 7], ["b"], ["c"]], "agent 1 never arrives on its goal 'c'"),
    ],
)  # fmt: skip
def test_the_first_broken_rule_on_a_graph_is_named(paths, message):
    with pytest.raises(InvalidPlanError) as raised:
        check_plan(ROUND, paths)
    assert message in str(raised.value)


@pytest.mark.parametrize("path", [[], "bc", [("b", "c")], [None], [True], [0.5]])
def test_a_malformed_path_on_a_graph_is_bad_input(path):
    with pytest.raises(InputError, match="agent 1"):
        check_plan(ROUND, [["a"], path, ["c"]])
