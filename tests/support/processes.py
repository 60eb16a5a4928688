"""The `mapftw` command as a process of its own, for tests that signal or kill it."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from signal import SIGKILL

_MAIN = "import sys; from mapftw_env._cli import main; sys.exit(main())"


@contextmanager
def running(*command, **options):
    """A process that is gone after the block, with its children."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        list(map(str, command)), start_new_session=True, **pipes | options
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, SIGKILL)


def running_mapftw(*arguments, prelude="", **options):
    return running(sys.executable, "-P", "-c", f"{prelude}\n{_MAIN}", *arguments, **options)


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return found
