"""Distributions from scipy.stats and chaospy as random variables."""

from __future__ import annotations

import ast
import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from wythe._core.chaospy_import import import_chaospy
from wythe._core.syntax import parse_expression
from wythe.problems.inputs.discrete import Discrete
from wythe.problems.inputs.families import Normal, Uniform
from wythe.problems.inputs.variables import RandomVariable

_MOST_LEVELS = 2**17
# The probability below which the levels of an endless discrete distribution are left off.
_NEGLIGIBLE = 1e-25
# Down to this probability, 1 - p keeps enough of its digits.
_FAR = 1e-10


def as_variable(distribution: Any) -> RandomVariable:
    if isinstance(distribution, RandomVariable):
        return distribution
    if hasattr(distribution, "xk") and hasattr(distribution, "pk"):
        return Discrete(dict(zip(distribution.xk, distribution.pk, strict=True)))
    if hasattr(distribution, "dist") and hasattr(distribution, "kwds"):
        return _from_scipy(distribution)
    if hasattr(distribution, "iccdf") and not isinstance(distribution, type):
        return _from_scipy_variable(distribution)
    if is_chaospy(distribution):
        return _from_chaospy(distribution)
    raise TypeError(
        "expected a number, a random variable such as wythe.Normal(mean=1, cov=0.1), or a "
        f"scipy.stats or chaospy distribution, not {distribution!r}"
    )


def is_chaospy(value: Any) -> bool:
    return any(kind.__module__.startswith("chaospy.") for kind in type(value).__mro__)


def from_chaospy_joint(joint: Any, correlation: Any) -> tuple[dict[str, RandomVariable], Any]:
    """The variables of `J`, `Iid` or `MvNormal`, named as in chaospy, and their correlation."""
    chaospy = import_chaospy()
    parts: list[Any]
    if isinstance(joint, chaospy.MvNormal):
        if correlation is not None:
            raise ValueError("chaospy's MvNormal has its own correlation; give no other")
        means, covariance = chaospy.E(joint), chaospy.Cov(joint)
        stds = np.sqrt(np.diag(covariance))
        parts = [Normal(mean=mean, std=std) for mean, std in zip(means, stds, strict=True)]
        correlation = covariance / np.outer(stds, stds)
    elif joint.stochastic_dependent:
        raise ValueError(
            f"the parts of {joint} depend on each other in a way that wythe cannot import; give "
            "each input's own distribution by name, and their correlation"
        )
    else:
        parts = [joint[k] for k in range(len(joint))]
    return {f"q{k}": as_variable(part) for k, part in enumerate(parts)}, correlation


def _from_scipy_variable(variable: Any) -> RandomVariable:
    """One of the random variables of SciPy 1.15 and later, such as `Normal(mu=20, sigma=3)`."""
    from scipy import stats

    median = variable.median()
    if np.ndim(median) or np.isnan(median):
        raise ValueError(f"scipy's {variable} needs one valid value for each parameter")
    # These have twins that can be stored.
    if isinstance(variable, stats.Normal):
        return Normal(mean=variable.mean(), std=variable.standard_deviation())
    if isinstance(variable, stats.Uniform):
        return Uniform(low=variable.a, high=variable.b)
    if any(kind.__name__ == "DiscreteDistribution" for kind in type(variable).__mro__):
        return ScipyDiscrete(variable, ScipyRandomVariable(variable))
    return ScipyRandomVariable(variable)


def _from_scipy(frozen: Any) -> RandomVariable:
    median = frozen.median()
    if np.ndim(median) or np.isnan(median):
        raise ValueError(f"scipy's {frozen.dist.name} needs one valid value for each parameter")
    if hasattr(frozen.dist, "xk"):
        levels = frozen.dist.xk + (frozen.support()[0] - frozen.dist.xk[0])
        return Discrete(dict(zip(levels, frozen.dist.pk, strict=True)))
    variable = ScipyVariable(frozen)
    return variable if hasattr(frozen.dist, "pdf") else ScipyDiscrete(frozen, variable)


def _from_chaospy(distribution: Any) -> RandomVariable:
    import_chaospy()  # which mends it for this NumPy
    if len(distribution) != 1:
        raise ValueError(
            "give each input its own one-dimensional chaospy distribution, or give the joint "
            "distribution in place of the whole dict of inputs"
        )
    if type(distribution).__name__ == "J":
        return _from_chaospy(distribution[0])
    if distribution.interpret_as_integer:
        raise TypeError(f"{distribution} is discrete; give it as wythe.Discrete or from scipy")
    return ChaospyVariable(distribution)


