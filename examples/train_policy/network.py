"""The network in PyTorch: `LearnedPolicy`'s perceptron, with a value head for PPO."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from mapftw_env.envs import MapftwEnv
from mapftw_env.policies import network_inputs, save_weights

ACTIONS = 5
RULED_OUT = -1e4  # not -inf, which would make the entropy NaN


class Network(nn.Module):
    """`dtype` is what the hidden layers compute in. The parameters are always float32."""

    def __init__(self, hidden: Sequence[int], view_radius: int, dtype: torch.dtype) -> None:
        super().__init__()
        self.view_radius, self.dtype = view_radius, dtype
        observation, _ = MapftwEnv(view_radius=view_radius).reset(seed=0)
        widths = [network_inputs(observation).inputs.shape[1], *hidden]
        self.hidden = nn.ModuleList(nn.Linear(*pair) for pair in itertools.pairwise(widths))
        self.head = nn.Linear(widths[-1], ACTIONS + 1)
        for layer in self.hidden:
            nn.init.orthogonal_(layer.weight, gain=2**0.5)
        nn.init.orthogonal_(self.head.weight, gain=0.01)

    def forward(self, inputs: Tensor, allowed: Tensor) -> tuple[Tensor, Tensor]:
        """The log-probability of each output, and the value."""
        with torch.autocast("cpu", enabled=self.dtype == torch.bfloat16):
            for layer in self.hidden:
                inputs = layer(inputs).relu_()
        outputs = self.head(inputs.float())
        logits = outputs[:, :ACTIONS].masked_fill(~allowed, RULED_OUT)
        return logits.log_softmax(dim=1), outputs[:, ACTIONS]

    def consult(self, inputs: Tensor, allowed: Tensor) -> tuple[Tensor, Tensor]:
        """`forward` on a padded batch: in bfloat16, PyTorch compiles anew for every batch size."""
        rows, padding = len(inputs), (0, 0, 0, -len(inputs) % 64)
        log_probabilities, values = self(pad(inputs, padding), pad(allowed, padding))
        return log_probabilities[:rows], values[:rows]

    def as_inputs(self, array: np.ndarray) -> Tensor:
        return torch.from_numpy(array).to(self.dtype)

    def export(self, path: Path, notes: dict[str, Any], temperature: float = 1.0) -> None:
        """Write the weights for `LearnedPolicy`, which has no use for the value."""
        layers = [(layer.weight, layer.bias) for layer in self.hidden]
        weight, bias = self.head.weight[:ACTIONS], self.head.bias[:ACTIONS]
        layers.append((weight / temperature, bias / temperature))
        arrays = [(weight.detach().numpy(), bias.detach().numpy()) for weight, bias in layers]
        save_weights(path, arrays, self.view_radius, notes)


def descend(optimiser: torch.optim.Optimizer, loss: Tensor) -> None:
    optimiser.zero_grad()
    loss.backward()
    nn.utils.clip_grad_norm_(optimiser.param_groups[0]["params"], 1.0)
    optimiser.step()
