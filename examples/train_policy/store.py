"""The checkpoint and the weights of one run."""

import argparse
import logging
from typing import Any

import torch
from learner import Learner

from mapftw_env import InputError

FREE = ("weights", "updates", "also", "temperature")  # These may change when a run is resumed.


class Store:
    """A run's progress is counted in iterations of DAgger and then updates of PPO."""

    def __init__(self, options: argparse.Namespace, learner: Learner) -> None:
        self._options, self._network = options, learner.network
        self._parts = [learner.network, *learner.optimisers]
        self._checkpoint = options.weights.with_suffix(".checkpoint")
        self._settings: dict[str, Any] = {
            **{key: value for key, value in vars(options).items() if key not in FREE},
            "worlds": list(map(str, options.worlds)),
        }

    def resume(self) -> int | None:
        """Load the checkpoint, if there is one, and return its progress."""
        if not self._checkpoint.exists():
            return None
        saved = torch.load(self._checkpoint, weights_only=True)
        if saved["settings"] != self._settings:
            raise InputError(f"{self._checkpoint} is of a run with {saved['settings']}")
        for part, state in zip(self._parts, saved["states"], strict=True):
            part.load_state_dict(state)
        logging.info("resuming from %s", self._checkpoint)
        return saved["progress"]

    def save(self, progress: int) -> None:
        states = [part.state_dict() for part in self._parts]
        unfinished = self._checkpoint.with_suffix(".unfinished")
        torch.save({"settings": self._settings, "progress": progress, "states": states}, unfinished)
        unfinished.replace(self._checkpoint)
        self.export(progress)

    def export(self, progress: int) -> None:
        temperature, updates = self._options.temperature, max(0, progress - self._options.dagger)
        notes = {**self._settings, "updates": updates, "temperature": temperature}
        notes["also"] = list(map(str, self._options.also))
        self._network.export(self._options.weights, notes, temperature)
