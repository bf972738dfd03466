"""Shapley effects, which share a variance fairly among inputs that may be correlated."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import product
from math import comb
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wythe._core.citing import cite
from wythe._core.result import carries_warnings
from wythe.problems.inputs.joint import Inputs
from wythe.sensitivity.estimates import Estimate, block_sizes, from_scores, in_blocks, normal_stream
from wythe.sensitivity.results import (
    ByOutput,
    SensitivityResult,
    interval_table,
    largest,
    one_or_several,
    provenance,
)
from wythe.sensitivity.sampling import SamplingScheme, sample_shares
from wythe.sensitivity.sources import as_response

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Up to this many inputs every subset is run; beyond, each point takes one random order.
_MOST_FOR_ALL_SUBSETS = 6


@dataclass(frozen=True, repr=False, eq=False)
class ShapleyEffects(SensitivityResult):
    """Shares of one output's `variance` that sum to one, with 95 % intervals."""

    variance: float

    @property
    def effects(self) -> pd.Series:
        """Each input's share, with its part of what it shares by interaction or correlation."""
        return self.table["effect"].copy()

    @property
    def interval(self) -> pd.DataFrame:
        """`low` and `high` by input."""
        return self.interval_of("effect")

    def record(self) -> dict[str, Any]:
        return super().record() | {"variance": self.variance} | self.column_as_data("effect")

    def plot(self, ax: Axes | None = None) -> Axes:
        """The effects as bars with their intervals."""
        from wythe.charts.sensitivity import index_bars

        return index_bars(self.table, {"effect": "effect"}, "Shapley effect", ax=ax)

    def shares(self) -> pd.Series:
        return self.effects.rename("Shapley effects")

    def headline(self) -> str:
        return self.described("Shapley effects", largest(self.effects, "share of the variance"))


@carries_warnings
def shapley(
    model: Any,
    y: Any = None,
    *,
    inputs: Inputs | None = None,
    output: Hashable | None = None,
    n: int | None = None,
    seed: int | None = 0,
    series: Any = None,
) -> ShapleyEffects | ByOutput:
    """Shapley effects (Owen 2014; Song, Nelson and Staum 2016), with 95 % intervals.

    The value of a set of inputs is the variance left when all the others are known. It is found
    by drawing that set again, given the others, under their correlation or copula.

    Parameters
    ----------
    model, y, inputs, output, seed, series
        As for `sobol`.
    n : int, optional
        The base sample. Up to 6 inputs take n 2^d runs, and more take n (d + 1).

    Returns
    -------
    ShapleyEffects
        With `effects` and `interval`; one for each output if there are several.

    Examples
    --------
    >>> inputs = wy.Inputs(dict.fromkeys("ab", wy.Normal(mean=0, std=1)), {("a", "b"): 0.9})
    >>> wy.shapley(wy.Problem(inputs, "a")).effects.round(1).to_dict()
    {'a': 0.6, 'b': 0.4}
    """
    cite("owen2014", "song2016")
    response = as_response(model, y, inputs, output, series)
    response.check_variance()
    few = len(response.inputs.blocks) <= _MOST_FOR_ALL_SUBSETS
    design = (_AllSubsets if few else _RandomOrders)(response.inputs, np.random.default_rng(seed))
    shares = sample_shares(
        response, SamplingScheme(design.size, design.matrices, design.estimate), n
    )
    names = pd.Index(list(response.inputs.blocks), name="input")
    results = [
        ShapleyEffects(
            **provenance(response, name, f"sampling {response.label}", each.error),
            variance=float(each.variance),
            table=interval_table(names, effect=each.error.bounds(each.estimates[0])),
        )
        for name, each in shares.items()
    ]
    return one_or_several(results, response)


class _ConditionalSampler:
    """Pairs of independent samples of the inputs' correlated normal scores."""

    def __init__(self, inputs: Inputs, rng: np.random.Generator) -> None:
        self.inputs, self.rng = inputs, rng
        self.draw = normal_stream(2 * inputs.dimension, rng)
        self.sizes = block_sizes(inputs)
        self.dependence = inputs.dependence

    def pair(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        points, correlate = self.draw(count), self.dependence.correlate
        return correlate(points[:, ::2]), correlate(points[:, 1::2])

    def resampled(self, a: np.ndarray, b: np.ndarray, kept: np.ndarray) -> np.ndarray:
        """A's `kept` inputs, with the rest drawn given those. `kept` may differ by point."""
        kept = np.repeat(kept, self.sizes, axis=-1)
        return from_scores(self.inputs, self.dependence.redrawn(a, b, kept, self.rng))


class _AllSubsets(_ConditionalSampler):
    def __init__(self, inputs: Inputs, rng: np.random.Generator) -> None:
        super().__init__(inputs, rng)
        self.kept = np.array(list(product([True, False], repeat=len(self.sizes))))
        self.size = len(self.kept)

    def matrices(self, count: int) -> Iterator[np.ndarray]:
        a, b = self.pair(count)
        return (self.resampled(a, b, kept) for kept in self.kept)

    def estimate(self, outputs: np.ndarray, points: np.ndarray) -> list[Estimate]:
        d, drawn = len(self.sizes), ~self.kept.T
        # A set's value counts for the inputs in it, and against each input that could join it.
        others = drawn.sum(axis=0) - drawn
        weights = (
            np.where(drawn, 1, -1) / (d * np.array([comb(d - 1, k) for k in range(d)]))[others]
        )
        return _normalised(weights @ (outputs - outputs[0]) ** 2)


class _RandomOrders(_ConditionalSampler):
    def __init__(self, inputs: Inputs, rng: np.random.Generator) -> None:
        super().__init__(inputs, rng)
        self.size = len(self.sizes) + 1
        self.places = np.empty((0, len(self.sizes)), int)

    def matrices(self, count: int) -> Iterator[np.ndarray]:
        a, b = self.pair(count)
        places = self.rng.permuted(np.tile(np.arange(len(self.sizes)), (count, 1)), axis=1)
        self.places = np.vstack([self.places, places])
        return (self.resampled(a, b, places >= step) for step in range(self.size))

    def estimate(self, outputs: np.ndarray, points: np.ndarray) -> list[Estimate]:
        gains = np.diff((outputs - outputs[0]) ** 2, axis=0)
        return _normalised(np.take_along_axis(gains, self.places[points].T, axis=0))


def _normalised(gains: np.ndarray) -> list[Estimate]:
    """Shares from each point's gains (inputs, points); their error is that of a ratio of means."""
    whole = gains.sum(axis=0)
    shares = gains.mean(axis=1) / whole.mean()
    deviations = (gains - shares[:, None] * whole) / whole.mean()
    estimate = Estimate.from_blocks(shares, in_blocks(deviations).mean(axis=-2))
    # Chance can make a small effect negative; it is set to zero and the rest are rescaled.
    positive = np.maximum(shares, 0)
    return [Estimate(positive / positive.sum(), estimate.margin)]
