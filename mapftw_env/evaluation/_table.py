"""An evaluation in words and cells, for the terminal and the report alike."""

from collections.abc import Iterator, Mapping
from typing import Any

from mapftw_env.evaluation._records import EXPERT
from mapftw_env.evaluation._summary import Summary, on_streams, with_expert

Rows = list[list[str]]

_MISSING = "-"
_SEEDS_LISTED = 8


def table_rows(summary: Summary) -> Rows:
    """A header, then a row per policy and, in a sweep, per agent count."""
    groups, settings = summary["by_agents"], summary["settings"]
    rows = [
        _row(name, agents, figures)
        for agents, group in groups.items()
        for name, figures in with_expert(group).items()
    ]
    unwanted = {
        "agents": len(groups) == 1,
        "expert gap": settings["expert"] is None,
        "gain": len(settings.get("dispatchers", ())) < 2,
        **dict.fromkeys(("service", "tasks/step", "env ms"), not on_streams(settings)),
        "failed": not summary["failures"],
    }
    header = [title for title in rows[0] if not unwanted.get(title)]
    return [header, *([row[title] for title in header] for row in rows)]


def as_text(summary: Summary) -> str:
    rows = table_rows(summary)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]
    return "\n".join([*lines, "", *notes(summary)])


def notes(summary: Summary) -> Iterator[str]:
    """What a reader must know before trusting the table."""
    yield f"Instances: {summary['instances']}. ± is a 95% interval. Blocked moves are per episode."
    settings = summary["settings"]
    if on_streams(settings):
        yield from _stream_notes(settings)
    elif summary["expert"] is not None:
        yield from _expert_notes(summary)
        for name, figures in summary["policies"].items():
            if figures["above_expert"]:
                yield _outscored_note(name, figures, settings)
    if settings["expert"] is not None and settings["wrappers"]:
        yield f"The expert plays without the wrappers: {', '.join(settings['wrappers'])}."
    yield from warnings_about(summary)


def warnings_about(summary: Summary) -> Iterator[str]:
    """The notes on episodes that are missing from the figures."""
    done = summary["instances"]
    progress = f"{done} of {summary['planned_instances']} instances"
    if summary["lost"]:
        yield f"Workers were lost, and only {progress} were played: {summary['lost']}"
    elif not summary["complete"]:
        yield f"Interrupted after {progress}."
    for name, figures in with_expert(summary).items():
        if figures["failed"]:
            yield _failure_note(name, [f for f in summary["failures"] if f["policy"] == name], done)


def case_label(case: Mapping[str, Any]) -> str:
    named = "" if case["instance"] is None else f"{case['instance']}, "
    return f"{named}seed {case['seed']}, {case['agents']} agents"


def _row(name: str, agents: str, figures: Summary) -> dict[str, str]:
    return {
        "policy": name,
        "agents": agents,
        "mean CS": _with_margin(figures, "mean_cs"),
        "expert gap": _MISSING if name == EXPERT else _with_margin(figures, "gap"),
        "gain": _with_margin(figures, "gain"),
        "on time": _number(figures["on_time"], ".1%"),
        "late": _number(figures["late"], ".1%"),
        "undelivered": _number(figures["undelivered"], ".1%"),
        "service": _number(figures.get("service_time"), ".1f"),
        "tasks/step": _number(figures.get("throughput"), ".3f"),
        "blocked": _number(figures["blocked_moves"], ".1f"),
        "ms/step": _number(figures["decision_ms"], ".3f"),
        "env ms": _number(figures.get("env_ms"), ".3f"),
        "failed": str(figures["failed"]),
    }


def _number(value: float | None, style: str) -> str:
    return _MISSING if value is None else format(value, f"z{style}")


def _with_margin(figures: Summary, measure: str) -> str:
    value, interval = figures.get(measure), figures.get(f"{measure}_interval")
    margin = "" if interval is None else f"±{(interval[1] - interval[0]) / 2:.3f}"
    return _number(value, ".3f") + margin


def _stream_notes(settings: dict[str, Any]) -> Iterator[str]:
    first, *others = settings["dispatchers"]
    yield "Shares are of tasks. Service is the mean time from release to delivery, if delivered."
    if others:
        yield f"Gain is the mean CS above the same policy's with {first}, instance by instance."
    else:
        yield f"Dispatcher: {first}."
    if settings["expert"] is not None:
        yield "A gap is to the expert with the same dispatcher. On streams it proves no optimum."
    if settings["delay"]:
        yield f"Actions are delayed with probability {settings['delay']:g}."


def _expert_notes(summary: Summary) -> Iterator[str]:
    plans, settings = summary["expert"]["plans"], summary["settings"]
    proven = f"{plans['optimal']} of {summary['instances']}"
    yield f"Expert plans proven optimal: {proven} (late={settings['expert']['late']})."
    if plans["feasible"]:
        yield f"Expert plans left unproven: {plans['feasible']}. A gap to these may be too small."
    if plans["timeout"] or plans["infeasible"]:
        yield (
            f"No expert plan: {plans['timeout']} timed out, {plans['infeasible']} infeasible. "
            "The expert's row counts its fallback on these; the gaps leave them out."
        )
    if settings["delay"]:
        yield (
            f"Actions are delayed with probability {settings['delay']:g}. The expert replans, "
            "and its proofs hold for episodes without delays."
        )


def _outscored_note(name: str, figures: Summary, settings: dict[str, Any]) -> str:
    note = f"{name} outscored the expert on {figures['above_expert']} of {figures['paired']}"
    abandoning = figures["above_expert_by_abandoning"]
    if not abandoning or settings["expert"]["late"] == "abandon":
        return f"{note} instances."
    return (
        f"{note} instances, on {abandoning} by abandoning an agent that the expert must deliver. "
        "--late abandon gives the true ceiling."
    )


def _failure_note(name: str, failures: list[dict[str, Any]], instances: int) -> str:
    seeds = list(dict.fromkeys(str(failure["seed"]) for failure in failures))
    listed = ", ".join(seeds[:_SEEDS_LISTED]) + (", ..." if seeds[_SEEDS_LISTED:] else "")
    return (
        f"{name} FAILED on {len(failures)} of {instances} instances (seeds: {listed}), which its "
        f"row leaves out. On {case_label(failures[0])}: {failures[0]['error']}"
    )
