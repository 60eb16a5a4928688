"""`mapftw demos`."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from mapftw_env._cli.console import INTERRUPTED, NO_PLAN, note, print_json, say
from mapftw_env._cli.long_runs import ExecutorOptions, progress
from mapftw_env._cli.options import AsJson, InstanceOptions, SolverOptions
from mapftw_env._errors import described

if TYPE_CHECKING:
    from mapftw_env.demos import DatasetSummary

_HOW_TO_RESUME = "Finished episodes are kept: run the same command to go on."


def demos(
    *,
    dataset: Annotated[str, Argument(metavar="ID", help="The dataset, as mapftw/NAME-v0.")],
    episodes: Annotated[
        int, Option(metavar="N", min=1, help="How many seeds, from --seed on, the dataset covers.")
    ] = 100,
    options: InstanceOptions,
    view_radius: Annotated[int, Option(metavar="N", help="How far the agents see.")] = 5,
    solving: SolverOptions,
    where: ExecutorOptions,
    as_json: AsJson = False,
) -> None:
    """Store the expert's episodes as a Minari dataset. Run it again to resume or extend."""
    from mapftw_env._executors import LOST, open_executor
    from mapftw_env.demos import collect_demonstrations

    try:
        with open_executor(**vars(where)) as executor, progress() as show:
            summary = collect_demonstrations(
                dataset,
                episodes,
                seed=options.seed,
                executor=executor,
                callback=lambda so_far: show(so_far.attempted, episodes, _counts(so_far)),
                view_radius=view_radius,
                **vars(solving),
                **options.env_arguments(),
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
