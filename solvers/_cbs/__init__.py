"""CBS-TW: conflict-based search for the highest mean CS. docs/cbs.md explains the method."""

from contextlib import suppress

from .._bounds import Bounds
from .._problem import Problem
from .._work import OutOfRoomError, Search
from .groups import Groups
from .options import ALL, PLAIN, Options

__all__ = ["plain_search", "search"]

_WORK_PER_YIELD = 1_000


def search(problem: Problem, bounds: Bounds, seed: int, options: Options = ALL) -> Search:
    """Nothing here is random, so `seed` is not used."""
    unreported = 0
    with suppress(OutOfRoomError):
        for work in Groups(problem, bounds, options).search():
            unreported += work
            if unreported >= _WORK_PER_YIELD:
                yield unreported
                unreported = 0
    yield unreported


def plain_search(problem: Problem, bounds: Bounds, seed: int) -> Search:
    """The paper's Algorithm 1: best-first on CS, branching on the first conflict."""
    return search(problem, bounds, seed, PLAIN)
