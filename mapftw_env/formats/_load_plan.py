"""From a file to a `Plan` whose paths and claims have been checked."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mapftw_env._atomic import StrPath
from mapftw_env._errors import (
    InputError,
    InvalidPlanError,
    require_choice,
    require_integer,
    require_number,
    shown,
)
from mapftw_env._problem.checker import checked_outcome
from mapftw_env._problem.documents import check_keys, check_version
from mapftw_env._problem.episode import EpisodeState, as_state
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.plan import CLAIM_TOLERANCE, FORMAT_VERSION, Cell, Plan, Status
from mapftw_env._problem.rules import LATE_RULES, NOT_ARRIVED
from mapftw_env.formats._json import parse_json
from mapftw_env.formats._plan_formats import (
    is_visualizer_text,
    parse_plan_csv,
    parse_visualizer_text,
)
from mapftw_env.formats._text import naming, read_text

# What a file that holds only paths is taken to say.
_UNSTATED: dict[str, Any] = {
    "version": FORMAT_VERSION,
    "status": Status.FEASIBLE.value,
    "mean_cs": None,
    "upper_bound": 1.0,
    "solver": "unknown",
    "late": "deliver",
    "seconds": 0.0,
    "start_time": 0,
    "arrivals": None,
}


def load_plan(path: StrPath, instance: Instance | EpisodeState, late: str | None = None) -> Plan:
    """Read a plan for `instance`, as `save_plan` writes it or as a bare `{"paths": ...}`.

    Raises `InvalidPlanError` if the paths break a rule, or if they do not give the score or the
    arrivals that the file claims. `late` defaults to the file's rule, or else `"deliver"`.
    """
    start = as_state(instance)
    if late is not None:
        require_choice(late, "late rule", LATE_RULES)
    with naming(path):
        stored = _parse(Path(path), read_text(path).content)
        if isinstance(stored, Mapping):
            check_version(stored.get("version", FORMAT_VERSION), FORMAT_VERSION)
        check_keys(stored, "the plan", ("paths",), _UNSTATED)
        return _checked_plan({**_UNSTATED, **stored}, start, late)


def _parse(path: Path, content: str) -> Any:
    if path.suffix.lower() == ".json" or content.lstrip().startswith(("{", "[")):
        return parse_json(content)
    if is_visualizer_text(content):
        return parse_visualizer_text(content)
    return parse_plan_csv(content)


def _checked_plan(stored: dict[str, Any], start: EpisodeState, late: str | None) -> Plan:
    own_rule = require_choice(stored["late"], "late rule", LATE_RULES)
    status = Status(require_choice(stored["status"], "status", [kind.value for kind in Status]))
    upper_bound = require_number(stored["upper_bound"], "upper_bound", 0, 1 + CLAIM_TOLERANCE)
    if not isinstance(stored["solver"], str):
        raise InputError(f"solver must be text, not {shown(stored['solver'])}")
    if require_integer(stored["start_time"], "start_time") != start.time:
        raise InputError(f"the plan starts at time {shown(stored['start_time'])}, not {start.time}")
    if (stored["paths"] is None) != (status in (Status.INFEASIBLE, Status.TIMEOUT)):
        has = "no paths" if stored["paths"] is None else "paths"
        raise InvalidPlanError(f"the plan has {has}, yet its status is {status}")
    paths = arrivals = mean_cs = None
    if stored["paths"] is not None:
        outcome = checked_outcome(start, stored["paths"], late or own_rule)
        paths = [_without_final_waits(path) for path in stored["paths"]]
        arrivals = [None if time == NOT_ARRIVED else time for time in outcome.arrivals.tolist()]
        mean_cs = float(outcome.satisfaction.mean())
        _check_claims(stored, mean_cs, arrivals)
    if late not in (None, own_rule) and paths is not None:  # a proof holds for its own rule only
        status, upper_bound = Status.FEASIBLE, 1.0
    return Plan(
        status=status,
        mean_cs=mean_cs,
        upper_bound=upper_bound,
        paths=paths,
        arrivals=arrivals,
        solver=stored["solver"],
        late=late if late and paths else own_rule,
        start=start,
        seconds=require_number(stored["seconds"], "seconds", low=0),
    )


def _without_final_waits(path: Any) -> list[Cell]:
    cells = [(int(row), int(col)) for row, col in path]
    while len(cells) > 1 and cells[-1] == cells[-2]:
        cells.pop()
    return cells


def _check_claims(stored: dict[str, Any], mean_cs: float, arrivals: list[int | None]) -> None:
    score = f"but its paths score {mean_cs:.9g}"
    if stored["mean_cs"] is not None:
        claimed = require_number(stored["mean_cs"], "mean_cs")
        if not math.isclose(claimed, mean_cs, abs_tol=CLAIM_TOLERANCE):
            raise InvalidPlanError(f"the plan claims mean_cs {claimed:.9g}, {score}")
    if mean_cs > stored["upper_bound"] + CLAIM_TOLERANCE:
        raise InvalidPlanError(f"the plan claims upper_bound {stored['upper_bound']:.9g}, {score}")
    if stored["arrivals"] not in (None, arrivals):
        raise InvalidPlanError(
            f"the plan claims arrivals {shown(stored['arrivals'])}, "
            f"but its paths give {shown(arrivals)}"
        )
