"""A real Dask scheduler and two workers, none of which may look beyond 127.0.0.1."""

import csv
import json
import socket
import sys
from contextlib import ExitStack
from signal import SIGINT, SIGKILL
from typing import NamedTuple

import pytest

from mapftw_env import _cluster
from mapftw_env._cli import main
from mapftw_env.demos import collect_demonstrations
from tests.support.datasets import committed, contents
from tests.support.processes import running, running_mapftw, wait_until

SMALL = ["--size", "8", "--agents", "4"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

# Runs first in every process. It stops, and records, any use of another address.
GUARD = """
import sys
def guard(event, arguments):
    if event in ("socket.connect", "socket.bind", "socket.sendto"):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"):
        host = arguments[0]
    else:
        return
    with open("addresses", "a") as log:
        print(host, file=log)
    if host != "127.0.0.1":
        raise RuntimeError(f"{event} {host}")
sys.addaudithook(guard)
"""
SCHEDULER = "from distributed.cli.dask_scheduler import main; main()"
# A worker asks for the route to port 80 of the scheduler's host, although it has a host.
WORKER = (
    "import distributed.worker; distributed.worker.get_ip = lambda *_: '127.0.0.1'\n"
    "from distributed.cli.dask_worker import main; main()"
)
KILLS_ITS_WORKER_ONCE = """
import os, pathlib, signal
from mapftw_env.policies import GreedyPolicy

class Policy(GreedyPolicy):
    def reset(self, seed=0):
        super().reset(seed)
        if seed == 10 and not pathlib.Path("killed").exists():
            pathlib.Path("killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
"""
# A worker pickles a result only when it is fetched, after the client has heard that it is ready.
LOSES_A_RESULT = """
import os, sys
from distributed import Client
from mapftw_env._executors import in_order

class SignalsTheScheduler:
    def __reduce__(self):
        os.kill(scheduler, signal)
        return int, ()

class CannotBeLoaded:
    def __reduce__(self):
        return int, ("no number",)

address, scheduler, signal = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
result = SignalsTheScheduler if signal else CannotBeLoaded
with Client(address, direct_to_workers=False) as client:
    try:
        list(in_order(lambda _: result(), range(10**6), client.get_executor(pure=False)))
    except Exception as error:
        print(type(error).__name__)
"""


class Cluster(NamedTuple):
    address: str
    scheduler: object
    workers: list


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))
    monkeypatch.setenv("DASK_TEMPORARY_DIRECTORY", str(tmp_path))
    # How long the scheduler tries to fetch a result from a worker that has died.
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "5s")
    with ExitStack() as processes, (tmp_path / "log").open("w") as log:

        def start(code, *arguments):
            command = (sys.executable, "-c", GUARD + code, *LOOPBACK, *arguments)
            return processes.enter_context(running(*command, stdout=log, stderr=log))

        scheduler = start(SCHEDULER, "--port", 0, "--scheduler-file", "scheduler.json")
        file = tmp_path / "scheduler.json"
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        workers = [start(WORKER, address, "--no-nanny", "--nthreads", 1) for _ in range(2)]
        wait_until(lambda: (tmp_path / "log").read_text().count("Registered to") == 2)
        yield Cluster(address, scheduler, workers)
    assert set((tmp_path / "addresses").read_text().split()) == {"127.0.0.1"}


def test_no_demonstration_is_lost_or_doubled_when_a_worker_is_killed(cluster):
    episodes = 200
    command = ["demos", "mapftw/far-v0", *SMALL, "--episodes", episodes]
    small_batches = "import mapftw_env.demos._collect as c; c._BATCH_BYTES = 50_000"
    prelude = GUARD + small_batches
    with running_mapftw(*command, "--scheduler", cluster.address, prelude=prelude) as process:
        assert wait_until(lambda: committed("mapftw/far-v0")) < episodes / 2
        cluster.workers[0].kill()
        _, err = process.communicate(timeout=300)
    assert process.returncode == 0, err
    collect_demonstrations("mapftw/here-v0", episodes, size=8, num_agents=4)
    assert contents("mapftw/far-v0") == contents("mapftw/here-v0")


def test_no_evaluated_episode_is_lost_or_doubled_when_a_worker_is_killed(cluster, tmp_path):
    (tmp_path / "fatal.py").write_text(KILLS_ITS_WORKER_ONCE)
    command = ["evaluate", *SMALL, "--policy", "fatal:Policy", "--episodes", "24"]
    remote = ["--scheduler", cluster.address, "--csv", "far.csv"]
    with running_mapftw(*command, *remote, prelude=GUARD) as process:
        _, err = process.communicate(timeout=300)
    assert process.returncode == 0, err
    assert [worker.poll() for worker in cluster.workers].count(None) == 1
    assert main([*command, "--csv", "here.csv"]) == 0
    far, here = (
        [row | {"decision_seconds": None} for row in csv.DictReader(text.splitlines())]
        for text in ((tmp_path / name).read_text() for name in ("far.csv", "here.csv"))
    )
    assert len(far) == 2 * 24
    assert far == here


def test_losing_the_scheduler_ends_the_run_and_keeps_its_episodes(cluster):
    command = ["demos", "mapftw/far-v0", *SMALL, "--episodes", 10**6]
    with running_mapftw(*command, "--scheduler", cluster.address, prelude=GUARD) as process:
        seen = wait_until(lambda: committed("mapftw/far-v0"))
        cluster.scheduler.kill()
        _, err = process.communicate(timeout=120)
    assert process.returncode == 1
    assert "run the same command" in err.splitlines()[-1]
    assert len(contents("mapftw/far-v0")) >= seen


@pytest.mark.parametrize(
    ("signal", "error"),
    [(SIGKILL, "BrokenExecutor"), (SIGINT, "BrokenExecutor"), (0, "ValueError")],
    ids=["scheduler killed", "scheduler shut down", "result unreadable"],
)
def test_a_result_that_cannot_be_fetched_is_an_error_and_no_endless_wait(cluster, signal, error):
    arguments = (cluster.address, cluster.scheduler.pid, int(signal))
    with running(sys.executable, "-c", GUARD + LOSES_A_RESULT, *arguments) as process:
        out, err = process.communicate(timeout=60)
    assert out.split() == [error], err


def test_an_absent_scheduler_is_bad_input(monkeypatch, capfd):
    monkeypatch.setattr(_cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert main(["evaluate", "--scheduler", f"127.0.0.1:{deaf.getsockname()[1]}"]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert "no Dask scheduler answers" in line
