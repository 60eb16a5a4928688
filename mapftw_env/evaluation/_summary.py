"""From episodes to the figures of the JSON form."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from mapftw_env import __version__
from mapftw_env._problem.plan import Status
from mapftw_env.evaluation._records import EXPERT, EpisodeResult
from mapftw_env.evaluation._statistics import Estimate, estimate, mean

FORMAT_VERSION = 1
Summary = dict[str, Any]

_AVERAGED = ("on_time", "late", "undelivered", "blocked_moves", "makespan", "sum_of_arrivals")
_ROUNDING = 1e-9


def summarise(
    results: Sequence[EpisodeResult],
    names: Sequence[str],
    settings: dict[str, Any],
    planned: int,
    lost: str | None,
) -> Summary:
    has_expert = settings["expert"] is not None
    overall = _group(results, names, has_expert)
    return {
        "version": FORMAT_VERSION,
        "mapftw_env": __version__,
        "settings": settings,
        "complete": overall["instances"] == planned,
        "planned_instances": planned,
        "lost": lost,
        **overall,
        "by_agents": {
            str(count): _group([r for r in results if r.agents == count], names, has_expert)
            for count in settings["agents"]
        },
        "failures": [
            {key: getattr(result, key) for key in ("policy", "instance", "seed", "agents", "error")}
            for result in results
            if result.error is not None
        ],
    }


def with_expert(group: Summary) -> dict[str, Summary]:
    """The figures of each policy that was run, whether asked for or as the reference."""
    policies: dict[str, Summary] = group["policies"]
    return policies if group["expert"] is None else policies | {EXPERT: group["expert"]}


def _group(results: Sequence[EpisodeResult], names: Sequence[str], has_expert: bool) -> Summary:
    def of(name: str) -> list[EpisodeResult]:
        return [result for result in results if result.policy == name]

    return {
        "instances": len(of(names[0])),
        "policies": {name: _policy(of(name)) for name in names},
        "expert": _policy(of(EXPERT)) | {"plans": _plans(of(EXPERT))} if has_expert else None,
    }


def _policy(results: Sequence[EpisodeResult]) -> Summary:
    finished = [result for result in results if result.error is None]
    paired = [result for result in finished if result.gap is not None]
    ahead = [result for result in paired if (result.gap or 0.0) < -_ROUNDING]
    score, gap = _estimate(finished, "mean_cs"), _estimate(paired, "gap")
    steps = sum(_column(finished, "steps"))
    return {
        "episodes": len(finished),
        "failed": len(results) - len(finished),
        "mean_cs": score.mean,
        "mean_cs_interval": score.interval,
        "paired": len(paired),
        "gap": gap.mean,
        "gap_interval": gap.interval,
        "above_expert": len(ahead),
        "above_expert_by_abandoning": sum(1 for result in ahead if result.undelivered),
        **{measure: mean(_column(finished, measure)) for measure in _AVERAGED},
        "decision_ms": 1000 * sum(_column(finished, "decision_seconds")) / steps if steps else None,
    }


def _plans(results: Iterable[EpisodeResult]) -> dict[str, int]:
    counts = Counter(result.expert_status for result in results)
    return {status.value: counts[status.value] for status in Status}


def _column(results: Iterable[EpisodeResult], measure: str) -> list[float]:
    return [getattr(result, measure) for result in results]


def _estimate(results: Sequence[EpisodeResult], measure: str) -> Estimate:
    """A sample is a named instance if there are several, and otherwise a seed.

    So neither the repeats of an instance nor a sweep's episodes on one map narrow the interval.
    """
    samples: list[Hashable] = [result.instance for result in results]
    if len(set(samples)) == 1:
        samples = [result.seed for result in results]
    return estimate(_column(results, measure), samples)
