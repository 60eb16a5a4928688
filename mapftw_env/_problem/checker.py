"""The plan checker. It works on rows and columns, and shares no code with the solvers."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from mapftw_env._arrays import Int64s
from mapftw_env._errors import InputError, InvalidPlanError, require_choice
from mapftw_env._problem.episode import EpisodeState, as_state
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.plan import Plan
from mapftw_env._problem.rules import LATE_RULES, NOT_ARRIVED

# The time at which a rule is broken, and the words for it.
_Breach = tuple[int, str]


def check_plan(instance: Instance | EpisodeState, plan: Any, late: str | None = None) -> float:
    """Return the mean CS of a `Plan` or of per-agent paths of `(row, col)` cells.

    Raises `InvalidPlanError` for the first rule broken. `late` defaults to the plan's own rule,
    and for bare paths to `"deliver"`.
    """
    if isinstance(plan, Plan):
        plan, late = plan.paths, late or plan.late
    if plan is None:
        raise InvalidPlanError("there is no plan: its paths are None")
    rule = require_choice(late or "deliver", "late rule", LATE_RULES)
    return float(checked_outcome(as_state(instance), plan, rule).satisfaction.mean())


def checked_outcome(start: EpisodeState, paths: Any, late: str) -> EpisodeState:
    """The state once `paths` have been walked from `start`, if they break no rule."""
    walks = _Walks(start, paths)
    rules = (
        walks.wrong_starts(),
        walks.bad_cells(),
        walks.jumps(),
        walks.beyond_horizon(),
        walks.moves_after_vanishing(),
        walks.shared_cells(),
        walks.visits_to_parked(),
        walks.swaps(),
    )
    breach = min(chain(*rules), key=lambda found: found[0], default=None)
    breach = breach or next(walks.missed_goals(late), None)
    if breach is not None:
        raise InvalidPlanError(breach[1])
    final_cells = walks.cell[walks.last].astype(np.int32)
    end = int(walks.time.max())
    return EpisodeState(start.instance, end, final_cells, walks.arrivals.astype(np.int32))


def _parse_path(agent: int, path: Any) -> Int64s:
    """A path's cells without the waits at its end."""
    try:
        cells = np.asarray(path)
    except ValueError:
        cells = np.empty(0)
    is_cells = cells.ndim == 2 and cells.shape[1] == 2 and len(cells) and cells.dtype.kind in "iuf"
    if not is_cells or not (np.abs(cells) < 2**31).all() or (cells != cells.round()).any():
        raise InputError(f"agent {agent}: a path must be a non-empty list of [row, col] integers")
    moves = np.flatnonzero((cells[1:] != cells[:-1]).any(axis=1))
    return cells[: moves[-1] + 2 if len(moves) else 1].astype(np.int64)


