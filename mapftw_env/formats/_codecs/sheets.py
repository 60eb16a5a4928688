"""Spreadsheets of agents or of orders, for a map or a layout that is a file of its own."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from mapftw_env._errors import InputError
from mapftw_env._problem.limits import MAX_AGENTS, MAX_TASKS
from mapftw_env.formats._codecs.movingai import is_scenario
from mapftw_env.formats._draft import Draft, DraftAgent, DraftTask, Places
from mapftw_env.formats._file import File
from mapftw_env.formats._numbers import parse_integer, parse_number
from mapftw_env.formats._table import Row, Table, columns_in, read_table
from mapftw_env.formats._text import on_line

_WINDOW = ("early", "last")
_TOTALS = re.compile(r"(grand )?(totals?|sum)(:|$| )", re.IGNORECASE)


class _Style(NamedTuple):
    """The columns that give a place, as endings to a role such as "start"."""

    endings: tuple[str, ...]
    places: Places

    def columns(self, *roles: str) -> tuple[str, ...]:
        return tuple(role + ending for role in roles for ending in self.endings)


_STYLES = (
    _Style(("_row", "_col"), Places.CELLS),
    _Style(("_y", "_x"), Places.CELLS),
    _Style(("",), Places.VERTEX_NAMES),
)


def is_agents(file: File) -> bool:
    style = _style(file, ("start", "goal"))
    # Some scenarios have headings, which include start_x and start_y.
    return style is _STYLES[0] or (style is not None and not is_scenario(file))


def read_agents(file: File) -> Draft:
    style = _style(file, ("start", "goal")) or _STYLES[0]
    columns = style.columns("start", "goal")
    table = read_table(file.text, columns, (*_WINDOW, "name"), MAX_AGENTS)
    agents = []
    for row in _without_totals(table, columns):
        with on_line(row.line):
            start, goal = (_place(row, style, role, table) for role in ("start", "goal"))
            window = _window(row, table)
        agents.append(DraftAgent(start, goal, window, row.cells.get("name"), row.line))
    return Draft(agents=agents, places=style.places, has_windows=True)


def is_orders(file: File) -> bool:
    return _style(file, ("pickup", "delivery"), "release") is not None


def read_orders(file: File) -> Draft:
    style = _style(file, ("pickup", "delivery"), "release") or _STYLES[0]
    required, pickups = ("release", *style.columns("delivery")), style.columns("pickup")
    table = read_table(file.text, required, (*pickups, *_WINDOW, "name"), MAX_TASKS)
    if table.rows and not table.rows[0].cells.keys() & set(pickups):
        file.warn(f"it has no column {pickups[0]!r}, so its orders have no pickups")
    tasks = []
    for row in _without_totals(table, (*required, *pickups)):
        with on_line(row.line):
            release = parse_integer(row.cells["release"], "release", table.decimal_mark)
            has_pickup = any(row.cells.get(column) for column in pickups)
            pickup = _place(row, style, "pickup", table) if has_pickup else None
            delivery, window = _place(row, style, "delivery", table), _window(row, table)
        tasks.append(DraftTask(release, pickup, delivery, window, row.cells.get("name"), row.line))
    return Draft(tasks=tasks, places=style.places, has_windows=True)


def _style(file: File, roles: Sequence[str], *others: str) -> _Style | None:
    """That of which the header has most columns, if it has two that are this sheet's own."""
    found = {x: len(columns_in(file.head, (*x.columns(*roles), *others))) for x in _STYLES}
    best = max(found, key=found.__getitem__)
    return best if found[best] >= 2 else None


def _place(row: Row, style: _Style, role: str, table: Table) -> Any:
    if style.places is Places.CELLS:
        columns = style.columns(role)
        return [parse_integer(row.cells.get(x, ""), x, table.decimal_mark) for x in columns]
    if not row.cells[role]:
        raise InputError(f"{role} is empty")
    return row.cells[role]


def _window(row: Row, table: Table) -> list[float] | None:
    bounds = {column: row.cells.get(column, "") for column in _WINDOW}
    if not any(bounds.values()):
        return None
    return [parse_number(text, column, table.decimal_mark) for column, text in bounds.items()]


def _without_totals(table: Table, columns: Sequence[str]) -> list[Row]:
    """A spreadsheet's last row of sums could pass for one more agent or order."""
    if len(table.rows) < 2:
        return table.rows
    *rows, last = table.rows
    # The label may stand in a column of vertices, where "Summit" is a place.
    label = last.label if _TOTALS.match(last.label) else None
    is_labelled = label or last.cells.get("name", "").lower().startswith(("total", "sum"))

    def is_sum(column: str) -> bool:
        try:
            cells = (row.cells[column] or "0" for row in table.rows)
            *numbers, total = (parse_number(text, column, table.decimal_mark) for text in cells)
        except InputError:
            return False
        return math.isclose(sum(numbers), total)

    filled = (column for column in columns if last.cells.get(column, "") not in ("", label))
    return rows if is_labelled and all(map(is_sum, filled)) else table.rows
