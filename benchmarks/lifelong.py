"""The lifelong expert: against published service times, against PIBT with windows, and at scale.

    python benchmarks/lifelong.py SHARED [kiva] [windows] [scale] [--seeds 10]

SHARED holds `kiva/` (the maps, the task files and `published.csv`) and `movingai/`. A step's time
is CPU time for the dispatcher, the router and the environment together.
"""

import argparse
import csv
import time
from pathlib import Path

import numpy as np
from reporting import print_header, print_row

from mapftw_env import LifelongEpisode, LifelongInstance, check_plan
from mapftw_env.envs import MapftwLifelongEnv
from mapftw_env.evaluation._statistics import estimate
from mapftw_env.formats import load_lifelong_instance
from mapftw_env.policies import load_policy

# Under this window the best mean CS is the least mean service time.
SERVICE_TIME = (0, 5000)
PUBLISHED = {"tp": "TP", "tpts": "TPTS", "central": "CENTRAL", "lns_pbs": "LNS-PBS"}
PUBLISHED |= {"lns_wpbs": "LNS-wPBS"}
RATES = {"light": 0.5, "heavy": 1.0, "overloaded": 2.0}
FLEETS = [("pibt", "nearest"), ("pibt", "deadline"), ("pibt", "lns"), ("expert", "nearest")]


def main() -> None:
    parts = {"kiva": service_times, "windows": with_windows, "scale": at_scale}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("shared", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    warm_up = windowed_stream(arguments.shared / "kiva", rate=2, seed=0, tasks=40)
    play(warm_up, "expert", "lns")
    for part in arguments.parts:
        parts[part](arguments)


def play(instance: LifelongInstance, policy_name: str, dispatcher: str) -> dict[str, float]:
    """The metrics of a checked episode, and its milliseconds a step."""
    env, policy = (
        MapftwLifelongEnv(instance=instance, dispatcher=dispatcher),
        load_policy(policy_name),
    )
    began, is_over = time.process_time(), False
    observation, info = env.reset(seed=0)
    positions, actions, blocked = [info["positions"]], [], []
    while not is_over:
        actions.append(policy.act(observation, env.episode_state))
        observation, _, terminated, truncated, info = env.step(actions[-1])
        positions.append(info["positions"])
        blocked.append(info["blocked"])
        is_over = terminated or truncated
    milliseconds = 1000 * (time.process_time() - began) / len(actions)
    episode = LifelongEpisode(instance, *map(np.array, (positions, actions, blocked)), env.task_log)
    check_plan(instance, episode.to_dict())
    return {**episode.metrics(), "milliseconds": milliseconds}


def service_times(arguments: argparse.Namespace) -> None:
    kiva = arguments.shared / "kiva"
    print_header("agents", "rate", *PUBLISHED.values(), "ours", "undelivered", "ms a step")
    for row in csv.DictReader((kiva / "published.csv").read_text().splitlines()):
        map, tasks = kiva / f"kiva-{row['agents']}-500-5.map", kiva / f"kiva-{row['rate']}.task"
        ours = play(load_lifelong_instance(tasks, map=map, windows=SERVICE_TIME), "expert", "lns")
        figures = f"{ours['service_time']:.2f}", f"{ours['undelivered']:g}"
        theirs = (row[column] for column in PUBLISHED)
        print_row(row["agents"], row["rate"], *theirs, *figures, f"{ours['milliseconds']:.0f}")


def windowed_stream(kiva: Path, rate: float, seed: int, tasks: int = 500) -> LifelongInstance:
    map = kiva / "kiva-20-500-5.map"
    data = load_lifelong_instance(map, num_tasks=tasks, rate=rate, seed=seed).to_dict()
    rng = np.random.default_rng(seed)
    for task in data["tasks"]:
        task["window"] = (task["release"] + rng.integers((20, 45), (46, 86))).tolist()
    return LifelongInstance.from_dict({key: data[key] for key in ("grid", "agents", "tasks")})


def with_windows(arguments: argparse.Namespace) -> None:
    fleets = [*FLEETS, ("expert", "lns")]
    names = [f"{policy}, {dispatcher}" for policy, dispatcher in fleets]
    print_header("rate", *names, "gain, with its 95% interval", "share of the loss")
    for load, rate in RATES.items():
        streams = [
            windowed_stream(arguments.shared / "kiva", rate, x) for x in range(arguments.seeds)
        ]
        scores = np.array([[play(x, *fleet)["mean_cs"] for x in streams] for fleet in fleets])
        ours, simple = scores[-1], max(scores[:2], key=np.mean)
        low, high = estimate((ours - simple).tolist(), range(len(streams))).interval
        gain = f"{(ours - simple).mean():.3f} ({low:.3f} to {high:.3f})"
        share = f"{(1 - ours.mean()) / (1 - simple.mean()):.0%}"
        print_row(f"{rate:g}, {load}", *(f"{x:.3f}" for x in scores.mean(axis=1)), gain, share)


def at_scale(arguments: argparse.Namespace) -> None:
    kiva, name = arguments.shared / "kiva", "warehouse-10-20-10-2-1"
    streams = {
        "large kiva": load_lifelong_instance(
            kiva / "kiva-1000-50.task", map=kiva / "kiva-500-1000-50.map", windows=SERVICE_TIME
        ),
        name: load_lifelong_instance(
            arguments.shared / f"movingai/{name}.map",
            num_agents=1000,
            num_tasks=3000,
            rate=10,
            windows=SERVICE_TIME,
        ),
    }
    print_header("map", "agents", "tasks", "fleet", "service time", "undelivered", "ms a step")
    for name, instance in streams.items():
        for fleet in (("expert", "lns"), ("pibt", "nearest")):
            result = play(instance, *fleet)
            figures = (
                f"{result[key]:.4g}" for key in ("service_time", "undelivered", "milliseconds")
            )
            print_row(name, instance.num_agents, instance.num_tasks, ", ".join(fleet), *figures)


if __name__ == "__main__":
    main()
