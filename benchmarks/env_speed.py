"""Agent-steps per second of each front, beside POGEMA, and how speed and memory scale.

    python -m venv ../pogema && ../pogema/bin/pip install pogema==1.4.0
    python benchmarks/env_speed.py --pogema ../pogema

Random maps with 20% obstacles, an 11x11 view and random actions, drawn beforehand. The graphs are
such maps given as graphs, with the default view. Observations and resets are timed, over whole
episodes. Contenders take turns, and each figure is a median of rounds.
"""

import argparse
import functools
import itertools
import json
import math
import multiprocessing
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from reporting import peak_megabytes

import mapftw_env
from mapftw_env.policies import PibtPolicy

# Plays some whole episodes, and returns the number of agent-steps.
Play = Callable[[], int]
# Returns the agent-steps per second of one round.
Contender = Callable[[], float]

ACTION_SETS = 256
MEGA = 1e6


class Setting(NamedTuple):
    size: int
    agents: int
    envs: int
    vertices: int = 0  # on a graph of this many of the map's cells, if any
    tasks: int = 0  # a stream of this many, if any

    @property
    def map(self) -> str:
        name = f"{self.vertices:,} vertices" if self.vertices else f"{self.size}x{self.size}"
        return f"{name}, {self.tasks:,} tasks" if self.tasks else name

    def __str__(self) -> str:
        return f"{self.map} | {self.agents:,} | {self.envs}"

    def arguments(self) -> dict[str, Any]:
        map = (
            {"graph": grid_as_graph(self.size, self.vertices)}
            if self.vertices
            else {"size": self.size}
        )
        return {**map, "num_agents": self.agents} | (
            {"num_tasks": self.tasks} if self.tasks else {}
        )

    @property
    def env_id(self) -> str:
        if self.tasks:
            return "MAPFTW-Lifelong-v0"
        return "MAPFTW-Graph-v0" if self.vertices else "MAPFTW-v0"


HEADLINE = Setting(32, 64, 64)
GRAPH_HEADLINE = HEADLINE._replace(vertices=800)
FRONTS = {"grid": HEADLINE, "graph": GRAPH_HEADLINE, "lifelong": HEADLINE._replace(tasks=500)}
THREADED = [HEADLINE._replace(envs=envs) for envs in (16, 64, 128, 256, 1024)]
SCALING = (HEADLINE, Setting(128, 256, 16), Setting(256, 2560, 2))
SCALING += (GRAPH_HEADLINE, Setting(354, 1000, 1, vertices=100_000))


@functools.cache
def grid_as_graph(size: int, vertices: int) -> mapftw_env.Graph:
    cells = np.sort(np.random.default_rng(0).choice(size * size, vertices, replace=False)).tolist()
    free = set(cells)
    across = [(cell, cell + 1) for cell in cells if (cell + 1) % size and cell + 1 in free]
    down = [(cell, cell + size) for cell in cells if cell + size in free]
    return mapftw_env.Graph(cells, across + down)


def random_actions(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).integers(5, size=(ACTION_SETS, *shape), dtype=np.int8)


def vector_play(setting: Setting, threads: int = 1) -> Play:
    agents, count = setting.agents, setting.envs
    envs = gym.make_vec(setting.env_id, count, threads=threads, **setting.arguments())
    envs.reset(seed=0)
    actions = itertools.cycle(random_actions(count, agents))

    def play() -> int:
        # A step that only starts an environment's next episode is timed, but not counted.
        steps = episodes = 0
        while episodes < count:
            _, _, terminated, truncated, _ = envs.step(next(actions))
            steps += count
            episodes += np.count_nonzero(terminated | truncated)
        return int(steps - episodes) * agents

    return play


def replayed_play(setting: Setting) -> Play:
    """PIBT's moves, recorded beforehand: random ones leave a dispatcher little to do."""
    envs = gym.make_vec(setting.env_id, setting.envs, **setting.arguments())
    envs.reset(seed=0)
    players, recorded, has_ended = [PibtPolicy() for _ in range(setting.envs)], [], False
    while not has_ended:
        states = envs.episode_states
        recorded.append(np.array([x.act({}, s) for x, s in zip(players, states, strict=True)]))
        has_ended = np.any(envs.step(recorded[-1])[2:4])

    def play() -> int:
        envs.reset(seed=0)
        for actions in recorded:
            envs.step(actions)
        return len(recorded) * setting.envs * setting.agents

    return play


def gymnasium_play(setting: Setting) -> Play:
    env = gym.make(setting.env_id, **setting.arguments())
    env.reset(seed=0)
    actions = itertools.cycle(random_actions(setting.agents))

    def play() -> int:
        env.reset()
        steps, terminated, truncated = 0, False, False
        while not (terminated or truncated):
            _, _, terminated, truncated, _ = env.step(next(actions))
            steps += 1
        return steps * setting.agents

    return play


def pettingzoo_play(setting: Setting) -> Play:
    env = mapftw_env.parallel_env(**setting.arguments())
    env.reset(seed=0)
    rows = random_actions(setting.agents).tolist()
    actions = itertools.cycle([dict(zip(env.agents, row, strict=True)) for row in rows])

    def play() -> int:
        env.reset()
        steps = 0
        while env.agents:
            env.step(next(actions))
            steps += 1
        return steps * setting.agents

    return play


