"""The options that commands share.

A command takes a whole group as one parameter, such as `solving: SolverOptions`.
"""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from typing import Annotated, Any

from typer import Option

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

DISPATCHER_HELP = "Assigns a stream's tasks: nearest (default), deadline, lns or module:name."
Dispatcher = Annotated[str | None, Option(metavar="NAME", help=DISPATCHER_HELP)]


@dataclass(frozen=True)
class ObservationOptions:
    view_radius: Annotated[int, Option(metavar="N", help="How far the agents see.")] = 5
    max_moves: Annotated[
        int | None, Option(metavar="N", help="On a graph: pad the spaces to N moves a vertex.")
    ] = None
    max_nearby: Annotated[
        int | None,
        Option(metavar="N", help="On a graph: others seen. Default: 8."),
    ] = None

    def env_arguments(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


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
