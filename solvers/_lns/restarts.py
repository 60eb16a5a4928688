"""New plans for a crowd, from ever slower negotiations, that may overtake the best so far.

In a crowd, replanning a few agents around all the others soon stops paying.
"""

from .._bounds import Bounds
from .._distances import has_all_distances
from .._problem import Path, Problem, count_held_up
from .._search.reservations import TICKS_PER_SLICE, loaded_table
from .._work import Search, Working, spend
from .improve import NO_LIMIT, Improver
from .negotiation import fits_in_memory, negotiate

_MOST_HELD_UP_WITHOUT = 50
_FIRST_HALF_LIFE, _SLOWING, _LONGEST_HALF_LIFE = 1, 5, 10_000
# As multiples of the work that goes into improving the best plan.
_LEAST_SHARE, _MOST_SHARE = 0.25, 4.0
_POLISH_WORK_PER_AGENT = 1_000


class Restarts:
    """Runs beside the improvement of the best plan, with a share that follows its success."""

    def __init__(self, problem: Problem, bounds: Bounds, seed: int) -> None:
        self._problem, self._bounds = problem, bounds
        self._steps, self._share, self._credit = self._rounds(seed), 1.0, 0.0

    def match(self, work: int) -> Search:
        """Take the share that is due for so much work on the best plan."""
        self._credit = yield from spend(self._steps, self._credit + self._share * work)

    def close(self) -> None:
        self._steps.close()

    def _rounds(self, seed: int) -> Search:
        half_life, failures = _FIRST_HALF_LIFE, 0
        can_negotiate = has_all_distances(self._problem) and fits_in_memory(self._problem)
        while can_negotiate and self._is_crowded():
            seed += 1
            paths = yield from negotiate(self._problem, seed, half_life, failures)
            has_won = paths is not None and (yield from self._overtakes(paths, seed))
            share = self._share * 2 if has_won else self._share / 2
            self._share = min(max(share, _LEAST_SHARE), _MOST_SHARE)
            if paths is None:
                failures += 1
            else:
                half_life = min(half_life * _SLOWING, _LONGEST_HALF_LIFE)

    def _is_crowded(self) -> bool:
        paths = self._bounds.paths
        return paths is not None and count_held_up(self._problem, paths) > _MOST_HELD_UP_WITHOUT

    def _overtakes(self, paths: list[Path], seed: int) -> Working[bool]:
        """Polish a new plan for a while, and offer it as soon as it is the best."""
        problem, bounds = self._problem, self._bounds
        improver = Improver(problem, (yield from loaded_table(problem, paths, seed)))
        left = _POLISH_WORK_PER_AGENT * len(paths)
        while improver.best_cost >= bounds.upper and left > 0:
            work = improver.advance(TICKS_PER_SLICE, NO_LIMIT, bounds.lower)
            left -= work
            yield work
        has_won = improver.best_cost < bounds.upper
        bounds.offer(improver.best_paths())
        return has_won
