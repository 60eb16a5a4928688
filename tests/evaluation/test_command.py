import csv
import json
import os
import runpy
import signal
import sys

import pytest

from mapftw_env import generate_instance
from mapftw_env._cli import main
from tests.support.cases import ROOT
from tests.support.processes import running_mapftw, wait_until

USERS_MODULE = """
import os, pathlib, time
import numpy as np
from mapftw_env.policies import GreedyPolicy

def chatty(observation):
    print("thinking")
    return np.random.randint(5, size=len(observation["view"]))

def broken(observation):
    raise KeyError("weights")

class Hangs(GreedyPolicy):
    def reset(self, seed=0):
        super().reset(seed)
        if seed >= 3 and not pathlib.Path("mended").exists():
            pathlib.Path(f"hanging-{seed}").touch()
            time.sleep(600)

class Dies(GreedyPolicy):
    def reset(self, seed=0):
        super().reset(seed)
        if seed == 5 and not pathlib.Path("mended").exists():
            os._exit(1)
"""
SMALL = ["--size", "6", "--agents", "3"]


@pytest.fixture(autouse=True)
def users_folder(tmp_path, monkeypatch):
    (tmp_path / "own_policies.py").write_text(USERS_MODULE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    yield
    sys.modules.pop("own_policies", None)


@pytest.fixture
def run(capfd):
    def run(*arguments):
        return main(["evaluate", *arguments]), *capfd.readouterr()

    return run


def untimed_rows(path):
    with path.open(newline="") as file:
        return [row | {"decision_seconds": None} for row in csv.DictReader(file)]


def test_the_default_is_one_table_of_three_policies(run):
    code, out, _ = run(*SMALL, "--episodes", "3")
    assert code == 0
    assert [line.split()[0] for line in out.splitlines()[1:4]] == ["random", "greedy", "expert"]
    assert "proven optimal: 3 of 3" in out


def test_a_failure_exits_1_and_still_writes_everything(run, tmp_path):
    policies = ["--policy", "own_policies:broken", "--policy", "own_policies:chatty"]
    outputs = ["--json", "--csv", "e.csv", "--html", "e.html"]
    code, out, err = run(*SMALL, *policies, *outputs, "--seed", "41", "--episodes", "2")
    assert code == 1
    assert json.loads(out)["policies"]["own_policies:chatty"]["episodes"] == 2
    assert "(seeds: 41, 42)" in err
    assert len(untimed_rows(tmp_path / "e.csv")) == 6
    assert "KeyError" in (tmp_path / "e.html").read_text("utf-8")


def test_files_can_be_swept(run):
    for seed in range(2):
        generate_instance(6, 4, seed=seed).save(f"{seed}.json")
    _, out, _ = run("0.json", "1.json", "--agents", "2,4", "--policy", "pibt", "--json")
    groups = json.loads(out)["by_agents"]
    assert {agents: group["instances"] for agents, group in groups.items()} == {"2": 2, "4": 2}


def test_rollout_repeats_any_episode_of_a_file_from_its_seed(run, tmp_path, capfd):
    (tmp_path / "open.map").write_text("type octile\nheight 4\nwidth 5\nmap\n" + ".....\n" * 4)
    shared = ["open.map", "--agents", "6", "--policy", "greedy"]
    run(*shared, "--episodes", "3", "--no-expert", "--csv", "e.csv")
    rows = untimed_rows(tmp_path / "e.csv")
    assert len({row["sum_of_arrivals"] for row in rows}) == 3
    for row in rows:
        main(["rollout", *shared, "--seed", row["seed"], "--json"])
        assert json.loads(capfd.readouterr().out)["mean_cs"] == float(row["mean_cs"])


def test_results_do_not_depend_on_the_number_of_workers(run, tmp_path):
    arguments = [*SMALL, "--policy", "own_policies:chatty", "--delay", "0.2", "--episodes", "6"]
    for workers in "12":
        code, out, _ = run(*arguments, "--workers", workers, "--csv", f"{workers}.csv", "--json")
        assert (code, json.loads(out)["instances"]) == (0, 6)
    assert untimed_rows(tmp_path / "1.csv") == untimed_rows(tmp_path / "2.csv")


def assert_resumes_to_the_unbroken_results(run, arguments, tmp_path):
    (tmp_path / "mended").touch()
    code, _, err = run(*arguments, "--checkpoint", "run.jsonl", "--csv", "resumed.csv")
    assert (code, "0/6" in err) == (0, False)
    run(*arguments, "--csv", "unbroken.csv")
    assert untimed_rows(tmp_path / "resumed.csv") == untimed_rows(tmp_path / "unbroken.csv")


def test_a_worker_that_dies_leaves_its_instances_to_be_resumed(run, tmp_path):
    arguments = [*SMALL, "--policy", "own_policies:Dies", "--no-expert", "--episodes", "6"]
    code, out, err = run(*arguments, "--workers", "2", "--json", "--checkpoint", "run.jsonl")
    summary = json.loads(out)
    assert (code, summary["failures"], summary["complete"]) == (1, [], False)
    assert summary["instances"] in (4, 5)
    assert "run the same command" in err
    assert_resumes_to_the_unbroken_results(run, arguments, tmp_path)


def test_a_run_holds_its_checkpoint_until_it_is_killed(run, tmp_path):
    arguments = [*SMALL, "--policy", "own_policies:Hangs", "--no-expert", "--episodes", "6"]
    with running_mapftw("evaluate", *arguments, "--checkpoint", "run.jsonl"):
        wait_until((tmp_path / "hanging-3").exists)
        (tmp_path / "mended").touch()
        code, _, err = run(*arguments, "--checkpoint", "run.jsonl")
        assert (code, "another run is writing" in err) == (2, True)
    assert_resumes_to_the_unbroken_results(run, arguments, tmp_path)


@pytest.mark.parametrize(("workers", "stop"), [(1, signal.SIGINT), (2, signal.SIGTERM)])
def test_a_signal_to_the_group_prints_what_is_finished(workers, stop, tmp_path):
    arguments = [*SMALL, "--policy", "own_policies:Hangs", "--no-expert", "--json"]
    with running_mapftw("evaluate", *arguments, "--workers", workers) as process:
        wait_until(lambda: len(list(tmp_path.glob("hanging-*"))) == workers)
        os.killpg(process.pid, stop)
        out, err = process.communicate(timeout=60)
    assert process.returncode == 130
    assert "Traceback" not in err
    # The last results of other processes may still have been on their way.
    assert json.loads(out)["instances"] in ([3] if workers == 1 else [1, 2, 3])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--policy", "gredy"], "greedy"),
        (["--agents", "4,x"], "--agents"),
        (["--delay", "nan"], "delay"),
        (["--csv", "absent/e.csv"], "does not exist"),
        (["--csv", "same", "--html", "same"], "overwrite"),
        (["absent.json"], "absent.json"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(run, arguments, cause):
    code, out, err = run(*arguments)
    assert (code, out) == (2, "")
    assert cause in err.splitlines()[-1]


def run_example(name, capfd):
    runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
    return capfd.readouterr().out.splitlines()


def test_the_rollout_example_collects_what_it_planned(capfd):
    planned, collected = (line.split() for line in run_example("expert_rollout.py", capfd)[-2:])
    assert planned[1:] == [collected[1], "(optimal)"]


def test_the_evaluation_example_ranks_its_policies(capfd):
    rows = [line.split() for line in run_example("evaluate_policy.py", capfd)[1:6]]
    scores = {row[0]: float(row[1].split("±")[0]) for row in rows}
    assert scores["random"] < scores["nearer"] < scores["nearer+shield"] < scores["expert"]
