"""An instance as a file gives it, before its windows are filled in and it is validated."""

from dataclasses import dataclass
from typing import Any

from mapftw_env._arrays import Bools
from mapftw_env._errors import InputError


@dataclass(frozen=True)
class DraftAgent:
    start: Any  # (row, col)
    goal: Any
    window: Any = None
    name: Any = None
    line: int | None = None


@dataclass(frozen=True)
class Draft:
    agents: list[DraftAgent]
    grid: Bools | None = None  # `None` where the map is a file of its own
    map_name: str | None = None
    map_shape: tuple[int, int] | None = None
    horizon: Any = None
    on_goal: Any = "stay"

    def first_agents(self, count: int | None) -> list[DraftAgent]:
        if not self.agents:
            raise InputError("there are no agents")
        if count is not None and count > len(self.agents):
            raise InputError(f"{count:,} agents were asked for, but it holds {len(self.agents):,}")
        return self.agents[:count]
