"""Runs several searches side by side, in threads, so that they share plans and bounds and repeat.

Kernels and the SAT solver release the GIL, and threads need no copy of the distance tables.

What a search learns from the others must not depend on who is quicker. So each has bounds of its
own, and stamps its findings with its counted work. Having done work `w`, it takes in what an
improver had found by a fixed share of `w`, and waits only if that one has not yet got so far.
"""

import math
import sys
import threading
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from typing import NamedTuple

from ._bounds import Bounds, Solver
from ._distances import for_one_of
from ._problem import Path, Problem
from ._work import Search

# The shares of its own work up to which a worker hears of an improver's findings. Improvers keep
# pace with each other, but a prover's count is rough. So they never wait for it, or hear from it.
_FOR_A_PROVER, _AMONG_IMPROVERS = 0.5, 0.9
_POLL_SECONDS = 0.01
# By default a thread back from a kernel waits 5 ms for the GIL, which is a third of a slice.
_SWITCH_SECONDS = 0.0002


class _Finding(NamedTuple):
    work: float
    lower: int
    upper: int
    paths: list[Path] | None


class _Worker:
    def __init__(self, problem: Problem, start: Bounds, solver: Solver, proves: bool) -> None:
        self.problem, self.solver, self.proves = problem, solver, proves
        self.bounds = Bounds(problem)
        _take_in(self.bounds, _Finding(0, start.lower, start.upper, start.paths))
        self.latest = _Finding(0, start.lower, start.upper, start.paths)
        self.work = 0.0  # infinite once it has ended
        self.closed_at = math.inf
        self.unread: dict[_Worker, deque[_Finding]] = {}
        self.error: Exception | None = None


class _Team:
    def __init__(self, workers: list[_Worker]) -> None:
        self._workers, self._is_stopped = workers, False
        self._changed = threading.Condition()
        for worker in workers:
            worker.unread = {x: deque() for x in workers if x is not worker and not x.proves}

    def run(self, worker: _Worker, seed: int) -> None:
        try:
            with closing(worker.solver(worker.problem, worker.bounds, seed)) as steps:
                for work in steps:
                    if not self._exchange(worker, worker.work + work):
                        break
        except Exception as error:
            worker.error = error
        finally:
            with self._changed:
                self._publish(worker, worker.work)
                if worker.bounds.closed:
                    worker.closed_at = worker.work
                worker.work = math.inf

    def stop(self) -> None:
        with self._changed:
            self._is_stopped = True
            self._changed.notify_all()

    def _exchange(self, worker: _Worker, work: float) -> bool:
        """Whether the worker is to go on: until it is past the earliest close of any."""
        with self._changed:
            self._publish(worker, work)
            until = work * (_FOR_A_PROVER if worker.proves else _AMONG_IMPROVERS)
            for other, unread in worker.unread.items():
                while other.work < until and not self._is_stopped:
                    self._changed.wait()
                while unread and unread[0].work < until and not worker.bounds.closed:
                    _take_in(worker.bounds, unread.popleft())
            if worker.bounds.closed or self._is_stopped:
                return False
            return work <= min(each.closed_at for each in self._workers)

    def _publish(self, worker: _Worker, work: float) -> None:
        bounds, worker.work = worker.bounds, work
        if (bounds.lower, bounds.upper) != (worker.latest.lower, worker.latest.upper):
            worker.latest = _Finding(work, bounds.lower, bounds.upper, bounds.paths)
            for other in self._workers:
                if worker in other.unread and other.work < math.inf:
                    other.unread[worker].append(worker.latest)
        self._changed.notify_all()


def side_by_side(
    problem: Problem, bounds: Bounds, seed: int, prover: Solver | None, improvers: Sequence[Solver]
) -> Search:
    """A search that only waits, and passes on to `bounds` what its workers find."""
    threads_problem = partial(for_one_of, problem, len(improvers) + 1)
    workers = [_Worker(threads_problem(), bounds, each, proves=False) for each in improvers]
    seeds = [seed + index * 1_000_003 for index in range(len(workers))]
    if prover is not None:
        workers.insert(0, _Worker(threads_problem(), bounds, prover, proves=True))
        seeds.insert(0, seed)
    team = _Team(workers)
    threads = [
        threading.Thread(target=team.run, args=each, daemon=True)
        for each in zip(workers, seeds, strict=True)
    ]
    try:
        with _running(team, threads):
            while alive := [thread for thread in threads if thread.is_alive()]:
                alive[0].join(_POLL_SECONDS)
                _report(bounds, [worker.latest for worker in workers])
                yield 0
    finally:
        _conclude(bounds, workers)
        errors = [worker.error for worker in workers if worker.error is not None]
        for error in errors:
            warnings.warn(f"one of the solver's workers failed: {error!r}", stacklevel=1)
    if errors and bounds.paths is None and not bounds.closed:
        raise errors[0]


@contextmanager
def _running(team: _Team, threads: list[threading.Thread]) -> Iterator[None]:
    interval = sys.getswitchinterval()
    sys.setswitchinterval(min(interval, _SWITCH_SECONDS))
    try:
        for thread in threads:
            thread.start()
        yield
    finally:
        team.stop()
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()
        if interval > _SWITCH_SECONDS:
            sys.setswitchinterval(interval)


def _take_in(bounds: Bounds, finding: _Finding) -> None:
    if finding.paths is not None and finding.upper < bounds.upper:
        bounds.offer(finding.paths)
    bounds.prove(finding.lower)


def _report(bounds: Bounds, findings: list[_Finding]) -> None:
    """Without closing `bounds`: that would end the solve at a moment that chance has picked."""
    best = min(findings, key=lambda finding: finding.upper)
    if best.upper > bounds.lower:
        _take_in(bounds, best._replace(lower=min(best.upper - 1, max(x.lower for x in findings))))


def _conclude(bounds: Bounds, workers: list[_Worker]) -> None:
    winner = min(workers, key=lambda worker: (worker.closed_at, worker.latest.upper))
    if winner.latest.paths is not None:
        bounds.offer(winner.latest.paths, wins_ties=True)
    for worker in workers:
        _take_in(bounds, worker.latest)
