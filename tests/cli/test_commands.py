"""`generate`, `solve`, `check` and `rollout`, as a user types them."""

import json
import os
import re
from pathlib import Path

import pytest

from mapftw_env import Instance, generate_instance
from tests.support.cases import make_instance
from tests.support.samples import DEPOT, DEPOT_PATHS, DEPOT_SCORE, renamed

DEPOT_FILES = ["instance-v1.json", "depot.yaml", "depot.csv --map depot.map"]


@pytest.fixture
def dead_end(mapftw):
    make_instance(["..."], ((0, 0), (0, 2), (2, 4)), ((0, 2), (0, 0), (2, 4))).save("dead-end.json")
    return "dead-end.json"


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        ("", {}),
        ("--size 6x9 --agents 3 --density 0.1", {"size": (6, 9), "num_agents": 3, "density": 0.1}),
        ("--seed 4 --windows tight", {"seed": 4, "windows": "tight"}),
        ("--windows slack=-2..3,width=7", {"windows": {"slack": (-2, 3), "width": 7}}),
        ("--on-goal vanish --horizon 99", {"on_goal": "vanish", "horizon": 99}),
        ("--map maze", {"map": "maze"}),
        ("--map depot.map --agents 2", {"map": DEPOT.grid, "num_agents": 2}),
        ("depot.map --agents 2", {"map": DEPOT.grid, "num_agents": 2}),
    ],
)
def test_generate_gives_the_librarys_instance(mapftw, options, arguments):
    assert Instance.from_dict(mapftw(f"generate {options}").json) == generate_instance(**arguments)


def test_generate_converts_a_scenario(mapftw):
    result = mapftw("generate depot.scen --agents 2 --windows 0,2000 --output two.json")
    assert (result.code, result.out) == (0, "")
    assert Instance.load("two.json").windows.tolist() == [[0, 2000]] * 2


@pytest.mark.parametrize("file", DEPOT_FILES)
def test_solve_prints_only_json_on_standard_output(mapftw, file):
    result = mapftw(f"solve {file} --solver cbs --json")
    assert (result.code, result.json["status"]) == (0, "optimal")
    assert result.json["mean_cs"] == pytest.approx(DEPOT_SCORE)
    assert "upper bound" in result.err


@pytest.mark.parametrize("plan", ["out.json", "out.csv", "out.txt"])
def test_what_solve_writes_passes_check(mapftw, plan):
    assert f"{DEPOT_SCORE:.6f}: optimal" in mapftw(f"solve depot.yaml --solver cbs -o {plan}").out
    assert mapftw(f"check depot.yaml {plan}") == (0, f"valid: mean CS {DEPOT_SCORE:.6f}\n", "")


def test_solve_writes_pictures_and_the_model(mapftw):
    line = "solve depot.yaml --solver cbs --render a.gif --timeline b.png --export-model c.lp"
    assert mapftw(line).code == 0
    assert Path("a.gif").read_bytes().startswith(b"GIF89a")
    assert Path("b.png").read_bytes().startswith(b"\x89PNG")
    assert "max" in Path("c.lp").read_text().lower()


def test_a_still_has_the_chosen_agents_and_size(mapftw):
    line = "solve instance-v1.json --render a.svg --view paths --draw-agents 007,0"
    assert mapftw(f"{line} --figure-size 4x2.5").code == 0
    svg = Path("a.svg").read_text()
    assert 'width="288pt" height="180pt"' in svg
    assert re.findall(r">(\d)</text>", svg) == ["2", "0"]


def test_an_iteration_budget_repeats(mapftw):
    line = "solve --size 8 --agents 20 --solver lns --iterations 30 --json"
    assert mapftw(line).json["paths"] == mapftw(line).json["paths"]


def test_no_plan_is_exit_code_1(mapftw, dead_end):
    solved = mapftw(f"solve {dead_end} --solver cbs --late forbid -o none.json --render a.gif")
    assert (solved.code, Path("a.gif").exists()) == (1, False)
    assert "infeasible" in solved.out
    assert mapftw(f"check {dead_end} none.json").code == 1
    played = mapftw(f"rollout {dead_end} --solver cbs --late forbid --time-limit 1 --json")
    assert (played.code, played.json["status"]) == (1, "infeasible")


