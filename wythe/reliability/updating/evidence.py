"""What is known of a structure that stands: loads that it has borne, and readings."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from wythe._core.checks import finite, one_of, positive, whole_number
from wythe._core.errors import list_rows
from wythe._core.rows import as_table
from wythe.problems.inputs.joint import Inputs
from wythe.problems.problem import Problem
from wythe.problems.running.outputs import Outputs

_LONGEST = 48
# An unknown error is at least this share of the largest reading, which is about rounding.
_LEAST_SHARE = 1e-12


class Fit(NamedTuple):
    """A row for each reading, and a column for each point.

    The `residuals` are independent and standard normal if the model is right. `penalty` is what
    errors wider than the least add to minus twice the log-likelihood.
    """

    predicted: np.ndarray
    stds: np.ndarray
    residuals: np.ndarray
    penalty: np.ndarray


class Evidence:
    years: int | None = None
    time: str = "year"
    # The inputs that describe the errors of readings.
    error_inputs: tuple[str, ...] = ()

    def __init__(self, model: Any, inputs: Inputs | Mapping[str, Any] | None) -> None:
        known = isinstance(model, str | Mapping | Problem) or hasattr(model, "predict")
        if not known and not callable(model):
            raise TypeError(
                f"evidence needs a function, a formula, a surrogate or a Problem, not {model!r}"
            )
        if not isinstance(inputs, Inputs | Mapping | None):
            raise TypeError(f"inputs must be a dict from names to variables, not {inputs!r}")
        self.model, self.inputs = model, {} if inputs is None else inputs

    @property
    def subject(self) -> str:
        """The model in a few characters."""
        model = self.model.model if isinstance(self.model, Problem) else self.model
        text = model if isinstance(model, str) else getattr(model, "text", None)
        if text:
            return repr(text if len(text) <= _LONGEST else f"{text[: _LONGEST - 3]}...")
        return getattr(model, "__name__", type(model).__name__)


class Survived(Evidence):
    """Evidence that a margin was positive: the structure carried a load, or passed a test.

    An input of the problem has the same value here as in the future, unless it is `Renewed` or
    is named in `inputs`.

    Parameters
    ----------
    model : formula, function, surrogate or Problem
        The margin, which takes the problem's inputs by name. If it has several, all were positive.
        A Problem brings its workers and run store. With a `ComposedProblem`, a formula or
        function may name the costly result, which then costs no further run.
    inputs : dict, optional
        Variables and constants of this evidence alone, such as an uncertain past load. They
        replace inputs of the same name, and are independent of all others.
    years : int, optional
        The margin was positive in each of the years 1 to `years`, while `Renewed` inputs took
        new values and the constant named by `time`, if there is one, counted the years.
    time : str
        The name of that constant. In `lifetime_reliability` it is by default the life's own.

    Examples
    --------
    >>> inputs = {"R": wy.Lognormal(mean=200, std=50), "S": wy.Gumbel(mean=100, std=20)}
    >>> problem = wy.Problem(inputs, "R - S")
    >>> result = wy.failure_probability(problem, given=wy.Survived("R - 170"), seed=1)
    >>> round(result.before.beta, 1), round(result.beta), round(result.proof_test.pf, 1)
    (2.1, 3, 0.3)
    """

    def __init__(
        self,
        model: Any,
        *,
        inputs: Inputs | Mapping[str, Any] | None = None,
        years: int | None = None,
        time: str = "year",
    ) -> None:
        super().__init__(model, inputs)
        self.years = None if years is None else whole_number("years", years)
        self.time = time

    def __repr__(self) -> str:
        return f"Survived({self.subject}{f', years={self.years}' if self.years else ''})"


class Measured(Evidence):
    """Evidence that a model's output was read as `value`, with a normal error.

    An input of the problem has the same value here as in the future, unless it is `Renewed` or
    is named in `inputs`.

    Parameters
    ----------
    model : formula, function, surrogate or Problem
        What was measured, as for `Survived`. For a relative error, measure its logarithm.
    value : float, sequence or dict
        The reading. A sequence holds repeated readings of a single output, or one reading for
        each of several outputs. A dict holds readings by the outputs' names.
    std : float, str, sequence or dict
        The standard deviation of each reading's error, the model's own error included. If it is
        unknown, give the name of an input, such as ``"sigma"``, whose distribution is its prior.
    inputs : dict, optional
        Variables and constants of this evidence alone, such as the loads during the test, or
        its date as ``{"year": 12}``. In `lifetime_reliability`, the default date is today.
    length : float or str, optional
        Errors a distance d apart have the correlation exp(-d / length). It may be the name of an
        input too. Without it, the errors are independent.
    at : sequence, optional
        Where the readings lie; by default at the `index` of a model that gives a curve.

    Examples
    --------
    >>> prisms = wy.Measured("fm", value=[14.2, 17.9, 12.6], std=2.0)
    >>> post = wy.posterior({"fm": wy.Normal(mean=12, std=3)}, given=prisms, seed=1)
    >>> round(float(post.samples["fm"].mean()), 1)
    14.5
    """

    def __init__(
        self,
        model: Any,
        value: Any,
        std: Any,
        *,
        inputs: Inputs | Mapping[str, Any] | None = None,
        length: float | str | None = None,
        at: Any = None,
    ) -> None:
        super().__init__(model, inputs)
        value = as_table(value) if hasattr(value, "columns") else value
        self.value, self.std = value, std
        self._names: list[str] | None = None
        if hasattr(value, "keys") and all(isinstance(name, str) for name in value.keys()):  # noqa: SIM118
            pairs = {name: _readings(value[name], _std_of(name, std)) for name in value.keys()}  # noqa: SIM118
            self._names = [name for name, pair in pairs.items() for _ in pair]
            readings = [reading for pair in pairs.values() for reading in pair]
        else:
            readings = _readings(value, std)
        if not readings:
            raise ValueError("value is empty; give at least one reading")
        self.readings = np.array([reading for reading, _ in readings])
        self._stds = [std for _, std in readings]
        self._by_position = np.ndim(value) == 1 and not self._names
        self.length = length if isinstance(length, str | None) else positive("length", length)
        self._at = _positions(model, at, self.count, needed=length is not None)
        names = (each for each in (*self._stds, self.length) if isinstance(each, str))
        self.error_inputs = tuple(dict.fromkeys(names))
        # The likelihood is stated relative to its highest value, that of the narrowest errors.
        least = _LEAST_SHARE * (np.abs(self.readings).max() or 1.0)
        self._least_stds = np.array([least if isinstance(s, str) else s for s in self._stds])
        self._least_shares = np.ones(self.count)
        if isinstance(self.length, str):
            self._least_shares[1:] = _LEAST_SHARE
        elif self.length:
            self._least_shares = self._correlations(np.array([self.length]))[1][:, 0]

    @property
    def count(self) -> int:
        return len(self.readings)

    @property
    def places(self) -> list[Any]:
        """What tells the readings apart: their positions, their outputs, or their numbers."""
        if self._at is not None:
            return self._at.tolist()
        return self._names or [str(number + 1) for number in range(self.count)]

    @property
    def log_height(self) -> float:
        """The log of the likelihood where the model meets every reading, with the least errors."""
        return -float(np.log(self._least_stds * self._least_shares * math.sqrt(2 * math.pi)).sum())

    def fit(self, outputs: Outputs, values: Mapping[str, Any]) -> Fit:
        """How the model meets the readings. `values` holds the `error_inputs`."""
        predicted = self._predicted(outputs)
        size = predicted.shape[1]

        def given(setting: float | str) -> np.ndarray:
            return np.broadcast_to(values[setting] if isinstance(setting, str) else setting, size)

        stds = np.array([given(std) for std in self._stds], dtype=float)
        possible = (stds > 0).all(axis=0)
        stds = np.maximum(stds, self._least_stds[:, None])
        residuals = (predicted - self.readings[:, None]) / stds
        widths = np.log(stds / self._least_stds[:, None])
        if self.length:
            possible &= (length := given(self.length)) > 0
            links, shares = self._correlations(np.where(length > 0, length, 1.0))
            # With exponential correlation, an error depends on the others only by its neighbour.
            residuals = residuals[np.argsort(np.asarray(self._at))]
            earlier = np.nan_to_num(np.roll(residuals, 1, axis=0), posinf=0.0, neginf=0.0)
            residuals = (residuals - links * earlier) / shares
            widths += np.log(shares / self._least_shares[:, None])
        return Fit(predicted, stds, residuals, np.where(possible, 2 * widths.sum(axis=0), np.inf))

    def residuals(self, outputs: Outputs) -> np.ndarray:
        """A row for each reading: the model's miss, in standard deviations of the error."""
        if self.error_inputs:
            raise ValueError(f"the errors of {self!r} depend on inputs; use fit(outputs, values)")
        return self.fit(outputs, {}).residuals

    def _correlations(self, length: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """In order of position: each error's correlation with the one before it, and the share of
        its standard deviation that this leaves."""
        gaps = np.diff(np.sort(np.asarray(self._at)), prepend=-np.inf)[:, None] / length
        return np.exp(-gaps), np.maximum(np.sqrt(-np.expm1(-2 * gaps)), _LEAST_SHARE)

    def _predicted(self, outputs: Outputs) -> np.ndarray:
        if not np.isfinite(list(outputs.values())).any():
            # A batch in which every run failed may lack the outputs' names.
            return np.tile(next(iter(outputs.values())), (self.count, 1))
        if len(outputs) == 1 and len(set(self._names or ())) < 2:
            rows = list(outputs.values())
        elif self._names and set(self._names) <= set(outputs):
            rows = [outputs[name] for name in self._names]
        elif self._by_position and len(outputs) == self.count:
            rows = list(outputs.values())
        else:
            raise ValueError(
                f"{self!r} does not match the model's outputs ({list_rows(outputs)}); give value "
                "as a dict with the outputs' names as keys"
            )
        return np.broadcast_to(rows, (self.count, len(rows[0])))

    def __repr__(self) -> str:
        read = f"value={self.readings[0]:g}" if self.count == 1 else f"{self.count} readings"
        return f"Measured({self.subject}, {read})"


def _std_of(name: str, std: Any) -> Any:
    return std[one_of("each name in value", name, std.keys())] if hasattr(std, "keys") else std


def _readings(value: Any, std: Any) -> list[tuple[float, float | str]]:
    values = list(value) if np.ndim(value) else [value]
    stds = list(std) if np.ndim(std) else [std] * len(values)
    if len(stds) != len(values):
        raise ValueError(f"std must be one number, or one for each of the {len(values)} readings")
    stds = [s if isinstance(s, str) else positive("std", s) for s in stds]
    return [(finite("value", v), s) for v, s in zip(values, stds, strict=True)]


def _positions(model: Any, at: Any, count: int, *, needed: bool) -> np.ndarray | None:
    if at is None:
        at = model.index if isinstance(model, Problem) else getattr(model, "index_", None)
        if at is None or len(at) != count or np.asarray(at).dtype.kind not in "fiu":
            if needed:
                raise ValueError("length needs the position of each reading: give at=[...]")
            return None
    positions = np.array([finite("each position in at", place) for place in np.ravel(at)])
    if len(positions) != count:
        raise ValueError(f"at must hold a position for each of the {count} readings")
    if needed and len(np.unique(positions)) < count:
        raise ValueError("with length, no two readings can share a position; give their mean")
    return positions


def listed(given: Any) -> list[Evidence]:
    """One piece of evidence, several or none, as a checked list."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    pieces = list(given) if several else [] if given is None else [given]
    for piece in pieces:
        if not isinstance(piece, Survived | Measured):
            raise TypeError(f"given takes Survived(...) and Measured(...), not {piece!r}")
    return pieces
