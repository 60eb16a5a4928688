"""The results of an evaluation while it runs."""

from collections.abc import Iterable
from typing import Any

from mapftw_env.evaluation._description import Description
from mapftw_env.evaluation._evaluation import Evaluation
from mapftw_env.evaluation._records import EXPERT, EpisodeResult, Played, Replay

_REPLAYS_PER_POLICY = 3


class Collector:
    """Keeps every result and each policy's worst episodes, whatever order they come in."""

    def __init__(
        self,
        names: Iterable[str],
        settings: dict[str, Any],
        planned: int,
        series: list[Description],
    ) -> None:
        self._settings, self._planned, self._series = settings, planned, series
        self._worst: dict[str, list[tuple[tuple[float, ...], Replay]]] = {x: [] for x in names}
        self.results: dict[int, list[EpisodeResult]] = {}  # by the index of the case
        self.lost: str | None = None  # why the executor left instances unplayed

    def add(self, index: int, played: dict[str, Played]) -> list[str]:
        """Returns the policies whose episodes were kept. A case is counted once."""
        if index in self.results:
            return []
        self.results[index] = [result for result, _ in played.values()]
        kept = [name for name in self._worst if self._keep_if_among_worst(index, played, name)]
        return list(dict.fromkeys([*kept, EXPERT])) if kept and EXPERT in played else kept

    def evaluation(self) -> Evaluation:
        results = [result for _, case in sorted(self.results.items()) for result in case]
        replays = {name: [replay for _, replay in worst] for name, worst in self._worst.items()}
        return Evaluation(results, self._settings, self._planned, replays, self.lost, self._series)

    def _keep_if_among_worst(self, index: int, played: dict[str, Played], name: str) -> bool:
        result, episode = played[name]
        if episode is None or result.mean_cs is None:
            return False
        rank = (result.gap is None, -(result.gap or 0.0), result.mean_cs, index)
        beside = None if name == EXPERT or result.gap is None else played[EXPERT].episode
        ranked = [*self._worst[name], (rank, Replay(result, episode, beside))]
        self._worst[name] = sorted(ranked)[:_REPLAYS_PER_POLICY]
        return rank <= self._worst[name][-1][0]
