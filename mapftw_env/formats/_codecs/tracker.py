"""Solutions of the MAPF Tracker: for each agent a string of `udlrw`, with optional run lengths."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mapftw_env._arrays import Int64s
from mapftw_env._errors import InputError, InvalidPlanError, shown
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.plan import Plan
from mapftw_env.formats._draft import DraftPlan, Total, check_expanded_visits
from mapftw_env.formats._fields import flag, integer, is_nothing, listed, number
from mapftw_env.formats._file import File
from mapftw_env.formats._table import columns_in, read_table

_MOVES = {"u": (-1, 0), "d": (1, 0), "l": (0, -1), "r": (0, 1), "w": (0, 0)}
_RUN = re.compile(r"(\d{0,9})([udlrw])")
_PLAN, _OLD_PLAN = "solution_plan", "path"  # the export of 2022, in which `u` is row + 1
_OTHERS = ("agents", "solution_cost", "flip_up_down")
_FLIPPED = "it is valid only with u as row + 1, as in the Tracker's export of 2022"


def recognises(file: File) -> bool:
    is_bare = bool(file.head) and all(re.fullmatch(r"[\dudlrwUDLRW]+", x) for x in file.head)
    return bool(_plan_column(file) or _documents(file) or (is_bare and not file.head[0].isdigit()))


def read(file: File, instance: Instance) -> list[DraftPlan]:
    """A file may hold many instances' solutions, and need not say which way is up."""
    solutions = [x for x in _solutions(file) if not is_nothing(x.get(_PLAN, x.get(_OLD_PLAN)))]
    if not solutions:
        raise InvalidPlanError("the file holds no paths")
    plans = [(solution, _strings(solution, instance.num_agents)) for solution in solutions]
    fitting = [plan for plan in plans if len(plan[1]) == instance.num_agents]
    if len(plans) > 1 and not fitting:
        counts = sorted({len(strings) for _, strings in plans})
        raise InputError(
            f"its solutions are for {shown(counts)} agents, not {instance.num_agents}: "
            "pick one with --agents (num_agents= in Python)"
        )
    check_expanded_visits(sum(_length(x) for _, strings in fitting or plans for x in strings))
    readings = [x for plan in fitting or plans for x in _readings(*plan, instance)]

    def arrivals(reading: DraftPlan) -> int:
        ends = zip(reading.fields["paths"], instance.goals, strict=False)
        return sum(bool((path[-1] == goal).all()) for path, goal in ends)

    return sorted(readings, key=arrivals, reverse=True)


def write(plan: Plan) -> str:
    """The columns that name the benchmark's instance are left for the user to fill."""
    if plan.start.time != 0:
        raise InputError("the Tracker's paths start at time 0, and this plan does not")
    paths, letters = plan.paths or [], {move: letter for letter, move in _MOVES.items()}
    strings = []
    for path in paths:
        moves = (letters[row, col] for row, col in np.diff(path, axis=0).tolist())
        runs = ((len(list(run)), letter) for letter, run in itertools.groupby(moves))
        strings.append("".join(f"{count if count > 1 else ''}{letter}" for count, letter in runs))
    cost = sum(len(path) - 1 for path in paths)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(("map_name", "scen_type", "type_id", *_OTHERS, _PLAN))
    writer.writerow(("", "", "", len(paths), cost, "FALSE", "\n".join(strings) or "w"))
    return text.getvalue()


def _plan_column(file: File) -> str | None:
    found = columns_in(file.head, (_PLAN, _OLD_PLAN, *_OTHERS))
    return _PLAN if _PLAN in found else _OLD_PLAN if found >= {_OLD_PLAN, "agents"} else None


def _documents(file: File) -> list[Mapping[str, Any]]:
    entries = file.document if isinstance(file.document, list) else [file.document]
    return [entry for entry in entries if isinstance(entry, dict) and _PLAN in entry]


def _solutions(file: File) -> list[Mapping[str, Any]]:
    if column := _plan_column(file):
        # An empty line in the cell is an agent that does not move.
        return [row.cells for row in read_table(file.text, (column,), _OTHERS, trim=False).rows]
    return _documents(file) or [{_PLAN: file.text}]


def _strings(solution: Mapping[str, Any], usual_count: int) -> list[str]:
    given = solution.get(_PLAN, solution.get(_OLD_PLAN))
    lines = (
        given.replace("\\n", "\n").split("\n") if isinstance(given, str) else listed(given, _PLAN)
    )
    strings = [line.strip().lower() if isinstance(line, str) else "?" for line in lines]
    for agent, string in enumerate(strings):
        if rest := _RUN.sub("", string):
            raise InputError(f"agent {agent}: moves are u, d, l, r and w, not {shown(rest)}")
    stated = solution.get("agents")
    count = usual_count if is_nothing(stated) else integer(stated, "agents")
    if len(strings) >= count and not any(strings[count:]):
        return strings[:count]
    return list(filter(None, strings)) or strings


def _length(string: str) -> int:
    return sum(int(count or 1) for count, _ in _RUN.findall(string))


def _readings(
    solution: Mapping[str, Any], strings: list[str], instance: Instance
) -> Iterator[DraftPlan]:
    totals = []
    if not is_nothing(cost := solution.get("solution_cost")):
        claimed = number(cost, "solution_cost")
        if claimed != sum(map(_length, strings)):  # which counts waits on the goal too
            totals.append(Total("solution_cost", claimed, sum))
    if is_nothing(solution.get("flip_up_down")):
        flips = [_OLD_PLAN in solution, _OLD_PLAN not in solution]
    else:
        flips = [flag(solution["flip_up_down"], "flip_up_down")]
    offsets = list(map(_offsets, strings))
    for is_flipped in flips:
        signs = (-1 if is_flipped else 1, 1)
        starts = itertools.chain(instance.starts, itertools.repeat(0))  # surplus paths are refused
        paths = [start + offset * signs for start, offset in zip(starts, offsets, strict=False)]
        yield DraftPlan({"paths": paths}, totals, _FLIPPED if is_flipped > flips[0] else None)


def _offsets(string: str) -> Int64s:
    """`(times, 2)`: how far from its start an agent is."""
    runs = _RUN.findall(string)
    moves = np.array([(0, 0), *(_MOVES[letter] for _, letter in runs)], dtype=np.int64)
    return np.repeat(moves, [1, *(int(count or 1) for count, _ in runs)], axis=0).cumsum(axis=0)
