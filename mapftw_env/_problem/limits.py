"""Sizes beyond which input is refused, before anything is allocated."""

from mapftw_env._errors import InputError

MAX_CELLS = 4096 * 4096
MAX_AGENTS = 100_000
MAX_HORIZON = 10_000_000
# Every agent has a distance to every cell.
MAX_CELLS_TIMES_AGENTS = 2**31
# An episode that runs to the horizon has an action for every agent and step.
MAX_HORIZON_TIMES_AGENTS = 2**31


def check_limits(*, cells: int = 1, agents: int = 1, horizon: int = 1) -> None:
    """Refuse sizes beyond the limits. Pass those known so far."""
    for what, size, limit in (
        ("the number of cells", cells, MAX_CELLS),
        ("the number of agents", agents, MAX_AGENTS),
        ("the horizon", horizon, MAX_HORIZON),
        ("cells x agents", cells * agents, MAX_CELLS_TIMES_AGENTS),
        ("horizon x agents", horizon * agents, MAX_HORIZON_TIMES_AGENTS),
    ):
        if size > limit:
            raise InputError(f"{what} is {size:,.0f}, above the limit of {limit:,}")
