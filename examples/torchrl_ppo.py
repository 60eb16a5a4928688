"""Multi-agent PPO in TorchRL, through its `PettingZooWrapper`. Needs `pip install torchrl`."""

import torch
from tensordict.nn import TensorDictModule
from torchrl.collectors import Collector
from torchrl.envs import PettingZooWrapper
from torchrl.modules import MLP, ProbabilisticActor
from torchrl.objectives import ClipPPOLoss, ValueEstimators

import mapftw_env
from mapftw_env.wrappers import FlatObservation, PotentialShaping

GAMMA = 0.95
STEPS_PER_UPDATE = 128
# TorchRL groups agent_0, agent_1, ... under "agent".
KEYS = {
    "action": ("agent", "action"),
    "reward": ("agent", "reward"),
    "value": ("agent", "value"),
    "done": ("agent", "done"),
    "terminated": ("agent", "terminated"),
}


def make_env() -> PettingZooWrapper:
    env = mapftw_env.parallel_env(size=10, num_agents=4, view_radius=2)
    env = PotentialShaping(env, weight=0.1, gamma=GAMMA, bootstrap=True)
    return PettingZooWrapper(FlatObservation(env), seed=0)


def shared_network(env: PettingZooWrapper, outputs: int, name: str) -> TensorDictModule:
    observation = ("agent", "observation")
    network = MLP(env.observation_spec[observation].shape[-1], outputs, num_cells=[64, 64])
    return TensorDictModule(network, in_keys=[observation], out_keys=[("agent", name)])


def train(updates: int = 100) -> ProbabilisticActor:
    torch.manual_seed(0)
    env = make_env()
    actor = ProbabilisticActor(
        shared_network(env, 5, "logits"),
        in_keys={"logits": ("agent", "logits")},
        out_keys=[KEYS["action"]],
        distribution_class=torch.distributions.Categorical,
        return_log_prob=True,
    )
    loss = ClipPPOLoss(actor, shared_network(env, 1, "value"))
    loss.set_keys(**KEYS)
    loss.make_value_estimator(ValueEstimators.GAE, gamma=GAMMA, lmbda=0.9)
    optimiser = torch.optim.Adam(loss.parameters(), lr=3e-3)
    frames = {"frames_per_batch": STEPS_PER_UPDATE, "total_frames": updates * STEPS_PER_UPDATE}
    collector = Collector(env, actor, **frames, auto_register_policy_transforms=False)
    for update, batch in enumerate(collector):
        with torch.no_grad():
            loss.value_estimator(batch, params=loss.critic_network_params)
        for _ in range(10):
            terms = loss(batch)
            optimiser.zero_grad()
            (terms["loss_objective"] + terms["loss_critic"] + terms["loss_entropy"]).backward()
            optimiser.step()
        held = batch["next", "agent", "info", "cs"].mean()
        print(f"update {update}: an agent holds a CS of {held:.3f} on an average step")
    collector.shutdown()
    return actor


if __name__ == "__main__":
    train()
