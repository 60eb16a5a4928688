"""`mapftw demos`."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from mapftw_env._cli.console import INTERRUPTED, NO_PLAN, note, print_json, say
from mapftw_env._cli.instance_options import AnyInstanceOptions, InstanceFile
from mapftw_env._cli.long_runs import ExecutorOptions, progress
from mapftw_env._cli.options import AsJson, Dispatcher, ObservationOptions, SolverOptions
from mapftw_env._errors import described

if TYPE_CHECKING:
    from mapftw_env.demos import DatasetSummary

_EPISODES = 100
_HOW_TO_RESUME = "Finished episodes are kept: run the same command to go on."


def demos(
    *,
    dataset: Annotated[str, Argument(metavar="ID", help="The dataset, as mapftw/NAME-v0.")],
    file: InstanceFile = None,
    episodes: Annotated[
        int | None,
        Option(metavar="N", min=1, help="Seeds, from --seed on. Default: 100, or 1 with a file."),
    ] = None,
    options: AnyInstanceOptions,
    dispatcher: Dispatcher = None,
    observing: ObservationOptions,
    solving: SolverOptions,
    where: ExecutorOptions,
    as_json: AsJson = False,
) -> None:
    """Store the expert's episodes as a Minari dataset. Run it again to resume or extend."""
    from mapftw_env._executors import LOST, open_executor
    from mapftw_env.demos import collect_demonstrations

    if file is None:
        source, total = options.env_arguments(dispatcher is not None), episodes or _EPISODES
    else:
        source = {"instance": options.any_instance(file, dispatcher is not None)}
        total = episodes or 1
        if total > 1:
            note(f"warning: all {total} episodes play the one instance of {file}")
    try:
        with open_executor(**vars(where)) as executor, progress() as show:
            summary = collect_demonstrations(
                dataset,
                total,
                seed=options.seed,
                executor=executor,
                callback=lambda so_far: show(so_far.attempted, total, _counts(so_far)),
                dispatcher=dispatcher,
                **observing.env_arguments(),
                **vars(solving),
                **source,
            )
    except KeyboardInterrupt:
        note(f"Interrupted. {_HOW_TO_RESUME}")
        raise Exit(INTERRUPTED) from None
    except LOST as error:
        note(f"error: the workers were lost ({described(error)}). {_HOW_TO_RESUME}")
        raise Exit(NO_PLAN) from None
    _print(summary, as_json)
    if not summary.episodes:
        raise Exit(NO_PLAN)


def _counts(summary: "DatasetSummary") -> str:
    failed = summary.infeasible + summary.timeout
    return f"instances: {summary.optimal} optimal, {summary.feasible} unproven, {failed} failed"


def _print(summary: "DatasetSummary", as_json: bool) -> None:
    if as_json:
        totals = {"episodes": summary.episodes, "attempted": summary.attempted}
        print_json({"version": 1, **vars(summary), "path": str(summary.path), **totals})
        return
    score = "" if summary.mean_cs is None else f", mean CS {summary.mean_cs:.4f}"
    say(f"{summary.dataset_id}: {summary.episodes} episodes, {summary.steps} steps{score}")
    say(f"stored: {summary.optimal} proven optimal, {summary.feasible} unproven")
    say(f"failed: {summary.infeasible} infeasible, {summary.timeout} timed out")
    say(f"folder: {summary.path}")
