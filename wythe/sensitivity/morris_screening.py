"""Morris screening, through SALib: which of many inputs matter at all, from few runs."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special, stats

from wythe._core.checks import whole_number
from wythe._core.citing import cite
from wythe._core.errors import list_rows
from wythe._core.result import carries_warnings
from wythe._core.warnings import warn
from wythe.problems.inputs.joint import Inputs
from wythe.sensitivity.estimates import from_scores
from wythe.sensitivity.responses import Response
from wythe.sensitivity.results import (
    ByOutput,
    SensitivityResult,
    interval_table,
    largest,
    one_or_several,
    provenance,
)
from wythe.sensitivity.sampling import usable_outputs
from wythe.sensitivity.sources import as_response

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The grid runs between these quantiles, since many inputs have no bounds.
_LOWEST, _HIGHEST = 0.05, 0.95
_FEWEST_TRAJECTORIES = 2
_MOST_VALUES = 2**26


@dataclass(frozen=True, repr=False, eq=False)
class MorrisEffects(SensitivityResult):
    """Elementary effects: slopes of the output, per move from the 5 to the 95 % quantile."""

    @property
    def mu_star(self) -> pd.Series:
        """The mean size of each input's effect, which ranks the inputs."""
        return self.table["mu_star"].copy()

    @property
    def mu(self) -> pd.Series:
        """The mean effect with its sign."""
        return self.table["mu"].copy()

    @property
    def sigma(self) -> pd.Series:
        """The effect's standard deviation, which curvature and interaction raise."""
        return self.table["sigma"].copy()

    @property
    def interval(self) -> pd.DataFrame:
        """`low` and `high` of `mu_star` by input."""
        return self.interval_of("mu_star")

    def record(self) -> dict[str, Any]:
        rest = {"mu": self.mu.to_dict(), "sigma": self.sigma.to_dict()}
        return super().record() | self.column_as_data("mu_star") | rest

    def plot(self, ax: Axes | None = None, *, unit: str = "") -> Axes:
        """`sigma` against `mu_star`."""
        from wythe.charts.sensitivity import morris_plane

        return morris_plane(self.table, unit=unit, ax=ax)

    def headline(self) -> str:
        return self.described("Morris screening", largest(self.mu_star, "μ*", ".3g"))


@carries_warnings
def morris(
    model: Any,
    y: Any = None,
    *,
    inputs: Inputs | None = None,
    output: Hashable | None = None,
    n: int = 20,
    levels: int = 4,
    seed: int | None = 0,
    series: Any = None,
) -> MorrisEffects | ByOutput:
    """Screen d inputs with n (d + 1) runs (Morris 1991; Campolongo, Cariboni and Saltelli 2007).

    Each of `n` trajectories moves one input at a time on a grid of quantiles. A category moves
    from one level to another, and all the terms of a field move at once. Their effects have no
    sign, so their `mu` is NaN.

    Parameters
    ----------
    model, y, inputs, output, seed, series
        As for `sobol`.
    n : int
        The number of trajectories.
    levels : int
        An even number of quantiles, from 5 to 95 %.

    Returns
    -------
    MorrisEffects
        With `mu_star`, `mu` and `sigma`; one for each output if there are several.

    Examples
    --------
    >>> problem = wy.Problem(dict.fromkeys("ab", wy.Uniform(low=0, high=1)), "10 * a + b")
    >>> wy.morris(problem).mu_star.round(1).to_dict()
    {'a': 9.0, 'b': 0.9}
    """
    from SALib.sample.morris import sample

    cite("morris1991", "campolongo2007", "herman2017")
    n, levels = whole_number("n", n, _FEWEST_TRAJECTORIES), whole_number("levels", levels, 2)
    if levels % 2:
        raise ValueError(f"levels must be even, not {levels}")
    response = as_response(model, y, inputs, output, series)
    d = len(response.inputs.blocks)
    if n * (d + 1) * response.inputs.dimension > _MOST_VALUES:
        raise ValueError(f"n={n} trajectories of {d} inputs are too many to hold; lower n")
    if response.inputs.is_correlated:
        warn(
            "correlation-ignored",
            "Morris screening moves one input at a time and ignores their correlation, so the "
            "ranking may mislead.",
            "Use shapley, which takes the correlation into account.",
        )
    rng = np.random.default_rng(seed)
    grid = sample(_unit_cube(response), n, num_levels=levels, seed=_salib_seed(rng))
    grid = grid.reshape(n, d + 1, d)
    scores = _scores(response.inputs, grid, levels, rng)
    outputs = response.evaluate(from_scores(response.inputs, scores[:, k]) for k in range(d + 1))
    outputs, kept = usable_outputs(response, outputs, _FEWEST_TRAJECTORIES)
    return one_or_several(
        [
            _analyse(response, name, grid[kept], values.T[kept], levels, rng)
            for name, values in outputs.items()
        ],
        response,
    )


