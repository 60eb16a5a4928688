"""Random instances have the stated distribution, and bad arguments are named."""

from collections import Counter

import numpy as np
import pytest

from mapftw_env import InputError, Instance, generate_instance
from mapftw_env.envs import MapftwEnv
from mapftw_env.generation import MAP_KINDS
from tests.envs.naive import distances_to, free_cells


def regions(grid):
    left, found = free_cells(grid), []
    while left:
        found.append(set(distances_to(min(left), left)))
        left -= found[-1]
    return found


def cells(array):
    return [tuple(cell) for cell in array.tolist()]


@pytest.mark.parametrize("density", [0, 0.2, 0.33, 0.55])
def test_obstacles_are_counted_exactly_and_agents_are_in_the_largest_region(density):
    for seed in range(40):
        instance = generate_instance((7, 13), 6, density, on_goal="vanish", seed=seed)
        starts, goals = cells(instance.starts), cells(instance.goals)
        assert instance.grid.sum() == round(density * 91)
        assert len(set(starts)) == len(set(goals)) == 6
        assert all(start != goal for start, goal in zip(starts, goals, strict=True))
        assert {*starts, *goals} <= max(regions(instance.grid), key=len)
        assert instance.horizon == instance.windows.max() + 7 + 13


def assert_uniform(counts, outcomes):
    """Pearson's statistic is within four standard deviations of its mean."""
    assert len(counts) == outcomes
    mean = counts.total() / outcomes
    statistic = sum((count - mean) ** 2 / mean for count in counts.values())
    assert statistic < outcomes + 4 * (2 * outcomes) ** 0.5


def test_every_map_and_every_placement_is_equally_likely():
    env, maps, placements = (
        MapftwEnv(size=(2, 3), num_agents=1, density=1 / 3),
        Counter(),
        Counter(),
    )
    full = MapftwEnv(size=(1, 3), num_agents=2, density=0)
    env.reset(seed=0), full.reset(seed=0)
    for _ in range(2000):
        env.reset(), full.reset()
        maps[env.instance.grid.tobytes()] += 1
        placements[full.instance.starts.tobytes(), full.instance.goals.tobytes()] += 1
    assert_uniform(maps, 15)
    assert_uniform(placements, 6 * 3)


@pytest.mark.parametrize("kind", MAP_KINDS[1:])
def test_structured_maps_are_connected_at_every_size(kind):
    for height in [*range(1, 13), 31]:
        for width in [*range(2, 13), 40]:
            instance = generate_instance((height, width), 2, map=kind, seed=height + width)
            assert instance.grid.shape == (height, width)
            assert len(regions(instance.grid)) == 1
            assert instance.grid.any() or min(height, width) < 9


def test_a_maze_has_no_loops():
    free = ~generate_instance((14, 20), map="maze").grid
    assert free[2::3, ::3].sum() + free[::3, 2::3].sum() == 5 * 7 - 1


@pytest.mark.parametrize("kind", MAP_KINDS)
def test_the_environment_plays_the_same_valid_instance(kind):
    options = {"size": (20, 45), "num_agents": 30, "map": kind, "windows": "tight"}
    env, grids = MapftwEnv(**options), set()
    for seed in (0, 1, 2, 3, 2**70):
        env.reset(seed=seed)
        assert env.instance == generate_instance(**options, seed=seed)
        assert env.instance == Instance.from_dict(env.instance.to_dict())
        grids.add(env.instance.grid.tobytes())
    assert len(grids) > 1


def test_a_fixed_map_gets_fresh_agents(tmp_path):
    rows = ["..@.", "..@@", "...."]
    path = tmp_path / "hall.map"
    path.write_text("type octile\nheight 3\nwidth 4\nmap\n" + "\n".join(rows))
    flags = np.array([[symbol == "@" for symbol in row] for row in rows])
    drawn = [generate_instance(num_agents=8, map=given) for given in (rows, flags, path, str(path))]
    assert len(set(drawn)) == 1
    assert drawn[0].to_dict()["grid"] == rows
    assert set(cells(drawn[0].starts)) == free_cells(flags) - {(0, 3)}
    assert flags.flags.writeable
    env = MapftwEnv(num_agents=8, map=rows)
    for seed in (1, 0):
        env.reset(seed=seed)
        assert (env.instance == drawn[0]) == (seed == 0)


def test_windows_do_not_change_the_map_or_the_agents():
    tight, loose = (generate_instance(windows=preset) for preset in ("tight", "loose"))
    assert (tight.grid == loose.grid).all()
    assert (cells(tight.starts), cells(tight.goals)) == (cells(loose.starts), cells(loose.goals))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"size": 0}, "size"),
        ({"size": (3, 3, 3)}, "size"),
        ({"size": 2.5}, "size"),
        ({"size": 10**6}, "number of cells"),
        ({"size": 1, "num_agents": 1}, "too many agents"),
        ({"num_agents": 0}, "num_agents"),
        ({"num_agents": 820}, "at most 819"),
        ({"num_agents": 400, "density": 0.6}, "too many agents"),
        ({"num_agents": 1000, "map": "maze"}, "too many agents"),
        ({"num_agents": 3, "map": ["..@.."]}, "at most 2"),
        ({"map": ["@@"]}, "at most 0"),
        ({"size": 1024, "num_agents": 10_000}, "cells x agents"),
        ({"density": 20}, "density"),
        ({"density": float("nan")}, "density"),
        ({"map": "mase"}, "did you mean 'maze'"),
        ({"map": "absent.map"}, "absent.map"),
        ({"map": None}, "grid"),
        ({"on_goal": "leave"}, "on_goal"),
        ({"horizon": 0}, "horizon"),
        ({"windows": {"width": 10**7}}, "default horizon"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(InputError, match=words):
        generate_instance(**arguments)
