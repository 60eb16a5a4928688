"""The `mapftw` command. It parses and prints; the library does the work.

Commands import the library inside their bodies, so that `--help` does not wait for Numba.
"""

from mapftw_env._cli.app import main

__all__ = ["main"]
