"""Train a network for `LearnedPolicy`: behaviour cloning, then PPO on the vector environment.

    mapftw demos mapftw/train-v0 --agents 32 --episodes 500 --seed 1000000
    python examples/train_policy mine.safetensors --demos mapftw/train-v0
    mapftw evaluate --policy mine.safetensors --agents 32

It needs the `train` extra and one core. Run the same command again to go on after an interruption:
the weights come out the same.
"""

import argparse
import logging
import time
from pathlib import Path
from typing import Any

import numpy as np
import ppo
import torch
from arena import REWARD_PER_CS, Arena, World
from cloning import clone
from network import Network

from mapftw_env import InputError

WORLDS = ("random:32:32:24", "random:32:64:6", "random:32:128:1", "warehouse:32:32:6")
UPDATES_PER_CHECKPOINT = 20
WARM_UP_UPDATES = 10
COOL_DOWN_SHARE = 0.5


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "python examples/train_policy",
        description=__doc__.splitlines()[0],
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    add = parser.add_argument
    add("weights", type=Path, help="the .safetensors file to write; a .checkpoint goes beside it")
    add("--demos", nargs="*", default=[], metavar="ID", help="datasets to clone first")
    add("--epochs", type=int, default=2, help="passes over the datasets")
    add("--updates", type=int, default=1000, help="rounds of PPO")
    add(
        "--worlds",
        nargs="+",
        type=World.parse,
        default=[World.parse(world) for world in WORLDS],
        metavar="MAP:SIZE:AGENTS:ENVS",
        help="where PPO plays",
    )
    add("--hidden", nargs="+", type=int, default=[192, 128, 128], help="the layers' widths")
    add("--view-radius", type=int, default=5, help="how far the agents see")
    add("--temperature", type=float, default=1.0, help="below 1, the stored policy explores less")
    add("--bfloat16", action="store_true", help="twice as fast on a CPU that supports it")
    add("--seed", type=int, default=0, help="of the first weights and of all play")
    return parser


def train(options: argparse.Namespace) -> None:
    torch.manual_seed(options.seed)
    dtype = torch.bfloat16 if options.bfloat16 else torch.float32
    network = Network(options.hidden, options.view_radius, dtype)
    optimiser = torch.optim.Adam(network.parameters(), betas=(0.9, 0.99), fused=True)
    arena = Arena(options.worlds, options.view_radius)
    store = Store(options, network, optimiser)
    done = store.resume()
    if done is None:
        if options.demos:
            clone(network, options.demos, options.epochs)
        store.save(done := 0)
    losses = []
    for update in range(done + 1, options.updates + 1):
        # Each update is seeded afresh, so a checkpoint needs no environments or generators.
        rng = np.random.default_rng([options.seed, update])
        torch.manual_seed(rng.integers(2**63))
        arena.reset(rng)
        rollout = ppo.update(network, optimiser, arena, rng, pace(update, options.updates))
        losses.append([-part.mean() for part in arena.by_world(rollout.rewards.sum(axis=0))])
        if update % UPDATES_PER_CHECKPOINT == 0 or update == options.updates:
            store.save(update)
            lost = (np.mean(losses, axis=0) / REWARD_PER_CS).round(4)
            logging.info("update %d, %.0f CPU-s: loses %s", update, time.process_time(), lost)
            losses.clear()
    store.export(max(done, options.updates))


def pace(update: int, updates: int) -> float:
    """Rises, holds and falls. While it holds, a run can be given more or fewer `--updates`."""
    return min(1.0, update / WARM_UP_UPDATES, (updates + 1 - update) / (COOL_DOWN_SHARE * updates))


class Store:
    """The checkpoint and the weights of one run."""

    def __init__(
        self, options: argparse.Namespace, network: Network, optimiser: torch.optim.Optimizer
    ) -> None:
        self._network, self._optimiser, self._options = network, optimiser, options
        self._checkpoint = options.weights.with_suffix(".checkpoint")
        free = ("weights", "updates", "temperature")  # These may change when a run is resumed.
        self._settings: dict[str, Any] = {
            **{key: value for key, value in vars(options).items() if key not in free},
            "worlds": [":".join(map(str, world)) for world in options.worlds],
        }

    def resume(self) -> int | None:
        """Load the checkpoint, if there is one, and return how many updates it holds."""
        if not self._checkpoint.exists():
            return None
        saved = torch.load(self._checkpoint, weights_only=True)
        if saved["settings"] != self._settings:
            raise InputError(f"{self._checkpoint} is of a run with {saved['settings']}")
        self._network.load_state_dict(saved["network"])
        self._optimiser.load_state_dict(saved["optimiser"])
        logging.info("resuming after update %d", saved["updates"])
        return saved["updates"]

    def save(self, updates: int) -> None:
        states = {"network": self._network.state_dict(), "optimiser": self._optimiser.state_dict()}
        unfinished = self._checkpoint.with_suffix(".unfinished")
        torch.save({"settings": self._settings, "updates": updates, **states}, unfinished)
        unfinished.replace(self._checkpoint)
        self.export(updates)

    def export(self, updates: int) -> None:
        temperature = self._options.temperature
        notes = {**self._settings, "updates": updates, "temperature": temperature}
        self._network.export(self._options.weights, notes, temperature)


def main() -> None:
    parser = make_parser()
    options = parser.parse_args()
    if options.weights.suffix != ".safetensors" or not options.weights.parent.is_dir():
        parser.error(f"{options.weights} must be a .safetensors file in an existing folder")
    if min(options.epochs, options.temperature, *options.hidden) <= 0:
        parser.error("--epochs, --temperature and --hidden must be above 0")
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)  # Adam's averages for idle units would otherwise slow it down.
    try:
        train(options)
    except (InputError, FileNotFoundError) as error:
        parser.exit(2, f"error: {error}\n")


if __name__ == "__main__":
    main()
