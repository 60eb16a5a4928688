"""Soft literals in ladders, where each rung implies the one below: arrival times, and counts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .formula import TRUE, Formula


@dataclass(eq=False)
class Rung:
    """A literal that costs `weight` if true."""

    literal: int
    weight: int
    ladder: "Ladder"
    index: int


class Ladder:
    """Rungs are made when first asked for. `agent` is `None` for a count over other rungs."""

    def __init__(self, rungs: Iterator[tuple[int, int]], agent: int | None = None) -> None:
        self._unmade = rungs
        self.agent = agent
        self.made: list[Rung] = []
        self.rung(0)

    def rung(self, index: int) -> Rung | None:
        while index >= len(self.made):
            found = next(self._unmade, None)
            if found is None:
                return None
            self.made.append(Rung(*found, self, len(self.made)))
        return self.made[index]


class Totalizer:
    """Literals for "at least so many of the inputs hold", built as far as they are asked for."""

    def __init__(self, formula: Formula, inputs: Sequence[int]) -> None:
        self._formula, self._size = formula, len(inputs)
        self._outputs = [TRUE, *inputs] if len(inputs) == 1 else [TRUE]
        half = len(inputs) // 2
        self._parts = [Totalizer(formula, part) for part in (inputs[:half], inputs[half:]) if half]

    def at_least(self, count: int) -> int:
        while len(self._outputs) <= count:
            total, output = len(self._outputs), self._formula.new_variables(1)
            left, right = self._parts
            for share in range(max(0, total - right._size), min(total, left._size) + 1):
                self._formula.add([-left.at_least(share), -right.at_least(total - share), output])
            self._formula.add([-output, self._outputs[-1]])
            self._outputs.append(output)
        return self._outputs[count]
