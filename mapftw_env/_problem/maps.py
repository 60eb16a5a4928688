"""What instances of every kind share: a map that is a grid or a graph, and a value's behaviour."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from mapftw_env._arrays import Bools, frozen
from mapftw_env._atomic import StrPath, write_atomically
from mapftw_env._errors import InputError
from mapftw_env._problem.documents import document_json
from mapftw_env._problem.graph import Graph, as_graph, graph_topology
from mapftw_env._problem.grid_topology import GridTopology
from mapftw_env._problem.limits import check_limits
from mapftw_env._problem.topology import Topology
from mapftw_env._problem.validation import parse_grid

Map = Bools | Graph


class BaseInstance:
    """Subclasses are frozen dataclasses whose first field is `grid`."""

    grid: Bools | None
    graph: Graph | None

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    def save(self, path: StrPath) -> None:
        """Write the JSON form.

        Args:
            path: a failed write leaves an existing file as it was.
        """
        write_atomically(path, document_json(self.to_dict()))

    @classmethod
    def _trusted(cls, map: Map, *fields: Any) -> Self:
        """Take over fields, in their declared order, that are known to be valid."""
        instance = object.__new__(cls)
        instance._fill(map, *fields)
        return instance

    def _knowing(self, **cached: Any) -> Self:
        """Take over the values of cached properties, such as `_topology`."""
        self.__dict__.update(cached)
        return self

    def _fill(self, map: Map, *fields: Any) -> None:
        grid, self.__dict__["graph"] = (None, map) if isinstance(map, Graph) else (map, None)
        for name, value in zip(self._field_names(), (grid, *fields), strict=True):
            self.__dict__[name] = frozen(value) if isinstance(value, np.ndarray) else value

    def _field_names(self) -> Any:
        return getattr(self, "__dataclass_fields__")  # noqa: B009

    @cached_property
    def _topology(self) -> Topology:
        return map_topology(map_of(self))

    def _identity(self) -> tuple[object, ...]:
        values = (self.__dict__[name] for name in ("graph", *self._field_names()))
        return tuple((x.shape, x.tobytes()) if isinstance(x, np.ndarray) else x for x in values)

    def __eq__(self, other: Any) -> bool:
        return self is other or (
            isinstance(other, BaseInstance) and self._identity() == other._identity()
        )

    def __hash__(self) -> int:
        return hash(self._identity())

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickles hold the versioned form, so they outlive changes to the class.
        return type(self).from_dict, (self.to_dict(),)

    def __deepcopy__(self, memo: object) -> Self:
        return self


def map_of(instance: BaseInstance) -> Map:
    if instance.graph is not None:
        return instance.graph
    assert instance.grid is not None
    return instance.grid


def topology_of(instance: BaseInstance) -> Topology:
    """Made once for each instance on a grid, and once for each `Graph`."""
    return instance._topology


def map_topology(map: Map) -> Topology:
    return graph_topology(map) if isinstance(map, Graph) else GridTopology(map)


def require_grid(instance: BaseInstance, user: str) -> Bools:
    """The grid, for a `user` that makes no sense on a graph."""
    if instance.grid is None:
        raise InputError(f"{user} needs a grid, but the instance is on a graph")
    return instance.grid


def parse_map(given: Any) -> Map:
    return given if isinstance(given, Graph) else parse_grid(given)


def check_map_limits(map: Map, agents: int) -> None:
    if isinstance(map, Graph):
        check_limits(vertices=len(map.vertices), agents=agents)
    else:
        check_limits(cells=map.size, agents=agents)


def map_key(data: object) -> str:
    """Which of its two keys holds the map of an instance's JSON form."""
    if isinstance(data, Mapping) and "graph" in data and "grid" in data:
        raise InputError("the instance has both a grid and a graph")
    return "graph" if isinstance(data, Mapping) and "graph" in data else "grid"


def map_from_dict(data: Mapping[str, Any]) -> Any:
    return as_graph(data["graph"]) if "graph" in data else data["grid"]


def map_to_dict(map: Map) -> dict[str, Any]:
    if isinstance(map, Graph):
        return {"graph": map.to_dict()}
    symbols = np.frombuffer(b".@", dtype=np.uint8)[map.view(np.uint8)]
    return {"grid": [row.tobytes().decode() for row in symbols]}


def map_summary(map: Map) -> str:
    return f"{len(map.vertices)} vertices" if isinstance(map, Graph) else "{}x{}".format(*map.shape)
