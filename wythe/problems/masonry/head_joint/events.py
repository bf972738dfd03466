"""Three events that are easily confused, as problems. Only one is the failure of the wall."""

from functools import partial
from typing import Any

import numpy as np

from wythe._core.checks import one_of, positive
from wythe._core.warnings import warn
from wythe.problems.inputs.families import Gumbel, GumbelMin, Lognormal, Normal, Weibull
from wythe.problems.inputs.joint import Inputs
from wythe.problems.masonry.head_joint.criterion import REGIMES, Masonry, utilisations
from wythe.problems.masonry.head_joint.materials import CB_OVER_FY, FX_OVER_FY
from wythe.problems.masonry.head_joint.struts import Strut, strut
from wythe.problems.masonry.quantities import NO_STRENGTH, mean_values
from wythe.problems.masonry.wall import Values, require
from wythe.problems.problem import Problem

NOT_A_SAFETY_INDEX = (
    "This β is not the wall's safety and can be far too high, because eq. 19 of Asenov et al. "
    "(2016) signals failure only when no strut fits in the wall. Use wall_failure_problem for "
    "the reliability of the wall."
)
_GEOMETRY = ("length", "height", "thickness", "slab", "eccentricity")
_UNITS = (
    dict.fromkeys(("dead", "live", "wind"), "N")
    | dict.fromkeys(("fy", "c"), "MPa")
    | dict.fromkeys(_GEOMETRY, "mm")
)
# A wall that is lifted has no strut. A load this small gives it none either, and divides safely.
_NO_LOAD = 1.0
_LEAST_STRESS = 0.005  # MPa: the weight of a few courses


def wall_inputs(*, vertical: float = 150e3, lateral: float = 30e3, **changes: Any) -> Inputs:
    """The wall of Asenov et al. (2016), Tables 1 and 2.

    Parameters
    ----------
    vertical, lateral : float
        The mean forces, in N.
    **changes
        Replace any input by a number or a random variable: the loads `dead`, `live` and `wind`;
        `fy`, `c`, `tan_phi`, `tan_phi_b`, `fx_over_fy` and `cb_over_fy`; `length`, `height`,
        `thickness`, `slab` and `eccentricity`; and `separation`, as in `Masonry`.

    Returns
    -------
    Inputs

    Examples
    --------
    >>> from wythe.problems.masonry import head_joint
    >>> round(head_joint.wall_inputs(lateral=35e3, thickness=175)["wind"].mean)
    35000
    """
    vertical, lateral = positive("vertical", vertical), positive("lateral", lateral)
    paper = {
        "dead": Normal(mean=0.7 * vertical, cov=0.06),
        "live": Gumbel(mean=0.3 * vertical, cov=0.20),
        "wind": Weibull(mean=lateral, cov=0.07),
        "fy": Lognormal(mean=1.6, cov=0.11),
        "c": Lognormal(mean=0.26, cov=0.11),
        "tan_phi": 0.48,
        "tan_phi_b": 0.78,
        "fx_over_fy": FX_OVER_FY["clay"],
        "cb_over_fy": CB_OVER_FY,
        "length": 2700.0,
        "height": 2600.0,
        "thickness": 150.0,
        "slab": 200.0,
        "eccentricity": 30.0,
        "separation": "flat_struts",
    }
    return _checked(Inputs(paper, units=_UNITS).replace(**changes))


def wall_failure_problem(inputs: Inputs, *, regime: str = "any") -> Problem:
    """The wall fails: its strut breaks the criterion, or has no length (Asenov et al. 2016).

    Parameters
    ----------
    inputs : Inputs
        From `wall_inputs`.
    regime : str
        One of `REGIMES`, "any" for the series system as one limit state, or "each" for six outputs.

    Returns
    -------
    Problem
        The margin is the strut's length less the length it needs, over the wall's length, so it
        stays smooth where the stress has a pole.

    Examples
    --------
    >>> from wythe.problems.masonry import head_joint
    >>> problem = head_joint.wall_failure_problem(head_joint.wall_inputs(lateral=45e3))
    >>> round(wy.monte_carlo(problem, n=10_000, seed=1).pf, 1)
    0.8
    """
    one_of("regime", regime, ("any", "each", *REGIMES))
    return Problem(_checked(inputs), partial(_failure_margin, regime))


def regime_governs_problem(inputs: Inputs) -> Problem:
    """Head-joint slip is more critical than regime 3: eq. 14 of Asenov et al. (2016).

    Compression is negative. The event says which check matters, and is no failure.

    Parameters
    ----------
    inputs : Inputs
        From `wall_inputs`.

    Returns
    -------
    Problem

    Examples
    --------
    >>> from wythe.problems.masonry import head_joint
    >>> problem = head_joint.regime_governs_problem(head_joint.wall_inputs())
    >>> round(wy.monte_carlo(problem, n=10_000, seed=1).pf, 1)
    0.2
    """
    return Problem(_checked(inputs), partial(_equation_14_margin, -1.0))


