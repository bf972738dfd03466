"""Reliability problems with known answers: the public ones, and others of the same kinds."""

import json
from pathlib import Path

import numpy as np
from scipy import integrate, stats

import wythe as wy

PUBLIC = Path(__file__).parents[1] / "tests" / "data" / "reliability_problems.json"
norm = stats.norm


def public_problems():
    """Name -> (problem, pf) for the 18 public problems."""
    return {
        entry["name"]: (wy.Problem(entry["inputs"], entry["g"]), entry["pf"])
        for entry in json.loads(PUBLIC.read_text())
    }


def in_normal_space(dimension, g, **options):
    """A problem on standard normal inputs, whose `g` takes one array with a row for each input."""
    inputs = {f"u{i + 1}": wy.Normal(mean=0, std=1) for i in range(dimension)}
    return wy.Problem(inputs, lambda **u: g(np.array(list(u.values()))), **options)


def further_problems():
    """Name -> (problem, pf), with pf in closed form or by quadrature."""
    made = {
        "linear, 200 inputs": (200, lambda u: 4 - u.sum(0) / 200**0.5, norm.sf(4)),
        "linear, β = 8": (5, lambda u: 8 - u.sum(0) / 5**0.5, norm.sf(8)),
        "12 design points": (6, lambda u: 4.5 - abs(u).max(0), 1 - (1 - 2 * norm.sf(4.5)) ** 6),
        "series of 25 modes": (25, lambda u: 4.3 - u.max(0), 1 - norm.cdf(4.3) ** 25),
        "20 design points": (10, lambda u: 5.5 - abs(u).max(0), 1 - (1 - 2 * norm.sf(5.5)) ** 10),
        "8 modes, 64 inputs": (
            64,
            lambda u: 4.3 - u.reshape(8, 8, -1).sum(1).max(0) / 8**0.5,
            1 - norm.cdf(4.3) ** 8,
        ),
        "two modes, 40 inputs": (
            40,
            lambda u: np.minimum(4 - u[:20].sum(0) / 20**0.5, 4.2 - u[20:].sum(0) / 20**0.5),
            _either(norm.sf(4), norm.sf(4.2)),
        ),
        "outside a sphere": (8, lambda u: 40 - (u**2).sum(0), stats.chi2.sf(40, 8)),
        "small island": (3, _island, stats.ncx2.cdf(0.5, 3, 12)),
        "parallel, 4 modes": (4, lambda u: (1.5 - u).max(0), norm.sf(1.5) ** 4),
        "hidden cliff, 8 inputs": (8, _cliff, _either(norm.sf(5), norm.sf(4.2))),
        "unequal scales": (
            3,
            lambda u: np.minimum(0.01 * (5 - u[0]), 100 * (4 + u[1])),
            _either(norm.sf(5), norm.sf(4)),
        ),
        "pass or fail only": (
            3,
            lambda u: np.where(u.sum(0) > 3.7 * 3**0.5, -1.0, 1.0),
            norm.sf(3.7),
        ),
        "staircase": (4, lambda u: np.ceil(4 - u.sum(0) / 2), norm.sf(4)),
        "concave, 20 inputs": (20, lambda u: 6 - u[0] - 0.1 * (u[1:] ** 2).sum(0), _concave_pf()),
        "pf near 1": (2, lambda u: u[0] - 2.5, norm.cdf(2.5)),
    }
    problems = {name: (in_normal_space(d, g), pf) for name, (d, g, pf) in made.items()}
    loads = {f"x{i}": wy.Exponential(mean=1) for i in range(20)}
    problems["20 exponentials"] = (
        wy.Problem(loads, lambda **x: sum(x.values()) - 7),
        stats.gamma.cdf(7, 20),
    )
    problems["correlated lognormals"] = correlated_lognormals()
    return problems


def correlated_lognormals():
    """R - S, which is linear in the logarithms."""
    inputs = wy.Inputs(
        {"R": wy.Lognormal(mean=30, cov=0.2), "S": wy.Lognormal(mean=10, cov=0.3)},
        correlation={("R", "S"): 0.4},
    )
    var_r, var_s, shared = np.log1p([0.2**2, 0.3**2, 0.4 * 0.2 * 0.3])
    beta = (np.log(3) - var_r / 2 + var_s / 2) / np.sqrt(var_r + var_s - 2 * shared)
    return wy.Problem(inputs, "R - S"), norm.sf(beta)


def _island(u):
    return ((u - 2) ** 2).sum(0) - 0.5


def _cliff(u):
    """The slope leads along u1, but the likelier failure lies behind a step across the others."""
    return np.where(u[1:].sum(0) / 7**0.5 > 4.2, -1.0, 5 - u[0])


def _concave_pf():
    return integrate.quad(lambda s: stats.chi2.pdf(s, 19) * norm.sf(6 - 0.1 * s), 0, 200)[0]


def _either(first, second):
    return first + second - first * second
