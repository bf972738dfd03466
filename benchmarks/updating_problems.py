"""Problems with evidence or a working life, and their answers by quadrature."""

import numpy as np
from scipy import special, stats

import wythe as wy

Z = np.linspace(-8, 8, 801)
MASS = stats.norm.pdf(Z) / stats.norm.pdf(Z).sum()


def proof_load():
    """The problem, the evidence, and β before and after."""
    R, S = wy.Lognormal(mean=200, std=50), wy.Gumbel(mean=100, std=20)
    below, loads = R.cdf(170), S.from_normal(Z)
    after = MASS @ np.maximum(R.cdf(loads) - below, 0) / (1 - below)
    betas = wy.beta_from_pf([MASS @ R.cdf(loads), after])
    return wy.Problem({"R": R, "S": S}, "R - S"), wy.Survived("R - 170"), betas


def deflection(E1, E2, A1, A2, P1, P2, P3, P4, P5, P6):
    """At the middle of the 23-bar truss of Marelli and Sudret (2018)."""
    chords = (36 * (P1 + P6) + 100 * (P2 + P5) + 140 * (P3 + P4)) / (E1 * A1)
    return chords + 2 * np.sqrt(2) * (P1 + P6 + 3 * (P2 + P5) + 5 * (P3 + P4)) / (E2 * A2)


def truss():
    """The problem, the evidence, and β before and after, which `truss_beta` recomputes."""
    means = {"E1": 2.1e11, "E2": 2.1e11, "A1": 2e-3, "A2": 1e-3}
    inputs = {name: wy.Lognormal(mean=mean, cov=0.1) for name, mean in means.items()}
    loads = [f"P{i}" for i in range(1, 7)]
    inputs |= dict.fromkeys(loads, wy.Gumbel(mean=5e4, std=7500))
    reading = wy.Measured(deflection, value=0.085, std=0.002, inputs=dict.fromkeys(loads, 5e4))
    return wy.Problem(inputs, lambda **x: 0.12 - deflection(**x)), reading, (2.963, 4.084)


def truss_beta():
    """After the reading, by quadrature over two flexibilities and three sums of two loads."""
    spread = np.sqrt(2 * np.log1p(0.1**2))  # 1 / (E A) is lognormal
    factors, mass = np.exp(spread * Z[::4] + spread**2 / 2), MASS[::4]
    chord, web = np.meshgrid(factors / (2.1e11 * 2e-3), factors * 2 * np.sqrt(2) / (2.1e11 * 1e-3))
    weights = np.outer(mass, mass) * stats.norm.pdf(5e4 * (552 * chord + 18 * web), 0.085, 0.002)
    load, sums = truss()[0].inputs["P1"], np.linspace(0, 4e5, 2001)
    rest = sums[:, None] - load.from_normal(Z)
    log_exceeded, density = np.log(load.sf(rest) @ MASS), (load.pdf(rest) @ MASS)[::20]
    outer, inner, pairs = sums[::20, None], sums[::20], np.outer(density, density)

    def pf(c, w):
        room = (0.12 - (36 * c + w) * outer - (100 * c + 3 * w) * inner) / (140 * c + 5 * w)
        return np.average(np.exp(np.interp(room, sums, log_exceeded)), weights=pairs)

    kept = weights > 1e-14 * weights.max()
    pfs = list(map(pf, chord[kept], web[kept]))
    return wy.beta_from_pf(np.average(pfs, weights=weights[kept]))


def frequencies(x1, x2):
    """Of the two-storey frame of Beck and Au (2002), squared and over the measured ones."""
    k1, k2, m1, m2 = 29.7e6 * x1, 29.7e6 * x2, 16.5e3, 16.1e3
    half = ((k1 + k2) / m1 + k2 / m2) / 2
    root = np.sqrt(half**2 - k1 * k2 / (m1 * m2))
    first, second = (2 * np.pi * np.array([3.13, 9.83])) ** 2
    return {"first": (half - root) / first, "second": (half + root) / second}


def frame():
    """The prior, the evidence, and the posterior's figures."""
    logs = {"x1": (0.51024, 0.49787), "x2": (0.16958, 0.62667)}
    inputs = {
        name: wy.Lognormal(mean=np.exp(mu + sigma**2 / 2), cov=np.sqrt(np.expm1(sigma**2)))
        for name, (mu, sigma) in logs.items()
    }
    x1, x2 = inputs["x1"].from_normal(Z)[:, None], inputs["x2"].from_normal(Z)
    likelihood = np.prod([stats.norm.pdf(y, 1, 1 / 16) for y in frequencies(x1, x2).values()], 0)
    weights, x1 = MASS * (likelihood @ MASS), x1.ravel()
    mean = np.average(x1, weights=weights)
    exact = {
        "evidence": weights.sum(),
        "mean": mean,
        "std": np.sqrt(np.average((x1 - mean) ** 2, weights=weights)),
        "below 1": np.average(x1 < 1, weights=weights),
    }
    return inputs, wy.Measured(frequencies, value=[1, 1], std=1 / 16), exact


def fifty_years(decay):
    inputs = {
        "R": wy.Lognormal(mean=220, std=33),
        "D": wy.Normal(mean=50, std=5),
        "Q": wy.Renewed(wy.Gamma(mean=20, std=10), every=5),
        "W": wy.Renewed(wy.Gumbel(mean=20, std=6), every=1),
        "decay": decay,
        "year": 1,
    }
    return wy.Problem(inputs, "R * (1 - decay * year) - D - Q - W")


def failed_by_year(problem, years):
    """Of `fifty_years`: given R, D and Q, the years are independent."""
    inputs, (nodes, weights) = problem.inputs, special.roots_hermitenorm(40)
    weights = weights / weights.sum()
    R = inputs["R"].from_normal(Z[::8])[:, None, None]
    D, Q = inputs["D"].from_normal(nodes)[:, None], inputs["Q"].from_normal(Z[::8])
    mass, before, within, failed = MASS[::8] / MASS[::8].sum(), 1.0, 1.0, []
    for year in range(1, years + 1):
        with np.errstate(over="ignore"):
            within = within * inputs["W"].cdf(R * (1 - inputs["decay"] * year) - D - Q)
        alive = before * (within @ mass)
        failed.append(mass @ (1 - alive) @ weights)
        if year % 5 == 0:
            before, within = alive, 1.0
    return np.array(failed)


def correlated_lognormals():
    """R - S of Bourinet (2017), with β's derivatives from its closed form."""

    def beta(mean_r, std_r, mean_s, std_s):
        r, s = std_r / mean_r, std_s / mean_s
        var_r, var_s = np.log1p(r**2), np.log1p(s**2)
        spread = np.sqrt(var_r + var_s - 2 * np.log1p(0.5 * r * s))
        return (np.log(mean_r / mean_s) - (var_r - var_s) / 2) / spread

    at, steps = np.array([5.0, 5.0, 1.0, 1.0]), 1e-5 * np.eye(4)
    slopes = np.array([beta(*at + step) - beta(*at - step) for step in steps]) / 2e-5
    variables = {"R": wy.Lognormal(mean=5, std=5), "S": wy.Lognormal(mean=1, std=1)}
    return wy.Problem(wy.Inputs(variables, {("R", "S"): 0.5}), "R - S"), slopes.reshape(2, 2)
