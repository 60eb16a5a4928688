"""Agents as a count and rows of `start row, start col, goal row, goal col`.

EECBS keeps them in a file of their own. Many MAPF courses put them below the map's size and rows.
"""

import itertools
from collections.abc import Iterable

from mapftw_env._problem.limits import MAX_AGENTS
from mapftw_env.formats._codecs.kiva import map_size
from mapftw_env.formats._codecs.numbered import below_title, counted, integers, number_count, shape
from mapftw_env.formats._codecs.rows import look_like_rows, parse_rows
from mapftw_env.formats._draft import Draft, DraftAgent
from mapftw_env.formats._file import File
from mapftw_env.formats._text import Line

_FIELDS = ("start row", "start col", "goal row", "goal col")


def is_agents(file: File) -> bool:
    return shape(file.head)[:2] == [1, len(_FIELDS)]


def read_agents(file: File) -> Draft:
    map_name = file.path.with_suffix(".map").name
    return Draft(agents=_agents(below_title(file.lines())), map_name=map_name)


def is_instance(file: File) -> bool:
    if shape(file.head)[:2] != [2, 0]:
        return False
    _, *lines = below_title(file.lines())
    return number_count(lines[-1][1]) == len(_FIELDS) and look_like_rows(lines[0][1].split())


def read_instance(file: File) -> Draft:
    size, *lines = below_title(file.lines())
    spaced = itertools.takewhile(lambda line: not number_count(line[1]), lines)
    rows = [(number, "".join(row.split())) for number, row in spaced]
    return Draft(parse_rows(rows, *map_size(size)), _agents(lines[len(rows) :]))


def _agents(lines: Iterable[Line]) -> list[DraftAgent]:
    rows = ((line[0], integers(line, *_FIELDS)) for line in counted(lines, "agents", MAX_AGENTS))
    return [DraftAgent(cells[:2], cells[2:], line=number) for number, cells in rows]
