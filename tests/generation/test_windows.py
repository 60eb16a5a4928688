"""Windows from presets, ranges and users' functions."""

import numpy as np
import pytest

from mapftw_env import InputError, generate_instance
from mapftw_env.generation import draw_windows
from tests.envs.naive import NaiveEnv


@pytest.mark.parametrize(
    ("windows", "slacks", "widths"),
    [
        ("tight", [0], range(5, 21)),
        ("mixed", range(-4, 9), range(5, 21)),
        ("loose", range(5, 21), range(5, 21)),
        ({"slack": [-1, 1], "width": 0}, [-1, 0, 1], [0]),
        ({"width": [2, 3]}, range(-4, 9), [2, 3]),
    ],
)
def test_ranges_are_inclusive_and_independent(windows, slacks, widths):
    early, last = draw_windows([30] * 5000, windows).T
    assert set(zip(early - 30, last - early, strict=True)) == {
        (s, w) for s in slacks for w in widths
    }


def test_early_is_never_negative():
    assert draw_windows([1, 9], {"slack": -4, "width": 5}).tolist() == [[0, 5], [5, 10]]


def test_more_agents_leave_the_first_windows_alone():
    assert draw_windows(range(50), seed=4)[:7].tolist() == draw_windows(range(7), seed=4).tolist()


def test_a_function_gets_the_true_distances():
    instance = generate_instance(map="maze", windows=lambda steps, rng: np.c_[steps, steps + 0.5])
    twin = NaiveEnv(instance, radius=0)
    distances = [twin.distance(agent) for agent in twin.everyone]
    assert instance.windows.tolist() == [[steps, steps + 0.5] for steps in distances]


@pytest.mark.parametrize(
    ("windows", "words"),
    [
        ("mixd", "did you mean 'mixed'"),
        ([0, 5], "windows preset"),
        ({"slak": [0, 1]}, "did you mean 'slack'"),
        ({"slack": [2, 1]}, "low 2 > high 1"),
        ({"slack": [1, 2, 3]}, r"\[low, high\]"),
        ({"width": [-1, 3]}, "width must be at least 0"),
        ({"width": [0.5, 3]}, "whole number"),
        (lambda distances, rng: [(0, 1)], "each of the 2 agents"),
        (lambda distances, rng: [(0, 1), (0, np.nan)], "agent 1"),
    ],
)
def test_bad_windows(windows, words):
    with pytest.raises(InputError, match=words):
        draw_windows([3, 4], windows)


@pytest.mark.parametrize("distances", [[-1], [1.5], [[1]], 3])
def test_bad_distances(distances):
    with pytest.raises(InputError, match="distances"):
        draw_windows(distances)
