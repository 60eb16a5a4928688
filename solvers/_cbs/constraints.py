"""What the constraint tree is made of: conflicts, one agent's constraints, and its best route."""

from array import array
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int32s

from .._problem import Path
from .timetable import BAN_COLUMNS, FOREVER, NONE

Ban = tuple[int, int, int, int]


def vertex_ban(vertex: int, first: int, last: int) -> Ban:
    return vertex, first, last, NONE


def move_ban(vertex: int, target: int, arrival: int) -> Ban:
    return vertex, arrival, arrival - 1, target


class Constraints(NamedTuple):
    """Everything that a node asks of one agent. Equal constraints share cached results."""

    agent: int
    packed_bans: bytes = b""
    earliest: int = 0  # the arrivals allowed
    latest: int = FOREVER  # anything less also rules out abandoning the agent

    @property
    def bans(self) -> Int32s:
        return np.frombuffer(self.packed_bans, np.int32).reshape(-1, BAN_COLUMNS)

    def banning(self, bans: Iterable[Ban], parking: int) -> "Constraints":
        """`parking` is the vertex that the agent occupies from its arrival on, or NONE."""
        earliest, numbers = self.earliest, array("i")
        for ban in bans:
            numbers.extend(ban)
            vertex, _, last, target = ban
            if vertex == parking and target == NONE:
                earliest = max(earliest, last + 1)
        return Constraints(self.agent, self.packed_bans + numbers.tobytes(), earliest, self.latest)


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


# One child of a node: new constraints for some agents, of which only the last needs a new path.
Branch = tuple[Constraints, ...]
