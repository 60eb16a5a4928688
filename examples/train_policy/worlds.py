"""Where the network is trained."""

from typing import NamedTuple

import numpy as np

from mapftw_env.envs import MapftwLifelongVectorEnv, MapftwVectorEnv

TRAITS = ("tight", "loose", "lifelong", "idle", "noshield", "nomessages")
TASKS_PER_AGENT = 4
IDLE_RATE = 0.01  # tasks a step for each agent, in a stream that leaves most of them idle
BUILT_SHARE, SHORTEST_BLOCK, LONGEST_BLOCK = 0.3, 4, 40  # of a city

WORLDS = """
    random:32:32:12 random:32:64:20 random:32:128:12 random:64:256:1
    warehouse:32:32:26 warehouse:32:64:8 rooms:32:32:10 rooms:32:64:6 maze:32:32:12
    random:32:64:4+tight warehouse:32:48:3+tight random:32:96:2+loose rooms:32:48:2+loose
    random:32:64:2+lifelong warehouse:32:48:3+lifelong rooms:32:32:2+lifelong
    random:32:32:4+idle warehouse:32:32:2+idle
    random:32:64:6+noshield warehouse:32:48:4+noshield maze:32:32:2+noshield
    random:32:48:4+noshield+nomessages
""".split()  # noqa: SIM905


class World(NamedTuple):
    """Environments of one kind. Unless a trait says otherwise: `mixed` windows and the shield."""

    map: str
    size: int
    agents: int
    envs: int
    traits: tuple[str, ...]

    @classmethod
    def parse(cls, text: str) -> "World":
        name, size, agents, rest = text.rsplit(":", 3)
        envs, *traits = rest.split("+")
        if not set(traits) <= set(TRAITS):
            raise ValueError(f"unknown trait in {text}")
        return cls(name, int(size), int(agents), int(envs), tuple(traits))

    def __str__(self) -> str:
        return "+".join([f"{self.map}:{self.size}:{self.agents}:{self.envs}", *self.traits])

    @property
    def is_stream(self) -> bool:
        return "lifelong" in self.traits or "idle" in self.traits

    def make(self, view_radius: int) -> MapftwVectorEnv:
        where = {"map": self.map, "size": self.size}
        arguments = {
            **(where if self.map != "city" else {"map": city(self.size)}),
            "num_agents": self.agents,
            "windows": next((name for name in ("tight", "loose") if name in self.traits), "mixed"),
            "view_radius": view_radius,
        }
        if "idle" in self.traits:
            arguments["rate"] = IDLE_RATE * self.agents
        if self.is_stream:
            tasks = TASKS_PER_AGENT * self.agents
            return MapftwLifelongVectorEnv(self.envs, num_tasks=tasks, **arguments)
        return MapftwVectorEnv(self.envs, **arguments)


def city(size: int) -> np.ndarray:
    """Large blocks at any angle, so that the way often leads off from the goal. One map a size."""
    rng, grid = np.random.default_rng(size), np.zeros((size, size), np.bool_)
    rows, cols = np.indices(grid.shape)
    while grid.mean() < BUILT_SHARE:
        centre, angle = complex(*rng.uniform(0, size, 2)), rng.uniform(0, np.pi)
        length, width = rng.uniform(SHORTEST_BLOCK, (LONGEST_BLOCK, LONGEST_BLOCK / 3))
        turned = (rows + 1j * cols - centre) * np.exp(1j * angle)
        grid |= (abs(turned.real) < length / 2) & (abs(turned.imag) < width / 2)
    return grid
