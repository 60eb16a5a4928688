"""Distances on large grids, with the limits lowered so that small grids count as large."""

import numpy as np
import pytest

from mapftw_env import generate_instance
from mapftw_env._problem.episode import as_state
from mapftw_env._problem.grid_topology import GridTopology
from mapftw_env._problem.maps import topology_of
from mapftw_env.solvers import _distances, solve
from mapftw_env.solvers._problem import make_problem
from mapftw_env.solvers._work import finish
from tests.support.problems import problem_of


def count_as_large(monkeypatch):
    for limit in ("_LEAST_FOR_FIELDS", "_MOST_TABLE_BYTES", "_BYTES_KEPT"):
        monkeypatch.setattr(_distances, limit, 0)
    monkeypatch.setattr(_distances, "_FEWEST_KEPT", 3)


@pytest.mark.parametrize(
    ("map", "size"), [("random", (9, 20)), ("random", (70, 45)), ("maze", (33, 67))]
)
def test_tables_from_fields_are_those_of_plain_searches(monkeypatch, map, size):
    instance = generate_instance(size, 12, density=0.35, map=map)
    plain = problem_of(instance)
    count_as_large(monkeypatch)
    rebuilt = problem_of(instance)
    assert len(rebuilt.fields.bits) == 12
    assert np.array_equal(rebuilt.distances, plain.distances)
    assert np.array_equal(rebuilt.trips, plain.trips)


@pytest.mark.parametrize("workers", [1, 2])
def test_keeping_few_tables_changes_no_plan(monkeypatch, workers):
    instance = generate_instance(size=40, num_agents=120, seed=1)
    expected = solve(instance, "lns", iterations=200, workers=workers)
    count_as_large(monkeypatch)
    lazy = finish(_distances.with_distances(make_problem(as_state(instance), "deliver"), True))
    assert len(lazy.distances) == 3
    assert solve(instance, "lns", iterations=200, workers=workers).paths == expected.paths


def test_a_crowd_that_needs_every_table_gets_them(monkeypatch):
    count_as_large(monkeypatch)
    crowd = generate_instance(size=8, num_agents=40, seed=0, horizon=200)
    assert solve(crowd, "lns", iterations=0).status == "feasible"


@pytest.mark.parametrize("seed", range(5))
def test_trip_lengths_are_those_of_plain_searches(seed):
    rng = np.random.default_rng(seed)
    maze = topology_of(generate_instance(size=21, map="maze", seed=seed))
    for topology in (GridTopology(rng.random(rng.integers((1, 4), 40)) < 0.3), maze):
        starts, goals = rng.integers(topology.num_vertices, size=(2, 60), dtype=np.int32)
        expected = topology.distances_to(goals)[np.arange(60), starts]
        assert np.array_equal(topology.trip_lengths(starts, goals), expected)
