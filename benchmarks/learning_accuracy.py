"""Do active learning's intervals hold, and how many runs does it take?

`python -m benchmarks.learning_accuracy rows.csv [SEEDS]` adds a line to that file for each
analysis, goes on where the file ends, and prints the tables. With 0 seeds it only prints them.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd

import wythe as wy
from benchmarks import learning_problems as hard
from benchmarks.harness import cores, show
from benchmarks.reliability_problems import further_problems, public_problems
from wythe.problems.masonry import reinforced

PUBLIC = (
    *("four_branch_k6", "oscillator", "RP8", "RP53", "RP28", "RP35", "RP110", "RP111"),
    *(
        "oscillator_F0.6",
        "correlated lognormals",
        "linear, β = 8",
        "unequal scales",
        "small island",
    ),
)
# β under dead load, from 512 OpenSees runs a wall; good to about 0.03.
WALLS = {("S", 0.1): 4.31, ("S", 0.5): 3.79, ("S", 2.0): 2.98, ("H", 0.1): 4.93, ("H", 0.5): 4.02}


def groups():
    """Title -> (problems by name with their β, seeds, options)."""
    known = public_problems() | further_problems()
    public = {name: (known[name][0], wy.beta_from_pf(known[name][1])) for name in PUBLIC}
    ridged = {name: each for name, each in hard.published_problems().items() if "damped" in name}
    walls = {}
    for (name, ratio), beta in WALLS.items():
        wall = reinforced.WALLS[name]
        design = reinforced.WallDesign(wall, eccentricity=ratio * wall.thickness)
        walls[f"{name}, e/t {ratio}"] = design.limit_state(1), beta
    return {
        "Held back": (hard.held_back_problems(), 20, {}),
        "Developed on": (hard.development_problems(), 20, {}),
        "Systems": (hard.systems(), 20, {}),
        "Walls": (walls, 10, {}),
        "Public": (public, 10, {}),
        "Damped oscillators": (ridged, 3, {"max_calls": 600}),
    }


def measure(path, most_seeds):
    """Seed by seed, so that a file that is cut short favours no problem."""
    done = pd.read_csv(path)[["problem", "seed"]].to_numpy().tolist() if path.exists() else []
    plan = groups()
    for seed in range(most_seeds):
        for group, (problems, seeds, options) in plan.items():
            for name, (problem, beta) in problems.items():
                if seed < seeds and [name, seed] not in done:
                    result = wy.active_learning(problem, seed=seed, **options)
                    row = result.to_frame().assign(group=group, problem=name, seed=seed, true=beta)
                    row.to_csv(path, mode="a", header=not path.exists(), index=False)


def summary(rows):
    converged = rows[rows["converged"]]
    held = converged["true"].between(converged["beta_low"], converged["beta_high"])
    return {
        "seeds": rows["seed"].nunique(),
        "converged": f"{len(converged)} of {len(rows)}",
        "of those, interval holds": held.sum(),
        "their largest error": f"{(converged['beta'] - converged['true']).abs().max():.3f}",
        "median runs": f"{rows['n_calls'].median():g}",
        "range": f"{rows['n_calls'].min()} to {rows['n_calls'].max()}",
    }


def report(path):
    for group, rows in pd.read_csv(path).groupby("group", sort=False):
        table = [
            {"problem": name, "β": f"{own['true'].iloc[0]:.3f}"} | summary(own)
            for name, own in rows.groupby("problem", sort=False)
        ]
        show(group, [*table, {"problem": "all", "β": ""} | summary(rows)])


if __name__ == "__main__":
    warnings.simplefilter("ignore", wy.WytheWarning)
    file = Path(sys.argv[1]) if sys.argv[1:] else Path(tempfile.mkdtemp(), "rows.csv")
    with cores(1):
        measure(file, int(sys.argv[2]) if sys.argv[2:] else 20)
    report(file)
