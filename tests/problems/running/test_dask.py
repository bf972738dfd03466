import contextlib
import importlib
import math
import os
import threading
import time
from concurrent.futures import CancelledError

import numpy as np
import psutil
import pytest

import wythe as wy

distributed = pytest.importorskip("distributed")
INPUTS = wy.Inputs({"x": wy.Uniform(low=0, high=10)})


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(host="127.0.0.1", **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.mark.slow
def test_a_worker_killed_midway_changes_nothing(client, tmp_path):
    X = INPUTS.sample(40, seed=1)
    killed, midway = str(tmp_path / "killed"), X.x[20]
    dask_workers = list(client.run(os.getpid).values())

    def model(x):
        if x == midway and not os.path.exists(killed):
            open(killed, "w").close()
            assert os.getppid() in dask_workers
            psutil.Process().parent().kill()
            time.sleep(60)
        return math.sin(x)

    problem = wy.Problem(INPUTS, model, vectorized=False, executor=client, store=tmp_path / "runs")
    assert problem.evaluate(X).tolist() == [math.sin(x) for x in X.x]
    assert os.path.exists(killed)


def test_a_result_counts_though_its_worker_is_lost_just_after_sending_it(client, monkeypatch):
    status = distributed.Future.status.fget
    lost_once_finished = property(lambda future: status(future).replace("finished", "lost"))
    monkeypatch.setattr(distributed.Future, "status", lost_once_finished)
    problem = wy.Problem(INPUTS, lambda x: 2 * x, vectorized=False, executor=client)
    assert problem.evaluate([1, 2, 3]).tolist() == [2, 4, 6]


@pytest.fixture(params=["client", "address"])
def executor(request, client):
    return client if request.param == "client" else client.scheduler.address


def test_a_stopped_batch_stops_on_the_cluster_too(executor, tmp_path, caplog):
    made = str(tmp_path / "made")

    def model(x):
        with open(made, "a") as log:
            log.write(".")
        if x == 0:
            raise ImportError("no solver here")
        time.sleep(0.2)
        return x

    problem = wy.Problem(INPUTS, model, vectorized=False, executor=executor)
    # Holding the traceback, as a notebook does, must not keep the other runs going.
    with pytest.raises(ValueError, match="no solver here") as _held:
        problem.evaluate(np.linspace(0, 9, 300))
    # This run would wait in the queue behind the others.
    assert problem.evaluate([1]).tolist() == [1]
    assert os.path.getsize(made) < 150
    assert not [record for record in caplog.records if record.name.startswith("tornado")]


def test_a_stopped_batch_stops_the_run_that_is_under_way(client, executor, tmp_path):
    note = tmp_path / "pid"
    note.touch()
    client.wait_for_workers(2)

    def model(x):
        if x == 1:
            note.write_text(str(os.getpid()))
            time.sleep(300)
        while not os.path.getsize(note):
            time.sleep(0.05)
        raise ImportError("no solver here")

    with pytest.raises(ValueError, match="no solver here"):
        wy.Problem(INPUTS, model, vectorized=False, executor=executor).evaluate([1, 2])
    with contextlib.suppress(psutil.NoSuchProcess):
        psutil.Process(int(note.read_text())).wait(60)
    assert not psutil.pid_exists(int(note.read_text()))


def test_a_client_closed_midway_ends_the_batch_without_a_traceback_for_each_run(client, caplog):
    closing = distributed.Client(client.scheduler.address, set_as_default=False)
    submit, sent = closing.submit, []

    def close_after_the_last(*args, **kwargs):
        sent.append(submit(*args, **kwargs))
        if len(sent) == 50:
            threading.Thread(target=closing.close).start()
        return sent[-1]

    closing.submit = close_after_the_last
    problem = wy.Problem(INPUTS, lambda x: time.sleep(1) or x, vectorized=False, executor=closing)
    with pytest.raises(CancelledError):
        problem.evaluate(np.linspace(0, 9, 50))
    assert not [record for record in caplog.records if record.name == "concurrent.futures"]


def test_a_crash_on_the_cluster_loses_one_run(client):
    def model(x):
        return os._exit(1) if x == 2 else x

    problem = wy.Problem(INPUTS, model, vectorized=False, executor=client.scheduler.address)
    with pytest.raises(wy.FailedRunsError, match="1 of 4") as caught:
        problem.evaluate([0, 1, 2, 3])
    assert caught.value.completed.tolist() == [0, 1, 3]


@pytest.mark.slow
def test_a_cluster_that_stayed_up_runs_the_edited_helper(client, write):
    for k in (1, 200):
        write({"helper.py": f"def f(x): return {k} * x"})
        model = importlib.reload(importlib.import_module("helper")).f
        problem = wy.Problem(INPUTS, model, vectorized=False, executor=client, store="runs.sqlite")
        assert problem.evaluate([1, 2, 3]).tolist() == [k, 2 * k, 3 * k]


def test_no_connection_to_an_address_outlives_its_batch(client):
    def clients():
        return client.run_on_scheduler(lambda dask_scheduler: set(dask_scheduler.clients))

    before = clients()
    problem = wy.Problem(
        INPUTS, lambda x: 2 * x, vectorized=False, executor=client.scheduler.address
    )
    for x in (1, 2):
        assert problem.evaluate([x]).tolist() == [2 * x]
    # The scheduler hears of a closed connection a moment later.
    deadline = time.monotonic() + 10
    while clients() - before and time.monotonic() < deadline:
        time.sleep(0.05)
    assert clients() <= before
