"""Runs that could refute the surrogate, far from the failure that it knows of.

A mode that sets in only in a corner of the inputs leaves no trace in the other runs. So many
conceivable modes are drawn, each a plane in normal space that would add notably to pf. A safe run
beyond a plane rules that mode out, and each new run is the one that rules out most of the rest.
"""

import math

import numpy as np

from wythe._core.weights import resampled
from wythe.reliability.learning.emulator import Emulator
from wythe.reliability.learning.enrichment import Pool
from wythe.reliability.learning.levels import atoms_of
from wythe.reliability.learning.output import SURPRISE
from wythe.reliability.probability import beta_from_pf
from wythe.surrogates.placing.design import FARTHEST_SCORE, normal_scores

# How many hidden modes are imagined, and how many runs are weighed to rule them out.
PLANES = 1500
CORNERS = 400
# Where a full corner is predicted to fail, a nearer one may serve.
SIZES = (0.65, 0.8, 1.0)
# A mode this much farther out than β adds about a seventh to pf, and 0.04 to the error in β.
FARTHEST_MODE = 0.5
# A run that rules out less than this share of the modes is not worth making.
LEAST_GAIN = 0.02
# A run hints at a mode if it fails, or is below its band and this share of its predicted margin.
# A costly part's kinks move a margin a lot, and are blurred by the cheap inputs' scatter.
LEAST_SHARE_OF_MARGIN, LEAST_SHARE_OF_CAPACITY = 0.95, 0.5
# A level with this share of failure needs two runs of its own for each continuous input.
NOTABLE_LEVEL = 0.05
# A run is near failure if it is this share of the way there.
NEAR_FAILURE = 0.7
# An input with less influence than this has none but for the surrogate's error.
IDLE = 2e-3
_FIRST_RUNS = 50


def untried_corners(pool: Pool, most: int) -> np.ndarray:
    """Up to `most` points that the surrogate holds safe, and a hidden mode would not."""
    emulator, runs = pool.emulator, pool.emulator.runs
    dimension, beta = runs.inputs.dimension, beta_from_pf(pool.pf())
    if most <= 0 or not 0 < beta < math.inf:
        return np.empty((0, dimension))

    def holds(scores: np.ndarray) -> np.ndarray:
        return emulator.limit_state()(_at_failure(pool, runs.inputs.from_normal(scores))) > 0

    rng = np.random.default_rng(0)  # the same modes each time, so that none is ruled out twice
    beta = min(beta, FARTHEST_SCORE - 1)
    normals, distances = _conceivable_modes(dimension, beta, rng)
    unknown = holds(normals * distances[:, None])
    tried = runs.tried
    cleared = holds(tried) | (np.arange(len(tried)) >= len(runs))
    unknown &= ~np.any(tried[cleared] @ normals.T >= distances, axis=0)
    sides = rng.choice([-1.0, 0.0, 1.0], (CORNERS, dimension), p=[0.4, 0.2, 0.4])
    corners = np.vstack(
        [size * (beta + FARTHEST_MODE) * np.unique(sides, axis=0) for size in SIZES]
    )
    corners = corners[holds(corners)]
    beyond, chosen = corners @ normals.T >= distances, list[int]()
    while len(chosen) < most and len(corners):
        gains = beyond[:, unknown].sum(axis=1)
        if gains.max() < LEAST_GAIN * PLANES:
            break
        chosen.append(int(gains.argmax()))
        unknown &= ~beyond[chosen[-1]]
    return runs.inputs.from_normal(corners[chosen])


def idle_inputs(emulator: Emulator) -> int:
    """How many continuous inputs have had no effect on any output."""
    runs = emulator.runs
    influence = np.max(
        [each.influence(runs.X[:_FIRST_RUNS]) for each in emulator.outputs.values()], 0
    )
    continuous = [not variable.atoms for variable in runs.inputs.variables.values()]
    return int(np.sum((influence < IDLE) & continuous))


def challenge(pool: Pool, X: np.ndarray) -> bool:
    """Run these corners, and say whether any has something to teach.

    The others are set aside: a surrogate that had to fit them would be less sure near failure.
    """
    emulator, runs, first = pool.emulator, pool.emulator.runs, len(pool.emulator.runs)
    runs.explore(X)
    rows = np.arange(first, len(runs))
    if not len(rows) or not runs.ran[rows].all():
        return bool(len(rows))
    U = _at_failure(pool, runs.X[rows])
    least = np.maximum(emulator.limit_state(SURPRISE)(U), 0)
    share = LEAST_SHARE_OF_CAPACITY if emulator.structure.is_composed else LEAST_SHARE_OF_MARGIN
    passed = emulator.true_margins(rows, U) > np.minimum(least, share * emulator.limit_state()(U))
    runs.set_aside += list(rows[passed])
    return not passed.all()


def _at_failure(pool: Pool, X: np.ndarray) -> np.ndarray:
    """Points of the whole problem, with any cheap inputs as they typically are at failure."""
    inputs = pool.emulator.problem.inputs
    points = np.tile(inputs.from_normal(pool.centre()[None]), (len(X), 1))
    points[:, pool.emulator.columns] = X
    return normal_scores(inputs, points)


def _conceivable_modes(
    dimension: int, beta: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Unit normals and distances. Like real modes, most are driven by a few of the inputs."""
    drivers = rng.choice([1, 2, 3, dimension], (PLANES, 1))
    ranks = rng.permuted(np.tile(np.arange(dimension), (PLANES, 1)), axis=1)
    normals = rng.standard_normal((PLANES, dimension)) * (ranks < drivers)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return normals, beta + FARTHEST_MODE * rng.random(PLANES)


def untried_levels(pool: Pool) -> np.ndarray:
    """The middle of the failure domain, at each level that matters and has had no run out there.

    A level that causes much of the failure may have a mode of its own, so it gets more.
    """
    runs = pool.emulator.runs
    middle = pool.emulator.costly_points(pool.centre()[None])
    stepped = [bool(variable.atoms) for variable in runs.inputs.variables.values()]
    way = np.where(stepped, 0.0, normal_scores(runs.inputs, middle)[0])
    near = runs.X[runs.scores @ way >= NEAR_FAILURE * way @ way]
    failing = pool.emulator.costly_points(pool.points[pool.scores <= 0])
    weights, points = pool.weights[pool.scores <= 0], []
    for atom in atoms_of(runs.inputs, pool.pf()):
        if atom.value not in near[:, atom.column]:
            points.append(middle[0].copy())
            points[-1][atom.column] = atom.value
        own = weights * (failing[:, atom.column] == atom.value)
        few = np.sum(runs.X[:, atom.column] == atom.value) < 2 * stepped.count(False) + 2
        if few and not all(stepped) and own.sum() > NOTABLE_LEVEL * weights.sum():
            points.append(failing[resampled(own, 1, np.random.default_rng(len(runs)))[0]])
    return np.unique(np.reshape(points, (-1, runs.inputs.dimension)), axis=0)
