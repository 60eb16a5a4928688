"""Stills and timelines, on the user's axes and in files."""

import subprocess
import sys
import warnings

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from mapftw_env import Episode, InputError, Instance, generate_instance
from mapftw_env.rendering import (
    plot_paths,
    plot_timeline,
    plot_traffic,
    save_episode,
    save_timeline,
)
from tests.support.cases import make_instance
from tests.support.pictures import drawn, played, standing_still, svg_texts
from tests.support.samples import DEPOT, DEPOT_PATHS, renamed


@pytest.mark.parametrize("margin", [0, 200])  # on a large map, agents are larger than cells
def test_each_path_follows_its_cells_in_a_colour_of_its_own(margin):
    instance = Instance(np.pad(DEPOT.grid, (0, margin)), DEPOT.starts, DEPOT.goals, DEPOT.windows)
    ax = Figure().add_subplot()
    assert plot_paths(played(instance), ax) is ax
    paths = drawn(ax, "paths")
    for line, cells in zip(paths.get_segments(), DEPOT_PATHS, strict=True):
        assert line[:, ::-1] == pytest.approx(np.array(cells), abs=0.3)
    assert len(np.unique(paths.get_colors(), axis=0)) == 3
    assert ax.yaxis_inverted()


def test_agents_times_and_labels_can_be_chosen():
    ax = plot_paths(played(), agents=["Cart, red"], times=(2, 4))
    [line] = drawn(ax, "paths").get_segments()
    assert line[:, ::-1] == pytest.approx(np.array(DEPOT_PATHS[1][2:5]))
    assert [text.get_text() for text in ax.texts] == ["1", "1"]
    bare = plot_paths(played(), labels=False)
    assert (list(bare.texts), bare.get_title()) == ([], "")


def test_a_blocked_move_is_marked_where_it_was_tried():
    ax = plot_paths(standing_still(DEPOT, 3, blocked_at=[1]))
    assert drawn(ax, "blocked").get_offsets().tolist() == [[0, 0]]


def test_traffic_counts_moves_both_ways_and_waits_before_the_arrival():
    instance = make_instance(["...."], ((0, 0), (0, 2), (3, 9)))
    cells = np.array([[(0, col)] for col in (0, 1, 0, 1, 1, 1, 2, 2, 2, 2)], np.int32)
    unused = np.zeros((9, 1), np.int8)
    ax = plot_traffic(Episode(instance, cells, unused, unused))
    assert [x[:, 0].tolist() for x in drawn(ax, "moves").get_segments()] == [[1, 2], [0, 1]]
    assert drawn(ax, "waits").get_offsets().tolist() == [[1, 0]]
    key = [text.get_text() for text in ax.get_legend().get_texts()]
    assert key == ["1 move", "3 moves", "1 wait", "2 waits"]
    ax = plot_traffic(Episode(instance, cells, unused, unused), times=(4, 9))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["1 move", "1 wait"]


@pytest.mark.parametrize(
    ("sort", "order"),
    [("window", [2, 0, 1]), ("arrival", [2, 1, 0]), ("cs", [1, 2, 0]), ("none", [0, 1, 2])],
)
def test_the_timeline_keeps_each_rows_name_window_and_arrival_together(sort, order):
    ax = plot_timeline(played(), sort=sort)
    ramps = [path.vertices[:2, 0] for path in drawn(ax, "falling until last").get_paths()]
    assert [int(label.get_text()[-1]) for label in ax.get_yticklabels()] == order
    assert np.array_equal(ramps, DEPOT.windows[order])
    assert drawn(ax, "arrival").get_xdata().tolist() == [[8, 7, 5][agent] for agent in order]
    scores = [label.get_text() for label in ax.child_axes[0].get_yticklabels()]
    assert scores == [["0.69", "1.00", "1.00"][agent] for agent in order]


def test_names_stay_text_and_have_their_glyphs(tmp_path):
    episode = played(renamed("</text><script>&", "a\0\x1b\uffff$b^$", "倉庫" * 500))
    save_timeline(episode, tmp_path / "a.svg")
    texts = svg_texts((tmp_path / "a.svg").read_bytes())
    assert {"</text><script>&  0", "a   $b^$  1"} < set(texts)
    with pytest.warns(UserWarning, match="no font has the letters") as caught:
        save_timeline(played(renamed("\U00018b00\U00018b01", "b", "c")), tmp_path / "a.png", dpi=40)
    assert len(caught) == 1
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "no font")
        save_timeline(played(renamed("Zoë", "Ωμέγα", "Щука")), tmp_path / "a.png", dpi=40)


def test_files_have_the_size_that_was_asked_for(tmp_path):
    save_episode(played(), tmp_path / "a.png", size=(3.5, 2), dpi=100)
    with Image.open(tmp_path / "a.png") as picture:
        assert picture.size == (350, 200)
    save_timeline(played(), tmp_path / "a.PDF", size=(3.5, 2))
    pdf = (tmp_path / "a.PDF").read_bytes()
    assert b"/MediaBox [ 0 0 252 144 ]" in pdf
    assert b"/Type3" not in pdf


def test_a_crowd_is_a_map_of_traffic_and_a_timeline_of_bounded_height(tmp_path):
    episode = standing_still(generate_instance(64, 3000, density=0), 1)
    save_episode(episode, tmp_path / "a.svg", view="traffic")
    assert "1 wait" in svg_texts((tmp_path / "a.svg").read_bytes())
    for name, view in ("a.png", None), ("b.png", "traffic"):
        save_episode(episode, tmp_path / name, view=view, dpi=30)
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "b.png").read_bytes()
    assert plot_timeline(episode).figure.get_figheight() <= 4


def test_an_episode_without_steps_can_be_drawn():
    episode = standing_still(DEPOT, 0)
    titles = [plot(episode).get_title() for plot in (plot_paths, plot_traffic, plot_timeline)]
    assert all("mean CS 0.000" in title for title in titles)


def test_files_neither_follow_nor_change_the_users_settings(tmp_path):
    save_timeline(played(), tmp_path / "a.svg")
    theirs = {"font.size": 30.0, "svg.fonttype": "path", "savefig.bbox": "tight"}
    with matplotlib.rc_context(theirs):
        save_timeline(played(), tmp_path / "b.svg")
        assert {key: matplotlib.rcParams[key] for key in theirs} == theirs
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()


def test_matplotlib_is_imported_on_use_and_pyplot_never(tmp_path):
    program = """
import sys, mapftw_env.evaluation
from mapftw_env import Instance, rendering
instance = Instance([".."], [(0, 0)], [(0, 1)], [(1, 2)])
rendering.render_frame(instance)
assert "matplotlib" not in sys.modules
rendering.plot_paths(instance).figure.savefig(sys.argv[1])
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program, tmp_path / "a.pdf"], check=True)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.png", {"agents": [3]}, "an agent to draw must be at most 2"),
        ("a.png", {"agents": ["Zoe"]}, "no agent named 'Zoe'"),
        ("a.gif", {"times": (0, 9)}, "the last time to draw must be at most 8"),
        ("a.png", {"agents": []}, "no agents to draw"),
        ("a.png", {"view": "trafic"}, "did you mean 'traffic'"),
        ("a.png", {"view": "animation"}, r"must end in \.gif or \.svg"),
        ("a.png", {"size": (800, 600)}, "in inches"),
        ("a.png", {"size": (100, 100)}, "limit of 200,000,000 pixels"),
        ("a.svg", {"size": (4, 3)}, "an animation takes no size"),
    ],
)
def test_bad_options(tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        save_episode(played(), tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
