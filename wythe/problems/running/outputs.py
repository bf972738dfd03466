"""Calling a model and checking that what it returns is one number a run."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wythe._core.errors import ModelSetupError, RunError, list_rows
from wythe._core.rows import as_table, unmasked
from wythe._core.units import magnitude
from wythe._core.warnings import warn

UNNAMED = "y"
TRUTH_HINT = (
    "True counts as 1 and false as 0, and failure means a value of zero or less, so false counts "
    "as failure. Write the limit state as a safety margin, such as R - S."
)
_POINTWISE_HINT = (
    "If it takes one point at a time, pass vectorized=False (vectorized = false in a study file)."
)
_SCALAR_ONLY_SIGNS = ("truth value of an array", "converted to Python scalars")

Model = Callable[..., Any]
Outputs = dict[str, np.ndarray]


@dataclass
class Runs:
    """A batch's outputs, NaN where a run failed, and the error of each failed run by position."""

    outputs: Outputs
    errors: dict[int, str] = field(default_factory=dict)


def call_vectorised(
    model: Model, values: Mapping[str, Any], n: int, curve_length: int | None = None
) -> Outputs:
    """Run `n` points at once. `values` holds an array for each input that varies."""
    returned = _call_with_copies(model, values)
    if curve_length is not None:
        return _along_curve(returned, n, curve_length)
    outputs = {}
    for name, output in returned.items():
        if output.shape == () and n > 1:
            _check_constant(model, values, name, output)
            output = np.full(n, output)
        if output.shape not in ((n,), (n, 1), ()):
            raise ModelSetupError(
                f"the model must return one value for each of the {n} points, or a dict of such "
                f"arrays, but its output {name!r} has the shape {output.shape}. {_POINTWISE_HINT}"
            )
        outputs[name] = output.reshape(n)
    return outputs


def call_pointwise(
    model: Model, point: Mapping[str, Any], curve_length: int | None = None
) -> Outputs:
    returned = model(**point)
    # A negative number to a fractional power is complex in Python: a failed run, like NaN.
    if returned is None or isinstance(returned, complex):
        raise RunError(f"the model returned {returned}")
    outputs = _by_name(returned)
    if curve_length is not None:
        return _along_curve(outputs, 1, curve_length)
    for name, output in outputs.items():
        if output.size != 1:
            raise ModelSetupError(
                "the model must return one number a run, or a dict of numbers, "
                f"but its output {name!r} has {output.size} values"
            )
    return {name: output.reshape(1) for name, output in outputs.items()}


def take_rows(values: Mapping[str, Any], rows: Any) -> dict[str, Any]:
    return {name: v[rows] if isinstance(v, np.ndarray) else v for name, v in values.items()}


def _along_curve(returned: Outputs, n: int, length: int) -> Outputs:
    """A curve as one output for each of its points, named by position."""
    arrays = list(returned.values())
    if len(arrays) == length and all(array.size == n for array in arrays):
        arrays = [np.column_stack([array.reshape(n) for array in arrays])]
    if len(arrays) == 1 and arrays[0].shape in ((n, length), (length,) if n == 1 else None):
        return {str(i): column for i, column in enumerate(arrays[0].reshape(n, length).T)}
    if n == 1 and len(arrays) == 1 and arrays[0].ndim <= 1 and arrays[0].size < length:
        # A solver that diverges stops early.
        raise RunError(f"the curve ends after {arrays[0].size} of its {length} points")
    raise ModelSetupError(
        f"with an index of {length} points the model must return one array of the shape "
        f"{(length,) if n == 1 else (n, length)}, not {list_rows(a.shape for a in arrays)}"
    )


def _call_with_copies(model: Model, values: Mapping[str, Any]) -> Outputs:
    # A model that works in place must not change the sampler's points.
    copies = {name: v.copy() if isinstance(v, np.ndarray) else v for name, v in values.items()}
    try:
        return _by_name(model(**copies))
    except (TypeError, ValueError) as error:
        if any(sign in str(error) for sign in _SCALAR_ONLY_SIGNS):
            raise ModelSetupError(
                f"the model failed on arrays ({error}). {_POINTWISE_HINT}"
            ) from error
        raise


def _by_name(returned: Any) -> Outputs:
    if not isinstance(returned, Mapping | list):
        returned = as_table(returned)
    is_named = isinstance(returned, Mapping) or hasattr(returned, "columns")
    named = dict(returned.items()) if is_named else {UNNAMED: returned}
    if not named:
        raise ModelSetupError("the model returned no outputs")
    outputs = {}
    for name, output in named.items():
        array = np.asarray(unmasked(magnitude(output)))
        if array.dtype.kind not in "fiub":
            raise ModelSetupError(
                f"the model's output {name!r} must be real numbers, not {output!r:.200}"
            )
        if array.dtype.kind == "b" and name == UNNAMED:
            warn("true-or-false", "The model returns true or false, not a number.", TRUTH_HINT)
        outputs[str(name)] = array.astype(float)
    return outputs


def _check_constant(model: Model, values: Mapping[str, Any], name: str, output: np.ndarray) -> None:
    """One number for many points is either a constant or a reduction such as np.min([a, b])."""
    for row in (0, -1):
        alone = _call_with_copies(model, take_rows(values, [row]))[name]
        if not np.array_equal(alone.reshape(-1), output.reshape(-1), equal_nan=True):
            raise ModelSetupError(
                "the model returned one number for many points, so it probably sums or compares "
                f"across runs (use np.minimum, not np.min). {_POINTWISE_HINT}"
            )
