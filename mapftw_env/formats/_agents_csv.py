"""A spreadsheet of agents, for a map that is a file of its own."""

from mapftw_env._problem.limits import MAX_AGENTS
from mapftw_env.formats._draft import Draft, DraftAgent
from mapftw_env.formats._numbers import parse_integer, parse_number
from mapftw_env.formats._table import Row, read_table
from mapftw_env.formats._text import on_line

_CELL_COLUMNS = ("start_row", "start_col", "goal_row", "goal_col")
_WINDOW_COLUMNS = ("early", "last")


def parse_agents_csv(content: str, *, needs_windows: bool) -> Draft:
    required = _CELL_COLUMNS + _WINDOW_COLUMNS if needs_windows else _CELL_COLUMNS
    optional = ("name",) if needs_windows else (*_WINDOW_COLUMNS, "name")
    table = read_table(content, required, optional, most_rows=MAX_AGENTS)
    agents = [_agent(row, table.decimal_mark, needs_windows) for row in table.rows]
    return Draft(agents[:-1] if _ends_in_totals(agents) else agents)


def _ends_in_totals(agents: list[DraftAgent]) -> bool:
    """A spreadsheet's row of sums could pass for one more agent."""
    if len(agents) < 2 or not (agents[-1].name or "").lower().startswith(("total", "sum")):
        return False
    columns = zip(*(agent.start + agent.goal for agent in agents), strict=True)
    return all(sum(column[:-1]) == column[-1] for column in columns)


def _agent(row: Row, decimal_mark: str, needs_window: bool) -> DraftAgent:
    with on_line(row.line):
        cells = [parse_integer(row.cells[key], key, decimal_mark) for key in _CELL_COLUMNS]
        bounds = {key: row.cells.get(key, "") for key in _WINDOW_COLUMNS}
        window = None
        if needs_window or any(bounds.values()):
            window = [parse_number(text, key, decimal_mark) for key, text in bounds.items()]
    return DraftAgent(cells[:2], cells[2:], window, row.cells.get("name"), row.line)
