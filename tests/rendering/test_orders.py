"""Pictures of streams of orders."""

from xml.etree import ElementTree

import gymnasium as gym
import numpy as np
import pytest

from mapftw_env import InputError, LifelongEpisode, LifelongInstance, customer_satisfaction
from mapftw_env.policies import load_policy
from mapftw_env.rendering import (
    _palette,
    episode_svg,
    plot_backlog,
    plot_paths,
    plot_timeline,
    render_frame,
    render_text,
    save_timeline,
)
from mapftw_env.rendering._figures.backlog import backlog
from mapftw_env.rendering._moments import Moment
from mapftw_env.rendering._text import as_text
from tests.support.pictures import SVG, board, drawn, pixels, played, svg_texts
from tests.support.samples import STORE


def streamed(**options):
    """An episode, and the environment's state at each time."""
    env, policy = gym.make("MAPFTW-Lifelong-v0", **options).unwrapped, load_policy("greedy")
    observation, _ = env.reset(seed=0)
    states, ended = [env.episode_state], False
    while not ended:
        observation, _, terminated, truncated, _ = env.step(policy.act(observation, states[-1]))
        states.append(env.episode_state)
        ended = terminated or truncated
    positions = np.array([state.positions for state in states])
    unused = np.zeros((len(states) - 1, env.num_agents), np.int8)
    return LifelongEpisode(env.instance, positions, unused, unused, env.task_log), states


@pytest.fixture(scope="module")
def overloaded():
    return streamed(size=5, density=0, num_agents=2, num_tasks=30, rate=1, windows=(3, 8.5))


def test_text_shows_an_order_from_its_release_until_its_delivery():
    _, states = streamed(instance=STORE)
    assert render_text(states[0]).splitlines()[:4] == [
        "time 0  |  waiting 1  |  carried 0",
        "o1 .E0 .",
        " .#### .",
        "E1 . . .",
    ]
    assert render_text(states[2]).splitlines()[:4] == [
        "time 2  |  waiting 1  |  carried 1",
        "A0 . .g0",
        " .#### .",
        "E1 .o1 .",
    ]


def test_a_frame_has_a_waiting_order_on_its_pickup():
    frame = board(render_frame(streamed(instance=STORE)[1][0]))
    border = pixels(frame, _palette.WALL).min(axis=0)
    order = pixels(frame, _palette.FULL).mean(axis=0)
    assert (order - border) / 56 == pytest.approx([0.5, 0.5], abs=0.1)


def test_a_record_shows_what_the_environment_showed(overloaded):
    episode, states = overloaded
    for time, state in enumerate(states):
        recorded, live = Moment.at(episode, time), Moment.of(state)
        assert (recorded.piles, *recorded.satisfaction) == (live.piles, *live.satisfaction)
        assert as_text(recorded).splitlines()[1:] == as_text(live).splitlines()[1:]


def test_the_backlog_counts_what_the_environment_held(overloaded):
    def counts(state):
        loads = [task for task in state.loads if task]
        scores = [
            customer_satisfaction(state.time, x.early, x.last) for x in (*state.waiting, *loads)
        ]
        return [len(state.waiting), len(loads), scores.count(0)]

    episode, states = overloaded
    expected = np.array([counts(state) for state in states])
    assert expected.any(axis=0).all()
    assert np.transpose(backlog(episode)).tolist() == expected.tolist()
    assert plot_backlog(episode).lines[0].get_ydata().tolist() == expected[:, 2].tolist()


def test_an_svg_shows_an_order_only_while_it_waits():
    episode, _ = streamed(instance=STORE)
    [order] = [
        group
        for group in ElementTree.fromstring(episode_svg(episode)).iter(f"{SVG}g")
        if group.find(f"{SVG}g[@transform='translate(140,140)']/*[@fill='{_palette.FULL}']")
        is not None
    ]
    blinking = order.find(f"{SVG}animate")
    seconds = np.array(blinking.get("keyTimes").split(";"), float) * float(blinking.get("dur")[:-1])
    assert blinking.get("values") == "none;inline;none"
    assert seconds / 0.2 == pytest.approx([0, 2, episode.tasks.picked_up[1]], abs=0.01)


def test_a_still_shows_the_busiest_time(overloaded):
    episode, states = overloaded
    most = max(len(state.waiting) + sum(map(bool, state.loads)) for state in states)
    ax = plot_paths(episode)
    state = states[int(ax.get_title().split(",")[0].removeprefix("time "))]
    assert len(state.waiting) + sum(map(bool, state.loads)) == most
    piles = [x.get_offsets() for x in ax.collections if x.get_label().startswith("_order")]
    assert {(y, x) for x, y in np.vstack(piles).tolist()} == {x.pickup for x in state.waiting}


def test_a_shared_delivery_has_one_number():
    starts = [(0, 0), (0, 4)]
    order = {"release": 0, "delivery": (2, 2), "window": (5, 9)}
    tasks = [order | {"pickup": start} for start in starts]
    episode, _ = streamed(instance=LifelongInstance(["....."] * 3, starts, tasks, horizon=1))
    texts = plot_paths(episode).texts
    assert [text.get_text() for text in texts if text.get_position() == (2, 2)] == ["1"]


def test_the_timeline_has_a_row_for_each_order_under_the_backlog(tmp_path):
    episode, _ = streamed(instance=STORE)
    deliveries = drawn(plot_timeline(episode), "delivery").get_xdata()
    assert deliveries.tolist() == episode.tasks.delivered.tolist()
    save_timeline(episode, tmp_path / "a.svg")
    assert {"open orders", "Cart, red  1"} < set(svg_texts((tmp_path / "a.svg").read_bytes()))


def test_one_trip_has_no_backlog():
    with pytest.raises(InputError, match="needs a LifelongEpisode"):
        plot_backlog(played())
