"""What needs a real process or a terminal: start-up, the compile notice, Ctrl-C and animation."""

import io
import json
import os
import re
import signal
import subprocess
import sys

import pytest
from rich.console import Console

from mapftw_env import check_plan, generate_instance
from mapftw_env._cli import watch
from mapftw_env.formats import load_plan
from tests.support.processes import running_mapftw
from tests.support.samples import DEPOT, SAMPLES

COMMAND = [sys.executable, "-m", "mapftw_env"]


def test_help_does_not_load_the_heavy_libraries():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "solve", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--time-limit" in done.stdout
    assert not re.search(r"\| +(numba|PIL|yaml|pysat|highspy)$", done.stderr, re.MULTILINE)


def test_compiling_is_announced_the_first_time_only(tmp_path):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [*COMMAND, "generate", SAMPLES / "instance-v1.json"]
    runs = [subprocess.run(command, capture_output=True, env=environment) for _ in range(2)]
    assert [run.stderr.count(b"Compiling") for run in runs] == [1, 0]
    assert json.loads(runs[0].stdout) == DEPOT.to_dict()


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_gives_the_best_plan_so_far():
    options = "solve --agents 250 --windows tight --solver lns --time-limit 100 --json"
    with running_mapftw(*options.split()) as process:
        # The second line comes after a second of improving, when nothing is left to compile.
        scores = (line for line in process.stderr if "upper bound" in line)
        first, _ = next(scores), next(scores)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=120)
    plan = json.loads(out)
    assert (process.returncode, plan["status"]) == (0, "feasible")
    assert "Interrupted" in err
    assert plan["mean_cs"] > float(first.split()[2].rstrip(","))
    instance = generate_instance(32, 250, windows="tight")
    assert check_plan(instance, plan["paths"]) == pytest.approx(plan["mean_cs"])


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_shows_the_score_and_the_bound_live():
    options = "solve --agents 250 --windows tight --solver lns --time-limit 100 --json"
    screen, terminal = os.openpty()
    environment, shown, scores = {**os.environ, "TERM": "xterm"}, b"", set()
    with running_mapftw(*options.split(), stderr=terminal, env=environment):
        os.close(terminal)
        with os.fdopen(screen, "rb", buffering=0) as lines:
            while len(scores) < 2 and (more := lines.read(4096)):
                shown += more
                scores = set(re.findall(rb"\x1b\[2K. mean CS ([\d.]+), upper bound 1", shown))
    assert len(scores) >= 2


@pytest.mark.parametrize(("height", "mark"), [(24, "*2"), (5, "▀")])
def test_watching_shows_every_step_and_fits_the_terminal(monkeypatch, height, mark):
    monkeypatch.setattr(watch.time, "sleep", lambda _: None)
    screen = io.StringIO()
    console = Console(
        file=screen, force_terminal=True, color_system="256", width=80, height=height, _environ={}
    )
    watch.play_in_terminal(load_plan(SAMPLES / "plan.txt", DEPOT).to_episode(), console)
    assert set(re.findall(r"time (\d+)", screen.getvalue())) == set("012345678")
    assert mark in screen.getvalue()
