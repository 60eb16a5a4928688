"""What `rollout` and `solve` both show: the agents, the plan's status, and pictures."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mapftw_env._cli.console import one_line, out, status
from mapftw_env._cli.options import Render, Timeline
from mapftw_env._cli.outputs import Step, writing

if TYPE_CHECKING:
    from mapftw_env import Episode, Instance, Plan


@dataclass(frozen=True)
class PictureOptions:
    render: Render = None
    timeline: Timeline = None

    @property
    def files(self) -> list[Path]:
        return [path for path in (self.render, self.timeline) if path]

    def check_formats(self) -> None:
        if self.files:
            from mapftw_env.rendering._files import FIGURE_FORMATS, episode_format, format_of

            if self.render:
                episode_format(self.render, None)
            if self.timeline:
                format_of(self.timeline, FIGURE_FORMATS)

    def steps(self, episode: "Episode | Plan") -> list[Step]:
        if not self.files:
            return []
        from mapftw_env.rendering import save_episode, save_timeline

        drawing = status("Drawing")
        return [
            writing(self.render, drawing(partial(save_episode, episode))),
            writing(self.timeline, drawing(partial(save_timeline, episode))),
        ]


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