def timed(play: Play, seconds: float, clock: str) -> Contender:
    now = getattr(time, clock)
    play()  # compiles or loads the kernels

    def one_round() -> float:
        began, agent_steps = now(), 0
        while now() - began < seconds:
            agent_steps += play()
        return agent_steps / (now() - began)

    return one_round


@contextmanager
def pogema(
    setting: Setting, venv: Path, seconds: float, clock: str
) -> Iterator[tuple[str, Contender]]:
    """POGEMA's name and contender. Its episodes last as long as ours do on average."""
    generate = (
        mapftw_env.generate_lifelong_instance if setting.tasks else mapftw_env.generate_instance
    )
    instances = (generate(**setting.arguments(), seed=s) for s in range(50))
    steps = round(statistics.mean(instance.horizon for instance in instances))
    request = {"size": setting.size, "agents": setting.agents, "steps": steps}
    request |= {"episodes": math.ceil(1500 * seconds / steps), "clock": clock}
    request |= {"on_target": "restart" if setting.tasks else "nothing"}
    command = [venv / "bin" / "python", Path(__file__).with_name("pogema_speed.py")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:

        def one_round() -> float:
            print(json.dumps(request), file=run.stdin, flush=True)
            return float(run.stdout.readline())

        name = f"POGEMA {run.stdout.readline().strip()}"
        one_round()
        yield name, one_round


def medians(contenders: dict[str, Contender], rounds: int) -> dict[str, float]:
    rates = [[contender() for contender in contenders.values()] for _ in range(rounds)]
    return dict(zip(contenders, np.median(rates, axis=0), strict=True))


def print_fronts(setting: Setting, options: argparse.Namespace) -> None:
    plays = {
        "PettingZoo parallel env": pettingzoo_play(setting),
        "One Gymnasium env": gymnasium_play(setting),
        f"Vector env, {setting.envs} envs": vector_play(setting),
    }
    if setting.tasks:
        plays["The same, with PIBT's moves"] = replayed_play(setting)
    contenders = {name: timed(play, options.seconds, options.clock) for name, play in plays.items()}
    with ExitStack() as stack:
        if options.pogema:
            rival, run = stack.enter_context(
                pogema(setting, options.pogema, options.seconds, options.clock)
            )
            contenders = {rival: run, **contenders}
        rates = medians(contenders, options.rounds)
    print(f"| {setting.map}, {setting.agents} agents ", end="")
    print("| M agent-steps/s | Times POGEMA |\n|---|--:|--:|")
    for name, rate in rates.items():
        ratio = f"{rate / rates[rival]:.1f}" if options.pogema else "not run"
        print(f"| {name} | {rate / MEGA:.3f} | {ratio} |")


def print_threads(options: argparse.Namespace) -> None:
    print("| Envs | One thread, M agent-steps/s | Two threads | Ratio |\n|--:|--:|--:|--:|")
    for setting in THREADED:
        plays = {str(threads): vector_play(setting, threads) for threads in (1, 2)}
        contenders = {
            name: timed(play, options.seconds, "perf_counter") for name, play in plays.items()
        }
        one, two = medians(contenders, options.rounds).values()
        print(f"| {setting.envs:,} | {one / MEGA:.1f} | {two / MEGA:.1f} | {two / one:.2f} |")


def memory(setting: Setting) -> tuple[float, float]:
    """In a fresh process: its peak, and how much of that the environment adds to a tiny one."""
    vector_play(Setting(4, 2, 1, vertices=min(16, setting.vertices)))()
    before = peak_megabytes()
    vector_play(setting)()
    return peak_megabytes(), peak_megabytes() - before


def print_scaling(options: argparse.Namespace, footprints: list[tuple[float, float]]) -> None:
    contenders = {str(s): timed(vector_play(s), options.seconds, options.clock) for s in SCALING}
    rates = medians(contenders, options.rounds)
    print("| Map | Agents | Envs | ns per agent-step | Relative cost | Env's MB | Process's MB |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for (name, rate), (peak, added) in zip(rates.items(), footprints, strict=True):
        cost = rates[str(HEADLINE)] / rate
        print(f"| {name} | {1e9 / rate:.1f} | {cost:.2f} | {added:.0f} | {peak:.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--pogema", type=Path, help="a venv that has POGEMA")
    parser.add_argument("--seconds", type=float, default=1.0, help="a round's least length")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--only", choices=(*FRONTS, "scaling", "threads"))
    parser.add_argument(
        "--cpu-time",
        dest="clock",
        action="store_const",
        const="process_time",
        default="perf_counter",
        help="time the processor, not the wall clock, for a busy machine",
    )
    options = parser.parse_args()
    if options.only in (None, "scaling"):
        # First, since on Linux a child inherits its parent's peak.
        spawn = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
            footprints = list(pool.map(memory, SCALING))
    for name, setting in FRONTS.items():
        if options.only in (None, name):
            print_fronts(setting, options)
            print()
    if options.only in (None, "scaling"):
        print_scaling(options, footprints)
        print()
    if options.only in (None, "threads"):
        print_threads(options)


if __name__ == "__main__":
    main()
