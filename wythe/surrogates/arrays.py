"""Arrays as the compiled kernels take them."""

import numpy as np
from numpy.typing import DTypeLike


def plain_array(array: np.ndarray, dtype: DTypeLike = float) -> np.ndarray:
    """A writable C array: numba would compile a kernel again for any other kind."""
    array = np.ascontiguousarray(array, dtype)
    return array if array.flags.writeable else array.copy()
