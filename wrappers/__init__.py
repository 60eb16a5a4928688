"""Wrappers that each fit the Gymnasium, PettingZoo parallel and native vector environments."""

from mapftw_env.wrappers._delay import ActionDelay
from mapftw_env.wrappers._experts import ExpertAction, LearnerAmongExperts
from mapftw_env.wrappers._metrics import EpisodeMetrics
from mapftw_env.wrappers._observations import MAP_PLANES, FlatObservation, GlobalMap
from mapftw_env.wrappers._rewards import CollisionPenalty, PotentialShaping
from mapftw_env.wrappers._sb3 import sb3_vec_env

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
    "sb3_vec_env",
]
