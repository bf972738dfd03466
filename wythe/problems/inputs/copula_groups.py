"""Copulas as part of `Inputs`: checking them, leaving inputs out, and holding one at a value."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wythe._core.checks import suggestion
from wythe._core.errors import list_rows
from wythe._core.warnings import warn
from wythe.problems.inputs import nataf
from wythe.problems.inputs.conditional import Conditional, ConditionalOnCopula
from wythe.problems.inputs.copula_fitting import better_vine
from wythe.problems.inputs.copulas import Copula, as_copulas
from wythe.problems.inputs.fractiles import repeatable
from wythe.problems.inputs.variables import RandomVariable

if TYPE_CHECKING:
    from wythe.problems.inputs.joint import Inputs


def checked(
    stated: Any, variables: Mapping[str, RandomVariable], correlation: nataf.Pairs
) -> tuple[Copula, ...]:
    copulas = [each for each in as_copulas(stated) if each.family != "independent"]
    taken = {name: "correlation" for pair in correlation for name in pair}
    for at, copula in enumerate(copulas):
        if copula.given:
            raise ValueError(
                f"copula: the {copula.description} is conditional, so it can only be one of a "
                "vine's pairs"
            )
        for name in copula.names:
            if name not in variables:
                hint = suggestion(name, variables)
                raise ValueError(f"copula: {name!r} is not a single random input{hint}")
            if name in taken:
                raise ValueError(
                    f"copula: {name} is in {taken[name]} too. Join all the inputs that it depends "
                    'on in one copula, such as Copula("vine", names, pairs=[...])'
                )
            if variables[name].is_categorical:
                raise ValueError(f"copula: {name} has text levels, which have no order")
            if variables[name].atoms and copula.family != "gaussian":
                raise ValueError(
                    f"copula: {name} is discrete or has a point mass, so only a Gaussian copula "
                    "can include it"
                )
            taken[name] = "another copula"
        if copula.pairs and len(copula.names) == 2:
            copulas[at] = copula.pairs[0]
    return tuple(each for each in copulas if each.family != "independent")


def among(copula: Copula, names: set[str]) -> list[Copula]:
    """What is left of a copula among these inputs."""
    if (exact := copula.among(names)) is not None:
        return exact
    scores = pd.DataFrame(copula.typical_scores(), columns=copula.names)
    scores = scores[[name for name in copula.names if name in names]]
    gaussian = {"family": "gaussian", "names": list(scores), "parameter": scores.corr()}
    fitted = Copula.from_dict((better_vine(scores) or gaussian) | {"n_rows": copula.n_rows})
    warn(
        "copula-approximated",
        "The vine copula has no closed form without "
        f"{list_rows(n for n in copula.names if n not in names)}. It was approximated by the "
        f"{fitted.description}, which was fitted to a sample of the vine.",
        "To keep the exact copula, leave all of the vine's inputs random. The model need not use "
        "them.",
    )
    return [fitted]


@repeatable()
def given(inputs: Inputs, name: str, value: float) -> tuple[dict[str, Any], dict[str, Any]]:
    """The variables that change once `name` is `value`, and the dependence among all the others."""
    own = next((copula for copula in inputs.copulas if name in copula.names), None)
    copulas = [copula for copula in inputs.copulas if copula is not own]
    if own and own.n_rows and own.family != "gaussian" and len(own.names) > 2:
        # Dependence that the user did not state must not take the answer away.
        changed, rest = _given_approximately(inputs, own, name, value)
        return changed, {"correlation": inputs.correlation, "copula": [*copulas, rest]}
    if own and own.family != "gaussian":
        if len(own.names) > 2:
            raise ValueError(
                f"{name} cannot be held at a value, because it is in a {own.family} copula of more "
                "than two inputs. Vary its mean instead, or use a Gaussian copula"
            )
        other = own.names[1 - own.names.index(name)]
        score = nataf.held_score(inputs[name], name, value)
        changed = {other: ConditionalOnCopula(inputs[other], own, other, score)}
        return changed, {"correlation": inputs.correlation, "copula": copulas}
    apart = {each for copula in inputs.copulas for each in copula.names}
    names = list(own.names) if own else [each for each in inputs.names if each not in apart]
    columns = list(map(inputs.names.index, names))
    matrix = inputs.normal_correlation[np.ix_(columns, columns)]
    others, normal = nataf.given({n: inputs.variables[n] for n in names}, matrix, name, value)
    if own is None:
        pairs = {(a, b): nataf.pearson_of(others[a], others[b])(r) for (a, b), r in normal.items()}
        return others, {"correlation": pairs, "copula": copulas}
    if len(others) > 1:
        rho = np.eye(len(others))
        for (i, a), (j, b) in combinations(enumerate(others), 2):
            rho[i, j] = rho[j, i] = normal.get((a, b), 0.0)
        copulas.append(Copula.from_dict(own.to_dict() | {"names": list(others), "parameter": rho}))
    return others, {"correlation": inputs.correlation, "copula": copulas}


def _given_approximately(
    inputs: Inputs, copula: Copula, name: str, value: float
) -> tuple[dict[str, Any], Copula]:
    """The copula's other inputs, with the mean and covariance that their scores then have."""
    warn(
        "copula-approximated",
        f"The fitted {copula.family} copula has no closed form when {name} is held at a value, so "
        "it was approximated by a Gaussian copula. This may underestimate how often extremes "
        "occur together.",
        f"Vary the mean of {name} instead, which keeps the copula.",
    )
    scores, is_held = copula.typical_scores(), np.equal(copula.names, name)
    known = np.where(is_held, nataf.held_score(inputs[name], name, value), scores)
    transform = copula.transform(np.argsort(~is_held, kind="stable").tolist())
    drawn = transform.redrawn(known, scores, is_held, np.random.default_rng(0))
    others = pd.DataFrame(drawn, columns=copula.names).drop(columns=name)
    entry = {"family": "gaussian", "names": list(others), "parameter": others.corr()}
    changed = {str(n): Conditional(inputs[str(n)], z.mean(), z.std()) for n, z in others.items()}
    return changed, Copula.from_dict(entry | {"n_rows": copula.n_rows})
