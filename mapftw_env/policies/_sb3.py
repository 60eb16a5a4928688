"""Stable-Baselines3 models as functions from an observation to action scores."""

import json
import sys
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from mapftw_env._errors import InputError, MissingExtraError, described, import_extra
from mapftw_env.policies._base import Observation


def is_sb3_model(thing: object) -> bool:
    base = sys.modules.get("stable_baselines3.common.base_class")
    return base is not None and isinstance(thing, base.BaseAlgorithm)


def load_sb3_model(path: Path) -> Any:
    """Load what `model.save` wrote. It holds pickles, so this runs whatever code is in it."""
    try:
        algorithm = _algorithm_of(path)
        return getattr(import_extra("stable_baselines3", "sb3"), algorithm).load(path, device="cpu")
    except (InputError, MissingExtraError):
        raise
    except Exception as error:
        raise InputError(f"{path}: not a Stable-Baselines3 model: {described(error)}") from error


def _algorithm_of(path: Path) -> str:
    """The file does not name its algorithm, but its settings give it away."""
    with zipfile.ZipFile(path) as archive:
        settings = json.loads(archive.read("data"))
    if str(settings["policy_class"].get("__module__")).startswith("sb3_contrib"):
        raise InputError(f"{path}: load an sb3-contrib model in a function: module:callable")
    if "exploration_fraction" in settings:
        return "DQN"
    return "PPO" if "clip_range" in settings else "A2C"


class Sb3Scores:
    """For a joint model, or one that all agents share. The highest score is its `predict`."""

    def __init__(self, model: Any) -> None:
        self._network, self._space = model.policy, model.observation_space
        self._is_shared = isinstance(model.action_space, spaces.Discrete)

    def __call__(self, observation: Observation | NDArray[Any]) -> NDArray[Any]:
        torch, network = import_extra("torch", "sb3"), self._network
        batch = observation if self._is_shared else _batch_of_one(observation)
        network.set_training_mode(False)
        with torch.no_grad():
            inputs, _ = network.obs_to_tensor(_in_space(batch, self._space))
            if hasattr(network, "q_net"):
                values = network.q_net(inputs)
            elif self._is_shared:
                values = network.get_distribution(inputs).distribution.logits
            else:
                values = torch.cat(
                    [d.logits for d in network.get_distribution(inputs).distribution]
                )
        return np.asarray(values.cpu())

    def weights(self) -> NDArray[Any]:
        return np.asarray(self._network.parameters_to_vector())


def _batch_of_one(observation: Any) -> Any:
    if isinstance(observation, Mapping):
        return {key: part[None] for key, part in observation.items()}
    return observation[None]


def _in_space(batch: Any, space: spaces.Space[Any]) -> Any:
    """A model with a `Box` was trained on flat observations, whose parts come in sorted order."""
    if not isinstance(batch, Mapping):  # a wrapper's doing
        _require_fit(space.shape or space, batch.shape[1:])
        return batch
    if isinstance(space, spaces.Dict):
        wanted = {key: part.shape for key, part in space.items()}
        _require_fit(wanted, {key: part.shape[1:] for key, part in batch.items()})
        return batch
    assert space.shape is not None
    leading = space.shape[:-1]  # the agents, if a joint model saw a vector for each
    parts = [batch[key].reshape(*batch[key].shape[: 1 + len(leading)], -1) for key in sorted(batch)]
    flat = np.concatenate(parts, axis=-1, dtype=space.dtype)
    _require_fit(space.shape, flat.shape[1:])
    return flat


def _require_fit(wanted: object, given: object) -> None:
    if wanted != given:
        raise InputError(
            f"the model was trained on observations of shape {wanted}, not {given}: "
            "give the wrappers and options that it was trained with"
        )
