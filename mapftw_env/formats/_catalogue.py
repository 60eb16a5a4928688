"""The table of formats. A new one is a module in `_codecs` and a row here."""

from collections.abc import Callable
from enum import Enum
from pathlib import Path
from typing import Any, NamedTuple

from mapftw_env._atomic import StrPath
from mapftw_env._errors import InputError
from mapftw_env.formats._codecs import (
    eecbs_agents,
    eecbs_paths,
    graphml,
    images,
    kiva,
    lif,
    lmrp,
    movingai,
    native,
    nav2,
    opentcs,
    plan_sheet,
    pogema,
    rmf,
    schedule,
    sheets,
    tracker,
    visualizer,
)
from mapftw_env.formats._file import File, is_file
from mapftw_env.formats._text import naming


class Kind(Enum):
    INSTANCE = "an instance"
    TASKS = "a stream of tasks"
    MAP = "a map"
    LAYOUT = "a layout"
    PLAN = "a plan"


class Format(NamedTuple):
    name: str
    kind: Kind
    recognises: Callable[[File], bool]
    # `(file) -> Draft`, or for a plan `(file, instance) -> list[DraftPlan]`, likeliest first.
    read: Callable[..., Any]
    suffix: str | None = None  # under which it is written
    write: Callable[[Any], str] | None = None


_INSTANCE, _TASKS, _MAP, _LAYOUT, _PLAN = Kind

# Of two formats that recognise a file, the first is taken.
FORMATS = (
    Format("our JSON", _TASKS, native.is_lifelong, native.read_lifelong),
    Format("our JSON", _INSTANCE, native.is_instance, native.read_instance),
    Format("our JSON", _LAYOUT, native.is_graph, native.read_graph),
    Format("our JSON", _PLAN, native.is_plan, native.read_plan, ".json", native.write_plan),
    Format("libMultiRobotPlanning YAML", _INSTANCE, lmrp.is_grid, lmrp.read_grid),
    Format("a sheet of agents", _INSTANCE, sheets.is_agents, sheets.read_agents),
    Format("a sheet of orders", _TASKS, sheets.is_orders, sheets.read_orders),
    Format("MovingAI .scen", _INSTANCE, movingai.is_scenario, movingai.read_scenario),
    Format("EECBS agents", _INSTANCE, eecbs_agents.is_agents, eecbs_agents.read_agents),
    Format(
        "a sized grid with agents", _INSTANCE, eecbs_agents.is_instance, eecbs_agents.read_instance
    ),
    Format("kiva tasks", _TASKS, kiva.is_tasks, kiva.read_tasks),
    Format("kiva and EECBS maps", _MAP, kiva.is_map, kiva.read_map),
    Format("POGEMA rows", _MAP, pogema.is_rows, pogema.read_rows),
    Format("POGEMA maps.yaml", _MAP, pogema.is_collection, pogema.read_collection),
    Format("MovingAI .map", _MAP, movingai.is_map, movingai.read_map),
    Format("images", _MAP, images.is_image, images.read_image),
    Format("ROS occupancy YAML", _MAP, images.is_occupancy_map, images.read_occupancy_map),
    Format("GraphML", _LAYOUT, graphml.recognises, graphml.read),
    Format("libMultiRobotPlanning roadmaps", _LAYOUT, lmrp.is_roadmap, lmrp.read_roadmap),
    Format("Nav2 GeoJSON", _LAYOUT, nav2.recognises, nav2.read),
    Format("Open-RMF nav graphs", _LAYOUT, rmf.recognises, rmf.read),
    Format("openTCS", _LAYOUT, opentcs.recognises, opentcs.read),
    Format("VDMA LIF", _LAYOUT, lif.recognises, lif.read),
    Format("LaCAM text", _PLAN, visualizer.recognises, visualizer.read, ".txt", visualizer.write),
    Format("EECBS and MAPF-LNS2 text", _PLAN, eecbs_paths.recognises, eecbs_paths.read),
    Format("schedule YAML", _PLAN, schedule.recognises, schedule.read, ".yaml", schedule.write),
    Format("our CSV", _PLAN, plan_sheet.recognises, plan_sheet.read, ".csv", plan_sheet.write),
    Format("MAPF Tracker", _PLAN, tracker.recognises, tracker.read, ".tracker.csv", tracker.write),
)
# The formats of plans that can hold vertices, and those that can hold deliveries too.
GRAPH_SUFFIXES = (".json", ".csv", ".yaml", ".yml")
LIFELONG_SUFFIXES = (".json", ".csv")

# Formats that users may take for ones of ours, and that we can at least name.
_NOT_READ: dict[str, Callable[[File], bool]] = {
    "a lifelong League of Robot Runners problem": lambda file: "mapFile" in file.mapping,
    "a League of Robot Runners result": lambda file: "actionModel" in file.mapping,
    "an Open-RMF building (`building_map_generator nav` makes its nav graphs)": rmf.is_building,
}
_HEADERS = {
    _INSTANCE: "start_row, start_col, goal_row, goal_col (or start, goal), early, last",
    _TASKS: "release, pickup_row, pickup_col, delivery_row, delivery_col (or pickup, delivery), "
    "early, last",
    _PLAN: "agent, time, row, col (or vertex)",
}


def format_of(file: File, *kinds: Kind, unlisted: tuple[Kind, ...] = ()) -> Format:
    """The format, if it is of one of `kinds` or `unlisted`. Messages ask for the first kind."""
    accepted = (*kinds, *unlisted)
    in_order = sorted(FORMATS, key=lambda format: format.kind not in accepted)
    found = next((format for format in in_order if format.recognises(file)), None)
    if found is None:
        raise InputError(_refusal(file, kinds))
    if found.kind not in accepted:
        raise InputError(f"it holds {found.kind.value}, not {kinds[0].value} ({found.name})")
    if file.part is not None and found.read is not pogema.read_collection:
        raise InputError("#name picks a map of POGEMA's maps.yaml, and this is none")
    return found


def holds_tasks(path: StrPath, encoding: str | None = None) -> bool:
    """Whether the file is for `load_lifelong_instance`, and not for `load_instance`."""
    with naming(path):
        if not is_file(Path(path)):  # a pipe can be read only once
            return False
        file = File(path, encoding)
        return next((x.kind is _TASKS for x in FORMATS if x.recognises(file)), False)


def _refusal(file: File, kinds: tuple[Kind, ...]) -> str:
    other = next((name for name, recognises in _NOT_READ.items() if recognises(file)), None)
    what = f"{other}, which we do not read" if other else "not a format that we read"
    names = dict.fromkeys(x.name for kind in kinds for x in FORMATS if x.kind is kind)
    message = f"this is {what}. For {kinds[0].value} we read: {', '.join(names)}"
    if file.path.suffix.lower() in (".csv", ".tsv") and kinds[0] in _HEADERS:
        return f"{message}. A sheet needs a header line: {_HEADERS[kinds[0]]}"
    return message
