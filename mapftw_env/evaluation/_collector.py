"""The results of an evaluation while it runs."""

from collections.abc import Collection, Mapping
from typing import Any

from mapftw_env.evaluation._description import Description
from mapftw_env.evaluation._evaluation import Evaluation
from mapftw_env.evaluation._records import EXPERT, EpisodeResult, Played, Replay
from mapftw_env.evaluation._rows import Row

_REPLAYS_PER_POLICY = 3


class Collector:
    """Keeps every result and each policy's worst episodes, whatever order they come in."""

    def __init__(
        self,
        rows: Mapping[str, Row],
        asked: Collection[str],
        settings: dict[str, Any],
        planned: int,
        series: list[Description],
    ) -> None:
        """`asked` names the policies. The expert may have rows without being among them."""
        self._rows, self._asked = rows, asked
        self._settings, self._planned, self._series = settings, planned, series
        # The expert's row has a place of its own in the summary, but not if there are several.
        self._worst: dict[str, list[tuple[tuple[float, ...], Replay]]] = {
            name: [] for name in rows if name in asked or name != EXPERT
        }
        self.results: dict[int, list[EpisodeResult]] = {}  # by the index of the case
        self.lost: str | None = None  # why the executor left instances unplayed

    def add(self, index: int, played: dict[str, Played]) -> list[str]:
        """Returns the rows whose episodes were kept. A case is counted once."""
        if index in self.results:
            return []
        self.results[index] = [result for result, _ in played.values()]
        kept = [name for name in self._worst if self._keep_if_among_worst(index, played, name)]
        beside = filter(None, (self._rows[name].expert_row for name in kept))
        return list(dict.fromkeys([*kept, *beside]))

    def evaluation(self) -> Evaluation:
        results = [result for _, case in sorted(self.results.items()) for result in case]
        replays = {name: [replay for _, replay in worst] for name, worst in self._worst.items()}
        return Evaluation(results, self._settings, self._planned, replays, self.lost, self._series)

    def _keep_if_among_worst(self, index: int, played: dict[str, Played], name: str) -> bool:
        (result, episode), row = played[name], self._rows[name]
        if episode is None or result.mean_cs is None or row.policy not in self._asked:
            return False
        rank = (result.gap is None, -(result.gap or 0.0), result.mean_cs, index)
        beside = None
        if row.expert_row is not None and row.policy != EXPERT and result.gap is not None:
            beside = played[row.expert_row].episode
        ranked = [*self._worst[name], (rank, Replay(result, episode, beside))]
        self._worst[name] = sorted(ranked)[:_REPLAYS_PER_POLICY]
        return rank <= self._worst[name][-1][0]
