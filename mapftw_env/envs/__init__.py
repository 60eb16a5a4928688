"""`MAPFTW-v0` for Gymnasium, as one environment or a vector, and for PettingZoo."""

from mapftw_env._simulation.grid.features import FEATURES
from mapftw_env._simulation.grid.views import PLANES
from mapftw_env.envs._gymnasium import MapftwEnv
from mapftw_env.envs._pettingzoo import MapftwParallelEnv, aec_env, parallel_env
from mapftw_env.envs._snapshot import Snapshot
from mapftw_env.envs._vector import MapftwVectorEnv

__all__ = [
    "FEATURES",
    "PLANES",
    "MapftwEnv",
    "MapftwParallelEnv",
    "MapftwVectorEnv",
    "Snapshot",
    "aec_env",
    "parallel_env",
]
