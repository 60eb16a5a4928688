"""The pickup-and-delivery benchmark of Ma et al. EECBS's own maps are its maps without counts."""

import re

from mapftw_env._errors import InputError, require_integer
from mapftw_env._problem.limits import MAX_CELLS, MAX_TASKS
from mapftw_env._problem.plan import Cell
from mapftw_env.formats._codecs.numbered import below_title, counted, integers, number_count, shape
from mapftw_env.formats._codecs.rows import look_like_rows, parse_rows
from mapftw_env.formats._draft import Draft, DraftAgent, DraftTask, Places
from mapftw_env.formats._file import File
from mapftw_env.formats._text import Line

_COUNTS = ("endpoints", "agents", "horizon")
_TASK_FIELDS = ("release", "pickup", "delivery", "pickup dwell time", "delivery dwell time")


def is_map(file: File) -> bool:
    rows = [line for _, line in below_title(enumerate(file.head)) if not number_count(line)]
    counts = shape(file.head)
    return (counts[:2] == [2, 0] or counts[:5] == [2, 1, 1, 1, 0]) and look_like_rows(rows)


def read_map(file: File) -> Draft:
    sizes, *lines = below_title(file.lines())
    height, width = map_size(sizes)
    if not number_count(lines[0][1]):
        return Draft(parse_rows(lines, height, width))
    stated, _, horizon = (
        integers(line, name)[0] for line, name in zip(lines, _COUNTS, strict=False)
    )
    rows = lines[len(_COUNTS) :]
    grid, endpoints = parse_rows(rows, height, width), _cells(rows, "e")
    if stated != len(endpoints):
        file.warn(f"its header counts {stated} endpoints, but {len(endpoints)} cells are 'e'")
    fleet = [DraftAgent(cell) for cell in _cells(rows, "r")]
    return Draft(grid, fleet=fleet, endpoints=endpoints, settings={"horizon": horizon})


def map_size(line: Line) -> tuple[int, int]:
    height, width = (
        require_integer(x, "size", 1, MAX_CELLS) for x in integers(line, "rows", "cols")
    )
    return height, width


def is_tasks(file: File) -> bool:
    counts = shape(file.head)
    return counts[:2] == [1, 5] or (counts[:1] == [5] and file.path.suffix.lower() == ".task")


def read_tasks(file: File) -> Draft:
    tasks = []
    for index, line in enumerate(counted(below_title(file.lines()), "tasks", MAX_TASKS)):
        release, pickup, delivery, *dwell_times = integers(line, *_TASK_FIELDS)
        if any(dwell_times):
            raise InputError(
                f"line {line[0]}: task {index}: its dwell times are {dwell_times}, "
                "but here picking up and delivering take no time"
            )
        tasks.append(DraftTask(release, pickup, delivery, line=line[0]))
    return Draft(tasks=tasks, places=Places.ENDPOINTS)


def _cells(rows: list[Line], symbol: str) -> list[Cell]:
    return [
        (row, found.start())
        for row, (_, text) in enumerate(rows)
        for found in re.finditer(symbol, text)
    ]
