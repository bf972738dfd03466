import math
import os
import pickle
import signal
import sys
import time

import numpy as np
import pandas as pd
import psutil
import pytest

import wythe as wy
from wythe.problems.running.pool import Worker
from wythe.problems.running.shipment import Shipment
from wythe.problems.running.worker import Task

INPUTS = wy.Inputs({"x": wy.Uniform(low=0, high=10)})
X = pd.DataFrame({"x": np.arange(8.0)})


@pytest.mark.slow
def test_a_crash_exit_or_hang_loses_only_its_own_run():
    def model(x):
        print(f"working on {x}", file=sys.stderr, flush=True)
        if x == 1:
            sys.exit(3)
        if x == 2:
            os._exit(4)
        if x == 3:
            time.sleep(600)
        if x == 4:
            os.kill(os.getpid(), signal.SIGTERM)
        return 1 / (x - 5)

    problem = wy.Problem(INPUTS, model, vectorized=False, workers=2, timeout=2, on_failure="drop")
    with pytest.warns(wy.WytheWarning, match="5 of 8"):
        assert problem.evaluate(X).to_dict() == {0: -0.2, 6: 1, 7: 0.5}
    reasons = ["exit(3)", "code 4", "time limit of 2 s", "SIGTERM", "ZeroDivisionError"]
    for (x, error), reason in zip(problem.failures.to_numpy(), reasons, strict=True):
        assert reason in error
        assert error.endswith(f"Its error output:\nworking on {x}")


@pytest.mark.slow
def test_a_leaking_model_gets_new_workers():
    def model(x):
        vars(sys).setdefault("leak", []).append(b"x" * 2**20)
        return {"pid": os.getpid(), "megabytes": psutil.Process().memory_info().rss / 2**20}

    runs = wy.Problem(INPUTS, model, vectorized=False).evaluate(INPUTS.sample(10_000, seed=1))
    assert runs["pid"].nunique() > 10
    assert runs["megabytes"].max() < runs["megabytes"].min() + 250


@pytest.mark.parametrize("workers", [0, 1, 2])
def test_results_do_not_depend_on_the_workers(workers):
    problem = wy.Problem(INPUTS, lambda x: math.sin(x), vectorized=False, workers=workers)
    assert problem.evaluate(X).tolist() == [math.sin(x) for x in X.x]


def test_a_vectorised_chunk_that_raises_is_narrowed_to_one_run():
    def model(x):
        if (x == 37).any():
            raise RuntimeError("diverged")
        return 2 * x

    with pytest.raises(wy.FailedRunsError, match=r"1 of 100 .*rows 37.*diverged") as caught:
        wy.Problem(INPUTS, model, workers=2).evaluate(np.arange(100.0))
    assert caught.value.completed.sum() == 2 * (4950 - 37)


def test_a_broken_setup_is_never_counted_as_a_failed_structure():
    def model(x):
        import a_solver_that_is_not_installed

        return a_solver_that_is_not_installed

    with pytest.raises(ValueError, match="a_solver_that_is_not_installed"):
        wy.Problem(INPUTS, model, vectorized=False, on_failure="fail").evaluate(X)


@pytest.mark.slow
def test_workers_see_a_changed_model_and_end_with_their_problem():
    factor = [2]
    problem = wy.Problem(INPUTS, lambda x: {"y": factor[0], "pid": os.getpid()}, vectorized=False)
    first = problem.evaluate(X)
    assert problem.evaluate(X).equals(first)
    factor[0] = 3
    second = problem.evaluate(X)
    assert set(second["y"]) == {3}
    del problem
    assert not any(psutil.pid_exists(int(runs["pid"][0])) for runs in (first, second))


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_cannot_reach_a_worker_that_is_still_starting():
    worker = Worker(pickle.dumps(Shipment.of(lambda x: 2 * x, {})), threads=None)
    os.kill(worker._process.pid, signal.SIGINT)
    assert worker.run(Task({"x": 2.0}), timeout=60).outputs == {"y": [4]}
