"""How long the expert takes to answer after one agent has been delayed.

    python benchmarks/replanning.py [--episodes 200] [--agents 32]

Each episode follows the plan up to a random step, where one of the agents due to move waits
instead. The next `Expert.act` is timed, and so is `solve` from that state with no old plan.
"""

import argparse
import time
from typing import NamedTuple

import numpy as np
from reporting import print_header, print_row

from mapftw_env.envs import MapftwEnv
from mapftw_env.policies import Expert
from mapftw_env.solvers import solve

WARM_UP_SEEDS = range(10**6, 10**6 + 10)


class Sample(NamedTuple):
    seconds: float
    cpu_seconds: float
    scratch_seconds: float
    optimal: bool
    lost_cs: bool


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--episodes", type=int, default=200)
    parser.add_argument("--size", type=int, default=32)
    parser.add_argument("--agents", type=int, nargs="+", default=[32])
    parser.add_argument("--solver", default="auto")
    arguments = parser.parse_args()
    titles = ["agents", "delays", "count", "proven", "median ms", "90% ms", "median CPU-ms"]
    titles.append("from scratch, median ms")
    print_header(*titles)
    for agents in arguments.agents:
        env, expert = MapftwEnv(size=arguments.size, num_agents=agents), Expert(arguments.solver)
        for seed in WARM_UP_SEEDS:
            measure(env, expert, seed)
        samples = [measure(env, expert, seed) for seed in range(arguments.episodes)]
        costly = [sample for sample in samples if sample.lost_cs]
        for name, group in (("all", samples), ("those that cost CS", costly)):
            if group:
                print_row(agents, name, *figures(group))


def measure(env: MapftwEnv, expert: Expert, seed: int) -> Sample:
    rng = np.random.default_rng(seed)
    observation, _ = env.reset(seed=seed)
    expert.reset(seed)
    expert.act(observation, env.episode_state)
    old = expert.plan
    assert old is not None
    assert old.actions is not None
    step, agent = rng.choice(np.argwhere(old.actions))  # Every planned move is as likely.
    played = old.actions[: step + 1].copy()
    played[step, agent] = 0
    for actions in played:
        observation, *_ = env.step(actions)
    state = env.episode_state
    began, cpu_began = time.perf_counter(), time.process_time()
    expert.act(observation, state)
    seconds, cpu_seconds = time.perf_counter() - began, time.process_time() - cpu_began
    began = time.perf_counter()
    scratch = solve(state, expert.solver, seed=seed)
    scratch_seconds = time.perf_counter() - began
    new = expert.plan
    assert new is not None
    if new.status == scratch.status == "optimal" and abs(new.mean_cs - scratch.mean_cs) > 1e-9:
        raise RuntimeError(f"seed {seed}: replanning gives {new} but solving gives {scratch}")
    lost_cs = new.mean_cs < old.mean_cs - 1e-9
    return Sample(seconds, cpu_seconds, scratch_seconds, new.status == "optimal", lost_cs)


def figures(samples: list[Sample]) -> list[str]:
    seconds, cpu_seconds, scratch_seconds, optimal, _ = zip(*samples, strict=True)
    times = (*np.percentile(seconds, [50, 90]), np.median(cpu_seconds), np.median(scratch_seconds))
    return [str(len(samples)), str(sum(optimal)), *(f"{1000 * value:.1f}" for value in times)]


if __name__ == "__main__":
    main()