def published_equation_problem(inputs: Inputs) -> Problem:
    """The event behind Table 3 of Asenov et al. (2016), which is not the failure of the wall.

    It is eq. 19 as printed, with compression positive, and with the live load turned into a
    Gumbel variable for minima. It warns each time, because its β looks like a safety index.

    Parameters
    ----------
    inputs : Inputs
        From `wall_inputs`.

    Returns
    -------
    Problem

    Examples
    --------
    >>> from wythe.problems.masonry import head_joint
    >>> inputs = head_joint.wall_inputs(vertical=150e3, lateral=45e3)
    >>> round(wy.form(head_joint.published_equation_problem(inputs)).beta, 1)
    3.6
    """
    warn("not-a-safety-index", NOT_A_SAFETY_INDEX)
    if isinstance(live := inputs["live"], Gumbel):
        inputs = inputs.replace(live=GumbelMin(mean=live.mean, std=live.std))
    return Problem(_checked(inputs), partial(_equation_14_margin, 1.0))


def masonry_of(values: dict[str, Any]) -> Masonry:
    """The masonry that a set of input values describes."""
    return Masonry(
        fy=values["fy"],
        fx=values["fx_over_fy"] * values["fy"],
        cb=values["cb_over_fy"] * values["fy"],
        **{name: values[name] for name in ("c", "tan_phi", "tan_phi_b", "separation")},
    )


def strut_of(values: dict[str, Any]) -> Strut:
    """The strut that a set of input values describes."""
    geometry = {name: values[name] for name in _GEOMETRY}
    return strut(vertical=values["dead"] + values["live"], lateral=values["wind"], **geometry)


def _checked(inputs: Inputs) -> Inputs:
    """Refuse a wall that is impossible even at its mean values."""
    if not isinstance(inputs, Inputs):
        raise TypeError(f"inputs must come from wall_inputs(), not be a {type(inputs).__name__}")
    try:
        masonry_of(means := mean_values(inputs))
        strut_of(means)
    except KeyError as name:
        raise ValueError(f"inputs lack {name}; start from wall_inputs()") from None
    vertical = means["dead"] + means["live"]
    is_heavy = vertical >= _LEAST_STRESS * means["length"] * means["thickness"]
    require("the vertical force", vertical, is_heavy, "be in N, not kN")
    return inputs


def _in_range(values: dict[str, Any]) -> dict[str, Any]:
    """Sampled values, with strengths and the vertical load no lower than none."""
    strengths = ("fy", "c", "tan_phi", "tan_phi_b", "fx_over_fy", "cb_over_fy")
    floored = {name: np.maximum(values[name], NO_STRENGTH) for name in strengths}
    return values | floored | {"dead": np.maximum(values["dead"], _NO_LOAD - values["live"])}


def _failure_margin(regime: str, /, **values: Any) -> Any:
    values = _in_range(values)
    field = strut_of(values)
    radians = np.radians(field.angle)
    stress_times_length = (
        (values["dead"] + values["live"]) / values["thickness"] / np.cos(radians) ** 2
    )
    margins = {
        name: (field.length - stress_times_length * use) / values["length"]
        for name, use in utilisations(masonry_of(values), radians).items()
    }
    if regime == "any":
        return np.min(list(margins.values()), axis=0)
    return margins if regime == "each" else margins[regime]


def _equation_14_margin(compression_sign: float, /, **values: Any) -> Values:
    """A margin with the sign of eq. 14, but without its pole where the strut's length is zero.

    Divided by σy², eq. 14 is a parabola in 1/σy. The margin is the distance to its nearer root.
    """
    values = _in_range(values)
    masonry, vertical = masonry_of(values), values["dead"] + values["live"]
    constant, linear = masonry.cb**2 / 4, masonry.fy - masonry.cb * masonry.tan_phi_b
    discriminant = linear**2 - 4 * constant * (1 + masonry.tan_phi_b**2)
    centre = -linear / (2 * constant)
    half_width = np.sign(discriminant) * np.sqrt(np.abs(discriminant)) / (2 * constant)
    # σy = ±force_per_length / strut length, by eqs. 15, 17 and 18.
    force_per_length = values["wind"] ** 2 / (vertical * values["thickness"])
    distance = np.abs(compression_sign * strut_of(values).length - force_per_length * centre)
    return (distance - force_per_length * half_width) / values["length"]
