"""Arrays as the compiled kernels take them, and the range of their columns."""

import numpy as np
from numpy.typing import DTypeLike

_ROWS_JOINED = 64


def plain_array(array: np.ndarray, dtype: DTypeLike = float) -> np.ndarray:
    """A writable C array: numba would compile a kernel again for any other kind."""
    array = np.ascontiguousarray(array, dtype)
    return array if array.flags.writeable else array.copy()


def column_ranges(X: np.ndarray) -> np.ndarray:
    """The least and the greatest value of each column, as two rows."""
    if X.flags.c_contiguous and len(X) > _ROWS_JOINED:
        # NumPy's loops run along rows, and are ten times slower on short ones than on long.
        whole = len(X) - len(X) % _ROWS_JOINED
        wide = X[:whole].reshape(-1, _ROWS_JOINED * X.shape[1])
        ends = np.append(wide.min(axis=0), wide.max(axis=0)).reshape(-1, X.shape[1])
        X = np.vstack([ends, X[whole:]])
    return np.array([X.min(axis=0), X.max(axis=0)])
