"""Making a dataset's unreadable batches again from their seeds."""

import bisect
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from itertools import chain, islice
from pathlib import Path

from mapftw_env.demos import _hdf5
from mapftw_env.demos._dataset import Dataset
from mapftw_env.demos._recording import BATCH_EPISODES, Attempt
from mapftw_env.demos._summary import DatasetSummary

# From offsets to the first seed, to their attempts in order.
Record = Callable[[Iterator[int]], Generator[Attempt, None, None]]


def repair(dataset: Dataset, record: Record, report: Callable[[DatasetSummary], object]) -> None:
    """Sound batches keep their episodes. A repair that is cut short goes on in the next run."""
    spans = dict(_survey(dataset.folder, dataset.summary.attempted))
    damaged = [span for span, is_sound in spans.items() if not is_sound]
    has_index = _hdf5.is_indexed(dataset.folder, dataset.summary.episodes)
    if has_index and not damaged and not dataset.is_under_repair:
        return
    what = f"{sum(map(len, damaged))} instances from their seeds" if damaged else "its index"
    warnings.warn(
        f"the dataset {dataset.summary.dataset_id} is damaged: rebuilding {what}", stacklevel=3
    )
    dataset.begin_repair()
    # A solve that met its time limit may end otherwise now, so everything is counted afresh.
    summary = DatasetSummary(dataset_id=dataset.summary.dataset_id, path=dataset.summary.path)
    episodes: dict[int, range] = {}
    with closing(record(chain.from_iterable(damaged))) as attempts:
        for span, is_sound in spans.items():
            first_id = summary.episodes
            if is_sound:
                batch = _hdf5.renumber(dataset.folder, span.start, first_id)
            else:
                batch = list(islice(attempts, len(span)))
                _hdf5.write_batch(dataset.folder, span.start, first_id, batch)
            summary = summary._with(*batch)
            episodes[span.start] = range(first_id, summary.episodes)
            report(summary)
    _hdf5.write_index(dataset.folder, episodes)
    dataset.end_repair(summary)


def _survey(folder: Path, attempted: int) -> Iterator[tuple[range, bool]]:
    """Each batch's offsets to the first seed, and whether it can be read."""
    numbers = sorted([*_hdf5.batch_numbers(folder), attempted])
    start = 0
    while start < attempted:
        following = numbers[bisect.bisect_right(numbers, start)]
        length = _hdf5.readable_length(folder, start)
        is_sound = 0 < length <= following - start
        stop = start + length if is_sound else min(following, start + BATCH_EPISODES)
        yield range(start, stop), is_sound
        start = stop
