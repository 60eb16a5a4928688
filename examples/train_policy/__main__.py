"""Train a network for `LearnedPolicy`: imitation of the expert, then PPO.

    python examples/train_policy mine.safetensors --dagger 10 --updates 100 --threads 2
    mapftw evaluate --suite quick --policy mine.safetensors

It needs the `train` extra. Run the same command again to go on after an interruption: the weights
come out the same.
"""

import argparse
import logging
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import ppo
import torch
from arena import Arena
from imitation import imitate, label_rollouts, read_demonstrations
from learner import Learner, set_up_thread
from network import Network
from store import Store
from worlds import TRAITS, WORLDS, World

from mapftw_env import InputError

UPDATES_PER_CHECKPOINT = 20
WARM_UP_UPDATES = 10
COOL_DOWN_SHARE = 0.7
ROUNDS, LEAST_RADIUS_FOR_MESSAGES = 3, 4


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "python examples/train_policy",
        description=__doc__.splitlines()[0],
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    add = parser.add_argument
    add("weights", type=Path, help="the .safetensors file to write; a .checkpoint goes beside it")
    add("--demos", nargs="*", default=[], metavar="ID", help="datasets to clone first")
    add("--dagger", type=int, default=0, help="iterations of DAgger")
    add("--epochs", type=int, default=2, help="passes over the datasets, and over DAgger's labels")
    add("--updates", type=int, default=1000, help="of PPO")
    add(
        "--worlds",
        nargs="+",
        type=World.parse,
        default=list(map(World.parse, WORLDS)),
        metavar="MAP:SIZE:AGENTS:ENVS",
        help=f"where each thread plays; each may end in any of +{', +'.join(TRAITS)}",
    )
    add(
        "--also",
        nargs="+",
        type=World.parse,
        default=[],
        metavar="WORLD",
        help="more worlds; with more --updates, they fine-tune a finished run",
    )
    add("--hidden", nargs="+", type=int, default=[192, 128], help="the first layers' widths")
    add("--rounds", type=int, help=f"of messages: {ROUNDS} if agents see far enough for them")
    add("--view-radius", type=int, default=5, help="how far the agents see")
    add("--temperature", type=float, default=1.0, help="below 1, the stored policy explores less")
    add("--bfloat16", action="store_true", help="much faster on a CPU that supports it")
    add("--threads", type=int, default=1, help="cores to use; each adds its play to every batch")
    add("--seed", type=int, default=0, help="of the first weights and of all play")
    return parser


class Training:
    """Every checkpoint is followed by a fresh seeding, so it needs to hold no environments."""

    def __init__(self, options: argparse.Namespace) -> None:
        torch.manual_seed(options.seed)
        dtype = torch.bfloat16 if options.bfloat16 else torch.float32
        network = Network(options.hidden, options.rounds, options.view_radius, dtype)
        self._options, self._learner = options, Learner(network, options.threads)
        worlds = [*options.worlds, *options.also]
        self._arenas = [Arena(worlds, options.view_radius) for _ in range(options.threads)]
        self._store = Store(options, self._learner)

    def run(self) -> None:
        dagger, progress = self._options.dagger, self._store.resume()
        if progress is None:
            self._clone()
            self._store.save(progress := 0)
        for done in range(progress, dagger):
            self._dagger(done)
        updates = self._options.updates
        for done in range(max(0, progress - dagger), updates, UPDATES_PER_CHECKPOINT):
            self._reinforce(done, min(done + UPDATES_PER_CHECKPOINT, updates))
        self._store.export(max(progress, dagger + updates))

    def _clone(self) -> None:
        if self._options.demos:
            examples = read_demonstrations(self._learner.network, self._options.demos)
            for epoch in range(epochs := self._options.epochs):
                loss = imitate(self._learner, examples, 1 - epoch / epochs)
                report(f"cloning epoch {epoch + 1}: loss {loss:.4f}")

    def _dagger(self, done: int) -> None:
        self._seed(done)
        examples, pace = self._play(label_rollouts), 1 - done / self._options.dagger
        losses = [imitate(self._learner, examples, pace) for _ in range(self._options.epochs)]
        self._store.save(done + 1)
        report(f"DAgger iteration {done + 1}: loss {losses[0]:.4f}")

    def _reinforce(self, done: int, last: int) -> None:
        self._seed(self._options.dagger + done)
        total, rewards = self._options.updates, []
        for update in range(done + 1, last + 1):
            # The pace rises, holds and falls. While it holds, a run can be given more `--updates`.
            left = (total + 1 - update) / (COOL_DOWN_SHARE * total)
            steps = self._play(partial(ppo.play, strict=left < 1))
            ppo.improve(self._learner, steps, pace=min(1.0, update / WARM_UP_UPDATES, left))
            rewards += [step.rewards for step in steps]
        if last % UPDATES_PER_CHECKPOINT == 0:
            self._store.save(self._options.dagger + last)
        each = torch.cat(rewards)
        report(f"update {last}: {len(each):,} decisions, mean reward {each.mean():.4f}")

    def _seed(self, progress: int) -> None:
        rng = np.random.default_rng([self._options.seed, progress])
        torch.manual_seed(rng.integers(2**63))
        self._rngs = rng.spawn(len(self._arenas))
        self._learner.map(Arena.reset, self._arenas, self._rngs)

    def _play(self, play: Callable[..., list[Any]]) -> list[Any]:
        each = self._learner.map(partial(play, self._learner.network), self._arenas, self._rngs)
        return [step for steps in each for step in steps]


def report(text: str) -> None:
    logging.info("%s (%.0f CPU-s)", text, time.process_time())


def main() -> None:
    parser = make_parser()
    options = parser.parse_args()
    if options.weights.suffix != ".safetensors" or not options.weights.parent.is_dir():
        parser.error(f"{options.weights} must be a .safetensors file in an existing folder")
    if min(options.epochs, options.temperature, options.threads, *options.hidden) <= 0:
        parser.error("--epochs, --temperature, --threads and --hidden must be above 0")
    if options.rounds is None:
        options.rounds = ROUNDS if options.view_radius >= LEAST_RADIUS_FOR_MESSAGES else 0
    if min(options.dagger, options.updates, options.rounds, options.seed) < 0:
        parser.error("--dagger, --updates, --rounds and --seed must be 0 or more")
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    set_up_thread()
    try:
        Training(options).run()
    except (InputError, FileNotFoundError) as error:
        parser.exit(2, f"error: {error}\n")
    except KeyboardInterrupt:
        parser.exit(130, "stopped: the same command goes on from the last checkpoint\n")


if __name__ == "__main__":
    main()
