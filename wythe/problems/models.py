"""Whatever a user gives as a model, turned into a function of named inputs."""

import inspect
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from wythe._core.checks import suggestion
from wythe._core.errors import list_rows
from wythe.problems.formula import Formula
from wythe.problems.inputs.joint import Inputs
from wythe.problems.running.outputs import Model


class SurrogateModel:
    """A fitted estimator, called like any other model."""

    def __init__(self, surrogate: Any, names: list[str]) -> None:
        self.surrogate = surrogate
        inputs = getattr(surrogate, "inputs", None)
        self._by_table = inputs is None and hasattr(surrogate, "feature_names_in_")
        self._inputs = inputs
        self.names = (
            inputs.names if inputs else list(getattr(surrogate, "feature_names_in_", names))
        )

    def check_names(self, available: Iterable[str]) -> None:
        needed = self.names if self._inputs is None else self._inputs.blocks
        if missing := set(needed) - set(available):
            raise ValueError(
                "the surrogate needs inputs that the problem does not have: "
                f"{list_rows(sorted(missing))}"
            )

    def points(self, values: Mapping[str, Any]) -> np.ndarray | pd.DataFrame:
        """A model's arguments as what the surrogate predicts from."""
        if self._inputs is not None:
            self._inputs.check_constants(values)
            return self._inputs.from_names(values)
        columns = np.broadcast_arrays(*(values[name] for name in self.names))
        if any(column.dtype.kind in "OU" for column in columns):
            return pd.DataFrame(dict(zip(self.names, map(np.atleast_1d, columns), strict=True)))
        X = np.array(columns, dtype=float).T
        return pd.DataFrame(X, columns=self.names) if self._by_table else X

    def __call__(self, /, **values: Any) -> Any:
        predicted = self.surrogate.predict(self.points(values))
        if isinstance(predicted, np.ndarray) and predicted.ndim == 2 and predicted.shape[1] > 1:
            return dict(enumerate(predicted.T))
        return predicted


class NamedFormulas:
    """Several outputs, each from its own formula."""

    def __init__(self, texts: Mapping[str, str]) -> None:
        self.formulas = {name: Formula(text) for name, text in texts.items()}

    def check_names(self, available: Iterable[str]) -> None:
        for formula in self.formulas.values():
            formula.check_names(available)

    def uses(self, name: str) -> bool:
        return any(formula.uses(name) for formula in self.formulas.values())

    def __call__(self, /, **values: Any) -> dict[str, Any]:
        return {name: formula(**values) for name, formula in self.formulas.items()}


def as_model(model: Any, random_names: list[str]) -> Model:
    if isinstance(model, str):
        return Formula(model)
    if isinstance(model, Mapping) and all(isinstance(text, str) for text in model.values()):
        return NamedFormulas(model)
    if hasattr(model, "predict"):
        return SurrogateModel(model, random_names)
    if not callable(model):
        raise TypeError(f"model must be a function, a formula or a fitted surrogate, not {model!r}")
    return model


def accepts(model: Model, name: str) -> bool:
    """Whether the model has a use for this input."""
    if hasattr(model, "uses"):
        return model.uses(name)
    parameters = _parameters(model)
    return parameters is None or any(
        p.kind is p.VAR_KEYWORD or (p.name == name and p.kind is not p.VAR_POSITIONAL)
        for p in parameters
    )


def check_arguments(model: Model, names: list[str]) -> None:
    """Fail now, by name, if the model's arguments and the inputs do not match."""
    if hasattr(model, "check_names"):
        model.check_names(names)
        return
    named = [p for p in _parameters(model) or () if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    for parameter in named:
        if parameter.default is parameter.empty and parameter.name not in names:
            raise ValueError(
                f"the model's argument {parameter.name!r} is not an input"
                f"{suggestion(parameter.name, names)}. The inputs are {list_rows(names)}"
            )
    for name in names:
        if not accepts(model, name):
            hint = suggestion(name, (parameter.name for parameter in named))
            raise ValueError(f"the model has no argument for the input {name!r}{hint}")


def check_levels(model: Model, inputs: Inputs) -> None:
    """Fail now if a formula tests for an unknown level, or computes with text or a field."""
    for formula in _formulas_of(model):
        formula.check_kinds(inputs)


def check_reduced(model: Model, curve: str) -> None:
    """Fail now if a formula would give a value for each point of this curve."""
    for formula in _formulas_of(model):
        formula.check_reduced([curve], "curve")


def _formulas_of(model: Model) -> list[Formula]:
    formulas = model.formulas.values() if isinstance(model, NamedFormulas) else [model]
    return [formula for formula in formulas if isinstance(formula, Formula)]


def _parameters(model: Model) -> list[inspect.Parameter] | None:
    try:
        return list(inspect.signature(model).parameters.values())
    except (TypeError, ValueError):
        return None
