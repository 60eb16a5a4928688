"""Frames, animations and text show the right things in the right places."""

import tracemalloc
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from mapftw_env import EpisodeState, InputError, Instance, generate_instance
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
from tests.support.pictures import SVG, board, pixels, played, standing_still, svg_texts
from tests.support.samples import DEPOT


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


def test_an_agent_that_arrived_late_is_not_falling():
    instance = make_instance(["..."], ((0, 0), (0, 2), (2, 6)))
    frame = board(render_frame(EpisodeState(instance, 5, instance.goals, np.array([4]))))
    assert len(pixels(frame, _palette.ARRIVED))
    assert not len(pixels(frame, _palette.FALLING))


def test_an_animation_shows_the_chosen_agents_with_or_without_numbers():
    def numbers(**options):
        return [x for x in svg_texts(episode_svg(played(), **options)) if x.isdigit()]

    assert numbers(agents=["007", 0]) == ["2", "0", "2", "0"]  # goals, then agents
    assert numbers(labels=False) == []


def test_an_animation_shows_the_chosen_times():
    captions = [x for x in svg_texts(episode_svg(played(), times=(3, 5))) if x.startswith("time")]
    assert [caption.split()[1] for caption in captions] == ["3", "4", "5"]


def test_a_blocked_move_shows_in_a_frame():
    assert not len(pixels(board(render_frame(DEPOT)), _palette.BLOCKED))
    assert len(pixels(board(render_frame(DEPOT, [0, 3, 0])), _palette.BLOCKED))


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


def test_agents_do_not_glide_over_skipped_steps():
    assert {x.get("calcMode") for x in animations(episode_svg(played(), steps=900))} == {"discrete"}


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


def test_bad_arguments(tmp_path):
    with pytest.raises(InputError, match=r"must end in \.svg or \.png"):
        save_timeline(played(), tmp_path / "a.gif")
    with pytest.raises(InputError, match="expected an Episode or a Plan"):
        save_episode(DEPOT, tmp_path / "a.gif")
    with pytest.raises(InputError, match=r"blocked must have the shape \(3,\)"):
        render_frame(DEPOT, [0])
