"""The reliability of a wall that is designed to exactly its shear capacity."""

import dataclasses
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from wythe._core.checks import finite, one_of, positive
from wythe._core.warnings import warn
from wythe.problems.inputs.families import Gumbel, GumbelMin, Lognormal, Normal, Weibull
from wythe.problems.inputs.joint import Inputs
from wythe.problems.inputs.variables import RandomVariable
from wythe.problems.masonry.quantities import NO_STRENGTH, mean_values
from wythe.problems.masonry.shear_wall.modes import capacity
from wythe.problems.masonry.shear_wall.walls import MATERIALS, ShearWall
from wythe.problems.masonry.wall import Values
from wythe.problems.problem import Problem

FORMATS = ("non_linear", "linear")
# Coefficients of variation from the paper's table of basic variables.
COVS = {"fk": 0.10, "fbt": 0.20, "fvk0": 0.35, "axial": 0.10, "shear": 0.20, "theta_e": 0.10}
_STRENGTHS = ("fk", "fbt", "fvk0")
_LENGTHS = ("length", "height", "thickness", "unit_length", "unit_height", "overlap")
_UNITS = (
    dict.fromkeys(_STRENGTHS, "MPa") | dict.fromkeys(_LENGTHS, "mm") | {"axial": "N", "shear": "N"}
)
_MODEL_ERRORS: dict[str, dict[str, tuple[Callable[..., RandomVariable], float, float]]] = {
    "lognormal": {
        "clay": (Lognormal, 1.266, 0.18),
        "calcium_silicate": (Lognormal, 1.0297, 0.212),
        "aac": (Lognormal, 0.9367, 0.242),
    },
    "refined": {
        "clay": (GumbelMin, 1.24, 0.172),
        "calcium_silicate": (Weibull, 1.097, 0.142),
        "aac": (Weibull, 0.9331, 0.216),
    },
}
FITS = tuple(_MODEL_ERRORS)


def model_error(material: str, *, fit: str = "lognormal", shift: float = 0.0) -> RandomVariable:
    """Tested over predicted shear capacity, from Montazerolghaem and Jäger (2016).

    Parameters
    ----------
    material : {"clay", "calcium_silicate", "aac"}
    fit : {"lognormal", "refined"}
        "refined" gives the paper's best fits to a refined database.
    shift : float
        The lower bound of the refined Weibull fits, which the paper does not give.

    Returns
    -------
    RandomVariable

    Examples
    --------
    >>> from wythe.problems.masonry import shear_wall
    >>> round(shear_wall.model_error("clay").mean, 2)
    1.27
    """
    errors = _MODEL_ERRORS[one_of("fit", fit, FITS)]
    family, mean, cov = errors[one_of("material", material, MATERIALS)]
    if family is Weibull:
        return Weibull(mean=mean, cov=cov, shift=shift)
    if shift:
        raise ValueError(f"shift applies to Weibull fits only, not the {fit} fit for {material}")
    return family(mean=mean, cov=cov)


