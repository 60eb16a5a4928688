"""An incremental SAT solver that works in slices and counts its work."""

import ctypes
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

import numpy as np
from pysat.solvers import Minisat22

from mapftw_env._arrays import Bools, Int32s, Int64s

from .._work import Working

# The solver drops a false literal as it reads a clause, so FALSE pads clauses to one length.
FALSE, TRUE = 1, -1

_LEAST_PROPAGATIONS_PER_SLICE = 100_000
_MOST_PROPAGATIONS_PER_SLICE = 1_000_000
_PROPAGATIONS_PER_UNIT_OF_WORK = 7
_CLAUSES_PER_SLICE = 20_000
# PySAT parses a budget as a C `long` into an uninitialised 64-bit integer. Where a `long` has 32
# bits, as on Windows, the budget may come out endless, so a timer stands behind it.
_BUDGET_MAY_FAIL = ctypes.sizeof(ctypes.c_long) < 8
_TIMER_SECONDS, _TIMER_SECONDS_PER_PROPAGATION = 0.01, 5e-7


class Formula:
    """MiniSat, since most calls are short and it looks at its budget at every decision.

    Glucose looks only when it restarts.
    """

    def __init__(self) -> None:
        self._solver = Minisat22()
        self._solver.add_clause([TRUE])
        self._pending: deque[Int32s] = deque()
        self.variables = 1
        self.clauses = 0
        self.propagations = 0

    def close(self) -> None:
        self._solver.delete()

    def new_variables(self, count: int) -> int:
        """The first of `count` consecutive fresh variables."""
        self.variables += count
        return self.variables - count + 1

    def add(self, clause: Sequence[int]) -> None:
        self._solver.add_clause(clause)

    def add_rows(self, clauses: Int64s) -> None:
        """Queue a clause for each row. The next `solve` loads them."""
        clauses = clauses[(clauses != TRUE).all(axis=1)]
        self.clauses += len(clauses)
        for first in range(0, len(clauses), _CLAUSES_PER_SLICE):
            self._pending.append(clauses[first : first + _CLAUSES_PER_SLICE].astype(np.int32))

    def solve(self, assumptions: Sequence[int], budget: int | None = None) -> Working[bool | None]:
        """Whether the assumptions can hold, or `None` if `budget` propagations did not tell."""
        while self._pending:
            clauses = self._pending.popleft()
            deque(map(self._solver.add_clause, clauses.tolist()), maxlen=0)
            yield len(clauses)
        stop = None if budget is None else self.propagations + budget
        while stop is None or self.propagations < stop:
            before, room = self.propagations, self._slice()
            answer = self._solve_for(assumptions, min(room, stop - before) if stop else room)
            self.propagations = self._solver.accum_stats()["propagations"]
            yield 20 + (self.propagations - before) // _PROPAGATIONS_PER_UNIT_OF_WORK
            if answer is not None:
                return answer
        return None

    def core(self) -> set[int]:
        """After a `solve` that failed: assumptions that cannot all hold."""
        return set(self._solver.get_core() or ())

    def model(self) -> Bools:
        """After a `solve` that succeeded: each variable's value, indexed by the variable."""
        literals = np.array(self._solver.get_model(), dtype=np.int32)
        values = np.zeros(self.variables + 1, dtype=np.bool_)
        values[literals[literals > 0]] = True
        return values

    def _solve_for(self, assumptions: Sequence[int], propagations: int) -> bool | None:
        self._solver.prop_budget(propagations)
        with self._timer(propagations) if _BUDGET_MAY_FAIL else nullcontext():
            # Without the flag PySAT takes over SIGINT, and leaves the solver by a long jump.
            answer: bool | None = self._solver.solve_limited(assumptions, expect_interrupt=True)
        return answer

    @contextmanager
    def _timer(self, propagations: int) -> Iterator[None]:
        """Interrupt the solver once it has had several times as long as `propagations` take."""
        seconds = _TIMER_SECONDS + propagations * _TIMER_SECONDS_PER_PROPAGATION
        timer = threading.Timer(seconds, self._solver.interrupt)
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()
            self._solver.clear_interrupt()

    def _slice(self) -> int:
        """Each slice restarts the search, so they lengthen with age and leave room for a model."""
        by_age = min(self.propagations // 50, _MOST_PROPAGATIONS_PER_SLICE)
        return max(_LEAST_PROPAGATIONS_PER_SLICE, by_age, 2 * self.variables)
