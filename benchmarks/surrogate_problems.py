"""The functions on which the surrogates are measured."""

import json
from pathlib import Path

import numpy as np

import wythe as wy
from wythe.problems.masonry import Wall, fibre

_REFERENCES = Path(__file__).parents[1] / "tests" / "data" / "sensitivity_problems.json"


def reference(name):
    """A problem from the file of sensitivity references."""
    entry = next(each for each in json.loads(_REFERENCES.read_text()) if each["name"] == name)
    return wy.Problem(wy.Inputs(entry["inputs"]), entry["f"])


def wall(height=8000, eccentricity=95):
    """The capacity of a reinforced wall by the fibre model, in kN."""
    inputs = wy.Inputs(
        {
            "fm": wy.Gumbel(mean=16, cov=0.24),
            "eps0": wy.Lognormal(mean=0.002, cov=0.2),
            "ft": wy.Normal(mean=0.69, cov=0.4),
            "fy": wy.Normal(mean=456, cov=0.07),
            "Es": wy.Normal(mean=2e5, cov=0.033),
            "depth": wy.Normal(mean=95, std=4),
        }
    )

    def capacity(fm, eps0, ft, fy, Es, depth):
        materials = {"fm": fm, "eps0": eps0, "ft": np.maximum(ft, 0), "fy": fy, "Es": Es}
        section = {"thickness": 190, "width": 1000, "steel_area": 361, "depth": depth}
        walls = Wall(height=height, hardening=0.01, **section, **materials)
        return fibre.eccentric(walls, eccentricity=eccentricity, elements=16).capacity / 1000

    return wy.Problem(inputs, capacity)


def uniform(**ranges):
    return wy.Inputs({name: wy.Uniform(low=low, high=high) for name, (low, high) in ranges.items()})


def numbered(variable, count):
    return wy.Inputs({f"x{number}": variable for number in range(count)})


def piston(M, S, V0, k, P0, Ta, T0):
    force = P0 * S + 19.62 * M - k * V0 / S
    volume = S / (2 * k) * (np.sqrt(force**2 + 4 * k * P0 * V0 * Ta / T0) - force)
    return 2 * np.pi * np.sqrt(M / (k + S**2 * P0 * V0 * Ta / (T0 * volume**2)))


def circuit(b1, b2, f, c1, c2, gain):
    loop = gain * (c2 + 9)
    base = (12 * b2 / (b1 + b2) + 0.74) * loop
    return (base + 11.35 * f + 0.74 * f * loop / c1) / (loop + f)


def oscillator(m, c1, c2, r, F, t):
    frequency = np.sqrt((c1 + c2) / m)
    return 3 * r - np.abs(2 * F / (m * frequency**2) * np.sin(frequency * t / 2))


def cantilever():
    lognormal = {"w": (0.2, 0.05), "h": (0.4, 0.05), "E": (3e4, 0.12), "F": (0.1, 0.2)}
    variables = {name: wy.Lognormal(mean=mean, cov=cov) for name, (mean, cov) in lognormal.items()}
    inputs = wy.Inputs({"L": wy.Normal(mean=5, std=0.1), **variables})
    return wy.Problem(inputs, "F * L**3 / (4 * E * w * h**3)")


def others():
    """Functions of other kinds: kinks, many inputs, long tails, correlation."""
    normal = {"m": 1, "c1": 1, "c2": 0.1, "r": 0.5, "F": 1, "t": 1}
    scatter = {"m": 0.05, "c1": 0.1, "c2": 0.1, "r": 0.1, "F": 0.2, "t": 0.2}
    column = {
        "P": wy.Normal(mean=500, std=100),
        "M": wy.Gumbel(mean=2000, std=400),
        "Y": wy.Lognormal(mean=5, cov=0.15),
    }
    return {
        "piston": wy.Problem(
            uniform(
                M=(30, 60),
                S=(0.005, 0.02),
                V0=(0.002, 0.01),
                k=(1000, 5000),
                P0=(9e4, 1.1e5),
                Ta=(290, 296),
                T0=(340, 360),
            ),
            piston,
        ),
        "circuit": wy.Problem(
            uniform(
                b1=(50, 150), b2=(25, 70), f=(0.5, 3), c1=(1.2, 2.5), c2=(0.25, 1.2), gain=(50, 300)
            ),
            circuit,
        ),
        "oscillator": wy.Problem(
            wy.Inputs({name: wy.Normal(mean=m, cov=scatter[name]) for name, m in normal.items()}),
            oscillator,
        ),
        "cantilever": cantilever(),
        "correlated column": wy.Problem(
            wy.Inputs(column, correlation={("P", "M"): 0.5}),
            "1 - 4*M/(9*400*Y) - (P/(9*20*Y))**2",
        ),
        "Friedman, 10 inputs": wy.Problem(
            numbered(wy.Uniform(low=0, high=1), 10),
            "10*sin(pi*x0*x1) + 20*(x2 - 0.5)**2 + 10*x3 + 5*x4",
        ),
        "two bumps": wy.Problem(
            numbered(wy.Uniform(low=-1, high=1), 2),
            "exp(-9*((x0 - 0.4)**2 + x1**2)) - 0.7*exp(-5*((x0 + 0.4)**2 + (x1 - 0.3)**2))",
        ),
        "kinked": wy.Problem(
            numbered(wy.Gumbel(mean=10, cov=0.2), 4), "min(x0 + 0.5*x1, 0.15*x2*x0) + 0.1*x3"
        ),
        "Sobol' g": reference("sobol_g"),
    }


