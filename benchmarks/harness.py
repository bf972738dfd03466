"""What every benchmark shares: equal cores for wythe and its peer, timing, and the printout."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numba
import pandas as pd
from threadpoolctl import threadpool_limits

THIS_CHECKOUT = Path(__file__).resolve().parents[1]

_MEASURING = """
import json, os, sys, time
from pathlib import Path

if __name__ == "__main__":
    setup, code, report = sys.argv[1:]
    sys.argv[1:], names = [], {}
    exec(setup, names)
    wall, processor = time.perf_counter(), sum(os.times()[:4])
    exec(code, names)
    wall, processor = time.perf_counter() - wall, sum(os.times()[:4]) - processor
    # getrusage would count the memory of the process that started this one.
    peak = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    found = [wall, processor, int(peak) / 1024, names.get("result")]
    Path(report).write_text(json.dumps(found, default=float))
"""


class Usage(NamedTuple):
    """Times are in seconds, and `peak` is the process's largest resident memory in MB."""

    wall: float
    processor: float
    peak: float
    result: Any


def run_in(checkout, code, setup="", threads=1):
    """Time `code`, after `setup`, in a fresh process that imports wythe from `checkout`.

    What the code assigns to `result` comes back through JSON. It runs in an empty folder, with
    `threads` for BLAS, OpenMP and numba, or with all cores if that is None. Workers count towards
    the processor time only if they have ended, and never towards the memory. Needs Linux.
    """
    limits = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS")
    environment = {name: value for name, value in os.environ.items() if name not in limits}
    environment |= dict.fromkeys(limits if threads else (), str(threads))
    environment["PYTHONPATH"] = str(Path(checkout).resolve())
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "usage.json")
        command = [sys.executable, "-c", _MEASURING, setup, code, str(report)]
        subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL, check=True)
        return Usage(*json.loads(report.read_text()))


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
