"""The text of mapf-visualizer, LaCAM and PIBT: `key=value` lines, then `(x,y)`s for each time."""

import re
from collections.abc import Iterator

from mapftw_env._errors import InputError, InvalidPlanError, shown
from mapftw_env._problem.maps import BaseInstance
from mapftw_env._problem.plan import Cell, Plan, padded_positions
from mapftw_env.formats._draft import DraftPlan, Total
from mapftw_env.formats._file import File
from mapftw_env.formats._numbers import parse_integer, parse_number
from mapftw_env.formats._text import on_line

_STEP_LINE = re.compile(r"^[ \t]*(\d{1,9})[ \t]*:(?=[ \t]*\()", re.MULTILINE)
_LOG_LINE = re.compile(r"(solved|solution|soc|makespan) *=(.*)")
# A third entry is an orientation. Turning on the spot is a wait.
_PAIR = re.compile(r"\(([^(),]*),([^(),]*)(?:,[^(),]*)?\)")


def recognises(file: File) -> bool:
    has_steps = file.syntax == "text" and _STEP_LINE.search(file.text) is not None
    return has_steps or any(map(_LOG_LINE.match, file.head))


def read(file: File, instance: BaseInstance) -> list[DraftPlan]:
    first: int | None = None
    steps: list[list[Cell]] = []
    log: dict[str, str] = {}
    for number, line in file.lines():
        step = _STEP_LINE.match(line)
        if step is None and first is None:
            if entry := _LOG_LINE.match(line):
                log[entry[1]] = entry[2].strip()
            continue
        with on_line(number):
            first = int(step[1]) if step and first is None else first or 0
            if step is None or int(step[1]) != first + len(steps):
                raise InputError(f"expected {first + len(steps)}:(x,y),... not {shown(line)}")
            steps.append([(y, x) for x, y in pairs(line[step.end() :], ", \t", "x", "y")])
            if len(steps[-1]) != len(steps[0]):
                raise InputError(f"{len(steps[-1])} agents, but {len(steps[0])} on the lines above")
    if not steps:
        cause = " (solved=0)" if log.get("solved") == "0" else ", only a solver's log"
        raise InvalidPlanError(f"the file holds no paths{cause}")
    paths = [list(path) for path in zip(*steps, strict=True)]
    return [DraftPlan({"start_time": first, "paths": paths}, list(_totals(log, len(steps) - 1)))]


def write(plan: Plan) -> str:
    steps = enumerate(padded_positions(plan.paths or ()), start=plan.start.time)
    return "".join(
        f"{time}:{''.join(f'({col},{row}),' for row, col in cells.tolist())}\n"
        for time, cells in steps
    )


def pairs(text: str, separators: str, one: str, other: str) -> Iterator[tuple[int, int]]:
    """The pairs of numbers in brackets, which messages call `one` and `other`."""
    if rest := _PAIR.sub("", text).strip(separators):
        hint = ": is the file truncated?" if text.count("(") > text.count(")") else ""
        raise InputError(f"expected cells as ({one},{other}), not {shown(rest)}{hint}")
    for left, right in _PAIR.findall(text):
        yield parse_integer(left, one), parse_integer(right, other)


def _totals(log: dict[str, str], steps: int) -> Iterator[Total]:
    if log.get("soc"):
        yield Total("soc", parse_number(log["soc"], "soc"), sum)
    # LaCAM's makespan is the number of steps listed, even if all agents wait in the last ones.
    if log.get("makespan") and (claimed := parse_number(log["makespan"], "makespan")) != steps:
        yield Total("makespan", claimed, max)
