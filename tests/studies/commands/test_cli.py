import json
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wythe as wy
from wythe.problems.masonry import Wall, fibre

COMMAND = [sys.executable, "-m", "wythe"]
EXAMPLES = Path(__file__).parents[3] / "examples"


def results(folder):
    return json.loads(Path(folder, "results.json").read_text())


@pytest.mark.slow
def test_the_demo_gives_the_reference_answers(wythe):
    code, printed = wythe("demo", "--out", "out")
    assert code == 0, printed
    found = results("out")
    assert (found["format_version"], found["seed"]) == (1, 1)
    (reliability,) = found["reliability"]
    assert reliability["beta"] == pytest.approx(4.02, abs=0.08)
    assert reliability["interval"][0] < reliability["pf"] < reliability["interval"][1]
    expected = {"ft": 0.77, "fm": 0.15, "eps0": 0.09, "fy": 0, "Es": 0, "depth": 0}
    assert found["sensitivity"]["capacity"]["total"] == pytest.approx(expected, abs=0.05)
    assert found["what_if"][0][1]["beta"] == pytest.approx(3.02, abs=0.08)  # without tension
    assert (found["years"], found["defaults"]["base"]) == (50, "pinned")
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert page.index("Meets the target β = 3.5") < page.index("<img")
    assert not re.search(r"""(src|href)=["'](?!data:)""", page)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cov = 0.24", "cov = -0.24", "inputs.fm: cov must be positive"),
        ("seed = 1", "sead = 1", "unknown key 'sead'"),
        ('"thickness / 2"', "250", "depth"),
        ('95, unit = "mm"', '95, unit = "kN"', "eccentricity: unit must be convertible to mm"),
        ("hardening =", "hardnening =", "did you mean 'hardening'"),
        (
            'builtin = "fibre.eccentric"',
            'formula = "sqrt(ft - 0.2)"',
            "of 300 model runs failed (rows",
        ),
        ('builtin = "fibre.eccentric"', 'function = "absent.py:f"', "absent.py: No such file"),
    ],
)
def test_bad_input_is_one_clear_error(wythe, old, new, message):
    wythe("new", "demo")
    study = Path("demo.toml")
    study.write_text(study.read_text("utf-8").replace(old, new), "utf-8")
    code, printed = wythe("run", study, "--out", "out")
    assert code == 1
    assert printed.startswith("Error: ")
    assert message in printed
    assert not Path("out").exists()


def test_nothing_is_overwritten_unasked(wythe):
    assert wythe("new", "own-formula")[0] == 0
    assert "--force" in wythe("new", "own-formula")[1]
    Path("out").mkdir()
    Path("out/runs.csv").write_text("mine")
    with pytest.warns(UserWarning, match="This result went to"):
        assert wythe("run", "own-formula.toml", "--out", "out")[0] == 0
    assert Path("out/runs.csv").read_text() == "mine"
    assert wythe("run", "own-formula.toml", "--out", "out", "--force")[0] == 0
    assert wythe("run", "own-formula.toml", "--out", "out", "--seed", 2)[0] == 1
    assert results("out")["seed"] == 1


def test_a_warning_reaches_the_terminal_once_and_the_report_once(wythe):
    Path("study.toml").write_text(
        'model.formula = "R"\ninputs.R = { dist = "normal", mean = 9, std = 1 }\n'
        'reliability = { method = "monte_carlo", n = 100 }'
    )
    with pytest.warns(wy.WytheWarning) as raised:
        printed = wythe("run", "study.toml", "--out", "out")[1]
    assert [each.message.code for each in raised] == ["no-failure"]
    assert "no-failure" not in printed
    assert raised[0].message.args[0].message not in printed
    assert Path("out/report.html").read_text("utf-8").count("[no-failure]") == 1


def test_help_imports_nothing_heavy():
    script = "import sys, wythe.studies.commands.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "pandas", "scipy", "numba", "matplotlib"} & set(loaded)


@pytest.mark.slow
def test_the_offline_loop(wythe):
    assert wythe("sample", "own-formula", "--n", 60)[0] == 0
    runs = pd.read_csv("design.csv")
    runs["Moment [kNm]"] = runs.fy * runs.d / 1000
    runs.loc[3, "fc"] = np.nan
    runs.rename_axis("run").to_csv("runs.csv", sep=";", decimal=",")
    with pytest.warns(UserWarning, match="1 of 60 rows.*rows 5|count rows"):
        code, printed = wythe("fit", "runs.csv", "--response", "moment [knm]", "--out", "fit")
    assert code == 0, printed
    total = results("fit")["sensitivity"]["Moment [kNm]"]["total"]
    assert total == pytest.approx({"fy": 0.88, "d": 0.12, "fc": 0}, abs=0.04)
    assert "rows 5." in Path("fit/report.html").read_text(encoding="utf-8")

    with pytest.warns(UserWarning, match="rows 5"):
        assert wythe("predict", "fit/surrogate.wythe", "runs.csv")[0] == 0
    predicted = pd.read_csv("predictions.csv")["predicted Moment [kNm]"]
    assert predicted.isna().tolist() == runs.fc.isna().tolist()
    assert predicted.drop(3).tolist() == pytest.approx(runs["Moment [kNm]"].drop(3), rel=1e-3)

    runs.dropna().to_csv("clean.csv", index=False)
    arguments = ("--response", "Moment [kNm]", "--study", "own-formula", "--out", "known")
    assert wythe("fit", "clean.csv", *arguments)[0] == 0
    assert results("known")["sensitivity"]["Moment [kNm]"]["total"]["fy"] == pytest.approx(
        0.88, abs=0.003
    )


