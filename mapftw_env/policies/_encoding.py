"""From observations to a network's inputs. Stored weights depend on every detail of this.

Each agent's view is mirrored and transposed until its goal lies down and to the right, so one
lesson serves all eight orientations of a situation.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Bools, Float32s, Int64s, UInt8s
from mapftw_env._errors import InputError
from mapftw_env._jit import kernel, subroutine
from mapftw_env._problem.rules import MOVES
from mapftw_env._simulation.features import FEATURES, MAX_URGENCY
from mapftw_env._simulation.views import PLANES
from mapftw_env.policies._base import Observation
from mapftw_env.policies._detours import NO_WAY, PARKED, ViewSearch, find_detours, make_view_search

ACTIONS = len(MOVES)
MIN_VIEW_RADIUS = 2

_WALLS, _NEARER, _AGENTS, _URGENCY, _HEADING = map(
    PLANES.index, ("walls", "nearer", "agents", "urgency", "heading")
)
_STANDING = 2  # in the agents plane
_COSTLY = 16  # the urgency from which giving way loses satisfaction
_GOAL_ROW, _GOAL_COL, _ARRIVED, _NEARER_UP, _TRIED_UP = map(
    FEATURES.index, ("goal_row", "goal_col", "arrived", "nearer_up", "tried_up")
)
_UNDIRECTED = tuple(
    map(
        FEATURES.index,
        ("distance", "slack_early", "slack_last", "attainable", "urgency", "arrived", "blocked"),
    )
)
_INPUTS_PER_MOVE, _INPUTS_PER_CELL = 3, 5
_OWN_INPUTS = 2 + len(_UNDIRECTED) + _INPUTS_PER_MOVE * (ACTIONS - 1)


class NetworkInputs(NamedTuple):
    """A row for each agent that has a decision to make. The others wait."""

    agents: Int64s  # (rows,): whose row it is, as a flat index into the observation's leading axes
    inputs: Float32s  # (rows, inputs)
    actions: Int64s  # (rows, 5): the action that each of the network's outputs stands for
    allowed: Bools  # (rows, 5): false for the outputs that lead into a wall


class _Orientations(NamedTuple):
    cells: Int64s  # (8, cells): flat view cells within the radius, nearest first, in each one
    actions: Int64s  # (8, 5)
    near: int  # how many of the cells have their agents' movements among the inputs
    alerting: int  # how many are so close that a parked agent may have to give way


def network_inputs(observation: Observation) -> NetworkInputs:
    """What `LearnedPolicy` gives its network, for an observation with any leading axes.

    An agent on its goal gets no row unless one that is under way is within two cells of it.
    """
    views, features = _flattened(observation)
    side = views.shape[-1]
    tables, views = _orientations(side // 2), views.reshape(len(views), len(PLANES), -1)
    company = views[:, _AGENTS, tables.cells[0, : tables.alerting]]
    agents = np.flatnonzero((features[:, _ARRIVED] == 0) | (company > PARKED).any(axis=1))
    rows = NetworkInputs(
        agents,
        np.zeros((len(agents), input_size(side // 2)), np.float32),
        np.empty((len(agents), ACTIONS), np.int64),
        np.empty((len(agents), ACTIONS), np.bool_),
    )
    _encode(views, features, tables, make_view_search(side), rows)
    return rows


def input_size(view_radius: int) -> int:
    tables = _orientations(view_radius)
    return int(_OWN_INPUTS + _INPUTS_PER_CELL * (tables.cells.shape[1] + tables.near))


def _flattened(observation: Observation) -> tuple[UInt8s, Float32s]:
    try:
        view = np.require(observation["view"], np.uint8, ["C", "W"])
        features = np.require(observation["features"], np.float32, ["C", "W"])
    except (KeyError, IndexError, TypeError, ValueError):
        raise InputError('the observation must have the arrays "view" and "features"') from None
    side = view.shape[-1] if view.ndim else 0
    is_view = view.shape[-3:] == (len(PLANES), side, side) and side % 2 == 1
    if not is_view or features.shape != (*view.shape[:-3], len(FEATURES)):
        raise InputError(
            f"the observation is not that of MAPFTW-v0: its view has the shape {view.shape} "
            f"and its features {features.shape}"
        )
    if side // 2 < MIN_VIEW_RADIUS:
        raise InputError(f"a network needs a view_radius of at least {MIN_VIEW_RADIUS}")
    return view.reshape(-1, *view.shape[-3:]), features.reshape(-1, len(FEATURES))


@functools.cache
def _orientations(radius: int) -> _Orientations:
    square = np.argwhere(np.ones((2 * radius + 1,) * 2)) - radius
    reach = np.abs(square).sum(axis=1)
    offsets = square[np.argsort(reach, kind="stable")][1 : np.count_nonzero(reach <= radius)]
    cells, actions = [], []
    for signs in itertools.product((1, -1), repeat=2):
        for axes in ([0, 1], [1, 0]):
            cells.append((offsets[:, axes] * signs + radius) @ (2 * radius + 1, 1))
            actions.append([MOVES.tolist().index(m) for m in (MOVES[:, axes] * signs).tolist()])
    near, alerting = (int(np.count_nonzero(reach <= limit)) - 1 for limit in (radius - 1, 2))
    return _Orientations(np.array(cells, np.int64), np.array(actions, np.int64), near, alerting)


@kernel
def _encode(
    views: UInt8s, features: Float32s, tables: _Orientations, search: ViewSearch, out: NetworkInputs
) -> None:
    for row, agent in enumerate(out.agents):
        view, inputs = views[agent], out.inputs[row]
        down, right = features[agent, _GOAL_ROW], features[agent, _GOAL_COL]
        orientation = 4 * (down < 0) + 2 * (right < 0) + (abs(down) < abs(right))
        actions = tables.actions[orientation]
        find_detours(search, view[_WALLS], view[_NEARER], view[_AGENTS])
        _write_own(features[agent], actions, search, inputs)
        _write_cells(view, tables.cells[orientation], actions, tables.near, inputs[_OWN_INPUTS:])
        for output, action in enumerate(actions):
            out.actions[row, output] = action
            out.allowed[row, output] = action == 0 or view[_WALLS, _beside(search, action)] == 0


@subroutine
def _beside(search: ViewSearch, move: int) -> int:
    return int(search.neighbours[len(search.neighbours) // 2, move - 1])


@subroutine
def _write_own(features: Float32s, actions: Int64s, search: ViewSearch, inputs: Float32s) -> None:
    down, right = abs(features[_GOAL_ROW]), abs(features[_GOAL_COL])
    inputs[0], inputs[1] = max(down, right), min(down, right)
    for slot, feature in enumerate(_UNDIRECTED):
        inputs[2 + slot] = features[feature]
    for index, move in enumerate(actions[1:]):
        slot = 2 + len(_UNDIRECTED) + _INPUTS_PER_MOVE * index
        detour = 1 + search.excess[_beside(search, move)]
        inputs[slot] = features[_NEARER_UP + move - 1]
        inputs[slot + 1] = features[_TRIED_UP + move - 1]
        inputs[slot + 2] = 4 / (4 + detour) if detour < NO_WAY else 0


@subroutine
def _write_cells(view: UInt8s, cells: Int64s, actions: Int64s, near: int, inputs: Float32s) -> None:
    for index, cell in enumerate(cells):
        slot = _INPUTS_PER_CELL * index
        inputs[slot], inputs[slot + 1] = view[_WALLS, cell], view[_NEARER, cell]
        if view[_AGENTS, cell] == 0:
            continue
        inputs[slot + 2] = view[_AGENTS, cell] == PARKED
        inputs[slot + 3] = view[_URGENCY, cell] / MAX_URGENCY
        inputs[slot + 4] = view[_URGENCY, cell] >= _COSTLY
        if index < near:
            slot += _INPUTS_PER_CELL * len(cells)
            inputs[slot] = view[_AGENTS, cell] == _STANDING
            for move in range(1, ACTIONS):
                inputs[slot + move] = view[_HEADING, cell] >> actions[move] - 1 & 1
