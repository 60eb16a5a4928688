"""The pairwise heuristic: a minimum weighted vertex cover of the agents' dependency graph."""

from collections import Counter
from collections.abc import Iterable, Mapping

# `(agent, amount, other, other_amount)`: at least one of the two pays its amount or more.
Clause = tuple[int, int, int, int]

# Clauses that would tie more agents together are left out, which can only lower the result.
_MOST_AGENTS = 12
_MOST_CACHED = 100_000


def unpaid(clauses: Iterable[Clause], paid: Mapping[int, int]) -> list[Clause]:
    """The clauses that `paid` does not satisfy, less what has been paid."""
    left = ((a, x - paid.get(a, 0), b, y - paid.get(b, 0)) for a, x, b, y in clauses)
    return [clause for clause in left if clause[1] > 0 and clause[3] > 0]


class VertexCover:
    def __init__(self) -> None:
        self.work = 0
        self._known: dict[tuple[Clause, ...], int] = {}

    def least_total(self, clauses: list[Clause]) -> int:
        self.work += 2 * len(clauses)
        return sum(map(self._connected, _components(clauses)))

    def _connected(self, clauses: tuple[Clause, ...]) -> int:
        if len(clauses) == 1:
            return min(clauses[0][1], clauses[0][3])
        if clauses not in self._known:
            if len(self._known) >= _MOST_CACHED:
                self._known.clear()
            self._known[clauses] = self._branch(clauses)
        return self._known[clauses]

    def _branch(self, clauses: tuple[Clause, ...]) -> int:
        """Try each payment of the agent in most clauses. Its partners pay what that leaves."""
        [(hub, _)] = Counter(agent for a, _, b, _ in clauses for agent in (a, b)).most_common(1)
        own = [(x, b, y) if a == hub else (y, a, x) for a, x, b, y in clauses if hub in (a, b)]
        totals = []
        for payment in {0, *(amount for amount, _, _ in own)}:
            paid = {hub: payment}
            for amount, partner, due in own:
                if amount > payment:
                    paid[partner] = max(paid.get(partner, 0), due)
            self.work += 5 + len(clauses) // 2
            totals.append(sum(paid.values()) + self.least_total(unpaid(clauses, paid)))
        return min(totals)


def _components(clauses: list[Clause]) -> list[tuple[Clause, ...]]:
    clusters: dict[int, list[int]] = {}
    kept = []
    for clause in sorted(clauses, key=lambda clause: -min(clause[1], clause[3])):
        agent, _, other, _ = clause
        cluster, other_cluster = (
            clusters.setdefault(agent, [agent]),
            clusters.setdefault(other, [other]),
        )
        if cluster is not other_cluster:
            if len(cluster) + len(other_cluster) > _MOST_AGENTS:
                continue
            cluster += other_cluster
            for member in other_cluster:
                clusters[member] = cluster
        kept.append(clause)
    components: dict[int, list[Clause]] = {}
    for clause in kept:
        components.setdefault(clusters[clause[0]][0], []).append(clause)
    return [tuple(sorted(component)) for component in components.values()]
