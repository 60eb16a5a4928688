"""A first valid plan: prioritised planning gives a good one, and LaCAM is sure to give one."""

from mapftw_env.solvers._bounds import Bounds, Search
from mapftw_env.solvers._costs import FORBIDDEN
from mapftw_env.solvers._intervals.table import make_table, paths_of, reserve_all
from mapftw_env.solvers._lns.lacam import Lacam
from mapftw_env.solvers._lns.prioritised import NO_PATH, Repair, left_out, plan_in_turn
from mapftw_env.solvers._problem import Path, Problem, shortest_arrivals

# Prioritised planning and its repair have this much work to themselves, for each vertex and each
# agent up to a most. From then on they have several parts to LaCAM's one.
_HEAD_START_EACH = 100
_MOST_HEAD_START = 500_000
_PARTS = 3


def has_useful_plan(bounds: Bounds) -> bool:
    """Under "abandon", the plan in which nobody moves is valid but is no place to start."""
    return bounds.paths is not None and any(len(path) > 1 for path in bounds.paths)


class FirstPlan:
    def __init__(self, problem: Problem, bounds: Bounds, seed: int) -> None:
        self._problem, self._bounds, self._seed = problem, bounds, seed
        self._repair: Repair | None = None
        self._partial: list[Path] | None = None  # from LaCAM, for the repair to take over

    def search(self) -> Search:
        """Ends once `bounds` has a plan, or the proof that there is none."""
        size = len(self._problem.starts) + len(self._problem.neighbours)
        lead = min(_MOST_HEAD_START, _HEAD_START_EACH * size)
        planning, fallback = self._prioritised(), self._fallback()
        for work in planning:
            yield work
            lead -= work
            while lead < 0 and (work := next(fallback, 0)):
                yield work
                lead += _PARTS * work
            # A first pass is always finished: if it works, its plan is far better than LaCAM's.
            if self._bounds.closed or (self._repair and lead < 0):
                return

    def _prioritised(self) -> Search:
        problem = self._problem
        self._repair = Repair(problem, (yield from plan_in_turn(problem, self._seed)))
        while left_out(self._repair.table):
            yield self._repair.advance()
            partial, self._partial = self._partial, None
            if partial and sum(not len(path) for path in partial) < left_out(self._repair.table):
                table = make_table(problem, partial, self._seed)
                yield from reserve_all(problem, table)
                self._repair = Repair(problem, table)
        self._bounds.offer(paths_of(self._repair.table.routes, self._repair.table.steps))

    def _fallback(self) -> Search:
        """Ever longer runs of LaCAM: one that has used up the horizon is slow to back out."""
        problem, bounds, seed = self._problem, self._bounds, self._seed
        tries = 4 * int(shortest_arrivals(problem).max()) + 64
        while not has_useful_plan(bounds) and not bounds.closed:
            run = Lacam(problem, seed, tries)
            while run.is_running:
                yield run.advance()
            paths = run.best_paths()
            if run.is_solved or problem.may_abandon:
                bounds.offer(paths)
                return
            if run.is_exhausted:
                bounds.prove(FORBIDDEN)
            ends = zip(paths, problem.goals, strict=True)
            self._partial = [path if path[-1] == goal else NO_PATH for path, goal in ends]
            seed, tries = seed + 1, tries + tries // 8
