"""Proven-optimal demonstrations per second on one core, writing included.

    python benchmarks/demos_speed.py [--episodes 500]

The dataset goes to a temporary folder. Kernels are compiled before the clock starts.
"""

import argparse
import os
import tempfile
import time

import minari
from reporting import print_header, print_row

from mapftw_env.demos import collect_demonstrations


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--episodes", type=int, default=500)
    parser.add_argument("--size", type=int, default=32)
    parser.add_argument("--agents", type=int, nargs="+", default=[16])
    parser.add_argument("--solver", default="auto")
    arguments = parser.parse_args()
    titles = ["map", "agents", "proven", "proven/s", "proven/CPU-s", "kB/episode", "read/s"]
    print_header(*titles)
    for agents in arguments.agents:
        with tempfile.TemporaryDirectory() as folder:
            os.environ["MINARI_DATASETS_PATH"] = folder
            print_row(*measure(arguments.episodes, arguments.size, agents, arguments.solver))


def measure(episodes: int, size: int, agents: int, solver: str) -> list[str]:
    options = {"size": size, "num_agents": agents, "solver": solver}
    collect_demonstrations("mapftw/warm-v0", 20, seed=10**6, **options)
    began, cpu_began = time.perf_counter(), time.process_time()
    summary = collect_demonstrations("mapftw/timed-v0", episodes, **options)
    seconds, cpu_seconds = time.perf_counter() - began, time.process_time() - cpu_began
    stored = sum(path.stat().st_size for path in summary.path.rglob("*") if path.is_file())
    return [
        f"{size}x{size}",
        str(agents),
        f"{summary.optimal} of {episodes}",
        f"{summary.optimal / seconds:.1f}",
        f"{summary.optimal / cpu_seconds:.1f}",
        f"{stored / summary.episodes / 1000:.0f}",
        f"{episodes_read_per_second(summary.dataset_id):.0f}",
    ]


def episodes_read_per_second(dataset_id: str) -> float:
    began = time.perf_counter()
    count = sum(1 for _ in minari.load_dataset(dataset_id))
    return count / (time.perf_counter() - began)


if __name__ == "__main__":
    main()
