"""The error corrector against scikit-learn's Gaussian process on 4000 simulated wall tests.

scikit-learn's fit takes minutes; `--no-peer` leaves it out.
"""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import wythe as wy
from benchmarks.harness import best_time, cores, show
from wythe.problems.masonry import reinforced

FEATURES = ["e/t", "h/t", "fm", "rho"]
CODE = "tms_402"


def scikit_learn():
    kernel = ConstantKernel() * Matern(np.ones(len(FEATURES)), nu=1.5) + WhiteKernel(0.5)
    return make_pipeline(StandardScaler(), GaussianProcessRegressor(kernel, normalize_y=True))


def measure(make, tests, fresh):
    with cores(1):
        # A small fit first, so that loading compiled code is not timed.
        make().fit(tests[FEATURES][:200], (tests["test"] / tests[CODE])[:200])
        seconds, fitted = best_time(
            lambda: make().fit(tests[FEATURES], tests["test"] / tests[CODE]), repeats=1
        )
        corrected = fresh[CODE] * fitted.predict(fresh[FEATURES])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    ratio = fresh["test"] / corrected
    quarters = pd.concat(
        ratio.groupby(pd.cut(fresh[name], 4), observed=True).agg(["mean", "std"])
        for name in FEATURES
    )
    return {
        "fit, s": seconds,
        "peak memory, GB": peak / (1e9 if sys.platform == "darwin" else 1e6),
        "scatter left about the fibre model": (fresh["fibre"] / corrected).std(),
        "mean ratio": ratio.mean(),
        "CoV": ratio.std() / ratio.mean(),
        "largest CoV of a quarter": (quarters["std"] / quarters["mean"]).max(),
    }


def main():
    tests, fresh = (reinforced.simulate_tests(4000, seed=seed) for seed in (1, 2))
    tools = {"wythe": wy.ErrorCorrector, "scikit-learn": scikit_learn}
    rows = []
    for name in ["wythe"] if "--no-peer" in sys.argv else tools:
        # A process for each, so that each has its own peak memory.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            rows.append({"tool": name, **pool.submit(measure, tools[name], tests, fresh).result()})
    table = pd.DataFrame(rows)
    table.insert(2, "time over wythe's", table["fit, s"] / table["fit, s"][0])
    show("Correcting TMS 402 from 4000 tests, judged on 4000 fresh walls", table)


if __name__ == "__main__":
    main()
