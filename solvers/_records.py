"""Arrays of structs. A kernel reads and writes an element's fields as attributes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]


def record(**fields: str) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)
