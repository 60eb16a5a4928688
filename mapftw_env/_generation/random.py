"""Random numbers for kernels: SplitMix64 (Steele, Lea and Flood, 2014).

NumPy keeps the raw output of its bit generators stable, but not its distributions. Only raw words
are taken from it, so a seed gives the same instance under every NumPy version.
"""

import numbers

import numpy as np

from mapftw_env._arrays import UInt64s
from mapftw_env._errors import InputError, shown
from mapftw_env._jit import inlined, subroutine

# One word of state, advanced in place.
Stream = UInt64s
Seed = int | np.random.Generator | None

INCREMENT = np.uint64(0x9E3779B97F4A7C15)


def as_generator(seed: Seed) -> np.random.Generator:
    """The generator that Gymnasium makes of the same seed."""
    if seed is None or isinstance(seed, np.random.Generator):
        return np.random.default_rng(seed)
    return np.random.Generator(np.random.PCG64(require_seed(seed)))


def require_seed(seed: object) -> int:
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or int(seed) < 0:
        raise InputError(f"seed must be a whole number from 0 up, not {shown(seed)}")
    return int(seed)


def new_stream(rng: np.random.Generator) -> Stream:
    return rng.bit_generator.random_raw(1)


def mix(state: UInt64s) -> UInt64s:
    """The output for a state, or for an array of them. Kernels compile this same function."""
    word = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


_mix = inlined(mix)


@subroutine
def below(stream: Stream, bound: int) -> int:
    """A uniform integer in `0..bound-1`."""
    stream[0] += INCREMENT
    return int(np.int64(_mix(stream[0]) >> np.uint64(11)) * 2.0**-53 * bound)
