"""Incremental core-guided MaxSAT on PySAT. docs/sat.md explains the method."""

from mapftw_env.solvers._sat.refinement import search

__all__ = ["search"]
