"""A model's named inputs: random variables, constants and their dependence."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from wythe._core.checks import finite, one_of, suggestion
from wythe._core.errors import ModelSetupError, list_rows
from wythe._core.result import Displayed
from wythe._core.rows import as_floats, as_points_table, as_table, require_finite
from wythe._core.typesetting import latex_table
from wythe._core.warnings import warn
from wythe.problems.inputs import copula_groups, nataf
from wythe.problems.inputs.columns import input_for
from wythe.problems.inputs.copula_fitting import fit_copulas
from wythe.problems.inputs.copulas import Copula
from wythe.problems.inputs.dependence import Dependence, Group
from wythe.problems.inputs.designs import Seed, unit_design
from wythe.problems.inputs.discrete import Discrete
from wythe.problems.inputs.families import Normal
from wythe.problems.inputs.fields import RandomField
from wythe.problems.inputs.foreign import as_variable, from_chaospy_joint, is_chaospy
from wythe.problems.inputs.fractiles import repeatable
from wythe.problems.inputs.specs import input_from_dict, variable_from_salib, variable_to_salib
from wythe.problems.inputs.variables import RandomVariable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_INPUTS = 2000
Constant = float | int | str | bool
_COEFFICIENT = Normal(mean=0, std=1)


class Inputs(Displayed):
    """Random variables, random fields and constants by name.

    Parameters
    ----------
    variables : dict
        For each name a variable, a `RandomField`, a scipy or chaospy distribution, a dict as in
        a study file, or a constant, which is passed to the model and never sampled. A joint
        distribution of chaospy may stand for the whole dict; its inputs are named q0, q1, ...
    correlation : dict or matrix, optional
        Pearson coefficients, as `{("fm", "fy"): 0.3}`, reproduced by the Nataf model.
    copula : Copula or list of Copula, optional
        The dependence within separate groups of inputs, none of which is in `correlation`.
    units : dict, optional
        Labels for tables and charts; nothing is converted.

    Notes
    -----
    Internally, a point is a row of floats with a column for each of `names`. A text level is
    represented by its position, and a field by its standard normal coefficients. `table` converts
    such points to a DataFrame, and `by_name` to the model's arguments. `to_array` and `from_names`
    convert them back.

    Examples
    --------
    >>> inputs = wy.Inputs({"fm": wy.Lognormal(mean=16, cov=0.2), "t": 190})
    >>> inputs.sample(50, seed=1).shape
    (50, 1)
    """

    # Set on an instance only if it has any: its state is part of a stored run's fingerprint.
    fields: Mapping[str, RandomField] = MappingProxyType({})
    # The groups of a SALib problem, by input. `sobol` treats each group as one input.
    group_of: Mapping[str, str] = MappingProxyType({})
    copulas: tuple[Copula, ...] = ()
    # The table behind `from_data`, for `plot`. It is neither stored nor part of a fingerprint.
    _data: pd.DataFrame | None = None

    def __init__(
        self,
        variables: Mapping[str, Any],
        correlation: Any = None,
        *,
        copula: Any = None,
        units: Mapping[str, str] | None = None,
    ) -> None:
        if is_chaospy(variables):
            variables, correlation = from_chaospy_joint(variables, correlation)
        if not isinstance(variables, Mapping):
            raise TypeError(f"inputs must be a dict from names to variables, not {variables!r}")
        if len(variables) > MAX_INPUTS:
            raise ValueError(f"{len(variables)} inputs are more than the limit of {MAX_INPUTS}")
        self.variables: dict[str, RandomVariable] = {}
        self.constants: dict[str, Constant] = {}
        for name, value in variables.items():
            self._add(name, value)
        if not self.variables:
            raise ValueError("inputs need at least one random variable")
        if clashes := [c for columns in self.groups.values() for c in columns if c in variables]:
            raise ValueError(
                f"{list_rows(clashes)} is the name of both an input and a term of a random field; "
                "rename the input"
            )
        self.units = dict(units or {})
        self._check_known(self.units)
        scalars = [name for name in self.blocks if name not in self.fields]
        self.correlation = nataf.correlated_pairs(correlation, scalars)
        # For any copula but the Gaussian, this matrix only sums up the dependence.
        self.normal_correlation = nataf.normal_correlation(self.variables, self.correlation)
        random = {name: self.variables[name] for name in scalars}
        if copulas := copula_groups.checked(copula, random, self.correlation):
            self.copulas = copulas
        self._add_correlations(c for c in copulas if c.family == "gaussian")
        is_linear = self.correlation or any(c.family == "gaussian" for c in copulas)
        self._cholesky = Dependence.cholesky(self.normal_correlation).factor if is_linear else None
        self._add_correlations(c for c in copulas if c.family != "gaussian")
        self._affine: np.ndarray | None = None
        if all(type(variable) is Normal for variable in self.variables.values()):
            self._affine = np.array([(v.mean, v.std) for v in self.variables.values()]).T

    def _add_correlations(self, copulas: Iterable[Copula]) -> None:
        for copula in copulas:
            columns = self._group(copula).columns
            self.normal_correlation[np.ix_(columns, columns)] = copula.normal_correlation

    def _group(self, copula: Copula) -> Group:
        return Group(list(map(self.names.index, copula.names)), copula)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_data"}

    def _add(self, name: str, value: Any) -> None:
        if not isinstance(name, str) or not name.strip():
            raise TypeError(f"an input's name must be text, not {name!r}")
        value = value.item() if isinstance(value, np.generic) else value
        with _naming(name):
            value = input_from_dict(value) if isinstance(value, Mapping) else value
            if isinstance(value, str | int):
                self.constants[name] = value
            elif isinstance(value, Real):
                self.constants[name] = finite("a constant", value)
            elif isinstance(value, RandomField):
                self.fields = {**self.fields, name: value}
                self.variables |= dict.fromkeys(self.groups[name], _COEFFICIENT)
            else:
                self.variables[name] = as_variable(value)

    @property
    def names(self) -> list[str]:
        """The random inputs, in the order of a sample's columns."""
        return list(self.variables)

    @property
    def dimension(self) -> int:
        return len(self.variables)

    @property
    def is_correlated(self) -> bool:
        """Whether any inputs depend on each other, by `correlation` or by a copula."""
        return bool(self.correlation or self.copulas)

    @property
    def dependent(self) -> set[str]:
        """The inputs that depend on another input."""
        return {name for group in self.linked for name in group}

    @property
    def linked(self) -> list[tuple[str, ...]]:
        """The inputs of each correlated pair, and of each copula."""
        return [*self.correlation, *(copula.names for copula in self.copulas)]

    @property
    def dependence_is_fitted(self) -> bool:
        """Whether there is dependence, and `from_data` found all of it."""
        return bool(self.copulas) and not self.correlation and all(c.n_rows for c in self.copulas)

    def dependence_among(self, names: Iterable[str]) -> dict[str, Any]:
        """The arguments `correlation` and `copula`, for new inputs that keep only these random."""
        kept = set(names)
        return {
            "correlation": {pair: r for pair, r in self.correlation.items() if set(pair) <= kept},
            "copula": [
                part for copula in self.copulas for part in copula_groups.among(copula, kept)
            ],
        }

    @property
    def renewed(self) -> dict[str, RandomVariable]:
        """The inputs that are drawn again in each of their periods."""
        return {name: v for name, v in self.variables.items() if v.renewal_period}

    @property
    def stepped(self) -> list[str]:
        """The inputs that jump between levels or components, so that no gradient describes them."""
        marginals = {name: self.marginal(name) for name in self.blocks}
        return [name for name, v in marginals.items() if v.atoms or v.smooth_parts()]

    def marginal(self, name: str) -> RandomVariable:
        """The distribution of one value of a random input: for a field, that at each point."""
        return self.fields[name].marginal if name in self.fields else self.variables[name]

    @property
    def dependence(self) -> Dependence:
        """The map from independent normal values to the columns' normal scores."""
        others = (self._group(copula) for copula in self.copulas if copula.family != "gaussian")
        return Dependence(self._cholesky, tuple(others))

    @property
    def groups(self) -> dict[str, list[str]]:
        """The columns of each field."""
        return {
            name: [f"{name}[{column}]" for column in field.columns]
            for name, field in self.fields.items()
        }

    @property
    def blocks(self) -> dict[str, slice]:
        """Each random input's columns, under the name that the model knows: a field is one."""
        field_of = {columns[0]: name for name, columns in self.groups.items()}
        names, blocks, start = self.names, {}, 0
        while start < len(names):
            name = field_of.get(names[start], names[start])
            blocks[name] = slice(
                start, start + (self.fields[name].dimension if name in self.fields else 1)
            )
            start = blocks[name].stop
        return blocks

    @property
    def categories(self) -> dict[str, Discrete]:
        """The inputs with text levels."""
        return {n: cast(Discrete, v) for n, v in self.variables.items() if v.is_categorical}

    @property
    def n_tests(self) -> dict[str, int]:
        """The number of tests behind each input that came from `from_tests`."""
        return {name: self[name].n_tests for name in self.blocks if self[name].n_tests}

    @property
    def references(self) -> tuple[str, ...]:
        """The BibTeX keys of the methods behind correlations, fields and variables from tests."""
        used = {
            "liu1986": self.correlation,
            "aas2009": not self.dependence.is_gaussian,
            "dissmann2013": self.dependence_is_fitted and not self.dependence.is_gaussian,
            "ghanem1991": self.fields,
            "severini2002": self.n_tests,
        }
        return tuple(key for key, present in used.items() if present)

    @property
    def taken_as(self) -> dict[str, str]:
        """Each input's kind in words, such as "flag: 0 or 1", "category: N, S" or "lognormal"."""
        constants = {name: f"constant: {value}" for name, value in self.constants.items()}
        return {name: self[name].description for name in self.blocks} | constants

    def with_known_parameters(self) -> Inputs:
        """A copy that ignores the statistical uncertainty of the inputs from `from_tests`."""
        return self.replace(**{name: self[name].with_known_parameters() for name in self.n_tests})

    def __getitem__(self, name: str) -> Any:
        if name in self.fields:
            return self.fields[name]
        return self.variables[name] if name in self.variables else self.constants[name]

    def __iter__(self) -> Iterator[str]:
        return iter([*(self.blocks if self.fields else self.variables), *self.constants])

    @repeatable()
    def sample(self, n: int, method: str = "lhs", seed: Seed = None) -> pd.DataFrame:
        """`n` points of the random inputs: "lhs" (Latin hypercube), "sobol" or "random"."""
        U = ndtri(unit_design(n, self.dimension, method, seed))
        return self.table(self.from_normal(U))

    def from_normal(self, U: ArrayLike) -> np.ndarray:
        """Map rows of independent standard normal values to the inputs' own units."""
        Z = self.dependence.correlate(self._rows(U))
        if self._affine is not None:
            X = np.multiply(Z, self._affine[1], order="F")  # by column, as models read them
            return np.add(X, self._affine[0], out=X)
        X = Z.copy() if self.fields else np.empty(Z.shape, order="F")
        for column, variable in enumerate(self.variables.values()):
            if variable is not _COEFFICIENT:
                X[:, column] = variable.from_normal(Z[:, column])
        return X

    def to_normal(self, X: Any) -> np.ndarray:
        """The inverse of `from_normal`."""
        points = self.to_array(X)
        Z = np.empty(points.shape, order="F")
        for column, variable in enumerate(self.variables.values()):
            Z[:, column] = variable.to_normal(points[:, column])
        return self.dependence.decorrelate(Z)

    def to_array(self, X: Any) -> np.ndarray:
        """Checked points: a table's columns are taken by name, an array's by position."""
        X = as_points_table(X)
        if not isinstance(X, pd.DataFrame):
            if not self.categories:
                return require_finite("X", self._rows(X))
            has_text = np.asarray(X).dtype.kind in "OU"
            X = pd.DataFrame(self._rows(X, object if has_text else float), columns=self.names)
            if not has_text:  # these are positions, even if the levels read as numbers
                for name, category in self.categories.items():
                    with _naming(name):
                        category.checked_positions(X[name].to_numpy())
                return require_finite("X", as_floats(X), X)
        chosen = self._columns(X)
        for name, category in self.categories.items():
            with _naming(name):
                chosen = chosen.assign(**{name: category.positions(chosen[name])})
        return require_finite("X", as_floats(chosen), chosen)

    def table(self, points: np.ndarray, index: Any = None) -> pd.DataFrame:
        """Points as the user sees them, with the levels of discrete inputs."""
        table = pd.DataFrame(points, index=index, columns=self.names)
        for name, variable in self._discrete().items():
            table[name] = variable.as_levels(table[name].to_numpy())
        return table

    def by_column(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """The columns of `table`, as arrays."""
        columns = dict(zip(self.variables, points.T, strict=True))
        return columns | {name: v.as_levels(columns[name]) for name, v in self._discrete().items()}

    def by_name(self, points: np.ndarray) -> dict[str, Any]:
        """What a model is called with: an array for each random input, and the constants."""
        values = self.by_column(points)
        if self.fields:
            values = {
                name: self[name].from_normal(points[:, at]) if name in self.fields else values[name]
                for name, at in self.blocks.items()
            }
        return values | self.constants

    def from_names(self, values: Mapping[str, Any]) -> np.ndarray:
        """The inverse of `by_name`."""
        columns, categories = [], self.categories
        for name in self.blocks:
            with _naming(name):
                if name in self.fields:
                    columns += list(np.atleast_2d(self[name].to_normal(values[name])).T)
                elif name in categories:
                    columns.append(categories[name].positions(pd.Series(np.ravel(values[name]))))
                else:
                    columns.append(values[name])
        return np.array(np.broadcast_arrays(*columns), dtype=float).T

    def _discrete(self) -> dict[str, RandomVariable]:
        return {name: v for name, v in self.variables.items() if v.levels is not None}

    def _columns(self, table: pd.DataFrame) -> pd.DataFrame:
        for name in self.variables:
            if name not in table.columns:
                hint = suggestion(name, map(str, table.columns))
                raise ValueError(f"X has no column {name!r}{hint}")
        chosen = table[self.names]
        if chosen.shape[1] != self.dimension:
            raise ValueError(
                f"X repeats columns: {list_rows(chosen.columns[chosen.columns.duplicated()])}"
            )
        return chosen

    def _rows(self, points: ArrayLike, dtype: type = float) -> np.ndarray:
        array: np.ndarray = np.asarray(points, dtype=dtype)
        if array.ndim == 1 and self.dimension in (1, array.size):
            array = array.reshape(-1, self.dimension)
        if array.ndim != 2 or array.shape[1] != self.dimension:
            raise ValueError(
                f"points need one column for each of the {self.dimension} random inputs "
                f"({list_rows(self.names)}), not the shape {array.shape}"
            )
        return array

    def replace(self, /, **changes: Any) -> Inputs:
        """A copy with some inputs changed.

        An input that is made constant loses its correlations. To keep their effect, use `given`.
        """
        self._check_known(changes)
        return self._derived({name: self[name] for name in self} | changes)

    def given(self, name: str, value: Any) -> Inputs:
        """A copy in which `name` is fixed at `value`.

        The inputs that depend on it get their conditional distributions.
        """
        if name in self.categories and value not in self[name].levels:
            with _naming(name):
                self[name].refuse([value])
        if name not in self.dependent:
            return self.replace(**{name: value})
        others, dependence = copula_groups.given(self, name, value)
        entries = {each: others.get(each, self[each]) for each in self if each != name}
        return Inputs(entries | {name: value}, **dependence, units=self.units)

    def check_constants(self, X: Any) -> None:
        """Refuse a table that gives a constant another value: a surrogate could not follow it."""
        for name, value in self.constants.items() if isinstance(X, pd.DataFrame | Mapping) else ():
            if name in X and np.any(differs := _differs(X[name], value)):
                raise ModelSetupError(
                    f"{name} is the constant {value} in the inputs, but it is "
                    f"{np.asarray(X[name])[differs].flat[0]} here. The surrogate is valid only for "
                    f"the value that it was fitted with. Fit it again with {name} changed, or with "
                    f"{name} as a random input."
                )

    def subset(self, names: Iterable[str]) -> Inputs:
        """Only these inputs, with the dependence among them."""
        field_of = {column: name for name, columns in self.groups.items() for column in columns}
        names = [field_of.get(name, name) for name in names]
        self._check_known(names)
        return self._derived({name: self[name] for name in names})

    def _derived(self, entries: dict[str, Any]) -> Inputs:
        random = {
            n for n, value in entries.items() if not isinstance(value, Real | str | RandomField)
        }
        units = {n: u for n, u in self.units.items() if n in entries}
        return Inputs(entries, **self.dependence_among(random), units=units)._grouped(self.group_of)

    def _grouped(self, group_of: Mapping[str, str]) -> Inputs:
        if kept := {name: str(group) for name, group in group_of.items() if name in self.variables}:
            self.group_of = kept
        return self

    def _check_known(self, names: Iterable[str]) -> None:
        known = set(self)
        for name in names:
            if name not in known:
                raise ValueError(f"there is no input {name!r}{suggestion(name, self)}")

    def to_dict(self) -> dict[str, Any]:
        """Plain data that JSON can hold and `from_dict` reads back."""
        extras = {"group_of": dict(self.group_of), "copula": [c.to_dict() for c in self.copulas]}
        return {
            "variables": {name: self[name].to_dict() for name in self.blocks} | self.constants,
            "correlation": [[*pair, value] for pair, value in self.correlation.items()],
            "units": self.units,
        } | {key: value for key, value in extras.items() if value}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Inputs:
        pairs = {(first, second): value for first, second, value in data.get("correlation", ())}
        # A field that was stored without this key has no columns for unknown parameters.
        variables = {
            name: {"shared_parameters": False, **entry}
            if isinstance(entry, Mapping) and entry.get("dist") == RandomField.family
            else entry
            for name, entry in data["variables"].items()
        }
        inputs = cls(variables, pairs, copula=data.get("copula"), units=data.get("units"))
        return inputs._grouped(data.get("group_of", {}))

    def to_salib(self) -> dict[str, Any]:
        """The random inputs as a SALib problem dict."""
        if self.dependence_is_fitted:
            warn(
                "correlation-ignored",
                "The SALib problem leaves out the dependence among the inputs, because SALib "
                "takes only independent inputs. The table's columns are "
                f"{self.dependence_in_words}.",
                "Use wythe's sobol or shapley, which allow for the dependence.",
            )
        elif self.is_correlated:
            raise ValueError("a SALib problem cannot hold correlated inputs, or a copula")
        dists, bounds = [], []
        for name, variable in self.variables.items():
            with _naming(name):
                dist, parameters = variable_to_salib(variable)
            dists.append(dist)
            bounds.append(parameters)
        problem = {
            "num_vars": self.dimension,
            "names": self.names,
            "bounds": bounds,
            "dists": dists,
        }
        groups = [self.group_of.get(name, name) for name in self.names]
        return problem | ({"groups": groups} if self.group_of else {})

    @classmethod
    def from_salib(cls, problem: Mapping[str, Any]) -> Inputs:
        """The inputs of a SALib problem dict. Its groups are those that `sobol` then uses."""
        names = list(problem["names"])
        groups = names if problem.get("groups") is None else list(problem["groups"]) or names
        if len(groups) != len(names):
            raise ValueError("a SALib problem's groups need one entry for each of its names")
        dists = ["unif"] * len(names) if problem.get("dists") is None else problem["dists"]
        if not len(set(names)) == len(names) == len(dists) == len(problem["bounds"]):
            raise ValueError("a SALib problem needs distinct names, and bounds and dists for each")
        variables = {}
        for name, dist, bounds in zip(names, dists, problem["bounds"], strict=True):
            with _naming(name):
                variables[name] = variable_from_salib(dist, bounds)
        return cls(variables)._grouped(
            {} if groups == names else dict(zip(names, groups, strict=True))
        )

    @classmethod
    def from_data(cls, X: Any, dependence: str | None = "auto") -> Inputs:
        """An input for each column of a table, with the dependence that the columns clearly show.

        Text, flags and a few often repeated numbers become `Discrete`, with their shares of the
        rows. A column that never varies is a constant. The others get a fitted distribution.
        `taken_as` says how each column was read, and `copulas` what links them.

        Parameters
        ----------
        X : table
            A row for each observation.
        dependence : {"auto", "gaussian", None}
            Columns with a significant rank correlation get a Gaussian copula. "auto" takes another
            copula, or a vine of them, if that fits clearly better. None leaves them independent.
        """
        if dependence is not None:
            one_of("dependence", dependence, ("auto", "gaussian"))
        table = pd.DataFrame(X := as_table(X))
        if not isinstance(X, pd.DataFrame):
            table.columns = [f"x{column}" for column in range(table.shape[1])]
        entries = {}
        for name, column in table.items():
            with _naming(str(name)):
                entries[str(name)] = input_for(column)
        inputs = cls(entries)
        table = table.rename(columns=str)[inputs.names]
        if dependence:
            points = pd.DataFrame(inputs.to_array(table), columns=inputs.names)
            inputs = cls(entries, copula=fit_copulas(points, inputs.variables, dependence))
        inputs._data = table
        return inputs

    def to_frame(self) -> pd.DataFrame:
        rows: dict[str, dict[str, Any]] = {}
        for name in self.blocks:
            rows[name] = {"distribution": self[name].description, **self.marginal(name).summary()}
        for name, value in self.constants.items():
            worded = isinstance(value, str | bool)
            rows[name] = {"distribution": f"constant: {value}" if worded else "constant"}
            rows[name]["mean"] = np.nan if worded else value
        table = pd.DataFrame(list(rows.values()), index=list(rows))
        return table.assign(unit=[self.units.get(n, "") for n in rows]) if self.units else table

    def headline(self) -> str:
        if len(self.blocks) == 1:
            return "1 random input"
        return f"{len(self.blocks):,} random inputs, {self.dependence_in_words}"

    @property
    def dependence_in_words(self) -> str:
        pairs = [f"{a} and {b} (ρ = {value:g})" for (a, b), value in self.correlation.items()]
        parts = [f"correlated: {list_rows(pairs)}"] if pairs else []
        if self.copulas:
            parts.append(f"dependent: {'; '.join(copula.description for copula in self.copulas)}")
        return "; ".join(parts) or "independent"

    def to_latex(self, caption: str | None = None, label: str | None = None) -> str:
        """A paper's table of inputs for LaTeX's booktabs, with a line below it on their dependence.

        With a `caption` or a `label`, it is wrapped in a `table`. All text is escaped.
        """
        table = self.to_frame().rename_axis("input")
        notes = [f"Correlation of {a} and {b}: {r:g}." for (a, b), r in self.correlation.items()]
        notes += [f"{c.description[0].upper()}{c.description[1:]}." for c in self.copulas]
        if tested := list(self.n_tests):  # a predictive variable may have no moments at all
            moments = ["mean", "std", "cov"]
            table.loc[tested, moments] = (
                self.with_known_parameters().to_frame().loc[tested, moments]
            )
            notes.append(
                "For inputs fitted to tests, the mean and standard deviation are estimates, and "
                "the fractiles include the uncertainty of these estimates."
            )
        return latex_table(table, caption, label, " ".join(notes))

    def plot(self, data: Any = None, *, names: Iterable[str] | None = None, ax: Any = None) -> Axes:
        """Each input's distribution on the diagonal, and a sample of each pair below it.

        Parameters
        ----------
        data : table, optional
            Observations to draw over them. The default is the table given to `from_data`.
        names : list of str, optional
            The inputs to show. The default is up to six, the dependent ones first.
        ax : Axes, optional
            The axes whose place the panels share. The first panel is returned.
        """
        from wythe.problems.inputs.plotting import plot_inputs

        if hasattr(type(data), "get_figure"):
            data, ax = None, data
        return plot_inputs(self, self._data if data is None else data, names, ax)


def _differs(column: Any, value: Constant) -> np.ndarray:
    values = np.asarray(column)
    if isinstance(value, str) or values.dtype.kind not in "fiub":
        return values != value
    # A spreadsheet may have rounded the constant, or left it out of a row.
    return ~np.isclose(values, value, rtol=1e-6, atol=0) & ~np.isnan(values)


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"input {name!r}: {error}") from None
