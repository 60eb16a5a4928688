"""Conflicts, one agent's constraints, and its best route under them."""

from array import array
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int32s

from .._problem import FOREVER, NONE, Path
from .avoidance import CONSTRAINT_COLUMNS

Constraint = tuple[int, int, int, int]


def vertex_constraint(vertex: int, first: int, last: int) -> Constraint:
    return vertex, first, last, NONE


def edge_constraint(vertex: int, target: int, arrival: int) -> Constraint:
    return vertex, arrival, arrival - 1, target


class Constraints(NamedTuple):
    """Everything that a node asks of one agent. Equal constraints share cached results."""

    agent: int
    packed: bytes = b""
    earliest: int = 0  # the arrivals allowed
    latest: int = FOREVER  # anything less also rules out abandoning the agent

    @property
    def rows(self) -> Int32s:
        return np.frombuffer(self.packed, np.int32).reshape(-1, CONSTRAINT_COLUMNS)

    def extended(self, constraints: Iterable[Constraint], parking: int) -> "Constraints":
        """`parking` is the vertex that the agent occupies from its arrival on, or NONE."""
        earliest, numbers = self.earliest, array("i")
        for constraint in constraints:
            numbers.extend(constraint)
            vertex, _, last, target = constraint
            if vertex == parking and target == NONE:
                earliest = max(earliest, last + 1)
        return Constraints(self.agent, self.packed + numbers.tobytes(), earliest, self.latest)


class Route(NamedTuple):
    constraints: Constraints
    path: Path
    arrival: int  # beyond the horizon if the agent is abandoned
    cost: int


class Conflict(NamedTuple):
    """Both agents are on `vertex`, or `agent` moves from it to `target` and `other` back."""

    time: int
    agent: int
    other: int
    vertex: int
    target: int  # NONE in a vertex conflict

    @property
    def pair(self) -> tuple[int, int]:
        return (self.agent, self.other) if self.agent < self.other else (self.other, self.agent)
