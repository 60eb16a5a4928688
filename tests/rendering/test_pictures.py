"""Pictures show the right things in the right places."""

import tracemalloc
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image, ImageColor

from mapftw_env import Episode, EpisodeState, InputError, Instance, generate_instance
from mapftw_env.formats import load_plan
from mapftw_env.rendering import (
    _palette,
    episode_svg,
    render_frame,
    render_text,
    save_episode,
    save_timeline,
)
from tests.support.cases import make_instance
from tests.support.samples import DEPOT, SAMPLES, renamed

SVG = "{http://www.w3.org/2000/svg}"


def played(instance=DEPOT):
    return load_plan(SAMPLES / "plan.txt", instance).to_episode()


def standing_still(instance, steps, blocked_at=()):
    shape = (steps, instance.num_agents)
    blocked = np.zeros(shape, np.int8)
    blocked[list(blocked_at), 0] = 1
    positions = np.repeat(instance.starts[None], steps + 1, axis=0)
    return Episode(instance, positions, np.zeros(shape, np.int64), blocked)


def board(frame):
    """The frame without its caption and key, which show every colour."""
    return np.asarray(frame)[36:-36]


def pixels(picture, colour):
    return np.argwhere((np.asarray(picture) == ImageColor.getrgb(colour)).all(axis=2))


def test_text():
    assert render_text(played().state_at(5), blocked=[0, 2, 0]).splitlines()[:5] == [
        "time 5  |  arrived 1/3  |  mean CS 0.333",
        " . . . . . .",
        "*2#### .## .",
        " . .!1A0 . .",
        "##g1 . .##g0",
    ]


def test_vanished_agents_are_not_drawn():
    instance = make_instance(["..."], ((0, 0), (0, 0), (0, 9)), on_goal="vanish")
    assert render_text(instance).splitlines()[1] == " . . ."
    assert not len(pixels(board(render_frame(instance)), _palette.FULL))


@pytest.mark.parametrize("size", [(1, 3), (7, 5), (33, 31), (3, 1501)])
def test_frames_have_even_sides_that_depend_only_on_the_maps_size(size):
    frames = [render_frame(generate_instance(size, agents, density=0)) for agents in (1, 2)]
    height, width, _ = frames[0].shape
    assert (height % 2, width % 2, frames[0].dtype) == (0, 0, np.uint8)
    assert frames[1].shape == (height, width, 3)


def test_an_agent_is_drawn_on_its_row_and_column():
    instance = make_instance(["@..", "..."], ((1, 2), (0, 1), (5, 9)))
    frame = board(render_frame(instance))
    top_left, agent = pixels(frame, _palette.WALL).min(axis=0), pixels(frame, _palette.FULL)
    assert (agent.mean(axis=0) - top_left) / 56 == pytest.approx([1.5, 2.5], abs=0.1)


def test_the_dial_empties_with_the_remaining_satisfaction():
    instance = make_instance(["..."], ((0, 0), (0, 2), (2, 6)))

    def area(time, colour):
        state = EpisodeState(instance, time, instance.starts, np.array([-1]))
        return len(pixels(board(render_frame(state)), colour))

    shares = [area(time, _palette.FALLING) / area(2, _palette.FULL) for time in range(2, 7)]
    assert shares == pytest.approx([0, 0.75, 0.5, 0.25, 0], abs=0.04)


def test_a_blocked_move_shows_in_a_frame_and_in_the_picture_of_paths(tmp_path):
    assert not len(pixels(board(render_frame(DEPOT)), _palette.BLOCKED))
    assert len(pixels(board(render_frame(DEPOT, [0, 3, 0])), _palette.BLOCKED))
    save_episode(standing_still(DEPOT, 3, blocked_at=[1]), tmp_path / "a.png")
    with Image.open(tmp_path / "a.png") as picture:
        assert len(pixels(board(picture), _palette.BLOCKED))


def test_a_gif_has_the_frame_of_every_step(tmp_path):
    episode = played()
    save_episode(episode, tmp_path / "a.GIF")
    with Image.open(tmp_path / "a.GIF") as gif:
        assert gif.n_frames == episode.steps + 1
        for time in range(gif.n_frames):
            gif.seek(time)
            error = np.asarray(gif.convert("RGB"), int) - render_frame(episode.state_at(time))
            assert np.abs(error).max() < 64


