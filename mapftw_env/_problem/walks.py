"""The rules of movement, checked on any planner's paths."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from mapftw_env._arrays import Bools, Int32s, Int64s
from mapftw_env._errors import InputError, InvalidPlanError
from mapftw_env._problem.distances import NO_VERTEX
from mapftw_env._problem.topology import Topology
from mapftw_env._problem.validation import is_list

# The time at which a rule is broken, and the words for it.
Breach = tuple[int, str]


def raise_earliest(breaches: Iterable[Breach]) -> None:
    """Of breaches at one time, the first listed."""
    breach = min(breaches, key=lambda found: found[0], default=None)
    if breach is not None:
        raise InvalidPlanError(breach[1])


class Walks:
    """All paths end to end, as visits: `agent[k]` is on `vertex[k]` at `time[k]`.

    The waits at a path's end are left out. Each rule yields its earliest breach, if there is one.
    """

    def __init__(self, topology: Topology, starts: Int32s, time: int, paths: Any) -> None:
        self.topology, self._starts, self._paths = topology, starts, paths
        if not is_list(paths):
            raise InputError("paths must be a list with one path for each agent")
        if len(paths) != len(starts):
            raise InvalidPlanError(f"the plan has {len(paths)} paths for {len(starts)} agents")
        parsed = [
            without_final_waits(topology.parse_path(path, f"agent {agent}: a path"))
            for agent, path in enumerate(paths)
        ]
        lengths = np.array([len(path) for path in parsed])
        self.last = np.cumsum(lengths) - 1
        self.first = self.last + 1 - lengths
        self.agent = np.repeat(np.arange(len(parsed)), lengths)
        self.vertex = np.concatenate(parsed, dtype=np.int64)
        self.time = np.arange(len(self.agent)) - self.first[self.agent] + time
        self.has_next = np.arange(len(self.agent)) != self.last[self.agent]
        self._exists = self.vertex != NO_VERTEX

    def illegal_moves(self, horizon: int) -> Iterator[Breach]:
        """What an agent can do wrong alone."""
        for visit in self.earliest(self.first[self.vertex[self.first] != self._starts]):
            start = self.topology.shown_vertex(self._starts[self.agent[visit]])
            yield self.breach(visit, f"must start on {start} but is on")
        for visit in self.earliest(np.flatnonzero(~self._exists)):
            yield self.breach(visit, f"is {self.topology.fault(self._place(visit))},")
        yield from self._jumps()
        for visit in self.earliest(np.flatnonzero(self.time > horizon)):
            yield self.breach(visit, f"is still under way after the horizon {horizon}, on")

    def conflicts(self, takes_part: Bools, stays_at_end: Bools) -> Iterator[Breach]:
        """Between the agents that take part. One that does not stay is gone after its path."""
        present = self._exists & takes_part[self.agent]
        visits = np.flatnonzero(present)
        for visit, other in self._repeats(visits, self.vertex[visits]):
            yield self._conflict("vertex", visit, other, "are both on")
        yield from self._visits_to_parked(present, self.last[present[self.last] & stays_at_end])
        yield from self._swaps(present)

    def earliest(self, visits: Int64s) -> list[int]:
        return [int(visits[self.time[visits].argmin()])] if len(visits) else []

    def breach(self, visit: int, what: str) -> Breach:
        return int(self.time[visit]), f"agent {self.agent[visit]} {what} {self._at(visit)}"

    def _place(self, visit: int) -> Any:
        agent = self.agent[visit]
        return self._paths[agent][visit - self.first[agent]]

    def _shown(self, visit: int) -> str:
        return self.topology.shown(self._place(visit))

    def _at(self, visit: int) -> str:
        return f"{self._shown(visit)} at time {self.time[visit]}"

    def _conflict(self, kind: str, visit: int, other_agent: int, what: str) -> Breach:
        low, high = sorted((int(self.agent[visit]), int(other_agent)))
        words = f"{kind} conflict: agents {low} and {high} {what} {self._at(visit)}"
        return int(self.time[visit]), words

    def _moves(self, counted: Bools) -> Int64s:
        """The counted visits that follow a counted one elsewhere."""
        moved = self.has_next[:-1] & (self.vertex[:-1] != self.vertex[1:])
        return np.flatnonzero(moved & counted[:-1] & counted[1:]) + 1

    def _jumps(self) -> Iterator[Breach]:
        visits = self._moves(self._exists)
        actions = self.topology.actions_between(self.vertex[visits - 1], self.vertex[visits])
        for visit in self.earliest(visits[actions < 0]):
            is_reversed = self.vertex[visit - 1] in self.topology.successors[self.vertex[visit]]
            verb = "goes against a one-way lane" if is_reversed else "jumps"
            yield self.breach(visit, f"{verb} from {self._shown(visit - 1)} to")

    def _repeats(self, visits: Int64s, places: Int64s) -> Iterator[tuple[int, int]]:
        """The earliest of `visits` whose time and place another shares, and that other's agent."""
        keys = self.time[visits] * (places.max(initial=0) + 1) + places
        order = np.argsort(keys, kind="stable")
        twins = np.flatnonzero(np.diff(keys[order]) == 0)
        if len(twins):
            yield int(visits[order[twins[0]]]), int(self.agent[visits[order[twins[0] + 1]]])

    def _visits_to_parked(self, present: Bools, parked: Int64s) -> Iterator[Breach]:
        parked = parked[np.argsort(self.time[parked], kind="stable")]
        places, firsts = np.unique(self.vertex[parked], return_index=True)
        if len(places):
            slot = np.searchsorted(places, self.vertex).clip(max=len(places) - 1)
            owner = parked[firsts][slot]
            hit = present & (places[slot] == self.vertex) & (self.time > self.time[owner])
            for visit in self.earliest(np.flatnonzero(hit)):
                yield self._conflict("vertex", visit, self.agent[owner[visit]], "are both on")

    def _swaps(self, present: Bools) -> Iterator[Breach]:
        visits = self._moves(present)
        ends = self.vertex[visits - 1], self.vertex[visits]
        low, high = np.minimum(*ends), np.maximum(*ends)
        # Only a two-way link allows a legal swap, and its slot at the lower end names it.
        slots = self.topology.actions_between(low, high)
        links = low * self.topology.num_actions + slots
        for visit, other in self._repeats(visits[slots > 0], links[slots > 0]):
            yield self._conflict("edge", visit, other, f"swap {self._shown(visit - 1)} and")


def without_final_waits(path: Int32s) -> Int32s:
    """A path of vertices, or a view of it."""
    if len(path) > 1 and path[-1] != path[-2]:  # the usual case, and quick to see
        return path
    moves = np.flatnonzero(path[1:] != path[:-1])
    return path[: moves[-1] + 2 if len(moves) else 1]
