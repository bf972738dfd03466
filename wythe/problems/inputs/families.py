"""The named distributions, given the way engineers quote them: by mean and scatter."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel, gammaln, log_ndtr, ndtr, ndtri, ndtri_exp

from wythe._core.checks import finite, positive
from wythe._core.warnings import warn
from wythe.problems.inputs.fractiles import tabulated_in_sampling
from wythe.problems.inputs.variables import RandomVariable

_SUSPECT_COV = 4  # and above: likelier a percentage than a real CoV


def _scipy(name: str, *shapes: float, loc: float = 0.0, scale: float = 1.0) -> Any:
    from scipy import stats

    return getattr(stats, name)(*shapes, loc=loc, scale=scale)


def _ordered(low: float, high: float) -> tuple[float, float]:
    if not finite("low", low) < finite("high", high):
        raise ValueError(f"low must be below high, not low={low} and high={high}")
    return float(low), float(high)


class _ByMoments(RandomVariable):
    def __init__(self, *, mean: float, cov: float | None = None, std: float | None = None) -> None:
        self._mean = finite("mean", mean)
        if (cov is None) == (std is None):
            raise ValueError("give either cov or std together with the mean")
        if 0 in (cov, std):
            scatter = "std" if cov is None else "cov"
            raise ValueError(f"{scatter} must be positive, not 0; give a constant as a number")
        if cov is not None and mean == 0:
            raise ValueError("cov has no meaning when the mean is 0; give std")
        self._std = positive("std", std) if cov is None else positive("cov", cov) * abs(self._mean)
        if cov is not None and cov >= _SUSPECT_COV:
            warn(
                "cov-in-percent",
                f"cov={cov:g} means a coefficient of variation of {100 * cov:,g} %, which is "
                "unusually large.",
                f"If you meant {cov:g} %, write cov={cov / 100:g}.",
            )
        self._derive()

    def _derive(self) -> None:
        """Work out the family's own parameters from the mean and standard deviation."""

    def moments(self) -> tuple[float, float]:
        return self._mean, self._std

    def parameters(self) -> dict[str, Any]:
        return {"mean": self._mean, "std": self._std}


class Normal(_ByMoments):
    """A normal variable: `Normal(mean=456, cov=0.07)`, or with `std=`.

    Parameters
    ----------
    mean : float
        Of the variable itself.
    cov, std : float
        Its coefficient of variation or its standard deviation; give one.

    Examples
    --------
    >>> round(float(wy.Normal(mean=456, cov=0.07).ppf(0.05)), 2)
    403.5
    """

    family = "normal"

    def from_normal(self, u: ArrayLike) -> Any:
        return self._mean + self._std * np.asarray(u, dtype=float)

    def to_normal(self, x: ArrayLike) -> Any:
        return (np.asarray(x, dtype=float) - self._mean) / self._std

    def freeze(self) -> Any:
        return _scipy("norm", loc=self._mean, scale=self._std)


class Lognormal(_ByMoments):
    """A lognormal variable. `mean` and `cov` or `std` are its own, not its logarithm's.

    Parameters
    ----------
    mean : float
        Of the variable itself.
    cov, std : float
        Its coefficient of variation or its standard deviation; give one.

    Examples
    --------
    >>> round(float(wy.Lognormal(mean=16, cov=0.2).ppf(0.05)), 2)
    11.33
    """

    family = "lognormal"

    def _derive(self) -> None:
        self._sigma = math.sqrt(math.log1p((self._std / positive("mean", self._mean)) ** 2))
        self._mu = math.log(self._mean) - self._sigma**2 / 2

    def from_normal(self, u: ArrayLike) -> Any:
        return np.exp(self._mu + self._sigma * np.asarray(u, dtype=float))

    def to_normal(self, x: ArrayLike) -> Any:
        with np.errstate(divide="ignore"):
            return (np.log(np.maximum(x, 0.0)) - self._mu) / self._sigma

    def freeze(self) -> Any:
        return _scipy("lognorm", self._sigma, scale=math.exp(self._mu))


