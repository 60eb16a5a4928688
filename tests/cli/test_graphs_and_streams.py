"""Layouts and streams of tasks through every command, as a user types them."""

import json
from pathlib import Path

import pytest

from mapftw_env import LifelongInstance, generate_instance, generate_lifelong_instance

YARD = "--graph yard.geojson --step 1 --agents 2"
KIVA = "store.task --map store.map --windows 5,30"


def test_a_layout_goes_through_every_command(mapftw):
    drawn = generate_instance(graph="yard.geojson", step=1, num_agents=2, seed=3)
    assert mapftw(f"generate {YARD} --seed 3 -o own.json").code == 0
    assert json.loads(Path("own.json").read_text()) == drawn.to_dict()
    line = f"{YARD} --seed 3 --solver cbs --json"
    best = mapftw(f"solve {line} -o best.csv").json["mean_cs"]
    scores = [
        mapftw("check own.json best.csv --json --render best.svg").json["mean_cs"],
        mapftw("check yard.geojson best.csv --step 1 --agents 2 --seed 3 --json").json["mean_cs"],
        mapftw(f"rollout {line} --max-moves 6").json["return"],
        mapftw(f"evaluate {line} --episodes 1").json["expert"]["mean_cs"],
    ]
    assert scores == pytest.approx([best] * 4)
    assert Path("best.svg").exists()


@pytest.mark.parametrize("stream", ["store-v2.json", KIVA, "orders.csv --map store.map --agents 2"])
def test_a_rollout_of_a_stream_is_a_plan_that_check_scores_the_same(mapftw, stream):
    instance = LifelongInstance.from_dict(mapftw(f"generate {stream}").json)
    played = mapftw(f"rollout {stream} --policy pibt --dispatcher deadline --json")
    result = played.json
    assert [list(task) for task in result["tasks"]] == [
        ["agent", "picked_up", "delivered", "cs"]
    ] * instance.num_tasks
    assert [path[0] for path in result["paths"]] == instance.starts.tolist()
    assert {len(path) for path in result["paths"]} == {result["steps"] + 1}
    assert result["return"] == pytest.approx(result["mean_cs"])
    Path("played.json").write_text(played.out)
    checked = mapftw(f"check {stream} played.json --json").json
    figures = mapftw(f"evaluate {stream} --policy pibt --dispatcher deadline --no-expert --json")
    for key in ("mean_cs", "on_time", "service_time", "throughput"):
        assert checked[key] == result[key] == figures.json["policies"]["pibt"][key]
    result["tasks"][0]["delivered"] += 1
    Path("played.json").write_text(json.dumps(result))
    refused = mapftw(f"check {stream} played.json")
    assert (refused.code, "delivers task 0" in refused.out) == (1, True)


def test_check_reads_the_plan_in_the_given_encoding(mapftw):
    Path("ru.json").write_text(Path("yard-v2.json").read_text().replace("T\\u00fcr", "\\u0416"))
    best = mapftw("solve ru.json --solver cbs -o best.csv --json").json["mean_cs"]
    Path("best.csv").write_bytes(Path("best.csv").read_text("utf-8-sig").encode("cp1251"))
    assert mapftw("check ru.json best.csv --encoding cp1251 --json").json["mean_cs"] == best


def test_a_random_stream_is_the_librarys_with_windows_from_each_release(mapftw):
    made = mapftw(f"generate {YARD} --tasks 3 --rate 0.25 --windows 7,9").json
    assert [task["window"] for task in made["tasks"]] == [[7, 9], [11, 13], [15, 17]]
    options = {"num_agents": 2, "num_tasks": 3, "rate": 0.25, "windows": [7, 9]}
    assert made == generate_lifelong_instance(graph="yard.geojson", step=1, **options).to_dict()


def test_a_users_dispatcher_may_print_give_nothing_and_fail(mapftw, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    Path("desk.py").write_text(
        "def idle(state):\n    print('hello')\n    return [[] for _ in state.loads]\n"
        "def bad(state):\n    return 1 / 0\n"
    )
    line = "rollout store-v2.json --policy pibt --horizon 3 --dispatcher desk"
    result = mapftw(f"{line}:idle --json").json
    assert result["tasks"][0] == {"agent": None, "picked_up": None, "delivered": None, "cs": 0}
    assert result["service_time"] is None
    assert "100.0% undelivered" in mapftw(f"{line}:idle").out
    failed = mapftw("rollout store-v2.json --dispatcher desk:bad")
    assert (failed.code, "'desk:bad' failed" in failed.err) == (2, True)
    assert "desk.py, line 5" in failed.err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("rollout --step 1", "--graph"),
        (f"demos mapftw/x-v0 {YARD} --size 8", "are for grids"),
        (f"rollout {YARD} --policy learned", "the learned network needs a grid"),
        (f"solve {YARD} -o plan.txt", "a plan on a graph"),
        ("generate --graph yard-v2.json -o yard-v2.json", "overwrite"),
        ("solve store-v2.json", "mapftw rollout"),
        ("rollout store-v2.json --on-goal vanish", "never vanish"),
        ("rollout depot.yaml --dispatcher lns", "not a stream of tasks"),
        ("rollout store-v2.json --dispatcher neerest", "did you mean 'nearest'"),
    ],
)
def test_bad_input_is_one_line_and_exit_code_2(mapftw, line, cause):
    result = mapftw(line)
    assert (result.code, result.out, len(result.err.splitlines())) == (2, "", 1)
    assert cause in result.err
