"""Plans as CSV: a row for each agent and time. Lifelong ones say which tasks are handled there."""

import csv
import io
from collections.abc import Callable, Sequence
from typing import Any

from mapftw_env._errors import InputError, InvalidPlanError, require_integer, shown
from mapftw_env._problem.lifelong_episode import LifelongEpisode
from mapftw_env._problem.lifelong_instance import LifelongInstance
from mapftw_env._problem.maps import BaseInstance
from mapftw_env._problem.plan import Plan
from mapftw_env.formats._draft import DraftPlan
from mapftw_env.formats._file import File
from mapftw_env.formats._numbers import parse_integer
from mapftw_env.formats._table import Row, Table, as_text_cell, columns_in, read_table
from mapftw_env.formats._text import on_line
from mapftw_env.formats._vertex_names import VertexNames

# From a column to its key in a task of our JSON.
_EVENTS = {"picks_up": "picked_up", "delivers": "delivered"}


def recognises(file: File) -> bool:
    return len(columns_in(file.head, ("agent", "time", "row", "col", "vertex"))) >= 3


def read(file: File, instance: BaseInstance) -> list[DraftPlan]:
    """The rows may be in any order."""
    events = tuple(_EVENTS) if isinstance(instance, LifelongInstance) else ()
    table = read_table(file.text, ("agent", "time", *_place_columns(instance)), events)
    if not table.rows:
        raise InputError("there are no rows below the header")
    file.check_guessed_names("row", ([row.cells.get("vertex")] for row in table.rows))
    place_in = _place_reader(instance, table)
    visits: dict[int, dict[int, Any]] = {}
    for row in table.rows:
        with on_line(row.line):
            (agent, time), place = _integers(row, table, "agent", "time"), place_in(row)
            if visits.setdefault(agent, {}).setdefault(time, place) != place:
                where = "cells" if instance.graph is None else "vertices"
                raise InputError(f"agent {shown(agent)} is on two {where} at time {shown(time)}")
    first = min(min(times) for times in visits.values())
    paths = [_unbroken_path(agent, visits.get(agent, {}), first) for agent in range(len(visits))]
    fields: dict[str, Any] = {"start_time": first, "paths": paths}
    if isinstance(instance, LifelongInstance) and "delivers" in table.rows[0].cells:
        fields["tasks"] = _task_log(table, instance.num_tasks)
    return [DraftPlan(fields)]


def write(plan: Plan | LifelongEpisode) -> str:
    instance, stored = (
        plan.start.instance if isinstance(plan, Plan) else plan.instance,
        plan.to_dict(),
    )
    events = {
        column: _events(stored["tasks"], key)
        for column, key in _EVENTS.items()
        if "tasks" in stored
    }
    vertex_names = None if instance.graph is None else VertexNames(instance.graph)
    text = io.StringIO()
    # With its default CRLF ending, the writer quotes names that hold either character.
    writer = csv.writer(text)
    writer.writerow(("agent", "name", "time", *_place_columns(instance), *events))
    for agent, path in enumerate(stored["paths"]):
        name = as_text_cell(instance.names[agent] or "")
        for time, place in enumerate(path, start=stored.get("start_time", 0)):
            cells = [vertex_names.cell(place)] if vertex_names else place
            handled = (" ".join(tasks.get((agent, time), ())) for tasks in events.values())
            writer.writerow((agent, name, time, *cells, *handled))
    return text.getvalue()


def _place_columns(instance: BaseInstance) -> tuple[str, ...]:
    return ("row", "col") if instance.graph is None else ("vertex",)


def _place_reader(instance: BaseInstance, table: Table) -> Callable[[Row], Any]:
    if instance.graph is None:
        return lambda row: _integers(row, table, "row", "col")
    names = VertexNames(instance.graph)
    return lambda row: names.vertex(row.cells["vertex"])


def _integers(row: Row, table: Table, *columns: str) -> list[int]:
    return [parse_integer(row.cells[column], column, table.decimal_mark) for column in columns]


def _unbroken_path(agent: int, places: dict[int, Any], first: int) -> list[Any]:
    times = range(first, first + max(len(places), 1))
    for time in times:
        if time not in places:
            raise InputError(f"agent {agent} has no row for time {shown(time)}")
    return [places[time] for time in times]


def _events(tasks: Sequence[dict[str, Any]], key: str) -> dict[tuple[int, int], list[str]]:
    """By agent and time, the tasks to which `key` happens."""
    events: dict[tuple[int, int], list[str]] = {}
    for index, task in enumerate(tasks):
        events.setdefault((task["agent"], task[key]), []).append(str(index))
    return events


def _task_log(table: Table, count: int) -> list[dict[str, int]]:
    tasks: list[dict[str, int]] = [{} for _ in range(count)]
    for row in table.rows:
        for column, key in _EVENTS.items():
            for text in row.cells.get(column, "").split():
                with on_line(row.line):
                    agent, time = _integers(row, table, "agent", "time")
                    index = require_integer(parse_integer(text, column), column, 0, count - 1)
                if tasks[index].setdefault("agent", agent) != agent:
                    raise InvalidPlanError(f"task {index} is handled by two agents")
                if tasks[index].setdefault(key, time) != time:
                    raise InvalidPlanError(f"task {index} is {key.replace('_', ' ')} twice")
    return tasks