class _Extreme(_ByMoments):
    _side: int

    def _derive(self) -> None:
        self._scale = self._std * math.sqrt(6) / math.pi
        self._mode = self._mean - self._side * np.euler_gamma * self._scale

    @tabulated_in_sampling
    def from_normal(self, u: ArrayLike) -> Any:
        reduced = -np.log(-log_ndtr(self._side * np.asarray(u, dtype=float)))
        return self._mode + self._side * self._scale * reduced

    def to_normal(self, x: ArrayLike) -> Any:
        reduced = self._side * (np.asarray(x, dtype=float) - self._mode) / self._scale
        with np.errstate(over="ignore"):
            return self._side * ndtri_exp(-np.exp(-reduced))

    def freeze(self) -> Any:
        name = "gumbel_r" if self._side > 0 else "gumbel_l"
        return _scipy(name, loc=self._mode, scale=self._scale)


class Gumbel(_Extreme):
    """The Gumbel distribution for maxima, as used for loads.

    Parameters
    ----------
    mean : float
        Of the variable itself.
    cov, std : float
        Its coefficient of variation or its standard deviation; give one.

    Examples
    --------
    >>> round(float(wy.Gumbel(mean=20, std=6).ppf(0.05)), 2)
    12.17
    """

    family = "gumbel"
    _side = 1


class GumbelMin(_Extreme):
    """The Gumbel distribution for minima, with its long tail towards low values.

    Parameters
    ----------
    mean : float
        Of the variable itself.
    cov, std : float
        Its coefficient of variation or its standard deviation; give one.

    Examples
    --------
    >>> round(float(wy.GumbelMin(mean=20, std=6).ppf(0.05)), 2)
    8.81
    """

    family = "gumbel_min"
    _side = -1


class GEV(RandomVariable):
    """The generalised extreme value distribution, for maxima.

    Its cdf is exp(-(1 + shape (x - location) / scale)^(-1 / shape)).

    Parameters
    ----------
    location, scale : float
        In the unit of the variable.
    shape : float
        Zero gives the Gumbel distribution. A positive shape gives a heavier tail, and a negative
        one an upper bound. SciPy's `genextreme` takes the opposite sign.

    Examples
    --------
    >>> round(float(wy.GEV(location=30, scale=8, shape=0.3).isf(0.001)))
    215
    """

    family = "gev"

    def __init__(self, *, location: float, scale: float, shape: float) -> None:
        self._location, self._scale = finite("location", location), positive("scale", scale)
        self._shape = finite("shape", shape)

    @tabulated_in_sampling
    def from_normal(self, u: ArrayLike) -> Any:
        reduced = -np.log(-log_ndtr(np.asarray(u, dtype=float)))
        return self._location + self._scale * reduced * exprel(self._shape * reduced)

    def freeze(self) -> Any:
        return _scipy("genextreme", -self._shape, loc=self._location, scale=self._scale)

    def moments(self) -> tuple[float, float]:
        if abs(self._shape) < 0.01:  # where the closed forms cancel
            return super().moments()
        mean = float(self.freeze().mean()) if self._shape < 1 else math.inf
        return mean, float(self.freeze().std()) if self._shape < 0.5 else math.inf

    def parameters(self) -> dict[str, Any]:
        return {"location": self._location, "scale": self._scale, "shape": self._shape}


class Weibull(_ByMoments):
    """A Weibull variable bounded below by `shift`. The mean and scatter include the shift.

    Parameters
    ----------
    mean : float
        Of the variable itself.
    cov, std : float
        Its coefficient of variation or its standard deviation; give one.
    shift : float
        The lower bound.

    Examples
    --------
    >>> round(float(wy.Weibull(mean=0.6, cov=0.3).ppf(0.05)), 2)
    0.3
    """

    family = "weibull"

    def __init__(
        self, *, mean: float, cov: float | None = None, std: float | None = None, shift: float = 0.0
    ) -> None:
        self._shift = finite("shift", shift)
        super().__init__(mean=mean, cov=cov, std=std)

    def _derive(self) -> None:
        from scipy.optimize import brentq

        reach = self._mean - self._shift
        if reach <= 0:
            raise ValueError(f"mean must be above shift={self._shift}, not {self._mean}")
        if not 1e-5 <= self._std / reach <= 1e3:
            raise ValueError("std / (mean - shift) must lie between 1e-5 and 1000 for a Weibull")
        target = math.log1p((self._std / reach) ** 2)
        self._exponent = brentq(
            lambda e: gammaln(1 + 2 * e) - 2 * gammaln(1 + e) - target, 1e-6, 50, xtol=1e-16
        )
        self._scale = reach / math.gamma(1 + self._exponent)

    @tabulated_in_sampling
    def from_normal(self, u: ArrayLike) -> Any:
        hazard = -log_ndtr(-np.asarray(u, dtype=float))
        return self._shift + self._scale * hazard**self._exponent

    def freeze(self) -> Any:
        return _scipy("weibull_min", 1 / self._exponent, loc=self._shift, scale=self._scale)

    def parameters(self) -> dict[str, Any]:
        return super().parameters() | {"shift": self._shift}


