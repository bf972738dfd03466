"""The surrogates that a comparison tries: fitted, cross-validated, scored and ranked."""

import time
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from wythe.problems.errors import silenced
from wythe.problems.inputs import Inputs
from wythe.problems.progress import progress
from wythe.surrogates.base import Surrogate
from wythe.surrogates.fitted import relative_error
from wythe.surrogates.kriging import Kriging
from wythe.surrogates.pc_kriging import PCKriging
from wythe.surrogates.pce import PCE
from wythe.surrogates.validation import Fold

# exp() magnifies any error far from the runs, so the log is kept only if it gains this factor.
_LOG_MUST_GAIN = 2.0
# Errors below this tie, so that the simplest exact surrogate comes first.
_ROUNDING = 1e-20


@dataclass
class Candidate:
    """A surrogate fitted to all the runs, and what it predicts for runs that were held out."""

    surrogate: Surrogate
    seconds: float
    held_out: np.ndarray = field(init=False)
    held_out_std: np.ndarray = field(init=False)

    def expected_error(self, fresh: np.ndarray) -> float:
        """The mean squared error over the variance, at new points like those in `fresh`.

        Held-out runs alone mislead twice: each fold has fewer runs than the final fit, and a few
        hundred runs rarely reach the tails, where a surrogate can be wild. The surrogate's own
        variance, averaged over `fresh`, sees the tails but may be off in scale; calibrated on the
        held-out errors it is right in scale but noisy. So that figure is shrunk halfway, in the
        logarithm, to the median of the three, which one wild fold cannot move.
        """
        surrogate = self.surrogate
        width = np.ptp(surrogate.y_train_)  # keeps the squares within range
        _, std = surrogate._fitted.predict(fresh, surrogate.inputs_, True)
        # A fold whose runs all had one value claims a standard deviation of zero.
        held_std = np.maximum(self.held_out_std / width, 0.1 * np.median(std) / width + 1e-100)
        residuals = (surrogate.y_train_ - self.held_out) / width
        with np.errstate(over="ignore", invalid="ignore"):
            calibration = np.sum(residuals**2 / held_std) / np.sum(held_std)
            own = np.mean((std / width) ** 2)
            calibrated = calibration * own
            error = np.sqrt(calibrated * np.median([np.mean(residuals**2), own, calibrated]))
            variance = np.var(surrogate.y_train_ / width)
            return float(np.nan_to_num(error / variance, nan=np.inf, posinf=np.inf))

    def scores(self, fresh: np.ndarray | None) -> dict[str, Any]:
        """Its row of the comparison. With no `fresh` points the held-out runs alone count."""
        y = self.surrogate.y_train_
        held_out_error = relative_error(y, self.held_out)
        error = held_out_error if fresh is None else self.expected_error(fresh)
        low, high = np.quantile(y, [0.05, 0.95])
        allowed = 1.96 * self.held_out_std + 1e-12 * np.abs(y).max()
        return {
            "error": max(error, _ROUNDING),
            "cv_error": held_out_error,
            "tail_error": relative_error(y, self.held_out, (y <= low) | (y >= high)),
            "coverage": float(np.mean(np.abs(y - self.held_out) <= allowed)),
            "transform": self.surrogate.output_transform or "none",
            "fit_seconds": self.seconds,
        }


def fit_candidates(
    inputs: Inputs, X: np.ndarray, y: pd.Series, output_transform: str | None
) -> list[Candidate]:
    """Every kind, and with "auto" its fit to the log as well where that may be better."""
    first = _one_of_each(inputs, X, y, "log" if output_transform == "log" else None)
    if output_transform != "auto" or y.min() <= 0:
        return first
    with silenced():  # the first fits have said it all
        second = _one_of_each(inputs, X, y, "log")
    kept = []
    # Leave-one-out settles the clear cases, which spares half the cross-validation.
    for plain, logged in zip(first, second, strict=True):
        gain = plain.surrogate.loo_error_ / max(logged.surrogate.loo_error_, _ROUNDING)
        kept += [logged] if gain > 10 else [plain, logged] if gain > 1.5 else [plain]
    return kept


def cross_validate(candidates: list[Candidate], fold_of_row: np.ndarray) -> None:
    """Fill in each candidate's held-out predictions."""
    for candidate in candidates:
        candidate.held_out, candidate.held_out_std = np.empty((2, len(fold_of_row)))
    numbers = np.unique(fold_of_row)
    with progress(len(numbers), "Cross-validating") as bar:
        for number in numbers:
            fold = Fold(fold_of_row == number)
            for candidate in candidates:
                mean, std = fold.predict(candidate.surrogate)
                candidate.held_out[fold.held], candidate.held_out_std[fold.held] = mean, std
            bar.update()


def rank(
    candidates: list[Candidate], fresh: np.ndarray | None
) -> tuple[pd.DataFrame, dict[str, Candidate]]:
    """The best candidate of each kind, and a table of their scores, best first."""
    chosen: dict[str, Candidate] = {}
    rows: dict[str, dict[str, Any]] = {}
    for candidate in candidates:  # of each kind, the plain fit comes before the log's
        name, scores = candidate.surrogate.label, candidate.scores(fresh)
        if name not in rows or _LOG_MUST_GAIN * scores["error"] < rows[name]["error"]:
            chosen[name], rows[name] = candidate, scores
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("surrogate")
    table = table.sort_values("error", kind="stable")
    return table, {name: chosen[name] for name in table.index}


def _one_of_each(
    inputs: Inputs, X: np.ndarray, y: pd.Series, output_transform: str | None
) -> list[Candidate]:
    """One of each kind. PC-Kriging takes the PCE's terms and Kriging's kernel, to save time."""
    pce = PCE(inputs, output_transform=output_transform)
    kriging = Kriging(inputs, output_transform=output_transform)
    both = PCKriging(inputs, output_transform=output_transform)
    clock = [time.perf_counter()]
    kriging.fit(X, y)
    clock.append(time.perf_counter())
    pce.fit(X, y)
    clock.append(time.perf_counter())
    like = kriging._process().covariance
    both._fit(X, y, partial(both._learn_with, terms=pce._expansion().terms, like=like))
    return [
        Candidate(pce, clock[2] - clock[1]),
        Candidate(kriging, clock[1] - clock[0]),
        Candidate(both, time.perf_counter() - clock[0]),
    ]
