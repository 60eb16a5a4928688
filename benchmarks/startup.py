"""How long a user waits: importing the package, and the first and later `mapftw rollout`.

    python benchmarks/startup.py

Each figure is a whole fresh process. The first rollout gets an empty kernel cache.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROLLOUT = [Path(sys.executable).with_name("mapftw"), "rollout"]
TIME_IMPORT = """
import time, gymnasium
began = time.{clock}()
import mapftw_env
print(time.{clock}() - began)
"""
FIRST_STEP = """
import gymnasium
env = gymnasium.make("mapftw_env:MAPFTW-v0")
env.reset(seed=0)
env.step(env.action_space.sample())
"""


def children_cpu_time() -> float:
    times = os.times()
    return times.children_user + times.children_system


def seconds(command: list[str | Path], cache: str, cpu_time: bool) -> float:
    now = children_cpu_time if cpu_time else time.perf_counter
    began = now()
    subprocess.run(
        command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, capture_output=True, check=True
    )
    return now() - began


def first_and_later(command: list[str | Path], runs: int, cpu_time: bool) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as cache:
        first, *later = (seconds(command, cache, cpu_time) for _ in range(1 + runs))
    return first, statistics.median(later)


def import_seconds(runs: int, cpu_time: bool) -> float:
    script = TIME_IMPORT.format(clock="process_time" if cpu_time else "perf_counter")
    outputs = (subprocess.check_output([sys.executable, "-c", script]) for _ in range(runs))
    return statistics.median(map(float, outputs))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--runs", type=int, default=5, help="warm runs to take the median of")
    parser.add_argument(
        "--cpu-time",
        action="store_true",
        help="time the processor, not the wall clock, for a busy machine",
    )
    options = parser.parse_args()
    runs, cpu_time = options.runs, options.cpu_time
    print("| Seconds | First time | Later |\n|---|--:|--:|")
    print(f"| `import mapftw_env`, after Gymnasium | | {import_seconds(runs, cpu_time):.3f} |")
    for name, command in (
        ("Python to the environment's first step", [sys.executable, "-c", FIRST_STEP]),
        ("`mapftw rollout`", ROLLOUT),
    ):
        first, later = first_and_later(command, runs, cpu_time)
        print(f"| {name} | {first:.1f} | {later:.2f} |", flush=True)


if __name__ == "__main__":
    main()
