"""PIBT and the shield, judged by the rules written out on rows and columns."""

import numpy as np
import pytest

from mapftw_env import EpisodeState, InputError, generate_instance
from mapftw_env.policies import PibtPolicy, Shield
from tests.support.cases import make_instance

OFFSETS = np.array([(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)])


def is_legal(state, actions):
    grid, present = state.instance.grid, ~state.vanished
    before = [tuple(cell) for cell in state.positions[present].tolist()]
    after = [tuple(cell) for cell in (state.positions + OFFSETS[actions])[present].tolist()]
    free = {tuple(cell) for cell in np.argwhere(~grid).tolist()}
    moves = {(old, new) for old, new in zip(before, after, strict=True) if old != new}
    swaps = any((new, old) in moves for old, new in moves)
    return set(after) <= free and len(set(after)) == len(after) and not swaps


def stepped(state, actions):
    assert is_legal(state, actions)
    assert not actions[state.vanished].any()
    positions, time = state.positions + OFFSETS[actions], state.time + 1
    on_goal = (positions == state.instance.goals).all(axis=1)
    arrivals = np.where(on_goal, np.where(state.arrivals < 0, time, state.arrivals), -1)
    return EpisodeState(state.instance, time, positions, arrivals)


def played(policy, instance, seed=0):
    policy.reset(seed)
    state, history = EpisodeState.initial(instance), []
    while state.time < instance.horizon and (state.arrivals < 0).any():
        history.append(policy.act({}, state))
        state = stepped(state, history[-1])
    return state, np.array(history)


@pytest.mark.parametrize("on_goal", ["stay", "vanish"])
@pytest.mark.parametrize("kind", ["random", "maze"])
def test_pibt_is_never_blocked_and_repeats_itself(on_goal, kind):
    policy = PibtPolicy()
    for seed in range(8):
        instance = generate_instance(
            size=9, num_agents=4 + 3 * seed, on_goal=on_goal, map=kind, seed=seed
        )
        assert np.array_equal(played(policy, instance, 5)[1], played(policy, instance, 5)[1])


@pytest.mark.parametrize("urgent", [0, 1])
def test_the_more_urgent_agent_crosses_first(urgent):
    windows = [(2, 3) if agent == urgent else (9, 12) for agent in range(2)]
    crossing = make_instance(
        ["@.@", "...", "@.@"], ((1, 0), (1, 2), windows[0]), ((0, 1), (2, 1), windows[1])
    )
    assert played(PibtPolicy(), crossing)[0].satisfaction.tolist() == [1, 1]


def test_agents_change_places_at_a_fork():
    instance = make_instance(
        [".@@@@", ".....", ".@@@@"], ((1, 3), (1, 4), (30, 40)), ((1, 4), (1, 2), (35, 45))
    )
    assert played(PibtPolicy(), instance)[0].satisfaction.tolist() == [1, 1]


def test_an_agent_that_cannot_score_does_not_cost_another_its_payment():
    instance = make_instance(["...", "@.@"], ((0, 1), (0, 1), (0, 1)), ((0, 0), (0, 2), (0, 1)))
    assert played(PibtPolicy(), instance)[0].satisfaction.tolist() == [1, 0]


@pytest.mark.parametrize("on_goal", ["stay", "vanish"])
def test_the_shield_makes_moves_legal_and_keeps_legal_ones(on_goal):
    rng, shield = np.random.default_rng(0), Shield()
    for seed in range(12):
        instance = generate_instance(size=5, num_agents=8 + seed, on_goal=on_goal, seed=seed)
        state = EpisodeState.initial(instance)
        for _ in range(20):
            scores = rng.integers(0, 4, (instance.num_agents, 5)).astype(np.float32)
            scores[rng.random(scores.shape) < 0.1] = -np.inf
            given = scores.copy()
            actions = shield(scores, state)
            assert np.array_equal(scores, given)
            assert is_legal(state, shield(scores.argmax(axis=1), state))
            assert np.array_equal(shield(actions, state), actions)
            favoured = rng.random(scores.shape) + np.eye(5)[actions]
            assert np.array_equal(shield(favoured, state), actions)
            state = stepped(state, actions)


def test_the_shield_lets_a_full_cycle_rotate():
    cells = [(0, 0), (0, 1), (1, 1), (1, 0)]
    ring = make_instance(["..", ".."], *[(cells[i - 1], cells[i], (1, 2)) for i in range(4)])
    assert Shield()([1, 4, 2, 3], EpisodeState.initial(ring)).tolist() == [1, 4, 2, 3]


def test_the_loser_of_a_cell_takes_its_second_choice():
    instance = make_instance(["...", "..."], ((0, 0), (0, 1), (5, 9)), ((0, 2), (0, 0), (2, 3)))
    scores = [[0, 0, 1, 0, 2], [0, 0, 1, 2, 0]]
    assert Shield()(scores, EpisodeState.initial(instance)).tolist() == [2, 3]


@pytest.mark.parametrize(
    ("preferences", "words"),
    [
        ([0, 5], "agent 1: the action"),
        ([0.5, 1], "agent 0: the action"),
        ([[0] * 4] * 2, "shape"),
        ([[0] * 5, [np.nan] * 5], "agent 1: a preference is NaN"),
        (["up", "down"], "numbers"),
    ],
)
def test_bad_preferences_are_refused(preferences, words):
    state = EpisodeState.initial(generate_instance(size=5, num_agents=2))
    with pytest.raises(InputError, match=words):
        Shield()(preferences, state)


@pytest.mark.parametrize("cell", [(0, 0), (0, 2), (0, 9), (-1, 0)])
def test_an_impossible_state_is_refused_and_harms_nothing(cell):
    instance = make_instance(["..@", "..."], ((0, 0), (1, 0), (1, 2)), ((0, 1), (1, 1), (1, 2)))
    policy = PibtPolicy()
    with pytest.raises(InputError, match="free cell or vertex of its own"):
        policy.act({}, EpisodeState(instance, 0, np.array([(0, 0), cell]), np.array([-1, -1])))
    assert policy.act({}, EpisodeState.initial(instance)).tolist() == [2, 2]
