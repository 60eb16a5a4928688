"""What the kernels read of a graph: each vertex's moves, and the vertices in its view."""

import weakref
from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Bools, Int32s, Int64s
from mapftw_env._jit import kernel, subroutine
from mapftw_env._problem.distances import NO_VERTEX
from mapftw_env._problem.graph import Graph, graph_topology
from mapftw_env._simulation.records import WAIT, Records

# A view ends here even within its radius, so that hubs cost no more than open ground.
MAX_IN_VIEW = 256

IN_VIEW = np.dtype(
    [
        ("vertex", np.int32),
        ("hops", np.uint8),  # links away, whichever way they run
        ("action", np.uint8),  # the move along the first of them; WAIT if that is an arc inwards
    ],
    align=True,
)


class Roadmap(NamedTuple):
    targets: Int32s  # (vertices, actions): where each action leads, waiting included, or NO_VERTEX
    predecessors: Int32s
    is_one_way: Bools  # (vertices, actions): no move leads straight back
    degrees: Int32s  # (vertices,): how many moves leave each
    views: Records  # every vertex's view, nearest first, end to end
    view_starts: Int64s  # (vertices + 1,)


_MADE: weakref.WeakKeyDictionary[Graph, dict[int, Roadmap]] = weakref.WeakKeyDictionary()


def roadmap_of(graph: Graph, view_radius: int) -> Roadmap:
    """Made once for each graph and radius."""
    by_radius = _MADE.setdefault(graph, {})
    if view_radius not in by_radius:
        by_radius[view_radius] = _make_roadmap(graph, view_radius)
    return by_radius[view_radius]


def _make_roadmap(graph: Graph, view_radius: int) -> Roadmap:
    topology = graph_topology(graph)
    count = topology.num_vertices
    targets = np.column_stack([np.arange(count, dtype=np.int32), topology.successors])
    origins, actions = np.nonzero(targets != NO_VERTEX)
    is_one_way = np.zeros(targets.shape, dtype=np.bool_)
    is_one_way[origins, actions] = topology.actions_between(targets[origins, actions], origins) < 0
    degrees = np.count_nonzero(topology.successors != NO_VERTEX, axis=1).astype(np.int32)

    inwards = [] if topology.is_symmetric else [topology.predecessors]
    links = np.column_stack([topology.successors, *inwards])
    views = np.empty(count * min(count, MAX_IN_VIEW), dtype=IN_VIEW)
    view_starts, seen_from = np.zeros(count + 1, dtype=np.int64), np.full(count, NO_VERTEX)
    _fill_views(links, degrees, view_radius, seen_from, views, view_starts)
    views = views[: view_starts[-1]].copy()
    return Roadmap(targets, topology.predecessors, is_one_way, degrees, views, view_starts)


@kernel
def _fill_views(
    links: Int32s, degrees: Int32s, radius: int, seen_from: Int64s, views: Records, starts: Int64s
) -> None:
    for centre in range(len(links)):
        view = views[starts[centre] : starts[centre] + MAX_IN_VIEW]
        size = _search(links, centre, degrees[centre], radius, seen_from, view)
        starts[centre + 1] = starts[centre] + size


@subroutine
def _search(
    links: Int32s, centre: int, degree: int, radius: int, seen_from: Int64s, view: Records
) -> int:
    """Breadth first, with `view` as the queue. A row of `links` has the moves, then the arcs in."""
    seen_from[centre] = centre
    vertex, hops, action = centre, 0, WAIT
    head = size = 0
    while hops < radius:
        for slot in range(links.shape[1]):
            other = links[vertex, slot]
            if other != NO_VERTEX and seen_from[other] != centre and size < len(view):
                seen_from[other] = centre
                view[size].vertex, view[size].hops = other, hops + 1
                view[size].action = slot + 1 if vertex == centre and slot < degree else action
                size += 1
        if head == size or size == len(view):
            break
        vertex, hops, action = view[head].vertex, view[head].hops, view[head].action
        head += 1
    return size