def test_two_workers_prove_what_one_does(mapftw):
    one, two = (mapftw(f"solve --agents 30 --workers {count} --json").json for count in (1, 2))
    assert (two["status"], two["mean_cs"]) == ("optimal", pytest.approx(one["mean_cs"]))


def test_a_timeout_shows_progress_and_says_what_to_try(mapftw, monkeypatch):
    monkeypatch.setattr("mapftw_env._cli.console._SILENT_SECONDS", 0.03)
    result = mapftw("solve --agents 200 --solver cbs-plain --time-limit 0.5")
    assert result.code == 1
    assert "s so far)" in result.err
    assert "Try a longer --time-limit; or --solver auto" in result.err


def test_check_names_the_broken_rule_or_the_false_claim(mapftw):
    Path("jump.json").write_text(json.dumps({"paths": [p[::2] + p[-1:] for p in DEPOT_PATHS]}))
    Path("boast.json").write_text(json.dumps({"paths": DEPOT_PATHS, "mean_cs": 1}))
    jump = mapftw("check depot.yaml jump.json")
    assert jump[:2] == (1, "invalid: agent 0 jumps from (0, 0) to (0, 2) at time 1\n")
    boast = mapftw("check depot.yaml boast.json --json")
    assert (boast.code, boast.json["valid"]) == (1, False)
    assert "claims mean_cs 1," in boast.json["reason"]


def test_check_takes_the_late_rule(mapftw):
    Path("idle.json").write_text(json.dumps({"paths": [path[:1] for path in DEPOT_PATHS]}))
    assert mapftw("check depot.yaml idle.json").code == 1
    assert mapftw("check depot.yaml idle.json --late abandon --json").json["mean_cs"] == 0


def test_the_expert_collects_what_it_planned(mapftw):
    result = mapftw("rollout --size 8 --agents 5 --windows tight --seed 1 --json").json
    assert (result["status"], result["blocked_moves"]) == ("optimal", 0)
    mean = sum(agent["cs"] for agent in result["agents"]) / 5
    scores = [result["planned_mean_cs"], result["return"], result["mean_cs"]]
    assert scores == pytest.approx([mean] * 3)


def test_rollout_prints_each_window_arrival_and_score(mapftw):
    result = mapftw("rollout depot.yaml --solver cbs")
    assert re.search(r"0 +Zoë +\[6, 12.5\] +8 +0.692", result.out)
    assert result.out.count(f"mean CS {DEPOT_SCORE:.6f}") == 2


def test_watching_off_a_terminal_prints_the_last_frame_only(mapftw):
    result = mapftw("rollout depot.yaml --solver cbs --watch")
    assert re.findall(r"time \d+", result.out) == ["time 8"]
    assert "\x1b" not in result.out
    assert mapftw("rollout depot.yaml --solver cbs --watch --json").json["steps"] == 8


