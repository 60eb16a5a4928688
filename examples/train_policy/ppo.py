"""PPO for a team: each agent's action is judged by how it and its near neighbours then fare."""

from typing import NamedTuple

import numpy as np
import torch
from arena import Arena
from network import Network, descend
from torch import Tensor

from mapftw_env.policies import network_inputs

STEPS = 64  # of a rollout: about one episode on a 32x32 map
DISCOUNT, TRACE_DECAY = 0.97, 0.6
TEAM_RADIUS = 3
BATCH_SIZE = 2048
LEARNING_RATE = 8e-4
CLIP, ENTROPY_WEIGHT = 0.2, 0.01
# Most decisions are obvious and teach nothing. This share of them is kept, and all of those whose
# likeliest output has a log-probability below about -FULL_DOUBT.
LEAST_KEPT, FULL_DOUBT = 0.15, 0.1


class Decisions(NamedTuple):
    """A row for each decision that is kept to learn from."""

    inputs: Tensor
    allowed: Tensor
    outputs: Tensor
    log_probabilities: Tensor

    def select(self, rows: Tensor) -> "Decisions":
        return Decisions(*(column.index_select(0, rows) for column in self))


class Rollout(NamedTuple):
    decisions: Decisions
    deciding: np.ndarray  # (steps, agents): who made those decisions
    values: np.ndarray  # (steps + 1, agents), 0 for those resting on their goals
    rewards: np.ndarray  # (steps, agents)
    ended: np.ndarray  # (steps, agents)
    neighbours: list[list[np.ndarray]]  # per step, from `Arena.neighbours`


def update(
    network: Network,
    optimiser: torch.optim.Optimizer,
    arena: Arena,
    rng: np.random.Generator,
    pace: float,
) -> Rollout:
    """Play, then learn in one pass: the environment is so fast that fresh decisions are cheap.

    `pace`, from 0 to 1, scales the learning rate and the bonus for exploring.
    """
    rollout = play(network, arena, rng)
    own = advantages(rollout)
    team = torch.from_numpy(with_neighbours(own, rollout, arena)[rollout.deciding])
    returns = torch.from_numpy((own + rollout.values[:-1])[rollout.deciding])
    team = (team - team.mean()) / (team.std() + 1e-6)
    for group in optimiser.param_groups:
        group["lr"] = LEARNING_RATE * pace
    # Dropping the last few keeps every batch the same size, which PyTorch runs faster.
    for batch in torch.randperm(len(team)).split(BATCH_SIZE)[: max(1, len(team) // BATCH_SIZE)]:
        decisions = rollout.decisions.select(batch)
        descend(optimiser, loss(network, decisions, team[batch], returns[batch], pace))
    return rollout


@torch.no_grad()
def play(network: Network, arena: Arena, rng: np.random.Generator) -> Rollout:
    deciding, ended = np.zeros((2, STEPS, arena.size), np.bool_)
    values, rewards = np.zeros((2, STEPS + 1, arena.size), np.float32)
    made, neighbours = [], []
    for step in range(STEPS + 1):
        rows = network_inputs(arena.observation)
        inputs, allowed = network.as_inputs(rows.inputs), torch.from_numpy(rows.allowed)
        log_probabilities, value = network.consult(inputs, allowed)
        values[step, rows.agents] = value.numpy()
        if step == STEPS:
            break
        outputs, kept = draw(log_probabilities.numpy(), rng)
        drawn = torch.from_numpy(outputs)
        decisions = Decisions(inputs, allowed, drawn, log_probabilities.gather(1, drawn))
        made.append(decisions.select(torch.from_numpy(kept)))
        neighbours.append(arena.neighbours(TEAM_RADIUS))
        actions = np.zeros(arena.size, np.int64)
        actions[rows.agents] = np.take_along_axis(rows.actions, outputs, axis=1)[:, 0]
        rewards[step] = arena.step(actions)
        deciding[step, rows.agents[kept]], ended[step] = True, arena.ended
    decisions = Decisions(*(torch.cat(column) for column in zip(*made, strict=True)))
    return Rollout(decisions, deciding, values, rewards[:-1], ended, neighbours)


def draw(log_probabilities: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """An output for each row, and the rows to learn from."""
    outputs = (log_probabilities + rng.gumbel(size=log_probabilities.shape)).argmax(axis=1)
    doubt = -log_probabilities.max(axis=1)
    kept = np.flatnonzero(rng.random(len(doubt)) < LEAST_KEPT + doubt / FULL_DOUBT)
    return outputs[:, None], kept


def advantages(rollout: Rollout) -> np.ndarray:
    """Generalised advantage estimates of each agent's own return."""
    found, later = np.empty_like(rollout.rewards), 0.0
    for step in reversed(range(STEPS)):
        future = DISCOUNT * (rollout.values[step + 1] + TRACE_DECAY * later) * ~rollout.ended[step]
        found[step] = later = rollout.rewards[step] + future - rollout.values[step]
    return found


def with_neighbours(own: np.ndarray, rollout: Rollout, arena: Arena) -> np.ndarray:
    """The team's advantage is the sum of everyone's. Those far away would add only noise."""
    summed = np.empty_like(own)
    for step, neighbours in enumerate(rollout.neighbours):
        worlds = zip(neighbours, arena.by_world(own[step]), strict=True)
        summed[step] = np.concatenate([(near @ each[..., None]).ravel() for near, each in worlds])
    return summed


def loss(
    network: Network, made: Decisions, advantage: Tensor, returns: Tensor, pace: float
) -> Tensor:
    log_probabilities, values = network(made.inputs, made.allowed)
    ratio = (log_probabilities.gather(1, made.outputs) - made.log_probabilities).exp()[:, 0]
    gain = torch.min(ratio * advantage, ratio.clamp(1 - CLIP, 1 + CLIP) * advantage)
    entropy = -(log_probabilities.exp() * log_probabilities).sum(dim=1)
    error = (values - returns).square()
    return (error - gain - ENTROPY_WEIGHT * pace * entropy).mean()
