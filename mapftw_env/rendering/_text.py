"""A state as text."""

from typing import NamedTuple

from numpy.typing import ArrayLike

from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.instance import Instance
from mapftw_env.rendering._moments import Moment

KEY = "A agent   g its goal   * arrived   ! blocked   # wall"

_SIGNS = {"agent": "A", "goal": "g", "arrived": "*", "blocked": "!"}


class TextCell(NamedTuple):
    text: str
    kind: str  # "free", "wall", or a key of `_SIGNS`
    satisfaction: float = 0.0


def render_text(state: Instance | EpisodeState, blocked: ArrayLike | None = None) -> str:
    """The map as plain text, between a line on the score and a key.

    `blocked` is the last step's `info["blocked"]`.
    """
    moment = Moment.of(state, blocked)
    rows = ("".join(cell.text for cell in row) for row in text_cells(moment))
    return "\n".join((moment.caption, *rows, KEY)) + "\n"


def text_cells(moment: Moment) -> list[list[TextCell]]:
    """Rows of cells, all as wide as a sign and the highest agent number."""
    state, instance = moment.state, moment.state.instance
    width = 1 + len(str(instance.num_agents - 1))
    floor = TextCell(".".rjust(width), "free"), TextCell("#" * width, "wall")
    rows = [[floor[is_wall] for is_wall in row] for row in instance.grid.tolist()]

    def put(agent: int, cell: list[int], kind: str) -> None:
        text = f"{_SIGNS[kind]}{agent}".rjust(width)
        rows[cell[0]][cell[1]] = TextCell(text, kind, moment.remaining[agent])

    present = (~state.vanished).nonzero()[0].tolist()
    for agent in present:
        put(agent, instance.goals[agent].tolist(), "goal")
    for agent in present:
        kind = "arrived" if moment.arrived[agent] else "agent"
        put(agent, state.positions[agent].tolist(), "blocked" if moment.blocked[agent] else kind)
    return rows
