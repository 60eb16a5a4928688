"""The paths of EECBS, MAPF-LNS2 and their relatives: `Agent 0: (row,col)->(row,col)->`."""

import re

from mapftw_env._errors import InputError, shown
from mapftw_env._problem.maps import BaseInstance
from mapftw_env._problem.plan import Cell
from mapftw_env.formats._codecs.visualizer import pairs
from mapftw_env.formats._draft import DraftPlan
from mapftw_env.formats._file import File
from mapftw_env.formats._text import on_line

_AGENT = re.compile(r"agent\s*(\d{1,9})\s*:\s*(?=\()", re.IGNORECASE)


def recognises(file: File) -> bool:
    return any(map(_AGENT.match, file.head))


def read(file: File, instance: BaseInstance) -> list[DraftPlan]:
    paths: dict[int, list[Cell]] = {}
    for number, line in file.lines():
        with on_line(number):
            found = _AGENT.match(line)
            if found is None:
                if paths and (line.lower().startswith("agent") or "->" in line):
                    raise InputError(f"expected Agent N: (row,col)->..., not {shown(line)}")
            elif int(found[1]) in paths:
                raise InputError(f"agent {found[1]} has a second path")
            else:
                paths[int(found[1])] = list(pairs(line[found.end() :], "->, \t", "row", "col"))
    for agent in range(len(paths)):
        if agent not in paths:
            raise InputError(f"there is no path for agent {agent}")
    return [DraftPlan({"paths": [paths[agent] for agent in range(len(paths))]})]
