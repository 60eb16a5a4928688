"""The learned policy, with and without its shield, beside PIBT and the expert.

    python benchmarks/learned_policy.py [--weights FILE] [--results FOLDER]

Maps are 32x32 and windows `mixed`. The seeds start at 0, and training uses none below 1,000,000.
With `--results`, finished rows are kept there and not run again. Only the expert's figures depend
on the machine, and only where it does not prove its plans.
"""

import argparse
import json
from pathlib import Path
from typing import Any, NamedTuple

from reporting import print_header, print_row

from mapftw_env.evaluation import evaluate


class Setting(NamedTuple):
    map: str
    agents: int
    episodes: int
    time_limit: float  # the expert's


SETTINGS = (
    Setting("random", 16, 200, 10),
    Setting("random", 32, 200, 10),
    Setting("random", 64, 40, 3),
    Setting("random", 128, 20, 3),
    Setting("warehouse", 16, 40, 3),
    Setting("warehouse", 32, 40, 3),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--weights", default="learned")
    parser.add_argument("--results", type=Path)
    arguments = parser.parse_args()
    policies = {
        "learned": f"{arguments.weights}+shield",
        "learned, no shield": f"{arguments.weights}+noshield",
        "pibt": "pibt",
    }
    results = {setting: measured(setting, policies, arguments.results) for setting in SETTINGS}
    titles = ["map", "agents", "episodes", "expert", "proven (limit)", *policies]
    print_table(titles, [scores(*entry) for entry in results.items()])
    print("\nUndelivered agents:")
    titles = ["map", "agents", "expert", *policies]
    print_table(titles, [undelivered(*entry) for entry in results.items()])


def measured(setting: Setting, policies: dict[str, str], folder: Path | None) -> dict[str, Any]:
    name = "-".join(map(str, (Path(policies["learned"]).name, *setting)))
    path = None if folder is None else folder / f"{name}.json"
    if path is not None and path.exists():
        return json.loads(path.read_text())
    evaluation = evaluate(
        policies,
        map=setting.map,
        num_agents=setting.agents,
        episodes=setting.episodes,
        time_limit=setting.time_limit,
    )
    if failures := evaluation.to_dict()["failures"]:
        raise RuntimeError(f"a policy failed: {failures[0]}")
    if path is not None:
        path.parent.mkdir(parents=True, exist_ok=True)
        evaluation.save(path)
    return evaluation.to_dict()


def scores(setting: Setting, result: dict[str, Any]) -> list[object]:
    expert = result["expert"]
    proven = f"{expert['plans']['optimal']} ({setting.time_limit:g} s)"
    others = [
        f"{with_interval(policy)} ({policy['mean_cs'] / expert['mean_cs']:.1%})"
        for policy in result["policies"].values()
    ]
    return [setting.map, setting.agents, setting.episodes, with_interval(expert), proven, *others]


def undelivered(setting: Setting, result: dict[str, Any]) -> list[object]:
    policies = (result["expert"], *result["policies"].values())
    return [setting.map, setting.agents, *(f"{each['undelivered']:.1%}" for each in policies)]


def with_interval(policy: dict[str, Any]) -> str:
    low, high = policy["mean_cs_interval"]
    return f"{policy['mean_cs']:.3f} ± {(high - low) / 2:.3f}"


def print_table(titles: list[str], rows: list[list[object]]) -> None:
    print_header(*titles)
    for cells in rows:
        print_row(*cells)


if __name__ == "__main__":
    main()
