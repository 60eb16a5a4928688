"""The options that choose an instance."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from mapftw_env._errors import InputError, shown

if TYPE_CHECKING:
    from mapftw_env import Instance, LifelongInstance

INSTANCE_FORMATS = (
    ".json, a scenario, .yaml, a map, a layout, or a sheet or kiva tasks with --map or --graph"
)
InstanceFile = Annotated[
    Path | None,
    Argument(metavar="FILE", help=f"An instance: {INSTANCE_FORMATS}. Default: a random one."),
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
            "For a file's agents, also one window for all, as 0,2000. For tasks too, "
            "counted from each one's release.",
        ),
    ] = None
    seed: Annotated[int, Option(metavar="N", min=0, help="Seeds all that is random.")] = 0
    map: Annotated[
        str | None,
        Option(metavar="KIND|FILE", help="random (default), warehouse, maze, rooms or a map."),
    ] = None
    graph: Annotated[str | None, Option(metavar="FILE", help="A layout, in place of a map.")] = None
    step: Annotated[
        float | None,
        Option(metavar="METRES", help="Cut lanes into moves this long. Default: a move a lane."),
    ] = None
    on_goal: Annotated[
        str | None, Option(metavar="MODE", help="What arrived agents do: stay (default) or vanish.")
    ] = None
    horizon: Annotated[
        int | None,
        Option(metavar="N", help="The last step. Default: well after the latest window."),
    ] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="Of a file that is not Unicode, as cp1251.")
    ] = None

    @property
    def inputs(self) -> tuple[str | None, ...]:
        """The options that may name files."""
        return self.map, self.graph

    def instance(self, file: Path | None = None) -> "Instance":
        """The one-trip instance in `file`, or without one the random instance of this seed."""
        from mapftw_env.formats import load_instance
        from mapftw_env.generation import generate_instance

        if file is None:
            return generate_instance(**self._trip_arguments(), seed=self.seed)
        return load_instance(file, **self._file_arguments(file), on_goal=self.on_goal)

    def _trip_arguments(self) -> dict[str, Any]:
        if isinstance(_parse_windows(self.windows), list):
            raise InputError(
                "one window for all needs an instance file or --tasks: give a preset or ranges"
            )
        return self._random_arguments() | _given(on_goal=self.on_goal)

    def _random_arguments(self) -> dict[str, Any]:
        of_grids = _given(size=_parse_size(self.size), density=self.density)
        if self.graph is not None and (of_grids or self.map is not None):
            raise InputError("--size, --density and --map are for grids, not for --graph")
        if self.graph is None and self.step is not None:
            raise InputError("--step cuts the lanes of a graph: give one with --graph")
        return of_grids | self._common_arguments()

    def _file_arguments(self, file: Path) -> dict[str, Any]:
        if self.size is not None or self.density is not None:
            raise InputError(f"{file}: --size and --density are for random instances, not files")
        return self._common_arguments() | {"seed": self.seed, "encoding": self.encoding}

    def _common_arguments(self) -> dict[str, Any]:
        return _given(
            num_agents=self.agents,
            windows=_parse_windows(self.windows),
            map=self.map,
            graph=self.graph,
            step=self.step,
            horizon=self.horizon,
        )


@dataclass(frozen=True)
class AnyInstanceOptions(InstanceOptions):
    """For the commands that take streams of tasks too. A dispatcher also asks for a stream."""

    tasks: Annotated[
        int | None,
        Option(metavar="N", min=1, help="A stream of N tasks: random ones, or a file's first."),
    ] = None
    rate: Annotated[
        float | None,
        Option(metavar="R", help="Tasks a step, of a random stream. Default: a moderate load."),
    ] = None

    def env_arguments(self, has_dispatcher: bool = False) -> dict[str, Any]:
        """Plain JSON arguments of the environment that draws the random instances."""
        if has_dispatcher or self._asks_for_stream:
            return self._random_arguments() | self._stream_arguments()
        return self._trip_arguments()

    def any_instance(
        self, file: Path | None, has_dispatcher: bool = False
    ) -> "Instance | LifelongInstance":
        """What `file` holds, or without one the random instance of this seed."""
        from mapftw_env.formats import load_lifelong_instance
        from mapftw_env.formats._catalogue import holds_tasks
        from mapftw_env.generation import generate_lifelong_instance

        is_asked = has_dispatcher or self._asks_for_stream
        if file is None and is_asked:
            return generate_lifelong_instance(**self.env_arguments(True), seed=self.seed)
        if file is not None and (is_asked or holds_tasks(file, self.encoding)):
            arguments = self._file_arguments(file) | self._stream_arguments()
            return load_lifelong_instance(file, **arguments)
        return self.instance(file)

    @property
    def _asks_for_stream(self) -> bool:
        return self.tasks is not None or self.rate is not None

    def _stream_arguments(self) -> dict[str, Any]:
        if self.on_goal is not None:
            raise InputError("--on-goal is not for streams of tasks, whose agents never vanish")
        return _given(num_tasks=self.tasks, rate=self.rate)


def _given(**arguments: Any) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if value is not None}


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
