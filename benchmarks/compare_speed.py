"""`compare` on large tables: its time and true error on one core, against another checkout.

python -m benchmarks.compare_speed OTHER
"""

import json
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import wythe as wy
from benchmarks import surrogate_problems as problems
from benchmarks.harness import show

RUNS, SEEDS = 3000, 3
PROBLEMS = {
    "wall": problems.wall,
    "kinked": lambda: problems.others()["kinked"],
    "flood": lambda: problems.reference("flood"),
    "borehole": lambda: problems.reference("borehole_uniform"),
}


def measure(name, seed):
    problem = PROBLEMS[name]()
    X, fresh = problem.inputs.sample(RUNS, seed=seed), problem.inputs.sample(20_000, seed=99)
    y, true = problem.evaluate(X), problem.evaluate(fresh)
    wy.compare(problem.inputs, X[:40], y[:40])  # load the compiled kernels
    start = time.process_time()
    best = wy.compare(problem.inputs, X, y).best
    seconds = time.process_time() - start
    return seconds, float(np.mean((best.predict(fresh) - true) ** 2) / true.var())


def in_checkout(checkout, name, seed):
    """This file, run with that checkout's wythe."""
    environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", __file__, name, str(seed)]
    return json.loads(subprocess.check_output(command, env=environment))


def row(other, name):
    checkouts = other, Path(__file__).parents[1]
    found = [[in_checkout(path, name, seed) for path in checkouts] for seed in range(SEEDS)]
    (before, old_error), (now, error) = np.exp(np.log(found).mean(axis=0))
    times = {"other, s": before, "this, s": now, "times as fast": before / now}
    return {"table": name, **times, "other's error": old_error, "error": error}


if __name__ == "__main__":
    warnings.simplefilter("ignore", wy.WytheWarning)
    match sys.argv[1:]:
        case [other]:
            rows = [row(Path(other).resolve(), name) for name in PROBLEMS]
            show(f"{RUNS} runs: geometric means over {SEEDS} seeds", rows)
        case [name, seed]:
            print(json.dumps(measure(name, int(seed))))
        case _:
            print(__doc__)
