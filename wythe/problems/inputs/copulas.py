"""The dependence among a group of named inputs, apart from their marginal distributions."""

from __future__ import annotations

import inspect
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import ndtri

from wythe._core.checks import finite, one_of, suggestion
from wythe._core.errors import list_rows
from wythe.problems.inputs.archimedean import Archimedean
from wythe.problems.inputs.designs import unit_design
from wythe.problems.inputs.pair_copulas import (
    FAMILIES,
    ROTATIONS,
    PairCopula,
    parameter_of,
    tau_of,
)
from wythe.problems.inputs.vines import Edge, NotAVine, Vine

Transform = Vine | Archimedean
_ELLIPTICAL = ("gaussian", "student")
_SPELLINGS = {"normal": "gaussian", "t": "student"}
# Beyond this many degrees of freedom, Student's copula is the Gaussian one.
_MOST_DOF = 1000
_TYPICAL_POINTS = 4096


class Copula:
    """The dependence among some inputs, whatever their distributions: `Inputs(..., copula=)`.

    Parameters
    ----------
    family : {"gaussian", "student", "clayton", "gumbel", "frank", "vine"}
        Low values tend to occur together under Clayton's copula, high values under Gumbel's, and
        both under Student's.
        Under the Gaussian copula and Frank's, extremes seldom coincide.
    names : list of str
        Two or more inputs. With negative dependence, Clayton's, Gumbel's and Frank's take only two.
    tau : float or matrix
        Kendall's rank correlation of every pair. The first two families also take a matrix.
    parameter : float or matrix
        In place of `tau`: the correlation ρ of the first two families, or θ of the next three.
    dof : float
        The degrees of freedom of Student's copula.
    rotation : {0, 90, 180, 270}
        For Clayton's and Gumbel's copulas. 180 swaps the two tails. 90 reverses the first input
        and 270 the second, which makes the dependence negative.
    pairs : list of Copula
        A vine's copulas of two inputs each. Pairs that are left out are independent, given the
        inputs between them. One of the family "independent" can fix the vine's structure.
    given : list of str
        For one of a vine's pairs, the inputs on which it is conditional.

    Attributes
    ----------
    n_rows : int or None
        The size of the table to which `Inputs.from_data` fitted it.

    Examples
    --------
    >>> loads = dict.fromkeys(["wind", "snow"], wy.Gumbel(mean=20, std=4))
    >>> wy.Inputs(loads, copula=wy.Copula("gumbel", ["wind", "snow"], tau=0.5)).headline()
    '2 random inputs, dependent: Gumbel copula of wind and snow (tau 0.5)'
    """

    n_rows: int | None = None

    def __init__(
        self,
        family: str,
        names: Iterable[str],
        *,
        tau: Any = None,
        parameter: Any = None,
        dof: float | None = None,
        rotation: int = 0,
        pairs: Iterable[Copula | Mapping[str, Any]] = (),
        given: Iterable[str] = (),
    ) -> None:
        family = str(family).strip().lower()
        self.family = one_of("family", _SPELLINGS.get(family, family), (*FAMILIES, "vine"))
        self.names, self.given = _checked_names("names", names), _checked_names("given", given)
        everyone = (*self.names, *self.given)
        if len(self.names) < 2 or len(set(everyone)) < len(everyone):
            raise ValueError(f"a copula needs two or more different inputs, not {list(everyone)}")
        if rotation not in ROTATIONS:
            raise ValueError(f"rotation must be 0, 90, 180 or 270, not {rotation!r}")
        if rotation and self.family not in ("clayton", "gumbel"):
            raise ValueError(f"the {family} copula has no rotation; give it a negative tau")
        if (dof is None) == (self.family == "student"):
            raise ValueError(
                "the student copula needs dof (its degrees of freedom), and no other family takes "
                "dof"
            )
        if dof is not None and not 1 <= finite("dof", dof) <= _MOST_DOF:
            raise ValueError(f"dof must lie between 1 and {_MOST_DOF}, not {dof}")
        self.rotation, self.dof = int(rotation), None if dof is None else float(dof)
        self.pairs = as_copulas(pairs)
        if bool(self.pairs) != (self.family == "vine"):
            raise ValueError("a vine needs pairs, and no other family takes pairs")
        self.parameter: Any = None
        if self.family not in ("vine", "independent"):
            self.parameter = self._checked_parameter(tau, parameter)
        elif tau is not None or parameter is not None:
            raise ValueError(f"the {family} copula takes neither tau nor parameter")
        if self.pairs:
            self.transform()

    def _checked_parameter(self, tau: Any, parameter: Any) -> Any:
        if (tau is None) == (parameter is None):
            raise ValueError("give a copula either tau or parameter")
        if self.family in _ELLIPTICAL:
            return self._checked_correlation(tau, parameter)
        if tau is not None:
            if not 0 < abs(finite("tau", tau)) < 1:
                raise ValueError(f"tau must lie strictly between -1 and 1, and not be 0: {tau}")
            if tau < 0 and self.family != "frank" and self.rotation not in (90, 270):
                raise ValueError(
                    f"a negative tau needs rotation 90 or 270 of the {self.family} copula"
                )
            parameter = parameter_of(self.family, abs(tau))
            parameter *= -1 if tau < 0 and self.family == "frank" else 1
        least, theta = int(self.family == "gumbel"), finite("parameter", parameter)
        if not (abs(theta) if self.family == "frank" else theta) > least:
            raise ValueError(f"the {self.family} copula's parameter must exceed {least}: {theta}")
        if len(self.names) > 2 and (theta < 0 or self.rotation in (90, 270)):
            raise ValueError(
                f"a {self.family} copula with negative dependence joins only two inputs; for more, "
                'give its pairs as Copula("vine", names, pairs=[...])'
            )
        return theta

    def _checked_correlation(self, tau: Any, parameter: Any) -> Any:
        label, stated = ("parameter", parameter) if tau is None else ("tau", tau)
        if hasattr(stated, "loc"):
            stated = stated.loc[list(self.names), list(self.names)]
        unit = np.eye(len(self.names))
        matrix = np.array(stated, float) if np.ndim(stated) else finite(label, stated) * (1 - unit)
        is_square = matrix.shape == unit.shape and np.allclose(matrix, matrix.T)
        if np.ndim(stated) and not (is_square and np.allclose(np.diag(matrix), 1)):
            raise ValueError(
                f"{label} must be a number, or a symmetric matrix with a row for each of the "
                "copula's inputs and ones on its diagonal"
            )
        matrix = (matrix + matrix.T) / 2 * (1 - unit)
        if not np.abs(matrix).max() < 1:
            raise ValueError(f"{label} must lie strictly between -1 and 1")
        matrix = unit + (matrix if tau is None else np.sin(np.pi * matrix / 2))
        if np.linalg.eigvalsh(matrix)[0] < 1e-12:
            raise ValueError(f"the values of {label} contradict each other")
        return matrix.tolist() if len(matrix) > 2 else float(matrix[0, 1])

    @property
    def tau(self) -> Any:
        """Kendall's tau, or a matrix of them. None for a vine, whose pairs have their own."""
        if self.parameter is None:
            return None if self.pairs else 0.0
        if np.ndim(self.parameter):
            return 2 / np.pi * np.arcsin(self.parameter)
        sign = -1 if self.parameter < 0 or self.rotation in (90, 270) else 1
        return sign * tau_of(self.family, abs(self.parameter))

    @property
    def _rho(self) -> np.ndarray:
        if np.ndim(self.parameter):
            return np.array(self.parameter)
        return np.array([[1, self.parameter], [self.parameter, 1]])

    @cached_property
    def normal_correlation(self) -> np.ndarray:
        """That of the inputs' normal scores. It describes only a Gaussian copula fully."""
        return self._rho if self.family == "gaussian" else np.corrcoef(self.typical_scores().T)

    def typical_scores(self) -> np.ndarray:
        """An even sample of the inputs' normal scores, which is the same each time."""
        U = ndtri(unit_design(_TYPICAL_POINTS, len(self.names), "sobol", 0))
        transform = self.transform()
        return transform.correlate(U, transform.order(range(transform.size)))

    def pair_copula(self) -> PairCopula:
        """For a copula of two inputs."""
        if self.pairs:
            return self.pairs[0].pair_copula()
        if self.family == "frank":
            signs = ROTATIONS[90 * (self.parameter < 0)]
            return PairCopula("frank", abs(self.parameter), signs=signs)
        return PairCopula(
            self.family, self.parameter, self.dof or math.inf, ROTATIONS[self.rotation]
        )

    def transform(self, order: Sequence[int] | None = None) -> Transform:
        """Its Rosenblatt transform; if it has the choice, one that can draw in this `order`."""
        size = len(self.names)
        if self.pairs:
            return self._stated_vine
        if size == 2:
            return Vine(2, [Edge((0, 1), frozenset(), self.pair_copula())])
        if self.family in ("gumbel", "frank"):
            return Archimedean(self.family, self.parameter, size, ROTATIONS[self.rotation][0])
        order = list(order or range(size))
        edges = []
        if self.family in _ELLIPTICAL:
            factor = np.linalg.cholesky(self._rho[np.ix_(order, order)])
        # Given k of their inputs, these families leave a copula of the same family.
        for k, j in combinations(range(size), 2):
            if self.family == "clayton":
                theta = self.parameter / (1 + k * self.parameter)
                pair = PairCopula("clayton", theta, signs=ROTATIONS[self.rotation])
            else:
                partial = float(factor[j, k] / np.linalg.norm(factor[j, k:]))
                pair = PairCopula(self.family, partial, (self.dof or math.inf) + k)
            edges.append(Edge((order[k], order[j]), frozenset(order[:k]), pair))
        return Vine(size, edges)

    @cached_property
    def _stated_vine(self) -> Vine:
        edges, place = [], self.names.index
        for pair in self.pairs:
            if len(pair.names) != 2 or pair.pairs or {*pair.names, *pair.given} - set(self.names):
                raise ValueError(
                    f"each of a vine's pairs must join two of its inputs ({list_rows(self.names)}),"
                    f" unlike the {pair.description}"
                )
            ends = place(pair.names[0]), place(pair.names[1])
            edges.append(Edge(ends, frozenset(map(place, pair.given)), pair.pair_copula()))
        try:
            return Vine(len(self.names), edges)
        except NotAVine as error:
            raise ValueError(
                f"the {self.pairs[edges.index(error.args[0])].description} does not fit the vine. "
                "The unconditional pairs must form no loop. A pair that is conditional on k "
                "inputs must join two neighbouring pairs that are conditional on k - 1 inputs"
            ) from None

    def among(self, names: Iterable[str]) -> list[Copula] | None:
        """The dependence that is left among these inputs. None if it has no closed form."""
        wanted = set(names)
        kept = [name for name in self.names if name in wanted]
        if len(kept) == len(self.names) or len(kept) < 2:
            return [self] if len(kept) >= 2 else []
        entry: dict[str, Any] = self.to_dict() | {"names": kept}
        places = [self.names.index(name) for name in kept]
        if self.family in _ELLIPTICAL:
            entry["parameter"] = self._rho[np.ix_(places, places)]
        elif self.pairs:
            if frozenset(places) not in self._stated_vine.edges:
                return None
            pairs = entry["pairs"] = [p for p in self.pairs if {*p.names, *p.given} <= wanted]
            if all(pair.family == "independent" for pair in pairs):
                return []
            if len(kept) == 2:
                entry = pairs[0].to_dict() | {"n_rows": self.n_rows}
        return [Copula.from_dict(entry)]

    @property
    def description(self) -> str:
        """The copula in words."""
        names = f"{', '.join(self.names[:-1])} and {self.names[-1]}"
        if self.pairs:
            parts = (pair.description for pair in self.pairs if pair.family != "independent")
            return f"vine copula of {names} [{'; '.join(parts)}]"
        taus = np.asarray(self.tau)
        taus = taus[np.triu_indices_from(taus, 1)] if taus.ndim else taus
        ends = dict.fromkeys(f"{tau:.2g}" for tau in (taus.min(), taus.max()))
        details = [f"tau {' to '.join(ends)}"]
        details += [f"{self.dof:.3g} degrees of freedom"] if self.dof else []
        details += [f"rotated by {self.rotation}°"] if self.rotation else []
        given = f" given {', '.join(self.given)}" if self.given else ""
        return f"{self.family.capitalize()} copula of {names}{given} ({', '.join(details)})"

    def to_dict(self) -> dict[str, Any]:
        """The copula as a `[[copula]]` entry of a study file."""
        entry = {
            "family": self.family,
            "names": list(self.names),
            "given": list(self.given),
            "parameter": self.parameter,
            "dof": self.dof,
            "rotation": self.rotation,
            "pairs": [pair.to_dict() for pair in self.pairs],
            "n_rows": self.n_rows,
        }
        return {k: v for k, v in entry.items() if v or (k == "parameter" and v is not None)}

    @classmethod
    def from_dict(cls, entry: Mapping[str, Any]) -> Copula:
        """The inverse of `to_dict`."""
        keys, accepted = dict(entry), inspect.signature(cls).parameters
        n_rows = keys.pop("n_rows", None)
        for key in [*keys, "family", "names"]:
            if key not in accepted:
                hint = f"{suggestion(key, accepted)}; it takes {', '.join(accepted)}"
                raise ValueError(f"copula: unknown key {key!r}{hint}")
            if key not in keys:
                raise ValueError(f"copula: {key} is missing")
        copula = cls(**keys)
        if n_rows:
            copula.n_rows = int(n_rows)
        return copula

    def __repr__(self) -> str:
        return f"Copula({self.description})"

    def __getstate__(self) -> dict[str, Any]:
        cached = ("normal_correlation", "_stated_vine")
        return {name: value for name, value in vars(self).items() if name not in cached}


def as_copulas(copulas: Any) -> tuple[Copula, ...]:
    """From None, one copula or a list. Each may be a dict, as in a study file."""
    is_one = isinstance(copulas, Mapping | str) or not isinstance(copulas, Iterable)
    listed = [] if copulas is None else [copulas] if is_one else list(copulas)
    for each in listed:
        if not isinstance(each, Copula | Mapping):
            raise TypeError(
                f'a copula must be like Copula("clayton", ["a", "b"], tau=0.5): {each!r}'
            )
    return tuple(each if isinstance(each, Copula) else Copula.from_dict(each) for each in listed)


def _checked_names(label: str, names: Any) -> tuple[str, ...]:
    listed = (
        tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else (names,)
    )
    if not all(isinstance(name, str) for name in listed):
        raise TypeError(f"a copula's {label} must be a list of inputs' names, not {names!r}")
    return tuple(map(str, listed))
