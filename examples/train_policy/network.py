"""`LearnedPolicy`'s network in PyTorch, with a value head for PPO."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import embedding_bag

from mapftw_env.envs import MapftwEnv
from mapftw_env.policies import message_routes, network_inputs, save_weights

ACTIONS, MESSAGE_CELLS, VALUES_PER_CELL = 5, 13, 8
RULED_OUT = -1e4  # not -inf, which would make the entropy NaN
REVISIT_PENALTY = 2.0  # stored with the weights, and no part of training
ROWS_PER_BLOCK = 128  # In bfloat16, PyTorch compiles anew for every batch size.


class Decisions(NamedTuple):
    """`NetworkInputs` and `MessageRoutes` as tensors, with `inputs` and `starts` padded."""

    agents: np.ndarray
    actions: np.ndarray
    allowed: Tensor
    inputs: Tensor
    sources: Tensor
    starts: Tensor

    def outputs_of(self, actions: np.ndarray) -> np.ndarray:
        """For each row, the output that stands for its agent's action."""
        return (self.actions == actions[self.agents, None]).argmax(axis=1)

    def draw(self, log_odds: Tensor, agents: int, rng: np.random.Generator) -> np.ndarray:
        """Every agent's scores for the true actions, as `LearnedPolicy` draws them."""
        scores = np.full((agents, ACTIONS), -np.inf)
        scores[:, 0] = 0
        scores[self.agents[:, None], self.actions] = log_odds.numpy() + rng.gumbel(
            size=self.actions.shape
        )
        return scores


class Network(nn.Module):
    """`dtype` is what the hidden layers compute in. The parameters are always float32."""

    def __init__(
        self, hidden: Sequence[int], rounds: int, view_radius: int, dtype: torch.dtype
    ) -> None:
        super().__init__()
        self.view_radius, self.dtype = view_radius, dtype
        observation, _ = MapftwEnv(view_radius=view_radius).reset(seed=0)
        widths = [network_inputs(observation).inputs.shape[1], *hidden]
        self.encoder = nn.ModuleList(nn.Linear(*pair) for pair in itertools.pairwise(widths))
        self.rounds = nn.ModuleList(Round(widths[-1]) for _ in range(rounds))
        self.head = nn.Linear(widths[-1], ACTIONS + 1)
        for layer in self.encoder:
            nn.init.orthogonal_(layer.weight, gain=2**0.5)
        nn.init.orthogonal_(self.head.weight, gain=0.01)

    def read(self, observation: dict[str, np.ndarray], positions: np.ndarray) -> Decisions:
        rows = network_inputs(observation)
        routes = message_routes(observation, rows, positions if self.rounds else None)
        count, width = rows.inputs.shape
        padding = ROWS_PER_BLOCK - count % ROWS_PER_BLOCK
        inputs = torch.empty(count + padding, width, dtype=self.dtype)
        inputs[:count], inputs[count:] = torch.from_numpy(rows.inputs), 0
        starts = np.pad(routes.starts, (0, MESSAGE_CELLS * padding), "edge")
        allowed, sources, starts = map(torch.from_numpy, (rows.allowed, routes.sources, starts))
        return Decisions(rows.agents, rows.actions, allowed, inputs, sources, starts)

    def forward(self, decisions: Decisions) -> tuple[Tensor, Tensor]:
        """For each row, the log-probability of each output, and the value."""
        vectors = decisions.inputs
        with torch.autocast("cpu", enabled=self.dtype == torch.bfloat16):
            for layer in self.encoder:
                vectors = layer(vectors).relu_()
            for exchange in self.rounds:
                vectors = vectors + exchange(vectors, decisions)
        outputs = self.head(vectors.float())[: len(decisions.agents)]
        logits = outputs[:, :ACTIONS].masked_fill(~decisions.allowed, RULED_OUT)
        return logits.log_softmax(dim=1), outputs[:, ACTIONS]

    def export(self, path: Path, notes: dict[str, Any], temperature: float = 1.0) -> None:
        """Write the weights for `LearnedPolicy`, which has no use for the value."""
        head = tuple(array[:ACTIONS] / temperature for array in as_arrays(self.head))
        rounds = [list(map(as_arrays, each.children())) for each in self.rounds]
        layers = [*map(as_arrays, self.encoder), head]
        save_weights(
            path,
            layers,
            self.view_radius,
            notes,
            rounds=rounds,
            revisit_penalty=REVISIT_PENALTY / temperature,
            announcements=True,
        )


class Round(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.send = nn.Linear(width, MESSAGE_CELLS * VALUES_PER_CELL)
        self.hidden = nn.Linear(width + self.send.out_features, 3 * width // 2)
        self.update = nn.Linear(self.hidden.out_features, width)

    def forward(self, vectors: Tensor, decisions: Decisions) -> Tensor:
        received = Delivery.apply(self.send(vectors), decisions)
        return self.update(self.hidden(torch.cat([vectors, received], dim=1)).relu_())


class Delivery(torch.autograd.Function):
    """Routes are symmetric, so gradients go back by the same quick kernel."""

    @staticmethod
    def forward(context: Any, sent: Tensor, decisions: Decisions) -> Tensor:
        context.decisions = decisions
        return deliver(sent, decisions)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None]:
        return deliver(gradient, context.decisions), None


def deliver(sent: Tensor, decisions: Decisions) -> Tensor:
    by_slot = sent.reshape(-1, VALUES_PER_CELL)
    sums = embedding_bag(decisions.sources, by_slot, decisions.starts[:-1], mode="sum")
    return sums.view(sent.shape)


def as_arrays(layer: nn.Linear) -> tuple[np.ndarray, np.ndarray]:
    return layer.weight.detach().numpy(), layer.bias.detach().numpy()
