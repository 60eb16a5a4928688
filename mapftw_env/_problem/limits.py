"""Sizes beyond which input is refused, before anything is allocated."""

from mapftw_env._errors import InputError

MAX_CELLS = 4096 * 4096
MAX_VERTICES = 1_000_000
# An action fits in a byte.
MAX_DEGREE = 255
# Tables of moves are padded to the widest vertex.
MAX_VERTICES_TIMES_DEGREE = 2**26
MAX_COORDINATE = 1e12
MAX_AGENTS = 100_000
MAX_TASKS = 1_000_000
MAX_HORIZON = 10_000_000
# Every agent has a distance to every cell or vertex.
MAX_CELLS_TIMES_AGENTS = 2**31
# An episode that runs to the horizon has an action for every agent and step.
MAX_HORIZON_TIMES_AGENTS = 2**31


def check_limits(
    *,
    cells: int = 1,
    vertices: int = 1,
    degree: int = 1,
    agents: int = 1,
    tasks: int = 1,
    horizon: int = 1,
) -> None:
    """Refuse sizes beyond the limits. Pass those known so far."""
    for what, size, limit in (
        ("the number of cells", cells, MAX_CELLS),
        ("the number of vertices", vertices, MAX_VERTICES),
        ("vertices x the most moves of a vertex", vertices * degree, MAX_VERTICES_TIMES_DEGREE),
        ("the number of agents", agents, MAX_AGENTS),
        ("the number of tasks", tasks, MAX_TASKS),
        ("the horizon", horizon, MAX_HORIZON),
        ("cells x agents", cells * agents, MAX_CELLS_TIMES_AGENTS),
        ("vertices x agents", vertices * agents, MAX_CELLS_TIMES_AGENTS),
        ("horizon x agents", horizon * agents, MAX_HORIZON_TIMES_AGENTS),
    ):
        if size > limit:
            raise InputError(f"{what} is {size:,.0f}, above the limit of {limit:,}")
