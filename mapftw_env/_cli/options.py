"""The options that commands share.

A command takes a whole group as one parameter, such as `options: InstanceOptions`.
"""

import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from mapftw_env._errors import InputError, shown

if TYPE_CHECKING:
    from mapftw_env._problem.instance import Instance

INSTANCE_FORMATS = ".json, MovingAI .scen or .map, .yaml, or a .csv of agents with --map"

InstanceFile = Annotated[
    Path | None,
    Argument(metavar="FILE", help=f"An instance: {INSTANCE_FORMATS}. Default: a random one."),
]
AsJson = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Wrappers = Annotated[
    list[str] | None,
    Option(
        "--wrapper",
        metavar="MODULE:NAME",
        help="A wrapper round what policies see, or one of ours by name, as FlatObservation. "
        "Repeat for more, innermost first.",
    ),
]

_RANGE = re.compile(r"(\w+)=(-?\d{1,12})(?:\.\.(-?\d{1,12}))?")


@dataclass(frozen=True)
class InstanceOptions:
    """`None` is an option not given: a file's own value, or else the library's default."""

    size: Annotated[
        str | None, Option(metavar="N|HxW", help="The map's size, as 32 or 24x48. Default: 32.")
    ] = None
    agents: Annotated[
        int | None, Option(metavar="N", min=1, help="Default: 10, or all of a file's.")
    ] = None
    density: Annotated[
        float | None, Option(metavar="SHARE", help="Obstacles on a random map. Default: 0.2.")
    ] = None
    windows: Annotated[
        str | None,
        Option(
            metavar="RULE",
            help="tight, mixed (default), loose, or ranges as slack=-4..8,width=5..20. "
            "For a file's agents, also one window for all, as 0,2000.",
        ),
    ] = None
    seed: Annotated[int, Option(metavar="N", min=0, help="Seeds all that is random.")] = 0
    map: Annotated[
        str | None,
        Option(metavar="KIND|FILE", help="random (default), warehouse, maze, rooms or a .map."),
    ] = None
    on_goal: Annotated[
        str | None, Option(metavar="MODE", help="What arrived agents do: stay (default) or vanish.")
    ] = None
    horizon: Annotated[
        int | None,
        Option(metavar="N", help="The last step. Default: the latest window + height + width."),
    ] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="Of a file that is not Unicode, as cp1251.")
    ] = None

    def env_arguments(self) -> dict[str, Any]:
        """Plain JSON arguments for `gym.make` and `generate_instance`, without the seed."""
        windows = _parse_windows(self.windows)
        if isinstance(windows, list):
            raise InputError("one window for all needs an instance file: give a preset or ranges")
        arguments = {
            "size": _parse_size(self.size),
            "num_agents": self.agents,
            "density": self.density,
            "windows": windows,
            "on_goal": self.on_goal,
            "map": self.map,
            "horizon": self.horizon,
        }
        return {key: value for key, value in arguments.items() if value is not None}

    def instance(self, file: Path | None = None) -> "Instance":
        """The instance in `file`, or without one the random instance of this seed."""
        from mapftw_env.formats import load_instance
        from mapftw_env.generation import generate_instance

        if file is None:
            return generate_instance(**self.env_arguments(), seed=self.seed)
        if self.size is not None or self.density is not None:
            raise InputError(f"{file}: --size and --density are for random instances, not files")
        return load_instance(
            file,
            map=self.map,
            num_agents=self.agents,
            windows=_parse_windows(self.windows),
            seed=self.seed,
            on_goal=self.on_goal,
            horizon=self.horizon,
            encoding=self.encoding,
        )


@dataclass(frozen=True)
class SolverOptions:
    solver: Annotated[
        str, Option(metavar="NAME", help="auto, cbs, sat, ilp, lns or cbs-plain.")
    ] = "auto"
    time_limit: Annotated[float, Option(metavar="SECONDS", help="For each plan; inf for none.")] = (
        60.0
    )
    late: Annotated[
        str,
        Option(
            metavar="RULE", help="For an agent that misses its window: deliver, forbid or abandon."
        ),
    ] = "deliver"


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it: with each dataclass parameter spread into its fields."""
    own = inspect.signature(command, eval_str=True).parameters
    groups: dict[str, Any] = {
        name: item.annotation for name, item in own.items() if is_dataclass(item.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    spread = [
        item.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name in own
        for item in (members[name].values() if name in groups else [own[name]])
    ]

    @functools.wraps(command)
    def run(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{member: values.pop(member) for member in members[name]})
        command(**values)

    run.__signature__ = inspect.Signature(spread)  # type: ignore[attr-defined]
    run.__annotations__ = {item.name: item.annotation for item in spread}
    return run


def _parse_size(text: str | None) -> int | list[int] | None:
    if text is None:
        return None
    found = re.fullmatch(r"\s*(\d{1,12})\s*(?:[xX\u00d7,]\s*(\d{1,12})\s*)?", text)
    if found is None:
        raise InputError(f"--size must be like 32 or 24x48 (height x width), not {shown(text)}")
    return int(found[1]) if found[2] is None else [int(found[1]), int(found[2])]


def _parse_windows(text: str | None) -> Any:
    """A preset's name, a dict of ranges, or `[early, last]`."""
    if text is None or text.isalpha():
        return text
    parts = text.replace(" ", "").strip("[]").split(",")
    ranges = [found for part in parts if (found := _RANGE.fullmatch(part))]
    if len(ranges) == len(parts):
        return {found[1]: [int(found[2]), int(found[3] or found[2])] for found in ranges}
    try:
        early, last = map(float, parts)
    except ValueError:
        raise InputError(
            "--windows must be tight, mixed, loose, ranges as slack=-4..8,width=5..20, "
            f"or one window as 0,2000, not {shown(text)}"
        ) from None
    return [early, last]
