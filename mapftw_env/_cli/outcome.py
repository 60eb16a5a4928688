"""What commands show of an outcome: the agents or the tasks, and the plan's status."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from mapftw_env._cli.console import one_line, out

if TYPE_CHECKING:
    from mapftw_env import Instance, LifelongEpisode, LifelongInstance, Plan


def agent_records(instance: "Instance", arrivals: Sequence[int | None]) -> list[dict[str, Any]]:
    from mapftw_env import customer_satisfaction

    agents = zip(instance.names, instance.windows.tolist(), arrivals, strict=True)
    return [
        {
            "name": name,
            "window": window,
            "arrival": arrival,
            "cs": 0.0 if arrival is None else customer_satisfaction(arrival, *window),
        }
        for name, window, arrival in agents
    ]


def print_agents(agents: Sequence[dict[str, Any]]) -> None:
    rows = [(_window(x["window"]), _or_never(x["arrival"]), f"{x['cs']:.3f}") for x in agents]
    _print_table("agent", [agent["name"] for agent in agents], ("window", "arrival", "CS"), rows)


def print_tasks(instance: "LifelongInstance", tasks: Sequence[dict[str, Any]]) -> None:
    """`tasks` are those of `LifelongEpisode.to_dict`."""
    rows = [
        (
            str(release),
            _window(window),
            "-" if task["agent"] is None else str(task["agent"]),
            _or_never(task["picked_up"]),
            _or_never(task["delivered"]),
            f"{task['cs']:.3f}",
        )
        for task, release, window in zip(tasks, instance.releases, instance.windows, strict=True)
    ]
    titles = ("release", "window", "agent", "picked up", "delivered", "CS")
    _print_table("task", instance.task_names, titles, rows)


def _print_table(
    noun: str, names: Sequence[str | None], titles: Sequence[str], rows: Sequence[Sequence[str]]
) -> None:
    from rich.table import Column, Table

    number, *figures = (Column(x, justify="right", no_wrap=True) for x in (noun, *titles))
    named = any(names)
    table = Table(number, *([Column("name", overflow="fold")] if named else []), *figures, box=None)
    for index, (name, row) in enumerate(zip(names, rows, strict=True)):
        table.add_row(str(index), *([one_line(name or "")] if named else []), *row)
    out.print(table)


def _window(window: Sequence[float]) -> str:
    return "[{:.8g}, {:.8g}]".format(*window)


def _or_never(time: int | None) -> str:
    return "never" if time is None else str(time)


def stream_metrics(episode: "LifelongEpisode") -> dict[str, Any]:
    """Plain JSON, which has no NaN for the service time of an episode that delivered nothing."""
    return {key: None if math.isnan(value) else value for key, value in episode.metrics().items()}


def stream_summary(metrics: dict[str, Any]) -> str:
    shares = "{on_time:.1%} on time, {late:.1%} late, {undelivered:.1%} undelivered"
    service = "; service time {service_time:.2f}, {throughput:.3f} a step"
    return (shares if metrics["service_time"] is None else shares + service).format(**metrics)


def plan_summary(plan: "Plan") -> str:
    how = f"{plan.solver}, {plan.seconds:.2f} s"
    if plan.status == "infeasible":
        return f"no plan: infeasible with --late {plan.late} ({how})"
    bound = "" if plan.status == "optimal" else f", upper bound {plan.upper_bound:.6f}"
    score = "no plan" if plan.mean_cs is None else f"mean CS {plan.mean_cs:.6f}"
    return f"{score}: {plan.status}{bound} ({how})"
