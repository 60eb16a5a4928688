"""The learned policies beside PIBT and the expert, and the time that a step takes.

    python benchmarks/learned_policy.py [--movingai FOLDER] [--policy NAME ...] [--results FOLDER]

Windows are `mixed`. The seeds start at 0, and training uses none below 2^40. With `--results`, each
finished evaluation is kept there and not run again. Only the expert's scores depend on the machine,
and only where it does not prove its plans.
"""

import argparse
import json
import statistics
import time
from pathlib import Path
from typing import Any, NamedTuple

from reporting import print_header, print_row

from mapftw_env.envs import MapftwEnv
from mapftw_env.evaluation import evaluate
from mapftw_env.policies import LearnedPolicy, load_policy


class Setting(NamedTuple):
    map: str
    size: int
    agents: int
    episodes: int
    time_limit: float  # the expert's


GENERATED = (
    Setting("random", 32, 32, 200, 3),
    Setting("random", 32, 64, 100, 3),
    Setting("random", 32, 128, 40, 3),
    Setting("warehouse", 32, 32, 200, 3),
    Setting("rooms", 32, 32, 200, 3),
    Setting("maze", 32, 32, 50, 3),
    Setting("random", 128, 1000, 3, 20),
)
MOVINGAI = {
    "random-64-64-20": 128,
    "room-32-32-4": 32,
    "maze-32-32-2": 32,
    "warehouse-10-20-10-2-1": 128,
    "Paris_1_256": 128,
}
TIMED_AGENTS, TIMED_EPISODES, TIMED_STEPS = 64, 20, 10


class WithoutMessages(LearnedPolicy):
    def logits(self, observation: Any) -> Any:
        return super().logits(observation)


class WithoutAnnouncements(LearnedPolicy):
    def act(self, observation: Any, state: Any) -> Any:
        self._as_given = observation
        return super().act(observation, state)

    def logits(self, observation: Any, positions: Any = None) -> Any:
        return super().logits(self._as_given, positions)


ABLATIONS = {"+nomessages": WithoutMessages, "+noannouncements": WithoutAnnouncements}
POLICIES = (*(f"learned{kind}" for kind in ("", "+noshield", *ABLATIONS)), "learned-v1", "pibt")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--policy", nargs="+", default=POLICIES)
    parser.add_argument("--movingai", type=Path, help="a folder of MovingAI maps")
    parser.add_argument("--results", type=Path)
    arguments = parser.parse_args()
    settings = list(GENERATED)
    for name, agents in MOVINGAI.items() if arguments.movingai else ():
        settings.append(Setting(str(arguments.movingai / f"{name}.map"), 0, agents, 20, 3))
    print("Share of the expert's mean CS, and in brackets the agents left undelivered:")
    print_header("map", "agents", "episodes", "expert", "proven (limit)", *arguments.policy)
    for setting in settings:
        expert = measured(setting, "expert", arguments.results)["expert"]
        others = [measured(setting, name, arguments.results) for name in arguments.policy]
        print_row(*described(setting, expert), *(share(each, expert) for each in others))
    print_header("policy", f"ms a step, {TIMED_AGENTS} agents under way")
    for name in arguments.policy:
        print_row(name, f"{1000 * seconds_per_step(name):.2f}")


def policy_named(name: str) -> Any:
    for suffix, ablated in ABLATIONS.items():
        if name.endswith(suffix):
            return ablated(name.removesuffix(suffix))
    return load_policy(name)


def measured(setting: Setting, policy: str, folder: Path | None) -> dict[str, Any]:
    name = "-".join(map(str, (Path(policy).name, Path(setting.map).stem, *setting[1:])))
    path = None if folder is None else folder / f"{name}.json"
    if path is not None and path.exists():
        return json.loads(path.read_text())
    evaluation = evaluate(
        "expert" if policy == "expert" else {"it": policy_named(policy)},
        expert=False,
        map=setting.map,
        num_agents=setting.agents,
        episodes=setting.episodes,
        time_limit=setting.time_limit,
        **({"size": setting.size} if setting.size else {}),
    )
    if failures := evaluation.to_dict()["failures"]:
        raise RuntimeError(f"a policy failed: {failures[0]}")
    if path is not None:
        path.parent.mkdir(parents=True, exist_ok=True)
        evaluation.save(path)
    return evaluation.to_dict()


def described(setting: Setting, expert: dict[str, Any]) -> list[object]:
    name = Path(setting.map).stem + (f", {setting.size}x{setting.size}" if setting.size else "")
    low, high = expert["mean_cs_interval"]
    score = f"{expert['mean_cs']:.3f} ± {(high - low) / 2:.3f}"
    proven = f"{expert['plans']['optimal']} ({setting.time_limit:g} s)"
    return [name, setting.agents, setting.episodes, score, proven]


def share(result: dict[str, Any], expert: dict[str, Any]) -> str:
    policy = result["policies"]["it"]
    return f"{policy['mean_cs'] / expert['mean_cs']:.1%} ({policy['undelivered']:.1%})"


def seconds_per_step(name: str) -> float:
    """The median over episodes' first steps, which cost the most since few agents have arrived."""
    env, policy, seconds = MapftwEnv(num_agents=TIMED_AGENTS), policy_named(name), []
    for seed in range(TIMED_EPISODES):
        observation, _ = env.reset(seed=seed)
        for _ in range(TIMED_STEPS):
            state, began = env.episode_state, time.perf_counter()
            actions = policy.act(observation, state)
            seconds.append(time.perf_counter() - began)
            observation, *_ = env.step(actions)
    return statistics.median(seconds)


if __name__ == "__main__":
    main()
