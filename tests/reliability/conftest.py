import warnings

import numpy as np
import pytest

import wythe as wy
from benchmarks.reliability_problems import further_problems, public_problems


@pytest.fixture(scope="session")
def known():
    """Name -> (problem, pf)."""
    return public_problems() | further_problems()


@pytest.fixture
def never_fails():
    return wy.Problem({"R": wy.Uniform(low=2, high=3), "S": wy.Uniform(low=0, high=1)}, "R - S")


@pytest.fixture
def square_root():
    """Gives NaN where X < 0, just beyond the failure surface at X = 0.04."""
    inputs = {"X": wy.Normal(mean=1, std=0.5)}
    return lambda policy="raise": wy.Problem(inputs, "sqrt(X) - 0.2", on_failure=policy)


@pytest.fixture
def composed():
    """model_error * a * b - load, all lognormal, so that β is known."""
    a, b = wy.Lognormal(mean=5, cov=0.15), wy.Lognormal(mean=6, cov=0.1)
    cheap = {"model_error": wy.Lognormal(mean=1, cov=0.1), "load": wy.Lognormal(mean=10, cov=0.2)}
    problem = wy.ComposedProblem(
        wy.Problem({"a": a, "b": b}, "a * b"), "model_error * capacity - load", cheap
    )
    va, vb, vm, vl = np.log1p(np.square([0.15, 0.1, 0.1, 0.2]))
    return problem, (np.log(3) - (va + vb + vm - vl) / 2) / np.sqrt(va + vb + vm + vl)


@pytest.fixture(autouse=True)
def no_unexpected_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield


@pytest.fixture
def muted(no_unexpected_warnings):
    warnings.simplefilter("ignore", wy.WytheWarning)
