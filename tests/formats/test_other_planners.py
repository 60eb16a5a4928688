"""Other planners' plans are read, written and held to what they claim."""

import json

import numpy as np
import pytest
import yaml

from mapftw_env import InputError, Instance, InvalidPlanError
from mapftw_env.formats import load_plan, plan_from_paths, save_plan
from tests.support.samples import (
    DEPOT,
    DEPOT_PATHS,
    DEPOT_SCORE,
    YARD_PATHS,
    YARD_TRIPS,
    renamed,
    sample_text,
)

MOVES = ["rrrddrrd", "llddlld", "ulllu"]
FLIPPED = [string.translate(str.maketrans("ud", "du")) for string in MOVES]
ARROWS = "".join(
    f"Agent {agent}: {''.join(f'({row},{col})->' for row, col in path)}\n"
    for agent, path in enumerate(DEPOT_PATHS)
)


def schedule(names, paths=DEPOT_PATHS):
    states = [[{"t": t, "x": x, "y": y} for t, (y, x) in enumerate(path)] for path in paths]
    return yaml.safe_dump({"schedule": dict(zip(names, states, strict=False))})


def tracker(column, *solutions, cost=20):
    rows = ('{},{},"{}"'.format(len(moves), cost, "\n".join(moves)) for moves in solutions)
    return f"agents,solution_cost,{column}\n" + "\n".join(rows)


PLANS = {
    "EECBS": ARROWS,
    "MAPF-LNS2": ARROWS.replace(": ", ":"),
    "a true log": "solved=1\nsoc=20\nsoc_lb=9\nmakespan=8\nsolution=\n" + sample_text("plan.txt"),
    "another log": "agents: 3\n" + sample_text("plan.txt"),
    "idle last steps": "makespan=9\n" + sample_text("plan.txt") + "9:(5,3),(1,3),(0,1),",
    "orientations": sample_text("plan.txt").replace(")", ",X_PLUS)"),
    "a schedule by name": schedule(DEPOT.names),
    "a schedule by number": schedule(["agent0", "agent1", "agent2"]),
    "the Tracker's CSV": tracker("solution_plan", MOVES[:1], MOVES, MOVES[:2]),
    "its export of 2022": tracker("path", FLIPPED),
    "its waits on the goal": tracker("solution_plan", [x + "2w" for x in MOVES], cost=26),
    "its JSON": json.dumps([{"solution_plan": FLIPPED, "flip_up_down": True}]),
    "its YAML": "---\nsolution_plan: [r]\n---\nsolution_plan: [3r2d2rd, 2l2d2ld, u3lu]",
    "its bare strings": "\n".join(MOVES).upper() + "\n",
    "a bare list": json.dumps(DEPOT_PATHS),
}


@pytest.mark.parametrize("kind", PLANS)
@pytest.mark.filterwarnings("error")
def test_plans_are_told_by_their_content(read, kind):
    plan = read("plan.out", PLANS[kind])
    assert (plan.paths, plan.status) == (DEPOT_PATHS, "feasible")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("soc=19\n" + sample_text("plan.txt"), "claims soc=19, but its paths give 20"),
        ("makespan=7\n" + sample_text("plan.txt"), "claims makespan=7, but its paths give 8"),
        (tracker("path", FLIPPED, cost=19), "claims solution_cost=19"),
        ("agents=3\nsolved=0\nsoc=0\nsolution=\n", r"holds no paths \(solved=0\)"),
        ("statistics:\n  success: false", "holds no paths"),
        (ARROWS.rpartition("Agent")[0], "2 paths for 3 agents.*--agents 2"),
        (tracker("path", FLIPPED[:2]), "2 paths for 3 agents.*--agents 2"),
        (schedule(DEPOT.names[1:], DEPOT_PATHS[1:]), "no path for agent 0"),
        (schedule(DEPOT.names[::-1]), "agent 0 must start on"),
        (json.dumps({"solution_plan": FLIPPED, "flip_up_down": 0}), "agent 2 .*off the map"),
        # blamed in the reading in which most agents arrive
        (tracker("solution_plan", [*FLIPPED[:2], "dlll"]), "agent 2 never arrives"),
    ],
)
def test_false_claims_and_missing_paths(read, content, message):
    with pytest.raises(InvalidPlanError, match=message):
        read("plan.out", content)


