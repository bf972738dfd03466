"""Reading formulas and source files while other code parses Python too."""

import ast
import gc
import importlib
from contextlib import contextmanager

import pytest

import wythe as wy

INPUTS = wy.Inputs({"x": wy.Uniform(low=0, high=10)})
LONG_SUM = " + ".join(["x"] * 100)


@contextmanager
def interrupted():
    """Each garbage collection parses something, as another thread may when it logs an error."""

    def interrupt(phase, info):
        ast.parse("1")

    threshold = gc.get_threshold()
    gc.callbacks.append(interrupt)
    gc.set_threshold(100, 10**6, 10**6)
    try:
        yield
    finally:
        gc.set_threshold(*threshold)
        gc.callbacks.remove(interrupt)


def test_a_formula_is_read():
    with interrupted():
        assert wy.Problem(INPUTS, LONG_SUM).evaluate([1, 2]).tolist() == [100, 200]
    assert gc.isenabled()


def test_a_models_file_is_read_for_the_run_store(tmp_path, monkeypatch):
    (tmp_path / "long_sum.py").write_text(f"def model(x): return {LONG_SUM}")
    monkeypatch.syspath_prepend(tmp_path)
    model = importlib.import_module("long_sum").model
    problem = wy.Problem(INPUTS, model, store=tmp_path / "runs.sqlite")
    with interrupted():
        assert problem.evaluate([1, 2]).tolist() == [100, 200]


def test_a_faulty_formula_leaves_garbage_collection_on():
    with pytest.raises(ValueError, match="cannot be read"):
        wy.Problem(INPUTS, "x +")
    assert gc.isenabled()


def test_garbage_collection_stays_off_if_the_user_turned_it_off():
    gc.disable()
    try:
        wy.Problem(INPUTS, "x + 17")
        assert not gc.isenabled()
    finally:
        gc.enable()
