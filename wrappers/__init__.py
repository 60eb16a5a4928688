"""Wrappers that each fit the Gymnasium, PettingZoo parallel and native vector environments."""

from ._delay import ActionDelay
from ._experts import ExpertAction, LearnerAmongExperts
from ._metrics import EpisodeMetrics
from ._observations import MAP_PLANES, FlatObservation, GlobalMap
from ._rewards import CollisionPenalty, PotentialShaping, TransformAgentRewards
from ._sb3 import sb3_vec_env

__all__ = [
    "MAP_PLANES",
    "ActionDelay",
    "CollisionPenalty",
    "EpisodeMetrics",
    "ExpertAction",
    "FlatObservation",
    "GlobalMap",
    "LearnerAmongExperts",
    "PotentialShaping",
    "TransformAgentRewards",
    "sb3_vec_env",
]
