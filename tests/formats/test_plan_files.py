"""Plans are written in every format, and come back checked."""

import csv
import json
import os

import numpy as np
import pytest

from mapftw_env import EpisodeState, InputError, InvalidPlanError
from mapftw_env.formats import load_plan, save_plan
from tests.support.samples import DEPOT, DEPOT_PATHS, DEPOT_SCORE, SAMPLES, renamed, sample_text

NO_PLAN = {"paths": None, "status": "timeout", "mean_cs": None, "arrivals": None}


def stored(**changes):
    return json.dumps({**json.loads(sample_text("plan-v1.json")), **changes})


@pytest.fixture
def plan():
    return load_plan(SAMPLES / "plan-v1.json", DEPOT)


def test_the_frozen_version_1_plan_opens_whole(plan):
    assert plan.to_dict() == json.loads(sample_text("plan-v1.json"))
    assert (plan.status, plan.paths, plan.arrivals) == ("optimal", DEPOT_PATHS, [8, 7, 5])
    assert plan.actions.shape == (8, 3)


@pytest.mark.parametrize(
    "name", ["plan-v1.json", "plan.csv", "plan.txt", "plan.yaml", "plan.tracker.csv"]
)
def test_each_format_is_written_as_frozen_and_read_back(plan, tmp_path, name):
    save_plan(plan, tmp_path / name)
    assert (tmp_path / name).read_bytes() == (SAMPLES / name).read_bytes()
    loaded = load_plan(tmp_path / name, DEPOT)
    assert loaded.paths == DEPOT_PATHS
    assert loaded.mean_cs == pytest.approx(DEPOT_SCORE)


def test_visualizer_text_is_x_then_y_with_a_last_comma(plan, tmp_path):
    save_plan(plan, tmp_path / "plan.txt")
    assert (tmp_path / "plan.txt").read_bytes().startswith(b"0:(0,0),(5,0),(3,3),\n1:")


def test_a_solvers_log_above_visualizer_text_is_passed_over(read):
    log = "agents=3\nstarts=(0,0),(5,0),(3,3),\nsolution=\n"
    assert read("plan.txt", log + sample_text("plan.txt")).paths == DEPOT_PATHS


def test_bare_paths_claim_nothing(read):
    bare = read("plan.json", json.dumps({"paths": DEPOT_PATHS}))
    assert (bare.status, bare.upper_bound, bare.late) == ("feasible", 1.0, "deliver")


def test_a_proof_does_not_carry_over_to_another_late_rule(read):
    other = read("plan.json", stored(), late="abandon")
    assert (other.status, other.upper_bound, other.late) == ("feasible", 1.0, "abandon")


def test_an_answer_without_a_plan_is_stored_as_json_only(read, tmp_path):
    empty = read("plan.json", stored(**NO_PLAN))
    save_plan(empty, tmp_path / "again.json")
    assert load_plan(tmp_path / "again.json", DEPOT) == empty
    with pytest.raises(InputError, match="no paths to write"):
        save_plan(empty, tmp_path / "plan.csv")


@pytest.mark.parametrize("suffix", [".json", ".csv", ".txt", ".yaml"])
def test_a_plan_from_mid_episode_keeps_its_start_time(tmp_path, suffix):
    positions = np.array([path[2] for path in DEPOT_PATHS])
    state = EpisodeState(DEPOT, 2, positions, np.full(3, -1))
    rest = [path[2:] for path in DEPOT_PATHS]
    (tmp_path / "rest.json").write_text(stored(start_time=2, paths=rest))
    save_plan(load_plan(tmp_path / "rest.json", state), tmp_path / f"plan{suffix}")
    assert load_plan(tmp_path / f"plan{suffix}", state).arrivals == [8, 7, 5]
    with pytest.raises(InputError, match="starts at time 2, not 0"):
        load_plan(tmp_path / f"plan{suffix}", DEPOT)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mean_cs": 0.95}, "claims mean_cs 0.95, but its paths score 0.897157"),
        ({"upper_bound": 0.5}, "claims upper_bound 0.5"),
        ({"arrivals": [8, 7, 4]}, "claims arrivals"),
        ({"status": "infeasible"}, "has paths, yet its status is infeasible"),
        ({"paths": None}, "has no paths"),
        ({"paths": [path[:-1] for path in DEPOT_PATHS]}, "never arrives"),
    ],
)
def test_false_claims_and_broken_rules(read, changes, message):
    with pytest.raises(InvalidPlanError, match=message):
        read("plan.json", stored(**changes))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("plan-v1.json", '"version": 1', '"version": 3', "newer"),
        ("plan.csv", "0,Zoë,1,0,1\n", "", "agent 0 has no row for time 1"),
        ("plan.csv", "0,Zoë,1,", "0,Zoë,0,", "line 3: agent 0 is on two cells at time 0"),
        ("plan.txt", "8:", "9:", "line 9: expected 8:"),
        ("plan.txt", "8:(5,3),", "8:", "line 9: 2 agents, but 3"),
        ("plan.txt", "8:(5,3),(1,3),(0,1),", "8:(5,3),(1,", "line 9: .*truncated"),
    ],
)
def test_malformed_plans(read, name, old, new, message):
    with pytest.raises(InputError, match=message):
        read(name, sample_text(name).replace(old, new))


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    instance = renamed("=1+1", " @SUM(A1)", 'a,"b"\r\nc')
    save_plan(load_plan(SAMPLES / "plan.txt", instance), tmp_path / "plan.csv")
    with (tmp_path / "plan.csv").open(newline="") as file:
        names = {row["name"] for row in csv.DictReader(file)}
    assert names == {"'=1+1", "' @SUM(A1)", 'a,"b"\r\nc'}
    assert load_plan(tmp_path / "plan.csv", instance).paths == DEPOT_PATHS


def test_a_failed_write_leaves_the_old_file(plan, tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    target = tmp_path / "kept.json"
    target.write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    for write in (lambda: save_plan(plan, target), lambda: DEPOT.save(target)):
        with pytest.raises(OSError, match=r"No space.*kept\.json"):
            write()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
