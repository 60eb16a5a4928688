"""A small network that every agent runs on its own observation and the messages it gets."""

import functools
import inspect
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import cast

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from mapftw_env._arrays import Float32s, Int64s
from mapftw_env._atomic import StrPath
from mapftw_env._errors import InputError
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.maps import BaseInstance, require_grid
from mapftw_env.policies._announcements import Announcements
from mapftw_env.policies._base import Observation, Policy
from mapftw_env.policies._encoding import ACTIONS, flattened, network_inputs
from mapftw_env.policies._messages import MessageRoutes, deliver, message_routes
from mapftw_env.policies._pibt import Shield
from mapftw_env.policies._revisits import Revisits
from mapftw_env.policies._weights import Layer, load_weights

SHIPPED = {
    "learned": Path(__file__).with_name("learned-v2.safetensors"),
    "learned-v1": Path(__file__).with_name("learned.safetensors"),  # the name it was released under
    "learned-v2": Path(__file__).with_name("learned-v2.safetensors"),
}
_blas_lock = threading.Lock()  # The limit is the process's, so threads would restore each other's.


class LearnedPolicy(Policy):
    """Each agent draws its action from a shared network's softmax. It runs without PyTorch.

    Args:
        weights: a file that `save_weights` wrote, or a shipped network: `"learned-v2"`, whose
            agents exchange messages, or `"learned-v1"`. `None` and `"learned"` are the newest.
        shield: whether the `Shield` makes the joint move legal. Without it the policy is fully
            decentralised, and its moves can be blocked.
    """

    def __init__(self, weights: StrPath | None = None, shield: bool = True) -> None:
        name = "learned" if weights is None else weights
        path = SHIPPED.get(name, name) if isinstance(name, str) else name
        self._weights = load_weights(path)
        self.view_radius = self._weights.view_radius
        # A subclass may have overridden `logits` with the observation as its only argument.
        self._hears = "positions" in inspect.signature(self.logits).parameters
        self._shield = Shield() if shield else None
        self.reset()

    def reset(self, seed: int = 0) -> None:
        self._random, self._revisits = np.random.default_rng(seed), Revisits()
        self._announcements = Announcements() if self._weights.announcements else None
        if self._shield is not None:
            self._shield.reset(seed)

    def act(self, observation: Observation, state: EpisodeState | None) -> Int64s:
        """Return `(agents,)` actions. Call it once a step, with a policy for each environment.

        Args:
            observation: that of one environment.
            state: for the shield, and for the agents' messages, announcements and counts of
                revisits. Without the shield it may be `None`: then they have none of these.
        """
        if isinstance(state, EpisodeState):
            self._require_playable(state.instance)
        _, features = flattened(observation)
        if isinstance(state, EpisodeState) and _is_of_all_agents(observation, state):
            if self._announcements is not None:
                observation = self._announcements(observation, state)
            logits = self.logits(observation, *([state.positions] if self._hears else []))
            if penalty := self._weights.revisit_penalty:
                logits = logits - penalty * self._revisits.after(features, state)
        else:
            logits = self.logits(observation)
        # With Gumbel noise the best is a draw from the softmax, and the others rank as later draws.
        scores = logits + self._random.gumbel(size=logits.shape)
        if self._shield is None:
            return cast(Int64s, scores.argmax(axis=-1))
        if state is None:
            raise InputError("the shield needs the state: pass it, or give shield=False")
        return self._shield(scores, state)

    def logits(self, observation: Observation, positions: ArrayLike | None = None) -> Float32s:
        """`(..., 5)` logits, in which `-inf` rules an action out.

        Args:
            observation: that of any number of agents and environments.
            positions: the `info["positions"]` that came with it. Without them agents get no
                messages, and coordinate less well.
        """
        rows = network_inputs(observation)
        *leading, _, _, side = np.shape(observation["view"])
        if side // 2 != self.view_radius:
            raise InputError(
                f"the weights are for view_radius={self.view_radius}, "
                f"but the environment has view_radius={side // 2}"
            )
        logits = np.full((*leading, ACTIONS), -np.inf, np.float32)
        logits[..., 0] = 0
        routes = message_routes(observation, rows, positions) if self._weights.rounds else None
        outputs = np.where(rows.allowed, self._forward(rows.inputs, routes), -np.inf)
        logits.reshape(-1, ACTIONS)[rows.agents[:, None], rows.actions] = outputs
        return logits

    def _require_playable(self, instance: BaseInstance) -> None:
        require_grid(instance, "the learned network")

    def _forward(self, values: Float32s, routes: MessageRoutes | None) -> Float32s:
        *encoder, head = self._weights.layers
        with _one_blas_thread():
            for layer in encoder:
                values = _relu(_linear(layer, values))
            for send, hidden, update in self._weights.rounds:
                assert routes is not None
                both = np.concatenate([values, deliver(_linear(send, values), routes)], axis=1)
                values = values + _linear(update, _relu(_linear(hidden, both)))
            return _linear(head, values)


def _is_of_all_agents(observation: Observation, state: EpisodeState) -> bool:
    """Without the shield, `act` also takes one agent's observation, or a batch."""
    return np.shape(observation["features"])[:-1] == np.shape(state.arrivals)


def _linear(layer: Layer, values: Float32s) -> Float32s:
    weight, bias = layer
    outputs = values @ weight.T
    outputs += bias
    return outputs


def _relu(values: Float32s) -> Float32s:
    return np.maximum(values, 0, out=values)


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """On matrices this small, threads gain little, and on busy cores they wait for each other."""
    with _blas_lock, _blas().limit(limits=1):
        yield


@functools.cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
