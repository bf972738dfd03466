"""The first-order reliability method, FORM."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd
from scipy import special

from wythe._core.checks import positive, whole_number
from wythe._core.errors import list_rows
from wythe._core.result import carries_warnings
from wythe._core.warnings import Caution
from wythe.problems.inputs.designs import unit_design
from wythe.problems.inputs.joint import Inputs
from wythe.problems.problem import Problem
from wythe.reliability.approximation.cases import Case, cases_of, left_out
from wythe.reliability.approximation.design_points import (
    DesignPoints,
    DesignPointSearch,
    SearchSettings,
    find_design_points,
    tangents,
)
from wythe.reliability.failure_sample import input_directions, shares_by_input
from wythe.reliability.learning.surrogate_error import doubts_at_design_point
from wythe.reliability.limit_state import NEGLIGIBLE, LimitState
from wythe.reliability.probability import UNKNOWN, beta_from_pf, pf_from_beta
from wythe.reliability.result import ReliabilityResult
from wythe.reliability.sensitivities import at_design_point
from wythe.surrogates.noisy_problem import carries_noise

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# An omission that moves β by more than this earns a warning.
NOTABLE_SHIFT = 0.15
# This many typical points show whether runs are dropped often enough to move β.
DROP_PROBES = 32
SAMPLE_INSTEAD = "Use failure_probability instead."


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FormResult(ReliabilityResult):
    """β from the nearest design point. If none was found, every figure is NaN.

    With discrete inputs or mixtures, pf is summed over the `cases`, and the design point and α are
    those of the case with the largest share.
    """

    _beta: float
    _searches: list[DesignPointSearch]
    _inputs: Inputs
    _cases: tuple[tuple[Case, "FormResult"], ...] = ()
    # The sign of g at the medians, and whether it stayed so wherever it was probed.
    _side: float = 1.0
    _is_bound: bool = False

    @property
    def cases(self) -> pd.DataFrame:
        """Each combination of levels and components: its probability, own β and share of pf."""
        rows = {
            case.label: (
                case.probability,
                own.beta,
                case.probability * own.pf / (self.pf or np.nan),
            )
            for case, own in self._cases
        }
        table = pd.DataFrame.from_dict(rows, "index", columns=["probability", "beta", "share"])
        return table.rename_axis("case")

    @property
    def beta(self) -> float:
        return self._beta

    @property
    def design_points(self) -> pd.DataFrame:
        """Every design point found, in the inputs' units, indexed by its own β, nearest first."""
        points = np.reshape(
            [s.beta * s.alpha for s in self._searches], (-1, self._inputs.dimension)
        )
        betas = pd.Index([s.beta for s in self._searches], name="beta", dtype=float)
        return self._inputs.table(self._inputs.from_normal(points), betas)

    @property
    def design_point(self) -> pd.Series:
        """The likeliest inputs at failure."""
        nearest = self.design_points.iloc[0] if self._searches else np.nan
        return pd.Series(nearest, index=self._inputs.names, name="design point")

    @property
    def alpha(self) -> pd.Series:
        """The sensitivity factors, signed as in EN 1990: positive for a resistance."""
        if not self._searches:
            return pd.Series(np.nan, index=self._inputs.names, name="alpha")
        search = self._searches[0]
        slopes = search.gradient @ input_directions(self._inputs, search.point)
        return pd.Series(slopes / np.linalg.norm(slopes), index=self._inputs.names, name="alpha")

    @property
    def importance(self) -> pd.Series:
        """α² at the nearest design point."""
        return shares_by_input(self.alpha.to_numpy() ** 2, self._inputs)

    @property
    def sensitivities(self) -> pd.DataFrame:
        """How β moves with each input's mean and standard deviation, by first order."""
        if not self._searches:
            return super().sensitivities
        if self._cases:
            parts = [
                case.probability * math.exp((self.beta**2 - own.beta**2) / 2) * own.sensitivities
                for case, own in self._cases
                if own._searches
            ]
            slopes = sum(parts[1:], parts[0])
            slopes.loc[slopes.index.isin(self._cases[0][0].variables)] = np.nan
            return slopes
        return at_design_point(self._inputs, self._searches[0].beta, self._searches[0].alpha)

    def partial_factors(self, characteristic: Mapping[str, float] | None = None) -> pd.DataFrame:
        """The factors that lead from characteristic values to the design point.

        A resistance is divided by its factor and a load multiplied. An input that is not named in
        `characteristic` is taken at its mean; a factor on a value of zero is NaN.
        """
        given = dict(characteristic or {})
        if unknown := sorted(set(given) - set(self._inputs.names)):
            raise ValueError(
                f"characteristic has the unknown names {unknown}; the inputs are "
                f"{self._inputs.names}"
            )
        variables, alpha = self._inputs.variables, self.alpha
        design = pd.to_numeric(self.design_point, errors="coerce")  # a text level has no factor
        base = pd.Series(
            {name: float(given.get(name, variables[name].mean)) for name in design.index}
        )
        ratio = design / base.where(base != 0)
        return pd.DataFrame(
            {
                "role": np.select([alpha > 0, alpha < 0], ["resistance", "load"], "none"),
                "alpha": alpha,
                "characteristic": base,
                "design": design,
                "factor": ratio.where(alpha <= 0, 1 / ratio),
            }
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The importance factors."""
        return self.plot_importance(ax)

    def record(self) -> dict[str, Any]:
        return super().record() | {
            "alpha": self.alpha.to_dict(),
            "design_point": self.design_point.to_dict(),
            **({"cases": self.cases.to_dict("index")} if self._cases else {}),
        }


Approximation = TypeVar("Approximation", bound=FormResult)


@carries_warnings
@carries_noise
def form(
    problem: Problem,
    *,
    starts: int = 10,
    max_iterations: int = 100,
    tolerance: float = 1e-3,
    step: float = 0.01,
) -> FormResult:
    """β as the distance to the likeliest failure point (Hasofer and Lind 1974).

    FORM has no error bar. It warns of other design points, of strong curvature, and of failure
    found nearer to the origin than β. Each combination of discrete levels and mixture components
    is analysed alone, and their probabilities are summed.

    Parameters
    ----------
    problem : Problem or ComposedProblem
    starts : int
        The most searches for design points. 1 is the cheapest, and looks for no other point.
    max_iterations : int
        Of each search.
    tolerance, step : float
        The distance left to the limit surface, and the step of the finite differences, in standard
        deviations. Raise both for a noisy model.

    Returns
    -------
    FormResult
        A `ReliabilityResult` with `design_point`, `alpha`, `partial_factors` and `cases`.

    Examples
    --------
    >>> inputs = {"R": wy.Normal(mean=30, std=4), "S": wy.Normal(mean=10, std=3)}
    >>> round(wy.form(wy.Problem(inputs, "R - S")).beta, 3)
    4.0
    """

    def analyse(g: LimitState) -> FormResult:
        found = checked_design_points(g, starts, max_iterations, tolerance, step)
        beta = found.found[0].beta if found.found else math.nan
        remarks = (*omissions(found), *_curvature_remark(g, found.found[0])) if found.found else ()
        result = FormResult(method="FORM", **approximation(g, found, beta))
        return checked(result, g, found, *remarks)

    return over_cases(problem, analyse, probes=starts > 1)[0]


def over_cases(
    problem: Problem, analyse: Callable[[LimitState], Approximation], *, probes: bool
) -> tuple[Approximation, list[tuple[Case, Approximation]]]:
    """The result by total probability over the problem's cases, if it has any, and theirs."""
    g = LimitState(problem)
    result, cases = _summed_over_cases(g, analyse)
    if problem.on_failure == "drop" and probes and result._searches:
        result = result.with_warnings(_dropped_runs(g, result))
        result = replace(result, n_calls=g.n_calls)
    return result, cases


def _dropped_runs(g: LimitState, result: FormResult) -> list[Caution]:
    """Sampling gives pf given that the model runs. A design point cannot show how often it does."""
    U = special.ndtri(unit_design(DROP_PROBES, g.dimension, seed=0))
    dropped = int(np.isnan(g.explore(U)).sum())
    beta = beta_from_pf(min(result.pf * DROP_PROBES / max(DROP_PROBES - dropped, 1), 1.0))
    if not dropped or not result.beta - beta > NOTABLE_SHIFT / 5:
        return []
    return [
        Caution(
            "runs-failed",
            f"{dropped} of {DROP_PROBES} model runs at typical inputs gave no result, and FORM "
            f"and SORM cannot leave such runs out. With them left out, β may be about {beta:.2f}.",
            SAMPLE_INSTEAD,
        )
    ]


def _summed_over_cases(
    g: LimitState, analyse: Callable[[LimitState], Approximation]
) -> tuple[Approximation, list[tuple[Case, Approximation]]]:
    problem, names = g.problem, g.inputs.stepped
    if not names:
        return analyse(g), []
    if g.inputs.dependent.intersection(names):
        return analyse(g).doubted(_unsuited(names, "they are correlated with other inputs")), []
    if whole := [n for n in names if n in g.inputs.fields or not g.inputs[n].smooth_parts()]:
        return analyse(g).doubted(
            _unsuited(whole, "they cannot be split into a few smooth cases")
        ), []
    pf, done, cases = 0.0, [], cases_of(g.inputs)
    rest = left_out(cases) + np.cumsum([case.probability for case in cases][::-1])[::-1]
    for case, still_open in zip(cases, rest, strict=True):
        if still_open < NEGLIGIBLE * pf:
            break
        own = analyse(LimitState(problem.with_inputs(g.inputs.replace(**case.variables))))
        if own._is_bound:  # no probe reached the limit surface
            own = replace(own, pf=float(own._side < 0), _beta=own._side * math.inf)
        done.append((case, own))
        pf += case.probability * own.pf
    _, main = max(
        done, key=lambda pair: (bool(pair[1]._searches), pair[0].probability * pair[1].pf)
    )
    pf = min(pf, 1.0) if main._searches else math.nan
    summed = replace(main, pf=pf, _beta=beta_from_pf(pf), n_calls=g.n_calls, _cases=tuple(done))
    for case, own in done:
        if own is not main and not own._is_bound:
            if not own.converged:
                summed = replace(summed, converged=False).with_warnings(own.warnings)
            elif case.probability * own.pf > NOTABLE_SHIFT * pf:
                summed = summed.with_warnings(own.warnings)
    if left_out(cases) > 10 * NEGLIGIBLE * pf:
        summed = summed.doubted(
            _unsuited(names, f"they have more than {len(cases)} combinations of levels")
        )
    return summed, done


def _unsuited(names: list[str], reason: str) -> Caution:
    message = (
        f"FORM and SORM cannot handle the discrete or mixture inputs {list_rows(names)}, because "
        f"{reason}."
    )
    return Caution("discrete-inputs", message, SAMPLE_INSTEAD)


def checked(
    result: Approximation, g: LimitState, found: DesignPoints, *remarks: Caution
) -> Approximation:
    if not result._searches:
        return result.with_warnings(remarks)
    nearest = result._searches[0]
    doubts = doubts_at_design_point(g, nearest.point, nearest.slope, result.importance)
    result = result.doubted(*_hidden_slopes(g, nearest), *_contradiction(found))
    return replace(result, n_calls=g.n_calls).with_warnings([*remarks, *doubts])


def _contradiction(found: DesignPoints) -> list[Caution]:
    if not _is_contradicted(found):
        return []
    return [
        Caution(
            "sample-contradicts",
            "β cannot be trusted. The design point is at a distance of "
            f"{abs(found.found[0].beta):.2f} from the origin, but another point of the limit "
            f"surface is at only {found.unexplained:.2f}. The model may have a jump or a switch, "
            "such as an occasional load.",
            "Describe the switch with a Discrete or Mixture input, or use failure_probability.",
        )
    ]


def _is_contradicted(found: DesignPoints) -> bool:
    return found.unexplained < abs(found.found[0].beta) - NOTABLE_SHIFT


def _hidden_slopes(g: LimitState, at: DesignPointSearch) -> list[Caution]:
    """An input that the model rounds has no slope over a small step, though it matters."""
    continuous = [variable.levels is None for variable in g.inputs.variables.values()]
    flat = np.flatnonzero((at.gradient == 0) & continuous)
    if not len(flat):
        return []
    offsets = np.eye(g.dimension)[flat]
    ahead, behind = (
        g.explore(np.vstack([at.point + offsets, at.point - offsets])).reshape(2, -1) - at.value
    )
    # Another failure mode would lower g on one side only.
    with np.errstate(invalid="ignore"):
        hidden = (ahead * behind < 0) & (np.abs(ahead - behind) > 0.2 * at.slope)
    if not hidden.any():
        return []
    names = list_rows(np.array(g.inputs.names)[flat[hidden]])
    return [
        Caution(
            "input-rounded",
            f"β leaves out the effect of {names}. The model does not respond to a small change of "
            "it, as if the value were rounded.",
            "Pass the value to the model with more digits, or raise step.",
        )
    ]


def checked_design_points(
    g: LimitState, starts: int, max_iterations: int, tolerance: float, step: float
) -> DesignPoints:
    settings = SearchSettings(
        whole_number("max_iterations", max_iterations),
        positive("tolerance", tolerance),
        positive("step", step),
    )
    found = find_design_points(g, whole_number("starts", starts), settings)
    if found.found:
        # The search suppresses the model's warnings, but those at the design point matter.
        g(found.found[0].point[None])
    return found


def approximation(g: LimitState, found: DesignPoints, beta: float) -> dict[str, Any]:
    """The fields that FORM's and SORM's results share."""
    shown = found.found[0] if found.found else found.first
    lost = Caution(
        "no-design-point", f"No design point was found: {found.first.trouble}.", SAMPLE_INSTEAD
    )
    return {
        "pf": pf_from_beta(beta),
        "cov": math.nan,
        "interval": UNKNOWN,
        "n_calls": g.n_calls,
        "converged": not math.isnan(beta),
        "warnings": () if found.found else (lost,),
        "history": pd.DataFrame(shown.path, columns=["n_calls", "beta"]),
        "_beta": beta,
        "_searches": found.found,
        "_inputs": g.inputs,
        "_side": found.side,
        "_is_bound": not found.found and found.probed and math.isinf(found.unexplained),
    }


def omissions(found: DesignPoints) -> list[Caution]:
    """Warnings of failure regions that the nearest design point leaves out."""
    distances = np.abs([s.beta for s in found.found])
    together = beta_from_pf(min(pf_from_beta(distances).sum(), 0.5))
    if distances[0] - together > NOTABLE_SHIFT / 5:
        return [
            Caution(
                "several-design-points",
                f"There are {len(distances)} design points, and β counts only the nearest. "
                f"Together they may bring |β| down to {together:.2f}.",
                SAMPLE_INSTEAD,
            )
        ]
    if found.unexplained < distances[0] + 0.2 and not _is_contradicted(found):
        return [
            Caution(
                "several-design-points",
                "Another part of the limit surface is about as close to the origin as the design "
                "point, so β may leave out part of the failure probability.",
                SAMPLE_INSTEAD,
            )
        ]
    return []


def curvature_correction(
    g: LimitState, at: DesignPointSearch, axes: np.ndarray, width: float
) -> float:
    """Roughly what curvature adds to β, from second differences of step `width` along `axes`."""
    if not len(axes):
        return 0.0
    values = g.explore(np.vstack([at.point + width * axes, at.point - width * axes]))
    values = np.where(np.isfinite(values), values, at.value).reshape(2, -1)
    curvatures = (values.sum(axis=0) - 2 * at.value) / (at.slope * width**2)
    reach = math.copysign(abs(at.beta) + 0.5, at.beta)
    return float(np.log(np.maximum(1 + reach * curvatures, 0.05)).sum() / (2 * reach))


def _curvature_remark(g: LimitState, nearest: DesignPointSearch) -> list[Caution]:
    shift = curvature_correction(g, nearest, tangents(nearest.alpha), 1.0)
    if abs(shift) <= NOTABLE_SHIFT:
        return []
    return [
        Caution(
            "strong-curvature",
            f"The limit surface is strongly curved, so the true β may be about {abs(shift):.1f} "
            f"{'higher' if shift > 0 else 'lower'}.",
            SAMPLE_INSTEAD,
        )
    ]