def test_a_users_policy_may_print_and_fail(mapftw, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    Path("noisy.py").write_text("def idle(_):\n print('hm')\n return [0] * 3\ndef bad(_): 1 / 0")
    result = mapftw("rollout depot.yaml --horizon 3 --policy noisy:idle --json")
    assert (result.code, result.json["status"], result.json["mean_cs"]) == (0, None, 0)
    failed = mapftw("rollout depot.yaml --policy noisy:bad")
    assert failed.code == 2
    assert "'noisy:bad' failed: ZeroDivisionError" in failed.err
    assert "(time 0; noisy.py, line 4)" in failed.err


def test_a_per_agent_policy_plays_under_a_wrapper(mapftw, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    Path("lone.py").write_text("def act(vector, info): return vector.ndim - 1")
    line = "depot.yaml --horizon 3 --policy lone:act+per-agent+shield --wrapper FlatObservation"
    assert mapftw(f"rollout {line} --json").json["undelivered"] == 1
    summary = mapftw(f"evaluate {line} --no-expert --json").json
    assert (summary["failures"], summary["settings"]["wrappers"]) == ([], ["FlatObservation"])


def test_names_are_neither_markup_nor_terminal_codes(mapftw):
    renamed("[/bold]:smile:", "\x1b[2Ja\nb", None).save("names.json")
    out = mapftw("solve names.json --solver cbs").out
    assert "[/bold]:smile:" in out
    assert "?[2Ja b" in out


def test_a_warning_is_one_line(mapftw):
    result = mapftw("generate depot.yaml --windows tight")
    assert re.fullmatch(r"warning: depot.yaml: .*\n", result.err)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve [/red].json", "[/red].json: cannot read"),
        ("solv", "solve"),
        ("solve --sise 3", "--size"),
        ("solve --agents many", "--agents"),
        ("solve --agents 0", "--agents"),
        ("solve --size 3x", "--size must be like"),
        ("solve --size 99999", "above the limit"),
        ("solve --size 3 --agents 50", "too many agents"),
        ("solve --density nan", "density"),
        ("solve --windows tihgt", "did you mean 'tight'"),
        ("solve --windows 3..4", "--windows must be"),
        ("solve --windows 0,9", "needs an instance file"),
        ("solve --map mase", "did you mean 'maze'"),
        ("solve --solver cbz", "did you mean 'cbs'"),
        ("solve --time-limit 0", "time_limit"),
        ("solve --late never", "late rule"),
        ("solve depot.scen --agents 9", "holds 3"),
        ("solve depot.scen --windows 9,0", "early 9 > last 0"),
        ("solve depot.csv --map depot.map --encoding klingon", "unknown encoding"),
        ("solve depot.yaml --size 9", "not files"),
        ("solve -o plan.xlsx", "must end in"),
        ("solve -o absent/plan.json", "does not exist"),
        ("solve instance-v1.json -o ./instance-v1.json", "would overwrite"),
        ("solve --render a.svg --timeline a.svg", "would overwrite"),
        ("rollout --render a.mp4", "must end in"),
        ("rollout --render a.gif --view paths", "must end in"),
        ("rollout --render a.svg --dpi 100", "are for stills"),
        ("rollout --render a.pdf --figure-size 800x600", "in inches"),
        ("rollout --render a.svg --draw-times 5", "must be like 100..200"),
        ("solve --agents 2 --render a.png --draw-agents 2", "must be at most 1"),
        ("rollout --no-labels", "need --render or --timeline"),
        ("evaluate --plots a.html", "must end in"),
        ("rollout --policy exprt", "did you mean 'expert'"),
        ("generate -o a.yaml", "written as JSON"),
        ("check depot.yaml", "PLAN"),
        ("check plan-v1.json depot.yaml", "a plan, not an instance"),
    ],
)
def test_bad_input_is_one_line_and_exit_code_2(mapftw, line, cause):
    result = mapftw(line)
    assert (result.code, result.out) == (2, "")
    assert re.fullmatch(r"error: .*\n", result.err)
    assert cause in result.err


@pytest.mark.parametrize(
    "line",
    [
        "generate -o out.json",
        "solve -o out.json",
        "solve --export-model out.lp",
        "rollout --timeline out.svg",
        "evaluate --html out.html",
        "evaluate --checkpoint out.jsonl",
    ],
)
def test_an_unwritable_output_is_found_before_the_run(mapftw, line):
    name = line.split()[-1]
    Path(name).symlink_to(f"unmounted/{name}")  # Permissions would not stop root.
    result = mapftw(f"{line} absent.json")
    assert result == (2, "", f"error: {name}: No such file or directory\n")


@pytest.mark.parametrize(
    ("line", "failing", "other"),
    [
        ("solve -o out.json --render out.svg", "out.json", "out.svg"),
        ("solve --render out.gif --timeline out.svg", "out.gif", "out.svg"),
        ("rollout --render out.gif --timeline out.svg", "out.gif", "out.svg"),
        ("evaluate --csv out.csv --html out.html", "out.csv", "out.html"),
    ],
)
def test_a_failed_write_loses_neither_the_result_nor_the_other_files(
    mapftw, monkeypatch, line, failing, other
):
    replace = os.replace

    def disk_full(scratch, target):
        if Path(target).name == failing:
            raise OSError(28, "No space left on device")
        replace(scratch, target)

    monkeypatch.setattr(os, "replace", disk_full)
    result = mapftw(f"{line} depot.yaml --solver cbs --json")
    assert (result.code, result.json["version"], Path(other).exists()) == (2, 1, True)
    assert result.err.endswith(f"error: {failing}: No space left on device\n")
