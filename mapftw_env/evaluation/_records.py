"""What is kept of an evaluation's episodes."""

from dataclasses import dataclass
from typing import NamedTuple

from mapftw_env._problem.episode import Episode

EXPERT = "expert"


@dataclass(frozen=True, kw_only=True)
class EpisodeResult:
    """One policy on one instance. After an `error`, the measures are `None`."""

    policy: str
    instance: str | None  # its name, or `None` for one drawn from the seed
    seed: int
    agents: int
    mean_cs: float | None = None
    gap: float | None = None  # the expert's mean CS less this one, if the expert had a plan
    on_time: float | None = None
    late: float | None = None
    undelivered: float | None = None
    blocked_moves: int | None = None
    makespan: int | None = None
    sum_of_arrivals: int | None = None
    steps: int | None = None
    decision_seconds: float | None = None  # over the episode, without kernel compilation
    expert_status: str | None = None  # of the expert's first plan for this instance
    upper_bound: float | None = None  # of that plan
    error: str | None = None


class Played(NamedTuple):
    result: EpisodeResult
    episode: Episode | None = None  # None after an error, or if a checkpoint did not keep it


class Replay(NamedTuple):
    """An episode worth watching, with the expert's on the same instance."""

    result: EpisodeResult
    episode: Episode
    expert_episode: Episode | None
