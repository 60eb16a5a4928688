"""`rgb_array` through Gymnasium's video recorder, and `human` in a pygame window."""

import gymnasium as gym
import numpy as np
import pytest

from mapftw_env.formats import load_plan
from mapftw_env.rendering import Window, render_frame
from tests.support.samples import DEPOT, SAMPLES, STORE, YARD_TRIPS


@pytest.fixture
def pygame(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    return pytest.importorskip("pygame")


def test_record_video_holds_every_frame(tmp_path):
    moviepy = pytest.importorskip("moviepy")
    plan = load_plan(SAMPLES / "plan.txt", DEPOT)
    made = gym.make("MAPFTW-v0", instance=DEPOT, render_mode="rgb_array")
    with gym.wrappers.RecordVideo(made, str(tmp_path / "videos")) as env:
        env.reset(seed=0)
        for actions in plan.actions:
            env.step(actions)
    [video] = (tmp_path / "videos").glob("*.mp4")
    with moviepy.VideoFileClip(str(video)) as clip:
        frames = list(clip.iter_frames())
    last = render_frame(plan.to_episode().final_state)
    errors = [np.abs(frame.astype(int) - last).mean() for frame in frames]
    assert (len(frames), np.argmin(errors)) == (9, 8)
    assert errors[-1] < 4


@pytest.mark.parametrize(
    ("name", "instance"), [("MAPFTW-Graph-v0", YARD_TRIPS), ("MAPFTW-Lifelong-v0", STORE)]
)
def test_graphs_and_orders_can_be_recorded_and_watched(name, instance, tmp_path, pygame):
    moviepy = pytest.importorskip("moviepy")
    made = gym.make(name, instance=instance, render_mode="rgb_array")
    with gym.wrappers.HumanRendering(gym.wrappers.RecordVideo(made, str(tmp_path / "a"))) as env:
        env.reset(seed=0)
        env.step([0, 0])
        last = render_frame(env.unwrapped.episode_state)
    with moviepy.VideoFileClip(str(next(tmp_path.glob("a/*.mp4")))) as clip:
        assert np.abs(list(clip.iter_frames())[-1].astype(int) - last).mean() < 4


def test_human_mode_shows_the_present_frame(pygame, monkeypatch):
    opened, real_window = [], pygame.Window

    def remembered(*arguments, **options):
        opened.append(real_window(*arguments, **options))
        return opened[-1]

    monkeypatch.setattr(pygame, "Window", remembered)
    with gym.make("MAPFTW-v0", instance=DEPOT, render_mode="human") as env:
        env.reset(seed=0)
        *_, info = env.step([1, 3, 0])
        [window] = opened
        shown = pygame.surfarray.array3d(window.get_surface()).swapaxes(0, 1)
        assert np.array_equal(shown, render_frame(env.unwrapped.episode_state, info["blocked"]))


def test_closing_one_window_leaves_another_open(pygame):
    frame, closed, kept = render_frame(DEPOT), Window(fps=1000), Window(fps=1000)
    for window in closed, kept:
        window.show(frame)
    pygame.event.post(pygame.event.Event(pygame.WINDOWCLOSE, window=closed._window))
    for window in kept, closed, closed, kept:
        window.show(frame)
    assert closed._window is None
    assert kept._window is not None
    kept.close()
