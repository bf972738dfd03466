import numpy as np
import pandas as pd
import pytest

import wythe as wy

NORMAL = wy.Normal(mean=0, std=1)
INPUTS = wy.Inputs({"a": NORMAL, "b": NORMAL})
MODEL = wy.Problem(INPUTS, "10 + 2 * max(a, -2.8) + 0.3 * b")
LOAD = {"load": wy.Normal(mean=2.5, std=0.7)}


def test_aimed_runs_give_the_beta_of_a_capacity_that_levels_off():
    X = INPUTS.sample(15, seed=1)
    for _ in range(6):
        aim = {"limit_state": "y - load", "limit_state_inputs": LOAD}
        X = pd.concat([X, wy.next_runs(INPUTS, X, MODEL.evaluate(X), n=6, **aim)])
    assert list(X.index) == list(range(51))
    surrogate = wy.Kriging(INPUTS).fit(X, MODEL.evaluate(X))
    found, exact = (
        wy.subset_simulation(wy.ComposedProblem(each, "capacity - load", LOAD), n=20_000, seed=1)
        for each in (surrogate, MODEL)
    )
    assert found.beta == pytest.approx(exact.beta, abs=0.06)


@pytest.mark.parametrize(
    ("shift", "limit_state"),
    [
        (0, "y - 6"),
        (0, "peak - 6"),
        (0, lambda resistance: resistance - 6),
        (0, 6),
        (-6, True),
        (0, wy.ComposedProblem(MODEL, "capacity - load", {"load": 6})),
    ],
)
def test_every_way_to_state_a_limit_state_aims_at_its_surface(shift, limit_state):
    X = INPUTS.sample(20, seed=1)
    y = (10 + X["a"] + np.sin(X["b"]) + shift).rename("peak")
    new = wy.next_runs(INPUTS, X, y, n=3, limit_state=limit_state)
    assert (10 + new["a"] + np.sin(new["b"])).between(5, 7).all()


def test_a_threshold_above_the_runs_and_a_limit_state_of_two_outputs():
    X = INPUTS.sample(20, seed=1)
    y = pd.DataFrame({"R": 5 + X["a"] + 0.1 * np.sin(X["b"]), "S": X["b"]})
    assert (wy.next_runs(INPUTS, X, y["R"], n=3, limit_state=8)["a"] > 2.5).all()
    new = wy.next_runs(INPUTS, X, y, n=3, limit_state="R - S")
    assert (new["b"] - new["a"]).between(4, 6).all()


def test_a_faulty_limit_state_is_named():
    X = INPUTS.sample(20, seed=1)
    with pytest.raises(ValueError, match="lod"):
        wy.next_runs(INPUTS, X, MODEL.evaluate(X), limit_state="y - lod")
    with pytest.warns(wy.WytheWarning, match="closest to failing"):
        assert len(wy.next_runs(INPUTS, X, MODEL.evaluate(X), limit_state="y + 1e6")) == 10


def test_with_no_runs_the_design_reaches_further_than_a_hypercube():
    X = wy.next_runs(INPUTS, n=100)
    assert X.std().to_numpy() == pytest.approx(1.5, abs=0.05)


@pytest.mark.parametrize("aim", [None, "y - 6"])
def test_new_points_repeat_no_run_whether_the_output_is_flat_or_failed(aim):
    X = INPUTS.sample(20, seed=1)
    for y in (np.full(20, 6.0), np.where(X["a"] > 1, np.nan, 8 + X["a"] + np.sin(X["b"]))):
        new = wy.next_runs(INPUTS, X, y, n=12, limit_state=aim)
        assert len(pd.concat([X, new]).drop_duplicates()) == 32
