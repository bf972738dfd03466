import numpy as np
import pytest

import wythe as wy


@pytest.fixture(params=[wy.PCE, wy.Kriging, wy.PCKriging], scope="session")
def kind(request):
    return request.param


@pytest.fixture(scope="session")
def beam():
    """A smooth, positive model of a skewed, a bounded and a normal input."""
    inputs = wy.Inputs(
        {
            "load": wy.Gumbel(mean=20, cov=0.2),
            "span": wy.Uniform(low=4000, high=6000),
            "depth": wy.Normal(mean=400, cov=0.05),
            "width": 200.0,
        }
    )
    return wy.Problem(inputs, "0.75 * load * span**2 / (width * depth**2)")


@pytest.fixture(scope="session")
def runs(beam):
    X = beam.inputs.sample(50, seed=1)
    return X, beam.evaluate(X)


@pytest.fixture(scope="session")
def fitted(kind, beam, runs):
    return kind(beam.inputs).fit(*runs)


@pytest.fixture(scope="session")
def true_error():
    def measure(surrogate, problem):
        X = problem.inputs.sample(4000, seed=99)
        y = problem.evaluate(X).to_numpy()
        return np.mean((surrogate.predict(X) - y) ** 2) / y.var()

    return measure
