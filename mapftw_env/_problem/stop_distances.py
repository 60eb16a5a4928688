"""Tables of distances to the stops in use, kept for as long as memory allows."""

import numpy as np

from mapftw_env._arrays import Int32s
from mapftw_env._problem.distances import NO_VERTEX, distances_from

_BYTES_KEPT = 2**28
_NO_ROW = -1


class StopDistances:
    """`tables[row, vertex]` is the distance from the vertex to that row's stop."""

    def __init__(self, predecessors: Int32s, bytes_kept: int = _BYTES_KEPT) -> None:
        vertices = len(predecessors)
        self._predecessors = predecessors
        self._rows_kept = min(vertices, max(1, bytes_kept // (4 * vertices)))
        self._row_of = np.full(vertices, _NO_ROW, dtype=np.int32)
        self._stop_of = np.empty(0, dtype=np.int32)
        self._last_use = np.empty(0, dtype=np.int64)
        self._uses = 0
        self.tables = np.empty((0, vertices), dtype=np.int32)

    def rows(self, stops: Int32s) -> Int32s:
        """Each stop's row. The next call may reuse these rows, and replace `tables`."""
        self._uses += 1
        rows = self._row_of[stops]
        self._last_use[rows[rows != _NO_ROW]] = self._uses
        if (rows == _NO_ROW).any():
            self._add(np.unique(stops[rows == _NO_ROW]))
            rows = self._row_of[stops]
        return rows

    def _add(self, stops: Int32s) -> None:
        in_use = int(np.count_nonzero(self._last_use == self._uses))
        filled = int(np.count_nonzero(self._last_use))
        wanted = max(in_use + len(stops), min(self._rows_kept, filled + len(stops)))
        if wanted > len(self.tables):
            self._grow(max(wanted + wanted // 8, min(self._rows_kept, 2 * wanted)))
        rows = np.argsort(self._last_use, kind="stable")[: len(stops)]
        evicted = self._stop_of[rows]
        self._row_of[evicted[evicted != NO_VERTEX]] = _NO_ROW
        for row, stop in zip(rows, stops, strict=True):
            distances_from(self._predecessors, stop[None], self.tables[row : row + 1])
        self._row_of[stops], self._stop_of[rows], self._last_use[rows] = rows, stops, self._uses

    def _grow(self, count: int) -> None:
        old = self.tables
        self.tables = np.empty((count, old.shape[1]), dtype=np.int32)
        self.tables[: len(old)] = old
        self._stop_of = np.pad(self._stop_of, (0, count - len(old)), constant_values=NO_VERTEX)
        self._last_use = np.pad(self._last_use, (0, count - len(old)))
