"""An immutable, validated MAPF-TW instance and its JSON form."""

import json
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mapftw_env._arrays import Bools, Float64s, Int32s, frozen
from mapftw_env._atomic import StrPath, write_atomically
from mapftw_env._errors import InputError, require_choice, require_integer, shown, suggestion
from mapftw_env._problem import validation
from mapftw_env._problem.limits import MAX_HORIZON, check_limits
from mapftw_env._problem.rules import ON_GOAL_MODES

FORMAT_VERSION = 1


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance:
    """A grid, and agents with starts, goals and windows. Cells are `(row, col)`.

    `grid` is given as rows of text (`.` free, `@` blocked) or of booleans (true is blocked).
    Bad input raises `InputError`. The arrays are read-only copies.
    """

    grid: Bools  # (height, width), true is blocked
    starts: Int32s  # (agents, 2)
    goals: Int32s  # (agents, 2)
    windows: Float64s  # (agents, 2): early, last
    horizon: int
    on_goal: str
    names: tuple[str | None, ...]

    def __init__(
        self,
        grid: ArrayLike | Sequence[str],
        starts: ArrayLike,
        goals: ArrayLike,
        windows: ArrayLike,
        *,
        horizon: int | None = None,
        on_goal: str = "stay",
        names: Sequence[str | None] | None = None,
    ) -> None:
        obstacles = validation.parse_grid(grid)
        count = _agent_count(starts=starts, goals=goals, windows=windows)
        check_limits(cells=obstacles.size, agents=count)
        agent_names = validation.parse_names(names, count)

        def label(agent: int) -> str:
            name = agent_names[agent]
            return f"agent {agent}" if name is None else f"agent {agent} ({shown(name)})"

        start_cells = validation.parse_cells(starts, "start", obstacles, label)
        goal_cells = validation.parse_cells(goals, "goal", obstacles, label)
        bounds = validation.parse_windows(windows, label)
        steps = _horizon(horizon, bounds, obstacles, label)
        check_limits(agents=count, horizon=steps)
        validation.check_distinct(start_cells, "start", label)
        if require_choice(on_goal, "on_goal", ON_GOAL_MODES) == "stay":
            validation.check_distinct(goal_cells, "goal", label)
        validation.check_reachable(obstacles, start_cells, goal_cells, label)
        self._fill(obstacles, start_cells, goal_cells, bounds, steps, on_goal, agent_names)

    @classmethod
    def _trusted(cls, *fields: Any) -> Self:
        """Take over fields, in their declared order, that are known to be valid."""
        instance = object.__new__(cls)
        instance._fill(*fields)
        return instance

    def _fill(self, *fields: Any) -> None:
        for name, value in zip(self.__dataclass_fields__, fields, strict=True):
            self.__dict__[name] = frozen(value) if isinstance(value, np.ndarray) else value

    @property
    def num_agents(self) -> int:
        return len(self.starts)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        if isinstance(data, Mapping):
            check_version(data.get("version", FORMAT_VERSION), FORMAT_VERSION)
        check_keys(data, "the instance", ("grid", "agents"), ("version", "horizon", "on_goal"))
        agents = data["agents"]
        if not validation.is_list(agents):
            raise InputError(f"agents must be a list, not {shown(agents)}")
        check_limits(agents=len(agents))
        for index, agent in enumerate(agents):
            check_keys(agent, f"agent {index}", ("start", "goal", "window"), ("name",))
        return cls(
            data["grid"],
            starts=[agent["start"] for agent in agents],
            goals=[agent["goal"] for agent in agents],
            windows=[agent["window"] for agent in agents],
            horizon=data.get("horizon"),
            on_goal=data.get("on_goal", "stay"),
            names=[agent.get("name") for agent in agents],
        )

    def to_dict(self) -> dict[str, Any]:
        agents = []
        for index, name in enumerate(self.names):
            window = self.windows[index].tolist()
            agent = {
                "start": self.starts[index].tolist(),
                "goal": self.goals[index].tolist(),
                "window": [int(bound) if bound.is_integer() else bound for bound in window],
            }
            agents.append(agent if name is None else {"name": name, **agent})
        symbols = np.frombuffer(b".@", dtype=np.uint8)[self.grid.view(np.uint8)]
        return {
            "version": FORMAT_VERSION,
            "grid": [row.tobytes().decode() for row in symbols],
            "horizon": self.horizon,
            "on_goal": self.on_goal,
            "agents": agents,
        }

    @classmethod
    def load(cls, path: StrPath) -> "Instance":
        """Read an instance. `mapftw_env.formats.load_instance` has options for other formats."""
        from mapftw_env.formats import load_instance  # the readers import this module

        return load_instance(path)

    def save(self, path: StrPath) -> None:
        """Write the JSON form. A failed write leaves an existing file as it was."""
        write_atomically(path, instance_json(self))

    def _identity(self) -> tuple[object, ...]:
        arrays = (self.grid, self.starts, self.goals, self.windows)
        contents = (array.tobytes() for array in arrays)
        return (self.grid.shape, *contents, self.horizon, self.on_goal, self.names)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickles hold the versioned form, so they outlive changes to this class.
        return type(self).from_dict, (self.to_dict(),)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __repr__(self) -> str:
        height, width = self.grid.shape
        return (
            f"<Instance {height}x{width}, {self.num_agents} agents, "
            f"horizon {self.horizon}, on_goal={self.on_goal!r}>"
        )


