"""Jobs whose time could grow faster than their size, against another checkout of wythe.

python -m benchmarks.growth_speed OTHER [curve] [field] [gumbel] [learning]

Each runs in a fresh process on one core, after a small job of its kind has loaded the code.
Two run at a time, and their processor times are compared.
"""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

from benchmarks.harness import THIS_CHECKOUT, run_in, show

# Two of the slowest problems of `learning_random_accuracy`. Both spend all 200 runs.
SLOW_PROBLEM, SLOWEST_PROBLEM = 1, 22

IMPORTS = """
import warnings
import numpy as np
import wythe as wy
warnings.simplefilter("ignore", wy.WytheWarning)
"""
CURVE = """
t = np.linspace(0, 5, {size})
bounds = dict(a=(1, 2), k=(0.2, 1), c=(0, 0.5))
inputs = wy.Inputs({{name: wy.Uniform(low=a, high=b) for name, (a, b) in bounds.items()}})
def decay(a, k, c):
    return a[:, None] * np.exp(-np.outer(k, t)) + np.outer(c, np.sin(t))
X = inputs.sample(200, seed=1)
ranking = wy.compare(inputs, X, wy.Problem(inputs, decay, index=t).evaluate(X))
wy.sobol(wy.Problem(inputs, "a * k + c"))
"""
FIELD = """
def weakest(size):
    R = wy.RandomField(wy.Lognormal(mean=240, std=28.8), np.linspace(0, 10, size), length=2)
    return wy.Problem(dict(R=R, S=wy.Gumbel(mean=80, std=16)), "min(R) - S")
wy.failure_probability(weakest(3), seed=1)
problem = weakest({size})
"""
GUMBEL = """
from itertools import combinations
def correlated(size):
    variables = {{f"x{{i}}": wy.Gumbel(mean=10 + i, std=2) for i in range(size)}}
    inputs = wy.Inputs(variables, correlation=dict.fromkeys(combinations(variables, 2), 0.3))
    return inputs.sample(10, seed=1)
correlated(3)
"""
LEARNING = """
import runpy
random_problem = runpy.run_path({file!r})["random_problem"]
wy.active_learning(random_problem(5)[0], max_calls=30, seed=1)
problem = random_problem({size})[0]
"""


def measured(checkout, setup, code, size):
    file = str(THIS_CHECKOUT / "benchmarks" / "random_problems.py")
    return run_in(checkout, code.format(size=size), IMPORTS + setup.format(size=size, file=file))


def row(job, this, reference=None, against=""):
    return {
        "job": job,
        "CPU s": this.processor,
        "peak MB": round(this.peak),
        "result": this.result or "",
        "against": against,
        "its CPU s": reference.processor if reference else "",
        "its result": (reference and reference.result) or "",
        "times as fast": reference.processor / this.processor if reference else "",
    }


def curve(other):
    code = "result = wy.sobol(ranking).aggregated.total['k']"
    small, middle, large = (measured(THIS_CHECKOUT, CURVE, code, n) for n in (1000, 4000, 10_000))
    return [
        row("sobol, curve of 4,000 points", middle, measured(other, CURVE, code, 4000), "other"),
        row("sobol, curve of 1,000 points", small, large, "10,000 points"),
        row("sobol, curve of 10,000 points", large),
    ]


def field(other):
    code = "result = wy.failure_probability(problem, seed=1).beta"
    subsets = "result = wy.subset_simulation(problem, target_cov=0.02, seed=1).beta"
    small, middle, large = (measured(THIS_CHECKOUT, FIELD, code, n) for n in (200, 500, 2000))
    by_subsets = measured(THIS_CHECKOUT, FIELD, subsets, 500)
    return [
        row("minimum of a field, 200 points", small, measured(other, FIELD, code, 200), "other"),
        row("minimum of a field, 500 points", middle, by_subsets, "subset simulation"),
        row("minimum of a field, 2,000 points", large),
    ]


def gumbel(other):
    code = "correlated({size})"
    small, large = (measured(THIS_CHECKOUT, GUMBEL, code, n) for n in (100, 1000))
    return [
        row("100 correlated Gumbel inputs", small, measured(other, GUMBEL, code, 100), "other"),
        row("1,000 correlated Gumbel inputs", large),
    ]


def learning(other):
    code = "result = wy.active_learning(problem, seed={size}).beta"
    # The other checkout's slowest problem takes at least this long.
    before, against = measured(other, LEARNING, code, SLOW_PROBLEM), f"other, on {SLOW_PROBLEM}"
    return [
        row(f"random problem {k}", measured(THIS_CHECKOUT, LEARNING, code, k), before, against)
        for k in (SLOW_PROBLEM, SLOWEST_PROBLEM)
    ]


if __name__ == "__main__":
    if len(sys.argv) < 2:
        print(__doc__)
        sys.exit()
    jobs = [learning, field, gumbel, curve]
    jobs = [job for job in jobs if job.__name__ in sys.argv[2:]] or jobs
    with ThreadPoolExecutor(min(2, os.cpu_count())) as pool:
        for job, rows in zip(jobs, pool.map(lambda job: job(sys.argv[1]), jobs), strict=True):
            show(job.__name__.capitalize(), rows)
