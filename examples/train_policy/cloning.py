"""Behaviour cloning from datasets that `mapftw demos` wrote."""

import logging
from collections.abc import Sequence

import minari
import numpy as np
import torch
from network import Network, descend
from torch import Tensor
from torch.nn.functional import nll_loss

from mapftw_env import InputError
from mapftw_env.policies import network_inputs

BATCH_SIZE = 512
LEARNING_RATE = 2e-3


def clone(network: Network, dataset_ids: Sequence[str], epochs: int) -> None:
    inputs, allowed, labels = read_examples(network, dataset_ids)
    optimiser = torch.optim.Adam(network.parameters(), LEARNING_RATE, fused=True)
    steps = epochs * -(-len(labels) // BATCH_SIZE)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1.0, 0.0, steps)
    for epoch in range(1, epochs + 1):
        losses = []
        for batch in torch.randperm(len(labels)).split(BATCH_SIZE):
            log_probabilities, _ = network(inputs[batch], allowed[batch])
            loss = nll_loss(log_probabilities, labels[batch])
            descend(optimiser, loss)
            schedule.step()
            losses.append(loss.item())
        logging.info(
            "cloning epoch %d: %d examples, loss %.4f", epoch, len(labels), np.mean(losses)
        )


def read_examples(network: Network, dataset_ids: Sequence[str]) -> tuple[Tensor, Tensor, Tensor]:
    """Each decision's inputs and allowed outputs, and the output that the expert chose."""
    inputs, allowed, labels = [], [], []
    for dataset_id in dataset_ids:
        for episode in minari.load_dataset(dataset_id):
            before_steps = {key: values[:-1] for key, values in episode.observations.items()}
            if before_steps["view"].shape[-1] != 2 * network.view_radius + 1:
                raise InputError(f"{dataset_id} does not have view radius {network.view_radius}")
            rows = network_inputs(before_steps)
            chosen = episode.actions.ravel()[rows.agents]
            inputs.append(network.as_inputs(rows.inputs))
            allowed.append(torch.from_numpy(rows.allowed))
            labels.append(torch.from_numpy((rows.actions == chosen[:, None]).argmax(axis=1)))
    return torch.cat(inputs), torch.cat(allowed), torch.cat(labels)
