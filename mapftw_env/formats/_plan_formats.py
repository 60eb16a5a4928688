"""Plans as files: versioned JSON, CSV, and the text that mapf-visualizer plays."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from mapftw_env._atomic import StrPath, write_atomically
from mapftw_env._errors import InputError, shown
from mapftw_env._problem.plan import Cell, Plan, padded_positions
from mapftw_env.formats._numbers import parse_integer
from mapftw_env.formats._table import as_text_cell, read_table
from mapftw_env.formats._text import filled_lines, on_line

_CSV_COLUMNS = ("agent", "time", "row", "col")
_STEP_LINE = re.compile(r"^[ \t]*(\d{1,9})[ \t]*:(?=[ \t]*\()", re.MULTILINE)
_X_AND_Y = re.compile(r"\(([^(),]*),([^(),]*)\)")

Paths = list[list[Cell]]


def save_plan(plan: Plan, path: StrPath) -> None:
    """Write a plan as `.json` (all of it), `.csv` or `.txt` (its paths, for mapf-visualizer).

    A failed write leaves an existing file as it was.
    """
    write_atomically(path, plan_writer(path)(plan))


def plan_writer(path: StrPath) -> Callable[[Plan], str]:
    writers = {".json": plan_json, ".csv": _plan_csv, ".txt": _visualizer_text}
    suffix = Path(path).suffix.lower()
    if suffix not in writers:
        raise InputError(f"{path}: a plan's file must end in .json, .csv or .txt")
    return writers[suffix]


def plan_json(plan: Plan) -> str:
    return json.dumps(plan.to_dict(), allow_nan=False) + "\n"


def _paths(plan: Plan) -> Paths:
    if plan.paths is None:
        raise InputError(f"there are no paths to write: the plan's status is {plan.status}")
    return plan.paths


def _plan_csv(plan: Plan) -> str:
    text = io.StringIO()
    # With its default CRLF ending, the writer quotes names that hold either character.
    writer = csv.writer(text)
    writer.writerow(("agent", "name", "time", "row", "col"))
    for agent, path in enumerate(_paths(plan)):
        name = as_text_cell(plan.start.instance.names[agent] or "")
        visits = enumerate(path, start=plan.start.time)
        writer.writerows((agent, name, time, *cell) for time, cell in visits)
    return text.getvalue()


def _visualizer_text(plan: Plan) -> str:
    steps = enumerate(padded_positions(_paths(plan)), start=plan.start.time)
    return "".join(
        f"{time}:{''.join(f'({col},{row}),' for row, col in cells.tolist())}\n"
        for time, cells in steps
    )


def is_visualizer_text(content: str) -> bool:
    return _STEP_LINE.search(content) is not None


def parse_visualizer_text(content: str) -> dict[str, Any]:
    """The paths and their start time. Solvers' `key=value` lines above them are passed over."""
    first: int | None = None
    steps: Paths = []
    for number, line in filled_lines(content):
        step = _STEP_LINE.match(line)
        if step is None and first is None:
            continue
        with on_line(number):
            first = int(step[1]) if step and first is None else first or 0
            if step is None or int(step[1]) != first + len(steps):
                raise InputError(f"expected {first + len(steps)}:(x,y),... not {shown(line)}")
            steps.append(list(_visualizer_cells(line[step.end() :])))
            if len(steps[-1]) != len(steps[0]):
                raise InputError(f"{len(steps[-1])} agents, but {len(steps[0])} on the lines above")
    return {"start_time": first, "paths": [list(path) for path in zip(*steps, strict=True)]}


def _visualizer_cells(text: str) -> Iterator[Cell]:
    if rest := _X_AND_Y.sub("", text).strip(", \t"):
        raise InputError(f"expected cells as (x,y), not {shown(rest)}: is the file truncated?")
    for x, y in _X_AND_Y.findall(text):
        yield parse_integer(y, "y"), parse_integer(x, "x")


def parse_plan_csv(content: str) -> dict[str, Any]:
    """The paths and their start time, from rows in any order."""
    table = read_table(content, _CSV_COLUMNS)
    visits: dict[int, dict[int, Cell]] = {}
    for line, cells in table.rows:
        with on_line(line):
            numbers = (parse_integer(cells[key], key, table.decimal_mark) for key in _CSV_COLUMNS)
            agent, time, row, col = numbers
            if visits.setdefault(agent, {}).setdefault(time, (row, col)) != (row, col):
                raise InputError(f"agent {shown(agent)} is on two cells at time {shown(time)}")
    if not visits:
        raise InputError("there are no rows below the header")
    first = min(min(times) for times in visits.values())
    paths = [_unbroken_path(agent, visits.get(agent, {}), first) for agent in range(len(visits))]
    return {"start_time": first, "paths": paths}


def _unbroken_path(agent: int, cells: dict[int, Cell], first: int) -> list[Cell]:
    times = range(first, first + max(len(cells), 1))
    for time in times:
        if time not in cells:
            raise InputError(f"agent {agent} has no row for time {shown(time)}")
    return [cells[time] for time in times]
