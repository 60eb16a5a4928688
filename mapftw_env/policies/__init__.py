"""Policies: baselines, PIBT, the replanning expert, a learned network, and users' own."""

from mapftw_env.policies._base import Policy
from mapftw_env.policies._expert import Expert
from mapftw_env.policies._loading import load_policy
from mapftw_env.policies._pibt import PibtPolicy, Shield
from mapftw_env.policies._simple import GreedyPolicy, RandomPolicy

__all__ = [
    "Expert",
    "GreedyPolicy",
    "PibtPolicy",
    "Policy",
    "RandomPolicy",
    "Shield",
    "load_policy",
]
