"""Minimises by OLL: each core is paid for, and a count of its members becomes soft in its place."""

from collections.abc import Sequence

from .._bounds import Bounds
from .._work import Working
from .arrivals import Arrival
from .cores import Core, find_core
from .formula import Formula
from .ladders import Ladder, Rung, Totalizer

# Each stratum takes in weights down to this share of the heaviest left out.
_STRATUM_RATIO = 3


class Oll:
    def __init__(self, formula: Formula, arrivals: Sequence[Arrival], bounds: Bounds) -> None:
        self._formula, self._arrivals, self._bounds = formula, arrivals, bounds
        self._ladders = [Ladder(arrival.rises(), agent) for agent, arrival in enumerate(arrivals)]
        self._paid = sum(arrival.cost(arrival.shortest) for arrival in arrivals)
        # How often a core's members differed in weight, which leaves remainders to pay later.
        self.splits = 0
        # The cores that speak of arrivals alone, as each agent's rung.
        self.plain_cores: list[dict[int, int]] = []

    def next_deadlines(self) -> Working[list[int] | None]:
        """The cheapest deadlines that the formula allows, leaving it with a model that meets them.

        `None` if it allows nothing cheaper than the best plan.
        """
        threshold = self._stratum_below(None) or 1
        while not self._bounds.closed:
            self._harden()
            core = yield from self._core_weighing(threshold)
            if core is None:
                lower = self._stratum_below(threshold)
                if lower is None:
                    model = self._formula.model()
                    return [each.last_time_as_cheap(each.time_in(model)) for each in self._arrivals]
                threshold = lower
            elif core:
                self._pay(core)
            else:
                break
        return None

    def _core_weighing(self, least: int) -> Working[Core | None]:
        def may_use(rung: Rung) -> bool:
            return rung.ladder.agent is not None and rung.weight >= least

        return find_core(self._formula, self._lowest_rungs(least), may_use)

    def _lowest_rungs(self, least: int) -> list[Rung]:
        """Each ladder's lowest rung of this weight. If it is false, so are those above it."""
        heavy = ((rung for rung in each.made if rung.weight >= least) for each in self._ladders)
        return [rung for rungs in heavy if (rung := next(rungs, None)) is not None]

    def _stratum_below(self, threshold: int | None) -> int | None:
        weights = (rung.weight for rung in self._lowest_rungs(1))
        lighter = [weight for weight in weights if threshold is None or weight < threshold]
        return -(-max(lighter) // _STRATUM_RATIO) if lighter else None

    def _harden(self) -> None:
        """Rule out the rungs that would by themselves cost as much as the best plan."""
        for ladder in self._ladders:
            spare = self._bounds.upper - self._paid
            for rung in ladder.made:
                spare -= rung.weight
                if spare <= 0:
                    self._formula.add([-rung.literal])
                    break

    def _pay(self, core: Core) -> None:
        weight = min(rung.weight for rung in core)
        self.splits += any(rung.weight > weight for rung in core)
        for rung in core:
            rung.weight -= weight
            rung.ladder.rung(rung.index + 1)  # a ladder must always show its next unpaid rung
        self._paid += weight
        self._bounds.prove(self._paid)
        plain = {rung.ladder.agent: rung.index for rung in core if rung.ladder.agent is not None}
        if len(plain) == len(core):
            self.plain_cores.append(plain)
        if len(core) > 1:
            count = Totalizer(self._formula, [rung.literal for rung in core])
            extra = ((count.at_least(k), weight) for k in range(2, len(core) + 1))
            self._ladders.append(Ladder(extra))
