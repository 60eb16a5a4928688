"""How dense a crowd still gets a plan from "auto" within a minute, and how good that plan is.

python benchmarks/crowds.py [--workers 2] [--skip ROWS]
python benchmarks/crowds.py --as-graph

Each row takes three core-minutes. `--skip` goes on after the rows that a stopped run has printed.
`--as-graph` instead compares a crowd's score on a grid and on that grid as a graph, in a minute.
"""

import argparse
import math
import statistics
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from reporting import peak_megabytes, print_header, print_row
from shuffled import as_shuffled_graph

from mapftw_env import generate_instance
from mapftw_env.solvers import Progress, solve

SEEDS = range(3)
CROWDS = [
    (kind, size, agents)
    for (kind, size), counts in {
        ("random", 32): (200, 400, 600, 680, 720),
        ("maze", 32): (200, 430),
        ("warehouse", 32): (550,),
        ("random", 64): (1000, 2000),
        ("random", 128): (3000, 5000),
    }.items()
    for agents in counts
]


class Outcome(NamedTuple):
    occupied: float
    first_seconds: float | None
    mean_cs: float | None
    megabytes: int


def run_one(kind: str, size: int, agents: int, seed: int) -> Outcome:
    instance = generate_instance(map=kind, size=size, num_agents=agents, seed=seed)
    reports: list[Progress] = []
    plan = solve(instance, "auto", 60.0, callback=reports.append)
    first = next((report.seconds for report in reports if report.mean_cs is not None), None)
    return Outcome(agents / (~instance.grid).sum(), first, plan.mean_cs, peak_megabytes())


def warm_up() -> None:
    solve(generate_instance(num_agents=500, seed=10**6), time_limit=3)


def print_crowd(kind: str, size: int, agents: int, outcomes: list[Outcome]) -> None:
    firsts = [each.first_seconds for each in outcomes if each.first_seconds is not None]
    scores = [each.mean_cs for each in outcomes if each.mean_cs is not None]
    print_row(
        f"{kind} {size}x{size}",
        f"{agents:,}",
        f"{statistics.mean(each.occupied for each in outcomes):.0%}",
        f"{len(scores)} of {len(outcomes)}",
        f"{statistics.median(firsts):.2g}" if firsts else "",
        f"{statistics.mean(scores):.2f}" if scores else "",
        max(each.megabytes for each in outcomes),
    )


def compare_with_graph(agents: int = 400, seconds: float = 10.0) -> None:
    warm_up()
    print_header(f"32x32, {agents} agents, {seconds:g} s", "grid", "as a graph", "ratio")
    for seed in SEEDS:
        instance = generate_instance(size=32, num_agents=agents, seed=seed)
        forms = (instance, as_shuffled_graph(instance))
        grid, graph = (solve(form, "auto", seconds).mean_cs or math.nan for form in forms)
        print_row(f"seed {seed}", f"{grid:.3f}", f"{graph:.3f}", f"{graph / grid:.0%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=1, help="at most one per idle core")
    parser.add_argument("--skip", type=int, default=0, metavar="ROWS")
    parser.add_argument("--as-graph", action="store_true")
    options = parser.parse_args()
    if options.as_graph:
        compare_with_graph()
        return
    crowds = CROWDS[options.skip :]
    print_header("map", "agents", "occupied", "plans", "first plan (s)", "mean CS", "peak MB")
    with ProcessPoolExecutor(options.workers, initializer=warm_up) as pool:
        runs = [[pool.submit(run_one, *crowd, seed) for seed in SEEDS] for crowd in crowds]
        for crowd, futures in zip(crowds, runs, strict=True):
            print_crowd(*crowd, [future.result() for future in futures])


if __name__ == "__main__":
    main()
