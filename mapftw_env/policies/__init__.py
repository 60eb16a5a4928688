"""Policies: baselines, PIBT, the replanning expert, a learned network, and users' own."""

from mapftw_env.policies._announcements import Announcements
from mapftw_env.policies._base import Policy
from mapftw_env.policies._encoding import NetworkInputs, network_inputs
from mapftw_env.policies._expert import Expert
from mapftw_env.policies._learned import LearnedPolicy
from mapftw_env.policies._loading import load_policy
from mapftw_env.policies._messages import MessageRoutes, message_routes
from mapftw_env.policies._per_agent import per_agent
from mapftw_env.policies._pibt import PibtPolicy, Shield
from mapftw_env.policies._simple import GreedyPolicy, RandomPolicy
from mapftw_env.policies._weights import save_weights

__all__ = [
    "Announcements",
    "Expert",
    "GreedyPolicy",
    "LearnedPolicy",
    "MessageRoutes",
    "NetworkInputs",
    "PibtPolicy",
    "Policy",
    "RandomPolicy",
    "Shield",
    "load_policy",
    "message_routes",
    "network_inputs",
    "per_agent",
    "save_weights",
]
