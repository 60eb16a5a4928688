"""A small network that every agent runs on its own observation."""

import functools
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from threadpoolctl import ThreadpoolController

from mapftw_env._arrays import Float32s, Int64s
from mapftw_env._atomic import StrPath
from mapftw_env._errors import InputError
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.maps import BaseInstance, require_grid
from mapftw_env.policies._base import Observation, Policy
from mapftw_env.policies._encoding import ACTIONS, network_inputs
from mapftw_env.policies._pibt import Shield
from mapftw_env.policies._weights import load_weights

_SHIPPED = Path(__file__).with_name("learned.safetensors")
_blas_lock = threading.Lock()  # The limit is the process's, so threads would restore each other's.


class LearnedPolicy(Policy):
    """Each agent draws its action from a shared network's softmax. It runs without PyTorch.

    Args:
        weights: a file that `save_weights` wrote, or `None` for the shipped weights.
        shield: whether the `Shield` makes the joint move legal. Without it the policy is fully
            decentralised, and its moves can be blocked.
    """

    def __init__(self, weights: StrPath | None = None, shield: bool = True) -> None:
        self._layers, self.view_radius = load_weights(_SHIPPED if weights is None else weights)
        self._shield = Shield() if shield else None
        self.reset()

    def reset(self, seed: int = 0) -> None:
        self._random = np.random.default_rng(seed)
        if self._shield is not None:
            self._shield.reset(seed)

    def act(self, observation: Observation, state: EpisodeState) -> Int64s:
        self._require_playable(state.instance)
        logits = self.logits(observation)
        # With Gumbel noise the best is a draw from the softmax, and the others rank as later draws.
        scores = logits + self._random.gumbel(size=logits.shape)
        return scores.argmax(axis=-1) if self._shield is None else self._shield(scores, state)

    def logits(self, observation: Observation) -> Float32s:
        """`(..., 5)` logits for any number of agents and envs. `-inf` rules an action out."""
        rows = network_inputs(observation)
        *leading, _, _, side = np.shape(observation["view"])
        if side // 2 != self.view_radius:
            raise InputError(
                f"the weights are for view_radius={self.view_radius}, "
                f"but the environment has view_radius={side // 2}"
            )
        logits = np.full((*leading, ACTIONS), -np.inf, np.float32)
        logits[..., 0] = 0
        outputs = np.where(rows.allowed, self._forward(rows.inputs), -np.inf)
        logits.reshape(-1, ACTIONS)[rows.agents[:, None], rows.actions] = outputs
        return logits

    def _require_playable(self, instance: BaseInstance) -> None:
        require_grid(instance, "the learned network")

    def _forward(self, values: Float32s) -> Float32s:
        *hidden, (last_weight, last_bias) = self._layers
        with _one_blas_thread():
            for weight, bias in hidden:
                values = np.maximum(values @ weight.T + bias, 0)
            return values @ last_weight.T + last_bias


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """On matrices this small, threads gain little, and on busy cores they wait for each other."""
    with _blas_lock, _blas().limit(limits=1):
        yield


@functools.cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
