"""Accuracy of the default surrogates beside tuned peers, and honesty of the reported error.

Each fit has 100 Latin-hypercube runs. Errors are mean squared errors over the variance on fresh
points, as medians over the seeds. A peer is given its best setting for each function, judged on
those same fresh points. Peers fit the output as it is, so "best, no log" is the column on equal
terms. Pass `--no-peers` for a quick run of wythe alone, and any of `reference`, `other`, `blind`
and `wall` to run only those groups.
"""

import math
import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd

import wythe as wy
from benchmarks import surrogate_problems as problems
from benchmarks.harness import cores, show

RUNS, FRESH = 100, 10_000
KINDS = (wy.PCE, wy.Kriging, wy.PCKriging)


def peer_settings(dimension):
    from benchmarks import surrogate_peers as peers

    degrees = [p for p in (2, 3, 4, 5, 6, 8, 10, 12, 14) if math.comb(dimension + p, p) <= 1400]
    return {
        "OpenTURNS PCE": [
            partial(peers.openturns_pce, degree=degree + extra, q_norm=q_norm)
            for degree in degrees[-4:]
            for extra, q_norm in ((0, 1.0), (2, 0.75))
        ],
        "OpenTURNS GP": [partial(peers.openturns_gp, smooth=smooth) for smooth in (True, False)],
        "scikit-learn GP": [
            partial(peers.sklearn_gp, smooth=smooth, restarts=1) for smooth in (True, False)
        ],
        "SMT": [partial(peers.smt_kriging, starts=3)],
    }


def measure(problem, seeds, with_peers):
    """The median errors, and a record of each `compare`."""
    inputs = problem.inputs
    fresh = inputs.sample(FRESH, seed=1000).to_numpy()
    truth = problem.evaluate(fresh).to_numpy()
    designs = [inputs.sample(RUNS, seed=seed).to_numpy() for seed in seeds]
    tables = [(X, problem.evaluate(X).to_numpy()) for X in designs]

    def error(predict):
        return np.mean((predict(fresh) - truth) ** 2) / truth.var()

    records = []
    for X, y in tables:
        ranking = wy.compare(inputs, X, y)
        plain = wy.compare(inputs, X, y, output_transform=None)
        mean, std = ranking.best.predict(fresh, return_std=True)
        records.append(
            {kind.label: error(kind(inputs).fit(X, y).predict) for kind in KINDS}
            | {"best, no log": error(plain.best.predict)}
            | {"best": error(ranking.best.predict), "reported": ranking.error}
            | {"coverage": np.mean(np.abs(mean - truth) <= 1.96 * std)}
        )
    records = pd.DataFrame(records)
    medians = records.drop(columns=["reported", "coverage"]).median().to_dict()
    for name, settings in peer_settings(inputs.dimension).items() if with_peers else ():
        errors = [[error(fit(inputs, X, y)) for X, y in tables] for fit in settings]
        medians[name] = np.median(errors, axis=1).min()
    return medians, records


def honesty(records):
    ratio = records["reported"] / records["best"]
    return {
        "reported / true": ratio.median(),
        "within a factor of 3": f"{ratio.between(1 / 3, 3).sum()} of {len(ratio)}",
        "95 % coverage": records["coverage"].mean(),
    }


def run(title, functions, seeds, with_peers):
    results = {name: measure(problem, seeds, with_peers) for name, problem in functions.items()}
    errors = [{"function": name} | medians for name, (medians, _) in results.items()]
    show(f"{title}: true error", errors)
    records = {name: each for name, (_, each) in results.items()}
    records["all"] = pd.concat(records.values())
    rows = [{"function": name} | honesty(each) for name, each in records.items()]
    show(f"{title}: the error that compare reports", rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", wy.WytheWarning)
    names = ("ishigami", "borehole_uniform", "wing_weight", "flood")
    references = {name: problems.reference(name) for name in names} | {"wall": problems.wall()}
    groups = {
        "reference": ("Reference functions, 10 seeds", references, range(10)),
        "other": ("Other functions, 5 seeds", problems.others(), range(5)),
        "blind": ("Blind functions, 5 seeds", problems.blind(), range(5)),
        # The wall's error varies tenfold between seeds, so ten of them cannot settle a close race.
        "wall": ("The wall, 40 seeds", {"wall": references["wall"]}, range(10, 50)),
    }
    with cores(1):
        for name in [name for name in groups if name in sys.argv] or groups:
            run(*groups[name], with_peers="--no-peers" not in sys.argv)