class _Foreign(RandomVariable):
    @property
    def description(self) -> str:
        return repr(self)


class _FromScipy(_Foreign):
    """Some of SciPy's families invert 1 - p, which is 1 far in a tail. The density still holds."""

    def __init__(self, frozen: Any) -> None:
        self._distribution = frozen

    def ppf(self, probability: ArrayLike) -> Any:
        return self._mended(super().ppf, probability, -1)

    def isf(self, probability: ArrayLike) -> Any:
        return self._mended(super().isf, probability, 1)

    def _mended(self, fractile: Callable[[Any], Any], probability: ArrayLike, side: int) -> Any:
        p, x = np.asarray(probability, dtype=float), np.array(fractile(probability), dtype=float)
        lost = np.array((p > 0) & (p < _FAR))
        if not lost.any() or math.isfinite(self.support[side > 0]):
            return x[()]
        tail = self.sf if side > 0 else self.cdf
        lost[lost] = ~np.isclose(tail(x[lost]), p[lost], rtol=1e-5, atol=0)
        if lost.any():
            start, inner = fractile(np.array([_FAR, 10 * _FAR]))
            x[lost] = _beyond(self.freeze().logpdf, start, side * abs(start - inner), p[lost])
        return x[()]


def _beyond(logpdf: Callable[[Any], Any], start: float, step: float, p: np.ndarray) -> np.ndarray:
    """Fractiles in the tail past `start`, by integrating the density inwards from far out."""
    x = start + step * np.expm1(np.linspace(0, 30, 2**14))
    with np.errstate(all="ignore"):
        logs = np.nan_to_num(logpdf(x), nan=-1e300, neginf=-1e300)
        # Within each short piece the density is taken as exponential.
        pieces = logs[:-1] + np.log(np.abs(np.diff(x)) * exprel(np.minimum(np.diff(logs), 700)))
    tail = np.logaddexp.accumulate(pieces[::-1])
    return np.interp(np.log(p), tail, x[-2::-1])


class ScipyRandomVariable(_FromScipy):
    """SciPy's newer kind, which can be shifted, truncated or mixed, and so has no plain name."""

    def __init__(self, variable: Any) -> None:
        super().__init__(variable)
        self.family = "scipy"  # on the instance, since a study file cannot name this kind

    def freeze(self) -> Any:
        new = self._distribution
        return SimpleNamespace(
            **{name: getattr(new, name) for name in ("support", "pdf", "logpdf", "cdf")},
            sf=new.ccdf,
            ppf=new.icdf,
            isf=new.iccdf,
        )

    def moments(self) -> tuple[float, float]:
        return float(self._distribution.mean()), float(self._distribution.standard_deviation())

    def to_dict(self) -> dict[str, Any]:
        raise ValueError(
            f"{self!r} cannot be stored; use a wythe variable, or a frozen distribution such as "
            "scipy.stats.gamma(2, scale=3)"
        )

    def __repr__(self) -> str:
        return " ".join(str(self._distribution).split())


class ScipyVariable(_FromScipy):
    family = "scipy"

    @classmethod
    def from_parameters(cls, *, name: str, parameters: dict[str, float]) -> RandomVariable:
        from scipy import stats

        family = getattr(stats, str(name), None)
        if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
            raise ValueError(f"name: scipy.stats has no distribution {name!r}")
        return _from_scipy(family(**parameters))

    def to_dict(self) -> dict[str, Any]:
        from scipy import stats

        family = self._distribution.dist
        if type(getattr(stats, family.name, None)) is not type(family):
            raise ValueError(f"{self!r} cannot be stored: it is not one of scipy.stats' own")
        return super().to_dict()

    def __repr__(self) -> str:
        described = self.parameters()
        listed = ", ".join(f"{key}={value:.6g}" for key, value in described["parameters"].items())
        return f"scipy.stats.{described['name']}({listed})"

    def freeze(self) -> Any:
        return self._distribution

    def moments(self) -> tuple[float, float]:
        return float(self._distribution.mean()), float(self._distribution.std())

    def parameters(self) -> dict[str, Any]:
        frozen = self._distribution
        names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = dict(zip(names, frozen.args, strict=False)) | frozen.kwds
        return {"name": frozen.dist.name, "parameters": {k: float(v) for k, v in given.items()}}


