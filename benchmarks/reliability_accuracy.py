"""Do the intervals hold, and how many model runs does an answer take?

Name parts to run only those: `python -m benchmarks.reliability_accuracy subset walls`.
"""

import sys
import warnings

import numpy as np

import wythe as wy
from benchmarks.harness import cores, show
from benchmarks.reliability_problems import further_problems, public_problems
from wythe.problems.masonry import reinforced

# The most calls aimed at, and the calls that Pystra 2.0 took with PC-Kriging.
LEARNING = {"four_branch_k6": (75, 102), "oscillator": (30, 48), "RP8": (30, 40), "RP53": (40, 46)}
FURTHER_LEARNING = (
    "RP28",
    "RP35",
    "RP110",
    "RP111",
    "oscillator_F0.6",
    "correlated lognormals",
    "linear, β = 8",
    "unequal scales",
    "small island",
)
# β under dead load, from 512 OpenSees runs a wall; good to about 0.03.
WALLS = {("S", 0.1): 4.31, ("S", 0.5): 3.79, ("S", 2.0): 2.98, ("H", 0.1): 4.93, ("H", 0.5): 4.02}


def covers(intervals, truth):
    return np.array([low <= truth <= high for low, high in intervals])


def rms_error(estimates, pf):
    return float(np.sqrt(np.mean((np.array(estimates) / pf - 1) ** 2)))


def percent(share):
    return f"{100 * np.mean(share):.0f} %"


def subset(seeds=50, n=10_000):
    from benchmarks.reliability_peer import openturns_subset

    rows, held, peer_held, ratios = [], [], [], []
    for name, (problem, pf) in public_problems().items():
        ours = [wy.subset_simulation(problem, n=n, seed=seed) for seed in range(seeds)]
        estimates, intervals, calls = zip(
            *(openturns_subset(problem, n, seed) for seed in range(seeds)), strict=True
        )
        held.append(covers([r.interval for r in ours], pf))
        peer_held.append(covers(intervals, pf))
        error, peer_error = rms_error([r.pf for r in ours], pf), rms_error(estimates, pf)
        our_calls = np.mean([r.n_calls for r in ours])
        ratios.append(error / peer_error * np.sqrt(our_calls / np.mean(calls)))
        rows.append(
            {
                "problem": name,
                "covers": percent(held[-1]),
                "warns": percent([bool(r.warnings) for r in ours]),
                "OpenTURNS covers": percent(peer_held[-1]),
                "RMS error": error,
                "OpenTURNS RMS error": peer_error,
                "calls": round(our_calls),
                "OpenTURNS calls": round(np.mean(calls)),
                "error ratio at equal calls": f"{ratios[-1]:.2f}",
            }
        )
    overall = {
        "problem": "all",
        "covers": f"{100 * np.mean(held):.1f} %",
        "OpenTURNS covers": f"{100 * np.mean(peer_held):.1f} %",
        "error ratio at equal calls": f"{np.exp(np.mean(np.log(ratios))):.2f}",
    }
    show(f"Subset simulation, {seeds} seeds", [*rows, dict.fromkeys(rows[0], "") | overall])


def automatic(seeds=20):
    rows = []
    for name, (problem, pf) in public_problems().items():
        results = [wy.failure_probability(problem, seed=seed) for seed in range(seeds)]
        rows.append(
            {
                "problem": name,
                "pf": pf,
                "largest error": f"{100 * max(abs(r.pf / pf - 1) for r in results):.1f} %",
                "covers": percent(covers([r.interval for r in results], pf)),
                "converged": percent([r.converged for r in results]),
                "median calls": round(np.median([r.n_calls for r in results])),
            }
        )
    show(f"failure_probability, {seeds} seeds", rows)


def further(seeds=20):
    rows = []
    for name, (problem, pf) in further_problems().items():
        rows.append({"problem": name, "pf": float(pf)})
        for method in (wy.subset_simulation, wy.failure_probability):
            results = [method(problem, seed=seed) for seed in range(seeds)]
            held = percent(covers([r.interval for r in results], pf))
            warned = percent([bool(r.warnings) for r in results])
            error = rms_error([r.pf for r in results], pf)
            rows[-1][method.__name__] = f"{held} / {warned} / {error:.3f}"
    show(f"Further problems, {seeds} seeds: covers / warns / RMS error", rows)


def learned(problem, beta, seeds, **options):
    results = [wy.active_learning(problem, seed=seed, **options) for seed in range(seeds)]
    errors, calls = [abs(r.beta - beta) for r in results], [r.n_calls for r in results]
    return {
        "median calls": float(np.median(calls)),
        "most calls": max(calls),
        "median error in β": f"{np.median(errors):.3f}",
        "largest error": f"{max(errors):.3f}",
        "covers": percent(covers([r.beta_interval for r in results], beta)),
        "converged": percent([r.converged for r in results]),
    }


def learning(seeds=10):
    problems, rows = public_problems() | further_problems(), []
    for name in (*LEARNING, *FURTHER_LEARNING):
        problem, pf = problems[name]
        aim, peer = LEARNING.get(name, ("", ""))
        for surrogate in ("kriging", "pc_kriging") if name in LEARNING else ("kriging",):
            row = {"problem": name, "surrogate": surrogate, "aim": aim, "Pystra": peer}
            rows.append(row | learned(problem, wy.beta_from_pf(pf), seeds, surrogate=surrogate))
    show(f"Active learning, {seeds} seeds", rows)


def walls(seeds=10):
    rows = []
    for (name, ratio), beta in WALLS.items():
        wall = reinforced.WALLS[name]
        problem = reinforced.WallDesign(wall, eccentricity=ratio * wall.thickness).limit_state(1)
        row = {"wall": name, "e/t": ratio, "reference β": beta}
        rows.append(row | learned(problem, beta, seeds, max_calls=40))
    show(f"Active learning on the five walls, at most 40 FE runs, {seeds} seeds", rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", wy.WytheWarning)
    parts = {part.__name__: part for part in (subset, automatic, further, learning, walls)}
    with cores(1):
        for chosen in sys.argv[1:] or parts:
            parts[chosen]()
