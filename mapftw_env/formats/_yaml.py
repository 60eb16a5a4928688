"""Instances in libMultiRobotPlanning's YAML. There, a cell is `[x, y]`: column, then row."""

import re
from typing import Any

import numpy as np
import yaml

from mapftw_env._arrays import Bools
from mapftw_env._errors import InputError, require_integer, shown
from mapftw_env._problem.documents import check_keys
from mapftw_env._problem.limits import MAX_CELLS, check_limits
from mapftw_env.formats._draft import Draft, DraftAgent
from mapftw_env.formats._json import without_repeats
from mapftw_env.formats._numbers import parse_integer, parse_number

_DEEPEST = 20
_PLAIN_TAGS = {
    f"tag:yaml.org,2002:{kind}"
    for kind in ("python/tuple", "python/list", "seq", "map", "str", "int", "float", "null")
}
_NOTHING = (None, "", "~", "null", "Null", "NULL")
_Base: Any = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class _Loader(_Base):  # type: ignore[misc]
    """Builds only lists, dicts and text: no tag runs, and a name like `007` or `no` survives."""

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[str, Any]:
        own, inherited = [], {}
        for key_node, value_node in node.value:
            key, value = self.construct_scalar(key_node), self.construct_object(value_node, deep)
            if key == "<<" and isinstance(value, dict) and len(value) < 10:
                inherited = value
            else:
                own.append((key, value))
        return {**inherited, **without_repeats(own)}


def parse_yaml(content: str) -> Draft:
    data = _document(content)
    check_keys(data, "the instance", ("map", "agents"))
    grid = _grid(data["map"])
    agents = _list(data["agents"], "agents")
    check_limits(cells=grid.size, agents=len(agents))
    return Draft([_agent(f"agent {index}", agent) for index, agent in enumerate(agents)], grid)


def _document(content: str) -> Any:
    try:
        _check_events(content)
        return yaml.load(content, Loader=_Loader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        cause = " ".join(part for part in (error.problem, error.context) if part)
        if "cannot start any token" in cause and re.search(r"^ *\t", content, re.MULTILINE):
            cause = "indent with spaces, not tabs"
        raise InputError(f"{line}not valid YAML: {cause}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"not valid YAML: {error}") from None


def _check_events(content: str) -> None:
    """Stream through the file first: libyaml's loader crashes the process on deep nesting."""
    depth = 0
    for event in yaml.parse(content, Loader=_Loader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        tag = getattr(event, "tag", None)
        line = event.start_mark.line + 1 if event.start_mark else 1
        if depth > _DEEPEST:
            raise InputError(f"line {line}: the YAML is nested too deeply")
        if tag is not None and tag not in _PLAIN_TAGS:
            raise InputError(f"line {line}: the tag {tag!r} is not allowed")


def _grid(data: Any) -> Bools:
    check_keys(data, "map", ("dimensions",), ("obstacles",))
    sizes = _cell(data["dimensions"], "dimensions", "[width, height]")
    height, width = (require_integer(size, "dimensions", 1, MAX_CELLS) for size in sizes)
    check_limits(cells=height * width)
    grid = np.zeros((height, width), dtype=np.bool_)
    for index, obstacle in enumerate(_list(data.get("obstacles"), "obstacles")):
        row, col = _cell(obstacle, f"obstacle {index}")
        if not (0 <= row < height and 0 <= col < width):
            fits_swapped = 0 <= col < height and 0 <= row < width
            hint = "; it would fit with x and y swapped" if fits_swapped else ""
            raise InputError(
                f"obstacle {index} at {shown([col, row])} is off the map of width {width} "
                f"and height {height}{hint}"
            )
        grid[row, col] = True
    return grid


def _agent(label: str, data: Any) -> DraftAgent:
    check_keys(data, label, ("start", "goal"), ("name", "window"))
    window = None
    if data.get("window") not in _NOTHING:
        field = f"{label}: window"
        window = [parse_number(x, field) for x in _pair(data["window"], field, "[early, last]")]
    start, goal = (_cell(data[role], f"{label}: {role}") for role in ("start", "goal"))
    name = data.get("name")
    return DraftAgent(start, goal, window, None if name in _NOTHING else name)


def _list(value: Any, field: str) -> list[Any]:
    if value in _NOTHING:
        return []
    if not isinstance(value, list):
        raise InputError(f"{field} must be a list, not {shown(value)}")
    return value


def _pair(value: Any, field: str, form: str) -> list[str]:
    if not isinstance(value, list) or [type(item) for item in value[:3]] != [str, str]:
        raise InputError(f"{field} must be {form}, not {shown(value)}")
    return value


def _cell(value: Any, field: str, form: str = "[x, y]") -> tuple[int, int]:
    x, y = (parse_integer(text, field) for text in _pair(value, field, form))
    return y, x
