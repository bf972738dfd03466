"""Masonry properties from one another: eqs. 21 to 26 of Asenov et al. (2016)."""

from wythe._core.checks import one_of
from wythe.problems.masonry.quantities import checked
from wythe.problems.masonry.wall import Values

FX_OVER_FY = {"clay": 3.0, "calcium_silicate": 1.6, "concrete": 1.4}
CB_OVER_FY = 0.25  # eq. 19 holds fy / 8 in place of cb / 2


def compressive_strength(
    fb: Values, fm: Values, *, K: Values, alpha: Values, beta: Values
) -> Values:
    """The masonry's strength fx = K fb^alpha fm^beta: eq. 21 of Asenov et al. (2016).

    Parameters
    ----------
    fb, fm : float or array
        The strengths of unit and mortar, in MPa.
    K, alpha, beta : float or array
        The coefficient and the two exponents.

    Returns
    -------
    float or array
        In MPa.

    Examples
    --------
    >>> from wythe.problems.masonry import head_joint
    >>> round(float(head_joint.compressive_strength(20, 10, K=0.5, alpha=0.7, beta=0.3)), 1)
    8.1
    """
    fb, fm, K, alpha, beta = checked(
        fb=fb,
        fm=fm,
        K=K,
        alpha=alpha,
        beta=beta,
        positive=("fb", "fm", "K"),
        not_negative=("alpha", "beta"),
    )
    return K * fb**alpha * fm**beta


def swiss_properties(fx: Values, *, material: str = "clay") -> dict[str, Values]:
    """Properties by the relations for Swiss masonry: eqs. 22 to 26 of Asenov et al. (2016).

    Parameters
    ----------
    fx : float or array
        The compressive strength across the bed joints, in MPa.
    material : {"clay", "calcium_silicate", "concrete"}

    Returns
    -------
    dict
        fx, fy, Ex, Ey, c and cb, in MPa.

    Examples
    --------
    >>> from wythe.problems.masonry import head_joint
    >>> round(float(head_joint.swiss_properties(8.0)["fy"]), 1)
    2.7
    """
    (fx,) = checked(fx=fx, positive=("fx",))
    fy = fx / FX_OVER_FY[one_of("material", material, FX_OVER_FY)]
    return {
        "fx": fx[()],
        "fy": fy,
        "Ex": 1000 * fx,
        "Ey": 1000 * fy,
        "c": fy / 16,
        "cb": CB_OVER_FY * fy,
    }
