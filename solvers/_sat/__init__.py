"""Incremental core-guided MaxSAT on PySAT. docs/sat.md explains the method."""

from .refinement import search

__all__ = ["search"]
