"""Checks a solver against optima found by other means, and times its proofs.

Results are appended to a file as they come, so a stopped run goes on where it left off.
"""

import argparse
import csv
import json
import re
import statistics
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mapftw_env import Instance
from mapftw_env.formats import load_instance
from mapftw_env.solvers import SOLVERS, solve

# With this window for all, the best mean CS is the least sum of arrival times.
LAST = 1000

Case = tuple[str, Instance, float | None]  # a name, the instance, and its optimum if known


def cases(shared: Path) -> Iterator[Case]:
    for group in ("full", "open", "outside"):
        for case in map(json.loads, (shared / f"cases/{group}.jsonl").read_text().splitlines()):
            instance = Instance.from_dict(case["instance"])
            yield f"{group}/{case['name']}", instance, case["optimum"].get("deliver")
    for row in csv.DictReader((shared / "cases/published.csv").read_text().splitlines()):
        if row["lower_bound"] == row["best_known"]:
            name, agents = f"{row['map']}-random-{row['scenario']}", int(row["agents"])
            scenario = shared / f"movingai/{name}.scen"
            instance = load_instance(scenario, num_agents=agents, windows=[0, LAST])
            optimum = 1 - int(row["best_known"]) / agents / LAST
            yield f"published/{name}-{agents}", instance, optimum


def run(case: Case, solver: str, time_limit: float) -> dict[str, Any]:
    name, instance, optimum = case
    plan = solve(instance, solver, time_limit)
    agrees = optimum is None or (plan.mean_cs or 0) - 1e-9 <= optimum <= plan.upper_bound + 1e-9
    return {"name": name, "status": plan.status, "seconds": plan.seconds, "agrees": agrees}


def print_table(results: list[dict[str, Any]]) -> None:
    print("| cases | proven | contradictions | median seconds | slowest proof | unproven |")
    print("| --- | --- | --- | --- | --- | --- |")
    for group in dict.fromkeys(result["name"].split("/")[0] for result in results):
        runs = [result for result in results if result["name"].startswith(f"{group}/")]
        proofs = [result["seconds"] for result in runs if result["status"] == "optimal"]
        unproven = [result["name"] for result in runs if result["status"] != "optimal"]
        wrong = sum(not result["agrees"] for result in runs)
        median = statistics.median(result["seconds"] for result in runs)
        print(
            f"| {group} | {len(proofs)} of {len(runs)} | {wrong} | {median:.2f} "
            f"| {max(proofs, default=0):.1f} | {', '.join(unproven)} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder with cases/ and movingai/")
    parser.add_argument("--solver", choices=SOLVERS, default="auto")
    parser.add_argument("--only", default="", help="a regular expression for the cases' names")
    parser.add_argument("--time-limit", type=float, default=60.0)
    parser.add_argument("--results", type=Path, default=Path("build"), help="a folder")
    arguments = parser.parse_args()
    arguments.results.mkdir(parents=True, exist_ok=True)
    path = arguments.results / f"optima-{arguments.solver}-{arguments.time_limit:g}s.jsonl"
    lines = path.read_text().splitlines() if path.exists() else []
    whole_lines = (line for line in lines if line.endswith("}"))  # a killed run can leave half
    done = {result["name"]: result for result in map(json.loads, whole_lines)}
    chosen = [case for case in cases(arguments.shared) if re.search(arguments.only, case[0])]
    for case in chosen:
        if case[0] not in done:
            done[case[0]] = run(case, arguments.solver, arguments.time_limit)
            with path.open("a") as file:
                file.write("\n" + json.dumps(done[case[0]]))
    print_table([done[name] for name, _, _ in chosen])


if __name__ == "__main__":
    main()
