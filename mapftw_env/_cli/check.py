"""`mapftw check`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from mapftw_env._cli.console import NO_PLAN, print_json, say
from mapftw_env._cli.instance_options import INSTANCE_FORMATS, AnyInstanceOptions
from mapftw_env._cli.options import AsJson
from mapftw_env._cli.outcome import stream_metrics, stream_summary
from mapftw_env._cli.outputs import check_outputs, deliver
from mapftw_env._cli.pictures import PictureOptions
from mapftw_env._errors import InvalidPlanError

if TYPE_CHECKING:
    from mapftw_env import LifelongEpisode, Plan


def check(
    *,
    instance: Annotated[Path, Argument(metavar="INSTANCE", help=f"{INSTANCE_FORMATS}.")],
    plan: Annotated[
        Path, Argument(metavar="PLAN", help="Ours or another planner's: JSON, CSV, YAML or text.")
    ],
    options: AnyInstanceOptions,
    late: Annotated[
        str | None,
        Option(metavar="RULE", help="deliver, forbid or abandon. Default: the plan's, or deliver."),
    ] = None,
    as_json: AsJson = False,
    pictures: PictureOptions,
) -> None:
    """Score a plan, or name the first rule that it breaks."""
    from mapftw_env import Plan
    from mapftw_env.formats import load_plan

    check_outputs(*pictures.files, inputs=(instance, plan, *options.inputs))
    pictures.check_formats()
    problem: Any = options.any_instance(instance)
    pictures.check_agents(problem)
    try:
        loaded = load_plan(plan, problem, late, encoding=options.encoding)
        if isinstance(loaded, Plan) and not loaded.paths:
            raise InvalidPlanError(f"there is no plan: its status is {loaded.status}")
    except InvalidPlanError as error:
        if as_json:
            print_json({"version": 1, "valid": False, "mean_cs": None, "reason": str(error)})
        else:
            say(f"invalid: {error}")
        raise Exit(NO_PLAN) from None
    deliver(partial(_print_valid, loaded, as_json), *pictures.steps(loaded))


def _print_valid(plan: "Plan | LifelongEpisode", as_json: bool) -> None:
    from mapftw_env import Plan

    scores = {"mean_cs": plan.mean_cs} if isinstance(plan, Plan) else stream_metrics(plan)
    if as_json:
        print_json({"version": 1, "valid": True, **scores, "reason": None})
        return
    say(f"valid: mean CS {scores['mean_cs']:.6f}")
    if not isinstance(plan, Plan):
        say(f"tasks: {stream_summary(scores)}")