class ScipyDiscrete(Discrete):
    """A discrete scipy distribution as a table of its levels, stored by its name."""

    def __init__(self, frozen: Any, source: RandomVariable) -> None:
        median, reach = frozen.median(), 16
        while (
            reach < _MOST_LEVELS
            and frozen.pmf([median - reach, median + reach]).max() > _NEGLIGIBLE
        ):
            reach *= 2
        levels = np.arange(-reach, reach + 1) + (int(median) if median % 1 == 0 else median)
        probabilities = frozen.pmf(levels)
        self._source = source
        if probabilities.sum() < 1 - 1e-8:
            raise ValueError(f"{self._source!r} has too many levels; give a continuous variable")
        kept = probabilities > _NEGLIGIBLE
        super().__init__(dict(zip(levels[kept], probabilities[kept], strict=True)))

    @property
    def description(self) -> str:
        return repr(self)

    def to_dict(self) -> dict[str, Any]:
        try:
            return self._source.to_dict()
        except (ValueError, TypeError):
            return super().to_dict()

    def __repr__(self) -> str:
        return repr(self._source)


class ChaospyVariable(_Foreign):
    """chaospy has no survival function, so its upper tail ends near a probability of 1e-16."""

    family = "chaospy"

    def __init__(self, distribution: Any) -> None:
        self._distribution = distribution

    @classmethod
    def from_parameters(cls, *, expression: str) -> RandomVariable:
        try:
            return as_variable(_build(parse_expression(expression)))
        except (SyntaxError, AssertionError, RecursionError) as error:
            raise ValueError(f"expression: {expression!r} is not a chaospy distribution") from error

    @property
    def support(self) -> tuple[float, float]:
        # chaospy cuts endless tails off at a finite bound. Towards a true one, fractiles crowd.
        low, high = self._distribution.lower.item(), self._distribution.upper.item()
        tails = self.from_normal([[-3, -4, -5, -6], [3, 4, 5, 6]])
        endless = np.abs(tails[:, 3] - tails[:, 2]) > 0.6 * np.abs(tails[:, 1] - tails[:, 0])
        return -math.inf if endless[0] and low else low, math.inf if endless[1] else high

    def pdf(self, x: ArrayLike) -> Any:
        return self._call("pdf", x)

    def cdf(self, x: ArrayLike) -> Any:
        return self._call("cdf", np.clip(x, -1e300, 1e300))

    def sf(self, x: ArrayLike) -> Any:
        return 1 - self.cdf(x)

    def ppf(self, probability: ArrayLike) -> Any:
        return self._call("inv", probability)

    def isf(self, probability: ArrayLike) -> Any:
        return self.ppf(1 - np.asarray(probability))

    def to_dict(self) -> dict[str, Any]:
        fractiles = np.linspace(0.01, 0.99, 9)
        try:
            rebuilt = self.from_parameters(**self.parameters()).ppf(fractiles)
        except (ValueError, TypeError):
            rebuilt = math.nan
        if not np.allclose(rebuilt, self.ppf(fractiles), rtol=1e-13, atol=0):
            raise ValueError(f"{self!r} cannot be stored exactly; use a wythe or scipy variable")
        return super().to_dict()

    def __repr__(self) -> str:
        return f"chaospy.{self._distribution!r}"

    def parameters(self) -> dict[str, Any]:
        return {"expression": repr(self._distribution)}

    def _call(self, method: str, values: ArrayLike) -> Any:
        array = np.asarray(values, dtype=float)
        if array.size == 0:
            return array
        with np.errstate(all="ignore"):
            result = getattr(self._distribution, method)(array.ravel())
        return np.reshape(result, array.shape)[()]


def _build(node: ast.expr) -> Any:
    """Rebuild a chaospy distribution from its repr: literals and its own classes, nothing else."""
    chaospy = import_chaospy()
    if not isinstance(node, ast.Call):
        return ast.literal_eval(node)
    kind = getattr(chaospy, getattr(node.func, "id", ""), None)
    if not (isinstance(kind, type) and issubclass(kind, chaospy.Distribution)):
        raise ValueError(f"expression: {ast.unparse(node.func)} is not a chaospy distribution")
    keywords = {str(keyword.arg): _build(keyword.value) for keyword in node.keywords}
    return kind(*map(_build, node.args), **keywords)
