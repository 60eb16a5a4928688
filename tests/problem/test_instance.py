"""`Instance`: its forms, its immutability, and what it refuses."""

import copy
import math
import pickle

import numpy as np
import pytest

from mapftw_env import InputError, Instance
from mapftw_env._problem.limits import check_limits
from tests.support.cases import tiny_instance
from tests.support.junk import refusals_of_junk
from tests.support.samples import DEPOT


def described(second=None, **changes):
    agents = [
        {"start": [0, 0], "goal": [0, 2], "window": [2, 6]},
        {"start": [0, 2], "goal": [0, 0], "window": [2, 4.5], **(second or {})},
    ]
    return {"grid": ["...@.", "@.@.."], "agents": agents, **changes}


def test_defaults():
    instance = Instance.from_dict(described({"window": [2, 6.5]}))
    assert (instance.horizon, instance.on_goal) == (7 + 2 + 5, "stay")
    assert instance.to_dict()["version"] == 1


@pytest.mark.parametrize("seed", range(10))
def test_every_stored_form_gives_an_equal_instance(seed, tmp_path):
    instance = tiny_instance(seed)
    instance.save(tmp_path / "a.json")
    copies = [Instance.load(tmp_path / "a.json"), Instance.from_dict(instance.to_dict())]
    copies += [pickle.loads(pickle.dumps(instance)), copy.deepcopy(instance)]
    assert set(copies) == {instance}


def test_any_name_survives_a_file(tmp_path):
    instance = Instance.from_dict(described({"name": 'e\u0301\u00a0"\r\n\0```'}))
    instance.save(tmp_path / "a.json")
    assert Instance.load(tmp_path / "a.json") == instance


@pytest.mark.parametrize(
    "other",
    [
        described(horizon=9),
        described(on_goal="vanish"),
        described(grid=["...@.", "@.@.@"]),
        described({"name": "b"}),
        described({"goal": [1, 1]}),
        described({"window": [2, 4.25]}),
    ],
)
def test_every_field_counts_for_equality(other):
    assert Instance.from_dict(other) != Instance.from_dict(described())


def test_it_cannot_be_changed_through_itself_or_the_callers_arrays():
    grid, starts = np.zeros((2, 2), bool), np.array([[0, 0]], np.int32)
    instance = Instance(grid, starts, [[1, 1]], [[0, 5]])
    grid[:], starts[:] = True, 1
    assert not instance.grid.any()
    assert not instance.starts.any()
    for array in instance.grid, instance.starts, instance.goals, instance.windows:
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    with pytest.raises(AttributeError):
        instance.horizon = 3


def test_what_the_rules_allow():
    shared = Instance.from_dict(described({"goal": [0, 2], "window": [0, 0]}, on_goal="vanish"))
    assert shared.goals.tolist() == [[0, 2], [0, 2]]
    assert Instance.from_dict(described({"window": [0, 1e300]}, horizon=9)).horizon == 9


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (described(grid=["...@.", "@.@."]), "row 1 has 4 cells, but row 0 has 5"),
        (described(grid=["...x."]), "row 0, column 3: unknown symbol 'x'"),
        (described(grid=[]), "non-empty list of rows"),
        (described(grid=[[0, 2, 0]]), "only 0 .* and 1"),
        (described(agents=[]), "no agents"),
        (described({"start": [1, 2]}), r"agent 1: start \(row 1, col 2\) is on a wall$"),
        (described({"start": [2, 0]}), "agent 1: start .* off the map.*x and y .*swapped"),
        (described({"goal": [-1, 0]}), "agent 1: goal .* off the map"),
        (described({"start": [0.5, 0]}), "agent 1: start must be a whole number"),
        (described({"start": [True, 1]}), "agent 1: start must be a number"),
        (described({"start": [0, 0], "name": "b"}), r"agent 1 \('b'\): duplicate start.*agent 0"),
        (described({"goal": [0, 2]}), "agent 1: duplicate goal"),
        (described({"goal": [0, 4]}), "agent 1: goal .* unreachable"),
        (described({"window": [5, 4]}), "agent 1: window has early 5 > last 4"),
        (described({"window": [-1, 4]}), "agent 1: window's early must be at least 0"),
        (described({"window": [0, math.nan]}), "agent 1: window's last must be a finite"),
        (described({"window": [0, 1e9]}), "agent 1: .*set a horizon"),
        (described({"windw": 1}), "agent 1 .*did you mean 'window'"),
        (described({"name": 7}), "agent 1: name must be text"),
        (described(horizon=0), "horizon must be at least 1"),
        (described(horizon=10**7 + 1), "horizon must be at most 10,000,000"),
        (described(on_goal="vanishes"), "did you mean 'vanish'"),
        (described(version=3, roads=[]), "version 3 is newer"),
        (described(grid=["." * 5000] * 5000), "cells is 25,000,000, above the limit"),
        (described(agents=[None] * 100_001), "agents is 100,001, above the limit"),
    ],
)
def test_bad_input_is_named(data, message):
    with pytest.raises(InputError, match=message):
        Instance.from_dict(data)


def test_products_have_limits_too():
    check_limits(cells=1024 * 1024, agents=2000)
    check_limits(cells=256 * 256, agents=10_000, horizon=100_000)
    with pytest.raises(InputError, match="cells x agents"):
        check_limits(cells=1024 * 1024, agents=10_000)
    with pytest.raises(InputError, match="horizon x agents"):
        check_limits(agents=10_000, horizon=10**6)


def test_junk_anywhere_raises_only_input_error():
    assert 1000 < refusals_of_junk(Instance.from_dict, DEPOT.to_dict(), 1500) < 1500
