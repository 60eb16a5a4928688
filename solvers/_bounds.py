"""What a search has found and proved so far, and the shape of a search."""

from collections.abc import Callable, Generator, Sequence

from ._costs import FORBIDDEN
from ._problem import Path, Problem, path_arrivals, total_cost, trimmed

_TURN = 20_000


class Bounds:
    """The best plan so far and a proven lower bound on the total cost. Searches share one."""

    def __init__(self, problem: Problem, on_change: Callable[[], None] = lambda: None) -> None:
        self._problem = problem
        self._on_change = on_change
        self._best: tuple[int, list[Path] | None] = (FORBIDDEN, None)
        self.lower = 0

    @property
    def upper(self) -> int:
        """The cost of `paths`, or FORBIDDEN while there are none."""
        return self._best[0]

    @property
    def paths(self) -> list[Path] | None:
        return self._best[1]

    @property
    def closed(self) -> bool:
        """The plan is optimal, or there is none and none exists."""
        return self.lower >= self.upper

    def offer(self, paths: Sequence[Path]) -> None:
        """Keep a copy of a collision-free plan if it is allowed and the cheapest so far."""
        copies = [trimmed(path) for path in paths]
        cost = total_cost(self._problem, path_arrivals(self._problem, copies))
        if cost < self.upper:
            self._best = (cost, copies)  # one assignment, so that Ctrl-C cannot split it
            self._on_change()

    def prove(self, lower: int) -> None:
        """Record that no plan cheaper than `upper` costs less than `lower`.

        A search that has run out of such plans proves FORBIDDEN.
        """
        lower = min(int(lower), self.upper)
        if lower > self.lower:
            self.lower = lower
            self._on_change()


# A running search. It reports through `Bounds` and never reads the clock. Every few tens of
# milliseconds it yields the work done since it last did: a count that is the same in every run,
# scaled to about a microsecond. Its driver may then stop it, or let another search run.
Search = Generator[int, None, None]

# Starts a search, given the problem, the shared bounds and a seed.
Solver = Callable[[Problem, Bounds, int], Search]


def spend(search: Search, work: int) -> Search:
    """Let `search` do about so much work. It can go on afterwards."""
    while work > 0 and (done := next(search, None)) is not None:
        work -= done
        yield done


def take_turns(shares: Callable[[], dict[Search, float]]) -> Search:
    """Give each turn to the search that is furthest behind its share, until all have ended."""
    owed = dict.fromkeys(shares(), 0.0)
    while owed:
        runner = max(owed, key=owed.__getitem__)
        work = 0
        for done in spend(runner, _TURN):
            work += done
            yield done
        if work < _TURN:
            del owed[runner]
            continue
        owed[runner] -= work
        present = shares()
        total = sum(present[each] for each in owed)
        for each in owed:
            owed[each] += work * present[each] / total
