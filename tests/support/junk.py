"""Documents with one part replaced by junk."""

import copy
import math
import random

import numpy as np

from mapftw_env import InputError

JUNK = [None, True, -1, 0, 1.5, 10**400, math.inf, math.nan, "", "1", "\ud800", b"..", {}, {1: 2}]
JUNK += [[], [[]], [None, None], [[0, 1], [1]], [[0, "a"]], [10**30, 0], np.array(1), np.eye(2)]


def refusals_of_junk(parse, document, tries):
    """How often `parse` raises `InputError`. Any other error gets through."""
    rng, refused = random.Random(0), 0
    for _ in range(tries):
        holder = {"": copy.deepcopy(document)}
        parent, key = holder, ""
        while isinstance(parent[key], dict | list) and rng.random() < 0.85:
            parent = parent[key]
            key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        parent[key] = rng.choice(JUNK)
        try:
            parse(holder[""])
        except InputError:
            refused += 1
    return refused
