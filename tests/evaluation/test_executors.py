import os
import signal
import threading
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import pytest
import threadpoolctl

from mapftw_env import InputError
from mapftw_env._executors import MAX_IN_FLIGHT, as_finished, in_order, open_executor


class HoldsTheFirstTask(Executor):
    """Finishes every task at once, except the first."""

    def __init__(self):
        self.futures = []

    def submit(self, function, task):
        self.futures.append(Future())
        if task:
            self.futures[-1].set_result(function(task))
        return self.futures[-1]


def test_results_come_in_order_whichever_finishes_first():
    last_has_run = threading.Event()

    def square(number):
        if number == 0:
            assert last_has_run.wait(30)
        if number == 9:
            last_has_run.set()
        return number**2

    with ThreadPoolExecutor(3) as pool:
        assert list(in_order(square, range(10), pool)) == [n**2 for n in range(10)]


def test_a_slow_task_holds_submissions_back_so_that_results_cannot_pile_up():
    executor, submitted_by_then = HoldsTheFirstTask(), []

    def tasks():
        for task in range(3 * MAX_IN_FLIGHT):
            if task == MAX_IN_FLIGHT - 1:
                threading.Timer(0.2, release).start()
            yield task

    def release():
        submitted_by_then.append(len(executor.futures))
        executor.futures[0].set_result(0)

    assert list(in_order(abs, tasks(), executor)) == list(range(3 * MAX_IN_FLIGHT))
    assert submitted_by_then[0] <= MAX_IN_FLIGHT


def test_leaving_early_cancels_what_is_unfinished():
    executor = HoldsTheFirstTask()
    finished = as_finished(abs, range(10), executor)
    assert next(finished)[0] == 1
    finished.close()
    assert executor.futures[0].cancelled()


def test_results_before_a_failed_task_are_delivered():
    with ThreadPoolExecutor(2) as pool:
        results = in_order(lambda number: 6 // (3 - number), range(6), pool)
        assert [next(results) for _ in range(3)] == [2, 3, 6]
        with pytest.raises(ZeroDivisionError):
            next(results)


def test_a_worker_has_one_blas_thread_and_leaves_signals_to_its_parent(monkeypatch):
    for limit in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.delenv(limit, raising=False)
    before = dict(os.environ)
    with open_executor(workers=2) as pool:
        libraries = pool.submit(threadpoolctl.threadpool_info).result()
        pool.submit(signal.raise_signal, signal.SIGTERM).result()
    assert {library["num_threads"] for library in libraries} <= {1}
    assert dict(os.environ) == before


@pytest.mark.parametrize("arguments", [(0, None), (10**6, None), (2, "")])
def test_senseless_choices_are_refused(arguments):
    with pytest.raises(InputError, match="--workers"), open_executor(*arguments):
        pass
