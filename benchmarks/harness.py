"""What every benchmark shares: equal cores for wythe and its peer, timing, and the printout."""

import time
from contextlib import contextmanager

import numba
import pandas as pd
from threadpoolctl import threadpool_limits


@contextmanager
def cores(count):
    """Hold BLAS, OpenMP and numba to `count` threads."""
    before = numba.get_num_threads()
    numba.set_num_threads(min(count, numba.config.NUMBA_NUM_THREADS))
    try:
        with threadpool_limits(count):
            yield
    finally:
        numba.set_num_threads(before)


def best_time(function, repeats=3):
    """The shortest wall time of `repeats` calls, in seconds, and the last call's result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return min(times), result


def show(title, rows):
    """Print a list of dicts, or a DataFrame, as a Markdown table."""
    table = pd.DataFrame(rows)
    lines = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    print(f"\n### {title}\n")
    for line in lines:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in line)
        print("| " + " | ".join(cells) + " |", flush=True)
