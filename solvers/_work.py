"""Computations that can be paused, and the sharing of work between them.

A computation never reads the clock. Every few tens of milliseconds it yields the work done since it
last did: a count that is the same in every run, scaled to about a microsecond. Its driver may then
stop it, or let another run.
"""

from collections.abc import Callable, Generator, Mapping
from contextlib import suppress
from typing import TypeVar

_Result = TypeVar("_Result")
Working = Generator[int, None, _Result]
# A running solver. It has no result, since it reports through `Bounds`.
Search = Working[None]

_TURN = 20_000


class OutOfRoomError(Exception):
    """The search would need more memory than it may take. It has proved nothing further."""


def finish(working: Working[_Result]) -> _Result:
    """Run to the end without a pause."""
    while True:
        try:
            next(working)
        except StopIteration as end:
            result: _Result = end.value
            return result


def spend(search: Search, work: float) -> Working[float]:
    """Let `search` do about so much work. Returns what is left, which is above 0 if it ended."""
    while work > 0 and (done := next(search, None)) is not None:
        work -= done
        yield done
    return work


def take_turns(
    shares: Callable[[], Mapping[Search, float]], turn: int = _TURN, head_start: float = 0
) -> Search:
    """Give each turn to the search that is furthest behind its share, until all have ended.

    The first search is owed `head_start` to begin with.
    """
    owed = dict.fromkeys(shares(), 0.0)
    owed[next(iter(owed))] = head_start
    while owed:
        runner = max(owed, key=owed.__getitem__)
        work = turn - (yield from spend(runner, turn))
        if work < turn:
            del owed[runner]
            continue
        owed[runner] -= work
        present = shares()
        total = sum(present[each] for each in owed)
        for each in owed:
            owed[each] += work * present[each] / total


def race(first: Working[_Result], second: Working[_Result], head_start: int) -> Working[_Result]:
    """The result of whichever finishes first. After the head start they get equal work."""
    results = []

    def finishing(runner: Working[_Result]) -> Search:
        with suppress(OutOfRoomError):
            results.append((yield from runner))
            yield 0

    leader, follower = finishing(first), finishing(second)
    left = yield from spend(leader, head_start)
    if results:
        return results[0]
    for work in take_turns(lambda: {leader: 1.0, follower: 1.0}, turn=1, head_start=left):
        if results:
            return results[0]
        yield work
    raise OutOfRoomError
