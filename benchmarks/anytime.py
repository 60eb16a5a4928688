"""The anytime solver: its gap to known optima, its sums of arrival times, and its first plan.

python benchmarks/anytime.py SHARED_FOLDER [--only gap|arrivals|first-plan]

All three take about two minutes on one core.
"""

import argparse
import csv
import json
import math
import statistics
from pathlib import Path

from reporting import peak_megabytes, print_header, print_row

from mapftw_env import Instance, generate_instance
from mapftw_env.formats import load_instance
from mapftw_env.solvers import Progress, solve

# The C++ MAPF-LNS2's sums of arrival times after 10 s on one core, in scenarios 1 and 2.
MAPF_LNS2 = {
    ("random-32-32-20", 200): (5_463, 5_252),
    ("room-32-32-4", 100): (3_009, 3_235),
    ("warehouse-10-20-10-2-1", 500): (51_700, 52_901),
    ("Paris_1_256", 1_000): (215_805, 215_705),
}


def first_plan(_: Path, seeds: int = 5) -> None:
    print_header("128x128, 1,000 agents", "first plan (s)", "its mean CS", "peak memory (MB)")
    for seed in range(seeds):
        instance = generate_instance(size=128, num_agents=1000, seed=seed)
        reports: list[Progress] = []
        solve(instance, "lns", math.inf, iterations=0, callback=reports.append)
        first = next(report for report in reports if report.mean_cs is not None)
        print_row(f"seed {seed}", f"{first.seconds:.2f}", f"{first.mean_cs:.3f}", peak_megabytes())


def gap(shared: Path, seconds: float = 1.0) -> None:
    gaps = []
    for line in (shared / "cases/full.jsonl").read_text().splitlines():
        case = json.loads(line)
        plan = solve(Instance.from_dict(case["instance"]), "lns", seconds)
        gaps.append(max(0.0, case["optimum"]["deliver"] - (plan.mean_cs or 0.0)))
    print_header(f"cases, {seconds:g} s each", "mean gap in CS", "largest gap", "at the optimum")
    at_optimum = sum(each < 1e-9 for each in gaps)
    print_row(len(gaps), f"{statistics.mean(gaps):.5f}", f"{max(gaps):.5f}", at_optimum)


def arrivals(shared: Path, seconds: float = 10.0) -> None:
    with (shared / "cases/published.csv").open(newline="") as file:
        best_known = {
            (row["map"], int(row["scenario"]), int(row["agents"])): int(row["best_known"])
            for row in csv.DictReader(file)
        }
    print_header("map", "agents", "scenario", f"lns, {seconds:g} s", "MAPF-LNS2", "best known")
    for (name, agents), theirs in MAPF_LNS2.items():
        for scenario in (1, 2):
            path = shared / f"movingai/{name}-random-{scenario}.scen"
            plan = solve(load_instance(path, num_agents=agents, windows=(0, 2000)), "lns", seconds)
            ours = "no plan" if plan.paths is None else f"{sum(map(len, plan.paths)) - agents:,}"
            best = best_known[name, scenario, agents]
            print_row(name, agents, scenario, ours, f"{theirs[scenario - 1]:,}", f"{best:,}")


def main() -> None:
    # The first plan comes first, so that the peak memory is its own.
    parts = {"first-plan": first_plan, "gap": gap, "arrivals": arrivals}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder that holds cases/ and movingai/")
    parser.add_argument("--only", choices=parts)
    options = parser.parse_args()
    solve(generate_instance(size=8, num_agents=35, seed=1), "lns", iterations=10)  # load kernels
    for name, part in parts.items():
        if options.only in (None, name):
            part(options.shared)


if __name__ == "__main__":
    main()
