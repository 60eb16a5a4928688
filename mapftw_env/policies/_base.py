"""What a policy is."""

from abc import ABC, abstractmethod
from typing import Any

from numpy.typing import NDArray

from mapftw_env._arrays import Int64s
from mapftw_env._problem.episode import EpisodeState

Observation = dict[str, NDArray[Any]]


class Policy(ABC):
    """Chooses every agent's action, from the observation or, like a planner, the whole state."""

    def reset(self, seed: int = 0) -> None:  # noqa: B027
        """Forget the last episode. The same seed gives the same decisions."""

    @abstractmethod
    def act(self, observation: Observation, state: EpisodeState) -> Int64s:
        """Return `(agents,)` actions."""
