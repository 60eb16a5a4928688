"""What a search has found and proved so far."""

from collections.abc import Callable, Sequence

from ._costs import FORBIDDEN
from ._problem import Path, Problem, path_arrivals, total_cost, trimmed
from ._work import Search


class Bounds:
    """The best plan so far and a proven lower bound on its cost. A thread's searches share one."""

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

    def offer(self, paths: Sequence[Path], wins_ties: bool = False) -> None:
        """Keep a copy of a collision-free plan if it is allowed and the cheapest so far."""
        copies = [trimmed(path) for path in paths]
        cost = total_cost(self._problem, path_arrivals(self._problem, copies))
        if cost < self.upper or (wins_ties and cost == self.upper < FORBIDDEN):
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


# Starts a search, given the problem, the shared bounds and a seed.
Solver = Callable[[Problem, Bounds, int], Search]