def arm(L0, L1, L2, t0, t1, t2):
    """The reach of a jointed arm."""
    return np.abs(
        L0 * np.exp(1j * t0) + L1 * np.exp(1j * (t0 + t1)) + L2 * np.exp(1j * (t0 + t1 + t2))
    )


def steel_column(fy, E, s, a):
    """The Perry-Robertson stress at slenderness s, with imperfection a."""
    euler = np.pi**2 * E / s**2
    middle = (fy + (1 + a) * euler) / 2
    return middle - np.sqrt(middle**2 - fy * euler)


def blind():
    """Functions that played no part in choosing any default. Keep it so."""
    beam = {
        "As": wy.Normal(mean=3000, cov=0.03),
        "fy": wy.Lognormal(mean=500, cov=0.08),
        "fc": wy.Lognormal(mean=30, cov=0.2),
        "d": wy.Normal(mean=450, std=15),
        "b": wy.Normal(mean=300, std=10),
    }
    soil = {
        "phi": wy.Normal(mean=0.55, cov=0.1),
        "c": wy.Lognormal(mean=10, cov=0.4),
        "g": wy.Normal(mean=18, cov=0.05),
        "B": wy.Uniform(low=1, high=2),
    }
    spring = {
        "m": wy.Lognormal(mean=1, cov=0.1),
        "k": wy.Lognormal(mean=1, cov=0.15),
        "z": wy.Uniform(low=0.1, high=0.3),
        "w": wy.Uniform(low=0.5, high=1.5),
    }
    column = {
        "fy": wy.Lognormal(mean=355, cov=0.07),
        "E": wy.Normal(mean=2.1e5, cov=0.03),
        "s": wy.Uniform(low=40, high=130),
        "a": wy.Gumbel(mean=0.3, cov=0.3),
    }
    joints = {f"L{i}": (0.5, 1) for i in range(3)} | {f"t{i}": (0, 2) for i in range(3)}
    return {
        "wall, 3 m, e = 38 mm": wall(3000, 38),
        "wall, 7 m, e = 140 mm": wall(7000, 140),
        "wall, 9 m, e = 30 mm": wall(9000, 30),
        "robot arm": wy.Problem(uniform(**joints), arm),
        "concrete beam": wy.Problem(
            wy.Inputs(beam), "min(As*fy*(d - 0.59*As*fy/(fc*b)), 0.42*fc*b*d**2)"
        ),
        "footing": wy.Problem(
            wy.Inputs(soil),
            "(exp(pi*tan(phi))*tan(pi/4 + phi/2)**2 - 1)*(c/tan(phi) + g*B*tan(phi)) + g",
        ),
        "resonance": wy.Problem(wy.Inputs(spring), "1/sqrt((k - m*w**2)**2 + 4*z**2*k*m*w**2)"),
        "steel column": wy.Problem(wy.Inputs(column), steel_column),
        "Branin": wy.Problem(
            uniform(a=(-5, 10), b=(0, 15)),
            "(b - 5.1*a**2/(4*pi**2) + 5*a/pi - 6)**2 + 10*(1 - 1/(8*pi))*cos(a) + 10",
        ),
        "sum of waves": wy.Problem(
            numbered(wy.Uniform(low=0, high=3), 4), "sin(2*x0) + cos(x1)*x2 + exp(-x3)"
        ),
    }