class Exponential(_ByMoments):
    """An exponential variable from zero; given `cov` or `std` too, it starts at mean - std.

    Parameters
    ----------
    mean : float
        Of the variable itself.
    cov, std : float
        Its coefficient of variation or its standard deviation, if it does not start at zero.

    Examples
    --------
    >>> round(float(wy.Exponential(mean=10).ppf(0.05)), 2)
    0.51
    """

    family = "exponential"

    def __init__(self, *, mean: float, cov: float | None = None, std: float | None = None) -> None:
        if cov is None and std is None:
            std = positive("mean", mean)
        super().__init__(mean=mean, cov=cov, std=std)

    @tabulated_in_sampling
    def from_normal(self, u: ArrayLike) -> Any:
        return (self._mean - self._std) - self._std * log_ndtr(-np.asarray(u, dtype=float))

    def freeze(self) -> Any:
        return _scipy("expon", loc=self._mean - self._std, scale=self._std)


class Gamma(_ByMoments):
    """A gamma variable from zero.

    Parameters
    ----------
    mean : float
        Of the variable itself.
    cov, std : float
        Its coefficient of variation or its standard deviation; give one.

    Examples
    --------
    >>> round(float(wy.Gamma(mean=2, cov=0.5).ppf(0.05)), 2)
    0.68
    """

    family = "gamma"

    def _derive(self) -> None:
        self._shape = (positive("mean", self._mean) / self._std) ** 2

    def freeze(self) -> Any:
        return _scipy("gamma", self._shape, scale=self._mean / self._shape)


class Beta(_ByMoments):
    """A beta variable between `low` and `high`.

    Parameters
    ----------
    mean : float
        Of the variable itself.
    cov, std : float
        Its coefficient of variation or its standard deviation; give one.
    low, high : float
        The bounds.

    Examples
    --------
    >>> round(float(wy.Beta(mean=0.6, std=0.1).ppf(0.05)), 2)
    0.43
    """

    family = "beta"

    def __init__(
        self,
        *,
        mean: float,
        cov: float | None = None,
        std: float | None = None,
        low: float = 0.0,
        high: float = 1.0,
    ) -> None:
        self._low, self._high = _ordered(low, high)
        super().__init__(mean=mean, cov=cov, std=std)

    def _derive(self) -> None:
        below, above = self._mean - self._low, self._high - self._mean
        if min(below, above) <= 0:
            raise ValueError(f"mean must lie between low={self._low} and high={self._high}")
        widest = math.sqrt(below * above)
        if self._std >= widest:
            raise ValueError(f"std must be below {widest:.4g} for this mean, low and high")
        weight = ((widest / self._std) ** 2 - 1) / (below + above)
        self._shapes = (below * weight, above * weight)

    def freeze(self) -> Any:
        return _scipy("beta", *self._shapes, loc=self._low, scale=self._high - self._low)

    def parameters(self) -> dict[str, Any]:
        return super().parameters() | {"low": self._low, "high": self._high}


class Uniform(RandomVariable):
    """A uniform variable between `low` and `high`.

    Parameters
    ----------
    low, high : float
        The bounds.

    Examples
    --------
    >>> round(float(wy.Uniform(low=0, high=10).ppf(0.05)), 2)
    0.5
    """

    family = "uniform"

    def __init__(self, *, low: float, high: float) -> None:
        self._low, self._high = _ordered(low, high)

    @property
    def support(self) -> tuple[float, float]:
        return self._low, self._high

    @tabulated_in_sampling
    def from_normal(self, u: ArrayLike) -> Any:
        u = np.asarray(u, dtype=float)
        inward = (self._high - self._low) * ndtr(-np.abs(u))
        return np.where(u > 0, self._high - inward, self._low + inward)[()]

    def to_normal(self, x: ArrayLike) -> Any:
        below, above = np.subtract(x, self._low), np.subtract(self._high, x)
        tail = ndtri(np.maximum(np.minimum(below, above), 0) / (self._high - self._low))
        return np.where(below > above, -tail, tail)[()]

    def freeze(self) -> Any:
        return _scipy("uniform", loc=self._low, scale=self._high - self._low)

    def moments(self) -> tuple[float, float]:
        return (self._low + self._high) / 2, (self._high - self._low) / math.sqrt(12)

    def parameters(self) -> dict[str, Any]:
        return {"low": self._low, "high": self._high}


