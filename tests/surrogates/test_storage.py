import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wythe as wy

DATA = Path(__file__).parents[1] / "data"


def rewrite(path, member, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members[member] = change(members[member])
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def as_npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


@pytest.fixture
def saved(fitted, tmp_path):
    fitted.save(tmp_path / "beam.wythe")
    return tmp_path / "beam.wythe"


@pytest.mark.slow
def test_a_new_process_predicts_the_same(beam, runs, tmp_path):
    X = beam.inputs.sample(100, seed=2).to_numpy()
    np.save(tmp_path / "X.npy", X)
    expected = []
    for number, kind in enumerate((wy.PCE, wy.Kriging, wy.PCKriging)):
        surrogate = kind(beam.inputs).fit(*runs)
        surrogate.save(tmp_path / str(number))
        expected.append(surrogate.predict(X, return_std=True))
    script = (
        "import numpy as np, wythe as wy\n"
        "np.save('out', [wy.load(name).predict(np.load('X.npy'), True) for name in '012'])"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert np.allclose(np.load(tmp_path / "out.npy"), expected, rtol=1e-12, atol=0)


def test_everything_comes_back(fitted, saved, runs):
    loaded = wy.load(saved)
    assert type(loaded) is type(fitted)
    assert loaded.to_frame().equals(fitted.to_frame())
    assert loaded.inputs.to_dict() == fitted.inputs.to_dict()
    assert np.allclose(loaded.refit(*runs).loo_predictions_, fitted.loo_predictions_)
    before = saved.read_bytes()
    loaded.save(saved)
    assert saved.read_bytes() == before


@pytest.mark.parametrize("named", [True, False])
def test_without_inputs_and_with_several_outputs(kind, runs, tmp_path, named):
    X, y = runs[0], pd.DataFrame({"a": runs[1], "b": runs[1] ** 2})
    X, y = (X, y) if named else (X.to_numpy(), y.to_numpy())
    surrogate = kind(output_transform="log").fit(X, y)
    surrogate.save(tmp_path / "both")
    loaded = wy.load(tmp_path / "both")
    assert loaded.get_params() == surrogate.get_params()
    assert type(loaded.predict(X)) is type(y)
    assert np.array_equal(loaded.predict(X), surrogate.predict(X))


def test_the_separable_kernel_comes_back(runs, tmp_path):
    surrogate = wy.Kriging(kernel="separable_matern32").fit(*runs)
    surrogate.save(tmp_path / "separable")
    X = runs[0] * 1.01
    assert np.array_equal(wy.load(tmp_path / "separable").predict(X), surrogate.predict(X))


def test_files_of_format_1_still_load(kind):
    expected = pd.read_csv(DATA / "surrogate_format_1_predictions.csv")
    surrogate = wy.load(DATA / f"surrogate_format_1_{kind.__name__}.wythe")
    mean, std = surrogate.predict(expected, return_std=True)
    assert np.allclose(mean, expected[kind.__name__], rtol=1e-9, atol=0)
    assert np.allclose(std, expected[f"{kind.__name__}_std"], rtol=1e-6, atol=0)


@pytest.mark.parametrize("name", ["Kriging", "curves"])
def test_files_of_format_2_still_load(name):
    """Both have a category, a log scale and a grid; one also widened intervals and log -y."""
    expected = pd.read_csv(DATA / "surrogate_format_2_predictions.csv")
    predicted = wy.load(DATA / f"surrogate_format_2_{name}.wythe").predict(expected, True)
    mean, std = (part[1.0] if name == "curves" else part for part in predicted)
    assert np.allclose(mean, expected[name], rtol=1e-9, atol=0)
    assert np.allclose(std, expected[f"{name}_std"], rtol=1e-6, atol=0)


def test_files_of_format_3_still_load():
    """It is the mean of a field at three points, whose marginal comes from a few tests."""
    surrogate = wy.load(DATA / "surrogate_format_3_tested_field.wythe")
    assert surrogate.inputs.names == ["f[0]", "f[1]", "f[2]", "f[level]", "f[scatter]"]
    assert surrogate.predict(np.array([[0.5, -1, 0.25, 1, -0.5]])) == pytest.approx(17.8506713)


def test_files_of_format_3_keep_copulas_and_censored_tests():
    """It is a + b + c, where a vine joins the three and a comes from censored tests."""
    surrogate = wy.load(DATA / "surrogate_format_3_copula.wythe")
    inputs = surrogate.inputs
    assert [pair.family for pair in inputs.copulas[0].pairs] == ["clayton", "gumbel"]
    assert (inputs["a"].description, inputs["b"].family) == (
        "normal from 8 tests (2 censored)",
        "gev",
    )
    assert surrogate.predict(np.array([[50.0, 32, 10]])) == pytest.approx(92, abs=0.05)


@pytest.mark.parametrize("name", ["varying_noise", "shared_noise", "trees"])
def test_files_of_format_3_keep_noise_and_trees(name):
    expected = pd.read_csv(DATA / "surrogate_format_3_rough_predictions.csv")
    surrogate = wy.load(DATA / f"surrogate_format_3_{name}.wythe")
    found = [*surrogate.predict(expected, return_std=True), surrogate.noise_std(expected)]
    assert np.allclose(found, expected[[name, f"{name}_std", f"{name}_noise"]].T, rtol=1e-6, atol=0)


def test_unused_fields_stay_out_of_fingerprints(fitted):
    assert not {"negative", "gaps", "widening"} & set(fitted.fitted_.__getstate__())
    assert not {"floors", "levels"} & set(fitted.fitted_.space.__getstate__())


def test_an_unknown_version_is_refused(saved):
    rewrite(saved, "header.json", lambda text: json.dumps(json.loads(text) | {"version": 4}))
    with pytest.raises(ValueError, match=r"format version 4.*reads version 3"):
        wy.load(saved)


@pytest.mark.parametrize(
    "array", [np.array([{"a": 1}]), np.zeros((2, 9), np.uint8), np.full((2, 3), 200, np.uint8)]
)
def test_pickles_and_arrays_of_the_wrong_shape_are_refused(saved, array):
    rewrite(saved, "0/model/terms.npy", lambda _: as_npy(array))
    with pytest.raises(ValueError, match="is damaged"):
        wy.load(saved)


def test_scales_of_the_wrong_length_are_refused(saved):
    rewrite(saved, "0/space/scale.npy", lambda _: as_npy(np.ones(1)))
    with pytest.raises(ValueError, match="is damaged"):
        wy.load(saved)


def test_a_file_cut_short_is_refused(saved):
    saved.write_bytes(saved.read_bytes()[:2000])
    with pytest.raises(ValueError, match="not a saved surrogate"):
        wy.load(saved)
