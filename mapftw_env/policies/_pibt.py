"""PIBT as a policy, and as a shield that makes any policy's joint move legal."""

import numpy as np
from numpy.typing import ArrayLike

from mapftw_env._arrays import Float64s, Int32s, Int64s
from mapftw_env._errors import InputError, require_integer
from mapftw_env._jit import kernel, subroutine
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.graph import distances_from, grid_graph
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.rules import MOVES, NOT_ARRIVED
from mapftw_env._problem.satisfaction import customer_satisfaction
from mapftw_env.policies._base import Observation, Policy
from mapftw_env.solvers._problem import NONE
from mapftw_env.solvers._random import random_fraction
from mapftw_env.solvers._search.pibt import (
    Pibt,
    begin_step,
    choose_by_distance,
    decide,
    end_step,
    make_pibt,
)

_ACTIONS = len(MOVES)
_NO_SCORES = np.empty((0, _ACTIONS))
_satisfaction = subroutine(customer_satisfaction)


class PibtPolicy(Policy):
    """Every agent heads for its goal, and those with satisfaction at stake push the others aside.

    It looks one step ahead and is never blocked, but need not deliver every agent.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self, seed: int = 0) -> None:
        self._stepper = _Stepper(seed)

    def act(self, observation: Observation, state: EpisodeState) -> Int64s:
        return self._stepper.step(state, _NO_SCORES)


class Shield:
    """Turns what each agent would like to do into a joint move that is never blocked.

    First choices that are legal together come back unchanged. Otherwise agents get their way in
    the order of `PibtPolicy`, and the rest fall back on their next choices.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self, seed: int = 0) -> None:
        """Forget the last episode. The seed breaks ties between agents."""
        self._stepper = _Stepper(seed)

    def __call__(self, preferences: ArrayLike, state: EpisodeState) -> Int64s:
        """Return `(agents,)` actions. An agent that has vanished waits.

        `preferences` holds `(agents, 5)` scores, higher preferred and ties to the lower action,
        or `(agents,)` actions, each of which falls back on waiting.
        """
        return self._stepper.step(state, _as_scores(preferences, state.instance.num_agents))


