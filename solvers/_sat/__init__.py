"""Incremental core-guided MaxSAT on PySAT. docs/sat.md explains the method."""

from .refinement import prove, search

__all__ = ["prove", "search"]
