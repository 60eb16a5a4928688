"""What readers return: a file's content, before the options are applied and it is validated."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple, TypeVar

from mapftw_env._arrays import Bools
from mapftw_env._errors import InputError, shown
from mapftw_env._problem.graph import Graph
from mapftw_env._problem.graph_topology import Vertex, as_id
from mapftw_env._problem.lanes import Lane, Point
from mapftw_env._problem.limits import check_limits
from mapftw_env._problem.plan import Cell

# A few bytes of run lengths or times can stand for more places than memory holds.
_MOST_EXPANDED_VISITS = 2**25

_Item = TypeVar("_Item")


@dataclass
class Layout:
    """Vertices and lanes, not yet cut into steps."""

    vertices: dict[Vertex, Point | None] = field(default_factory=dict)
    lanes: list[Lane] = field(default_factory=list)

    def add_vertex(self, name: object, position: Point | None) -> None:
        if self.vertices.setdefault(_vertex(name), position) != position:
            raise InputError(f"the vertex {shown(name)} is listed twice, at different positions")
        check_limits(vertices=len(self.vertices))

    def add_lane(
        self, origin: object, target: object, length: float | None = None, *, two_way: bool = False
    ) -> None:
        self.lanes.append(Lane(_vertex(origin), _vertex(target), length, two_way))


class Places(Enum):
    """How a file without a map of its own gives places. The value is what it needs."""

    CELLS = "a map: give it with --map (map= of the loader in Python)"
    VERTEX_NAMES = "a layout: give it with --graph (graph= of the loader in Python)"
    ENDPOINTS = "a kiva map with endpoints: give it with --map (map= of the loader in Python)"


class DraftAgent(NamedTuple):
    start: Any
    goal: Any = None
    window: Any = None
    name: Any = None
    line: int | None = None


class DraftTask(NamedTuple):
    release: Any
    pickup: Any
    delivery: Any
    window: Any = None
    name: Any = None
    line: int | None = None


@dataclass(frozen=True)
class Draft:
    map: Bools | Graph | Layout | None = None  # `None` where it is a file of its own
    agents: list[DraftAgent] | None = None  # `None` for a bare map
    tasks: list[DraftTask] | None = None
    fleet: Sequence[DraftAgent] = ()  # agents without goals, which serve tasks
    endpoints: Sequence[Cell] = ()
    places: Places = Places.CELLS
    map_name: str | None = None
    map_shape: tuple[int, int] | None = None
    has_windows: bool = False  # so one that is missing is not drawn unless the user asks
    settings: Mapping[str, Any] = field(default_factory=dict)  # our JSON's, such as the horizon


class Total(NamedTuple):
    """What a file claims of the sum or the maximum of its paths' arrival times."""

    label: str
    claimed: float
    measure: Callable[[Iterable[int]], int]


class DraftPlan(NamedTuple):
    fields: Mapping[str, Any]  # as in our JSON
    totals: Sequence[Total] = ()
    warning: str | None = None  # for a reading that is not the format's usual one


def first(items: Sequence[_Item], count: int | None, noun: str) -> Sequence[_Item]:
    if not items:
        raise InputError(f"there are no {noun}")
    if count is not None and count > len(items):
        raise InputError(f"{count:,} {noun} were asked for, but it holds {len(items):,}")
    return items[:count]


def check_expanded_visits(count: int) -> None:
    if count > _MOST_EXPANDED_VISITS:
        raise InputError(f"the paths have more steps than the limit of {_MOST_EXPANDED_VISITS:,}")


def _vertex(name: object) -> Vertex:
    vertex = as_id(name)
    if vertex is None:
        raise InputError(f"a vertex's id must be a string or an integer, not {shown(name)}")
    return vertex
