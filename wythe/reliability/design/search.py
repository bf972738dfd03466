"""The search for the cheapest design, by turns of sampling and of SciPy's SLSQP.

As in the sequential method of Du and Chen (2004), the points that decide each β stay fixed while
the optimiser runs, and are then found again at its answer. Here they are an importance sample in
place of one design point, so curved limit states and systems need no approximation.
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from wythe.problems.inputs.designs import unit_design
from wythe.problems.problem import Problem
from wythe.reliability.design.quantiles import Tail, Target, margins_of
from wythe.reliability.design.variables import Design, DesignSpace

COARSE_SIZE, FINE_SIZE = 2048, 16384
MOST_ROUNDS, EXTRA_STARTS, MOST_RESTARTS = 10, 3, 3
SHORT_MOVE = 0.01  # as a share of each range
# The search has settled once β is foreseen this well, and the cost moves by no more than this.
SETTLED_BETA, SETTLED_COST = 0.1, 0.005
# What the optimiser may leave of a constraint: in β, and as a share of an ordinary one's range.
SLACK, ORDINARY_SLACK = 0.005, 1e-6
_FINE, _ROUGH = {"maxiter": 30, "ftol": 1e-5}, {"maxiter": 6, "ftol": 1e-3}
_EXACT = {"maxiter": 30, "ftol": ORDINARY_SLACK / 100}

Vector = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Trial:
    """A design, with about how far each β lies above its target, by the samples `tails`."""

    x: np.ndarray
    choice: Design
    design: Design
    cost: float
    excess: np.ndarray
    tails: Sequence[Tail]
    settled: bool = True

    @property
    def feasible(self) -> bool:
        return bool(self.excess.min() >= -SLACK)

    @property
    def rank(self) -> tuple[bool, float]:
        return not self.feasible, self.cost if self.feasible else -float(self.excess.min())


class Search:
    """`problem_at` gives the problem at a design: the model's own, or one on a surrogate."""

    def __init__(
        self,
        space: DesignSpace,
        cost: Callable[[Design], float],
        constraints: Sequence[Callable[[Design], float]],
        rng: np.random.Generator,
    ) -> None:
        self.space, self.cost, self._constraints, self._rng = space, cost, constraints, rng
        self.problem_at: Callable[[Design], Problem] = space.problem_at
        self.targets: Sequence[Target] = ()
        self._options = _FINE
        spread = space.spread(unit_design(16, len(space.names), "lhs", rng))
        values = np.array([[f(design) for f in (cost, *constraints)] for design in spread])
        widths = np.subtract(*np.quantile(values, [0.75, 0.25], axis=0))
        self._widths = np.where(widths > 0, widths, np.abs(values).max(axis=0) + 1e-300)
        self._starts = unit_design(EXTRA_STARTS, len(space.names), "lhs", rng)[
            :, : len(space.ranges)
        ]
        floors = [(self._least_cost(choice), choice) for choice in space.choices()]
        self._floors = sorted((f for f in floors if f[0] < math.inf), key=lambda f: f[0])
        if not self._floors:
            raise ValueError("no design within the ranges and lists meets the constraints")
        self._latest: dict[tuple[object, ...], Trial] = {}

    def allows(self, design: Design) -> bool:
        return bool(np.all(self._ordinary(design) >= -ORDINARY_SLACK))

    def best(self, betas: np.ndarray, *, fine: bool, widely: bool) -> Trial:
        """The cheapest design that reaches these β, or else the one whose worst β is nearest.

        The combinations of listed values are tried in the order of the least that they can cost.
        Unless it is `fine`, the search takes one short round from where the last one ended.
        `widely` adds further starting points.
        """
        self._options, trials = _FINE if fine else _ROUGH, list[Trial]()
        for floor, choice in self._floors:
            if any(each.feasible and each.cost <= floor for each in trials):
                break
            trials.append(self._settled(choice, betas, fine, widely))
        best = min(trials, key=lambda each: each.rank)
        return best if best.feasible or not (fine or widely) else self._nearest(trials, betas)

    def shifted(self, trial: Trial, shifts: np.ndarray) -> Trial:
        """The optimum beside this one, if each β were higher by its shift."""
        return self._solved(trial.choice, trial.tails, [trial.x], shifts)

    def excess(self, design: Design, tails: Sequence[Tail]) -> np.ndarray:
        modes = list(dict.fromkeys(mode for tail in tails for mode in tail.target.modes))
        margins = margins_of(self.problem_at(design), np.vstack([t.few for t in tails]), modes)
        parts = zip(tails, np.hsplit(margins, len(tails)), strict=True)
        return np.array(
            [t.excess_from(m[list(map(modes.index, t.target.modes))]) for t, m in parts]
        )

    def sampled(
        self, design: Design, betas: np.ndarray, size: int, earlier: Sequence[Tail] = ()
    ) -> list[Tail]:
        problem, proposals = self.problem_at(design), [t.proposal for t in earlier]
        return [
            Tail(problem, target, betas[k], size, self._rng, proposals[k] if earlier else None)
            for k, target in enumerate(self.targets)
        ]

    def _settled(self, choice: Design, betas: np.ndarray, fine: bool, widely: bool) -> Trial:
        key, centre = tuple(choice.values()), np.full(len(self.space.ranges), 0.5)
        trial, settled = self._latest.get(key), False
        for count in range(MOST_ROUNDS if fine else 1):
            x, earlier = (trial.x, trial.tails) if trial else (centre, ())
            tails = self.sampled(self.space.design(x, choice), betas, COARSE_SIZE, earlier)
            starts = [x, *self._starts] if widely and count == 0 else [x]
            last, trial = (
                trial,
                self._solved(choice, tails, starts),
            )
            if settled := not len(x) or (last is not None and self._agree(last, trial)):
                break
        assert trial is not None
        if fine and trial.excess.min() > -3 * SETTLED_BETA:
            tails = self.sampled(trial.design, betas, FINE_SIZE, trial.tails)
            trial = self._solved(choice, tails, [trial.x])
        self._latest[key] = trial = replace(trial, settled=settled)
        return trial

    def _agree(self, last: Trial, new: Trial) -> bool:
        foreseen, found = np.minimum(np.array([last.excess, [t.excess for t in new.tails]]), 0.5)
        if not new.feasible and not last.feasible:
            return bool(new.excess.min() - found.min() < SETTLED_BETA)
        scale = max(abs(new.cost), self._widths[0] / 10)
        is_still = abs(new.cost - last.cost) <= SETTLED_COST * scale
        return bool(np.abs(foreseen - found).max() < SETTLED_BETA and is_still)

    def _nearest(self, trials: list[Trial], betas: np.ndarray) -> Trial:
        """Far from the target, a quantile is a poor measure of β. So the targets are lowered
        together until the safest design just meets them."""
        trials, relief = sorted(trials, key=lambda each: each.rank)[:8], 0.0
        for _ in range(MOST_ROUNDS // 2):
            step = max(float(trials[0].excess.min()), -2.0)
            relief = float(np.clip(relief - step, 0, betas.min() + 1))
            for k, each in enumerate(trials):
                tails = self.sampled(each.design, betas - relief, COARSE_SIZE, each.tails)
                trials[k] = self._solved(each.choice, tails, [each.x], safest=True)
            trials.sort(key=lambda each: -each.excess.min())
            if abs(trials[0].excess.min()) < SETTLED_BETA:
                break
        return replace(trials[0], excess=trials[0].excess - relief)

    def _solved(
        self,
        choice: Design,
        tails: Sequence[Tail],
        starts: Sequence[np.ndarray],
        shifts: np.ndarray | float = 0.0,
        *,
        safest: bool = False,
    ) -> Trial:
        """The best design for fixed samples. If none is feasible, the one that comes nearest."""

        @functools.cache
        def excess(*x: float) -> np.ndarray:
            return self.excess(self.space.design(np.array(x), choice), tails) + shifts

        def trial(x: np.ndarray) -> Trial:
            design = self.space.design(x, choice)
            return Trial(x, choice, design, self.cost(design), excess(*x), tails)

        def allowed(points: Sequence[np.ndarray]) -> list[Trial]:
            return [each for each in map(trial, points) if self.allows(each.design)]

        def margins(x: np.ndarray) -> np.ndarray:
            return np.arcsinh(excess(*x))  # far from the target, only the direction matters

        if not len(starts[0]):
            return trial(starts[0])
        found = [] if safest else allowed([self._cheapest(choice, x, margins) for x in starts])
        if not any(each.feasible for each in found):
            found += allowed([*starts, *(self._safest(choice, x, margins) for x in starts)])
            found = found or [trial(self._cheapest_allowed(choice)[0])]
            top = max(found, key=lambda each: each.excess.min())
            if safest or not top.feasible:
                return top
            found += allowed([self._cheapest(choice, top.x, margins)])
        return min(found, key=lambda each: each.rank)

    def _cheapest(self, choice: Design, start: np.ndarray, margins: Vector | None) -> np.ndarray:
        def limits(x: np.ndarray) -> np.ndarray:
            ordinary = self._ordinary(self.space.design(x, choice))
            return np.append(margins(x) if margins else 1.0, ordinary)

        scale = min(self._widths[0], abs(self.cost(self.space.design(start, choice))) or math.inf)
        scale = max(scale, self._widths[0] / 100)

        def goal(x: np.ndarray) -> float:
            return self.cost(self.space.design(x, choice)) / scale

        # SLSQP can report success far from the optimum, so it is restarted after a long move.
        for _ in range(MOST_RESTARTS + 1 if self._options is _FINE else 1):
            before, start = start, _minimised(goal, limits, start, self._options)
            if np.abs(start - before).max() < SHORT_MOVE:
                break
        return self._nearest_allowed(choice, start)

    def _safest(self, choice: Design, start: np.ndarray, margins: Vector) -> np.ndarray:
        """The last coordinate is the least margin, scaled from -20 to 20 into the unit cube."""

        def limits(z: np.ndarray) -> np.ndarray:
            ordinary = self._ordinary(self.space.design(z[:-1], choice))
            return np.append(margins(z[:-1]) - 40 * (z[-1] - 0.5), ordinary)

        first = np.append(start, np.clip(margins(start).min() / 40 + 0.5, 0, 1))
        found = _minimised(lambda z: -4 * z[-1], limits, first, self._options)
        return self._nearest_allowed(choice, found[:-1])

    def _nearest_allowed(self, choice: Design, point: np.ndarray) -> np.ndarray:
        """SLSQP can stop just outside a constraint, which would rule out a good design."""
        if self.allows(self.space.design(point, choice)):
            return point
        return _minimised(
            lambda x: float(np.sum((x - point) ** 2)),
            lambda x: self._ordinary(self.space.design(x, choice)),
            point,
            _EXACT,
        )

    def _ordinary(self, design: Design) -> np.ndarray:
        return np.array([limit(design) for limit in self._constraints]) / self._widths[1:]

    def _cheapest_allowed(self, choice: Design) -> list[np.ndarray]:
        """The optima under the ordinary constraints alone."""
        points = [self._cheapest(choice, x, None) if len(x) else x for x in self._starts]
        return [x for x in points if self.allows(self.space.design(x, choice))]

    def _least_cost(self, choice: Design) -> float:
        designs = [self.space.design(x, choice) for x in self._cheapest_allowed(choice)]
        return min(map(self.cost, designs), default=math.inf)


def _minimised(
    goal: Callable[[np.ndarray], float],
    limits: Vector,
    start: np.ndarray,
    options: dict[str, float],
) -> np.ndarray:
    found = optimize.minimize(
        goal,
        start,
        method="SLSQP",
        bounds=[(0, 1)] * len(start),
        constraints={"type": "ineq", "fun": limits},
        options=options | {"eps": 1e-4},
    )
    return np.clip(np.nan_to_num(found.x, nan=0.5), 0, 1)
