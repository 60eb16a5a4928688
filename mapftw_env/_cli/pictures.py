"""The options that draw an episode or a plan."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from mapftw_env._cli.console import status
from mapftw_env._cli.outputs import Step, writing
from mapftw_env._errors import InputError, shown

if TYPE_CHECKING:
    from mapftw_env import Episode, Instance, LifelongEpisode, LifelongInstance, Plan

_TIMES = re.compile(r"(\d{1,9})\.\.(\d{1,9})")
_SIZE = re.compile(r"(\d+(?:\.\d+)?)x(\d+(?:\.\d+)?)")


@dataclass(frozen=True)
class PictureOptions:
    render: Annotated[
        Path | None,
        Option(metavar="FILE", help="Draw the episode: .gif or .svg animated, .png or .pdf still."),
    ] = None
    timeline: Annotated[
        Path | None,
        Option(metavar="FILE", help="Draw windows, arrivals and any backlog: .svg, .png or .pdf."),
    ] = None
    view: Annotated[
        str | None,
        Option(
            metavar="KIND",
            help="What --render draws: animation, paths or traffic. "
            "Default for a still: paths, or from 40 agents on traffic.",
        ),
    ] = None
    draw_agents: Annotated[
        str | None, Option(metavar="A[,B...]", help="Draw only these, by number or name.")
    ] = None
    draw_times: Annotated[
        str | None, Option(metavar="A..B", help="Let --render draw only these times, as 100..200.")
    ] = None
    labels: Annotated[bool, Option(help="Numbers, names and titles in pictures.")] = True
    figure_size: Annotated[
        str | None, Option(metavar="WxH", help="Of a still, in inches, as 3.5x3.")
    ] = None
    dpi: Annotated[int | None, Option(metavar="N", help="Of a .png. Default: 300.")] = None

    @property
    def files(self) -> list[Path]:
        return [path for path in (self.render, self.timeline) if path]

    def check_formats(self) -> None:
        """Refuse what cannot be drawn, before the long work starts."""
        if (self.view or self._times()) and not self.render:
            raise InputError("--view and --draw-times need --render")
        if not self.files:
            if self != PictureOptions():
                raise InputError("options for pictures need --render or --timeline")
            return
        from mapftw_env.rendering._formats import FIGURE_FORMATS, check_size, format_of

        if self.timeline:
            format_of(self.timeline, FIGURE_FORMATS)
        if not self._renders_still() and not self.timeline and any(self._sizes().values()):
            raise InputError("--figure-size and --dpi are for stills: see --view")
        check_size(**self._sizes())

    def check_agents(self, instance: "Instance | LifelongInstance") -> None:
        if self.draw_agents is not None:
            from mapftw_env.rendering._moments import chosen_agents

            chosen_agents(instance, self._agents())

    def steps(self, episode: "Episode | LifelongEpisode | Plan") -> list[Step]:
        if not self.files:
            return []
        from mapftw_env.rendering import save_episode, save_timeline

        choices: dict[str, Any] = {"agents": self._agents(), "labels": self.labels}
        sizes = self._sizes() if self._renders_still() else {}
        render = partial(
            save_episode, episode, view=self.view, times=self._times(), **choices, **sizes
        )
        timeline = partial(save_timeline, episode, **choices, **self._sizes())
        drawing = status("Drawing")
        return [writing(self.render, drawing(render)), writing(self.timeline, drawing(timeline))]

    def _renders_still(self) -> bool:
        from mapftw_env.rendering._formats import is_animated

        return self.render is not None and not is_animated(self.render, self.view)

    def _agents(self) -> list[int | str] | None:
        if self.draw_agents is None:
            return None
        words = [word.strip() for word in self.draw_agents.split(",")]
        return [int(word) if re.fullmatch("0|[1-9][0-9]{0,8}", word) else word for word in words]

    def _times(self) -> tuple[int, int] | None:
        if self.draw_times is None:
            return None
        if not (match := _TIMES.fullmatch(self.draw_times)):
            raise InputError(f"--draw-times must be like 100..200, not {shown(self.draw_times)}")
        return int(match[1]), int(match[2])

    def _sizes(self) -> dict[str, Any]:
        if self.figure_size is None:
            return {"size": None, "dpi": self.dpi}
        if not (match := _SIZE.fullmatch(self.figure_size.lower())):
            raise InputError(f"--figure-size must be like 3.5x3, not {shown(self.figure_size)}")
        return {"size": tuple(map(float, match.groups())), "dpi": self.dpi}