class _Walks:
    """All paths end to end, as visits: `agent[k]` is on `cell[k]` at `time[k]`.

    Each rule yields its earliest breach, if there is one.
    """

    def __init__(self, start: EpisodeState, paths: Any) -> None:
        self.start, self.instance = start, start.instance
        if not isinstance(paths, list | tuple | np.ndarray):
            raise InputError("paths must be a list with one path for each agent")
        if len(paths) != self.instance.num_agents:
            raise InvalidPlanError(
                f"the plan has {len(paths)} paths for {self.instance.num_agents} agents"
            )
        parsed = [_parse_path(agent, path) for agent, path in enumerate(paths)]
        lengths = np.array([len(path) for path in parsed])
        self.last = np.cumsum(lengths) - 1
        self.first = self.last + 1 - lengths
        self.agent = np.repeat(np.arange(len(parsed)), lengths)
        self.cell = np.concatenate(parsed)
        self.time = np.arange(len(self.agent)) - self.first[self.agent] + start.time
        self.has_next = np.arange(len(self.agent)) != self.last[self.agent]
        self.on_goal = (self.cell == self.instance.goals[self.agent]).all(axis=1)
        self.on_map = np.all((self.cell >= 0) & (self.cell < self.instance.grid.shape), axis=1)
        self.place = np.ravel_multi_index(tuple(self.cell.T), self.instance.grid.shape, mode="clip")
        self.present = self.on_map & ~start.vanished[self.agent]
        reached = np.where(self.on_goal[self.last], self.time[self.last], NOT_ARRIVED)
        self.arrivals = np.where(lengths == 1, start.arrivals, reached)

    def _earliest(self, visits: Int64s) -> list[int]:
        return [int(visits[self.time[visits].argmin()])] if len(visits) else []

    def _at(self, visit: int) -> str:
        return f"{tuple(self.cell[visit].tolist())} at time {self.time[visit]}"

    def _breach(self, visit: int, what: str) -> _Breach:
        return int(self.time[visit]), f"agent {self.agent[visit]} {what} {self._at(visit)}"

    def _conflict(self, kind: str, visit: int, other_agent: int, what: str) -> _Breach:
        low, high = sorted((int(self.agent[visit]), int(other_agent)))
        words = f"{kind} conflict: agents {low} and {high} {what} {self._at(visit)}"
        return int(self.time[visit]), words

    def wrong_starts(self) -> Iterator[_Breach]:
        wrong = (self.cell[self.first] != self.start.positions).any(axis=1)
        for visit in self._earliest(self.first[wrong]):
            start = tuple(self.start.positions[self.agent[visit]].tolist())
            yield self._breach(visit, f"must start on {start} but is on")

    def bad_cells(self) -> Iterator[_Breach]:
        bad = ~self.on_map | self.instance.grid.ravel()[self.place]
        for visit in self._earliest(np.flatnonzero(bad)):
            yield self._breach(visit, "is on a wall," if self.on_map[visit] else "is off the map,")

    def jumps(self) -> Iterator[_Breach]:
        far = self.has_next[:-1] & (np.abs(np.diff(self.cell, axis=0)).sum(axis=1) > 1)
        for visit in self._earliest(np.flatnonzero(far) + 1):
            yield self._breach(visit, f"jumps from {tuple(self.cell[visit - 1].tolist())} to")

    def beyond_horizon(self) -> Iterator[_Breach]:
        horizon = self.instance.horizon
        for visit in self._earliest(np.flatnonzero(self.time > horizon)):
            yield self._breach(visit, f"is still under way after the horizon {horizon}, on")

    def moves_after_vanishing(self) -> Iterator[_Breach]:
        if self.instance.on_goal == "vanish":
            for visit in self._earliest(np.flatnonzero(self.on_goal & self.has_next)):
                yield self._breach(visit, "moves on although it vanishes on its goal")

    def _repeats(self, visits: Int64s, keys: Int64s) -> Iterator[tuple[int, int]]:
        """The earliest of `visits` whose key another shares, and that other's agent."""
        order = np.argsort(keys, kind="stable")
        twins = np.flatnonzero(np.diff(keys[order]) == 0)
        if len(twins):
            twin = twins[self.time[visits[order[twins]]].argmin()]
            yield int(visits[order[twin]]), int(self.agent[visits[order[twin + 1]]])

    def shared_cells(self) -> Iterator[_Breach]:
        visits = np.flatnonzero(self.present)
        keys = self.time[visits] * self.instance.grid.size + self.place[visits]
        for visit, other in self._repeats(visits, keys):
            yield self._conflict("vertex", visit, other, "are both on")

    def visits_to_parked(self) -> Iterator[_Breach]:
        parked = self.last[self.present[self.last]]
        if self.instance.on_goal == "vanish":
            parked = parked[~self.on_goal[parked]]
        parked = parked[np.argsort(self.time[parked], kind="stable")]
        places, firsts = np.unique(self.place[parked], return_index=True)
        if len(places):
            slot = np.searchsorted(places, self.place).clip(max=len(places) - 1)
            owner = parked[firsts][slot]
            hit = self.present & (places[slot] == self.place) & (self.time > self.time[owner])
            for visit in self._earliest(np.flatnonzero(hit)):
                yield self._conflict("vertex", visit, self.agent[owner[visit]], "are both on")

    def swaps(self) -> Iterator[_Breach]:
        is_step = np.abs(np.diff(self.cell, axis=0)).sum(axis=1) == 1
        moved = is_step & self.has_next[:-1] & self.present[:-1] & self.present[1:]
        visits = np.flatnonzero(moved) + 1
        lower_end = np.minimum(self.place[visits - 1], self.place[visits])
        is_vertical = self.cell[visits, 0] != self.cell[visits - 1, 0]
        keys = (self.time[visits] * self.instance.grid.size + lower_end) * 2 + is_vertical
        for visit, other in self._repeats(visits, keys):
            before = tuple(self.cell[visit - 1].tolist())
            yield self._conflict("edge", visit, other, f"swap {before} and")

    def missed_goals(self, late: str) -> Iterator[_Breach]:
        if late != "abandon":
            for visit in self._earliest(self.last[self.arrivals == NOT_ARRIVED]):
                goal = tuple(self.instance.goals[self.agent[visit]].tolist())
                yield self._breach(visit, f"never arrives on its goal {goal}: it stops on")
        if late == "forbid":
            for agent in np.flatnonzero(self.arrivals > self.instance.windows[:, 1])[:1]:
                arrival, last = self.arrivals[agent], self.instance.windows[agent, 1]
                words = f"agent {agent} arrives at time {arrival}, after its last time {last:g}"
                yield int(arrival), words
