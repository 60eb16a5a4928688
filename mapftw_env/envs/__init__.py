"""The three environments for Gymnasium, alone or as a vector, and for PettingZoo."""

from mapftw_env._simulation.graph.features import GRAPH_FEATURES, MOVE_FEATURES, NEARBY_FEATURES
from mapftw_env._simulation.grid.features import FEATURES
from mapftw_env._simulation.grid.views import PLANES
from mapftw_env.envs._graph import MapftwGraphEnv, MapftwGraphParallelEnv, MapftwGraphVectorEnv
from mapftw_env.envs._gymnasium import MapftwEnv
from mapftw_env.envs._ids import aec_env, parallel_env
from mapftw_env.envs._lifelong import (
    MapftwLifelongEnv,
    MapftwLifelongParallelEnv,
    MapftwLifelongVectorEnv,
)
from mapftw_env.envs._pettingzoo import MapftwParallelEnv
from mapftw_env.envs._snapshot import Snapshot
from mapftw_env.envs._vector import MapftwVectorEnv

__all__ = [
    "FEATURES",
    "GRAPH_FEATURES",
    "MOVE_FEATURES",
    "NEARBY_FEATURES",
    "PLANES",
    "MapftwEnv",
    "MapftwGraphEnv",
    "MapftwGraphParallelEnv",
    "MapftwGraphVectorEnv",
    "MapftwLifelongEnv",
    "MapftwLifelongParallelEnv",
    "MapftwLifelongVectorEnv",
    "MapftwParallelEnv",
    "MapftwVectorEnv",
    "Snapshot",
    "aec_env",
    "parallel_env",
]
