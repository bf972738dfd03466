"""`active_learning` with its defaults, on random problems whose β is known exactly.

`python -m benchmarks.learning_random_accuracy rows.csv [first last [max_calls]]` adds a line to
that file for each problem, goes on where the file ends, and prints the tables. The method was
developed on the problems from 1000, and is reported on those from 0 to 99.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import wythe as wy
from benchmarks.harness import cores, show
from benchmarks.random_problems import random_problem


def measure(path, seeds, **options):
    done = set(pd.read_csv(path)["seed"]) if path.exists() else set()
    for seed in (seed for seed in seeds if seed not in done):
        problem, beta, kind = random_problem(seed)
        start = time.process_time()
        result = wy.active_learning(problem, seed=seed, **options)
        low, high = result.beta_interval
        row = {"seed": seed, **kind, "true": beta, "beta": result.beta, "low": low, "high": high}
        row |= {"converged": result.converged, "runs": result.n_calls}
        row |= {"seconds": time.process_time() - start}
        row |= {"warnings": " ".join(each.code for each in result.warnings)}
        pd.DataFrame([row]).to_csv(path, mode="a", header=not path.exists(), index=False)


def summary(rows):
    """A bound is what a result states in place of β when it has found no failure."""
    holds, converged = rows["true"].between(rows["low"], rows["high"]), rows["converged"]
    return {
        "problems": len(rows),
        "converged": converged.sum(),
        "interval holds": holds.sum(),
        "converged, and holds": (holds & converged).sum(),
        "largest error if converged": (rows["beta"] - rows["true"])[converged].abs().max(),
        "false bounds": (np.isinf(rows["beta"]) & ~holds).sum(),
        "median runs": f"{rows['runs'].median():g}",
        "CPU seconds": rows["seconds"].mean(),
    }


def report(path):
    rows = pd.read_csv(path)
    sizes = pd.cut(rows["inputs"], [1, 4, 8, 16, 30], labels=["2-4", "5-8", "9-16", "17-30"])
    for name, key in (("shape", "shape"), ("inputs", sizes), ("distortion", "distortion")):
        groups = [*rows.groupby(key, observed=True), ("all", rows)]
        show(f"By {name}", [{name: label} | summary(own) for label, own in groups])


if __name__ == "__main__":
    warnings.simplefilter("ignore", wy.WytheWarning)
    file = Path(sys.argv[1]) if sys.argv[1:] else Path(tempfile.mkdtemp(), "rows.csv")
    first, last = map(int, sys.argv[2:4]) if sys.argv[2:] else (0, 99)
    options = {"max_calls": int(sys.argv[4])} if sys.argv[4:] else {}
    with cores(1):
        measure(file, range(first, last + 1), **options)
    report(file)
