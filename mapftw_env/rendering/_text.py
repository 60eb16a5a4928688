"""A state as text: a grid as its map, and a graph as a list."""

from typing import NamedTuple

from numpy.typing import ArrayLike

from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.maps import topology_of
from mapftw_env.rendering._moments import Moment
from mapftw_env.rendering._words import printable

_SIGNS = {
    "agent": "A",
    "goal": "g",
    "arrived": "*",
    "blocked": "!",
    "empty": "E",
    "order": "o",
}
_LONGEST_NAME = 40


class TextCell(NamedTuple):
    text: str
    kind: str  # "free", "wall", "words", or a key of `_SIGNS`
    satisfaction: float = 0.0


def render_text(state: Instance | EpisodeState, blocked: ArrayLike | None = None) -> str:
    """A grid's map, or a graph's agents and orders, between a line on the score and a key.

    Args:
        state: an `Instance`, an `EpisodeState` or a `LifelongState`.
        blocked: the last step's `info["blocked"]`.
    """
    return as_text(Moment.of(state, blocked))


def as_text(moment: Moment) -> str:
    rows = ("".join(cell.text for cell in row) for row in text_cells(moment))
    return "\n".join((moment.caption, *rows, text_key(moment))) + "\n"


def text_key(moment: Moment) -> str:
    on_grid = moment.instance.grid is not None
    goal = "g" if on_grid else "->"
    if moment.piles is None:
        key = f"A agent   {goal} its goal   * arrived   ! blocked"
    else:
        key = f"A loaded   {goal} its delivery   E empty   ! blocked   o2 two orders waiting"
    return f"{key}   # wall" if on_grid else key


def text_cells(moment: Moment) -> list[list[TextCell]]:
    """Rows of cells. A grid's are all as wide as a sign and the highest agent number."""
    instance = moment.instance
    width = 1 + len(str(instance.num_agents - 1))
    present = (~moment.vanished).nonzero()[0].tolist()
    agents = {agent: _agent_cell(moment, agent, width) for agent in present}
    most = 10 ** (width - 1) - 1
    piles = {
        vertex: _cell(
            "order", orders if orders <= most or instance.graph else "+", width, satisfaction
        )
        for vertex, (orders, satisfaction) in (moment.piles or {}).items()
    }
    if instance.grid is None:
        return _listing(moment, agents, piles)
    goals = {
        moment.goals.item(agent): _cell("goal", agent, width, cell.satisfaction)
        for agent, cell in agents.items()
    }
    marks = goals | piles | {moment.vertices.item(agent): cell for agent, cell in agents.items()}
    floor = TextCell(".".rjust(width), "free"), TextCell("#" * width, "wall")
    rows = [[floor[is_wall] for is_wall in row] for row in instance.grid.tolist()]
    cells = topology_of(instance).cells
    assert cells is not None
    for (row, col), mark in zip(cells[list(marks)].tolist(), marks.values(), strict=True):
        rows[row][col] = mark
    return rows


def _cell(kind: str, number: int | str, width: int, satisfaction: float) -> TextCell:
    return TextCell(f"{_SIGNS[kind]}{number}".rjust(width), kind, satisfaction)


def _agent_cell(moment: Moment, agent: int, width: int) -> TextCell:
    states = {"blocked": moment.blocked, "arrived": moment.arrived, "empty": moment.empty}
    kind = next((kind for kind, agents in states.items() if agents[agent]), "agent")
    return _cell(kind, agent, width, moment.satisfaction.item(agent))


def _listing(
    moment: Moment, agents: dict[int, TextCell], piles: dict[int, TextCell]
) -> list[list[TextCell]]:
    def name(vertex: int) -> str:
        assert moment.instance.graph is not None
        return printable(moment.instance.graph.vertices[vertex], _LONGEST_NAME)

    def whereabouts(agent: int) -> str:
        here, goal = moment.vertices[agent], moment.goals[agent]
        score = "       " if moment.empty[agent] else f"CS {moment.satisfaction[agent]:.2f}"
        return f"  {score}  at {name(here)}" + ("" if here == goal else f" -> {name(goal)}")

    rows = [[cell, TextCell(whereabouts(agent), "words")] for agent, cell in agents.items()]
    for vertex, cell in piles.items():
        rows.append([cell, TextCell(f"  CS {cell.satisfaction:.2f}  at {name(vertex)}", "words")])
    return rows
