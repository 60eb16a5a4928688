"""PIBT as a policy, and as a shield that makes any policy's joint move legal."""

import numpy as np
from numpy.typing import ArrayLike

from mapftw_env._arrays import Float64s, Int32s, Int64s
from mapftw_env._errors import InputError, require_integer
from mapftw_env._jit import kernel, subroutine
from mapftw_env._problem.distances import UNREACHABLE
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.limits import MAX_DEGREE
from mapftw_env._problem.maps import topology_of
from mapftw_env._problem.rules import NOT_ARRIVED
from mapftw_env._problem.satisfaction import customer_satisfaction
from mapftw_env.policies._base import Observation, Policy
from mapftw_env.policies._goal_distances import GoalDistances
from mapftw_env.solvers._adjacency import adjacency_of, adjacent
from mapftw_env.solvers._problem import NONE
from mapftw_env.solvers._random import random_fraction
from mapftw_env.solvers._search.pibt import (
    Pibt,
    begin_step,
    choose_by_distance,
    decide,
    end_step,
    enters_trap,
    make_pibt,
)

_NO_SCORES = np.empty((0, 0))
_satisfaction = subroutine(customer_satisfaction)


class PibtPolicy(Policy):
    """Every agent heads for its goal, and those with satisfaction at stake push the others aside.

    It looks one step ahead, is never blocked and enters no trap, but need not deliver every agent.
    In a stream of tasks, idle agents leave dead ends.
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
    the order of `PibtPolicy`, and the rest fall back on their next choices, though never on a move
    into a trap.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self, seed: int = 0) -> None:
        """Forget the last episode.

        Args:
            seed: breaks ties between agents.
        """
        self._stepper = _Stepper(seed)

    def __call__(self, preferences: ArrayLike, state: EpisodeState) -> Int64s:
        """Return `(agents,)` actions. An agent that has vanished waits.

        Args:
            preferences: `(agents, actions)` scores, higher preferred and ties to the lower action,
                or `(agents,)` actions, each of which falls back on waiting.
            state: the state in which the agents are to move.
        """
        return self._stepper.step(state, _as_scores(preferences, state.instance))


def _as_scores(preferences: ArrayLike, instance: Instance) -> Float64s:
    try:
        given = np.array(preferences, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError("preferences must be an array of numbers") from error
    agents, actions = instance.num_agents, topology_of(instance).num_actions
    # On a graph the action space may be padded, with moves that no vertex has.
    most = actions if instance.graph is None else MAX_DEGREE + 1
    if given.shape == (agents,):
        is_action = (given >= 0) & (given < most) & (given == np.floor(given))
        if not is_action.all():
            agent = is_action.argmin()
            wanted = f"the action must be 0 to {actions - 1}"
            raise InputError(f"agent {agent}: {wanted}, not {given[agent]:g}")
        return np.equal(given[:, None], np.arange(actions), out=np.empty((agents, actions)))
    if given.ndim != 2 or len(given) != agents or not actions <= given.shape[1] <= most:
        raise InputError(
            f"preferences must have shape ({agents}, {actions}) or ({agents},), not {given.shape}"
        )
    if np.isnan(given).any():
        raise InputError(f"agent {np.isnan(given).any(axis=1).argmax()}: a preference is NaN")
    return given


class _Stepper:
    """Keeps the tables of the instance last seen."""

    def __init__(self, seed: int) -> None:
        self._seed = require_integer(seed, "seed", low=0)
        self._distances: GoalDistances | None = None

    def step(self, state: EpisodeState, scores: Float64s) -> Int64s:
        instance = state.instance
        retargeted = None if self._distances is None else self._distances.follow(state)
        if retargeted is None:
            self._prepare(state)
        elif len(retargeted):
            self._away_since[retargeted] = state.time + self._away_since[retargeted] % 1
        count, topology = instance.num_agents, self._topology
        positions = np.array(state.positions, np.int64, order="C")
        arrivals = np.array(state.arrivals, np.int64)
        pibt, urgency, actions = self._pibt, np.empty(count), np.zeros(count, np.int64)
        has_shape = (positions.shape, arrivals.shape) == (instance.starts.shape, (count,))
        vanish = instance.on_goal == "vanish"
        if not (has_shape and _place(pibt, topology.vertices_at(positions), arrivals, vanish)):
            raise InputError("the state must have each agent on a free cell or vertex of its own")
        _rate(pibt, instance.windows, arrivals, int(state.time), self._away_since, urgency)
        _move(pibt, topology.successors, (-urgency).argsort(), scores, actions)
        return actions

    def _prepare(self, state: EpisodeState) -> None:
        self._distances = distances = GoalDistances(state, clears_dead_ends=True)
        self._topology = topology = distances.topology
        self._pibt = make_pibt(adjacency_of(topology.successors), distances.tables, self._seed)
        self._away_since = np.random.default_rng(self._seed).random(len(distances.tables))


@kernel
def _place(pibt: Pibt, vertices: Int32s, arrivals: Int64s, vanish: bool) -> bool:
    """Begin the step. False for a state that cannot occur, as one built by hand may be."""
    for agent in range(len(vertices)):
        if vertices[agent] == NONE:
            return False
        has_vanished = vanish and arrivals[agent] != NOT_ARRIVED
        pibt.here[agent] = NONE if has_vanished else vertices[agent]
    begin_step(pibt)
    for agent in range(len(vertices)):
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
    - the others on their goals, and those in traps.
    """
    for agent in range(len(out)):
        early, last = windows[agent, 0], windows[agent, 1]
        distance = 0 if pibt.here[agent] == NONE else pibt.distances[agent, pibt.here[agent]]
        if distance == 0:
            away_since[agent] = time + random_fraction(pibt.random)
            held = _satisfaction(float(arrivals[agent]), early, last)
            at_stake = held - _satisfaction(time + _round_trip(pibt, agent), early, last)
            out[agent] = 1 + at_stake if at_stake > 0 else 0
        elif distance == UNREACHABLE:
            out[agent] = 0
        elif _satisfaction(float(time + distance), early, last) > 0:
            out[agent] = 3 + 1 / (2 + last + away_since[agent] % 1)
        else:
            out[agent] = 1 / (2 + away_since[agent])


