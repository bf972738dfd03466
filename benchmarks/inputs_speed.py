"""Monte Carlo on each marginal against OpenTURNS drawing the same inputs, and the digits kept."""

import time

import numpy as np
import openturns as ot
from scipy import stats

import wythe as wy
from benchmarks.harness import cores, show
from wythe.problems.inputs.fractiles import repeatable

POINTS, DIMENSION = 500_000, 4
PAIRS = {
    "normal": (wy.Normal(mean=10, std=2), ot.Normal(10, 2)),
    "lognormal": (wy.Lognormal(mean=10, std=2), ot.LogNormalMuSigma(10, 2).getDistribution()),
    "Gumbel": (wy.Gumbel(mean=10, std=2), ot.GumbelMuSigma(10, 2).getDistribution()),
    "Weibull": (wy.Weibull(mean=10, std=2), ot.WeibullMinMuSigma(10, 2).getDistribution()),
    "exponential": (wy.Exponential(mean=10), ot.Exponential(0.1)),
    "uniform": (wy.Uniform(low=5, high=15), ot.Uniform(5, 15)),
    "log-uniform": (wy.LogUniform(low=1, high=np.e**3), ot.LogUniform(0, 3)),
    "triangular": (wy.Triangular(low=5, mode=8, high=15), ot.Triangular(5, 8, 15)),
    "gamma": (wy.Gamma(mean=10, std=2), ot.GammaMuSigma(10, 2).getDistribution()),
    "beta": (wy.Beta(mean=0.3, std=0.1), ot.BetaMuSigma(0.3, 0.1, 0, 1).getDistribution()),
    "Student": (stats.t(4, 10, 2), ot.Student(4, 10, 2)),
    "truncated normal": (
        wy.Normal(mean=10, std=5).truncated(low=1),
        ot.TruncatedDistribution(ot.Normal(10, 5), 1, ot.TruncatedDistribution.LOWER),
    ),
}


def cpu_times(*functions):
    """The best of seven for each, taken in turns so that both meet the same machine."""
    times = []
    for function in functions * 7:
        start = time.process_time()
        function()
        times.append(time.process_time() - start)
    return np.reshape(times, (-1, len(functions))).min(axis=0)


def row(name, variable, peer):
    inputs = wy.Inputs({f"x{k}": variable for k in range(DIMENSION)})
    threshold = float(inputs["x0"].ppf(0.001))
    problem = wy.Problem(inputs, lambda x0, **others: x0 - threshold)
    joint = ot.JointDistribution([peer] * DIMENSION)
    own, other = cpu_times(
        lambda: wy.monte_carlo(problem, n=POINTS, seed=1), lambda: joint.getSample(POINTS)
    )
    u = np.linspace(-8, 8, 20_001)
    with repeatable():
        exact = inputs["x0"].from_normal(u)
    with repeatable(False):
        quick = inputs["x0"].from_normal(u)
    error = np.abs(quick - exact) / np.maximum(np.abs(exact), 1e-300)
    return {
        "marginal": name,
        "ns a value": 1e9 * own / (POINTS * DIMENSION),
        "OpenTURNS's time over wythe's": other / own,
        "largest relative error": error.max(),
    }


if __name__ == "__main__":
    ot.TBB.SetThreadsNumber(1)
    with cores(1):
        show("Monte Carlo by marginal", [row(name, *pair) for name, pair in PAIRS.items()])
