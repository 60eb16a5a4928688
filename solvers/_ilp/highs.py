"""Runs HiGHS on a program, and turns its floating-point answers into claims on integer costs."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from mapftw_env._arrays import Bools, Float64s, Int32s

from .._highs import BOUND_MARGIN, OPTIONS, SCALE
from .model import Kind, Network, Program, build_program, decode

# In CS per agent: differences that a finished solve may overlook.
_RESOLUTION = 2e-10
# Presolve cracks small, congested programs. On large ones it takes longer than all the rest.
_MOST_COLUMNS_TO_PRESOLVE = 4_000


class Finding(NamedTuple):
    """News from a solve. The last one has `escaped`."""

    lower: int | None  # no plan costs less; `None` if there is no plan at all
    paths: list[Int32s] | None = None  # a valid plan
    escaped: list[int] | None = None  # the agents that miss their deadlines in the optimum


class UnfinishedError(RuntimeError):
    """HiGHS stopped without an answer."""


def solve_network(
    report: Callable[[Finding], object],
    network: Network,
    unit: int,
    seed: int,
    seconds: float = math.inf,
) -> None:
    """Solve the program of `network`, in whose costs a whole CS is `unit`."""
    _Solve(report, network, unit).run({"random_seed": seed % 2**31, "time_limit": seconds})


def load(program: Program, costs: Float64s, offset: float = 0.0) -> highspy.Highs:
    """A silent HiGHS that holds `program`, with `costs` to minimise."""
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.silent()
    count = len(costs)
    status = highs.passModel(
        count,
        len(program.row_lower),
        len(program.rows),
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        offset,
        costs,
        np.zeros(count),
        np.ones(count),
        program.row_lower,
        program.row_upper,
        program.column_starts,
        program.rows,
        program.values,
        np.full(count, int(highspy.HighsVarType.kInteger), dtype=np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("bug: HiGHS rejected the model")
    return highs


class _Solve:
    """One program's solve.

    Where CS is flat an escape costs no more than arriving, so each escape pays a premium, which
    breaks the tie towards real plans. All premiums are taken off again before anything is claimed.
    """

    def __init__(self, report: Callable[[Finding], object], network: Network, unit: int) -> None:
        self._report, self._network, self._unit = report, network, unit
        self._program = build_program(network)
        columns, agents = self._program.columns, len(network.regions)
        self._least = self._reported = sum(region.least_cost for region in network.regions)
        self._quantum = int(np.gcd.reduce(columns.cost)) or unit  # divides every total
        premium = max(self._quantum // (4 * agents), int(_RESOLUTION * unit))
        self._all_premiums = premium * agents
        self._costs = columns.cost + premium * (columns.kind == Kind.ESCAPE)

    def run(self, options: dict[str, float]) -> None:
        highs = load(self._program, self._costs * (SCALE / self._unit))
        presolve = "on" if len(self._costs) <= _MOST_COLUMNS_TO_PRESOLVE else "off"
        for name, value in {**OPTIONS, "presolve": presolve, **options}.items():
            highs.setOptionValue(name, value)
        highs.cbMipInterrupt.subscribe(self._on_progress)
        highs.cbMipImprovingSolution.subscribe(self._on_solution)
        if highs.run() != highspy.HighsStatus.kError:
            # The thread count would otherwise bind the caller's own later use of HiGHS.
            highs.resetGlobalScheduler(True)
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            self._report(Finding(None, escaped=[]))
        elif status == highspy.HighsModelStatus.kOptimal:
            self._conclude(_chosen(highs.getSolution().col_value), highs.getInfo().mip_dual_bound)
        else:
            raise UnfinishedError(f"HiGHS stopped: {highs.modelStatusToString(status)}")

    def _on_progress(self, event: Any) -> None:
        lower = self._safe_bound(event.data_out.mip_dual_bound)
        if lower > self._reported:
            self._reported = lower
            self._report(Finding(lower))

    def _on_solution(self, event: Any) -> None:
        chosen = _chosen(event.data_out.mip_solution)
        paths, escaped = decode(self._network, self._program.columns, chosen)
        if not escaped:
            self._report(Finding(self._reported, paths))

    def _conclude(self, chosen: Bools, dual_bound: float) -> None:
        paths, escaped = decode(self._network, self._program.columns, chosen)
        optimum = int(self._costs[chosen].sum())
        if abs(optimum - dual_bound * self._unit / SCALE) > self._all_premiums:
            lower = self._safe_bound(dual_bound)  # HiGHS's proof is of another value
        elif escaped:
            lower = self._rounded_up(optimum - self._all_premiums)
        else:
            lower = self._least + optimum
        self._report(Finding(lower, None if escaped else paths, escaped))

    def _safe_bound(self, dual_bound: float) -> int:
        if not math.isfinite(dual_bound):
            return self._least
        cost = math.floor((dual_bound / SCALE - BOUND_MARGIN) * self._unit)
        return self._rounded_up(cost - self._all_premiums)

    def _rounded_up(self, cost: int) -> int:
        return self._least + max(0, -(-cost // self._quantum) * self._quantum)


def _chosen(values: Any) -> Bools:
    return np.asarray(values) > 0.5