class LogUniform(RandomVariable):
    """A variable whose logarithm is uniform, for a quantity known only to some decades.

    Parameters
    ----------
    low, high : float
        The positive bounds of the variable itself.

    Examples
    --------
    >>> round(float(wy.LogUniform(low=1, high=100).ppf(0.5)), 6)
    10.0
    """

    family = "log_uniform"

    def __init__(self, *, low: float, high: float) -> None:
        self._low, self._high = _ordered(positive("low", low), high)
        self._log = Uniform(low=math.log(low), high=math.log(high))

    @property
    def support(self) -> tuple[float, float]:
        return self._low, self._high

    @tabulated_in_sampling
    def from_normal(self, u: ArrayLike) -> Any:
        return np.clip(np.exp(self._log.from_normal(u)), self._low, self._high)

    def to_normal(self, x: ArrayLike) -> Any:
        return self._log.to_normal(np.log(np.maximum(x, self._low / 2)))

    def freeze(self) -> Any:
        return _scipy("loguniform", self._low, self._high)

    def moments(self) -> tuple[float, float]:
        mean = (self._high - self._low) / math.log(self._high / self._low)
        return mean, math.sqrt(max(mean * ((self._high + self._low) / 2 - mean), 0))

    def parameters(self) -> dict[str, Any]:
        return {"low": self._low, "high": self._high}


class Triangular(RandomVariable):
    """A triangular variable from `low` to `high`, most likely at `mode`.

    Parameters
    ----------
    low, mode, high : float
        The lower bound, the likeliest value and the upper bound.

    Examples
    --------
    >>> round(float(wy.Triangular(low=0, mode=2, high=10).ppf(0.05)), 2)
    1.0
    """

    family = "triangular"

    def __init__(self, *, low: float, mode: float, high: float) -> None:
        self._low, self._high = _ordered(low, high)
        self._mode = finite("mode", mode)
        if not low <= mode <= high:
            raise ValueError(f"mode must lie between low={low} and high={high}, not {mode}")

    def sf(self, x: ArrayLike) -> Any:
        return self._mirrored().cdf(np.negative(x))

    def isf(self, probability: ArrayLike) -> Any:
        return -self._mirrored().ppf(probability)

    def ppf(self, probability: ArrayLike) -> Any:
        p, width = np.asarray(probability, dtype=float), self._high - self._low
        rise, fall = self._mode - self._low, self._high - self._mode
        rising = self._low + np.sqrt(p * width * rise)
        falling = self._high - np.sqrt((1 - p) * width * fall)
        return np.where(p * width <= rise, rising, falling)[()]

    def cdf(self, x: ArrayLike) -> Any:
        width, rise, fall = self._high - self._low, self._mode - self._low, self._high - self._mode
        up = np.clip(np.subtract(x, self._low), 0, rise)
        down = np.clip(np.subtract(x, self._mode), 0, fall)
        return (up**2 / (rise or 1) + down * (2 - down / (fall or 1))) / width

    def _mirrored(self) -> Triangular:
        """scipy takes the upper tail as 1 - cdf; the mirror image's lower tail keeps the digits."""
        return Triangular(low=-self._high, mode=-self._mode, high=-self._low)

    def freeze(self) -> Any:
        width = self._high - self._low
        return _scipy("triang", (self._mode - self._low) / width, loc=self._low, scale=width)

    def moments(self) -> tuple[float, float]:
        frozen = self.freeze()
        return float(frozen.mean()), float(frozen.std())

    def parameters(self) -> dict[str, Any]:
        return {"low": self._low, "mode": self._mode, "high": self._high}
