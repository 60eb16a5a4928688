"""Streams of tasks in every format, and their plans."""

import json

import numpy as np
import pytest

from mapftw_env import Graph, InputError, InvalidPlanError, LifelongInstance, check_plan
from mapftw_env.envs import MapftwLifelongEnv
from mapftw_env.formats import load_instance, load_lifelong_instance, load_plan, save_plan
from mapftw_env.generation import generate_lifelong_instance
from tests.support.cases import shared_path
from tests.support.samples import DEPOT, SAMPLES, STORE, STORE_PLAN, STORE_SCORE, YARD, sample_text

JSON, KIVA, ORDERS = "store-v2.json", "store.task", "orders.csv"


def test_the_frozen_version_2_instance_still_opens():
    assert LifelongInstance.load(SAMPLES / JSON) == STORE


def test_kiva_endpoints_are_numbered_row_by_row(read):
    instance = read(KIVA, sample_text(KIVA), windows=(4, 10))
    for field in ("grid", "starts", "releases", "pickups", "deliveries"):
        assert np.array_equal(getattr(instance, field), getattr(STORE, field))
    assert (instance.windows.tolist(), instance.horizon) == ([[4, 10], [6, 12], [9, 15]], 90)


def test_drawn_windows_follow_the_release_and_the_trip(read):
    instance = read(KIVA, sample_text(KIVA), windows={"slack": 1, "width": 2})
    assert instance.windows.tolist() == [[0 + 3 + 1, 6], [2 + 4 + 1, 9], [5 + 0 + 1, 8]]


def test_the_public_kiva_benchmark():
    folder = shared_path("kiva")
    large = load_lifelong_instance(
        folder / "kiva-1000-50.task", map=folder / "kiva-500-1000-50.map", windows=(0, 5000)
    )
    assert (large.num_agents, large.num_tasks, large.horizon) == (500, 1000, 5000)


def test_a_sheet_of_orders_takes_its_fleet_from_a_kiva_map_or_from_starts(read):
    sheet = sample_text(ORDERS)
    assert read(ORDERS, sheet) == read(ORDERS, sheet, map=STORE.grid, starts=STORE.starts) == STORE
    assert read(ORDERS, sheet + "Total,7,2,2,0,6,19,1227") == STORE
    assert read(ORDERS, sheet.replace("_row", " Y").replace("_col", " X")) == STORE


def test_other_maps_get_a_random_fleet(read):
    fleets = [
        read(ORDERS, sample_text(ORDERS), map=STORE.grid, num_agents=3, seed=seed).starts.tolist()
        for seed in (0, 0, 1)
    ]
    assert len(fleets[0]) == 3
    assert fleets[0] == fleets[1] != fleets[2]


def test_orders_on_a_layout(read):
    sheet = "Release;Pickup;Delivery\n0;dock;007\n3;;Tür"
    instance = read(ORDERS, sheet, map=None, graph=YARD, step=1, num_agents=3, windows=(1, 2))
    assert sorted(instance.starts.tolist()) == [0, 1, 2]  # the layout's own vertices
    assert instance.to_dict()["tasks"] == [
        {"release": 0, "pickup": "dock", "delivery": "007", "window": [1, 2]},
        {"release": 3, "delivery": "Tür", "window": [4, 5]},
    ]


@pytest.mark.parametrize("step", [None, 1])
def test_orders_on_a_layout_keep_the_starts_of_its_file(read, tmp_path, step):
    tasks = [{"release": 0, "delivery": "dock", "window": (0, 9)}]
    LifelongInstance(YARD, ["007"], tasks, names=["ann"], horizon=3).save(tmp_path / "fleet.json")
    options = {"map": None, "graph": tmp_path / "fleet.json", "step": step, "windows": (1, 20)}
    instance = read(ORDERS, "release,pickup,delivery\n0,dock,007\n", **options)
    assert instance.to_dict()["agents"] == [{"name": "ann", "start": "007"}]
    assert instance.horizon > 20


def test_random_tasks_on_a_kiva_map_run_between_its_endpoints():
    path, options = SAMPLES / "store.map", {"num_agents": 2, "num_tasks": 40}
    rows = path.read_text().splitlines()[4:]
    drawn = generate_lifelong_instance(map=path, **options, seed=3)
    assert {rows[row][col] for row, col in [*drawn.pickups, *drawn.deliveries]} == {"e"}
    as_file = load_lifelong_instance(path, **options, seed=3)
    assert drawn.to_dict()["tasks"] == as_file.to_dict()["tasks"]
    env = MapftwLifelongEnv(map=path, **options)
    env.reset(seed=3)
    assert env.instance == drawn


def test_options_take_the_first_and_fill_the_gaps(read):
    text = sample_text(JSON).replace(', "window": [6, 14.5]', "")
    instance = read(JSON, text, num_agents=1, num_tasks=2, horizon=50, windows=(1, 2))
    assert (instance.num_agents, instance.horizon) == (1, 50)
    assert instance.windows.tolist() == [[4, 12.5], [3, 4]]


