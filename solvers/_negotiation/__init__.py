"""Plans for dense crowds, by negotiated congestion."""

from mapftw_env.solvers._negotiation.bargaining import fits_in_memory, negotiate

__all__ = ["fits_in_memory", "negotiate"]
