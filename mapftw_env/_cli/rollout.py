"""`mapftw rollout`."""

import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from mapftw_env._cli.console import NO_PLAN, err, note, out, print_json, say, status
from mapftw_env._cli.options import (
    AsJson,
    InstanceFile,
    InstanceOptions,
    SolverOptions,
    check_outputs,
)
from mapftw_env._cli.outcome import PictureOptions, agent_records, plan_summary, print_agents
from mapftw_env._errors import InputError, described

if TYPE_CHECKING:
    from mapftw_env import Episode, Instance, Plan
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
        episode, collected = _play(instance, player, policy, options.seed, view_radius)
    plan = player.first_plan if isinstance(player, Expert) else None
    if watch:
        from mapftw_env._cli.watch import play_in_terminal

        play_in_terminal(episode, err if as_json else out)
    result = _result(episode, collected, plan)
    if as_json:
        print_json({"version": 1, "policy": policy, "seed": options.seed, **result})
    else:
        _print(result, plan)
    pictures.save(episode)
    if plan is not None and plan.paths is None:
        note("The expert found no plan under these rules, so it played a fallback.")
        raise Exit(NO_PLAN)


def _play(
    instance: "Instance", player: "Policy", name: str, seed: int, view_radius: int
) -> tuple["Episode", float]:
    """The episode, and the sum of the rewards that the environment paid."""
    import gymnasium

    from mapftw_env import evaluation
    from mapftw_env._registration import ENV_ID
    from mapftw_env.policies import Expert

    made = gymnasium.make(ENV_ID, instance=instance, view_radius=view_radius)
    env: Any = gymnasium.wrappers.RecordEpisodeStatistics(made)
    try:
        return evaluation.rollout(env, player, seed), float(env.return_queue[-1])
    except Exception as error:
        if isinstance(player, Expert):  # our own fault, for which a traceback is right
            raise
        raise InputError(f"policy {name!r} failed: {described(error)}") from error
    finally:
        env.close()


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