def animations(svg):
    return [x for x in ElementTree.fromstring(svg).iter() if x.tag.startswith(f"{SVG}animate")]


def test_an_svg_moves_each_agent_along_its_path():
    episode = played()
    moves = [x for x in animations(episode_svg(episode)) if x.get("type") == "translate"]
    assert len(moves) == 3
    for agent, move in enumerate(moves):
        seconds = np.array(move.get("keyTimes").split(";"), float) * float(move.get("dur")[:-1])
        x, y = np.array([value.split(",") for value in move.get("values").split(";")], float).T
        cells = [np.interp(np.arange(9) * 0.2, seconds, pixel) / 56 - 0.5 for pixel in (y, x)]
        assert np.transpose(cells) == pytest.approx(episode.positions[:, agent], abs=0.01)


@pytest.mark.parametrize("steps", [8, 20, 5000])
def test_svgs_can_share_a_page_and_a_duration(steps):
    pair = [episode_svg(episode, steps=steps) for episode in (played(), standing_still(DEPOT, 5))]
    assert len({x.get("dur") for svg in pair for x in animations(svg)}) == 1
    assert not any(word in svg for svg in pair for word in (" id=", "<style", "<script", "href"))


def test_a_long_episode_skips_steps_but_no_blocked_move():
    def crosses(**options):
        return episode_svg(standing_still(DEPOT, 3000, **options)).count(_palette.BLOCKED)

    assert crosses(blocked_at=[1234]) > crosses()
    assert len(episode_svg(standing_still(DEPOT, 3000))) < 100_000


def test_a_far_horizon_costs_a_plans_picture_no_memory(tmp_path):
    instance = Instance(DEPOT.grid, DEPOT.starts, DEPOT.goals, DEPOT.windows, horizon=10**7)
    (tmp_path / "idle.txt").write_text("0:(0,0),(5,0),(3,3),")
    plan = load_plan(tmp_path / "idle.txt", instance, late="abandon")
    tracemalloc.start()
    try:
        assert "arrived 0/3" in episode_svg(plan)
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


def test_the_timeline_puts_arrivals_and_windows_on_one_axis(tmp_path):
    save_timeline(played(), tmp_path / "a.svg")
    row = ElementTree.parse(tmp_path / "a.svg").findall(f"{SVG}g")[-1].find(f"{SVG}g")
    _, ramp, _, arrival = (
        [float(point.split(",")[0]) for point in shape.get("points").split()] for shape in row[:4]
    )
    assert np.array(ramp[:2]) / arrival[0] == pytest.approx([6 / 8, 12.5 / 8], abs=0.01)
    assert [text.text for text in row[4:]] == ["Zoë  0", "0.69"]


def test_names_stay_text(tmp_path):
    episode = played(renamed("</text><script>&", "a\0\x1b\uffffb", "倉庫" * 500))
    save_timeline(episode, tmp_path / "a.png")
    save_timeline(episode, tmp_path / "a.svg")
    texts = [text.text for text in ElementTree.parse(tmp_path / "a.svg").iter(f"{SVG}text")]
    assert {"</text><script>&  0", "a   b  1"} < set(texts)


def test_a_crowd_of_any_size_can_be_drawn(tmp_path):
    episode = standing_still(generate_instance(64, 3000, density=0), 1)
    for save in save_episode, save_timeline:
        save(episode, tmp_path / "a.png")
        with Image.open(tmp_path / "a.png") as picture:
            assert max(picture.size) < 3000


def test_bad_arguments(tmp_path):
    with pytest.raises(InputError, match=r"must end in \.svg or \.png"):
        save_timeline(played(), tmp_path / "a.gif")
    with pytest.raises(InputError, match="expected an Episode or a Plan"):
        save_episode(DEPOT, tmp_path / "a.gif")
    with pytest.raises(InputError, match=r"blocked must have the shape \(3,\)"):
        render_frame(DEPOT, [0])