@subroutine
def _round_trip(pibt: Pibt, agent: int) -> float:
    """The steps for an agent on its goal to leave and come back: 2, but for one-way arcs."""
    here, back = pibt.here[agent], UNREACHABLE
    if here != NONE:
        for vertex in adjacent(pibt.successors, here):
            back = min(back, pibt.distances[agent, vertex])
    return 2.0 if back == UNREACHABLE else 1.0 + back  # such an agent is never pushed


@kernel
def _move(pibt: Pibt, moves: Int32s, order: Int64s, scores: Float64s, actions: Int64s) -> None:
    """`moves` holds where each vertex's actions from 1 up lead."""
    by_distance = len(scores) == 0
    for agent in range(len(order)):
        if pibt.here[agent] == NONE:
            continue
        if by_distance:
            choose_by_distance(pibt, agent)
        else:
            _choose_by_score(pibt, agent, moves[pibt.here[agent]], scores[agent])
    for agent in order:
        decide(pibt, agent, by_distance)
    for agent in range(len(order)):
        if pibt.there[agent] != pibt.here[agent]:
            actions[agent] = 1
            while moves[pibt.here[agent], actions[agent] - 1] != pibt.there[agent]:
                actions[agent] += 1
    end_step(pibt)


@subroutine
def _choose_by_score(pibt: Pibt, agent: int, moves: Int32s, scores: Float64s) -> None:
    choices, favourite = pibt.candidates[agent], scores.argmax()
    choices[0], count = 0, 1
    for action in range(1, len(moves) + 1):
        vertex = moves[action - 1]
        if vertex != NONE and (action == favourite or not enters_trap(pibt, agent, vertex)):
            slot = count
            while slot > 0 and scores[choices[slot - 1]] < scores[action]:
                choices[slot] = choices[slot - 1]
                slot -= 1
            choices[slot] = action
            count += 1
    for slot in range(count):
        choices[slot] = moves[choices[slot] - 1] if choices[slot] else pibt.here[agent]
    choices[count] = NONE
