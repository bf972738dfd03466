"""A wall's β and its interval over several seeds, against two longer estimates.

python -m benchmarks.wall_beta_accuracy [WALLS [SEED]]

One reference is the same method at a CoV of 0.01. The other samples the fibre model directly, with
no interpolant. The method was developed on the walls of seed 0.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import wythe as wy
from benchmarks.harness import show
from benchmarks.wall_cases import varied_walls
from wythe.reliability.sampling.nested import nested_sampling

SEEDS = 8


def row(arguments, load, rng, direct_cov=0.05):
    problem = wy.check_wall(**arguments, reliability=False).case.limit_state(load)
    found = [nested_sampling(problem, target_cov=0.1, seed=rng) for _ in range(SEEDS)]
    long = nested_sampling(problem, target_cov=0.01, max_calls=4000, seed=rng)
    problem.on_failure = "fail"  # as nested sampling counts a run that did not finish
    direct = wy.failure_probability(problem, target_cov=direct_cov, max_calls=12_000, seed=rng)
    wall, errors = arguments["wall"], [each.beta - long.beta for each in found]
    return {
        "wall": f"{arguments['code']}, {wall.get('bar', 'no bars')}, {wall['supports']}, {load}",
        "β": long.beta,
        "direct β - β": direct.beta - long.beta,
        "in standard errors": np.log(long.pf / direct.pf) / np.hypot(long.cov, direct.cov),
        "rms error": np.sqrt(np.mean(np.square(errors))),
        "coverage": np.mean([each.interval[0] <= long.pf <= each.interval[1] for each in found]),
        "converged": np.mean([each.converged for each in found]),
        "runs": np.mean([each.n_calls for each in found]),
    }


def main(count=16, seed=1):
    with warnings.catch_warnings(action="ignore"):
        walls, rng = varied_walls(count, seed), np.random.default_rng(seed)
        rows = [row(w, wy.check_wall(**w, search=False).leading_load, rng) for w in walls]
    show("Each wall, with its governing load", rows)
    show("Means", [pd.DataFrame(rows).mean(numeric_only=True)])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
