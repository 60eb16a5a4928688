"""The hitting-set problem over a pool of cores, as arrays."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int64s

from .ladders import Ladder


class HittingProblem(NamedTuple):
    """Columns to choose so that each core has one. An agent's are chosen from its first up.

    A column is a rung that some core names, and costs that rung and the unnamed ones just below.
    A choice is a `top`: each agent's first column that is not chosen.
    """

    cost: Int64s  # (columns,)
    agent: Int64s  # (columns,)
    rung: Int64s  # (columns,)
    first_column: Int64s  # (agents + 1,)
    core_begin: Int64s  # (cores + 1,), into `core_columns`
    core_columns: Int64s
    column_begin: Int64s  # (columns + 1,), into `column_cores`
    column_cores: Int64s


def make_hitting_problem(
    cores: Sequence[dict[int, int]], ladders: Sequence[Ladder]
) -> HittingProblem:
    members = np.array([member for core in cores for member in core.items()], dtype=np.int64)
    columns, core_columns = np.unique(members, axis=0, return_inverse=True)
    agent, rung = columns.T.copy()
    climbs = [list(accumulate(step.weight for step in ladder.made)) for ladder in ladders]
    total = np.array([climbs[who][index] for who, index in columns.tolist()], dtype=np.int64)
    continues = np.diff(agent, prepend=-1) == 0
    sizes = [len(core) for core in cores]
    core_columns = core_columns.ravel()
    by_column = np.argsort(core_columns, kind="stable")
    return HittingProblem(
        cost=total - np.where(continues, np.roll(total, 1), 0),
        agent=agent,
        rung=rung,
        first_column=np.searchsorted(agent, np.arange(len(ladders) + 1)),
        core_begin=np.cumsum([0, *sizes]),
        core_columns=core_columns,
        column_begin=np.searchsorted(core_columns[by_column], np.arange(len(columns) + 1)),
        column_cores=np.repeat(np.arange(len(cores)), sizes)[by_column],
    )


def top_of(sets: HittingProblem, chosen: np.typing.ArrayLike) -> Int64s:
    """The `top` of a mask over the columns."""
    counts = np.bincount(sets.agent[np.asarray(chosen)], minlength=len(sets.first_column) - 1)
    return sets.first_column[:-1] + counts


def heights_of(sets: HittingProblem, top: Int64s) -> list[int]:
    """How many rungs of each agent's ladder a choice pays for."""
    heights: list[int] = np.where(top > sets.first_column[:-1], sets.rung[top - 1] + 1, 0).tolist()
    return heights
