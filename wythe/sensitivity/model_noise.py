"""Detects a stochastic model, whose noise would look like an effect of every input."""

from collections.abc import Iterable, Iterator

import numpy as np

from wythe._core.errors import list_rows
from wythe._core.typesetting import percent
from wythe._core.warnings import warn
from wythe.sensitivity.responses import Response
from wythe.sensitivity.run_tables import is_constant

_PAIRS = 32
# Less noise than this share of the variance is lost in the sampling error.
_NOTABLE = 0.002
# So that a run store does not answer the repeat, each continuous input moves by this share.
_PERTURBATION = 1e-12


class NoiseCheck:
    """Repeats a few runs, but only if the design's nearest points differ suspiciously much."""

    def __init__(self, response: Response) -> None:
        self._response = response
        self._distances: list[np.ndarray] = []

    def recording(self, matrices: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Yield the matrices, and record each row's distance from the same row of the first."""
        for number, matrix in enumerate(matrices):
            if number:
                self._distances.append((((matrix - self._first) / self._scale) ** 2).sum(axis=1))
            else:
                self._first: np.ndarray = matrix
                self._scale: np.ndarray = np.where((s := np.ptp(matrix, axis=0)) > 0, s, 1.0)
            yield matrix

    def warn_if_noisy(self, outputs: dict[str, np.ndarray]) -> None:
        outputs = {n: y for n, y in outputs.items() if self._varies(y[0])}
        distances = np.ravel(self._distances)
        nearest = np.argsort(distances)[:_PAIRS]
        # A smooth model's squared differences shrink with the squared distance. Noise does not.
        shrunk = distances[nearest].mean() / (distances.mean() or 1.0)
        if not any(
            _share(y[0], (y[1:] - y[0]).ravel()[nearest]) > _NOTABLE + 4 * shrunk
            for y in outputs.values()
        ):
            return
        continuous = [not each.atoms for each in self._response.inputs.variables.values()]
        again = self._response.evaluate(
            [self._first[:_PAIRS] * (1 + _PERTURBATION * np.array(continuous))]
        )
        shares = {name: _share(y[0], again[name][0] - y[0, :_PAIRS]) for name, y in outputs.items()}
        if noisy := {name: share for name, share in shares.items() if share > _NOTABLE}:
            warn(
                "repeats-differ",
                "The model is noisy: repeated runs at one point give different values of "
                f"{list_rows(map(repr, noisy), 3)}. The noise is up to about "
                f"{percent(max(noisy.values()), 1)} of the variance. It inflates the index of "
                "every input, even of one that has no effect.",
                "Make the source of the noise an input, or fit a surrogate with compare and "
                "analyse that.",
            )

    def _varies(self, values: np.ndarray) -> bool:
        finished = values[np.isfinite(values)]
        return len(finished) > 1 and not is_constant(finished, self._first)


def _share(values: np.ndarray, differences: np.ndarray) -> float:
    """The noise variance that these differences imply, over the variance of the values."""
    width, known = np.nanmax(values) - np.nanmin(values), differences[np.isfinite(differences)]
    return float(np.sum((known / width) ** 2) / max(2 * len(known), 1) / np.nanvar(values / width))
