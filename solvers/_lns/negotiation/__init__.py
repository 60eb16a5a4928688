"""Plans for dense crowds, by negotiated congestion."""

from .passes import fits_in_memory, negotiate

__all__ = ["fits_in_memory", "negotiate"]
