"""What `rollout` and `solve` both show: the agents and the plan's status."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from mapftw_env._cli.console import one_line, out

if TYPE_CHECKING:
    from mapftw_env import Instance, Plan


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
    from rich.table import Column, Table

    named = any(agent["name"] for agent in agents)
    agent_column, *figures = (
        Column(title, justify="right", no_wrap=True)
        for title in ("agent", "window", "arrival", "CS")
    )
    names = [Column("name", overflow="fold")] if named else []
    table = Table(agent_column, *names, *figures, box=None)
    for index, agent in enumerate(agents):
        table.add_row(
            str(index),
            *([one_line(agent["name"] or "")] if named else []),
            "[{:.8g}, {:.8g}]".format(*agent["window"]),
            "never" if agent["arrival"] is None else str(agent["arrival"]),
            f"{agent['cs']:.3f}",
        )
    out.print(table)


def plan_summary(plan: "Plan") -> str:
    how = f"{plan.solver}, {plan.seconds:.2f} s"
    if plan.status == "infeasible":
        return f"no plan: infeasible with --late {plan.late} ({how})"
    bound = "" if plan.status == "optimal" else f", upper bound {plan.upper_bound:.6f}"
    score = "no plan" if plan.mean_cs is None else f"mean CS {plan.mean_cs:.6f}"
    return f"{score}: {plan.status}{bound} ({how})"
