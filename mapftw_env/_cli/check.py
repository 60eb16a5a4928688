"""`mapftw check`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from mapftw_env._cli.console import NO_PLAN, print_json, say
from mapftw_env._cli.options import INSTANCE_FORMATS, AsJson, InstanceOptions
from mapftw_env._errors import InvalidPlanError


def check(
    *,
    instance: Annotated[Path, Argument(metavar="INSTANCE", help=f"{INSTANCE_FORMATS}.")],
    plan: Annotated[Path, Argument(metavar="PLAN", help=".json, .csv or mapf-visualizer text.")],
    options: InstanceOptions,
    late: Annotated[
        str | None,
        Option(metavar="RULE", help="deliver, forbid or abandon. Default: the plan's, or deliver."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Score a plan, or name the first rule that it breaks."""
    from mapftw_env.formats import load_plan

    try:
        loaded = load_plan(plan, options.instance(instance), late)
        mean_cs = loaded.mean_cs
        reason = None if loaded.paths else f"there is no plan: its status is {loaded.status}"
    except InvalidPlanError as error:
        mean_cs, reason = None, str(error)
    if as_json:
        print_json({"version": 1, "valid": reason is None, "mean_cs": mean_cs, "reason": reason})
    else:
        say(f"invalid: {reason}" if reason else f"valid: mean CS {mean_cs:.6f}")
    if reason:
        raise Exit(NO_PLAN)
