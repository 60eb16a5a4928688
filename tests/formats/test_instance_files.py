"""Clean files of every format, and the options that go with them."""

import shutil

import numpy as np
import pytest

from mapftw_env import InputError, Instance, generate_instance
from mapftw_env.formats import load_instance, load_map
from mapftw_env.generation import draw_windows
from tests.support.cases import shared_path
from tests.support.samples import DEPOT, SAMPLES, sample_text

DISTANCES = [8, 7, 5]


def test_the_frozen_version_1_instance_still_opens():
    assert Instance.load(SAMPLES / "instance-v1.json") == DEPOT


def test_yaml_cells_are_x_then_y_and_names_stay_text():
    assert load_instance(SAMPLES / "depot.yaml") == DEPOT


@pytest.mark.parametrize("grid", [SAMPLES / "depot.map", DEPOT.grid, DEPOT.to_dict()["grid"]])
def test_a_csv_takes_its_map_as_a_file_or_a_grid(grid):
    assert load_instance(SAMPLES / "depot.csv", map=grid) == DEPOT


def test_a_scenario_is_x_then_y_and_its_own_lengths_are_not_used():
    instance = load_instance(SAMPLES / "depot.scen", windows="tight")
    assert np.array_equal(instance.grid, DEPOT.grid)
    assert np.array_equal(instance.starts, DEPOT.starts)
    assert np.array_equal(instance.goals, DEPOT.goals)
    assert instance.windows[:, 0].tolist() == DISTANCES


def test_fewer_agents_are_the_first_rows_with_the_same_windows():
    whole = load_instance(SAMPLES / "depot.scen", seed=3)
    first = load_instance(SAMPLES / "depot.scen", seed=3, num_agents=2)
    assert first.to_dict()["agents"] == whole.to_dict()["agents"][:2]
    assert np.array_equal(whole.windows, draw_windows(DISTANCES, "mixed", 3))


def test_one_window_for_all():
    instance = load_instance(SAMPLES / "depot.scen", windows=[0, 2000])
    assert instance.windows.tolist() == [[0, 2000]] * 3


def test_windows_fill_only_the_gaps(read):
    rule = {"slack": 1, "width": 2}
    filled = [[6, 12.5], [8, 10], [4, 1200]]
    yaml = sample_text("depot.yaml").replace("    window: [7.25, 9]\n", "")
    assert read("a.yaml", yaml, windows=rule).windows.tolist() == filled
    table = sample_text("depot.csv").replace("7.25,9", ",")
    assert read("a.csv", table, windows=rule).windows.tolist() == filled


def test_windows_that_have_no_effect_are_not_dropped_in_silence():
    with pytest.warns(UserWarning, match="keeps the window"):
        assert load_instance(SAMPLES / "depot.yaml", windows="tight") == DEPOT


@pytest.mark.parametrize("name", ["instance-v1.json", "depot.yaml", "depot.scen", "depot.map"])
def test_options_replace_the_files_own_values(name):
    instance = load_instance(SAMPLES / name, num_agents=2, on_goal="vanish", horizon=77)
    assert (instance.num_agents, instance.on_goal, instance.horizon) == (2, "vanish", 77)


def test_a_map_alone_gets_the_generators_agents():
    expected = generate_instance(map=DEPOT.grid, num_agents=4, seed=5)
    assert load_instance(SAMPLES / "depot.map", num_agents=4, seed=5) == expected


@pytest.mark.parametrize("name", ["instance-v1.json", "depot.yaml", "depot.scen", "depot.map"])
def test_the_content_tells_the_format_where_the_name_does_not(read, name):
    assert read("download.txt", sample_text(name)) == load_instance(SAMPLES / name)


def test_a_scenario_finds_its_map_where_the_benchmarks_archives_put_it(tmp_path):
    for folder, name in ("scen-random", "depot.scen"), ("mapf-map", "depot.map"):
        (tmp_path / folder).mkdir()
        shutil.copy(SAMPLES / name, tmp_path / folder)
    found = load_instance(tmp_path / "scen-random" / "depot.scen")
    assert found == load_instance(SAMPLES / "depot.scen")


def test_yaml_may_share_a_window_through_an_anchor(read):
    text = """
map: {dimensions: [3, 1], obstacles: }
agents:
  - &first {start: [0, 0], goal: [1, 0], window: [1, 1e1]}
  - {<<: *first, start: [1, 0], goal: [2, 0]}
"""
    assert read("a.yaml", text).windows.tolist() == [[1, 10], [1, 10]]


def test_a_1024_by_1024_map_loads(read):
    rows = "\n".join(["." * 1023 + "@"] * 1024)
    assert np.sum(read("big.map", f"type octile\nheight 1024\nwidth 1024\nmap\n{rows}")) == 1024
    instance = read("big.scen", "version 1\n0 big.map 1024 1024 0 0 1022 1023 0", windows="tight")
    assert instance.windows[0, 0] == 2045


def test_10000_agents_load(read):
    rows = (f"{k // 100},{k % 100},{k % 100},{k // 100},1,2\n" for k in range(10_000))
    table = "start_row,start_col,goal_row,goal_col,early,last\n" + "".join(rows)
    assert read("crowd.csv", table, map=np.zeros((100, 100), bool)).num_agents == 10_000


def test_a_csv_needs_a_map_and_other_formats_refuse_one():
    with pytest.raises(InputError, match="needs a map"):
        load_instance(SAMPLES / "depot.csv")
    with pytest.raises(InputError, match="map of its own"):
        load_instance(SAMPLES / "depot.yaml", map=DEPOT.grid)


@pytest.mark.slow
def test_every_file_of_the_movingai_benchmark_loads():
    folder = shared_path("movingai")
    for path in folder.glob("*.map"):
        header = dict(line.split() for line in path.read_text().splitlines()[:3])
        assert load_map(path).shape == (int(header["height"]), int(header["width"]))
    for path in folder.glob("*.scen"):
        rows = [line.split() for line in path.read_text().splitlines()[1:]]
        instance = load_instance(path, windows=[0, 2000])
        assert instance.starts.tolist() == [[int(row[5]), int(row[4])] for row in rows]
