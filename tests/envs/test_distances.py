"""The bit-parallel search finds the distances that a queue finds, from every cell."""

import numpy as np
import pytest

from mapftw_env import Instance, generate_instance
from mapftw_env.envs import MapftwEnv
from mapftw_env.envs._front import simulator_of
from tests.envs.naive import distances_to, free_cells


@pytest.mark.parametrize("size", [(32, 32), (64, 64), (97, 65), (3, 200), (200, 3)])
@pytest.mark.parametrize(("kind", "density"), [("random", 0), ("random", 0.38), ("maze", 0)])
def test_distances_from_all_over_the_map(size, kind, density):
    for seed in range(3):
        drawn = generate_instance(size, 1, density, map=kind, seed=seed)
        goal = tuple(drawn.goals[0].tolist())
        expected = distances_to(goal, free_cells(drawn.grid))
        starts = list(expected)[:: 1 + len(expected) // 150]
        goals, windows = [goal] * len(starts), [(0, 1)] * len(starts)
        env = MapftwEnv(instance=Instance(drawn.grid, starts, goals, windows, on_goal="vanish"))
        for _ in ("searched", "read from the fields"):
            env.reset()
            found = simulator_of(env).distances()[0]
            np.testing.assert_array_equal(found, [expected[x] for x in starts])