def test_model_error_finds_and_removes_a_trend(wythe):
    rng = np.random.default_rng(1)
    slenderness, code = rng.uniform(10, 40, 150), rng.uniform(50, 200, 150)
    test = code * slenderness / 20 * rng.normal(1, 0.1, 150)
    pd.DataFrame({"h/t": slenderness, "Test": test, "Code": code}).to_csv("t.csv", index=False)
    arguments = ("--test", "test", "--prediction", "code", "--feature", "h/t", "--out", "out")
    assert wythe("model-error", "t.csv", *arguments)[0] == 0
    found = results("out")["model_error"]
    assert found["bias"] == pytest.approx(np.mean(test / code))
    assert found["corrector"]["residual_cov"] == pytest.approx(0.1, abs=0.02)
    assert wythe("predict", "out/corrector.wythe", "t.csv")[0] == 0
    features = pd.DataFrame({"h/t": slenderness})
    expected = wy.ErrorCorrector().fit(features, test / code).predict(features)
    assert pd.read_csv("predictions.csv")["predicted ratio"].tolist() == pytest.approx(expected)


def test_the_opensees_example_agrees_with_the_fibre_solver(wythe):
    if subprocess.run(
        [sys.executable, "-c", "import openseespy.opensees"], capture_output=True
    ).returncode:
        pytest.skip("OpenSeesPy is not installed")
    shutil.copytree(EXAMPLES / "opensees", "example")
    study = Path("example/study.toml")
    study.write_text(study.read_text().partition("[design]")[0] + "[design]\nn = 4\n")
    code, printed = wythe("run", study, "--out", "out")
    assert code == 0, printed
    runs = pd.read_csv("out/runs.csv")
    expected = runs.pop("capacity")
    wall = Wall(height=8000, thickness=190, width=1000, steel_area=361, **runs)
    assert fibre.eccentric(wall, eccentricity=95).capacity == pytest.approx(expected, rel=0.01)


@pytest.mark.skipif(os.name != "posix", reason="needs signals and sh")
class TestInterruptedStudies:
    STUDY = """
        model.command = ["sh", "solve.sh", "{{a}}", "{{b}}"]
        model.outputs.y = { pattern = 'y (\\S+)' }
        runs.workers = 2
        inputs.a = { dist = "normal", mean = 3, std = 1 }
        inputs.b = { dist = "uniform", low = 0, high = 1 }
    """
    SOLVER = (
        """echo "$1" >> ../../started; sleep 0.02; awk "BEGIN { print \\"y\\", $1 + $2 * $2 }" """
    )

    def prepare(self, folder, analysis):
        folder.mkdir()
        (folder / "study.toml").write_text(self.STUDY + analysis)
        (folder / "solve.sh").write_text(self.SOLVER)
        (folder / "started").touch()
        return folder

    def started(self, folder):
        return len((folder / "started").read_text().split())

    def resumed(self, folder):
        """The results, less the one finding that says how many runs were reused."""
        found = results(folder / "out")
        (reuse,) = (each for each in found["findings"] if "reused from the run store" in each)
        found["findings"].remove(reuse)
        return found

    def run(self, folder, stop_at=None, stop=None):
        arguments = [*COMMAND, "run", "study.toml", "--out", "out"]
        study = subprocess.Popen(
            arguments,
            cwd=folder,
            start_new_session=True,
            stderr=subprocess.PIPE,
            # Tests run as a shell's background job would pass on an ignored Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        while stop and self.started(folder) < stop_at and study.poll() is None:
            time.sleep(0.003)
        if stop:
            stop(study.pid)
        errors = study.communicate()[1].decode()
        assert "Traceback" not in errors
        assert (study.returncode == 0) == (stop is None), errors

    @pytest.mark.slow
    def test_ten_kills_change_nothing_and_repeat_only_runs_in_flight(self, tmp_path):
        whole, broken = (self.prepare(tmp_path / name, "design.n = 200") for name in "ab")
        self.run(whole)
        for count, moment in enumerate(sorted(random.Random(1).sample(range(1, 190), 10))):
            # The study alone, or all of its processes at once as a batch system does it.
            kill = os.kill if count % 2 else os.killpg
            moment = max(moment, self.started(broken) + 1)
            self.run(broken, moment, lambda pid, kill=kill: kill(pid, signal.SIGKILL))
        self.run(broken)
        assert self.resumed(broken) == results(whole / "out")
        assert (broken / "out/runs.csv").read_bytes() == (whole / "out/runs.csv").read_bytes()
        assert self.started(whole) == 200 <= self.started(broken) <= 200 + 10 * 2

    @pytest.mark.slow
    def test_active_learning_resumes_after_ctrl_c(self, tmp_path):
        analysis = 'reliability.method = "active_learning"'
        whole, broken = (self.prepare(tmp_path / name, analysis) for name in "ab")
        self.run(whole)
        self.run(broken, self.started(whole) // 2, lambda pid: os.killpg(pid, signal.SIGINT))
        self.run(broken)
        assert self.resumed(broken) == results(whole / "out")
        assert self.started(broken) <= self.started(whole) + 2
