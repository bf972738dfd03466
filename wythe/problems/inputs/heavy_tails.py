"""Inputs whose variance lies in values too rare for any sample, such as those from a few tests."""

import math

import numpy as np

from wythe._core.errors import list_rows
from wythe._core.warnings import warn
from wythe.problems.inputs.joint import Inputs
from wythe.problems.inputs.variables import RandomVariable

# The normal scores that samples of a thousand and of a few million reach.
SAMPLED_SCORE, _FAR_SCORE = 3.29, 5.0


def heavy_tailed(inputs: Inputs) -> list[str]:
    """The inputs whose infinite variance shows in a sample.

    That leaves out a lognormal from ten tests, say, whose sample variance stays stable for over a
    million draws.
    """
    variables = {name: inputs.marginal(name) for name in inputs.blocks}
    return [
        name
        for name, variable in variables.items()
        if not variable.is_categorical
        and not math.isfinite(variable.std)
        and _variance_within(variable, _FAR_SCORE) > 1.5 * _variance_within(variable, SAMPLED_SCORE)
    ]


def warn_of_heavy_tails(inputs: Inputs, consequence: str) -> None:
    if names := heavy_tailed(inputs):
        remedy = "Use truncated() to cut off values that are physically impossible."
        if inputs.n_tests.keys() & names:
            remedy += (
                " For an input fitted to tests, you can also give from_tests a prior, or use "
                "inputs.with_known_parameters()."
            )
        warn(
            "heavy-tails",
            f"The variance of {list_rows(map(repr, names))} is infinite, because the tails are "
            f"very heavy, so the output's variance may be infinite too. {consequence}.",
            remedy,
        )


def _variance_within(variable: RandomVariable, score: float) -> float:
    scores = np.linspace(-score, score, 101)
    return float(np.cov(variable.from_normal(scores), aweights=np.exp(-(scores**2) / 2), ddof=0))
