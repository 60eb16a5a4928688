"""What is kept of an evaluation's episodes."""

from dataclasses import dataclass
from typing import NamedTuple

from mapftw_env._problem.lifelong_episode import AnyEpisode

EXPERT = "expert"
# The fields of `EpisodeResult` that only streams of tasks have.
STREAM_FIELDS = ("dispatcher", "tasks", "service_time", "throughput", "gain", "env_seconds")


@dataclass(frozen=True, kw_only=True)
class EpisodeResult:
    """One policy on one instance. After an `error`, the measures are `None`."""

    policy: str  # the row of the table: "pibt with lns" where dispatchers are compared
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
    dispatcher: str | None = None
    tasks: int | None = None
    service_time: float | None = None  # the mean over the delivered tasks, if there are any
    throughput: float | None = None
    gain: float | None = None  # this mean CS less the same policy's with the first dispatcher
    env_seconds: float | None = None  # in the environment's steps, and so in the dispatcher


class Played(NamedTuple):
    result: EpisodeResult
    episode: AnyEpisode | None = None  # None after an error, or if a checkpoint did not keep it


class Replay(NamedTuple):
    """An episode worth watching, with the expert's on the same instance."""

    result: EpisodeResult
    episode: AnyEpisode
    expert_episode: AnyEpisode | None