def failure_problem(
    wall: ShearWall,
    *,
    axial_load: float,
    theta_r: RandomVariable | float,
    gamma_m: float = 1.5,
    gamma_q: float = 1.5,
    safety_format: str = "non_linear",
    action: str = "wind",
    strength_fractile: float = 0.05,
    load_fractile: float = 0.98,
    covs: dict[str, float] | None = None,
    reading: str = "standard",
    **changes: Any,
) -> Problem:
    """The limit state of a wall whose design load equals its design capacity.

    It is theta_r V_R - theta_e V_E in N, after Montazerolghaem and Jäger (2016).

    Parameters
    ----------
    wall : ShearWall
    axial_load : float
        The design axial load in N, which is also its mean.
    theta_r : RandomVariable or float
        The error of the resistance model, such as ``model_error("clay")``.
    gamma_m, gamma_q : float
        The partial factors on the material and on the shear load.
    safety_format : {"non_linear", "linear"}
        V_R is the model without a partial factor, or `gamma_m` times the model with it.
    action : str
        As for `capacity`.
    strength_fractile : float
        The fractile of each lognormal strength that the wall's value is.
    load_fractile : float
        The fractile of the Gumbel shear load that equals V_Rd / `gamma_q`.
    covs : dict, optional
        Other coefficients of variation for fk, fbt, fvk0, axial, shear or theta_e.
    reading : {"standard", "paper"}
        That of `capacity`. The standard's 0.85 fk lowers the design load only: V_R is a short-term
        capacity, as in the tests behind `theta_r`.
    **changes
        Replace inputs outright, such as ``shear=`` for a wall that is not fully used.

    Returns
    -------
    Problem

    Examples
    --------
    >>> from wythe.problems.masonry import shear_wall
    >>> wall, error = shear_wall.example_wall("clay"), shear_wall.model_error("clay")
    >>> round(wy.form(shear_wall.failure_problem(wall, axial_load=220e3, theta_r=error)).beta)
    4
    """
    one_of("safety_format", safety_format, FORMATS)
    if np.ndim(wall.length):
        raise ValueError("a failure problem takes one wall, not an array of walls")
    covs = COVS | {one_of("a key of covs", name, COVS): cov for name, cov in (covs or {}).items()}
    axial_load = positive("axial_load", axial_load)
    design = _design_capacity(wall, axial_load, gamma_m, action=action, reading=reading)
    low, high = (
        _fractile("strength_fractile", strength_fractile),
        _fractile("load_fractile", load_fractile),
    )
    entries = dataclasses.asdict(wall) | {
        **{
            name: _with_fractile(Lognormal, getattr(wall, name), low, covs[name])
            for name in _STRENGTHS
        },
        "axial": _with_mean(Normal, axial_load, covs["axial"]),
        "shear": _with_fractile(Gumbel, design / positive("gamma_q", gamma_q), high, covs["shear"]),
        "theta_e": _with_mean(Lognormal, 1.0, covs["theta_e"]),
        "theta_r": theta_r,
        "inner_factor": gamma_m if safety_format == "linear" else 1.0,
        "action": action,
        "reading": reading,
    }
    inputs = Inputs(entries, units=_UNITS).replace(**changes)
    ShearWall(**{name: mean_values(inputs)[name] for name in dataclasses.asdict(wall)})
    return Problem(inputs, _margin)


def _design_capacity(wall: ShearWall, axial_load: float, gamma_m: float, **options: Any) -> float:
    options |= {"axial_load": axial_load, "gamma_m": gamma_m}
    if design := float(capacity(wall, **options).capacity):
        return design
    level = f"The axial_load gives n = {axial_load / wall.squash_load:.3g}"
    if not (design := float(capacity(wall, sustained=False, **options).capacity)):
        raise ValueError(
            f"{level}, but a wall has no design shear capacity at or above n = 1/gamma_m = "
            f"{1 / gamma_m:.3g}."
        )
    warn(
        "code-forbids",
        f"{level}. At that load, DIN EN 1996-1-1/NA allows no shear force, because it reduces fk "
        "by 0.85 for sustained load. The wall was designed without that reduction.",
        "Lower the axial load.",
    )
    return design


def _margin(
    *,
    axial: Values,
    shear: Values,
    theta_e: Values,
    theta_r: Values,
    inner_factor: float,
    action: str,
    reading: str,
    **wall: Values,
) -> Values:
    floored = {name: np.maximum(wall[name], NO_STRENGTH) for name in (*_STRENGTHS, "friction")}
    options: dict[str, Any] = {"action": action, "reading": reading, "sustained": False}
    result = capacity(
        ShearWall(**wall | floored), axial_load=axial, gamma_m=inner_factor, **options
    )
    return theta_r * inner_factor * result.capacity - theta_e * np.abs(shear)


def _fractile(name: str, value: float) -> float:
    if not 0 < finite(name, value) < 1:
        raise ValueError(f"{name} must lie between 0 and 1, not {value}")
    return value


def _with_mean(family: Callable[..., RandomVariable], mean: float, cov: float) -> Any:
    return family(mean=mean, cov=cov) if cov and mean else mean


def _with_fractile(
    family: Callable[..., RandomVariable], value: float, fractile: float, cov: float
) -> Any:
    ratio = _fractile_over_mean(family, float(fractile), float(cov or 0))
    return _with_mean(family, value / ratio, cov)


@lru_cache(maxsize=64)
def _fractile_over_mean(
    family: Callable[..., RandomVariable], fractile: float, cov: float
) -> float:
    return float(family(mean=1.0, cov=cov).ppf(fractile)) if cov else 1.0
