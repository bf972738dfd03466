"""The comparison for each output of a table, and for several together."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from wythe._core.result import carries_warnings
from wythe._core.typesetting import percent
from wythe._core.warnings import warn
from wythe.problems.inputs.heavy_tails import warn_of_heavy_tails
from wythe.surrogates import runs
from wythe.surrogates.base import joined
from wythe.surrogates.validation import noise, rough
from wythe.surrogates.validation.candidates import Candidate, best_of_each_kind, fit_candidates
from wythe.surrogates.validation.folds import cross_validate, leave_one_out
from wythe.surrogates.validation.plan import Plan
from wythe.surrogates.validation.ranking import Comparison
from wythe.surrogates.validation.suspects import output_label

# Above this error the best surrogate misses a tenth of the variance.
POOR = 0.1
# Below this it has found the model's own formula, which holds beyond the runs too.
_EXACT = 1e-15
# The share of the inputs' distribution that may lie far outside the runs without a warning.
_MOST_FAR = 0.1
_WORST = {"coverage": "min", "test_coverage": "min", "transform": ", ".join, "fit_seconds": "sum"}


@carries_warnings
def compare_output(plan: Plan, y: pd.Series) -> Comparison:
    fits, uneven = fit_candidates(plan, y)
    fitted = [surrogate for surrogate, _ in fits]
    if plan.is_large:
        validated = [leave_one_out(surrogate, plan.seed) for surrogate in fitted]
    else:
        validated = cross_validate(fitted, plan.folds, plan.seed, plan.groups)
    candidates = [Candidate(*fit, plan, out) for fit, out in zip(fits, validated, strict=True)]
    chosen = rough.with_shared_noise(rough.with_trees(best_of_each_kind(candidates, uneven), y), y)
    chosen = [_calibrated(each, uneven) for each in chosen]
    named = {c.surrogate.label: c for c in sorted(chosen, key=lambda c: c.scores["error"])}
    table = pd.DataFrame.from_dict({name: c.scores for name, c in named.items()}, orient="index")
    surrogates = {name: candidate.surrogate for name, candidate in named.items()}
    for candidate in named.values():
        candidate.surrogate.validated_error_ = candidate.scores["error"]
    means = pd.DataFrame({name: c.out_of_fold.mean for name, c in named.items()}, y.index)
    stds = pd.DataFrame({name: c.out_of_fold.std for name, c in named.items()}, y.index)
    result = Comparison(
        table.rename_axis("surrogate"), surrogates, plan.shown_folds, means, {}, plan, stds
    )
    label = output_label(y.name)
    noisy = plan.judge is None and not plan.has_suspects and _warn_of_noise(result, uneven, label)
    warn_if_unreliable(result, plan, label, noisy)
    return result


def combined(plan: Plan, outputs: Mapping[Hashable, Comparison], named: bool) -> Comparison:
    """One row for each kind of surrogate, scored by its worst output."""
    parts = rough.for_every_output(outputs)
    rows = pd.concat([part.table for part in parts.values()])
    table = (
        rows.groupby("surrogate", sort=False)
        .agg({column: _WORST.get(column, "max") for column in rows.columns})
        .sort_values("error", kind="stable")
    )
    surrogates = {
        kind: joined({name: part.surrogates[kind] for name, part in parts.items()}, named=named)
        for kind in table.index
    }
    return Comparison(table, surrogates, plan.shown_folds, None, dict(outputs), plan, None)


def warn_if_unreliable(result: Comparison, plan: Plan, label: str, noisy: bool = False) -> None:
    if result.error > POOR:
        remedy = "Add training runs, or look for noise, jumps or a missing input."
        if plan.has_suspects:
            remedy = "First check the rows that the other warnings name."
        elif noisy:
            remedy = "Most of that error is noise, which more runs will not remove."
        warn(
            "surrogate-poor",
            f"Even the best surrogate of {label} ({result.table.index[0]}) is poor: its relative "
            f"mean squared error is {result.error:.2g}, above {POOR:g}.",
            remedy,
        )
    elif result.error > _EXACT:
        warn_of_heavy_tails(
            plan.inputs, "The reported error applies only within the range of the training runs"
        )
    if (far := result.best.is_far(plan.fresh).any(axis=1).mean()) > _MOST_FAR:
        warn(
            "inputs-beyond-runs",
            f"{percent(far)} of input samples fall far outside the training runs, where the "
            "surrogate's error cannot be checked.",
            "Add training runs there, or check that the input distributions match the runs.",
        )


def _calibrated(candidate: Candidate, uneven_noise: bool) -> Candidate:
    """A fit takes its noise to be the same everywhere, and its runs to be independent."""
    y, held = candidate.surrogate.y_train_, candidate.out_of_fold
    if uneven_noise and noise.changes_with(held.mean, noise.scores_of(y, held)):
        return candidate.widened(noise.widening_along(y, held))
    if candidate.plan.groups is not None and not runs.is_constant(y):
        return candidate.widened(noise.widening_overall(y, held))
    return candidate


def _warn_of_noise(result: Comparison, uneven: bool, label: str) -> bool:
    """Whether noise is most of the error."""
    kriging = result.surrogates["Kriging"]
    share = noise.noise_share(list(result.surrogates.values()))
    if not share or not kriging.is_noisy or result.table["cv_error"].min() < share / 4:
        return False
    y, held = result.best.y_train_, result.held_out.iloc[:, 0].to_numpy()
    if not uneven and kriging.noise_ is not None and kriging.noise_.shape is not None:
        low, high = np.quantile(kriging.noise_std(result.plan.X), [0.05, 0.95])
        warn(
            "noise-uneven",
            f"The noise in {label} changes with the inputs: its standard deviation ranges from "
            f"about {low:.2g} to {high:.2g}. The prediction intervals allow for that.",
            "Use predict(X, return_std=True) or noise_std(X) to get the scatter at each point.",
        )
    elif uneven:
        low, *_, high = (np.std((y - held)[rows]) for rows in np.array_split(np.argsort(held), 3))
        warn(
            "noise-uneven",
            f"The noise in {label} changes with the size of the output: its standard deviation is "
            f"about {low:.2g} in the lowest third of the runs and {high:.2g} in the highest. The "
            "prediction intervals allow for that.",
            "Use predict(X, return_std=True) to get the scatter at each point.",
        )
    elif not any(caution.code == "repeats-differ" for caution in kriging.warnings):
        warn(
            "output-noisy",
            f"There seems to be noise in {label}, with a standard deviation of about "
            f"{np.std(y - held):.2g}. More runs will not remove this error. It may come from test "
            "scatter, from randomness in the model, or from an input that is missing from the "
            "table.",
            "To check, run the model twice at one point.",
        )
    return True
