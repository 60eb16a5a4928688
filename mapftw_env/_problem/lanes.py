"""Lanes of any length, cut into moves of one step. Every layout is built here."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from mapftw_env._errors import InputError, require_number, shown
from mapftw_env._problem.graph_topology import Vertex
from mapftw_env._problem.limits import MAX_VERTICES

Point = tuple[float, float]

# Opposite lanes whose lengths differ by more than this share are two lanes, and not one.
_SAME_LENGTH = 0.05


class Lane(NamedTuple):
    origin: Vertex
    target: Vertex
    length: float | None = None  # `None` for the straight line between its ends
    two_way: bool = False


def cut_lanes(
    vertices: Mapping[Vertex, Point | None], lanes: Iterable[Lane], step: float | None
) -> dict[str, Any]:
    """The arguments of a `Graph`. It gets positions only if every vertex has one."""
    if step is not None and require_number(step, "step") <= 0:
        raise InputError(f"step must be above 0, not {shown(step)}")
    points = dict(vertices)
    moves = _moves_per_lane(_shortest_lanes(points, lanes, measured=step is not None), step or 1)
    links: dict[str, list[tuple[Vertex, Vertex]]] = {"edges": [], "arcs": []}
    for lane, count in moves.items():
        chain = [lane.origin, *_add_vertices_along(lane, count, points), lane.target]
        links["edges" if lane.two_way else "arcs"].extend(itertools.pairwise(chain))
    return {
        "vertices": list(points),
        **links,
        "positions": None if None in points.values() else list(points.values()),
        "intermediate": list(points)[len(vertices) :],
    }


def _shortest_lanes(
    points: Mapping[Vertex, Point | None], lanes: Iterable[Lane], *, measured: bool
) -> dict[tuple[Vertex, Vertex], float]:
    """The length from each origin to each target, or 0 if lanes are not `measured`."""
    lengths: dict[tuple[Vertex, Vertex], float] = {}
    for lane in lanes:
        ends = (lane.origin, lane.target)
        for end in ends:
            if end not in points:
                raise InputError(f"{_named(lane)} ends on the unknown vertex {shown(end)}")
        if lane.origin != lane.target:
            length = _length(lane, points) if measured else 0.0
            for way in (ends, ends[::-1]) if lane.two_way else (ends,):
                lengths[way] = min(length, lengths.get(way, math.inf))
    return lengths


def _length(lane: Lane, points: Mapping[Vertex, Point | None]) -> float:
    if lane.length is not None:
        return require_number(lane.length, f"the length of {_named(lane)}", low=0)
    origin, target = points[lane.origin], points[lane.target]
    if origin is None or target is None:
        raise InputError(
            f"a step needs lengths, but {_named(lane)} has none, and its ends have no positions: "
            "leave the step out"
        )
    return math.dist(origin, target)


def _moves_per_lane(lengths: dict[tuple[Vertex, Vertex], float], step: float) -> dict[Lane, int]:
    def moves_in(length: float) -> int:
        return max(1, round(min(length / step, 2 * MAX_VERTICES)))

    moves: dict[Lane, int] = {}
    for (origin, target), length in lengths.items():
        back = lengths.get((target, origin))
        if back is None or not (
            moves_in(back) == moves_in(length) or math.isclose(back, length, rel_tol=_SAME_LENGTH)
        ):
            moves[Lane(origin, target)] = moves_in(length)
        elif Lane(target, origin, two_way=True) not in moves:
            moves[Lane(origin, target, two_way=True)] = moves_in(max(length, back))
    if sum(moves.values()) - len(moves) > MAX_VERTICES:
        raise InputError(
            f"a step of {step:g} cuts the lanes into more than the limit of {MAX_VERTICES:,} "
            "vertices: give a longer step"
        )
    return moves


def _add_vertices_along(lane: Lane, moves: int, points: dict[Vertex, Point | None]) -> list[str]:
    origin, target = points[lane.origin], points[lane.target]
    added = []
    for number in range(1, moves):
        name = f"{lane.origin}~{lane.target}/{number}"
        while name in points:
            name += "'"
        points[name] = (
            None if origin is None or target is None else _between(origin, target, number / moves)
        )
        added.append(name)
    return added


def _between(origin: Point, target: Point, share: float) -> Point:
    return (
        origin[0] + share * (target[0] - origin[0]),
        origin[1] + share * (target[1] - origin[1]),
    )


def _named(lane: Lane) -> str:
    return f"the lane from {shown(lane.origin)} to {shown(lane.target)}"
