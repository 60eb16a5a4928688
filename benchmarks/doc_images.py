"""Draw the pictures of docs/pictures.md, all on generated maps.

python -m benchmarks.doc_images docs/images
"""

import argparse
from pathlib import Path

import gymnasium as gym
import networkx
from PIL import Image

from mapftw_env import Graph, generate_instance
from mapftw_env.evaluation import rollout
from mapftw_env.rendering import save_episode, save_timeline
from mapftw_env.solvers import solve


def depot() -> Graph:
    """One-way aisles between two cross aisles, a one-way bypass, and bays."""
    layout = networkx.DiGraph()

    def lane(*points: tuple[int, int], two_way: bool = False) -> None:
        for way in (points, points[::-1]) if two_way else (points,):
            networkx.add_path(layout, way)

    aisles = range(0, 21, 4)
    for y in 0, 9:
        lane(*((x, y) for x in aisles), two_way=True)
    for x in aisles:
        lane(*((x, y) for y in (0, 3, 6, 9)[:: -1 if x % 8 else 1]))
        lane((x, 0), (x, -2), two_way=True)
    lane((20, 0), (23, 2), (23, 7), (20, 9))
    networkx.set_node_attributes(layout, {node: node for node in layout}, "pos")
    return Graph.from_networkx(layout, step=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    plan = solve(generate_instance(size=20, num_agents=24, seed=2))
    save_episode(plan, folder / "rollout.gif")
    save_timeline(plan, folder / "timeline.png", dpi=120)
    save_episode(
        solve(generate_instance(graph=depot(), num_agents=7, seed=3)), folder / "graph.png", dpi=120
    )
    crowd = gym.make("MAPFTW-v0", size=32, num_agents=200, on_goal="vanish")
    save_episode(rollout(crowd, "pibt", 0), folder / "traffic.png", size=(5, 5.4), dpi=120)
    stream = gym.make(
        "MAPFTW-Lifelong-v0", map="warehouse", size=(13, 26), num_agents=8, num_tasks=80, rate=0.45
    )
    orders = rollout(stream, "expert", 0)
    save_episode(orders, folder / "orders.png", dpi=120)
    save_timeline(orders, folder / "backlog.png", size=(6, 4.5), dpi=120)
    for name in "timeline", "graph", "traffic", "orders", "backlog":
        with Image.open(folder / f"{name}.png") as picture:
            smaller = picture.convert("RGB").quantize(128)
        smaller.save(folder / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main()
