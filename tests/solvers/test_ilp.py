"""What is particular to the ILP: its relaxation, its child process, its memory limit and export."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import highspy
import numpy as np
import pytest

from mapftw_env import EpisodeState, Graph, InputError, Instance, check_plan
from mapftw_env.generation import generate_instance
from mapftw_env.solvers import SolveInterrupted, export_ilp, solve
from mapftw_env.solvers._ilp import regions, widening
from mapftw_env.solvers._ilp.worker import Worker
from tests.support.cases import (
    LATE_RULES,
    assert_no_false_claim,
    make_instance,
    shared_cases,
    tiny_graph_instance,
    tiny_instance,
)
from tests.support.exhaustive import best_mean_cs

needs_proc = pytest.mark.skipif(not Path("/proc/self/task").is_dir(), reason="reads Linux's /proc")


def passing_place(windows=((2, 6), (2, 4)), **options):
    return make_instance(
        ["...", "@.@"], ((0, 0), (0, 2), windows[0]), ((0, 2), (0, 0), windows[1]), **options
    )


def hard_instance():
    return generate_instance(size=16, num_agents=60, windows="tight", seed=0)


def solvers_started_by(parent):
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            parent_id = int((process / "stat").read_text().rpartition(")")[2].split()[1])
            if parent_id == parent and b"child.py" in (process / "cmdline").read_bytes():
                found.append(int(process.name))
        except OSError:
            continue
    return found


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result


@pytest.fixture
def in_process(monkeypatch):
    monkeypatch.setattr(widening, "_SMALL_SECONDS", 60.0)


@pytest.fixture
def step_by_step(monkeypatch):
    """Tiny instances go through every round of widening, as large ones do."""
    monkeypatch.setattr(widening, "_TINY_NODES", 0)


@pytest.mark.usefixtures("in_process", "step_by_step")
@pytest.mark.parametrize("late", LATE_RULES)
def test_shortened_horizons_give_the_true_optimum_and_true_bounds(late):
    for seed in range(1000, 1025):
        instance, reports = tiny_instance(seed), []
        optimum = best_mean_cs(instance, late)
        plan = solve(instance, "ilp", late=late, callback=reports.append)
        assert plan.status == ("infeasible" if optimum is None else "optimal")
        assert_no_false_claim(plan, optimum)
        assert all(report.upper_bound >= (optimum or 0) - 1e-9 for report in reports)


@pytest.mark.usefixtures("in_process", "step_by_step")
@pytest.mark.parametrize("late", LATE_RULES)
@pytest.mark.parametrize("window", [(1, 3), (0, 9), (5.5, 5.5)])
def test_an_agent_that_holds_a_payment_loses_it_by_stepping_aside(late, window):
    instance = make_instance(["...", "@.@"], ((1, 1), (0, 1), window), ((0, 0), (0, 2), (4, 9.5)))
    state = EpisodeState(instance, 4, np.array([[0, 1], [0, 0]]), np.array([1, -1]))
    plan = solve(state, "ilp", late=late)
    assert plan.status in ("optimal", "infeasible")
    assert_no_false_claim(plan, best_mean_cs(instance, late, state))


def test_an_agent_stays_parked_when_the_next_one_may_never_move():
    agents = ((0, 1), (0, 1), (0, 1)), ((0, 4), (0, 4), (0, 0)), ((0, 0), (0, 2), (9, 9))
    assert solve(make_instance(["...@."], *agents), "ilp", late="forbid").status == "infeasible"


@pytest.mark.usefixtures("in_process")
@pytest.mark.parametrize("difference", [1e-4, -1e-4, 1e-6, -1e-6])
def test_near_ties_are_told_apart(difference):
    instance = passing_place(((0, 20.3), (0, 20.3 + difference)), horizon=8)
    assert_no_false_claim(solve(instance, "ilp"), best_mean_cs(instance, "deliver"))


@pytest.mark.usefixtures("in_process")
@pytest.mark.parametrize("late", LATE_RULES)
@pytest.mark.parametrize("window", [(9e6, 9e6), (0, 9e6), (0, 0)])
def test_a_vast_horizon_costs_nothing(late, window):
    plan = solve(passing_place((window, window), horizon=10_000_000), "ilp", late=late)
    assert plan.status in ("optimal", "infeasible")
    assert_no_false_claim(plan, best_mean_cs(passing_place((window, window), horizon=9), late))


def test_a_paper_sized_case():
    case = shared_cases("full")[0]
    plan = solve(case["instance"], "ilp", time_limit=600)
    assert plan.status == "optimal"
    assert_no_false_claim(plan, case["optimum"]["deliver"])


def test_the_plan_does_not_depend_on_where_highs_runs(monkeypatch):
    instances = [tiny_instance(seed) for seed in (1, 2, 7)]
    monkeypatch.setattr(widening, "_SMALL_SECONDS", 60.0)
    here = [solve(instance, "ilp") for instance in instances]
    monkeypatch.setattr(widening, "_SMALL_SECONDS", 0.0)
    assert [solve(instance, "ilp") for instance in instances] == here


@pytest.mark.usefixtures("in_process")
def test_the_callers_own_highs_may_use_threads_before_and_after():
    def run_with_threads():
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 2)
        highs.addBinary(obj=-1)
        return highs.run()

    try:
        for _ in range(2):
            assert solve(passing_place(), "ilp").status == "optimal"
            assert run_with_threads() == highspy.HighsStatus.kOk
    finally:
        highspy.Highs.resetGlobalScheduler(True)


@pytest.mark.usefixtures("in_process")
@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_during_a_callback_of_highs_is_not_lost(monkeypatch):
    pending = [signal.SIGINT]

    def press_ctrl_c(*_):
        if pending:
            os.kill(os.getpid(), pending.pop())
            time.sleep(0.05)

    monkeypatch.setattr("mapftw_env.solvers._ilp.highs._Solve._on_solution", press_ctrl_c)
    with pytest.raises(SolveInterrupted):
        solve(passing_place(), "ilp")


@needs_proc
def test_a_timeout_leaves_no_process():
    assert solve(hard_instance(), "ilp", time_limit=0.5).status != "optimal"
    assert solvers_started_by(os.getpid()) == []


@needs_proc
@pytest.mark.parametrize("death", [signal.SIGINT, getattr(signal, "SIGKILL", None)])
def test_the_child_ends_with_a_script_that_has_no_main_guard(tmp_path, death):
    (tmp_path / "script.py").write_text(
        "from mapftw_env import Instance\n"
        "from mapftw_env.solvers import solve\n"
        "print('ran', flush=True)\n"
        f"solve(Instance.from_dict({hard_instance().to_dict()}), 'ilp', time_limit=600)\n"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, tmp_path / "script.py"], **pipes) as script:
        try:
            (child,) = wait_for(lambda: solvers_started_by(script.pid))
            time.sleep(0.5)
            script.send_signal(death)
            assert script.communicate(timeout=120)[0] == b"ran\n"
        finally:
            script.kill()

    def has_ended():
        try:
            return not Path(f"/proc/{child}/cmdline").read_bytes()
        except OSError:
            return True

    wait_for(has_ended)


def test_it_works_in_the_worker_of_a_pool():
    instance = generate_instance(size=32, num_agents=10, seed=0)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(solve, (instance, "ilp", 600)).status == "optimal"


@needs_proc
def test_the_death_of_the_child_is_an_error_and_not_a_hang():
    with closing(Worker()) as worker:
        replies = worker.call(widening.solve_network, None, 1, 0)
        next(replies)
        os.kill(*solvers_started_by(os.getpid()), signal.SIGKILL)
        with pytest.raises(RuntimeError, match="HiGHS process ended"):
            list(replies)


def test_a_model_too_big_for_memory_is_refused(tmp_path):
    crowd = generate_instance(size=256, num_agents=400, density=0, seed=0)
    with pytest.raises(InputError, match="too big for memory"):
        solve(crowd, "ilp")
    with pytest.raises(InputError, match="too big for memory"):
        export_ilp(passing_place(horizon=10_000_000), tmp_path / "model.lp")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.usefixtures("in_process")
def test_a_plan_is_kept_when_only_a_wider_model_is_too_big(monkeypatch):
    monkeypatch.setattr(regions, "_MOST_BYTES", 45 * widening._BYTES_PER_VARIABLE)
    assert solve(passing_place(), "ilp", late="abandon").status == "feasible"


INTO_A_TRAP = Instance.from_graph(
    Graph(["a a", "b:", "+c", 1], [("a a", "b:"), ("b:", "+c")], [("b:", 1)]),
    ["a a", "b:"], ["+c", "a a"], [(2, 3), (0, 0.5)], horizon=4,
)  # fmt: skip


def solve_file(path):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    highs.resetGlobalScheduler(True)
    return highs


@pytest.mark.parametrize(
    ("instance", "late", "suffix"),
    [
        *((tiny_instance(seed), LATE_RULES[seed % 3], "lp") for seed in range(3)),
        *((tiny_instance(seed), LATE_RULES[seed % 3], "mps") for seed in range(3, 6)),
        *((tiny_graph_instance(seed), LATE_RULES[seed % 3], "lp") for seed in range(3)),
        (INTO_A_TRAP, "abandon", "lp"),
        (passing_place(((1, 1), (2, 4))), "forbid", "lp"),
        (passing_place(horizon=1), "deliver", "mps"),
        (passing_place(horizon=3), "abandon", "LP"),
        (make_instance([".."], ((0, 0), (0, 0), (0, 1)), on_goal="vanish"), "deliver", "lp"),
    ],
)
def test_the_exported_optimum_is_the_instances(tmp_path, instance, late, suffix):
    export_ilp(instance, tmp_path / f"model.{suffix}", late)
    highs, optimum = solve_file(tmp_path / f"model.{suffix}"), best_mean_cs(instance, late)
    if optimum is None:
        assert highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible
    else:
        assert highs.getObjectiveValue() == pytest.approx(optimum, abs=1e-9)


def test_exported_names_spell_out_the_plan(tmp_path):
    instance = Instance(
        ["....", "@.@@"], [(0, 3), (0, 0), (0, 2)], [(0, 3), (0, 2), (0, 0)], [(2, 6)] * 3,
        on_goal="vanish",
    )  # fmt: skip
    export_ilp(instance, tmp_path / "model.mps")
    highs = solve_file(tmp_path / "model.mps")
    values = zip(highs.allVariableNames(), highs.allVariableValues(), strict=True)
    moves = [name.split("_")[1:] for name, value in values if name[0] == "x" and value > 0.5]
    paths = [[start] for start in instance.starts.tolist()]
    for agent, _, *cells in sorted(list(map(int, move)) for move in moves):
        assert cells[:2] == paths[agent][-1]
        paths[agent].append(cells[2:])
    assert check_plan(instance, paths) == pytest.approx(best_mean_cs(instance, "deliver"))


def test_a_failed_export_leaves_the_old_file(tmp_path):
    resource = pytest.importorskip("resource")
    path = tmp_path / "model.lp"
    export_ilp(passing_place(), path)
    before, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    start = Worker._start

    def start_with_a_small_disk(worker):
        start(worker)
        resource.prlimit(worker._process.pid, resource.RLIMIT_FSIZE, (500, limits[1]))

    if not hasattr(resource, "prlimit"):
        pytest.skip("needs Linux's prlimit")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONDONTWRITEBYTECODE", "1")
        patch.setattr(Worker, "_start", start_with_a_small_disk)
        with pytest.raises(OSError, match="could not write"):
            export_ilp(passing_place(horizon=30), path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_export_checks_its_arguments(tmp_path):
    with pytest.raises(InputError, match=r"\.lp or \.mps"):
        export_ilp(passing_place(), tmp_path / "model.txt")
    with pytest.raises(InputError, match="late rule"):
        export_ilp(passing_place(), tmp_path / "model.lp", "never")
    with pytest.raises(InputError, match="expected an Instance"):
        export_ilp("instance.json", tmp_path / "model.lp")
