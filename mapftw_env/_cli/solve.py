"""`mapftw solve`."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from mapftw_env._cli.console import NO_PLAN, err, note, print_json, say, status
from mapftw_env._cli.instance_options import InstanceFile, InstanceOptions
from mapftw_env._cli.options import AsJson, SolverOptions
from mapftw_env._cli.outcome import agent_records, plan_summary, print_agents
from mapftw_env._cli.outputs import check_outputs, deliver, writing
from mapftw_env._cli.pictures import PictureOptions
from mapftw_env._errors import InputError

if TYPE_CHECKING:
    from mapftw_env import Instance, Plan
    from mapftw_env.solvers import Progress

_LOG_SECONDS = 1.0


def solve(
    *,
    file: InstanceFile = None,
    options: InstanceOptions,
    solving: SolverOptions,
    workers: Annotated[
        int, Option(metavar="N", help="Cores: one for the solver, the rest to improve its plan.")
    ] = 1,
    iterations: Annotated[
        int | None,
        Option(metavar="N", help="For lns: stop after N neighbourhoods, so that runs repeat."),
    ] = None,
    as_json: AsJson = False,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write the plan: .json, .csv, .yaml, .txt or .tracker.csv.",
        ),
    ] = None,
    pictures: PictureOptions,
    export_model: Annotated[
        Path | None, Option(metavar="FILE", help="First write the ILP model: .lp or .mps.")
    ] = None,
) -> None:
    """Plan for the highest mean CS. Ctrl-C gives the best plan so far."""
    from mapftw_env.formats import save_plan
    from mapftw_env.formats._catalogue import holds_tasks
    from mapftw_env.formats._save_plan import plan_writer

    check_outputs(output, export_model, *pictures.files, inputs=(file, *options.inputs))
    pictures.check_formats()
    if file and holds_tasks(file, options.encoding):
        raise InputError(
            f"{file}: a stream of tasks is not planned beforehand: play it with mapftw rollout"
        )
    with status("Preparing the instance", logs=True):
        instance = options.instance(file)
    pictures.check_agents(instance)
    if output:
        plan_writer(output, on_graph=instance.grid is None)
    if export_model:
        _export(instance, export_model, solving.late)
    plan = _best_plan(instance, solving, options.seed, workers, iterations)
    if plan.paths is None:  # Only JSON can say so.
        output = output if output and output.suffix.lower() == ".json" else None
        pictures = PictureOptions()
    printing = partial(_print, plan, as_json)
    deliver(writing(output, partial(save_plan, plan)), printing, *pictures.steps(plan))
    if plan.status == "timeout":
        note(_advice(plan))
    if plan.paths is None:
        raise Exit(NO_PLAN)


def _export(instance: "Instance", path: Path, late: str) -> None:
    from mapftw_env.solvers import export_ilp

    with status("Building the model"):
        export_ilp(instance, path, late=late)
    note(f"Wrote {path}")


def _best_plan(
    instance: "Instance", solving: SolverOptions, seed: int, workers: int, iterations: int | None
) -> "Plan":
    from mapftw_env import solvers

    try:
        with status("Measuring distances", logs=True) as show:
            callback = _reporter(show)
            return solvers.solve(
                instance,
                **vars(solving),
                seed=seed,
                workers=workers,
                iterations=iterations,
                callback=callback,
            )
    except solvers.SolveInterrupted as interrupt:
        note("Interrupted: this is the best answer so far.")
        return interrupt.plan


def _reporter(show: Callable[[str], None]) -> Callable[["Progress"], None]:
    """Progress on a terminal's live line, or else as a log of at most a line a second."""
    logged_at = -math.inf

    def report(progress: "Progress") -> None:
        nonlocal logged_at
        score = "no plan yet" if progress.mean_cs is None else f"mean CS {progress.mean_cs:.6f}"
        line = f"{score}, upper bound {progress.upper_bound:.6f}, at {progress.seconds:.1f} s"
        show(line)
        if (
            not err.is_terminal
            and progress.mean_cs is not None
            and progress.seconds >= logged_at + _LOG_SECONDS
        ):
            logged_at = progress.seconds
            note(line)

    return report


def _advice(plan: "Plan") -> str:
    tries = ["a longer --time-limit"]
    if plan.solver not in ("auto", "lns"):
        tries.append("--solver auto, which has a plan long before it has a proof")
    if plan.late != "abandon":
        tries.append("a longer --horizon if the map is crowded, or --late abandon")
    return f"Time ran out before a first plan. Try {'; or '.join(tries)}."


def _print(plan: "Plan", as_json: bool) -> None:
    if as_json:
        print_json(plan.to_dict())
        return
    if plan.arrivals is not None:
        print_agents(agent_records(plan.start.instance, plan.arrivals))
    say(plan_summary(plan))
