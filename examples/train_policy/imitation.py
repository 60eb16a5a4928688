"""Learning from the expert: its stored demonstrations, and its labels on the network's rollouts."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from arena import Arena
from learner import Learner
from network import ACTIONS, Decisions, Network
from torch import Tensor
from torch.nn.functional import nll_loss

from mapftw_env import InputError
from mapftw_env.policies import Expert

LEARNING_RATE = 3e-3
STEPS = 64  # of a rollout: about one episode on a 32x32 map
# The expert has to plan afresh wherever the network has taken it, so it takes over for a while,
# and one plan labels many steps.
NETWORK_TURN, EXPERT_TURN = 8, 16
ITERATIONS_PER_AGENT = 10
TIME_LIMIT = 10.0
UNLABELLED = -100  # which `nll_loss` ignores


class Example(NamedTuple):
    decisions: Decisions
    labels: Tensor


def imitate(learner: Learner, examples: Sequence[Example], pace: float) -> float:
    """Make one pass, and return its mean loss. `pace`, from 0 to 1, scales the learning rate."""
    labels = sum(int((example.labels != UNLABELLED).sum()) for example in examples)
    losses = []

    def loss(example: Example) -> Tensor:
        log_odds, _ = learner.network(example.decisions)
        total = nll_loss(log_odds, example.labels, reduction="sum")
        losses.append(total.item())
        return total * len(examples) / labels

    learner.learn(loss, examples, LEARNING_RATE * pace)
    return sum(losses) / labels


@torch.no_grad()
def label_rollouts(network: Network, arena: Arena, rng: np.random.Generator) -> list[Example]:
    """DAgger: in each of the arena's environments, the network and the expert take turns."""
    experts = [
        Expert("lns", TIME_LIMIT, iterations=ITERATIONS_PER_AGENT * state.instance.num_agents)
        for state in arena.states
    ]
    phases = rng.integers(NETWORK_TURN + EXPERT_TURN, size=len(experts))
    examples = []
    for step in range(STEPS):
        advice = np.full(arena.size, UNLABELLED)
        is_turn = (step + phases) % (NETWORK_TURN + EXPERT_TURN) < EXPERT_TURN
        each_env = zip(experts, arena.states, arena.by_env(advice), strict=True)
        for expert, state, actions in itertools.compress(each_env, is_turn):
            actions[:] = expert.act({}, state)
        advised = (advice != UNLABELLED) & ~arena.ended
        decisions = network.read(arena.observation, arena.addresses)
        labels = np.where(advised[decisions.agents], decisions.outputs_of(advice), UNLABELLED)
        examples.append(Example(decisions, torch.from_numpy(labels)))
        scores = decisions.draw(network(decisions)[0], arena.size, rng)
        scores[advised] = np.eye(ACTIONS)[advice[advised]]
        arena.step(scores)
    return examples


def read_demonstrations(network: Network, dataset_ids: Sequence[str]) -> list[Example]:
    """An example for each episode of datasets that `mapftw demos` wrote."""
    import minari

    examples = []
    for dataset_id in dataset_ids:
        for episode in minari.load_dataset(dataset_id):
            before_steps = {key: values[:-1] for key, values in episode.observations.items()}
            if before_steps["view"].shape[-1] != 2 * network.view_radius + 1:
                raise InputError(f"{dataset_id} does not have view radius {network.view_radius}")
            decisions = network.read(before_steps, episode.infos["positions"][:-1])
            labels = decisions.outputs_of(episode.actions.ravel())
            examples.append(Example(decisions, torch.from_numpy(labels)))
    return examples