def test_malformed_plans(refuses):
    refuses("plan.out", ARROWS[:-5], "line 3: .*truncated")
    refuses("plan.out", ARROWS.replace("Agent 2", "Agent 1"), "line 3: agent 1 has a second path")
    refuses("plan.out", schedule("abc"), "no agent called 'a'")
    refuses("plan.out", tracker("path", ["r"], ["r", "x"]), "agent 1: moves are u, d, l, r and w")
    refuses("plan.out", tracker("path", ["r"], ["r", "l"]), r"for \[1, 2\] agents, not 3")
    refuses("plan.out", "999999999w", "more steps than the limit")


def test_an_unstated_flip_is_announced(read):
    with pytest.warns(UserWarning, match=r"u as row \+ 1"):
        assert read("plan.csv", tracker("solution_plan", FLIPPED)).paths == DEPOT_PATHS


def test_a_schedule_may_leave_out_waits(tmp_path):
    states = "[{x: 0, y: 0, t: 0}, {x: 1, y: 0, t: 3}]"
    (tmp_path / "plan.yaml").write_text(f"schedule: {{robot: {states}}}")
    instance = Instance([".."], [(0, 0)], [(0, 1)], [(0, 9)])
    assert load_plan(tmp_path / "plan.yaml", instance).paths == [[(0, 0)] * 3 + [(0, 1)]]


def test_numbers_serve_where_names_would_swap_the_agents(tmp_path):
    (tmp_path / "plan.yaml").write_text(schedule(["agent0", "agent1", "agent2"]))
    instance = renamed("agent2", "agent1", "agent0")
    assert load_plan(tmp_path / "plan.yaml", instance).paths == DEPOT_PATHS


def test_a_written_schedule_is_plain_yaml(tmp_path):
    save_plan(plan_from_paths(YARD_TRIPS, YARD_PATHS), tmp_path / "plan.yml")
    written = yaml.safe_load((tmp_path / "plan.yml").read_text())
    assert written["statistics"] == {"cost": 4, "makespan": 2}
    assert written["schedule"]["east"][1] == {"v": "007", "t": 1}
    assert load_plan(tmp_path / "plan.yml", YARD_TRIPS).paths == YARD_PATHS


@pytest.mark.parametrize("name", ["plan.yaml", "plan.tracker.csv"])
@pytest.mark.parametrize("movers", [(), (5,), (0, 11)])
def test_agents_that_never_move_survive(tmp_path, name, movers):
    paths = [[(0, col), (1, col)][: 1 + (col in movers)] for col in range(12)]
    ends = ([path[end] for path in paths] for end in (0, -1))
    instance = Instance(np.zeros((2, 12)), *ends, [(0, 9)] * 12)
    save_plan(plan_from_paths(instance, paths), tmp_path / name)
    assert load_plan(tmp_path / name, instance).paths == paths


def test_a_tracker_cell_may_be_longer_than_pythons_usual_limit(read):
    assert (
        read("plan.csv", tracker("path", [x + "w" * 50_000 for x in FLIPPED])).paths == DEPOT_PATHS
    )


def test_bare_paths_become_a_checked_plan():
    padded = np.array([path + path[-1:] * (9 - len(path)) for path in DEPOT_PATHS])
    plan = plan_from_paths(DEPOT, padded)
    assert (plan.paths, plan.arrivals, plan.upper_bound) == (DEPOT_PATHS, [8, 7, 5], 1)
    assert plan.to_episode().metrics()["mean_cs"] == plan.mean_cs == pytest.approx(DEPOT_SCORE)
    with pytest.raises(InvalidPlanError, match="never arrives"):
        plan_from_paths(DEPOT, padded[:, :-1])
    assert plan_from_paths(DEPOT, padded[:, :-1], late="abandon").arrivals == [None, 7, 5]
    with pytest.raises(InputError, match="see plan_from_paths"):
        save_plan(DEPOT_PATHS, "plan.json")
