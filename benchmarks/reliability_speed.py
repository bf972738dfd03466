"""Subset simulation against OpenTURNS, Monte Carlo's memory, and growth with size."""

import subprocess
import sys
import tracemalloc
import warnings
from functools import partial

import wythe as wy
from benchmarks.harness import best_time, cores, show
from benchmarks.reliability_problems import in_normal_space, public_problems

# Run in a process of its own, whose peak memory holds nothing else.
LARGE_SAMPLE = """
import threading, time, psutil, wythe as wy
inputs = {"R": wy.Lognormal(mean=30, cov=0.2), "S": wy.Gumbel(mean=10, cov=0.3)}
problem = wy.Problem(inputs, "R - S")
worker = threading.Thread(target=wy.monte_carlo, args=[problem], kwargs={"n": 1e8, "seed": 1})
start, peak = time.perf_counter(), 0
worker.start()
while worker.is_alive():
    peak = max(peak, psutil.Process().memory_info().rss)
    worker.join(0.005)
print(problem.n_calls, time.perf_counter() - start, peak / 1e6)
"""


def against_openturns(n=10_000):
    from benchmarks.reliability_peer import openturns_subset

    rows, problems = [], public_problems()
    for name in ("R-S", "RP22", "RP111", "RP8", "oscillator_F0.6", "RP107", "RP63"):
        problem, _ = problems[name]
        ours, result = best_time(partial(wy.subset_simulation, problem, n=n, seed=1), 7)
        theirs, (_, _, calls) = best_time(partial(openturns_subset, problem, n, 1))
        rows.append(
            {
                "problem": name,
                "inputs": problem.inputs.dimension,
                "wythe, ms": f"{1e3 * ours:.1f}",
                "OpenTURNS, ms": f"{1e3 * theirs:.0f}",
                "times as fast at equal calls": f"{theirs / calls / (ours / result.n_calls):.1f}",
            }
        )
    show("Subset simulation, 10,000 a level", rows)


def large_sample():
    done = subprocess.run([sys.executable, "-c", LARGE_SAMPLE], capture_output=True, check=True)
    calls, seconds, megabytes = map(float, done.stdout.split())
    row = {"samples": calls, "seconds": seconds, "peak memory of the process, MB": megabytes}
    show("Monte Carlo", [row])


def linear(dimension):
    return in_normal_space(dimension, lambda u: 3.5 - u.sum(axis=0) / dimension**0.5)


def cost(analysis):
    seconds, _ = best_time(analysis, 2)
    tracemalloc.start()
    analysis()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def growth():
    cases = {
        "monte_carlo, n from 1e6": lambda k: wy.monte_carlo(linear(5), n=k * 1e6, seed=1),
        "subset_simulation, n from 1e4": lambda k: wy.subset_simulation(
            linear(5), n=k * 1e4, seed=1
        ),
        "subset_simulation, inputs from 10": lambda k: wy.subset_simulation(linear(10 * k), seed=1),
        "importance_sampling, 1/CoV² from 1e4": lambda k: wy.importance_sampling(
            linear(5), target_cov=0.01 / k**0.5, seed=1
        ),
        "form, inputs from 20": lambda k: wy.form(linear(20 * k)),
        "active_learning, runs from 20": lambda k: wy.active_learning(
            public_problems()["RP55"][0], max_calls=20 * k, tolerance=1e-9, seed=1
        ),
    }
    rows = []
    for name, case in cases.items():
        (seconds, peak), (more_seconds, more_peak) = (cost(partial(case, k)) for k in (1, 10))
        rows.append(
            {
                "analysis": name,
                "seconds": seconds,
                "time ×": more_seconds / seconds,
                "peak MB": peak / 1e6,
                "memory ×": more_peak / peak,
            }
        )
    show("At ten times the size", rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", wy.WytheWarning)
    with cores(1):
        against_openturns()
        large_sample()
        growth()
