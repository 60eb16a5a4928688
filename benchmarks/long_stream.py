"""Whether a lifelong step takes more time or memory late in an episode than early.

PIBT plays one long stream. Its moves are then replayed in two environments, which take turns
at stepping: one from the early moment on, and one from the late.
"""

import argparse
import statistics
import time
import tracemalloc

import numpy as np
from reporting import print_header, print_row

from mapftw_env import LifelongInstance, generate_lifelong_instance
from mapftw_env.envs import MapftwLifelongEnv
from mapftw_env.policies import PibtPolicy

TIMED_STEPS = 1000


def pibt_moves(instance: LifelongInstance, steps: int) -> np.ndarray:
    env, policy = MapftwLifelongEnv(instance=instance), PibtPolicy()
    observation, _ = env.reset()
    moves = np.empty((steps, instance.num_agents), dtype=np.int8)
    for actions in moves:
        actions[:] = policy.act(observation, env.episode_state)
        observation, *_ = env.step(actions)
    return moves


def replayed(instance: LifelongInstance, moves: np.ndarray) -> tuple[MapftwLifelongEnv, int]:
    """An environment that has made the moves, and the bytes that it holds."""
    tracemalloc.start()
    env = MapftwLifelongEnv(instance=instance)
    env.reset()
    for actions in moves:
        env.step(actions)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return env, held


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--early", type=int, default=1_000)
    parser.add_argument("--late", type=int, default=100_000)
    options = parser.parse_args()
    steps, moments = options.late + TIMED_STEPS, (options.early, options.late)
    instance = generate_lifelong_instance(map="warehouse", num_agents=64, num_tasks=steps, rate=1)
    moves = pibt_moves(instance, steps)
    envs, sizes = zip(*(replayed(instance, moves[:moment]) for moment in moments), strict=True)
    seconds, backlogs = ([], []), ([], [])
    for step in range(TIMED_STEPS):
        for env, moment, taken, backlog in zip(envs, moments, seconds, backlogs, strict=True):
            began = time.perf_counter()
            env.step(moves[moment + step])
            taken.append(time.perf_counter() - began)
            backlog.append(len(env.episode_state.waiting))
    print_header("From step", "Tasks waiting", "Median microseconds a step", "Environment's kB")
    for moment, backlog, taken, size in zip(moments, backlogs, seconds, sizes, strict=True):
        median = 1e6 * statistics.median(taken)
        print_row(f"{moment:,}", f"{np.mean(backlog):.1f}", f"{median:.1f}", f"{size // 1000:,}")


if __name__ == "__main__":
    main()
