"""Pictures of graphs, and positions for those that have none."""

import networkx as nx
import numpy as np
import pytest

from mapftw_env import Graph, Instance
from mapftw_env.rendering import (
    _palette,
    episode_svg,
    plot_paths,
    render_frame,
    render_text,
    save_episode,
)
from mapftw_env.rendering._geometry import geometry_of
from tests.support.pictures import board, drawn, pixels, standing_still, svg_texts
from tests.support.samples import YARD, YARD_TRIPS


def one_agent_on(graph, start=None):
    graph = graph if isinstance(graph, Graph) else Graph.from_networkx(graph)
    start = graph.vertices[0] if start is None else start
    return Instance.from_graph(graph, [start], [start], [(1, 2)])


def test_text_lists_the_agents():
    assert render_text(YARD_TRIPS, blocked=[0, 2]).splitlines()[1:3] == [
        "A0  CS 1.00  at dock -> Tür",
        "!1  CS 1.00  at Tür -> 007",
    ]


def test_a_frame_keeps_the_layouts_shape_with_y_upwards():
    frames = [board(render_frame(one_agent_on(YARD, vertex))) for vertex in YARD.vertices]
    dock, corner, top = (pixels(frame, _palette.ARRIVED).mean(axis=0) for frame in frames)
    metre = (corner - dock)[1] / 4
    assert metre > 10
    assert (top - dock) / metre == pytest.approx([-3, 4], abs=0.05)


def test_a_figure_has_the_layouts_coordinates():
    ax = plot_paths(YARD_TRIPS)
    assert drawn(ax, "goal").get_offsets().tolist() == [[4, 3], [4, 0]]
    assert not ax.yaxis_inverted()


def test_only_one_way_lanes_have_arrows_and_they_point_along_them():
    arrows = geometry_of(YARD_TRIPS).arrowheads(0.5)
    tips, tails = arrows[:, 0], arrows[:, 1:].mean(axis=1)
    assert (tips + tails) / 2 == pytest.approx(np.array([(4, 1.5), (2, 1.5)]))
    assert (tips - tails) / 0.5 == pytest.approx(np.array([(0, 1), (-0.8, -0.6)]))


def test_one_way_lanes_side_by_side_each_keep_an_arrow():
    points = [(0, 0), (9, 0), (0, 0.1), (9, 0.1)]
    graph = Graph(range(4), arcs=[(0, 1), (2, 3)], positions=points)
    assert len(geometry_of(one_agent_on(graph)).arrowheads(1)) == 2


@pytest.mark.parametrize(
    "graph",
    [
        nx.path_graph(3, nx.DiGraph),
        nx.cycle_graph(31, nx.DiGraph),
        nx.grid_2d_graph(5, 9),
        nx.grid_2d_graph(20, 40),  # too large for every vertex to be a pivot
        nx.star_graph(50),
        nx.disjoint_union_all([nx.cycle_graph(5), nx.path_graph(2), nx.empty_graph(3)]),
    ],
    ids=["path", "ring", "grid", "large grid", "hub", "parts"],
)
def test_a_layout_has_even_moves_and_keeps_vertices_apart(graph):
    geometry = geometry_of(one_agent_on(graph))
    points = geometry.points @ (1, 1j)
    moves = np.abs(np.diff(points[geometry.lanes]))
    gaps = np.abs(points - points[:, None])[np.triu_indices(len(points), 1)]
    assert 0.5 < moves.min() <= moves.max() < 2
    assert gaps.min() > 0.2


@pytest.mark.parametrize("positions", [None, [(1, 1)] * 3, [(0, 0), (0, 0), (1e9, 0)]])
def test_positions_that_say_little_still_give_a_picture(positions):
    instance = one_agent_on(Graph(["a", "b", "c"], [("b", "c")], [("a", "b")], positions))
    frame = render_frame(instance)
    assert len(pixels(board(frame), _palette.ARRIVED))
    assert [side % 2 for side in frame.shape[:2]] == [0, 0]
    assert max(frame.shape) < 1600


def test_vertex_names_stay_text(tmp_path):
    graph = Graph(["</text><script>&", "a\x1bb", "$x^$", "倉庫"])
    episode = standing_still(one_agent_on(graph, "a\x1bb"), 1)
    save_episode(episode, tmp_path / "a.svg", view="paths")
    for svg in episode_svg(episode), (tmp_path / "a.svg").read_bytes():
        assert {"</text><script>&", "a b", "$x^$", "倉庫"} < set(svg_texts(svg))
    assert "at a b" in render_text(episode.instance)
