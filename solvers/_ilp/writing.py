"""Writes a program as an LP or MPS file whose variables have readable names."""

from collections.abc import Callable
from pathlib import Path

import highspy
import numpy as np

from .highs import load
from .model import Columns, Kind, Network, build_program

_ENDINGS = (b"end", b"endata")


def write_network(
    _report: Callable[..., object],
    network: Network,
    places: list[str],
    unit: int,
    num_agents: int,
    agent_numbers: list[int],
    best_total: float,
    path: Path,
) -> None:
    """Write the program that maximises mean CS. `best_total` is the total CS at no extra cost."""
    program = build_program(network)
    highs = load(program, -program.columns.cost / (unit * num_agents))
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    for column, name in enumerate(_names(program.columns, places, agent_numbers)):
        highs.passColName(column, name)
    # Readers disagree about constants in the objective, and some refuse a file with no variables.
    highs.addCol(best_total / num_agents, 1, 1, 0, np.empty(0, np.int32), np.empty(0))
    highs.passColName(len(program.columns.cost), "one")
    if highs.writeModel(str(path)) == highspy.HighsStatus.kError or not _is_complete(path):
        raise OSError("HiGHS could not write the whole model: is the disk full?")


def _names(columns: Columns, places: list[str], agent_numbers: list[int]) -> list[str]:
    patterns = {
        Kind.MOVE: "x_{0}_{1}_{2}_{3}",
        Kind.ARRIVED: "y_{0}_{1}",
        Kind.PARK: "p_{0}_{1}_{2}",
    }
    fields = (columns.kind, columns.agent, columns.time, columns.source, columns.target)
    return [
        patterns[kind].format(agent_numbers[agent], time, places[source], places[target])
        for kind, agent, time, source, target in zip(*map(np.ndarray.tolist, fields), strict=True)
    ]


def _is_complete(path: Path) -> bool:
    """HiGHS does not notice when a write fails."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 16))
        return file.read().rstrip().lower().endswith(_ENDINGS)