def test_a_map_alone_gets_a_random_stream():
    options = {"num_agents": 2, "num_tasks": 30, "rate": 0.5, "seed": 3}
    expected = generate_lifelong_instance(map=DEPOT.grid, **options)
    assert load_lifelong_instance(SAMPLES / "depot.map", **options) == expected
    kiva = load_lifelong_instance(SAMPLES / "store.map", **options)
    assert np.array_equal(kiva.starts, STORE.starts)
    assert set(map(tuple, [*kiva.pickups, *kiva.deliveries])) == {(0, 0), (0, 3), (2, 2)}


EDITS = [
    (KIVA, "2\t2\t0\t0\t0", "2\t3\t0\t0\t0", "line 3: task 1: there is no endpoint 3"),
    (KIVA, "2\t2\t0\t0\t0", "2\t2\t0\t0\t4", "line 3: task 1: its dwell times"),
    (KIVA, "2\t2\t0\t0\t0", "2\t2", "line 3: expected 5 numbers"),
    (KIVA, "2\t2\t0\t0\t0", "-2\t2\t0\t0\t0", "line 3: task 1: release must be at least 0"),
    (KIVA, "3\n", "4\n", "count of tasks is 4, but 3 follow"),
    (ORDERS, "2,2,2,0,0", "2,1,2,0,0", r"line 3: task 1 \('Cart, red'\): pickup .* on a wall"),
    (ORDERS, "2,2,2,0,0", "2,2,,0,0", "line 3: pickup_col is empty"),
    (ORDERS, "9,1200", "1,4", "line 4: task 2 .*closes at 4, before its release at 5"),
    (ORDERS, ",9,1200", "", "line 4: task 2 has no window"),
    (ORDERS, "007,5", "007,08:30", "line 4: release must be a number"),
    (ORDERS, "pickup_row", "pikup_row", "is 'pikup_row' misspelt"),
    (JSON, '"....",\n    ".@@."', '"..@.",\n    ".@@."', "agent 0: start .* on a wall"),
    (JSON, '".@@.",\n    "...."', '".@@@",\n    ".@.."', "task 1 .*unreachable"),
    (JSON, '"pickup": [2', '"pikup": [2', "task 1 .*did you mean 'pickup'"),
    (JSON, '"version": 2', '"version": 3', "newer"),
]


@pytest.mark.parametrize(("name", "old", "new", "message"), EDITS, ids=[x[3] for x in EDITS])
def test_one_fault_in_a_good_file(refuses, name, old, new, message):
    refuses(name, sample_text(name).replace(old, new), message)


def test_options_that_do_not_fit_the_file(refuses, monkeypatch):
    refuses(KIVA, sample_text(KIVA), "needs a kiva map", map=None)
    refuses(KIVA, sample_text(KIVA), "needs a kiva map", map=SAMPLES / "depot.map")
    refuses(
        KIVA,
        sample_text(KIVA),
        "3 agents were asked for, but there are only 2 starts",
        num_agents=3,
    )
    refuses(JSON, sample_text(JSON), "rate is for random streams", rate=1)
    for name in ("instance-v1.json", "yard-v2.json"):
        refuses(JSON, sample_text(name), "an instance, not a stream of tasks")
    with pytest.raises(InputError, match="a stream of tasks, not an instance"):
        load_instance(SAMPLES / JSON)
    monkeypatch.setattr("mapftw_env.formats._codecs.kiva.MAX_TASKS", 2)
    refuses(KIVA, sample_text(KIVA), "more tasks than the limit of 2")


@pytest.mark.parametrize("name", ["plan-store-v2.json", "plan-store.csv"])
def test_plans_are_written_as_frozen_and_read_back(read, tmp_path, name):
    printed = {**STORE_PLAN, "mean_cs": STORE_SCORE, "return": STORE_SCORE, "steps": 6}
    save_plan(read("plan-store.json", json.dumps(printed)), tmp_path / name)
    assert (tmp_path / name).read_bytes() == (SAMPLES / name).read_bytes()
    episode = load_plan(SAMPLES / name, STORE)
    assert episode.tasks.delivered.tolist() == [5, 6, 5]
    assert check_plan(STORE, episode) == pytest.approx(STORE_SCORE)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("plan-store-v2.json", '"delivered": 6', '"delivered": 4', "task 1 at time 4, but is not"),
        ("plan-store-v2.json", '"cs": 0.88', '"cs": 0.98', "task 0: cs is claimed"),
        ("plan-store.csv", "1,,6,0,0,,1", "1,,6,0,0,,1 0", "task 0 is handled by two agents"),
    ],
)
def test_false_plans(read, name, old, new, message):
    with pytest.raises(InvalidPlanError, match=message):
        read(name, sample_text(name).replace(old, new))


def test_plans_of_the_other_kind(refuses):
    for name in ("plan-v1.json", "plan.csv", "plan.txt"):
        refuses("plan-store.download", sample_text(name), "does not say who delivers")
    refuses("plan.json", sample_text("plan-store-v2.json"), "for a stream of tasks")


def test_a_sheet_without_pickups_is_announced_and_keeps_an_order_for_the_summit(read):
    graph = Graph(["base", "Summit"], edges=[("base", "Summit")])
    sheet = "delivery,release,from\nbase,0,Summit\nSummit,0,base"
    with pytest.warns(UserWarning, match="no column 'pickup'"):
        assert (
            read(ORDERS, sheet, map=None, graph=graph, num_agents=1, windows=(0, 9)).num_tasks == 2
        )
