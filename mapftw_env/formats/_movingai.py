"""Maps and scenarios of the MovingAI benchmark. There, x is the column and y is the row."""

import re
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath

from mapftw_env._arrays import Bools
from mapftw_env._errors import InputError, require_integer, shown, suggestion
from mapftw_env._problem.documents import check_version
from mapftw_env._problem.limits import MAX_AGENTS, MAX_CELLS, check_limits
from mapftw_env._problem.validation import FREE_SYMBOLS, WALL_SYMBOLS, parse_grid
from mapftw_env.formats._draft import Draft, DraftAgent
from mapftw_env.formats._numbers import parse_integer, parse_number
from mapftw_env.formats._text import filled_lines, locating, on_line

_MAP_KEYS = ("type", "height", "width", "map")
_MAP_HEADER_LINE = re.compile(rf"({'|'.join(_MAP_KEYS)})(?:[\s:=]+(\S*))?", re.IGNORECASE)
_MOST_TITLE_LINES = 50
_VERSION_LINE = re.compile(r"version[\s:=;,]+(\S+?)[\s;,]*", re.IGNORECASE)
_SCENARIO_NUMBERS = ("width", "height", "start x", "start y", "goal x", "goal y")

_Line = tuple[int, str]


def parse_map(content: str) -> Bools:
    """The obstacle mask of a `.map` file, or of bare rows of symbols."""
    lines = list(filled_lines(content))
    header_end = _header_end(lines)
    sizes = _declared_sizes(lines[:header_end])
    check_limits(cells=sizes.get("height", 1) * sizes.get("width", 1))
    rows = lines[header_end:]
    _check_sizes(rows, sizes)
    with locating("grid row", [number for number, _ in rows]):
        return parse_grid([row for _, row in rows])


def _header_end(lines: list[_Line]) -> int:
    top = enumerate(lines[:_MOST_TITLE_LINES], start=1)
    return max((end for end, (_, line) in top if _MAP_HEADER_LINE.fullmatch(line)), default=0)


def _declared_sizes(header: list[_Line]) -> dict[str, int]:
    sizes: dict[str, int] = {}
    in_title = True
    for number, line in header:
        entry = _MAP_HEADER_LINE.fullmatch(line)
        with on_line(number):
            if entry is None:
                _check_remark(line, in_title)
            elif (key := entry[1].lower()) in ("height", "width"):
                sizes[key] = require_integer(parse_number(entry[2] or "", key), key, 1, MAX_CELLS)
        in_title = in_title and entry is None
    return sizes


def _check_remark(line: str, in_title: bool) -> None:
    if not line.strip(FREE_SYMBOLS + WALL_SYMBOLS) and line.strip("#"):
        raise InputError("a row of the grid comes before the end of the header")
    if not in_title and not line.startswith("#"):
        key = line.split()[0].lower()
        raise InputError(f"unknown header line {shown(line)}: {suggestion(key, _MAP_KEYS)}")


def _check_sizes(rows: list[_Line], sizes: dict[str, int]) -> None:
    height, width = sizes.get("height", len(rows)), sizes.get("width")
    if not rows:
        raise InputError("the map has no rows: is the file truncated?")
    if (len(rows[0][1]), len(rows)) == (height, width) and height != width:
        raise InputError(f"the header's height {height} and width {width} are swapped")
    for number, row in rows:
        if width is not None and len(row) != width:
            raise InputError(
                f"line {number}: the row has {len(row)} cells, but the width is {width}"
            )
    if len(rows) != height:
        hint = ": is the file truncated?" if len(rows) < height else ""
        raise InputError(f"the map has {len(rows)} rows, but its height is {height}{hint}")


def parse_scenario(content: str) -> Draft:
    agents, maps = [], set()
    for number, line in _scenario_rows(content):
        with on_line(number):
            name, (width, height, start_x, start_y, goal_x, goal_y) = _scenario_row(line)
            maps.add((name, (height, width)))
            if len(maps) > 1:
                raise InputError(f"the map {shown(name)} or its size differs from the rows above")
            agents.append(DraftAgent((start_y, start_x), (goal_y, goal_x), line=number))
        if len(agents) > MAX_AGENTS:
            raise InputError(f"there are more rows than the limit of {MAX_AGENTS:,}")
    map_name, map_shape = next(iter(maps), (None, None))
    return Draft(agents, map_name=map_name, map_shape=map_shape)


def _scenario_rows(content: str) -> Iterator[_Line]:
    """The lines below any title and the version, without comments and column headings."""
    in_title = True
    for index, (number, line) in enumerate(filled_lines(content)):
        if version := _VERSION_LINE.fullmatch(line[:200]):
            with on_line(number):
                check_version(parse_number(version[1], "version"), newest=1)
        elif line.strip(";,\t ") and not line.startswith("#"):
            numbers = re.findall(r"\d+", line[:200])
            is_words = not line[0].isdigit() and len(numbers) < len(_SCENARIO_NUMBERS)
            in_title = in_title and is_words and index < _MOST_TITLE_LINES
            if not in_title:
                yield number, line


def _scenario_row(line: str) -> tuple[str, list[int]]:
    """The map's name, which may hold spaces, and the six numbers after it."""
    for separator in (None, ";", ","):
        fields = [field.strip('" ') for field in line.strip(";,").split(separator)]
        if len(fields) >= 9:
            numbers = zip(fields[-7:-1], _SCENARIO_NUMBERS, strict=True)
            return " ".join(fields[1:-7]), [parse_integer(text, field) for text, field in numbers]
    raise InputError(
        f"expected 9 fields (bucket, map, {', '.join(_SCENARIO_NUMBERS)}, length), "
        f"not {len(line.split())}: is the file truncated?"
    )


def find_map(scenario: Path, name: str) -> Path:
    """The map that a scenario names: beside it, or where the benchmark's archives put it."""
    folder, file = scenario.absolute().parent, PureWindowsPath(name).name
    homes = (folder, folder.parent, *(folder.parent / home for home in ("maps", "mapf-map")))
    for candidate in (folder / name.replace("\\", "/"), *(home / file for home in homes)):
        try:
            if candidate.is_file():
                return candidate
        except OSError:  # a name too long for the file system
            continue
    raise InputError(f"its map {file!r} is not beside it: give it with --map (map= in Python)")
