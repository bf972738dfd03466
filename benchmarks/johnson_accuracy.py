"""`compare` on the noisy problems of Johnson et al. (2026), beside the errors that they published.

python -m benchmarks.johnson_accuracy [SEEDS]

tests/data/johnson2026.csv holds their Table 1: the median root mean squared error over the
output's standard deviation, for GP+ and TabPFN 2.5 on their defaults. As there, the runs are
scrambled Sobol' points, and both the training and the test outputs are noisy.
"""

import sys
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import qmc

import wythe as wy
from benchmarks.harness import cores, show

PUBLISHED = Path(__file__).parents[1] / "tests" / "data" / "johnson2026.csv"
TEST_POINTS = 5000
MANY_RUNS = 1000  # beyond this a fit is slow, and its error hardly varies with the seed
PEERS = {"rrmse_gp_plus": "GP+", "rrmse_tabpfn": "TabPFN"}


def ackley(X):
    radius, waves = np.sqrt(np.mean(X**2, axis=1)), np.mean(np.cos(2 * np.pi * X), axis=1)
    return 20 + np.e - 20 * np.exp(-0.2 * radius) - np.exp(waves)


def dixon_price(X):
    places = np.arange(2, X.shape[1] + 1)
    return (X[:, 0] - 1) ** 2 + (2 * X[:, 1:] ** 2 - X[:, :-1]) ** 2 @ places


def griewank(X):
    waves = np.cos(X / np.sqrt(np.arange(1, X.shape[1] + 1)))
    return 1 + np.sum(X**2, axis=1) / 4000 - np.prod(waves, axis=1)


def rosenbrock(X):
    return np.sum(100 * (X[:, 1:] - X[:, :-1] ** 2) ** 2 + (X[:, :-1] - 1) ** 2, axis=1)


FUNCTIONS = {
    "Ackley": ackley,
    "Dixon Price": dixon_price,
    "Griewank": griewank,
    "Rosenbrock": rosenbrock,
}


def relative_error(case, seed):
    """The best surrogate's error on noisy test points, and its name."""
    rng = np.random.default_rng(seed)
    points = qmc.Sobol(case.inputs, rng=rng).random_base2(13)[: case.runs + TEST_POINTS]
    X = case.low + (case.high - case.low) * points
    y = FUNCTIONS[case.function](X)
    deviation = y[case.runs :].std()
    y = y + rng.normal(0, case.noise * deviation, len(y))
    variable = wy.Uniform(low=case.low, high=case.high)
    inputs = wy.Inputs({f"x{i}": variable for i in range(case.inputs)})
    best = wy.compare(inputs, X[: case.runs], y[: case.runs]).best
    misses = best.predict(X[case.runs :]) - y[case.runs :]
    return np.sqrt(np.mean(misses**2)) / deviation, best.label


def measure(case, seeds):
    seeds = 1 if case.runs > MANY_RUNS else seeds
    errors, chosen = zip(*(relative_error(case, seed) for seed in range(seeds)), strict=True)
    row = {"wythe": np.median(errors), "chosen": Counter(chosen).most_common(1)[0][0]}
    print(case.function, case.inputs, case.runs, case.noise, *row.values(), file=sys.stderr)
    return row


def summary(rows):
    ratios = rows["wythe"] / rows[list(PEERS.values())].min(axis=1)
    means = np.exp(np.log(rows[["wythe", *PEERS.values()]]).mean())
    lowest = f"{(ratios < 1).sum()} of {len(rows)}"
    return {**means, "wythe is lowest": lowest, "worst ratio to the better peer": ratios.max()}


if __name__ == "__main__":
    warnings.simplefilter("ignore", wy.WytheWarning)
    seeds = int(sys.argv[1]) if sys.argv[1:] else 3
    cases = pd.read_csv(PUBLISHED)
    with cores(1):
        measured = pd.DataFrame([measure(case, seeds) for case in cases.itertuples()])
    table = cases.drop(columns=["low", "high"]).rename(columns=PEERS).join(measured)
    show(f"Each case, median of {seeds} seeds (one above {MANY_RUNS} runs)", table)
    groups = [*table.groupby("function"), ("all", table)]
    show("Geometric means", [{"function": name} | summary(rows) for name, rows in groups])
