"""How much of a vertical crack is stepped, and so keeps a frictional strength (eqs. 27 to 32)."""

import numpy as np
from scipy.special import ndtr

from wythe.problems.masonry.horizontal_bending.brickwork import Brickwork
from wythe.problems.masonry.quantities import checked
from wythe.problems.masonry.wall import Values, require


def stepped_probability(
    brickwork: Brickwork,
    *,
    fmt: Values,
    fut: Values,
    sigma_v: Values = 0.0,
    fmt_cov: Values = 0.3,
    fut_cov: Values = 0.3,
    nu_cov: Values = 0.0,
) -> Values:
    """The probability that one course cracks in a step, for normal strengths (eq. 31, upright).

    `fmt` and `fut` are the mean strengths of bond and brick and `sigma_v` the vertical compression,
    in MPa. `nu_cov` makes Poisson's ratio random too.
    """
    covs = {"fmt_cov": fmt_cov, "fut_cov": fut_cov, "nu_cov": nu_cov}
    fmt, fut, sigma_v, *scatter = checked(
        fmt=fmt,
        fut=fut,
        sigma_v=sigma_v,
        **covs,
        positive=("fmt", "fut"),
        not_negative=("sigma_v", *covs),
    )
    for name, cov in zip(covs, scatter, strict=True):
        require(name, cov, cov <= 1, "be a ratio of at most 1, such as 0.3")
    g_h = brickwork.k_line / brickwork.k_step
    bond, brick, poisson = brickwork.r * fmt, g_h * fut, g_h * brickwork.nu * sigma_v
    mean = brick - poisson - bond - brickwork.mu * sigma_v
    variance = sum(
        (term * cov) ** 2 for term, cov in zip((bond, brick, poisson), scatter, strict=True)
    )
    return ndtr(mean / np.maximum(np.sqrt(variance), 1e-100))


def stepped_share(p_step: Values, *, courses: Values, fractile: Values = 0.05) -> Values:
    """A fractile of the stepped share of a crack through independent `courses` (eq. 32).

    The share's mean is `p_step`. By default this is its characteristic value.
    """
    from scipy.stats import binom

    p_step, courses, fractile = checked(p_step=p_step, courses=courses, fractile=fractile)
    require("p_step", p_step, (p_step >= 0) & (p_step <= 1), "be from 0 to 1")
    require("courses", courses, (courses >= 1) & (courses % 1 == 0), "be a whole number from 1")
    require("fractile", fractile, (fractile > 0) & (fractile < 1), "lie between 0 and 1")
    return binom.ppf(fractile, courses, p_step) / courses
