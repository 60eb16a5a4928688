import os
import signal
import sys
import time
from pathlib import Path

import pytest
from rich.console import Console

from mapftw_env import solvers
from mapftw_env._cli import console, solve
from mapftw_env._signals import terminations_as_interrupts
from mapftw_env.formats import load_plan
from tests.support.samples import DEPOT

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def solve_with_signals(mapftw, monkeypatch, name):
    """The signal comes twice with the first plan, and again while it is printed."""

    def send():
        assert signal.getsignal(getattr(signal, name)) != signal.SIG_DFL, "it would kill pytest"
        signal.raise_signal(getattr(signal, name))

    real_solve, real_print, sent = solvers.solve, solve._print, []

    def on_progress(progress):
        if progress.mean_cs is not None and not sent:
            sent.append(True)
            try:
                send()
            finally:
                send()

    monkeypatch.setattr(
        solvers, "solve", lambda *a, **k: real_solve(*a, **k | {"callback": on_progress})
    )
    monkeypatch.setattr(solve, "_print", lambda *a: (send(), real_print(*a)))
    return mapftw("solve depot.yaml --solver cbs -o best.json --json")


@pytest.fixture
def nohup():
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    yield
    signal.signal(signal.SIGHUP, before)


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_solve_keeps_its_best_plan_however_often_it_is_told_to_end(mapftw, monkeypatch, name):
    result = solve_with_signals(mapftw, monkeypatch, name)
    assert (result.code, "Interrupted" in result.err) == (0, True)
    assert load_plan("best.json", DEPOT).mean_cs == pytest.approx(result.json["mean_cs"])
    assert signal.getsignal(getattr(signal, name)) == signal.SIG_DFL


def test_nohup_is_respected(mapftw, monkeypatch, nohup):
    result = solve_with_signals(mapftw, monkeypatch, "SIGHUP")
    assert (result.code, "Interrupted" in result.err) == (0, False)


def test_files_are_written_when_the_terminal_is_gone(mapftw, monkeypatch):
    def gone(_):
        raise OSError(5, "Input/output error")

    with monkeypatch.context() as patch:
        patch.setattr(console, "out", Console())  # It keeps what it could not write.
        patch.setattr(sys.stdout, "write", gone)
        patch.setattr(sys.stderr, "write", gone)
        mapftw("evaluate depot.yaml --solver cbs --csv e.csv --html e.html")
    assert len(Path("e.csv").read_text().splitlines()) == 4
    assert Path("e.html").exists()


def test_a_signal_that_lands_in_a_finaliser_still_stops_the_command():
    class Garbage:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    def work():
        Garbage()
        for _ in range(1000):
            time.sleep(0.01)

    with pytest.raises(KeyboardInterrupt), terminations_as_interrupts():
        work()