def instance_json(instance: Instance) -> str:
    """The JSON form with one grid row or agent to a line."""
    entries = []
    for key, value in instance.to_dict().items():
        if isinstance(value, list):
            items = ",\n".join(f"    {json.dumps(item)}" for item in value)
            entries.append(f'  "{key}": [\n{items}\n  ]')
        else:
            entries.append(f'  "{key}": {json.dumps(value)}')
    return "{\n" + ",\n".join(entries) + "\n}\n"


def check_version(version: object, newest: int) -> None:
    if require_integer(version, "version", low=1) > newest:
        raise InputError(
            f"format version {shown(version)} is newer than this release reads ({newest}): "
            "upgrade mapftw-env"
        )


def check_keys(
    data: object, owner: str, required: Collection[str], optional: Collection[str] = ()
) -> None:
    if not isinstance(data, Mapping):
        raise InputError(f"{owner} must be a mapping with {', '.join(required)}: got {shown(data)}")
    known = [*required, *optional]
    for key in data:
        if key not in known:
            raise InputError(f"{owner} has the unknown key {shown(key)}: {suggestion(key, known)}")
    for key in required:
        if key not in data:
            raise InputError(f"{owner} lacks the key {key!r}")


def _agent_count(**columns: Any) -> int:
    for field, column in columns.items():
        if not validation.is_list(column):
            raise InputError(f"{field} must be a list with an entry per agent: got {shown(column)}")
    counts = {field: len(column) for field, column in columns.items()}
    if len(set(counts.values())) > 1:
        listed = ", ".join(f"{count} {field}" for field, count in counts.items())
        raise InputError(f"each agent needs a start, a goal and a window: got {listed}")
    if not counts["starts"]:
        raise InputError("there are no agents")
    return counts["starts"]


def _horizon(given: object, windows: Float64s, grid: Bools, label: validation.Label) -> int:
    if given is not None:
        return require_integer(given, "horizon", low=1, high=MAX_HORIZON)
    agent = int(windows[:, 1].argmax())
    default = math.ceil(float(windows[agent, 1])) + int(sum(grid.shape))
    if default > MAX_HORIZON:
        raise InputError(
            f"{label(agent)}: last {windows[agent, 1]:g} puts the default horizon above the "
            f"limit of {MAX_HORIZON:,}; shorten the window or set a horizon"
        )
    return default
