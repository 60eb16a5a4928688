"""`mapftw rollout`."""

import sys
from contextlib import redirect_stdout
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from mapftw_env._cli.console import NO_PLAN, err, note, out, print_json, say, status
from mapftw_env._cli.options import (
    AsJson,
    InstanceFile,
    InstanceOptions,
    SolverOptions,
    Wrappers,
)
from mapftw_env._cli.outcome import agent_records, plan_summary, print_agents
from mapftw_env._cli.outputs import check_outputs, deliver
from mapftw_env._cli.pictures import PictureOptions
from mapftw_env._errors import InputError
from mapftw_env._user_code import located

if TYPE_CHECKING:
    from mapftw_env import Episode, Instance, Plan
    from mapftw_env.evaluation._wrapping import Env
    from mapftw_env.policies import Policy


def rollout(
    *,
    file: InstanceFile = None,
    options: InstanceOptions,
    policy: Annotated[
        str,
        Option(
            metavar="NAME",
            help="expert, pibt, learned, greedy, random, module:callable or a file of weights.",
        ),
    ] = "expert",
    solving: SolverOptions,
    view_radius: Annotated[int, Option(metavar="N", help="How far the policy sees.")] = 5,
    wrappers: Wrappers = None,
    as_json: AsJson = False,
    watch: Annotated[bool, Option("--watch", help="Play the episode in the terminal.")] = False,
    pictures: PictureOptions,
) -> None:
    """Play an episode in MAPFTW-v0, and print each agent's arrival and CS."""
    from mapftw_env.policies import Expert, load_policy

    check_outputs(*pictures.files, inputs=(file, options.map))
    pictures.check_formats()
    instance = options.instance(file)
    # What a user's policy prints must not mix with the result.
    with status(f"Playing {policy}"), redirect_stdout(sys.stderr):
        player = load_policy(policy, **vars(solving))
        with _environment(instance, view_radius, wrappers or []) as env:
            episode, collected = _play(env, player, policy, options.seed)
    plan = player.first_plan if isinstance(player, Expert) else None
    result = _result(episode, collected, plan)
    data = {"version": 1, "policy": policy, "seed": options.seed, **result}
    printing = partial(print_json, data) if as_json else partial(_print, result, plan)
    try:
        if watch:
            from mapftw_env._cli.watch import play_in_terminal

            play_in_terminal(episode, err if as_json else out)
    finally:
        deliver(printing, *pictures.steps(episode))
    if plan is not None and plan.paths is None:
        note("The expert found no plan under these rules, so it played a fallback.")
        raise Exit(NO_PLAN)


def _environment(instance: "Instance", view_radius: int, wrappers: list[str]) -> "Env":
    from mapftw_env.envs import MapftwEnv
    from mapftw_env.evaluation._wrapping import load_wrapper, wrapped

    env = MapftwEnv(instance=instance, view_radius=view_radius)
    return wrapped(env, map(load_wrapper, wrappers))


def _play(env: "Env", player: "Policy", name: str, seed: int) -> tuple["Episode", float]:
    """The episode, and the sum of the rewards that the environment paid."""
    from mapftw_env.evaluation._rollout import Playthrough
    from mapftw_env.policies import Expert

    playthrough = Playthrough(env, player)
    try:
        return playthrough.play(seed), playthrough.true_return
    except (Exception, SystemExit) as error:
        if isinstance(player, Expert) and env is env.unwrapped:
            raise  # our own fault, for which a traceback is right
        cause = located(error, f"time {playthrough.time}")
        raise InputError(f"policy {name!r} failed: {cause}") from error


def _result(episode: "Episode", collected: float, plan: "Plan | None") -> dict[str, Any]:
    arrivals = [None if time < 0 else time for time in episode.final_state.arrivals.tolist()]
    return {
        **episode.metrics(),
        "return": collected,
        "steps": episode.steps,
        "status": plan and plan.status.value,
        "planned_mean_cs": plan and plan.mean_cs,
        "upper_bound": plan and plan.upper_bound,
        "agents": agent_records(episode.instance, arrivals),
    }


def _print(result: dict[str, Any], plan: "Plan | None") -> None:
    print_agents(result["agents"])
    if plan is not None:
        say(f"planned:   {plan_summary(plan)}")
    collected = max(0.0, result["return"])  # payments taken back can leave -1e-17
    say(
        f"collected: mean CS {collected:.6f} in {result['steps']} steps, "
        f"{result['blocked_moves']:.0f} blocked moves"
    )