def _as_scores(preferences: ArrayLike, agents: int) -> Float64s:
    try:
        given = np.array(preferences, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError("preferences must be an array of numbers") from error
    if given.shape == (agents,):
        chosen = np.equal(given[:, None], np.arange(_ACTIONS))
        if np.count_nonzero(chosen) < agents:
            agent = chosen.any(axis=1).argmin()
            raise InputError(f"agent {agent}: the action must be 0 to 4, not {given[agent]:g}")
        return chosen.astype(np.float64)
    if given.shape != (agents, _ACTIONS):
        raise InputError(
            f"preferences must have shape ({agents}, {_ACTIONS}) or ({agents},), not {given.shape}"
        )
    if np.isnan(given).any():
        raise InputError(f"agent {np.isnan(given).any(axis=1).argmax()}: a preference is NaN")
    return given


class _Stepper:
    """Keeps the tables of the instance last seen."""

    def __init__(self, seed: int) -> None:
        self._seed = require_integer(seed, "seed", low=0)
        self._instance: Instance | None = None

    def step(self, state: EpisodeState, scores: Float64s) -> Int64s:
        instance = state.instance
        if instance is not self._instance and instance != self._instance:
            self._prepare(instance)
        self._instance = instance
        count = instance.num_agents
        positions = np.array(state.positions, np.int64, order="C")
        arrivals = np.array(state.arrivals, np.int64)
        pibt, urgency, actions = self._pibt, np.empty(count), np.zeros(count, np.int64)
        is_valid = (positions.shape, arrivals.shape) == ((count, 2), (count,)) and _place(
            pibt, self._vertex_at, positions, arrivals, instance.on_goal == "vanish"
        )
        if not is_valid:
            raise InputError("the state must have each agent on a free cell of its own")
        _rate(pibt, instance.windows, arrivals, int(state.time), self._away_since, urgency)
        _move(pibt, np.argsort(-urgency), scores, actions)
        return actions

    def _prepare(self, instance: Instance) -> None:
        graph = grid_graph(instance.grid)
        distances = distances_from(graph.neighbours, graph.vertex_at[*instance.goals.T])
        self._pibt = make_pibt(graph.neighbours, distances, self._seed)
        self._vertex_at = graph.vertex_at
        self._away_since = np.random.default_rng(self._seed).random(instance.num_agents)


@kernel
def _place(
    pibt: Pibt, vertex_at: Int32s, positions: Int64s, arrivals: Int64s, vanish: bool
) -> bool:
    """Begin the step. False for a state that cannot occur, as one built by hand may be."""
    for agent in range(len(positions)):
        row, col = positions[agent, 0], positions[agent, 1]
        on_map = 0 <= row < vertex_at.shape[0] and 0 <= col < vertex_at.shape[1]
        if not on_map or vertex_at[row, col] == NONE:
            return False
        has_vanished = vanish and arrivals[agent] != NOT_ARRIVED
        pibt.here[agent] = NONE if has_vanished else vertex_at[row, col]
    begin_step(pibt)
    for agent in range(len(positions)):
        if pibt.here[agent] != NONE and pibt.occupied_now[pibt.here[agent]] != agent:
            end_step(pibt)
            return False
    return True


@kernel
def _rate(
    pibt: Pibt,
    windows: Float64s,
    arrivals: Int64s,
    time: int,
    away_since: Float64s,
    out: Float64s,
) -> None:
    """Each agent's priority. From the top:

    - those under way who can still score, by how soon their windows close;
    - those on their goals who would lose satisfaction by stepping aside;
    - those under way who can no longer score, the longest away first, as in plain PIBT;
    - the others on their goals.
    """
    for agent in range(len(out)):
        early, last = windows[agent, 0], windows[agent, 1]
        distance = 0 if pibt.here[agent] == NONE else pibt.distances[agent, pibt.here[agent]]
        if distance == 0:
            away_since[agent] = time + random_fraction(pibt.random)
            held = _satisfaction(float(arrivals[agent]), early, last)
            at_stake = held - _satisfaction(time + 2.0, early, last)
            out[agent] = 1 + at_stake if at_stake > 0 else 0
        elif _satisfaction(float(time + distance), early, last) > 0:
            out[agent] = 3 + 1 / (2 + last + away_since[agent] % 1)
        else:
            out[agent] = 1 / (2 + away_since[agent])


@kernel
def _move(pibt: Pibt, order: Int64s, scores: Float64s, actions: Int64s) -> None:
    by_distance = len(scores) == 0
    for agent in range(len(order)):
        if pibt.here[agent] == NONE:
            continue
        if by_distance:
            choose_by_distance(pibt, agent)
        else:
            _choose_by_score(pibt, agent, scores[agent])
    for agent in order:
        decide(pibt, agent, by_distance)
    for agent in range(len(order)):
        for action in range(1, _ACTIONS):
            there = pibt.there[agent]
            if there != NONE and there == pibt.neighbours[pibt.here[agent], action - 1]:
                actions[agent] = action
    end_step(pibt)


@subroutine
def _choose_by_score(pibt: Pibt, agent: int, scores: Float64s) -> None:
    here, choices = pibt.here[agent], pibt.candidates[agent]
    count = 0
    for action in range(_ACTIONS):
        choices[action] = NONE
        if action == 0 or pibt.neighbours[here, action - 1] != NONE:
            slot = count
            while slot > 0 and scores[choices[slot - 1]] < scores[action]:
                choices[slot] = choices[slot - 1]
                slot -= 1
            choices[slot] = action
            count += 1
    for slot in range(count):
        choices[slot] = pibt.neighbours[here, choices[slot] - 1] if choices[slot] else here
