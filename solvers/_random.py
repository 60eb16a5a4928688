"""Random numbers for kernels, from a state that the caller owns."""

import numpy as np

from mapftw_env._arrays import UInt64s
from mapftw_env._jit import inlined

_MULTIPLIER = np.uint64(6364136223846793005)
_INCREMENT = np.uint64(1442695040888963407)
_LOW_BITS = np.uint64(33)


def random_state(seed: int) -> UInt64s:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


@inlined
def random_bits(state: UInt64s) -> int:
    """The top 31 bits of a 64-bit linear congruential generator."""
    state[0] = state[0] * _MULTIPLIER + _INCREMENT
    return np.int64(state[0] >> _LOW_BITS)  # type: ignore[return-value]


@inlined
def random_below(state: UInt64s, limit: int) -> int:
    return (random_bits(state) * limit) >> 31


@inlined
def random_fraction(state: UInt64s) -> float:
    """Uniform strictly between 0 and 1."""
    return (random_bits(state) + 0.5) / (1 << 31)
