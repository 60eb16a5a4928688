"""The planning policies and the baselines on graphs with one-way arcs, hubs and traps."""

import networkx
import numpy as np
import pytest

from mapftw_env import EpisodeState, Graph, InputError, Instance, check_plan
from mapftw_env.policies import Expert, GreedyPolicy, PibtPolicy, RandomPolicy, Shield
from mapftw_env.policies._execution import Execution
from mapftw_env.solvers import solve
from tests.support.cases import (
    LATE_RULES,
    assert_no_false_claim,
    tiny_graph_instance,
)
from tests.support.exhaustive import best_mean_cs, steps_of
from tests.support.roads import road_network
from tests.support.wandering import stepped, wandered

# "a" and "c" are the ends of a corridor. From its middle, action 3 leads into a pit.
PIT = Graph(["a", "b", "c", "pit"], [("a", "b"), ("b", "c")], [("b", "pit")])


def played(policy, state):
    while state.time < state.instance.horizon and (state.arrivals < 0).any():
        state = stepped(state, policy.act({}, state))
    return state


def trapped(state):
    network, ids = state.instance.graph.to_networkx(), state.instance.graph.vertices
    ends = zip(state.positions, state.instance.goals, strict=True)
    return [not networkx.has_path(network, ids[here], ids[goal]) for here, goal in ends]


def test_pibt_is_never_blocked_and_enters_no_trap():
    instances = [tiny_graph_instance(seed, (4, 9), (2, 6)) for seed in range(200)]
    for seed, instance in enumerate([*instances, road_network(0, 9, 30, spokes=50)]):
        start = wandered(EpisodeState.initial(instance), seed % 3, seed)
        assert trapped(played(PibtPolicy(), start)) == trapped(start)


def test_agents_change_places_at_a_fork_but_not_at_a_trap():
    corridor = [(k, k + 1) for k in range(5)]
    graph = Graph([*range(6), "bay", "pit"], [*corridor, (1, "bay")], [(3, "pit")])
    instance = Instance.from_graph(graph, [4, 5], [5, 3], [(30, 40), (35, 45)])
    assert played(PibtPolicy(), EpisodeState.initial(instance)).satisfaction.tolist() == [1, 1]


def test_the_shield_makes_moves_legal_and_keeps_legal_ones():
    rng, shield = np.random.default_rng(0), Shield()
    for seed in range(60):
        state = EpisodeState.initial(tiny_graph_instance(seed, (4, 9), (2, 6)))
        actions = max(map(len, steps_of(state.instance).values())) + seed % 2  # padded, or not
        for _ in range(4):
            scores = rng.random((len(state.arrivals), actions))
            chosen = shield(scores, state)
            stepped(state, shield(scores.argmax(axis=1), state))
            assert np.array_equal(shield(chosen, state), chosen)
            assert np.array_equal(shield(scores + np.eye(actions)[chosen], state), chosen)
            state = stepped(state, chosen)


def test_the_shield_lets_an_agent_into_a_trap_only_as_its_first_choice():
    instance = Instance.from_graph(PIT, ["a", "b"], ["c", "a"], [(2, 3), (5, 9)])
    state = EpisodeState.initial(instance)
    assert Shield()([1, 3], state).tolist() == [1, 3]
    assert Shield()([[0, 1, 0, 0], [3, 0, 1, 2]], state).tolist() == [1, 2]
    with pytest.raises(InputError, match=r"shape \(2, 4\)"):
        Shield()(np.zeros((2, 3)), state)


def test_a_greedy_agent_takes_a_shortest_path_and_waits_in_a_trap():
    for seed in range(60):
        start = wandered(EpisodeState.initial(tiny_graph_instance(seed, agents=(1, 1))), 1, seed)
        end, graph = played(GreedyPolicy(), start), start.instance.graph
        if trapped(start) == [True]:
            assert end.positions == start.positions
        else:
            ends = (graph.vertices[each[0]] for each in (start.positions, start.instance.goals))
            trip = networkx.shortest_path_length(graph.to_networkx(), *ends)
            assert end.time == min(start.time + trip, start.instance.horizon)


def test_random_actions_cover_the_widest_vertex():
    state, policy = (
        EpisodeState.initial(Instance.from_graph(PIT, ["a"], ["c"], [(2, 3)])),
        RandomPolicy(),
    )
    assert {policy.act({}, state).item() for _ in range(50)} == {0, 1, 2, 3}


@pytest.mark.parametrize("late", LATE_RULES)
def test_the_expert_replans_optimally_wherever_it_is_led(late):
    in_traps = 0
    for seed, instance in enumerate(map(tiny_graph_instance, range(120))):
        has_traps = not networkx.is_strongly_connected(instance.graph.to_networkx().to_directed())
        if seed >= 20 and not has_traps:
            continue
        state, expert = EpisodeState.initial(instance), Expert(late=late)
        for _ in range(1 + seed % 2):
            expert.act({}, state)
            state = wandered(state, 1 + seed % 3 // 2, seed + state.time)
        expert.act({}, state)
        optimum = best_mean_cs(instance, expert.plan.late, state)
        assert_no_false_claim(expert.plan, optimum)
        assert expert.fallback is None or best_mean_cs(instance, late, state) is None
        assert played(expert, state).satisfaction.mean() == pytest.approx(optimum)
        in_traps += any(trapped(state))
    assert in_traps >= 5


def test_a_delay_at_any_step_can_be_repaired():
    delays = 0
    for seed in range(100):
        plan = solve(tiny_graph_instance(seed, (5, 8), (3, 4)))
        state = plan.start
        for actions in () if plan.paths is None else plan.actions:
            paths = Execution(plan).repaired(stepped(state, np.zeros_like(actions)))
            check_plan(state, paths)
            for new, old in zip(paths, plan.paths, strict=True):
                assert len(new) <= max(1, len(old) - state.time)
            state, delays = stepped(state, actions), delays + 1
    assert delays > 100
