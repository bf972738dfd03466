"""How close Sobol' and Shapley indices come to the truth, and how often their intervals hold it."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import wythe as wy
from benchmarks.harness import show

REFERENCES = Path(__file__).parents[1] / "tests" / "data" / "sensitivity_problems.json"
SEEDS = 30
UNIT = wy.Uniform(low=0, high=1)


def product_case(name, variables, factors):
    """A product of one factor an input, whose indices follow from each factor's two moments."""
    inputs = wy.Inputs({f"x{k}": variable for k, variable in enumerate(variables)})
    scores = np.linspace(-9, 9, 400_001)
    weights = np.exp(-(scores**2) / 2) / np.exp(-(scores**2) / 2).sum()
    values = np.array([f(v.from_normal(scores)) for f, v in zip(factors, variables, strict=True)])
    spread = (values**2 @ weights) / (values @ weights) ** 2 - 1
    variance = np.prod(1 + spread) - 1

    def model(**x):
        return np.prod([f(x[n]) for f, n in zip(factors, inputs.names, strict=True)], axis=0)

    total = spread / (1 + spread) * np.prod(1 + spread) / variance
    return name, wy.Problem(inputs, model), np.append(spread / variance, total)


def cases():
    for case in json.loads(REFERENCES.read_text()):
        truth = [*case["first_order"].values(), *case["total"].values()]
        yield case["name"], wy.Problem(case["inputs"], case["f"]), np.array(truth)
    yield product_case(
        "jump",
        [UNIT] * 5,
        [lambda x: 1.0 + (x > 0.6), np.exp, lambda x: 2 + x, lambda x: 9 + x, np.ones_like],
    )
    yield product_case(
        "long tails",
        [wy.Lognormal(mean=1, cov=cov) for cov in (0.4, 0.3, 0.2, 0.05)] + [UNIT],
        [np.abs, np.reciprocal, np.square, np.sqrt, np.ones_like],
    )
    yield product_case(
        "kinked tail",
        [wy.Normal(mean=1, cov=0.4), wy.Gumbel(mean=1, cov=0.25), wy.Normal(mean=1, cov=0.1), UNIT],
        [lambda x: np.maximum(x, 0.5), np.sqrt, np.abs, np.ones_like],
    )


def from_runs(kind, runs):
    def analyse(problem, seed):
        X = problem.inputs.sample(runs, seed=seed)
        return wy.sobol(kind(problem.inputs).fit(X, problem.evaluate(X)), seed=seed)

    return analyse


def from_table(problem, seed):
    X = problem.inputs.sample(200, seed=seed)
    return wy.sobol(X, problem.evaluate(X), inputs=problem.inputs, seed=seed)


ROUTES = {
    "PCE, 200 runs": (from_runs(wy.PCE, 200), SEEDS),
    "PCE, 60 runs": (from_runs(wy.PCE, 60), SEEDS),
    "Kriging, 200 runs": (from_runs(wy.Kriging, 200), SEEDS // 2),
    "PC-Kriging, 200 runs": (from_runs(wy.PCKriging, 200), SEEDS // 2),
    "table of 200 runs": (from_table, SEEDS // 6),
    "the model itself, n = 1024": (lambda problem, seed: wy.sobol(problem, seed=seed), 3 * SEEDS),
}


def scores(values, low, high, truth):
    """Arrays are (seeds, indices)."""
    held = (low <= truth) & (truth <= high)
    worst = np.abs(values - truth).max(axis=1)
    return {
        "largest error, median": np.median(worst),
        "worst seed": worst.max(),
        "widest half-width, median": np.median((high - low).max(axis=1)) / 2,
        "coverage": held.mean(),
        "least covered index": held.mean(axis=0).min(),
    }


def sobol_rows(analyse, seeds):
    for name, problem, truth in cases():
        tables = [analyse(problem, seed).to_frame() for seed in range(seeds)]
        columns = (
            np.array([np.append(t[f"first{end}"], t[f"total{end}"]) for t in tables])
            for end in ("", "_low", "_high")
        )
        yield {"function": name, **scores(*columns, truth)}


def shapley_rows():
    """Sums of normal inputs, two of them correlated (Owen and Prieur 2017)."""
    for d, rho in ((3, 0.6), (3, -0.9), (10, 0.6)):
        names = [f"x{k}" for k in range(d)]
        inputs = wy.Inputs(dict.fromkeys(names, wy.Normal(mean=0, std=1)), {("x0", "x1"): rho})
        problem = wy.Problem(inputs, " + ".join(["2 * x0", *names[1:]]))
        moved = 1.5 * rho**2
        parts = np.array([4 + 2 * rho - moved, 1 + 2 * rho + moved, *[1] * (d - 2)])
        tables = [wy.shapley(problem, seed=seed).to_frame() for seed in range(3 * SEEDS)]
        columns = np.moveaxis(np.array(tables), -1, 0)
        yield {"inputs": d, "correlation": rho, **scores(*columns, parts / parts.sum())}


def model_error_rows():
    """Lognormal ratios with CoV 0.2, without a trend and with one of 30 % either way."""
    rng, scatter = np.random.default_rng(0), wy.Lognormal(mean=1, cov=0.2)
    for n in (10, 30, 100):
        found = []
        for _ in range(100):
            features = pd.DataFrame(rng.uniform(-1, 1, (n, 3)), columns=list("abc"))
            ratio = scatter.from_normal(rng.standard_normal(n))
            flat = wy.model_error(ratio, np.ones(n), features)
            sloped = wy.model_error(ratio * (1 + 0.3 * features["a"]), np.ones(n), features)
            found.append(
                {
                    "bias covered": flat.bias_interval[0] <= 1 <= flat.bias_interval[1],
                    "CoV covered": flat.cov_interval[0] <= 0.2 <= flat.cov_interval[1],
                    "false trend reported": flat.trends["trend"].any(),
                    "false trend learned": not flat.corrector.is_constant_,
                    "true trend reported": sloped.trends.loc["a", "trend"],
                    "true trend learned": not sloped.corrector.is_constant_,
                }
            )
        yield {"tests": n, **pd.DataFrame(found).mean()}


def main():
    warnings.simplefilter("ignore", wy.WytheWarning)
    for title, (analyse, seeds) in ROUTES.items():
        show(f"Sobol' indices: {title} ({seeds} seeds)", list(sobol_rows(analyse, seeds)))
    show(f"Shapley effects, n = 1024 ({3 * SEEDS} seeds)", list(shapley_rows()))
    show("Model error (100 tables a row)", list(model_error_rows()))


if __name__ == "__main__":
    main()