def _scores(inputs: Inputs, grid: np.ndarray, levels: int, rng: np.random.Generator) -> np.ndarray:
    """The normal score of each column (trajectories, steps, columns) at the grid's points."""
    parts, unmoved = [], []
    for name, places in zip(inputs.blocks, np.moveaxis(grid, -1, 0), strict=True):
        upper = places[..., None] > 0.5
        if name in inputs.fields:
            # Each term has its own start and direction (Campolongo, Cariboni and Saltelli 2007).
            start = rng.integers(levels, size=(len(grid), 1, inputs[name].dimension))
            parts.append(_score((start + upper * (levels // 2)) % levels / (levels - 1)))
        elif name in inputs.categories:
            shares = inputs[name].probabilities
            ends = [rng.choice(len(shares), 2, len(shares) < 2, shares) for _ in grid]
            pairs = inputs[name].to_normal(np.array(ends))[:, None]
            parts.append(np.where(upper, pairs[..., 1:], pairs[..., :1]))
        else:
            parts.append(_score(places[..., None]))
            if inputs[name].atoms and not np.ptp(inputs[name].from_normal(parts[-1])):
                unmoved.append(name)
    if unmoved:
        warn(
            "input-unmoved",
            f"The screening never varies {list_rows(unmoved)}, whose 5 % and 95 % quantiles are "
            "equal. Its effect is shown as zero, however large it is.",
            "Check it with sobol before you drop it.",
        )
    return np.concatenate(parts, axis=-1)


def _score(places: np.ndarray) -> np.ndarray:
    return special.ndtri(_LOWEST + (_HIGHEST - _LOWEST) * places)


def _analyse(
    response: Response,
    name: str,
    grid: np.ndarray,
    outputs: np.ndarray,
    levels: int,
    rng: np.random.Generator,
) -> MorrisEffects:
    from SALib.analyze.morris import analyze

    cube, X = _unit_cube(response), np.vstack(list(grid))
    found = analyze(cube, X, outputs.ravel(), num_levels=levels, seed=_salib_seed(rng))
    mu_star, mu, sigma = (np.asarray(found[key], float) for key in ("mu_star", "mu", "sigma"))
    # Student's interval on the effects' sizes; SALib's bootstrap is too narrow for few of them.
    n = len(grid)
    size_variance = np.maximum(sigma**2 + (mu**2 - mu_star**2) * n / (n - 1), 0)
    error = response.error(name, outputs.var())
    step = levels / (2 * (levels - 1))
    surrogate_variance = 2 * error.relative * error.variance / step**2
    margin = stats.t.ppf(0.975, n - 1) * np.sqrt(size_variance / n) + np.sqrt(surrogate_variance)
    bounds = np.array([mu_star, np.maximum(mu_star - margin, 0), mu_star + margin])
    table = interval_table(pd.Index(cube["names"], name="input"), mu_star=bounds)
    unordered = table.index.isin([*response.inputs.fields, *response.inputs.categories])
    return MorrisEffects(
        **provenance(response, name, f"{n} trajectories through {response.label}", error),
        table=table.assign(mu=np.where(unordered, np.nan, mu), sigma=sigma),
    )


def _unit_cube(response: Response) -> dict[str, Any]:
    names = list(response.inputs.blocks)
    return {"num_vars": len(names), "names": names, "bounds": [[0.0, 1.0]] * len(names)}


def _salib_seed(rng: np.random.Generator) -> int:
    """Never zero, which SALib takes for no seed."""
    return int(rng.integers(1, 2**31))
