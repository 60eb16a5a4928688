"""Compare a policy of your own with the baselines and the expert, on the same instances.

From this folder, the command does the same:

    mapftw evaluate --policy evaluate_policy:nearer --policy evaluate_policy:nearer+shield
"""

import numpy as np
from numpy.typing import NDArray

from mapftw_env.envs import FEATURES
from mapftw_env.evaluation import evaluate
from mapftw_env.policies import load_policy

NEARER = [FEATURES.index(f"nearer_{side}") for side in ("up", "down", "left", "right")]


def nearer(observation: dict[str, NDArray[np.generic]]) -> NDArray[np.float64]:
    """Score each agent's five actions: moves towards its goal, then waiting, then the others."""
    moves = observation["features"][:, NEARER]
    return np.column_stack([np.full(len(moves), 0.5), moves])


if __name__ == "__main__":
    policies = {
        "random": "random",
        "greedy": "greedy",
        "nearer": nearer,
        "nearer+shield": load_policy(nearer, shield=True),
    }
    print(evaluate(policies, episodes=10, size=32, num_agents=10))
