"""Solvers by name. Each is imported on use, since some bring a large library with them."""

import importlib
from typing import cast

from ._bounds import Solver

_HOMES = {
    "auto": ("_auto", "search"),
    "cbs": ("_cbs", "search"),
    "cbs-plain": ("_cbs", "plain_search"),
    "ilp": ("_ilp", "search"),
    "lns": ("_lns", "search"),
    "sat": ("_sat", "search"),
}

SOLVERS = tuple(_HOMES)


def find_solver(name: str) -> Solver:
    module, function = _HOMES[name]
    return cast(Solver, getattr(importlib.import_module(f"mapftw_env.solvers.{module}"), function))
