"""Solves ever wider relaxations of the ILP, until the optimum of one is a real plan.

Each agent is modelled only as far as it can still arrive by a deadline. It may escape from that
region at the cost of arriving one step after the deadline, and is then in nobody's way. Every plan
maps to a solution that costs no more, so each optimum is a lower bound and an infeasible program
proves the problem infeasible. Agents that escape get later deadlines.
"""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import numpy as np

from mapftw_env._arrays import Int64s

from .._bounds import Bounds
from .._costs import FORBIDDEN, UNIT
from .._problem import Problem
from .._work import Search, Working
from .highs import Finding, UnfinishedError, solve_network
from .model import Network
from .regions import TooLargeError, count_variables, first_deadlines, last_deadlines, make_network
from .worker import Worker

_FIRST_SLACK = 1
# A whole network this small is solved sooner than the steps that would lead up to it.
_TINY_NODES = 1_000
_BYTES_PER_VARIABLE = 3_000
_WORK_PER_VARIABLE = 100
# Starting a process takes longer than solving most small programs, so those get a short try here.
_SMALL_VARIABLES = 2_000
_SMALL_SECONDS = 0.04


def search(problem: Problem, bounds: Bounds, seed: int) -> Search:
    first, last = first_deadlines(problem), last_deadlines(problem)
    slack = np.full(len(first), _FIRST_SLACK)
    with closing(Worker()) as worker:
        while not bounds.closed:
            deadlines = np.maximum(first, np.minimum(first + slack, last))
            try:
                network = yield from make_network(problem, deadlines, _BYTES_PER_VARIABLE)
            except TooLargeError:
                if bounds.paths is None or (slack == _FIRST_SLACK).all():
                    raise
                return  # an unproven plan is worth more than an error
            escaped = yield from _solve(network, bounds, seed, worker)
            if not escaped:
                return
            _widen(problem, slack, escaped)


def _widen(problem: Problem, slack: Int64s, escaped: list[int]) -> None:
    if problem.distances.size * problem.horizon <= _TINY_NODES:
        slack += last_deadlines(problem)
    else:
        slack[escaped] += np.maximum(2, slack[escaped] // 2)


def _solve(network: Network, bounds: Bounds, seed: int, worker: Worker) -> Working[list[int]]:
    """Pass on what HiGHS finds, and return the agents that escape in its optimum."""
    variables = sum(map(count_variables, network.regions))
    escaped: list[int] = []
    for finding in _findings(network, variables, seed, worker):
        if finding is not None:
            if finding.paths is not None:
                bounds.offer(finding.paths)
            bounds.prove(FORBIDDEN if finding.lower is None else finding.lower)
            escaped = finding.escaped or []
        yield 0  # how often we wait differs between runs, so waiting counts as no work
    yield variables * _WORK_PER_VARIABLE
    return escaped


def _findings(
    network: Network, variables: int, seed: int, worker: Worker
) -> Iterable[Finding | None]:
    """The same findings in the same order wherever HiGHS runs: a try that fails leaves no trace."""
    if variables <= _SMALL_VARIABLES and not worker.started:
        findings: list[Finding] = []
        # In the main thread, Ctrl-C would be raised inside a callback, and HiGHS would swallow it.
        with suppress(UnfinishedError), ThreadPoolExecutor(1) as aside:
            arguments = (findings.append, network, UNIT, seed, _SMALL_SECONDS)
            aside.submit(solve_network, *arguments).result()
            return findings
    return worker.call(solve_network, network, UNIT, seed)
